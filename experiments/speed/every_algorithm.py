"""Each algorithm's evaluations per second and compile time, with its defaults on ZDT1 (30 variables)."""

import sys

from measuring import CORES, print_setting, print_table, timed

import moojax as mj

EVALUATIONS, FOR_A_MODEL = 25_000, 100
LEAST_SECONDS = 0.3


def measure(name: str) -> tuple[float, float, float]:
    """Evaluations a second, the seconds of compiling, and the hypervolume."""
    budget = FOR_A_MODEL if name == "surrogate" else EVALUATIONS

    def run(seeds: int) -> tuple[float, mj.Results]:
        return timed(mj.run, "zdt1", name, evaluations=budget, seeds=seeds, indicators=["hv"])

    # The same budget throughout, since an archive's capacity, and so the program, may follow it.
    seeds = CORES
    (first, _), (seconds, results) = run(seeds), run(seeds)
    compiling = max(first - seconds, 0)
    while seconds < LEAST_SECONDS:
        seeds *= 4
        seconds, results = run(seeds)
    table = results.table()
    return table["charged"].sum() / seconds, compiling, table["hv"].median()


def row(name: str) -> list[str]:
    """NSGA-II is timed again beside each, since the machine's speed drifts."""
    (rate, compiling, volume), baseline = measure(name), measure("nsga2")[0]
    return [f"`{name}`", f"{rate:,.0f}", f"{baseline / rate:,.1f}×", f"{compiling:.1f}", f"{volume:.3f}"]


if __name__ == "__main__":
    print_setting()
    mj.run("zdt2", "nsga2", generations=1)
    rows = map(row, sys.argv[1:] or mj.list_algorithms())
    print_table(
        ["Algorithm", "Evaluations a second", "Of NSGA-II's time", "Compiling, s", "Hypervolume"], rows
    )
