"""Claim 10: the pilot powers of a CDMA network (section 3.6), on the synthetic one of problems/cdma.py."""

import functools
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy import stats

import moojax as mj
from experiments.reproduction import Effort, Finding, spread, verdict
from problems import cdma

NEARLY_ALL, READING_SEEDS = 0.9, 5
# From a temperature near 1, the thesis's factor of 0.958 an epoch reaches 1e-5 after 27,000 evaluations.
COOLING = mj.Cooling(share=0.27)
ARCHIVE = mj.archives.UnboundedArchive(capacity=8192)


@functools.cache
def _problem(effort: Effort) -> mj.Problem:
    return cdma.pilot_problem(cdma.populate(cdma.synthetic_sectors()[: effort.size(None, 6)]))


def _fronts(effort: Effort, name: str, algorithm: mj.Algorithm, **changes: Any) -> list[np.ndarray]:
    problem = _problem(effort)
    options = {"evaluations": effort.size(100_000, 200), "initial": [problem.lower], "keep": "objectives"}
    results = effort.sweep(f"network-{name}", problem, algorithm, **options | changes)
    return [front.f.astype(float) for front in results.fronts()]


@functools.cache
def _annealed(effort: Effort) -> list[np.ndarray]:
    return _fronts(effort, "mosa", mj.MOSA(cooling=COOLING, archive=ARCHIVE))


def _weights(annealed: list[np.ndarray]) -> np.ndarray:
    """The thesis's are not known. These make each objective's range on MOSA's fronts count alike."""
    extent = np.ptp(np.vstack(annealed), axis=0)
    return 1 / np.where(extent > 0, extent, 1)


def _summing(weights: np.ndarray) -> mj.Algorithm:
    return mj.get_algorithm("weightedsum", weights=tuple(weights.tolist()))


def _dominance(
    claim: str, annealed: list[np.ndarray], summed: list[np.ndarray], weights: np.ndarray
) -> Finding:
    pairs = [(f, found[(found @ weights).argmin()]) for f, found in zip(annealed, summed, strict=True)]
    shares = [mj.pareto.dominates(f, solution).mean() for f, solution in pairs]
    lower_sums = sum((f @ weights).min() < solution @ weights for f, solution in pairs)
    return Finding(
        claim,
        "Almost all, in one run",
        f"A share of {spread(shares)}. Some point dominates it in {np.count_nonzero(shares)} of {len(pairs)} "
        f"runs, and some point has a lower weighted sum in {lower_sums}",
        verdict([np.median(shares) >= NEARLY_ALL]),
    )


def _generational(effort: Effort, weights: np.ndarray, seeds: int) -> list[np.ndarray]:
    """The best design of each run of a textbook GA: a roulette, one-point crossover, and no elitism.

    That is VEGA, if every objective is the same sum.
    """
    problem = _problem(effort)
    summed = mj.Problem(
        lambda x, links: jnp.full(2, jnp.stack(cdma.objectives(x, links)) @ weights.astype(x.dtype)),
        lower=problem.lower, upper=problem.upper, integer=[True] * problem.n_var, params=problem.params,
    )  # fmt: skip
    algorithm = mj.VEGA(selection="proportional", crossover=mj.operators.PointCrossover())
    options = {"evaluations": effort.size(100_000, 200), "seeds": seeds, "indicators": []}
    fronts = effort.sweep("network-generational", summed, algorithm, **options).fronts()
    return [np.float64([cdma.objectives(jnp.asarray(front.x[0]), problem.params)]) for front in fronts]


def other_readings(effort: Effort) -> Iterator[Finding]:
    """The thesis says only that the GA is a standard one, on a composite objective."""
    seeds = effort.size(READING_SEEDS, 3)
    annealed, weights, equal = _annealed(effort)[:seeds], _weights(_annealed(effort)), np.ones(3)
    for reading, summed, used in (
        ("equal weights", _fronts(effort, "equal", _summing(equal), seeds=seeds), equal),
        ("a random start", _fronts(effort, "random", _summing(weights), seeds=seeds, initial=None), weights),
        ("a random start, a roulette and no elitism", _generational(effort, weights, seeds), weights),
    ):
        yield _dominance(f"10, with {reading} for the GA", annealed, summed, used)


def radio_network(effort: Effort) -> Iterator[Finding]:
    annealed = _annealed(effort)
    yield Finding(
        "10. The size of MOSA's archive on a network of 94 sectors",
        "965, on a real network",
        f"{spread([len(f) for f in annealed], '.0f')}, on a synthetic one",
        verdict([]),
    )

    weights = _weights(annealed)
    summed = _fronts(effort, "weightedsum", _summing(weights))
    claim = "10. Nearly all of MOSA's archive dominates a weighted-sum GA's solution"
    yield _dominance(claim, annealed, summed, weights)
    if effort.quick:
        return

    evolved = _fronts(effort, "nsga2", mj.Archived(algorithm=mj.NSGA2(), archive=ARCHIVE))
    everything = np.vstack(annealed + evolved)
    ends = everything.min(axis=0), everything.max(axis=0)
    volumes = [
        [mj.indicators.hypervolume(mj.indicators.normalize(f, *ends), [1.1] * 3) for f in runs]
        for runs in (annealed, evolved, summed)
    ]
    yield Finding(
        "10. Hypervolume of MOSA, NSGA-II with an unbounded archive, and the weighted-sum GA",
        "Not compared",
        f"{'; '.join(map(spread, volumes))}. First two: p = {stats.mannwhitneyu(*volumes[:2]).pvalue:.1g}",
        verdict([]),
    )


CLAIMS = {"10": radio_network, "10-readings": other_readings}
