"""C-TAEA's archives against their plain definitions, one point at a time."""

import jax
import moocore
import numpy as np
import pytest

import moojax as mj
from moojax.algorithms.genetic.ctaea import Niched, for_convergence, for_diversity
from moojax.core import Population

N, SIZE = 24, 12
converging = jax.jit(for_convergence, static_argnums=1)


def points(seed, n_feasible):
    """Nearly one front, in a few crowded directions. The last row is padding."""
    rng = np.random.default_rng(seed)
    f = np.float32(rng.dirichlet(np.ones(3), N) * rng.uniform(1, 2, (N, 1)))
    violation = np.float32(rng.random(N) * (np.arange(N) >= n_feasible))
    niche = np.int32(rng.integers(0, 6, N))
    return Niched(Population(f, f, violation, np.arange(N) < N - 1), f, niche, np.float32(rng.random(N)))


@pytest.mark.parametrize("seed", range(8))
def test_the_most_crowded_direction_loses_the_costlier_of_its_closest_pair(seed):
    niched = points(seed, 20)
    ranks = moocore.pareto_rank(niched.f[:20])
    kept = set(np.flatnonzero(ranks <= np.sort(ranks)[SIZE - 1]))

    def loser(rows):
        pairs = [(a, b) for a in rows for b in rows if a < b]
        closest = min(pairs, key=lambda pair: np.linalg.norm(niched.f[pair[0]] - niched.f[pair[1]]))
        return max(closest, key=niched.cost.__getitem__)

    while len(kept) > SIZE:
        groups = [[row for row in kept if niched.niche[row] == niche] for niche in range(6)]
        losers = [loser(rows) for rows in groups if len(rows) == max(map(len, groups))]
        kept.remove(max(losers, key=niched.cost.__getitem__))
    assert set(np.flatnonzero(converging(niched, SIZE))) == kept


@pytest.mark.parametrize("n_feasible", [0, 5, SIZE - 1, SIZE])
def test_infeasible_points_fill_up_by_violation_and_cost(n_feasible):
    niched = points(0, n_feasible)
    violation, cost = niched.points.violation[n_feasible:-1], niched.cost[n_feasible:-1]
    order = np.lexsort([violation, moocore.pareto_rank(np.column_stack([violation, cost]))])
    expected = {*range(n_feasible), *(n_feasible + order[: SIZE - n_feasible])}
    assert set(np.flatnonzero(converging(niched, SIZE))) == expected


def test_the_diversity_archive_serves_the_directions_that_the_other_neglects():
    niched, held = points(1, 3), np.int32([5, 0, 3, 0, 1, 3] + [0] * (N - 6))
    by_direction = np.float32(niched.niche / 6)
    found = jax.jit(for_diversity, static_argnums=2)(niched, held, SIZE, by_direction)
    left, counts = set(range(N - 1)), held.copy()
    for _ in range(SIZE):
        row = min(left, key=lambda row: (counts[niched.niche[row]], niched.niche[row], niched.cost[row]))
        left.remove(row)
        counts[niched.niche[row]] += 1
    assert set(np.flatnonzero(found)) == set(range(N - 1)) - left


@pytest.mark.thorough
def test_the_papers_form_crosses_the_infeasible_shell_of_c1dtlz3():
    results = mj.run(mj.get_problem("c1dtlz3", k=10), "ctaea", evaluations=100_000, seeds=5)
    assert (results.table()["igd_plus"] < 0.1).sum() >= 4


@pytest.mark.thorough
def test_normalize_spreads_a_front_whose_objectives_have_different_units():
    sphere, units = mj.get_problem("dtlz2"), np.float32([1, 30, 1000])
    problem = mj.Problem(lambda x: sphere.at(x).f * units, sphere.lower, sphere.upper)

    def volumes(normalize):
        results = mj.run(problem, mj.CTAEA(pop_size=28, normalize=normalize), evaluations=6000, seeds=3)
        return [moocore.hypervolume(front.f / units, ref=1.1) for front in results.fronts()]

    assert min(volumes(True)) > 1.1 * max(volumes(False))
