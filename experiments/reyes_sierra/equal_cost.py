"""C2 again: a large swarm against a long run, with the other settings at the thesis's final values.

The analysis of variance averages over poor settings too. The thesis goes on to act on one comparison, 200
particles for 100 flights against 100 for 200, and its later tables give both sides.
"""

from collections.abc import Iterator

import numpy as np

import moojax as mj
from experiments.reproduction import Effort, Finding, differs_as, verdict
from experiments.reyes_sierra.protocol import TOLERANCES, cell, measure

# Mean success counts of 200 × 100 (tables B.1 to B.7, without adaptation) and of 100 × 200 (appendix A).
PUBLISHED = {"zdt1": (84, 71), "zdt2": (94, 89), "zdt3": (81, 68), "dtlz2": (30, 18), "dtlz7": (67, 61)}
READINGS = {
    "the final settings": mj.OMOPSO(),
    "jMetal's bounds and mutation": mj.OMOPSO(at_bound="reverse", mutation_step=0.5, mutation_decay=0.5),
}


def equal_cost(effort: Effort) -> Iterator[Finding]:
    for number, reading in enumerate(list(READINGS)[: effort.size(None, 1)]):
        algorithms = {"omopso": READINGS[reading]}
        tables = [
            measure(
                effort, f"cost-{number}-{size}", algorithms, PUBLISHED, size=size, flights=flights, seeds=30
            )
            for size, flights in ((200, 100), (100, 200))
        ]
        for scc, tolerance in TOLERANCES.items():
            ours = {
                p: [cell(table, p, "omopso")[scc] for table in tables] for p in tables[0]["problem"].unique()
            }
            yield Finding(
                f"C2, with {reading}. 200 × 100 has more successes within {tolerance} than 100 × 200",
                "; ".join(f"{p} {large} against {long}" for p, (large, long) in PUBLISHED.items()),
                "; ".join(
                    f"{p} {large.mean():.0f} against {long.mean():.0f}" for p, (large, long) in ours.items()
                ),
                verdict(differs_as(PUBLISHED[p], *pair, centre=np.mean) for p, pair in ours.items()),
            )


CLAIMS = {"C2-readings": equal_cost}
