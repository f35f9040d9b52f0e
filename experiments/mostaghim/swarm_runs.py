"""What the claims about swarms share: the thesis's set-ups, their runs, and the two readings."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

import moojax as mj
from experiments.reproduction import Claim, Effort, Finding
from moojax import indicators
from moojax.algorithms.swarm import SigmaGuide
from moojax.archives import ClusteringArchive

# Twice the five runs of the thesis.
SEEDS = 10
# The two readings of the personal best, as `replace_rate`: Algorithm 13's, and that of the prose beneath it.
READINGS = {"listing": 0.0, "prose": 1.0}
FLIGHT = {"inertia": 0.4, "c1": 1.0, "c2": 1.0, "turbulence": 0.07, "turbulence_scale": "position"}
# A quick pass puts this in place of every algorithm, so that it compiles next to nothing.
_STAND_IN = mj.MOPSO(pop_size=12, archive="CrowdingArchive")


class Case(NamedTuple):
    """A problem, the sizes of its runs, and the origin and reference lines for sigma."""

    label: str
    problem: str
    pop_size: int
    generations: int
    archive_size: int = 50
    divisions: int = 49
    origin: float | tuple[float, ...] = 0.0
    options: tuple[tuple[str, int], ...] = ()

    def swarm(self, reading: str, **changes: Any) -> mj.Algorithm:
        guide, archive = SigmaGuide(scaled=False, origin=self.origin), clustering(self.archive_size)
        swarm = mj.MOPSO(pop_size=self.pop_size, guide=guide, archive=archive, **FLIGHT)
        return swarm.replace(replace_rate=READINGS[reading], **changes)

    def diversity(self, fronts: Sequence[np.ndarray]) -> np.ndarray:
        """D in per cent. Sigma squares the objectives, so a negative one counts by its size."""
        shifted = (abs(f - np.resize(self.origin, f.shape[1])) for f in fronts)
        return 100 * np.array([indicators.sigma_diversity(f, divisions=self.divisions) for f in shifted])


ZDT1 = Case("ZDT1", "zdt1", 200, 200)
ZDT3 = Case("ZDT3", "zdt3-mostaghim", 200, 200)
ZDT4 = Case("ZDT4", "zdt4", 300, 2000)
ZDT6 = Case("ZDT6", "zdt6-mostaghim", 100, 2000)
GSP3 = Case("GSP3", "gsp", 200, 300, 100, 6)
DLZT = Case("DLZT", "dlzt", 200, 300, 200, 10, origin=(0.0, 0.0, -2.0))
CP3 = Case("CP3", "cp3", 200, 300, 100, 6)
GSP4 = Case("GSP4", "gsp", 200, 300, 100, 4, options=(("n_obj", 4),))


def clustering(size: int) -> ClusteringArchive:
    return ClusteringArchive(size=size, scaled=False, keep_extremes=False)


def problem_of(effort: Effort, case: Case) -> mj.Problem:
    return effort.size(mj.get_problem(case.problem, **dict(case.options)), mj.get_problem("zdt1", n_var=6))


@functools.cache
def runs(
    effort: Effort, case: Case, name: str, algorithm: mj.Algorithm, seeds: int = SEEDS
) -> list[mj.Front]:
    """One front a seed. `name` tells the stored runs of one case apart."""
    if effort.quick and (case, name) != (ZDT1, "sigma"):
        return runs(effort, ZDT1, "sigma", ZDT1.swarm("prose"))
    results = effort.sweep(
        f"{case.label}-{name}".lower(),
        problem_of(effort, case),
        effort.size(algorithm, _STAND_IN),
        generations=effort.size(case.generations, 5),
        seeds=effort.size(seeds, 3),
        indicators=[],
    )
    return list(results.fronts())


def continued_fronts(
    effort: Effort,
    case: Case,
    name: str,
    algorithm: mj.Algorithm,
    generations: int,
    archives: Sequence[mj.Front],
    first_seed: int = 1000,
    keep: str = "objectives",
) -> list[mj.Front]:
    """The front after a run from each initial archive."""
    problem, fronts = problem_of(effort, case), []
    for seed, archive in enumerate(archives[: effort.size(None, 1)], start=first_seed):
        results = effort.sweep(
            f"{case.label}-{name}-{seed}".lower(),
            problem,
            effort.size(algorithm, _STAND_IN),
            # Filled up with copies, so that all runs share a program. Evaluating it takes a generation.
            initial=np.resize(archive.x, (effort.size(case.archive_size, 12), problem.n_var)),
            generations=effort.size(generations + 1, 5),
            seeds=[seed],
            keep=keep,
            indicators=[],
        )
        fronts.append(results.front(0))
    return fronts


def continued(*arguments: Any) -> list[np.ndarray]:
    """The objectives of `continued_fronts`."""
    return objectives(continued_fronts(*arguments))


def objectives(fronts: Sequence[mj.Front]) -> list[np.ndarray]:
    return [np.float64(front.f) for front in fronts]


def both_ways(
    a: Sequence[np.ndarray], b: Sequence[np.ndarray], measure: Callable[..., float] = indicators.coverage
) -> np.ndarray:
    """C(a, b) and C(b, a), seed by seed."""
    return np.array([(measure(x, y), measure(y, x)) for x, y in zip(a, b, strict=True)]).T


def under_each_reading(claims: dict[str, Callable[[Effort, str], Iterable[Finding]]]) -> dict[str, Claim]:
    return {
        f"{name}-{reading}": functools.partial(claim, reading=reading)
        for name, claim in claims.items()
        for reading in READINGS
    }


def slashed(values: Sequence[Any], form: str = "g") -> str:
    """The median of each."""
    return " / ".join(f"{np.median(value):{form}}" for value in values)
