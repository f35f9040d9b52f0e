"""`combine`: several results as one, on a common scale."""

import itertools
import json
import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from moojax.core.parts import with_defaults
from moojax.errors import OptionError, UsageError, warn
from moojax.results import scoring
from moojax.results.container import Results, load
from moojax.results.gathering.problems import Problems, free_name
from moojax.results.gathering.rescoring import indicator_names, references_of, scored, variants_of
from moojax.results.ragged import Ragged

Source = Results | str | os.PathLike[str]
_KEPT = ("indicators", "objectives", "all")


class _Cell(NamedTuple):
    """What the statistics take as one group on one problem."""

    problem: int
    algorithm: str
    levels: str


def combine(*results: Source | Sequence[Source], indicators: Sequence[str] | None = None) -> Results:
    """One `Results` from several, with every indicator taken again on a common scale.

    Runs on the same problem are measured against its true front if any of the results has it, and otherwise
    against the best front of them all. Runs with the same label and settings are pooled, and a run that is
    given twice counts once. See docs/guides/other-programs.md.

    Args:
        results: `Results`, or the paths of result files.
        indicators: The columns to compute. By default all that any of the results has.

    Returns:
        The runs in the order given.

    ```python
    both = combine(study, from_fronts("PlatEMO/Data"))
    ```
    """
    parts = _opened(results)
    listed = [name for part in parts for name in part.metadata["indicators"]]
    names = indicator_names(listed if indicators is None else indicators)
    own = _shared_own_indicators(parts, names)
    problems = Problems([part.metadata for part in parts], [variants_of(p.metadata, p._runs) for p in parts])
    stored = [references_of(part.metadata, part._references) for part in parts]
    references = [stored[home[0]][home[1]] if home else None for home in problems.true_fronts]

    configurations: dict[_Cell, dict[str, Any]] = {}
    tables = []
    for k, part in enumerate(parts):
        runs = _with_configurations(part, problems, k, configurations)
        same_scale = [
            problems.is_alone(place) or (then is not None and scoring.same_front(then, references[place]))
            for place, then in ((problems.places.get((k, v), 0), then) for v, then in enumerate(stored[k]))
        ]
        tables.append(_without_stale_scores(part, runs, np.array(same_scale), [*names, *own]))
    # A problem that only one of them has keeps its scale, and so the scores in its history.
    for (k, variant), place in problems.places.items():
        if problems.is_alone(place):
            references[place] = stored[k][variant]

    metadata = _described(parts, problems, list(configurations.values()), names, own)
    combined = scored(metadata, Ragged.concatenate(_distinct(tables)), references, names)
    runs = combined._runs if metadata["history_fronts"] else combined._runs.without("history_point")
    runs = runs.without("point") if metadata["keep"] == "indicators" else runs
    return Results(combined.metadata, _narrowed(runs, problems.described), combined._references)


def _narrowed(runs: Ragged, problems: Sequence[scoring.Described]) -> Ragged:
    """Without the padding for problems that `select` left no runs of."""
    if (points := runs.child("point")) is None:
        return runs
    named = {"f": "objective_names", "x": "variable_names"}
    widths = {column: max(len(problem[names]) for problem in problems) for column, names in named.items()}
    cut = {column: points[column][:, :width] for column, width in widths.items() if column in points.columns}
    return runs.with_child(points.with_columns(cut))


def _opened(given: Iterable[Source | Sequence[Source]]) -> list[Results]:
    flat = [one for each in given for one in (each if isinstance(each, list | tuple) else [each])]
    parts = []
    for one in flat:
        if not isinstance(one, Results | str | os.PathLike):
            raise OptionError(
                f"combine takes Results or result files, not {type(one).__name__}. See from_fronts."
            )
        parts.append(one if isinstance(one, Results) else load(one))
    if not any(map(len, parts)):
        raise OptionError("There are no runs to combine.")
    return [part for part in parts if len(part)]


def _shared_own_indicators(parts: Sequence[Results], names: Sequence[str]) -> dict[str, str | None]:
    """A user's function is not stored, so its column can only be kept, and only if all runs have it."""
    each = [part.metadata.get("own_indicators", {}) for part in parts]
    shared = {
        name: way for name, way in each[0].items() if all(name in own for own in each) and name not in names
    }
    if lost := sorted({name for own in each for name in own} - shared.keys()):
        warn(f"Only some runs have your own {', '.join(lost)}, which is left out. Add it again with score().")
    return shared


