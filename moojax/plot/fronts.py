"""Fronts against the true front, in any number of objectives."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from moojax.analysis import markup
from moojax.analysis.labels import counted, problem_names, rows_by
from moojax.analysis.picking import as_front
from moojax.errors import UsageError
from moojax.indicators.arguments import finite_rows
from moojax.plot import canvas, sheets
from moojax.plot.evaluated import draw_evaluated, evaluated_points
from moojax.results.container import Results
from moojax.results.front import Front

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

Fronts = Results | Front | ArrayLike
MOST_POINTS = 5000
MOST_LINES = 600
MOST_RUNS = 2000
TRUE_FRONT = "true front"
_MAXIMIZED = " (maximised)"


class Panel(NamedTuple):
    """One problem's points by group, ready to draw."""

    title: str
    axis_names: list[str]
    groups: dict[str, np.ndarray]
    true_front: np.ndarray | None
    remarks: list[str]
    evaluated: Mapping[str, np.ndarray] = MappingProxyType({})
    """What to draw behind the fronts."""
    errors: np.ndarray | None = None
    """A noisy problem's points, stacked with their standard errors."""
    styles: Mapping[str, int] = MappingProxyType({})
    """The index of each group's style."""
    bounds: np.ndarray | None = None
    """Points that parallel coordinates must have room for, so that several panels share their scales."""


def front(
    results: Fronts,
    ax: "Axes | None" = None,
    *,
    problem: str | None = None,
    by: str | None = None,
    evaluations: bool = True,
) -> "Axes":
    """The fronts of all runs, against the true front where it is known.

    One objective is drawn on a line, two in a plane, three in space, and more as parallel coordinates (as
    are three on an `ax` that is not 3-D). Large sets are thinned, and the picture says so.

    ```python
    mj.plot.front(results).figure.savefig("front.png")
    ```

    Args:
        results: `Results`, a `Front`, what `evolve` returns, or an `(n, n_obj)` array.
        ax: Where to draw. Without it, a new figure has one panel for each problem.
        problem: Draw only this problem.
        by: The column that sets the colour. By default the configuration, or the algorithm if they are many.
        evaluations: In a plane or in space, draw any recorded evaluations in grey behind the fronts.

    Returns:
        The axes, or the first panel.
    """
    return draw_fronts(results, ax, problem, by, evaluations=evaluations)


def parallel(
    results: Fronts, ax: "Axes | None" = None, *, problem: str | None = None, by: str | None = None
) -> "Axes":
    """Fronts as parallel coordinates: one line for each point, and one scale for each objective.

    Args:
        results, ax, problem, by: As for `front`.

    Returns:
        The axes, or the first panel.
    """
    return draw_fronts(results, ax, problem, by, as_lines=True)


def draw_fronts(
    source: Fronts,
    ax: "Axes | None" = None,
    problem: str | None = None,
    by: str | None = None,
    *,
    as_lines: bool = False,
    evaluations: bool = True,
) -> "Axes":
    if isinstance(source, Results):
        columns = source._columns
        problems = canvas.choose_problems(columns, problem_names(columns, source.factors), problem)
        names, remarks = canvas.colour_groups(columns, source.factors, by)
        front_of = source.front
    else:
        single = as_front(source)
        problems, names, remarks = {single.problem["name"]: np.zeros(1, int)}, np.array(["front"]), []

        def front_of(run: int = 0, *, generation: int | None = None) -> Front:
            return single

    def draw(ax: "Axes", title: str, rows: np.ndarray) -> None:
        shown = thinned(rows, MOST_RUNS)
        said = [f"{len(shown):,} of {len(rows):,} runs are drawn."] * (len(shown) < len(rows))
        true_front = source.true_front(rows[0]) if isinstance(source, Results) else None
        panel = panel_of(title, [front_of(row) for row in shown], names[shown], true_front, remarks + said)
        if evaluations and isinstance(source, Results):
            found = evaluated_points(source, shown)
            panel = panel._replace(evaluated={name: thinned(f, MOST_POINTS) for name, f in found.items()})
        if _drawn_groups(ax):
            panel = panel._replace(title=title)  # A count would be of these runs alone.
        draw_panel(ax, panel._replace(styles=canvas.positions(names)), as_lines)

    def is_3d(rows: np.ndarray) -> bool:
        return front_of(rows[0]).f.shape[1] == 3 and not as_lines

    if problems:
        front_of(0)  # Results without fronts are refused before a figure is opened.
    return canvas.panels(problems, draw, ax, is_3d=is_3d)


def axis_names(front: Front) -> list[str]:
    pairs = zip(front.objective_names, front.maximize, strict=True)
    return [name + _MAXIMIZED * bool(up) for name, up in pairs]


