"""The default algorithm against pymoo's best, without each of its parts, and beside our other algorithms.

    python -m experiments.quality.default [peers] [ablation] [doubtful] [choosing] [--folder runs]

Every figure is a hypervolume after 25,000 evaluations, with 100 points. `peers` needs pymoo.
"""

import argparse
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import stats

import moojax as mj
from experiments.quality.cases import HELD_OUT, MOVED, STANDARD, Case, volumes
from experiments.quality.kinds import scoring
from experiments.quality.pymoo_runs import pymoo_front
from experiments.reproduction import print_table
from moojax.algorithms.auto.moves import NAMES as MOVES

SEEDS, FEWER_SEEDS, ABLATION_SEEDS = 30, 10, 40
# All four of pymoo's get the first number of seeds, and their leader on a standard problem the second.
PEER_SEEDS, LEADER_SEEDS = 3, 7
PEERS = ("nsga2", "nsga3", "gde3", "smsemoa")
NEAR = 0.001

WITHOUT = {
    "Shrinking": {"first_share": 1},
    "Learning": {"learning": 0},
    "The relaxed population": {"relaxed_share": 0},
    **{f"`{move}`": {f"moves.{move}": 0} for move in MOVES},
}
ABLATED = (
    "zdt4", "dtlz3", "wfg1", "wfg5", "wfg9", "rotated", "ellipsoids", "curved", "bbob-f47-d20", "walls",
)  # fmt: skip
# Forty seeds cannot tell what these moves earn. They get more, on the problems where they seemed to help.
DOUBTFUL, DOUBTFUL_ON, MANY_SEEDS = ("`covariance`", "`near_crossover`"), ("curved", "shifted"), 1000
CHOICES = ("auto", "nsga2", "smsemoa", "nsga3", "gde3", "smpso", "mosa")
CHOSEN_ON = ("zdt1", "zdt4", "dtlz2", "dtlz3", "rotated", "osy", "dtlz2-5")
CASES = {case.name: case for case in (*STANDARD, *MOVED, *HELD_OUT)}


def best_peer(case: Case, folder: Path | None, leader_seeds: int) -> tuple[str, float]:
    @functools.cache
    def volume(name: str, seed: int) -> float:
        size = 91 if (name, case.problem.n_obj) == ("nsga3", 3) else 100
        return case.hypervolume(pymoo_front(name, case.problem, size, seed, folder))

    def median(name: str, seeds: int = PEER_SEEDS) -> float:
        return float(np.median([volume(name, seed) for seed in range(seeds)]))

    # pymoo's SMS-EMOA computes exact contributions, which is too slow beyond three objectives.
    leader = max((name for name in PEERS if name != "smsemoa" or case.problem.n_obj <= 3), key=median)
    # Some runs collapse, as on DTLZ4, so a median of few can be unlucky. The leader keeps its better one.
    return leader, max(median(leader), median(leader, leader_seeds))


def against_peers(folder: Path | None) -> None:
    for cases, leader_seeds in ((STANDARD, LEADER_SEEDS), (MOVED, PEER_SEEDS), (HELD_OUT, PEER_SEEDS)):
        rows, leads = [], []
        for case in cases:
            low, own, high = np.quantile(volumes(case, None, SEEDS), [0.1, 0.5, 0.9])
            name, peer = best_peer(case, folder, leader_seeds)
            leads.append(own / peer - 1 if peer else np.inf if own else 0)
            lead, theirs = (f"{leads[-1]:+.2%}", f"{peer:.4f} `{name}`") if peer else ("", "0, all four")
            rows.append([case.name, f"{own:.4f} [{low:.4f}, {high:.4f}]", theirs, lead])
        print_table(["Problem", "`Auto`", "pymoo's best", "Lead"], rows)
        near, ahead = (sum(lead > limit for lead in leads) for limit in (-NEAR, 0))
        print(f"Within {NEAR:.1%} or better on {near} of {len(cases)}, and ahead on {ahead}.\n")


def _print_ablation(parts: Sequence[str], problems: Sequence[str], seeds: int) -> None:
    """The change in the mean without each part, in bold where a rank-sum test gives p < 0.01."""
    algorithms = [mj.Auto(), *(mj.Auto().replace(**WITHOUT[part]) for part in parts)]

    def column(name: str) -> Iterator[str]:
        if name in CASES:
            whole, *others = (volumes(CASES[name], each, seeds) for each in algorithms)
        else:
            fronts = [scoring.own_fronts(each, name, seeds) for each in algorithms]
            whole, *others = scoring.volumes(name, fronts)
        for lesser in others:
            shown = f"{100 * (lesser.mean() / whole.mean() - 1):+.2f}"
            yield f"**{shown}**" if stats.ranksums(whole, lesser).pvalue < 0.01 else shown

    print_table(["Without", *problems], map(list, zip(parts, *map(column, problems), strict=True)))


def ablation(folder: Path | None) -> None:
    _print_ablation(list(WITHOUT), ABLATED, ABLATION_SEEDS)


def doubtful(folder: Path | None) -> None:
    _print_ablation(DOUBTFUL, DOUBTFUL_ON, MANY_SEEDS)


def choosing(folder: Path | None) -> None:
    def row(name: str) -> list[str]:
        found = [round(np.median(volumes(CASES[name], choice, FEWER_SEEDS)), 3) for choice in CHOICES]
        return [name, *(f"**{value:.3f}**" if value == max(found) else f"{value:.3f}" for value in found)]

    print_table(["Problem", *(f"`{choice}`" for choice in CHOICES)], map(row, CHOSEN_ON))


if __name__ == "__main__":
    tables = {"peers": against_peers, "ablation": ablation, "doubtful": doubtful, "choosing": choosing}
    parser = argparse.ArgumentParser(description="Measure the default algorithm.")
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--folder", type=Path, help="keep pymoo's fronts here, so that the command resumes")
    given = parser.parse_args()
    for table in set(given.tables) - set(tables):
        parser.error(f"there is no table {table}")
    for table in given.tables or tables:
        tables[table](given.folder)
