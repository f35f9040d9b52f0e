"""An indicator's spread over seeds: at the end as boxes, and along the way as bands."""

from collections.abc import Container
from typing import TYPE_CHECKING

import numpy as np

from moojax.analysis.comparison import best_first
from moojax.analysis.labels import counted, listed, rows_by
from moojax.analysis.observations import Observations, Runs, check_share, observe
from moojax.errors import UsageError
from moojax.plot import canvas, sheets
from moojax.plot.fronts import thinned
from moojax.results.container import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BOXES = 12
MOST_DOTS = 60
MOST_STEPS = 300
MOST_CURVES = 1000
# A run's evaluations and scores at each record.
History = tuple[np.ndarray, np.ndarray]


def indicator_label(seen: Observations) -> str:
    """A caption says which way is better."""
    if seen.direction is None or sheets.in_print():
        return canvas.literal(seen.name, 45)
    return canvas.literal(f"{seen.name} ({'higher' if seen.direction else 'lower'} is better)", 45)


def box(
    results: Runs,
    indicator: str = "hv",
    ax: "Axes | None" = None,
    *,
    problem: str | None = None,
    by: str | None = None,
) -> "Axes":
    """A box for each configuration, best on top, with its runs as dots and its failures in the label.

    Args:
        results: `Results`, or a DataFrame shaped like `Results.table()`.
        indicator: The column to draw.
        ax, problem, by: As for `front`.

    Returns:
        The axes, or the first panel.
    """
    seen = observe(results, indicator, by=by)
    indicator = seen.name
    names = seen.groups() if by is None else canvas.colour_groups(seen.columns, seen.factors, by)[0]
    colours = {name: f"C{k % 10}" for k, name in enumerate(rows_by(names))}
    sign = -1 if seen.direction is False else 1

    def draw(ax: "Axes", title: str, rows: np.ndarray) -> None:
        groups = {name: seen.values[rows[inner]] for name, inner in rows_by(names[rows]).items()}
        order = best_first({name: np.nan_to_num(sign * v, nan=-np.inf) for name, v in groups.items()})
        end = "highest" if seen.direction is None else "best"
        canvas.headline(ax, title, [f"The {MOST_BOXES} {end} of {len(order):,}."] * (len(order) > MOST_BOXES))
        if np.isnan(seen.values[rows]).all():
            canvas.say(ax, f"No run has a value of {indicator}.")
            return
        labels, rng, thickness = [], np.random.default_rng(0), min(0.6, 0.2 * len(order))
        for position, name in enumerate(order[:MOST_BOXES]):
            values = groups[name][~np.isnan(groups[name])]
            failed = len(groups[name]) - len(values)
            labels.append(f"[{failed} of {len(groups[name])} failed] " * bool(failed) + name)
            colour = colours[name] if len(colours) <= canvas.MOST_COLOURS else "C0"
            ax.boxplot(
                values, positions=[position], widths=thickness, orientation="horizontal", patch_artist=True,
                showfliers=len(values) > MOST_DOTS, flierprops={"markersize": 2},
                boxprops={"facecolor": (colour, 0.25), "edgecolor": colour}, medianprops={"color": "black"},
            )  # fmt: skip
            if len(values) <= MOST_DOTS:
                heights = position + thickness * rng.uniform(-0.3, 0.3, len(values))
                ax.plot(
                    values,
                    heights,
                    ".",
                    color=colour,
                    markersize=4 if sheets.in_print() else 6,
                    alpha=0.7,
                    mew=0,
                    zorder=3,
                )
        canvas.name_rows(ax, labels)
        ax.set_xlabel(indicator_label(seen))
        canvas.space_numbers(ax)

    return canvas.panels(canvas.choose_problems(seen.columns, seen.problems(), problem), draw, ax)


