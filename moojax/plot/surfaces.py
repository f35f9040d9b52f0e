"""Attainment surfaces: the region that a given share of the runs reaches."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import moocore
import numpy as np

from moojax.analysis.labels import counted, mixed_revisions, problem_names, rows_by
from moojax.errors import OptionError, UsageError, warn
from moojax.plot import canvas
from moojax.plot.fronts import axis_names, draw_true_front, thinned
from moojax.results.container import Results
from moojax.results.front import Front

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

MOST_RUNS = 200


def attainment(
    results: Results,
    ax: "Axes | None" = None,
    *,
    problem: str | None = None,
    by: str | None = None,
    band: float = 1.0,
) -> "Axes":
    """For two objectives: the surface that half of the runs reach, in a band from the best to the worst.

    A run with no feasible point reaches nothing. The band then ends at the worst of the other runs.

    Args:
        results: `Results` that hold fronts.
        ax, problem, by: As for `front`.
        band: The share of the runs that the band spans: 0.5 gives the quartiles.

    Returns:
        The axes, or the first panel.
    """
    canvas.require_results("attainment", results)
    if not isinstance(band, int | float) or not 0 <= band <= 1:
        raise OptionError(f"band must be a number from 0 to 1, not {band!r}.")
    columns = results._columns
    problems = canvas.choose_problems(columns, problem_names(columns, results.factors), problem)
    names, remarks = canvas.colour_groups(columns, results.factors, by)
    styles = canvas.positions(names)
    for note in [] if by == "revision" else mixed_revisions(columns):
        warn(note)
    if all(results.front(rows[0]).f.shape[1] != 2 for rows in problems.values()):
        raise UsageError("Attainment surfaces are drawn for two objectives. Use front or parallel.")

    def draw(ax: "Axes", title: str, rows: np.ndarray) -> None:
        first, groups = results.front(rows[0]), rows_by(names[rows])
        signs = np.where(first.maximize, -1, 1)
        runs = {
            name: [results.front(r) for r in thinned(rows[inner], MOST_RUNS)]
            for name, inner in groups.items()
        }
        reached = [points for fronts in runs.values() for points in minimized_sets(fronts, signs)]
        if len(signs) != 2 or not reached:
            canvas.headline(ax, title)
            canvas.say(
                ax, "No run found a feasible point." if len(signs) == 2 else "It takes two objectives."
            )
            return
        together = np.concatenate(reached)
        corner = together.max(0) + 0.03 * np.ptp(together, axis=0)
        entries = {
            name: _draw_group(
                ax, minimized_sets(fronts, signs), len(fronts), band, signs, corner, styles[name]
            )
            for name, fronts in runs.items()
        }
        spanned = "best to worst" if band == 1 else f"middle {100 * band:g}%"
        said = [f"Line: reached by half of the runs. Band: {spanned}.", *remarks]
        drawn = sum(map(len, runs.values()))
        said += [f"From {drawn:,} of {len(rows):,} runs."] * (drawn < len(rows))
        said += [f"{counted(drawn - len(reached), 'run')} reached nothing."] * (len(reached) < drawn)
        canvas.headline(ax, title, said)
        across, up = (canvas.literal(name, 45) for name in axis_names(first))
        ax.set(xlabel=across, ylabel=up)
        canvas.space_numbers(ax)
        canvas.legend(ax, entries | draw_true_front(ax, results.true_front(rows[0])))

    return canvas.panels(problems, draw, ax)


def minimized_sets(fronts: Sequence[Front], signs: np.ndarray) -> list[np.ndarray]:
    sets = (front.f[np.isfinite(front.f).all(axis=1)] * signs for front in fronts if front.feasible)
    return [points.astype(np.float64) for points in sets if len(points)]


def surface(sets: Sequence[np.ndarray], count: int) -> np.ndarray:
    """The least points that `count` of the sets weakly dominate, by rising first objective."""
    owners = np.repeat(np.arange(1, len(sets) + 1), [len(points) for points in sets])
    # Half a run less, so that rounding cannot tip the percentile into the next level.
    points = moocore.eaf(np.concatenate(sets), owners, percentiles=[100 * (count - 0.5) / len(sets)])[:, :2]
    return points[np.argsort(points[:, 0])]


def _draw_group(
    ax: "Axes",
    sets: list[np.ndarray],
    runs: int,
    band: float,
    signs: np.ndarray,
    corner: np.ndarray,
    style: int,
) -> "Line2D":
    best, half, worst = (
        max(int(np.ceil(runs * share - 1e-9)), 1) for share in (0.5 - band / 2, 0.5, 0.5 + band / 2)
    )

    def steps(count: int) -> np.ndarray:
        x, y = np.repeat(surface(sets, count), 2, axis=0).T
        return np.column_stack([np.append(x, corner[0]), np.append(corner[1], y)]) * signs

    if best <= len(sets):
        outline = np.concatenate([steps(best), steps(min(worst, len(sets)))[::-1]])
        ax.fill(*outline.T, color=canvas.style(style)["color"], alpha=0.18, linewidth=0)
    median = steps(half) if half <= len(sets) else np.zeros((0, 2))
    return canvas.curve(ax, median[:, 0], median[:, 1], style)