def thinned(items: np.ndarray, most: int) -> np.ndarray:
    """A repeatable sample in the original order. Even steps would fall in with the order of the runs."""
    if len(items) <= most:
        return items
    return items[np.sort(np.random.default_rng(0).choice(len(items), most, replace=False))]


def panel_of(
    title: str, fronts: Sequence[Front], names: np.ndarray, true_front: np.ndarray | None, remarks: list[str]
) -> Panel:
    drawn = np.array([front.feasible for front in fronts])
    if not drawn.any():
        drawn = np.array([len(front) > 0 for front in fronts])
        remarks += ["No point is feasible: these violate the constraints least."] * bool(drawn.any())
    elif not drawn.all():
        remarks.append(f"Not drawn: {counted(int((~drawn).sum()), 'run')} with no feasible point.")
    groups = {
        name: np.concatenate([fronts[row].f[: None if drawn[row] else 0] for row in rows]).astype(np.float64)
        for name, rows in rows_by(names).items()
    }
    finite = {name: finite_rows(f) for name, f in groups.items()}
    if lost := sum(len(groups[name]) - len(f) for name, f in finite.items()):
        remarks.append(f"Not drawn: {counted(lost, 'point')} with a value that is not finite.")
    title += f", {len(fronts):,} runs" * (len(fronts) > 1)
    noisy = [
        (each.f, each.standard_error)
        for each, shown in zip(fronts, drawn, strict=True)
        if shown and each.standard_error is not None
    ]
    errors = np.concatenate(noisy, axis=1) if noisy else None
    return Panel(title, axis_names(fronts[0]), finite, true_front, remarks, errors=errors)


def draw_panel(ax: "Axes", panel: Panel, as_lines: bool = False, *, with_legend: bool = True) -> None:
    n_obj, total = len(panel.axis_names), sum(map(len, panel.groups.values()))
    if not total:
        canvas.headline(ax, panel.title, panel.remarks)
        canvas.say(ax, "The front is empty: no evaluation gave finite values.")
        return
    if ax.name == "3d" and (as_lines or n_obj != 3):
        raise UsageError("A 3-D ax is for a front of three objectives. Give a flat one.")
    as_lines = n_obj > 1 and (as_lines or (n_obj > 2 and ax.name != "3d"))
    share = min(1.0, (MOST_LINES if as_lines else MOST_POINTS) / total)
    groups = {name: _with_extremes(f, int(np.ceil(len(f) * share))) for name, f in panel.groups.items()}
    if (kept := sum(map(len, groups.values()))) < total:
        panel.remarks.append(f"Thinned to {kept:,} of {total:,} points.")
    panel = panel._replace(groups=groups)
    entries = _lines(ax, panel) if as_lines else _strip(ax, panel) if n_obj == 1 else _scatter(ax, panel)
    canvas.headline(ax, panel.title, panel.remarks)
    if entries and list(entries) != ["front"] and with_legend:
        canvas.legend(ax, entries, full=as_lines)


def _with_extremes(f: np.ndarray, most: int) -> np.ndarray:
    if len(f) <= most:
        return f
    return f[np.unique([*thinned(np.arange(len(f)), most), *f.argmin(0), *f.argmax(0)])]


def draw_true_front(ax: "Axes", true_front: np.ndarray | None) -> dict[str, "Line2D"]:
    """Dots, not a line, since a true front may be in pieces."""
    from matplotlib.lines import Line2D

    if true_front is None:
        return {}
    flat, size = true_front.shape[1] == 2, 1.3 if sheets.in_print() else 3.2
    ax.plot(
        *true_front.T, ".", color="black" if flat else "0.6", markersize=size, mew=0, zorder=3 if flat else 1
    )
    return {TRUE_FRONT: Line2D([], [], color="black" if flat else "0.6", linewidth=1.2)}


def _on_drawn_axes(ax: "Axes", panel: Panel) -> Panel:
    """If an earlier call put these objectives on the axes in another order, that order."""
    drawn = [
        getattr(ax, f"get_{axis}label")().removesuffix(_MAXIMIZED) for axis in "xyz"[: len(panel.axis_names)]
    ]
    names = [canvas.literal(name, 45).removesuffix(_MAXIMIZED) for name in panel.axis_names]
    if names == drawn or sorted(names) != sorted(set(drawn)):
        return panel
    order = [names.index(name) for name in drawn]
    groups, true_front = {name: f[:, order] for name, f in panel.groups.items()}, panel.true_front
    labels = [panel.axis_names[k] for k in order]
    panel = panel._replace(evaluated={name: f[:, order] for name, f in panel.evaluated.items()})
    panel = panel._replace(errors=None if panel.errors is None else panel.errors[..., order])
    return panel._replace(
        axis_names=labels, groups=groups, true_front=None if true_front is None else true_front[:, order]
    )