def convergence(
    results: Results,
    indicator: str = "hv",
    ax: "Axes | None" = None,
    *,
    problem: str | None = None,
    by: str | None = None,
    band: float = 0.5,
) -> "Axes":
    """The median of an indicator against evaluations, in a band that holds the middle runs.

    A run that has stopped keeps its last value. One with nothing feasible yet counts as the worst, so a line
    starts when more than half of its runs have a value. Distances that fall more than twentyfold get a
    logarithmic axis.

    Args:
        results: `Results` of runs made with `history=k`.
        indicator: The column to draw.
        ax, problem, by: As for `front`.
        band: The share of the runs inside the band. The default gives the quartiles.

    Returns:
        The axes, or the first panel.
    """
    canvas.require_results("convergence", results)
    band, seen = check_share("band", band), observe(results, indicator, by=by)
    indicator, sign = seen.name, -1 if seen.direction is False else 1
    histories = scores_over_time(results, seen, sign)
    names, remarks = canvas.colour_groups(seen.columns, seen.factors, by)
    styles = canvas.positions(names)

    def draw(ax: "Axes", title: str, rows: np.ndarray) -> None:
        unrecorded = without_history(names, rows, histories)
        rows = np.array([run for run in rows.tolist() if run in histories], int)
        entries, sampled = {}, False
        for name, inner in rows_by(names[rows]).items():
            runs = [histories[run] for run in thinned(rows[inner], MOST_CURVES)]
            sampled |= len(runs) < len(inner)
            steps, curves = _on_common_steps(runs)
            low, middle, high = sign * _quantiles(curves, [0.5 - band / 2, 0.5, 0.5 + band / 2])
            entries[name] = canvas.curve(ax, steps, middle, styles[name])
            ax.fill_between(steps, low, high, color=entries[name].get_color(), alpha=0.18, linewidth=0)
        said = [f"Median and middle {100 * band:g}% of the runs."] * (len(rows) > len(entries)) + remarks
        said += [f"At most {MOST_CURVES:,} runs of each are used."] * sampled + unrecorded
        if failed := int(np.isnan(seen.values[rows]).sum()):
            said.append(f"{counted(failed, 'run')} without a value at the end.")
        if all(np.isnan(line.get_ydata()).all() for line in entries.values()):
            canvas.headline(ax, title)
            canvas.say(ax, f"Too few runs have {indicator} in their history to give a median.")
            return
        canvas.headline(ax, title, said)
        medians = np.concatenate([line.get_ydata() for line in entries.values()])
        if sign < 0 and 0 < 20 * np.nanmin(medians) < np.nanmax(medians):
            ax.set_yscale("log")
        ax.set(xlabel="evaluations", ylabel=indicator_label(seen))
        canvas.space_numbers(ax)
        canvas.legend(ax, entries)

    return canvas.panels(canvas.choose_problems(seen.columns, seen.problems(), problem), draw, ax)


def scores_over_time(results: Results, seen: Observations, sign: int) -> dict[int, History]:
    """For each run that recorded the indicator, its values times `sign`, with -inf where it had none."""
    if (records := results._runs.child("record")) is None or not len(records):
        raise UsageError("These results hold no history. Run with history=k to record every k generations.")
    if seen.name not in results.indicators:
        raise UsageError(
            f"The history records only {', '.join(results.indicators) or 'counters'}, not {seen.name!r}."
        )
    scores = np.where(np.isnan(values := records[f"history_{seen.name}"]), -np.inf, sign * values)
    spans = {run: results._runs.span("record", run) for run in range(len(results))}
    found = {
        run: (records["history_evaluations"][span], scores[span])
        for run, span in spans.items()
        if span.stop > span.start and (np.isnan(seen.values[run]) or np.isfinite(scores[span]).any())
    }
    if not np.isfinite(scores).any() and not np.isnan(seen.values).all():
        raise UsageError(
            f"The history has no {seen.name}. Scoring it after the runs takes history_fronts=True."
        )
    return found


def without_history(names: np.ndarray, rows: np.ndarray, histories: Container[int]) -> list[str]:
    lacking = list(dict.fromkeys(names[run] for run in rows.tolist() if run not in histories))
    return [f"Runs of {listed(lacking, 3)} have no history, and are left out."] if lacking else []


def _on_common_steps(runs: list[History]) -> tuple[np.ndarray, np.ndarray]:
    """Each run's latest score at the same counts of evaluations."""
    steps = np.unique(np.concatenate([spent for spent, _ in runs]))
    steps = steps[np.linspace(0, len(steps) - 1, min(len(steps), MOST_STEPS)).astype(int)]
    latest = [np.append(-np.inf, scores)[np.searchsorted(spent, steps, "right")] for spent, scores in runs]
    return steps, np.array(latest)


def _quantiles(curves: np.ndarray, shares: list[float]) -> np.ndarray:
    """Quantiles over runs, NaN where they reach a run without a value."""
    ordered, positions = np.sort(curves, axis=0), np.array(shares) * (len(curves) - 1)
    ordered[np.isinf(ordered)] = np.nan
    below, above = ordered[np.floor(positions).astype(int)], ordered[np.ceil(positions).astype(int)]
    return below + (above - below) * (positions % 1)[:, None]
