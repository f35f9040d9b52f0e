"""A study as far as it got. Nothing is locked or written, so the study may go on meanwhile."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from moojax.benchmarks.registry import get_problem
from moojax.core.parts import with_defaults
from moojax.errors import DamagedFileError, warn
from moojax.indicators.columns import ReferenceFront
from moojax.results import array_file, evaluations, netcdf, scoring
from moojax.results.container import Results
from moojax.results.gathering.rescoring import references_of, scored
from moojax.results.gathering.rows import front_table, run_row
from moojax.results.migrations import with_origins
from moojax.results.notes import UNFINISHED, unfinished_in_words
from moojax.results.ragged import Ragged
from moojax.results.scoring import Described
from moojax.results.unfinished.evaluation_log import EvaluationLog
from moojax.results.unfinished.folder import INDEXES, WORK, folder_of, named_run


def so_far(path: str | os.PathLike[str]) -> Results | None:
    """The runs in the file and beside it. None if the folder beside it adds nothing."""
    folder = folder_of(path)
    if (index := _index(folder)) is None:
        return None
    header, arrays = index
    study, number = header["study"], {key: k for k, key in enumerate(header["keys"])}
    # The file comes last: a study that ends meanwhile writes it before it empties the folder.
    parts = list(_finished(folder, study, number))
    logs = {
        (number[run[0]], run[1]): log
        for log in folder.glob(WORK[2])
        if (run := named_run(log)) and run[0] in number
    }
    if not parts and not logs:
        return None
    if os.path.isfile(path) and os.path.getsize(path):
        parts.append(_in_file(path, study))
    stored = {name for runs in parts for name in _names(runs)}
    # The log of a resumed run lacks the calls that it went on from.
    if "resumed_from" in study and logs:
        warn(f"{path}: a resumed run is not finished, and its new calls are left out.")
    for name in () if "resumed_from" in study else sorted(logs.keys() - stored):
        with contextlib.suppress(FileNotFoundError):
            parts += _from_log(logs[name], study, *name)
    if not sum(map(len, parts)):
        return None
    runs = _latest(Ragged.concatenate(parts))
    begun, planned = int(np.isin(runs["stopped_by"], UNFINISHED).sum()), len(number) * len(arrays["seeds"])
    metadata = {"platform": str(runs["platform"][0]), **study}
    if len(runs) - begun < planned:
        metadata["unfinished"] = {"finished": len(runs) - begun, "begun": begun, "planned": planned}
        warn(f"{path}: {unfinished_in_words(metadata)[0]}")
    if "references" in header:
        references = references_of(study, Ragged.assemble(header["references"], arrays))
    else:
        references = [_benchmark_reference(problem) for problem in study["problems"]]
        metadata["problems"] = [problem | {"scale_from": "true front"} for problem in study["problems"]]
    return _on_one_scale(metadata, runs, references)


def _index(folder: Path) -> tuple[Described, dict[str, np.ndarray]] | None:
    for name in INDEXES:
        with contextlib.suppress(DamagedFileError, FileNotFoundError):
            header, arrays = array_file.read(folder / name, "study")
            # Format version 1 has no keys, and only running its study again can tell whose the work is.
            return (header, arrays) if "keys" in header else None
    return None


def _benchmark_reference(problem: Described) -> ReferenceFront | None:
    """For an index from before it held the reference fronts."""
    known = "benchmark" in problem
    return scoring.true_reference(get_problem(problem["benchmark"], **problem["options"])) if known else None


def _names(runs: Ragged) -> list[tuple[int, int]]:
    return list(zip(runs["configuration"].tolist(), runs["seed"].tolist(), strict=True))


def _renumbered(runs: Ragged, numbers: list[int]) -> Ragged:
    """The runs with new indices of their configurations, and without those whose index is -1."""
    configurations = np.array(numbers, np.int32)[runs["configuration"]]
    return runs.with_columns({"configuration": configurations}).take(np.flatnonzero(configurations >= 0))


def _finished(folder: Path, study: Described, number: dict[str, int]) -> Iterator[Ragged]:
    for file in sorted(folder.glob(WORK[0])):
        try:
            header, arrays = array_file.read(file, "runs")
        except FileNotFoundError:
            continue
        except DamagedFileError:
            warn(f"{file} is damaged. Its runs are left out.")
            continue
        runs = with_origins(Ragged.assemble(header["layout"], arrays), study)
        yield _renumbered(runs, [number.get(key, -1) for key in header["keys"]])


def _in_file(path: str | os.PathLike[str], study: Described) -> Ragged:
    """The runs of the smaller study that this one extends."""

    def identities(described: Described) -> Iterator[tuple[str, str]]:
        for entry in described["configurations"]:
            problem = described["problems"][entry["problem"]]
            sizes = [
                problem.get(part) for part in ("benchmark", "options", "function", "params", "lower", "upper")
            ]
            computed = [sizes, with_defaults(entry["settings"]), entry["limits"]]
            yield json.dumps(computed, sort_keys=True), f"{problem['name']} {entry['algorithm']}"

    stored, runs, _ = netcdf.read(path)
    labelled = {identity: k for k, identity in enumerate(identities(study))}
    unlabelled = {computed: k for (computed, _), k in labelled.items()}
    return _renumbered(runs, [labelled.get(each, unlabelled.get(each[0], -1)) for each in identities(stored)])


def _from_log(log: Path, study: Described, configuration: int, seed: int) -> list[Ragged]:
    """A black box's run that is under way, with the best of its calls as its front."""
    if not (calls := EvaluationLog(log).read()):
        return []
    entry = study["configurations"][configuration]
    problem = study["problems"][entry["problem"]]
    record = evaluations.record_of_calls(
        [evaluations.Entry(np.array([call.row]), call.x, call.generation, call.outcomes) for call in calls]
    )
    columns = {"f": record[evaluations.F], "violation": record[evaluations.VIOLATION]}
    columns |= {"x": record[evaluations.X]} if study["keep"] == "all" else {}
    columns |= {"standard_error": np.full_like(columns["f"], np.nan)} if problem.get("noisy") else {}
    front, failed = front_table("point", columns, scoring.signs_of(problem)), evaluations.failed(record)
    known: dict[str, int | str] = {
        "generations": int(record[evaluations.GENERATION].max()),
        "evaluations": len(record),
        "charged": len(record),
        "failed_evaluations": int(failed.sum()),
        "first_error": next(filter(None, evaluations.texts(record, evaluations.ERRORS)), ""),
        "stopped_by": "interrupted",
        "revision": entry["revision"],
        "platform": "cpu",
        "jax_version": study["versions"]["jax"],
        "moojax_version": study["versions"]["moojax"],
    }
    if failed.any() and not front["violation"].any():
        known["status"] = "failed" if failed.all() else "some_failed"
    known |= {"not_reevaluated": 1} if problem.get("noisy") else {}
    return [scoring.score(run_row(configuration, seed, front, [record], **known), {}, study["indicators"])]


def _latest(runs: Ragged) -> Ragged:
    """In the study's order, and of two states of one run the one that got further."""
    order = np.lexsort((runs["evaluations"], runs["seed"], runs["configuration"])).tolist()
    names = _names(runs)
    return runs.take(list({names[row]: row for row in order}.values()))


def _on_one_scale(metadata: Described, runs: Ragged, references: list[ReferenceFront | None]) -> Results:
    """Runs that wait for a reference still hold the fronts that the study drops at its end."""
    results = scored(metadata, runs, references, metadata["indicators"])
    runs = results._runs if metadata["history_fronts"] else results._runs.without("history_point")
    runs = runs.without("point") if metadata["keep"] == "indicators" else runs
    return Results(results.metadata, runs, results._references)
