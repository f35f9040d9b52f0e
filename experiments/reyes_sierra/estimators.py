"""C5: the nineteen estimators at four constant proportions (section 5.4, table 5.1)."""

import functools
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

import moojax as mj
from experiments.reproduction import Effort, Finding, differs_as, verdict
from experiments.reyes_sierra import rivals
from experiments.reyes_sierra.fall_back import READINGS, OtherFallBack
from experiments.reyes_sierra.protocol import TOLERANCES, cell, listed, mean_and_deviation, measure
from moojax.algorithms.omopso import Inheritance

RATES = 0.1, 0.2, 0.3, 0.4
# The mean change of the success count on ZDT1 to ZDT4, in per cent, as printed.
PUBLISHED = {
    "fi1": (2.6, -4.1, -13.7, -14.0), "fi2": (-3.6, -2.4, -11.9, -12.9), "fi3": (0.1, -4.9, -13.8, -17.8),
    "fi4": (0.1, -1.7, -8.7, -13.6), "fi5": (4.7, -1.2, -8.1, -11.7), "fi6": (1.6, -2.8, -10.1, -16.7),
    "fi7": (-4.9, -10.3, -19.5, -30.2), "fi8": (-0.7, -7.5, -20.7, -29.8), "fi9": (-0.2, -7.3, -16.7, -28.5),
    "fi10": (-3.0, -9.2, -19.3, -33.3), "fi11": (-3.6, -6.0, -14.1, -26.7),
    "fi12": (-3.0, -9.5, -17.5, -22.1),
    "fi13": (-2.1, -2.6, -12.5, -18.8), "fi14": (-3.7, -4.9, -10.3, -16.0), "fi15": (0.3, -5.0, -12.3, -16.6),
    "fa1": (4.2, -3.4, -8.4, -14.1), "fa2": (-0.3, -11.2, -16.6, -15.9), "fa3": (1.5, 0.4, -6.9, -12.9),
    "fa4": (0.3, -4.1, -12.3, -16.2),
}  # fmt: skip
LEVELS = [["fi5", "fa3"], ["fi1", "fi2", "fi4", "fi6", "fa1"]]
UNNORMALISED = [f"fi{number}" for number in range(7, 13)]
SOLVED = "zdt1", "zdt2", "zdt3", "zdt4-unit"


def best_levels(changes: pd.DataFrame) -> list[list[str]]:
    """The first two Pareto fronts of the estimators, each being a vector of changes to maximise."""
    ranks = mj.pareto.rank(-changes.to_numpy())
    return [list(changes.index[ranks == level]) for level in range(2)]


def _names(estimators: list[str]) -> str:
    return ", ".join(estimators).upper()


def _changes(table: pd.DataFrame, plain: pd.DataFrame, scc: str) -> pd.DataFrame:
    """Per cent against the mean without inheritance, averaged over the problems: algorithms × seeds."""
    baseline = table["problem"].astype(str).map(plain.groupby("problem")[scc].mean())
    percent = 100 * (table[scc] / baseline.where(baseline > 0) - 1)
    return percent.groupby([table["algorithm"], table["seed"]]).mean().fillna(0).unstack()


def _runs(effort: Effort, study: str, inheritances: Mapping[str, Inheritance]) -> pd.DataFrame:
    algorithms = {
        f"{name} {rate}": mj.OMOPSO(inheritance=inheritance.replace(rate=rate))
        for name, inheritance in inheritances.items()
        for rate in RATES
    }
    return measure(effort, study, algorithms, SOLVED, size=100, flights=200, seeds=10)


@functools.cache
def _all_runs(effort: Effort) -> tuple[list[str], pd.DataFrame]:
    names = effort.size(list(PUBLISHED), ["fi1", "fi5", "fi7"])
    return names, _runs(effort, "estimators", {name: Inheritance(estimator=name) for name in names})


