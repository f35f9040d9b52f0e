"""Empirical cumulative distributions: the share of the runs that reach a target."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from moojax.analysis.labels import counted, listed, rows_by
from moojax.analysis.observations import observe
from moojax.errors import OptionError, UsageError, lookup, resolve
from moojax.plot import canvas
from moojax.plot.distributions import History, indicator_label, scores_over_time, without_history
from moojax.results.container import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Targets = float | Sequence[float] | np.ndarray
# What remains of the gap from a typical first value to the best value: from 63% down to 0.1%.
_GAPS = np.logspace(-0.2, -3, 15)


def ecdf(
    results: Results,
    indicator: str = "hv",
    ax: "Axes | None" = None,
    *,
    targets: Targets | Mapping[str, Targets] | None = None,
    against: str | None = None,
    problem: str | None = None,
    by: str | None = None,
) -> "Axes":
    """The share of the runs that reach each target: against the evaluations spent, or against the target.

    Against evaluations, one picture pools every run, target and problem, as COCO's runtime distributions do.
    A target counts as reached at the first record of the history that is at least as good. Against the
    target, each problem has a panel of its runs' final values.

    Args:
        results: `Results`.
        indicator: The column that the targets are values of.
        targets: For the picture against evaluations: values, or a dict of them by problem. By default each
            problem has 15, which leave from 63% to 0.1% of the gap between its runs' median first value and
            the best value of all.
        against: `"evaluations"` or `"target"`. By default the first, if the runs recorded the indicator.
        ax, problem, by: As for `front`.

    Returns:
        The axes, or the first panel.
    """
    canvas.require_results("ecdf", results)
    seen = observe(results, indicator, by=by)
    if seen.direction is None:
        raise UsageError(f"Say which way {seen.name!r} is better, as in score(name=(function, 'lower')).")
    sign, histories = 1 if seen.direction else -1, None
    against = against and resolve("value of against", against, ["evaluations", "target"])
    if against == "target" and targets is not None:
        raise OptionError("Against the target, every value is one. Leave targets out.")
    try:
        histories = None if against == "target" else scores_over_time(results, seen, sign)
    except UsageError:
        if against or targets is not None:
            raise
    names, remarks = canvas.colour_groups(seen.columns, seen.factors, by)
    styles, problems = canvas.positions(names), canvas.choose_problems(seen.columns, seen.problems(), problem)

    def curves(ax: "Axes", reached: Mapping[str, np.ndarray], ends: Sequence[float], turn: int = 1) -> None:
        entries = {}
        for name, costs in reached.items():
            steps, counts = np.unique(costs[np.isfinite(costs)], return_counts=True)
            shares = np.cumsum([0, *counts, 0]) / len(costs)
            # The corners are given, since markers are not spaced along matplotlib's own steps.
            x, y = np.repeat([ends[0], *steps, ends[1]], 2)[1:], np.repeat(shares, 2)[:-1]
            entries[name] = canvas.curve(ax, turn * x, y, styles[name])
        ax.set_ylim(-0.02, 1.02)
        canvas.legend(ax, entries)

    def at_the_end(ax: "Axes", title: str, rows: np.ndarray) -> None:
        costs = -sign * seen.values[rows]
        canvas.headline(
            ax, title, ["The share of the runs that end at least as well as the target.", *remarks]
        )
        if np.isnan(costs).all():
            canvas.say(ax, f"No run has a value of {seen.name}.")
            return
        groups = {name: costs[inner] for name, inner in rows_by(names[rows]).items()}
        curves(ax, groups, (np.nanmin(costs), np.nanmax(costs)), -sign)
        ax.set(xlabel=f"target for {indicator_label(seen)}", ylabel="share of runs")
        canvas.space_numbers(ax)

    if histories is None:
        return canvas.panels(problems, at_the_end, ax)
    said = without_history(names, np.concatenate([*problems.values()]), histories)
    recorded = {title: [run for run in rows.tolist() if run in histories] for title, rows in problems.items()}
    rivals = {names[run] for runs in recorded.values() for run in runs}
    # A share of other problems would not be comparable.
    pooled = {title: runs for title, runs in recorded.items() if runs and set(names[runs]) == rivals}
    if not pooled:
        raise UsageError("There is no problem on which all algorithms have a history. Choose with problem=.")
    if left := [title for title in problems if title not in pooled]:
        said.append(f"Not all algorithms have a history on {listed(left, 3)}, which is left out.")
    times, count = dict[int, np.ndarray](), 0
    for title, runs in pooled.items():
        own = [histories[run] for run in runs]
        levels = _default_targets(own) if targets is None else sign * _given_targets(targets, title)
        times |= {run: _first_reached(history, levels) for run, history in zip(runs, own, strict=True)}
        count = max(count, len(levels))

    def over_time(ax: "Axes", title: str, rows: np.ndarray) -> None:
        groups = rows_by(names[rows])
        reached = {
            name: np.concatenate([times[run] for run in rows[inner]]) for name, inner in groups.items()
        }
        spent = np.concatenate([histories[run][0] for run in rows])
        curves(ax, reached, (spent.min(), spent.max()))
        origin = ", between the median first value and the best found" * (targets is None)
        canvas.headline(
            ax,
            title,
            [f"{counted(count, 'target')} for {seen.name} on each problem{origin}.", *remarks, *said],
        )
        scale = "log" if 0 < 100 * spent.min() <= spent.max() else "linear"
        ax.set(xlabel="evaluations", ylabel="share of runs and targets", xscale=scale)
        canvas.space_numbers(ax)

    title = next(iter(pooled)) if len(pooled) == 1 else counted(len(pooled), "problem")
    return canvas.panels({title: np.array(list(times))}, over_time, ax)


def _default_targets(histories: Sequence[History]) -> np.ndarray:
    known = [finite for _, scores in histories if len(finite := scores[np.isfinite(scores)])]
    if not known:
        return np.full(len(_GAPS), np.inf)
    first, best = np.median([scores[0] for scores in known]), max(scores.max() for scores in known)
    # Where no run got anywhere, as with a hypervolume of 0 throughout, nothing counts as reached.
    return best - (best - first) * _GAPS if best > first else np.full(len(_GAPS), np.inf)


def _given_targets(targets: Targets | Mapping[str, Targets], problem: str) -> np.ndarray:
    if isinstance(targets, Mapping):
        if (key := lookup(problem, targets)) is None:
            raise OptionError(f"targets has no entry for {problem!r}.")
        targets = targets[key]
    values = np.ravel(targets)
    if values.dtype.kind not in "iuf" or not len(values) or not np.isfinite(values).all():
        raise OptionError(f"targets must be finite numbers, not {targets!r:.60}.")
    return values.astype(np.float64)


def _first_reached(history: History, levels: np.ndarray) -> np.ndarray:
    """The evaluations by which each level was reached, and infinity if it never was."""
    spent, scores = history
    return np.append(spent, np.inf)[np.searchsorted(np.maximum.accumulate(scores), levels)]
