"""One HTML page that needs no other file, no network and no script."""

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from moojax.analysis.labels import counted, listed
from moojax.analysis.markup import Cells, cell_text, html_list, to_html
from moojax.analysis.observations import direction_of
from moojax.analysis.picking import pick
from moojax.analysis.table import Summary, Table
from moojax.indicators.columns import COLUMNS
from moojax.plot.report import figures
from moojax.plot.report.contents import (
    ALPHA,
    MOST_PROBLEMS,
    Statistics,
    by_problem,
    opening,
    overview,
    problems_of,
)
from moojax.results import Results
from moojax.results.gathering.problems import n_var

MOST_ROWS = 12
MOST_DESIGNS = 7
MOST_SETTINGS = 40
MOST_SUMMARY_ROWS = 100
_MOST_POOLED, _LONGEST_DESIGN = 30, 1000
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 76rem;
  margin: 2rem auto; padding: 0 1.2rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2.4rem; border-bottom: 2px solid #d5dbe3 }
h3, h4 { margin: 1.2rem 0 .3rem }
p, .findings { max-width: 58rem } .findings { margin-top: 0 } .findings li { margin: .35rem 0 }
.notes, .aside, figcaption { color: #505b69; font-size: .875rem } .aside { margin: .3rem 0 }
.scroll { overflow-x: auto } summary { cursor: pointer; font-size: 1.1rem; font-weight: 600; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .85rem; margin: .4rem 0; overflow-wrap: normal }
th, td { padding: .2rem .6rem; text-align: left; vertical-align: top; border-bottom: 1px solid #e3e7ec }
th, tfoot { background: #f1f4f8 } .best { font-weight: 700; background: #e6f0e6 }
.overview td { white-space: nowrap; font-variant-numeric: tabular-nums }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); gap: 1rem }
figure { margin: 0; break-inside: avoid } img { width: 100% } figcaption { text-align: center }
"""
_HEADERS = {
    "ci_low": "interval from", "ci_high": "to", "iqr": "IQR", "p_holm": "adjusted p", "a12": "A12",
    "sum_sq": "sum of squares", "partial_eta_sq": "partial η²", "omega_sq": "ω²", "mean_rank": "mean rank",
    "p_paired": "p, paired by seed",
}  # fmt: skip
_COMPARED = ["group", "runs", "failed", "median", "iqr", "ci_low", "ci_high", "p_holm", "a12", "verdict"]
_VARIANCE = ["term", "df", "sum_sq", "F", "p", "p_paired", "partial_eta_sq", "omega_sq"]


def _tag(name: str, text: str, kind: str = "") -> str:
    return f"<{name}{kind and f' class={kind}'}>{html.escape(text)}</{name}>"


def _left_out(count: int, noun: str, where: str = "Write every row with --tables FOLDER.") -> str:
    return _tag("p", f"Left out: {counted(count, noun)}. {where}", "aside") if count > 0 else ""


def page(results: Results, statistics: Statistics, title: str) -> str:
    parts = [_tag("h1", title), _tag("p", overview(results)), _tag("h2", "Findings")]
    for heading, sentences in opening(results, statistics).items():
        parts += [_tag("h3", heading), html_list(sentences, "findings")]
    for name in list(statistics.compared)[:1]:
        better = "Higher" if direction_of(name, results.metadata) else "Lower"
        share = " A share of the variance is ω²." * bool(statistics.variance)
        what = COLUMNS[name].meaning if name in results.metadata["indicators"] else "a function of your own"
        meaning = f"{name}: {what}. {better} is better."
        parts.append(_tag("p", f"{meaning} Significant means p < {ALPHA}.{share}", "aside"))
    first = list(problems_of(results).items())[: figures.MOST_PROBLEMS]
    if designs := "".join(_designs(results, name, rows) for name, rows in first):
        parts += [_tag("h2", "Designs"), designs]
    parts += [*_tables(statistics), *_figures(results, statistics), *_settings(results)]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"{_tag('title', title)}<style>{_STYLE}</style></head><body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _designs(results: Results, name: str, rows: np.ndarray) -> str:
    """On a problem of one's own, the designs are the answer. On a benchmark nobody reads them."""
    problem = results.metadata["problems"][results.variant(rows[0])]
    variables = problem["variable_names"]
    if "benchmark" in problem or results.metadata["keep"] != "all" or len(variables) > _LONGEST_DESIGN:
        return ""
    runs = [row for row in rows[:_MOST_POOLED] if results.variant(row) == results.variant(rows[0])]
    front = results.select(runs).pooled()
    if not (front.feasible and front.has_x and np.isfinite(front.f).all(1).any()):
        return ""
    table = pick(front, k=MOST_DESIGNS).table().drop(columns=variables[MOST_ROWS:])
    cells = [[cell_text(value, 6) for value in row] for row in table.itertuples(index=False)]
    chosen = f"{len(table)} of the {len(front):,} best designs of {counted(len(runs), 'run')}"
    return (
        _tag("h4", name)
        + to_html(Cells(list(table), cells, [dtype.kind in "iuf" for dtype in table.dtypes]))
        + _tag("p", f"{chosen}, from end to end of the front. To choose one, use moojax pick.", "aside")
        + _left_out(len(variables) - MOST_ROWS, "variable", "moojax pick shows them all.")
    )


def _tables(statistics: Statistics) -> Iterator[str]:
    for position, (name, compared) in enumerate(statistics.tested.items()):
        yield "" if position else _tag("h2", "Tables")
        summary = statistics.summaries.get(name)
        # Beside a summary of many problems, a table for each of them can wait to be opened.
        is_open = not position and compared["problem"].nunique() <= figures.MOST_PROBLEMS
        if summary is not None and summary.shape[1] > 1:
            yield from _summary(f"Summary of {name}", summary, not position, statistics.baseline)
        yield from _folded(f"Comparison by {name}", compared, _COMPARED, is_open)
        if name in statistics.variance:
            yield from _folded(
                f"Analysis of variance of {name}", statistics.variance[name], _VARIANCE, is_open
            )
            title = f"Analysis of variance of the ranks of {name}"
            yield from _folded(title, statistics.variance_of_ranks[name], _VARIANCE, False)


def _summary(title: str, table: Summary, is_open: bool, baseline: str | None) -> Iterator[str]:
    end = len(table) - len(table.attrs["footer"])
    rows = [*range(min(end, MOST_SUMMARY_ROWS)), *range(end, len(table))]
    shown = {*sorted(table.columns, key=lambda name: name != baseline)[:MOST_ROWS]}
    cells = table.iloc[rows, [k for k, name in enumerate(table.columns) if name in shown]].cells()
    yield f"<details class=overview{' open' * is_open}>{_tag('summary', title)}{to_html(cells)}"
    yield _left_out(end - MOST_SUMMARY_ROWS, "problem") + _left_out(table.shape[1] - MOST_ROWS, "column")
    yield "</details>"


def _folded(title: str, table: Table, columns: list[str], is_open: bool) -> Iterator[str]:
    yield f"<details{' open' * is_open}>{_tag('summary', title)}"
    problems = by_problem(table)
    for problem, rows in list(problems.items())[:MOST_PROBLEMS]:
        checks, noun = "", "lower-ranked row"
        if "term" in columns:
            # The residual has no effect size, and stays as the last row.
            kept = rows["omega_sq"].iloc[:-1].fillna(0).nlargest(MOST_ROWS).index.union(rows.index[-1:])
            shown, checks, noun = rows.loc[kept, columns], _checks(rows.iloc[0]), "weaker term"
        else:
            shown = rows[columns].head(MOST_ROWS)
        yield _tag("h4", problem) + _html(shown)
        yield checks + _left_out(len(rows) - len(shown), noun)
    yield _left_out(len(problems) - MOST_PROBLEMS, "problem")
    yield from _mean_ranks(table) if "mean_rank" in table else ()
    yield html_list(table.notes[:MOST_SETTINGS], "notes") + "</details>"


def _html(table: Table) -> str:
    cells = table.dropna(axis="columns", how="all").cells()
    return to_html(cells._replace(header=[_HEADERS.get(name, name) for name in cells.header], notes=()))


def _mean_ranks(compared: Table) -> Iterator[str]:
    ranked = compared.dropna(subset="mean_rank").drop_duplicates("group")
    if len(ranked):
        shown = ranked.nsmallest(MOST_ROWS, "mean_rank")[["group", "mean_rank"]]
        yield _tag("h4", "All problems") + _html(shown)
        yield _left_out(len(ranked) - len(shown), "lower-ranked row")


def _checks(row: pd.Series) -> str:
    names = {"normality_p": "normal residuals", "equal_variance_p": "equal variances"}
    found = [
        f"p = {row[column]:.2g} for {name}" for column, name in names.items() if row[column] == row[column]
    ]
    checks = f" Checks: {listed(found)}." if found else ""
    return _tag("p", f"{counted(row['runs'], 'run')}, {row['failed']:,} failed.{checks}", "aside")


def _figures(results: Results, statistics: Statistics) -> Iterator[str]:
    yield _tag("h2", "Figures")
    overall = ("All problems", list(figures.overall_figures(results, statistics)))
    for heading, planned in [overall, *figures.problem_figures(results, statistics, figures.MOST_PROBLEMS)]:
        if drawn := "".join(map(figures.as_html, planned)):
            yield f'{_tag("h3", heading)}<div class="figures">{drawn}</div>'
    yield _left_out(
        len(problems_of(results)) - figures.MOST_PROBLEMS, "problem", "Write them with --figures FOLDER."
    )
    if results.metadata["keep"] == "indicators":
        yield _tag("p", "No fronts are drawn, since the runs kept only their indicators.", "aside")
    if not results.metadata["history"]:
        yield _tag("p", "Convergence is not drawn, since the runs recorded no history.", "aside")


def _values(settings: Sequence[Mapping[str, object]]) -> str:
    """Each setting with the values that it takes, leaving out those never set."""
    taken: dict[str, dict[str, None]] = {}
    for setting in settings:
        for name, value in setting.items():
            if value is not None:
                taken.setdefault(name, {})[_text(value)] = None
    return "; ".join(f"{name} = {listed(list(values), 6)}" for name, values in taken.items())


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        inner = ", ".join(
            f"{name}={_text(v)}" for name, v in value.items() if name != "type" and v is not None
        )
        return f"{value.get('type', '')}({inner})"[:300]
    if isinstance(value, list):
        return f"({', '.join(map(_text, value[:8]))}{', …' * (len(value) > 8)})"
    return f"{value:.6g}" if isinstance(value, float) else str(value)[:300]


def _problem_row(name: str, problem: Mapping[str, Any]) -> tuple[str, str]:
    senses = zip(problem["objective_names"], problem["maximize"], strict=True)
    objectives = listed([f"{'maximise' if up else 'minimise'} {objective}" for objective, up in senses], 10)
    parts = [counted(size, "variable")] if (size := n_var(problem)) else []
    parts += [objectives, *["constrained"] * problem["constrained"]]
    if problem.get("scale_from"):
        corners = f"ideal {_text(problem['ideal'])} and nadir {_text(problem['nadir'])}"
        parts.append(f"{corners} from the {problem['scale_from']}")
    return name, "; ".join(parts)


def _settings(results: Results) -> Iterator[str]:
    metadata, algorithms = results.metadata, dict[str, list[Mapping[str, object]]]()
    for entry in metadata["configurations"]:
        algorithms.setdefault(entry["algorithm"], []).append(entry["settings"])
    seeds = sorted(set(results._columns["seed"].tolist()))
    whole = len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1
    solved = {
        name: metadata["problems"][results.variant(rows[0])] for name, rows in problems_of(results).items()
    }
    tables = {
        "problem": [_problem_row(name, problem) for name, problem in solved.items()],
        "algorithm": [(name, _values(settings)) for name, settings in algorithms.items()],
        "study": [
            ("limits", _values([entry["limits"] for entry in metadata["configurations"]])),
            ("seeds", f"{seeds[0]} to {seeds[-1]}" if whole else listed(seeds, 30)),
            *((name, _text(metadata[name] or "none")) for name in ("dtype", "keep", "history", "platform")),
            ("versions", ", ".join(f"{name} {version}" for name, version in metadata["versions"].items())),
        ],
    }
    yield _tag("h2", "Settings and versions")
    for kind, rows in tables.items():
        yield to_html(Cells([kind, "settings"], rows[:MOST_SETTINGS], [False, False]))
        yield _left_out(len(rows) - MOST_SETTINGS, kind, "The result file records them all.")
