"""Each algorithm's median run, side by side."""

from typing import TYPE_CHECKING

import numpy as np

from moojax.analysis.labels import rows_by
from moojax.analysis.observations import observe
from moojax.indicators.arguments import finite_rows
from moojax.plot import canvas, sheets
from moojax.plot.fronts import draw_panel, panel_of
from moojax.results.container import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def median_runs(
    results: Results, indicator: str = "hv", *, problem: str | None = None, by: str | None = None
) -> "Axes":
    """A panel for each algorithm, with the front of its median run. A problem's panels share their scales.

    Of two middle runs the worse is drawn, and a run without a value counts as the worst.

    Args:
        results: `Results` that hold fronts.
        indicator: The column that orders the runs.
        problem, by: As for `front`.

    Returns:
        The first panel. Its `.figure` holds them all.
    """
    canvas.require_results("median_runs", results)
    seen = observe(results, indicator, by=by)
    results.front(0)  # Results without fronts are refused before a figure is opened.
    names, remarks = canvas.colour_groups(seen.columns, seen.factors, by)
    styles, problems = canvas.positions(names), canvas.choose_problems(seen.columns, seen.problems(), problem)
    scores = np.nan_to_num((-1 if seen.direction is False else 1) * seen.values, nan=-np.inf)
    chosen, bounds = {}, {}
    for title, rows in problems.items():
        groups = {name: rows[inner] for name, inner in rows_by(names[rows]).items()}
        runs = [own[np.argsort(scores[own], kind="stable")[(len(own) - 1) // 2]] for own in groups.values()]
        sets = [results.front(run).f for run in runs] + [results.true_front(runs[0])]
        together = finite_rows(np.concatenate([f for f in sets if f is not None]))
        for name, run in zip(groups, runs, strict=True):
            chosen[name if len(problems) == 1 else f"{name} on {title}"] = np.array([run])
            bounds[run] = np.array([together.min(0), together.max(0)]) if len(together) else None
    where = next(iter(problems)) if len(problems) == 1 else "each problem"
    said = [f"Each panel is the run with the median {seen.name} on {where}."]

    def draw(ax: "Axes", title: str, rows: np.ndarray) -> None:
        run, true_front = rows[0], results.true_front(rows[0])
        value = "no value" if np.isnan(seen.values[run]) else f"{seen.name} {seen.values[run]:.4g}"
        own = said + remarks if sheets.in_print() else [f"Seed {seen.columns['seed'][run]}: {value}."]
        panel = panel_of(title, [results.front(run)], names[rows], true_front, own)
        # The title names the algorithm, so print needs no colour that fades to a light grey.
        look = dict.fromkeys(styles, 0) if sheets.in_print() else styles
        draw_panel(ax, panel._replace(styles=look, bounds=bounds[run]), with_legend=False)
        _widen(ax, bounds[run])

    def is_3d(rows: np.ndarray) -> bool:
        return results.front(rows[0]).f.shape[1] == 3

    whole = len(chosen) == len(styles) * len(problems)
    ax = canvas.panels(chosen, draw, None, is_3d=is_3d, series=len(styles) if whole else 1)
    if not sheets.in_print():
        ax.figure.supxlabel(
            canvas.literal(" ".join(said + remarks), 70), fontsize="medium", color=canvas.GREY
        )
    return ax


def _widen(ax: "Axes", bounds: np.ndarray | None) -> None:
    if bounds is not None and bounds.shape[1] <= 3:
        margin = 0.04 * np.where(bounds[1] > bounds[0], bounds[1] - bounds[0], 1)
        for axis, low, high in zip("xyz", bounds[0] - margin, bounds[1] + margin, strict=False):
            getattr(ax, f"set_{axis}lim")(low, high)