def _with_configurations(
    part: Results, problems: Problems, k: int, known: dict[_Cell, dict[str, Any]]
) -> Ragged:
    """The runs, pointing into `known`, which gains the configurations that it lacks."""

    def cell(entry: dict[str, Any]) -> _Cell:
        return _Cell(entry["problem"], entry["algorithm"], json.dumps(entry["factors"], sort_keys=True))

    def computed(entry: dict[str, Any]) -> list[object]:
        return [with_defaults(entry["settings"]), entry["limits"], entry.get("code")]

    entries = {}
    for index in np.unique(part._runs["configuration"]).tolist():
        entry = part.metadata["configurations"][index]
        place = problems.places[k, entry["problem"]]
        entries[index] = entry | {"problem": place, "factors": entry["factors"] | problems.levels[place]}
    clashes = (e for e in entries.values() if computed(known.get(cell(e), e)) != computed(e))
    for label in dict.fromkeys(entry["algorithm"] for entry in clashes):
        new = free_name(label, {entry["algorithm"] for entry in (*known.values(), *entries.values())})
        warn(f"Two different algorithms or budgets are labelled {label!r}. The later one becomes {new!r}.")
        entries |= {
            n: entry | {"algorithm": new} for n, entry in entries.items() if entry["algorithm"] == label
        }
    for entry in entries.values():
        known.setdefault(cell(entry), entry)
    position = {name: n for n, name in enumerate(known)}
    numbers = np.zeros(max(entries) + 1, np.int32)
    numbers[list(entries)] = [position[cell(entry)] for entry in entries.values()]
    return part._runs.with_columns({"configuration": numbers[part._runs["configuration"]]})


def _without_stale_scores(
    part: Results, runs: Ragged, same_scale: np.ndarray, names: Sequence[str]
) -> Ragged:
    """The runs with exactly these columns, which are NaN where they were taken on another scale."""
    valid = same_scale[variants_of(part.metadata, part._runs)]
    own = part.metadata.get("own_indicators", {})

    def cleared(table: Ragged, prefix: str, valid: np.ndarray) -> Ragged:
        old = {prefix + name for name in part.indicators}
        columns = {name: column for name, column in table.columns.items() if name not in old}
        for name in names:
            values = table.columns.get(prefix + name, np.nan)
            columns[prefix + name] = np.where(valid | (name in own), values, np.nan)
        return Ragged(table.dim, columns, table.children)

    if runs.child("point") is None and (not valid.all() or set(names) - set(part.indicators)):
        raise UsageError(
            f"The runs of {part._labels['algorithm'][0]} kept no fronts, so they cannot be scored again. "
            "That takes keep='all' or 'objectives', or a true front and only the indicators that they have."
        )
    if (records := runs.child("record")) is not None:
        if records.child("history_point") is None and not valid.all():
            algorithms, problems = (
                ", ".join(dict.fromkeys(part._labels[key][~valid])) for key in ("algorithm", "problem")
            )
            warn(
                f"The history of {algorithms} was scored on another scale for {problems}, and is now NaN. "
                "Plot it from the results before combining, or run with history_fronts=True."
            )
        runs = runs.with_child(cleared(records, "history_", np.repeat(valid, runs["record_count"])))
    return cleared(runs, "", valid)


def _distinct(tables: Sequence[Ragged]) -> list[Ragged]:
    """Without the runs that an earlier table has, which would count as independent evidence."""

    def names(runs: Ragged) -> Iterable[tuple[object, ...]]:
        points, columns = (
            runs.child("point"),
            (runs[n].tolist() for n in ("configuration", "seed", "revision")),
        )
        for row, name in enumerate(zip(*columns, strict=True)):
            # Another program's runs are only numbered, so it takes their points to tell them apart.
            imported = points is not None and runs["stopped_by"][row] == "imported"
            f = points["f"][runs.span("point", row)] if points and imported else np.zeros(0)
            yield *name, f[~np.isnan(f)].tobytes()

    seen: set[tuple[object, ...]] = set()
    kept = []
    for runs in tables:
        own = list(names(runs))
        kept.append(runs.take([row for row, name in enumerate(own) if name not in seen]))
        seen.update(own)
    if repeated := sum(map(len, tables)) - sum(map(len, kept)):
        warn(f"{repeated:,} of the runs are given more than once, and count once.")
    return kept


def _described(
    parts: Sequence[Results],
    problems: Problems,
    configurations: list[dict[str, Any]],
    names: Sequence[str],
    own: dict[str, str | None],
) -> dict[str, Any]:
    studies = [part.metadata for part in parts]
    with_history = [study for study in studies if study["history"]]
    kept = [study["keep"] for study in studies]
    metadata = {
        "gathered": True,
        "dtype": max(study["dtype"] for study in studies),
        "keep": "indicators" if "indicators" in kept else max(kept, key=_KEPT.index),
        "indicators": list(names),
        "own_indicators": own,
        "history": with_history[0]["history"] if with_history else None,
        "history_fronts": bool(with_history) and all(study["history_fronts"] for study in with_history),
        "factors": list(dict.fromkeys(itertools.chain(*(study["factors"] for study in studies)))),
        "problems": problems.described,
        "configurations": configurations,
        "fingerprints": {},
        "default_algorithm": None,
        "versions": studies[0]["versions"],
        "platform": ", ".join(dict.fromkeys(filter(None, (study.get("platform") for study in studies)))),
    }
    if any("unfinished" in study for study in studies):
        counts = [
            part.metadata.get("unfinished", {"finished": len(part), "begun": 0, "planned": len(part)})
            for part in parts
        ]
        metadata["unfinished"] = {name: sum(each[name] for each in counts) for name in counts[0]}
    return metadata
