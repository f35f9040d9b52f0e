"""MO-CMA-ES beside DEAP's, and C-TAEA beside pymoo's: 100 members, 25,000 evaluations.

python -m experiments.quality.named [mocmaes] [ctaea] [--folder FOLDER]

It needs deap, pymoo and coco-experiment. A folder keeps the peers' fronts for the next time.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.quality.kinds import scoring
from experiments.reproduction import print_table

# C-TAEA's runs spread widely on the CTP problems, so there both sides get more seeds.
SEEDS, MORE_SEEDS, WIDELY_SPREAD = (11, 3), (31, 31), ("ctp4", "ctp8")
CASES = {
    "mocmaes": ["bbob-f10-d5", "bbob-f26-d5", "bbob-f46-d5", "bbob-f5-d20", "bbob-f17-d20"],
    "ctaea": ["c1dtlz1", "c3dtlz4", "ctp4", "ctp8", "dascmop2-8"],
}


def rows(algorithm: str, folder: Path | None) -> Iterator[list[str]]:
    for name in CASES[algorithm]:
        seeds, peer_seeds = MORE_SEEDS if name in WIDELY_SPREAD else SEEDS
        theirs = scoring.peer_fronts(algorithm, name, peer_seeds, folder)
        own, peer = scoring.volumes(name, [scoring.own_fronts(algorithm, name, seeds), theirs])
        shown = (f"{np.median(v):.4f} ({min(v):.3f} to {max(v):.3f})" for v in (own, peer))
        yield [algorithm, name, *shown, f"{np.median(own) / np.median(peer) - 1:+.1%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=list(CASES))
    parser.add_argument("--folder", type=Path)
    given = parser.parse_args()
    table = (row for algorithm in given.algorithms for row in rows(algorithm, given.folder))
    print_table(["Algorithm", "Problem", "moojax", "Peer", "Difference"], table)
