"""The default on the problems that its parts are there for. `experiments/quality` measures it at length."""

import jax.numpy as jnp
import numpy as np
import pytest

import moojax as mj
from moojax.algorithms.auto.region import of_interest
from moojax.errors import UsageError


def fronts(problem, algorithm=None, evaluations=10_000, seeds=5):
    return list(mj.run(problem, algorithm or mj.Auto(), evaluations=evaluations, seeds=seeds).fronts())


def cost_and_gain(x):
    """On the front, the gain is the root of the cost."""
    return jnp.stack([x[0], jnp.sqrt(x[0]) - jnp.sum((x[1:] - 0.3) ** 2)])


TRADE = mj.Problem(cost_and_gain, [0] * 4, [1] * 4, maximize=[False, True])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("steered", "costs"),
    [
        (mj.Auto(goal=(0.49, 0.5)), (0.25, 0.49)),
        (mj.Auto(goal=(0.09, 0.6)), (0.09, 0.36)),
        (mj.Auto(region=[(0.1, None), (None, 0.8)]), (0.1, 0.64)),
        (mj.Auto(region=[(-1.0, None), (None, -1.0)]), (0, 0)),
    ],
    ids=["within reach", "out of reach", "region", "region off the front"],
)
def test_a_goal_or_a_region_gathers_the_front_in_the_users_signs(steered, costs):
    for front in fronts(TRADE, steered, seeds=3):
        np.testing.assert_allclose(np.quantile(front.f[:, 0], [0, 1]), costs, atol=0.02)
        assert costs[1] == 0 or np.median(abs(front.f[:, 1] - np.sqrt(front.f[:, 0]))) < 1e-3


def test_the_points_of_interest_are_those_inside_or_else_the_nearest():
    first = np.random.default_rng(0).permutation(20) / 20
    f, front, region = (
        jnp.float32(np.column_stack([first, 1 - first])),
        first < 0.9,
        ((0.62, None), (None, None)),
    )
    for room, least in ((2, 0.62), (8, 0.48)):
        kept = of_interest(f, jnp.array(front), jnp.int32(room), [region])
        assert (kept == front & (first > least)).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goal": (1, 2, 3)}, "3 values, but there are 2"),
        ({"region": [(0, 1)]}, "1 values, but there are 2"),
        ({"region": (0, 1)}, r"must list \(least, most\)"),
        ({"region": [(2, 1), None]}, "above its most"),
        ({"region": [(0, "a"), None]}, "region"),
        ({"goal": (1, 2), "region": [(0, 1), None]}, "not both"),
    ],
)
def test_a_goal_or_region_that_makes_no_sense_is_refused(settings, message):
    with pytest.raises(UsageError, match=message):
        mj.run(TRADE, mj.Auto(**settings))


def test_only_long_runs_of_separate_bits_get_moves_of_their_own():
    def bits(name, n):
        return [mj.Binary(f"{name}{index}") for index in range(n)]

    variables = [
        *bits("a", 3),
        mj.Real("b", 0, 1),
        *bits("c", 5),
        mj.Integer("d", 0, 1, size=4),
        mj.Subset("e", 9),
    ]
    space = mj.BlackBox(lambda x: [0, 0], variables=variables, n_obj=2).space(np.float32)
    assert [run.columns for run in space._bits] == [slice(4, 13)]


@pytest.mark.slow
def test_it_finds_the_few_bits_that_matter_among_400():
    matters = np.arange(400) % 27 == 0

    def count_and_error(x):
        return jnp.stack([x.sum(), (1 - x) @ matters + 0.01 * x @ ~matters])

    for front in fronts(mj.Problem(count_and_error, [0] * 400, [1] * 400, integer=True), None, 25_000, 2):
        np.testing.assert_allclose(sorted(front.f.tolist()), [[n, 15 - n] for n in range(16)], atol=1e-5)


@pytest.mark.slow
def test_the_relaxed_population_crosses_a_wide_infeasible_band():
    def distance(x):
        return 6 * jnp.sum((x[1:] - 0.4 - 0.2 * jnp.cos(4 * x[0])) ** 2)

    problem = mj.Problem(
        lambda x: jnp.stack([x[0], 1 - x[0]]) + distance(x), [0] * 20, [1] * 20,
        constraints=lambda x: 1 - abs(distance(x) - 1.1),
    )  # fmt: skip

    def gaps(algorithm):
        return np.array([np.median(front.f.sum(1)) - 1 for front in fronts(problem, algorithm)])

    assert gaps(mj.Auto()).max() < 0.2
    assert np.median(gaps(mj.Auto(relaxed_share=0))) > 4


@pytest.mark.slow
def test_a_knapsack_is_not_lost_to_the_relaxed_population():
    def best_sums(algorithm):
        found = mj.run(mj.get_problem("knapsack"), algorithm, seeds=24, indicators=[]).fronts()
        return np.median([front.f.sum(1).max() for front in found])

    # With a share of 0.5 throughout, the default falls about 0.5% behind.
    assert best_sums(mj.Auto()) > 0.997 * best_sums(mj.NSGA2())


@pytest.mark.thorough
def test_nine_runs_in_ten_reach_the_front_of_dtlz3():
    found = fronts(mj.get_problem("dtlz3", n_var=12), None, 25_000, 100)
    assert np.mean([np.median(np.linalg.norm(front.f, axis=1)) < 1.1 for front in found]) >= 0.9
