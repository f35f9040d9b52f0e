"""Each algorithm's time to run and to compile, as a multiple of an earlier commit's. Linux only.

python experiments/speed/against_commit.py COMMIT [algorithm ...]

Each side has its own process. Both work at once on one core, which switches between them every few
milliseconds, so a busy machine slows them alike. The times are processor times.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path

from measuring import print_setting, print_table, processes

HERE = Path(__file__).parents[2]
EVALUATIONS, LEAST_SECONDS = 25_000, 0.5


def start(folder: str) -> list[str]:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    sys.path.insert(0, folder)
    import moojax as mj

    assert Path(mj.__file__).is_relative_to(folder)
    # What only the first run of a process pays for is no part of any algorithm's time.
    mj.run("zdt2", mj.NSGA2(pop_size=80), generations=2, seeds=2).table()
    return mj.list_algorithms()


def timed_run(name: str, seeds: int) -> tuple[float, float]:
    """The processor time of a call, and the evaluations that it made."""
    import moojax as mj

    began = time.process_time()
    results = mj.run("zdt1", name, evaluations=EVALUATIONS, seeds=seeds)
    return time.process_time() - began, float(results.table()["charged"].sum())


def row(name: str, sides: Sequence[Executor]) -> list[str]:
    def both(seeds: int) -> list[tuple[float, float]]:
        return [job.result() for job in [side.submit(timed_run, name, seeds) for side in sides]]

    first, again = both(2), both(2)
    compiled, compiles = (cold - warm for (cold, _), (warm, _) in zip(first, again, strict=True))
    seeds = 2 * round(1 + LEAST_SECONDS / again[0][0])
    trials = [[made / seconds for seconds, made in both(seeds)] for _ in range(3)]
    then, now = sorted(trials, key=lambda rates: rates[0] / rates[1])[1]
    # A preset that shares a program compiles nothing.
    compiling = [f"{compiled:.1f}", f"{compiles / compiled:.2f}×"] if compiled > 1 else ["", ""]
    return [f"`{name}`", f"{then:,.0f}", f"{then / now:.2f}×", *compiling]


def rows(commit: str, names: Sequence[str]) -> Iterator[list[str]]:
    archive = subprocess.run(["git", "archive", commit, "moojax"], cwd=HERE, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as earlier, processes(1) as old, processes(1) as new:
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        offered, _ = (job.result() for job in [old.submit(start, earlier), new.submit(start, str(HERE))])
        for name in names or offered:
            yield row(name, (old, new))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("names", nargs="*")
    given = parser.parse_args()
    print_setting()
    heading = ["Algorithm", "Evaluations a second then", "Time now", "Compiling then, s", "Now"]
    print_table(heading, rows(given.commit, given.names))
