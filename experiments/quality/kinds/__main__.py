"""The default against the best peer on five kinds of problem. Needs the `bench` extra.

python -m experiments.quality.kinds [rotated] [constrained] [engineering] [bits] [large] [--folder runs]

Problems may be named in place of kinds, and `--seeds` and `--peer-seeds` take a closer look.
"""

import argparse
from pathlib import Path

import numpy as np

from experiments.quality.kinds import scoring
from experiments.quality.kinds.problems import ENTRIES, KINDS
from experiments.reproduction import print_table

SEEDS, PEER_SEEDS = 10, 3


def row(name: str, seeds: int, peer_seeds: int, folder: Path | None) -> list[str]:
    (kind,) = (kind for kind in KINDS.values() if name in kind.tuned_on | kind.held_out)
    theirs = [scoring.peer_fronts(peer, name, peer_seeds, folder) for peer in kind.peers]
    own, *others = scoring.volumes(name, [scoring.own_fronts("auto", name, seeds), *theirs])
    low, median = np.quantile(own, [0.1, 0.5])
    best, peer = max(zip(map(np.median, others), kind.peers, strict=True))
    return [
        name + " (held out)" * (name in kind.held_out),
        f"{median:.4f}",
        f"{low / median:.0%}" if median else "",
        f"{best:.4f} `{peer}`" if best else "0",
        f"{median / best - 1:+.1%}" if best else "",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"problems, or any of {', '.join(KINDS)}; all by default")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--peer-seeds", type=int, default=PEER_SEEDS)
    parser.add_argument("--folder", type=Path, help="keep the peers' fronts here for the next time")
    given = parser.parse_args()
    for unknown in set(given.names) - {*KINDS, *ENTRIES}:
        parser.error(f"there is no kind or problem {unknown}")
    names = given.names or KINDS
    tables = [kind.tuned_on | kind.held_out for kind in map(KINDS.get, names) if kind]
    for problems in filter(None, [*tables, [name for name in names if name in ENTRIES]]):
        rows = (row(name, given.seeds, given.peer_seeds, given.folder) for name in problems)
        print_table(["Problem", "`Auto`", "Tenth percentile", "Best peer", "Lead"], rows)