def _vectors(runs: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The mean of `_changes`: estimators × rates."""
    return pd.DataFrame([[runs.loc[f"{n} {r}"].mean() for r in RATES] for n in names], names, RATES)


def estimators(effort: Effort) -> Iterator[Finding]:
    printed = best_levels(pd.DataFrame(PUBLISHED).T)
    yield Finding(
        "C5. Ranking the printed vectors gives the printed levels",
        ", then ".join(map(_names, LEVELS)),
        ", then ".join(map(_names, printed)),
        verdict([printed == LEVELS]),
    )

    plain, (names, table) = rivals.runs(effort, "omopso"), _all_runs(effort)
    for scc, tolerance in TOLERANCES.items():
        runs, within = _changes(table, plain, scc), f"within {tolerance}"
        changes = _vectors(runs, names)
        shown = [name for name in ("fi5", "fa3", "fi1", "fi7") if name in names]
        yield Finding(
            f"C5. Every estimator loses more at 0.4 than at 0.1 (% of SCC {within}, at {listed(RATES, 'g')})",
            "; ".join(f"{name.upper()} {listed(PUBLISHED[name], '+.1f')}" for name in shown),
            "; ".join(f"{name.upper()} {listed(changes.loc[name], '+.1f')}" for name in shown),
            verdict(
                differs_as(PUBLISHED[n][::3], runs.loc[f"{n} 0.1"], runs.loc[f"{n} 0.4"], centre=np.mean)
                for n in names
            ),
        )
        groups = [[name for name in names if (name in UNNORMALISED) == side] for side in (True, False)]
        ours = [changes.loc[group, 0.4] for group in groups]
        published = [np.median([PUBLISHED[name][-1] for name in group]) for group in groups]
        yield Finding(
            f"C5. FI7 to FI12 lose most at 0.4 ({within})",
            "−22 to −33%; the others −12 to −19%",
            "; the others ".join(f"{part.max():+.1f} to {part.min():+.1f}%" for part in ours),
            verdict([differs_as(published, *ours)]),
        )
        by_problem = {
            problem: _changes(rows, plain, scc).loc["fi5 0.1"].mean()
            for problem, rows in table.groupby("problem", sort=False)
        }
        yield Finding(
            f"C5. FI5 at 0.1 loses under a tenth of SCC ({within})",
            "+4.7% on average",
            "; ".join(f"{problem} {change:+.1f}%" for problem, change in by_problem.items()),
            verdict(change > -10 for change in by_problem.values()),
        )
        best = best_levels(changes)[0]
        yield Finding(
            f"C5. FI5 and FA3 are among the non-dominated estimators ({within})",
            _names(LEVELS[0]),
            _names(best),
            verdict(np.isin(LEVELS[0], best)),
        )
    if len(standard := cell(plain, "zdt4", "omopso")):
        yield Finding(
            "C5. ZDT4 on its stated domain has successes to lose (the rows above use zdt4-unit)",
            "SCC 80",
            mean_and_deviation(standard["scc"]),
            verdict([standard["scc"].median() > 0]),
        )


def other_readings(effort: Effort) -> Iterator[Finding]:
    """FI5 under each reading, among the other estimators as they were."""
    plain, (names, table) = rivals.runs(effort, "omopso"), _all_runs(effort)
    tried = _runs(effort, "fall-backs", {when: OtherFallBack(when=when) for when in READINGS})
    for when, reading in READINGS.items():
        cells, checks = [], []
        for scc, tolerance in TOLERANCES.items():
            changes = _vectors(_changes(table, plain, scc), names)
            changes.loc["fi5"] = _vectors(_changes(tried, plain, scc), [when]).loc[when]
            cells.append(f"Within {tolerance}: {listed(changes.loc['fi5'], '+.1f')}")
            checks.append("fi5" in best_levels(changes)[0])
        claim = f"C5, with {reading}. FI5 is among the non-dominated estimators"
        yield Finding(claim, listed(PUBLISHED["fi5"], "+.1f"), ". ".join(cells), verdict(checks))


CLAIMS = {"C5": estimators, "C5-readings": other_readings}