def _drawn_groups(ax: "Axes") -> dict[str, "Line2D"]:
    """The fronts that earlier calls put on the axes, which keep their colours and places in the legend."""
    return {vars(line)["group"]: line for line in ax.lines if "group" in vars(line)}


def _scatter(ax: Any, panel: Panel) -> Mapping[str, "Artist"]:
    panel = _on_drawn_axes(ax, panel)
    few = sum(map(len, panel.groups.values())) <= 300
    size = (5 if few else 3.5) * (0.6 if sheets.in_print() else 1)
    look = {"linestyle": "", "markersize": size, "alpha": 0.85 if few else 0.6, "mew": 0}
    entries = _drawn_groups(ax)
    taken = len(entries)
    for name, f in panel.groups.items():
        label = f"{name} ({len(entries) + 1})" if name in entries else name
        entries[label] = ax.plot(*f.T, **canvas.style(taken + panel.styles[name]), **look)[0]
        vars(entries[label])["group"] = label
    for axis, name in zip("xyz", panel.axis_names, strict=False):
        getattr(ax, f"set_{axis}label")(canvas.literal(name, 45))
    if ax.name == "3d":
        ax.view_init(elev=25, azim=40)
        small = sheets.inches_across(ax) < 4
        ax.set_box_aspect(None, zoom=0.85 if small else 0.9)
        ax.locator_params(nbins=2 if small else 4)
        if sheets.in_print():
            ax.tick_params(pad=-3)
            ax.xaxis.labelpad = ax.yaxis.labelpad = ax.zaxis.labelpad = -9
    else:
        canvas.space_numbers(ax)
        if few and panel.errors is not None and np.isfinite(panel.errors[1]).any():
            (x, y), (across, up) = panel.errors.transpose(0, 2, 1)
            ax.errorbar(x, y, up, across, fmt="none", ecolor="0.5", elinewidth=0.7, zorder=1)
            panel.remarks.append("Bars show one standard error.")
    entries |= draw_true_front(ax, panel.true_front)
    return entries | draw_evaluated(ax, panel.evaluated, panel.remarks)


def _strip(ax: "Axes", panel: Panel) -> dict[str, "Line2D"]:
    for index, f in enumerate(panel.groups.values()):
        ax.plot(f[:, 0], np.full(len(f), index), linestyle="", alpha=0.6, **canvas.style(index))
    canvas.name_rows(ax, list(panel.groups))
    canvas.space_numbers(ax)
    ax.set_xlabel(canvas.literal(panel.axis_names[0]))
    if panel.true_front is None:
        return {}
    return {"true optimum": ax.axvline(panel.true_front[0, 0], color="black", linewidth=1)}


def _lines(ax: "Axes", panel: Panel) -> dict[str, "Line2D"]:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    indices = ((name, f, panel.styles[name]) for name, f in panel.groups.items())
    sets = [
        (name, f, canvas.style(k)["color"], canvas.dashes(k * (len(panel.groups) > 1)))
        for name, f, k in indices
    ]
    if panel.true_front is not None:
        sets.insert(0, (TRUE_FRONT, _with_extremes(panel.true_front, 200), "0.8", "-"))
    together = np.concatenate([f for _, f, *_ in sets] + ([] if panel.bounds is None else [panel.bounds]))
    low, high = together.min(0), together.max(0)
    positions, width = np.arange(len(low)), 0.5 if sheets.in_print() else 0.8
    for _, f, colour, dashes in sets:
        scaled = np.divide(f - low, high - low, out=np.full(f.shape, 0.5), where=high > low)
        lines = np.stack([np.broadcast_to(positions, f.shape), scaled], axis=-1)
        alpha = 0.9 if len(together) < 30 else 0.4
        ax.add_collection(
            LineCollection(list(lines), colors=colour, linestyles=[dashes], linewidths=width, alpha=alpha)
        )
    turn = 90 if len(low) > min(8, 3.5 * sheets.inches_across(ax)) else 0
    ax.vlines(positions, 0, 1, color="black", linewidth=0.8)
    for k, ends in enumerate(zip(low, high, strict=True)):
        for height, side, value in zip((-0.015, 1.01), ("top", "bottom"), ends, strict=True):
            text = markup.number(value, markup.digits_to_separate(ends) - sheets.in_print())
            ax.text(k, height, text, va=side, ha="center", fontsize="small", rotation=turn)
    ax.set_xticks(
        positions, [canvas.literal(name, 24 if turn else 12) for name in panel.axis_names], rotation=turn
    )
    margin = (0.24 if turn else 0.07) * (1.9 if sheets.inches_across(ax) < 2.5 else 1)
    ax.set(xlim=(-0.3, len(low) - 0.7), ylim=(-margin, 1 + margin), yticks=[], frame_on=False)
    ax.tick_params(length=0)
    return {name: Line2D([], [], color=colour, linestyle=dashes) for name, _, colour, dashes in sets}
