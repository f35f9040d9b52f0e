"""What all plots share: panels, colours, and text that is shown as it was written."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moojax.analysis.labels import group_names, level_names, rows_by
from moojax.errors import OptionError, UsageError, lookup, unknown
from moojax.plot import sheets
from moojax.results.container import Results

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.container import Container
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend
    from matplotlib.lines import Line2D
    from matplotlib.typing import LineStyleType

MOST_COLOURS = 10
MOST_IN_LEGEND = 20
GREY = "0.35"
# Draws one problem, given its axes, its name and the rows of its runs.
Draw = Callable[["Axes", str, np.ndarray], None]


def require_results(plot: str, given: object) -> None:
    if not isinstance(given, Results):
        raise OptionError(f"{plot} needs Results, not {type(given).__name__}.")


def literal(text: object, width: int = 60, lines: int = 3) -> str:
    """Text wrapped to fit, in which a dollar sign starts no formula."""
    wrapped = textwrap.wrap(str(text), width, max_lines=lines, placeholder="…")
    return "\n".join(wrapped).replace("$", r"\$")


def style(index: int) -> dict[str, Any]:
    """A colour and a marker, so that groups differ in grey print too."""
    return {"color": f"C{index % 10}", "marker": "os^DvPX<>*"[(index + index // 10) % 10]}


def dashes(index: int) -> "LineStyleType":
    """A line's pattern, for the same purpose."""
    patterns = [(5, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 1.2), (5, 1.2, 1, 1.2, 1, 1.2), (9, 2)]
    return (0, patterns[index % 7 - 1]) if index % 7 else "-"


def curve(ax: "Axes", x: np.ndarray, y: np.ndarray, index: int) -> "Line2D":
    """A line with a few markers, which keep clear of those of other curves."""
    # Matplotlib cannot space markers along a line of no length.
    spacing = (0.02 + 0.031 * (index % 6), 0.19) if np.isfinite(y).sum() > 1 else None
    return ax.plot(x, y, **style(index), linestyle=dashes(index), markersize=4, markevery=spacing)[0]


def positions(names: np.ndarray) -> dict[str, int]:
    """An index for each group's style, which is the same on every panel."""
    return {name: index for index, name in enumerate(dict.fromkeys(names.tolist()))}


def legend(
    ax: "Axes", entries: Mapping[str, "Artist | Container"], title: str | None = None, *, full: bool = False
) -> None:
    """A legend inside the axes if it is small, and beside them if it would hide the data."""
    names = list(entries)[:MOST_IN_LEGEND]
    if len(entries) > len(names):
        title = f"{title or ''} (first {len(names)} of {len(entries):,})".strip()
    crowded = full or len(names) > 4 or max(map(len, names)) > 24
    beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    # Matplotlib's layout makes no room beside 3-D axes.
    place: dict[str, Any] = (
        {"loc": "upper right"} if ax.name == "3d" else beside if crowded else {"loc": "best"}
    )
    tall = sum(len(literal(name, 28).splitlines()) for name in names) > 20
    # Labels given outright are kept even if they start with an underscore.
    made = ax.legend(
        [entries[name] for name in names],
        [literal(name, 40, 2) if tall else literal(name, 28) for name in names],
        title=title and literal(title, 28),
        fontsize="x-small" if tall else "small",
        title_fontsize="small",
        **place,
    )
    _make_legible(made)
    vars(made)["entries"] = {name: entries[name] for name in names}


def _make_legible(made: "Legend") -> None:
    """The markers of a dense cloud are too small and faint to tell their shapes apart."""
    for line in made.get_lines():
        line.set(alpha=1, markersize=max(line.get_markersize(), 4))


def share_legend(figure: "Figure") -> None:
    """Replaces the panels' legends by one below them, in as many columns as fit. The figure grows by it."""
    own = [made for ax in figure.axes if (made := ax.get_legend())]
    if len(titles := {made.get_title().get_text() for made in own}) != 1:
        return
    entries = {name: handle for made in own for name, handle in vars(made)["entries"].items()}
    for made in own:
        made.remove()
    width, height = figure.get_size_inches()
    labels, title = [literal(name, int(12 * width)) for name in entries], titles.pop() or None
    for rows in range(1, len(labels) + 1):
        shared = figure.legend(
            list(entries.values()), labels, title=title, ncols=math.ceil(len(labels) / rows), frameon=False,
            loc="outside lower center", fontsize="small", columnspacing=1.2, handlelength=2.6, borderpad=0.1,
        )  # fmt: skip
        size = np.divide(shared.get_window_extent().size, figure.dpi)
        if size[0] < 0.97 * width or rows == len(labels):
            break
        shared.remove()
    _make_legible(shared)
    figure.set_size_inches(width, height + size[1])


