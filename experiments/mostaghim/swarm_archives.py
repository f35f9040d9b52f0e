"""Claim 7: ε-dominance against clustering (chapter 6)."""

from collections.abc import Iterator

import numpy as np

from experiments.mostaghim.swarm_runs import (
    DLZT,
    GSP3,
    ZDT1,
    ZDT3,
    Case,
    both_ways,
    clustering,
    continued,
    runs,
    slashed,
    under_each_reading,
)
from experiments.reproduction import Effort, Finding, differs_as, sign_test, spread, verdict
from moojax import indicators
from moojax.archives import MultiplicativeEpsilonArchive

EPSILON_SEEDS = 5
# Rows of Table 6.1: ε, the size, N_AB and N_BA, and D of ε-MOPSO and of clustering.
EPSILON = {
    ZDT1: [(0.1, 16, (4, 0), (87, 87)), (0.01, 109, (13, 12), (77, 74)), (0.001, 517, (398, 13), (93, 93))],
    ZDT3: [(0.01, 40, (3, 5), (30, 28)), (0.0001, 507, (460, 2), (55, 51))],
    GSP3: [(0.1, 68, (16, 0), (77, 91)), (0.02, 660, (73, 7), (92, 93))],
    DLZT: [(0.1, 30, (3, 0), (32, 28)), (0.01, 610, (10, 1), (19, 21))],
}


def _short_run(case: Case) -> Case:
    pop_size, generations = (200, 100) if case in (ZDT1, ZDT3) else (500, 10)
    return case._replace(pop_size=pop_size, generations=generations, archive_size=50)


def _diversity(case: Case, fronts: list[np.ndarray], size: int) -> np.ndarray:
    """With about as many reference lines as the archive has points."""
    lines = {k: len(indicators.sigma_lines(3, k)) for k in range(4, 21, 2)}
    divisions = max(size - 1, 1) if case in (ZDT1, ZDT3) else min(lines, key=lambda k: abs(lines[k] - size))
    return case._replace(divisions=divisions).diversity(fronts)


def epsilon_against_clustering(effort: Effort, reading: str) -> Iterator[Finding]:
    """The size must be within a factor of 1.5, and D within 15 points of clustering's, as in every row there.

    Where the published N_AB is at least twice N_BA, ours must differ likewise.
    """
    for case, rows in EPSILON.items():
        short = _short_run(case)
        initial = runs(
            effort, short, f"short-{reading}", short.swarm(reading, turbulence=0.01), EPSILON_SEEDS
        )
        swarm = case.swarm(reading, pop_size=120, turbulence=0.01, warm_up=1)
        for epsilon, size, counts, diversity in rows:
            archive = MultiplicativeEpsilonArchive(epsilon=epsilon, origin=case.origin, capacity=4096)
            name = f"{epsilon}-{reading}"
            a = continued(effort, short, f"epsilon-{name}", swarm.replace(archive=archive), 300, initial)
            sizes = [len(f) for f in a]
            our_size = round(np.median(sizes))
            clustered = swarm.replace(archive=clustering(our_size))
            b = continued(effort, short, f"clustering-{name}", clustered, 300, initial)
            our_counts = both_ways(a, b, indicators.covered_count)
            our_diversity = [_diversity(case, fronts, our_size) for fronts in (a, b)]
            checks = [size / 1.5 <= our_size <= size * 1.5, np.ptp(np.median(our_diversity, axis=1)) <= 15]
            if counts[0] >= 2 * counts[1]:
                checks.append(differs_as(counts, *our_counts, test=sign_test))
            shown = (
                " / ".join(spread(v, ".0f") for v in cell) for cell in ([sizes], our_counts, our_diversity)
            )
            yield Finding(
                f"7, {reading}. {case.label}, ε = {epsilon}: size; N_AB / N_BA; D_A / D_B",
                f"{size}; {slashed(counts)}; {slashed(diversity)}",
                "; ".join(shown),
                verdict(checks),
            )


CLAIMS = under_each_reading({"7": epsilon_against_clustering})
