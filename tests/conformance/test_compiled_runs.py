"""Every algorithm on a problem written in JAX."""

import numpy as np
import pytest

import moojax as mj
from moojax.engine.compiled import programs
from moojax.kernels.devices.device import FUSES_WHOLE_LOOPS
from moojax.testing import compiled
from moojax.testing.assertions import BUDGET, assert_same_bits
from moojax.testing.valley import LOWER, UPPER, VALLEY
from tests.conformance.rules import CLASSES, NAMES, SEARCHING, SEARCHING_CLASSES, each, small

pytestmark = pytest.mark.filterwarnings("error::moojax.errors.MoojaxWarning")


def test_the_small_feasible_region_is_hard_to_hit():
    samples = np.random.default_rng(0).uniform(LOWER, UPPER, (20_000, len(LOWER)))
    assert (compiled.SMALL_REGION.evaluate(samples).violation == 0).mean() < 1 / BUDGET * 3


@each(SEARCHING)
def test_clearly_beats_random_search_with_a_maximised_objective(name, optimised):
    compiled.beats_random_search(small(name))


@each(NAMES)
def test_a_variable_with_equal_bounds_stays_put(name):
    compiled.fixed_variable(small(name))


@each(NAMES)
@pytest.mark.parametrize("evaluations", compiled.BUDGETS)
def test_the_budget_holds_and_is_used(name, evaluations):
    compiled.budget(small(name), [evaluations])


@each(NAMES)
def test_a_seed_gives_the_same_bits_alone_in_a_batch_and_in_segments(name):
    compiled.reproducible(small(name))


@each(NAMES, routinely=["auto", "omopso", "smoothtchebycheff"])
def test_a_small_job_in_two_programs_has_the_bits_of_a_large_one(name, monkeypatch, optimised):
    def seed_seven(seeds, programs_needed):
        monkeypatch.setattr(programs, "CACHE", programs.Programs())
        front = mj.run(VALLEY, algorithm, generations=20, seeds=seeds).select(seed=7).front()
        assert len(programs.CACHE.kept) == programs_needed
        return front

    algorithm = small(name).replace(pop_size=64) if FUSES_WHOLE_LOOPS else small(name)
    always_whole = FUSES_WHOLE_LOOPS and algorithm.jacobian_rows
    assert_same_bits(seed_seven([7], 1 if always_whole else 2), seed_seven(40, 1))


@each(NAMES)
def test_other_seeds_budgets_rates_and_params_compile_nothing(name):
    compiled.compiles_once(small(name))


@each(SEARCHING_CLASSES)
@pytest.mark.parametrize(
    "units",
    compiled.UNITS,
    ids=["negative", "apart", "negative-and-apart"],
)
def test_defaults_suit_objectives_in_any_units(name, units):
    compiled.any_units(small(name), [units])


@each(SEARCHING)
def test_finds_and_keeps_to_a_small_feasible_region(name):
    compiled.small_feasible_region(small(name))


@each(NAMES)
def test_says_when_nothing_is_feasible_and_returns_the_least_violating(name):
    compiled.nothing_feasible(small(name))


@each(NAMES)
def test_nan_on_half_the_box_is_counted_and_in_no_front(name):
    compiled.nan_on_half_the_box(small(name))


@each(SEARCHING_CLASSES)
def test_infinity_or_a_penalty_on_part_of_the_box_leaves_the_rest_of_the_front(name):
    compiled.penalties(small(name))


@each(SEARCHING_CLASSES)
def test_the_violation_guides_a_population_whose_objectives_are_all_infinite(name):
    compiled.guided_by_violation(small(name))


@each(NAMES)
def test_nan_everywhere_gives_an_empty_front(name):
    compiled.nan_everywhere(small(name))


@each(NAMES)
def test_warns_when_float32_merges_the_front(name):
    compiled.rounding(small(name))


@each(SEARCHING_CLASSES, routinely=["smoothtchebycheff"])
def test_float64_with_a_population_of_eleven_and_a_warm_start(name):
    # Four islands of three all end on the same three points, whose volume cannot pass even on the front.
    compiled.float64_and_warm_start(mj.get_algorithm(name, **({"n_islands": 2} if name == "islands" else {})))


@each(CLASSES, routinely=["nsga2"])
def test_one_variable_and_one_objective_with_a_population_of_nine(name):
    compiled.one_variable_and_objective(mj.get_algorithm(name))


@each(NAMES, routinely=NAMES)
def test_the_settings_survive_being_saved(name):
    compiled.saved_settings(mj.get_algorithm(name))


@each(CLASSES, routinely=["nsga2"])
def test_good_migrants_enter_the_front_and_masked_or_infeasible_ones_do_not(name):
    compiled.migrants(small(name))
