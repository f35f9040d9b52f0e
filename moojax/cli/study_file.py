"""A study described in TOML. See docs/guides/studies.md."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import moojax as mj
from moojax.benchmarks.registry import is_suite
from moojax.cli.files.python_files import PythonFiles, split_reference
from moojax.cli.files.toml_files import check_keys, check_path, naming, read_toml
from moojax.cli.problem_files import find_problem
from moojax.engine.study.choices import label_algorithms, label_problems
from moojax.errors import OptionError, UsageError, unknown
from moojax.options import DECLARED

_STUDY_KEYS = {
    **dict.fromkeys(["problems", "algorithms", "configurations"], list[str]),
    **dict.fromkeys(["grid", "sample"], dict),
    **{name: option.written for name, option in DECLARED.items() if option.written},
}
_NO_FACTORS = {
    "seeds",
    "keep",
    "indicators",
    "problems",
    "algorithms",
    "out",
    "history",
    "history_fronts",
    "dtype",
}
_SAMPLE_KEYS = {"method": str, "n": int, "seed": int, "factors": dict}
_RANGE_KEYS = {"low": float, "high": float, "log": bool}


def read_study(path: Path) -> dict[str, Any]:
    """The keywords for `sweep`. Files that it names are relative to its own folder."""
    study, files = read_toml(path), PythonFiles(path.parent)
    with naming(str(path)):
        if "pop_size" in study:
            raise OptionError(
                'pop_size belongs to an algorithm. Write { name = "nsga2", pop_size = 50 } among the '
                "algorithms, or pop_size = [50] under [grid] for all of them."
            )
        check_keys(study, _STUDY_KEYS, "", required=("problems",))
        with naming("problems"):
            study["problems"] = [member for entry in study["problems"] for member in _members(entry)]
        study["problems"] = _entries(
            "problems", study, label_problems, lambda name, **k: find_problem(name, files, **k)
        )
        if "algorithms" in study:
            study["algorithms"] = _entries("algorithms", study, label_algorithms, files.algorithm)
        if "grid" in study:
            study["grid"] = _dotted(study["grid"])
            for name in study["grid"].keys() & _NO_FACTORS:
                raise OptionError(
                    f"{name!r} is under [grid], but is not a factor. Move it above the first table."
                )
        if "configurations" in study:
            if not all(isinstance(entry, dict) for entry in study["configurations"]):
                raise OptionError("'configurations' must be a list of tables: [[configurations]].")
            study["configurations"] = [_dotted(entry) for entry in study["configurations"]]
        if "sample" in study:
            sampled = _sample(study.pop("sample"))
            study["configurations"] = [a | b for a in study.get("configurations", [{}]) for b in sampled]
        for key in study.keys() & {"grid", "configurations"}:
            study[key] = files.with_parts(study[key])
        for key in study.keys() & {"initial", "out", "resume", "known"}:
            check_path(key, study[key])
            study[key] = path.parent / Path(study[key]).expanduser()
    return study


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `mutation.eta = …` as nested tables. A table with a `type` or bounds is a value, though."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and value and not value.keys() & {"type", "low", "high"}
        flat |= _dotted(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def _members(entry: object) -> list[object]:
    """An entry for each problem of a suite. Any other entry stands for itself."""
    options = dict(entry) if isinstance(entry, dict) else {"name": entry}
    name, label = options.pop("name", None), options.pop("label", None)
    if not is_suite(name):
        return [entry]
    return [
        {"name": p.name, "label": label and f"{label} {p.name}", **dict(p.options)}
        for p in mj.get_suite(str(name), **options)
    ]


def _entries(
    key: str, study: Mapping[str, Any], label: Callable[..., Any], make: Callable[..., Any]
) -> dict[str, Any]:
    """Problems or algorithms by label, from names or from tables with a `name`, a `label` and settings."""
    if not study[key]:
        raise UsageError(f"'{key}' is an empty list.")
    made, labels = [], []
    for entry in study[key]:
        options = _dotted(entry) if isinstance(entry, dict) else {"name": entry}
        name, given = options.pop("name", None), options.pop("label", None)
        if not isinstance(name, str):
            raise OptionError(
                f"Each of '{key}' must be a name in quotes or a table with a name, not {entry!r}."
            )
        check_path(key, name)
        with naming(key):
            made.append(make(name, **options))
        file, inner = split_reference(name)
        short = (
            None if options else inner or Path(file).stem if file.endswith((".py", ".toml")) else name.lower()
        )
        labels.append(str(given) if given is not None else short)
    final = [own or automatic for own, automatic in zip(labels, label(made), strict=True)]
    for repeated in {text for text in final if final.count(text) > 1}:
        raise UsageError(f"'{key}' has {repeated!r} twice. Give one of them a label.")
    return dict(zip(final, made, strict=True))


def _sample(table: dict[str, Any]) -> list[dict[str, Any]]:
    check_keys(table, _SAMPLE_KEYS, "sample.", required=("n", "factors"))
    methods = {"latin_hypercube": mj.latin_hypercube, "sobol": mj.sobol}
    if (method := table.get("method", "latin_hypercube")) not in methods:
        raise OptionError(unknown("sample.method", method, methods))
    ranges = _dotted(table["factors"])
    for name, spec in ranges.items():
        if isinstance(spec, dict):
            check_keys(spec, _RANGE_KEYS, f"sample.factors.{name}.", required=("low", "high"))
            ranges[name] = (spec["low"], spec["high"], *(["log"] if spec.get("log") else []))
    with naming("sample"):
        return methods[method](ranges, table["n"], seed=table.get("seed", 0))
