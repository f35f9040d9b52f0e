"""Where one algorithm's runs reach further than another's."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from moojax.analysis.labels import group_names, problem_names, rows_by
from moojax.errors import OptionError, UsageError, resolve
from moojax.plot import canvas, sheets
from moojax.plot.fronts import axis_names
from moojax.plot.surfaces import minimized_sets, surface
from moojax.results.container import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 700
_LEVELS = np.linspace(0, 1, 6)
_GREYS = ["1.0", "0.8", "0.58", "0.33", "0.0"]


def attainment_difference(results: Results, first: str, second: str, *, problem: str | None = None) -> "Axes":
    """For two objectives: where each of two algorithms reaches a point more often than the other does.

    The grey is the difference between the shares of their runs that weakly dominate the point, as in
    López-Ibáñez, Paquete and Stützle (2010). Each algorithm has a panel for the differences in its favour.
    Lines bound what any run reaches, and what all runs with a feasible point do.

    Args:
        results: `Results` that hold fronts.
        first, second: Two algorithms or configurations, named as `compare` names them.
        problem: The problem, if there are several.

    Returns:
        The panel of `first`. Its `.figure` holds both.
    """
    from matplotlib.colors import BoundaryNorm, ListedColormap

    canvas.require_results("attainment_difference", results)
    columns = results._columns
    problems = canvas.choose_problems(columns, problem_names(columns, results.factors), problem)
    if len(problems) != 1:
        raise UsageError(f"Choose one problem, as in problem={next(iter(problems), 'zdt1')!r}.")
    ((title, rows),) = problems.items()
    groups = rows_by(group_names(columns, results.factors)[rows])
    pair = [resolve(f"algorithm on {title}:", name, groups) for name in (first, second)]
    if pair[0] == pair[1]:
        raise OptionError(f"Name two different algorithms, not {pair[0]!r} twice.")
    model = results.front(rows[0])
    if len(signs := np.where(model.maximize, -1, 1)) != 2:
        raise UsageError(f"Attainment is drawn for two objectives, and {title} has {len(signs)}.")
    sets = [minimized_sets([results.front(run) for run in rows[groups[name]]], signs) for name in pair]
    if not (both := sets[0] + sets[1]):
        raise UsageError(f"No run of {pair[0]} or {pair[1]} found a feasible point.")

    together = np.concatenate(both)
    margin = 0.03 * np.where(np.ptp(together, axis=0) > 0, np.ptp(together, axis=0), 1)
    low, high = together.min(0) - margin, together.max(0) + margin
    x, y = (low + (high - low) * (np.arange(_PIXELS)[:, None] + 0.5) / _PIXELS).T
    shares = [_attained(own, x, y) / len(groups[name]) for name, own in zip(pair, sets, strict=True)]
    (left, bottom), (right, top) = low * signs, high * signs
    outlines = [surface(both, count) for count in (1, len(both))]
    remark = f"How many more runs reach each point on {title}, as a share. Lines: reached by any, and by all."

    figure = sheets.new_figure((6.4, 3.6) if sheets.in_print() else (7.4, 4.6))
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    across, up = (canvas.literal(name, 24) for name in axis_names(model))
    for ax, name, difference in zip(axes, pair, (shares[0] - shares[1], shares[1] - shares[0]), strict=True):
        # Rounding must not move a difference of exactly a fifth into the level below.
        image = ax.imshow(
            difference + 1e-9, ListedColormap(_GREYS), BoundaryNorm(_LEVELS, len(_GREYS), clip=True),
            aspect="auto", interpolation="none", origin="lower", extent=(left, right, bottom, top),
        )  # fmt: skip
        for points in outlines:
            corners = np.repeat(points, 2, axis=0).T
            steps = np.append(corners[0], high[0]) * signs[0], np.append(high[1], corners[1]) * signs[1]
            ax.plot(*steps, color="C0", linewidth=0.4)
        ax.set(xlim=sorted((left, right)), ylim=sorted((bottom, top)), xlabel=across)
        canvas.headline(ax, f"{name} ahead", [remark] * sheets.in_print())
        canvas.space_numbers(ax)
    axes[0].set_ylabel(up)
    figure.colorbar(image, ax=axes, aspect=25, pad=0.02, label="difference in share")
    if not sheets.in_print():
        figure.supxlabel(canvas.literal(remark, 80), fontsize="small", color=canvas.GREY)
    return axes[0]


def _attained(sets: Sequence[np.ndarray], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How many of the sets weakly dominate each point of the grid, with a row for each `y`."""
    starts = np.zeros((len(y) + 1, len(x)))
    for points in sets:
        points = points[np.argsort(points[:, 0])]
        lowest = np.append(np.inf, np.minimum.accumulate(points[:, 1]))[
            np.searchsorted(points[:, 0], x, "right")
        ]
        starts[np.searchsorted(y, lowest), np.arange(len(x))] += 1
    return starts.cumsum(axis=0)[:-1]
