"""What a user should know about a set of runs, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moojax.results.failures import by_cause
from moojax.results.ragged import Ragged

# From best to worst. A run gets the worst that applies.
STATUSES = ("ok", "some_failed", "overflow", "infeasible", "failed")
# Why a run stopped short of its limits. The same call then goes on with it.
UNFINISHED = ("callback", "failures", "interrupted")
ROUNDING = (
    "the objectives differ by little more than float32's rounding, which may have merged points of the "
    "front. Use dtype='float64'."
)


def default_in_words(study: Mapping[str, Any]) -> list[str]:
    """A line on the algorithm that a limited budget got, if the user named none."""
    chosen = study.get("default_algorithm")
    if not chosen or (chosen["type"], chosen["pop_size"]) == ("Auto", 100):
        return []
    return [f"For this budget moojax chose {chosen['type']}(pop_size={chosen['pop_size']})."]


def scale_in_words(study: Mapping[str, Any]) -> list[str]:
    """A line on indicators that do not compare with those of other results."""
    line = (
        "Where no true front is known, indicators are relative to the best front of these runs. "
        "To compare with other results, combine them first."
    )
    return [line] * any(problem.get("scale_from") == "runs" for problem in study["problems"])


def unfinished_in_words(study: Mapping[str, Any]) -> list[str]:
    """A line on a study that was read before its end."""
    if not (counts := study.get("unfinished")):
        return []
    line = f"The study is not finished: {counts['finished']:,} of its {counts['planned']:,} runs have ended."
    begun = f" Another {counts['begun']:,} had begun, and count with the evaluations that they had made."
    return [line + begun * bool(counts["begun"])]


def overview(columns: Mapping[str, np.ndarray], indicators: Sequence[str], varied: bool) -> list[list[str]]:
    """Each indicator across seeds: its quartiles for one configuration, or its median for each of several."""

    def percentiles(values: np.ndarray, *shares: int) -> list[str]:
        if not len(measured := values[~np.isnan(values)]):
            return ["-"] * len(shares)
        with np.errstate(invalid="ignore"):
            return [f"{value:.5g}" for value in np.percentile(measured, shares)]

    names, cells = [*indicators, "front_size"], dict[tuple[str, str], list[int]]()
    for run, cell in enumerate(zip(columns["problem"].tolist(), columns["algorithm"].tolist(), strict=True)):
        cells.setdefault(cell, []).append(run)
    if len(columns["problem"]) == 1:
        return [[name, *percentiles(columns[name], 50)] for name in names]
    if len(cells) == 1 and not varied:
        headings = ["", "median", "lower quartile", "upper quartile", "least", "greatest"]
        return [headings, *([name, *percentiles(columns[name], 50, 25, 75, 0, 100)] for name in names)]
    return [["problem", "algorithm", "runs", *(f"median {name}" for name in names)]] + [
        [*cell, str(len(runs)), *(percentiles(columns[name][runs], 50)[0] for name in names)]
        for cell, runs in cells.items()
    ]


def notes_on(runs: Ragged, revisions: Mapping[str, Sequence[int]]) -> list[str]:
    def share(found: np.ndarray) -> str:
        return "the run" if len(runs) == 1 else f"{int(found.sum())} of {len(runs)} runs"

    notes = []
    if (found := runs["stopped_by"] == "failures").any():
        errors = runs.take(np.flatnonzero(found)[:1]).arrays().get("failure_error", [""])
        notes.append(
            f"The function kept failing in {share(found)}, which stopped early: {errors[-1]} Once that is "
            "mended, resume= or the same call with out= makes the last failed calls again."
        )
    if (found := (runs["status"] == "failed") & (runs["evaluations"] == 0)).any():
        notes.append(f"Nothing was evaluated in {share(found)}: no design passed the precheck.")
    if (found := (runs["status"] == "failed") & ~found).any():
        notes.append(f"In {share(found)} every evaluation failed or was NaN, so the front is empty.")
    if (found := runs["status"] == "infeasible").any():
        notes.append(
            f"No feasible point was found in {share(found)}: the front holds the least violating ones."
        )
    if (found := runs["status"] == "overflow").any():
        notes.append(f"The archive overflowed in {share(found)} and lost points. Raise its capacity.")
    if failed := int(runs["failed_evaluations"].sum()):
        first = next((f" The first error: {error}" for error in runs["first_error"] if error), "")
        total = int(runs["evaluations"].sum())
        counted = f"{failed:,} of {total:,} evaluations failed or were NaN, and are in no front."
        causes = by_cause([str(error) for error in runs.arrays().get("failure_error", ())])
        notes += [counted, *causes] if len(causes) > 1 else [counted + first]
    if (found := runs["rounding_merged"] > 0).any():
        notes.append(f"In {share(found)} {ROUNDING}")
    if (found := runs.columns.get("equalities_rounded", np.zeros(1)) > 0).any():
        notes.append(
            f"In {share(found)} float32's rounding alone can move an equality by more than its tolerance. "
            "Give a linear one as linear_equalities=(A, b). Otherwise raise tolerance=, or use "
            "dtype='float64'."
        )
    if (found := runs.columns.get("not_reevaluated", np.zeros(1)) > 0).any():
        notes.append(
            f"In {share(found)} the noisy front was not evaluated again often enough, so its values may be "
            "lucky draws and have no standard errors. Allow more evaluations, or let the run finish."
        )
    for algorithm, mixed in revisions.items():
        notes.append(
            f"The runs of {algorithm} are of revisions {' and '.join(map(str, mixed))}, which give "
            "other results for the same seed. The column revision tells them apart."
        )
    return notes