def name_rows(ax: "Axes", names: Sequence[str]) -> None:
    """Labels for rows at 0, 1, … from the top. Long ones get wider before they get taller."""
    longest = max(map(len, names))
    width = min(
        max(36, longest // 2 + 12), 66, int(7 * sheets.inches_across(ax)) if sheets.in_print() else 66
    )
    size = "small" if len(names) < 9 and longest < 60 else "x-small"
    ax.set_yticks(range(len(names)), [literal(name, width, 2) for name in names], fontsize=size)
    ax.set_ylim(len(names) - 0.5, -0.5)


def space_numbers(ax: "Axes") -> None:
    """Keeps long numbers along the x axis from running into each other."""
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=5 if sheets.inches_across(ax) > 2.5 else 3)
        ax.ticklabel_format(axis="x", scilimits=(-3, 6))


def say(ax: "Axes", message: str) -> None:
    """Words in place of a picture."""
    ax.set_axis_off()
    write = getattr(ax, "text2D", ax.text)
    write(
        0.5,
        0.5,
        literal(message, min(44, int(12 * sheets.inches_across(ax))), 5),
        transform=ax.transAxes,
        ha="center",
        va="center",
        color=GREY,
    )


def headline(ax: "Axes", title: str, remarks: Sequence[str] = ()) -> None:
    """The title, with remarks in smaller type between it and the picture. In print they go in the caption."""
    if sheets.in_print():
        sheets.add_to_caption(ax, remarks)
        ax.set_title(literal(title, int(14 * sheets.inches_across(ax)), 2), pad=3)
        return
    narrow = min(1, sheets.inches_across(ax) / 5)
    small = literal(" ".join(remarks), int(56 * narrow), 5)
    ax.set_title(literal(title, int(50 * narrow), 2), pad=6 + 12 * len(small.splitlines()))
    if small:
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "center"}
        ax.annotate(small, (0.5, 1), (0, 4), va="bottom", fontsize="small", color=GREY, **place)


def choose_problems(
    columns: Mapping[str, np.ndarray], names: np.ndarray, problem: str | None
) -> dict[str, np.ndarray]:
    """The rows under each of `names`, or under those that `problem` means, with or without its options."""
    found = rows_by(names)
    if problem is None:
        return found
    if (exact := lookup(problem, found)) is not None:
        return {exact: found[exact]}
    family = lookup(problem, level_names(columns["problem"]))
    chosen = {name: rows for name, rows in found.items() if str(columns["problem"][rows[0]]) == family}
    if not chosen:
        raise UsageError(unknown("problem", problem, found))
    return chosen


def panels(
    problems: Mapping[str, np.ndarray],
    draw: Draw,
    ax: "Axes | None",
    *,
    is_3d: Callable[[np.ndarray], bool] = lambda rows: False,
    series: int | None = None,
) -> "Axes":
    """Draws one problem on `ax`, or each on a panel of a new figure. Returns the first axes.

    With `series`, the panels are small, and that many in a row belong together.
    """
    if not problems:
        raise UsageError("There are no runs to plot.")
    if ax is not None:
        if len(problems) > 1:
            raise UsageError(
                f"One ax holds one problem, and these runs solve {len(problems)}. "
                f"Choose one, as in problem={next(iter(problems))!r}, or give no ax."
            )
        draw(ax, *next(iter(problems.items())))
        return ax
    figure, across, down = sheets.grid(len(problems), series)
    shown = list(problems.items())[: across * down]
    for position, (name, rows) in enumerate(shown, 1):
        draw(figure.add_subplot(down, across, position, projection="3d" if is_3d(rows) else None), name, rows)
    if len(shown) < len(problems):
        figure.suptitle(f"The first {len(shown)} of {len(problems):,} {'panels' if series else 'problems'}")
    if sheets.in_print() or any(ax.name == "3d" for ax in figure.axes):
        share_legend(figure)
    return figure.axes[0]


def colour_groups(
    columns: Mapping[str, np.ndarray], factors: Sequence[str], by: str | None
) -> tuple[np.ndarray, list[str]]:
    """Each run's group, and a remark if configurations were too many to tell apart."""
    if by is not None:
        known = ["algorithm", *factors, "seed", *["revision"] * ("revision" in columns)]
        if by not in known or by not in columns:
            raise OptionError(unknown("column to group by", by, known))
        levels = level_names(columns[by])
        return levels if by == "algorithm" else np.array([f"{by}={v or 'none'}" for v in levels], object), []
    names = group_names(columns, factors)
    if len(set(names)) <= MOST_COLOURS or not factors:
        return names, []
    return level_names(columns["algorithm"]), ["Each algorithm's configurations are pooled."]
