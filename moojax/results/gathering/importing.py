"""`from_fronts`: other programs' runs as `Results`."""

import collections
import contextlib
import functools
import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moojax._version import __version__
from moojax.benchmarks.registry import Benchmark, get_problem, option_names, problem_name
from moojax.core import Problem, from_pymoo
from moojax.core.declare import flags
from moojax.core.parts import check_count
from moojax.errors import OptionError, UsageError, lookup, unknown, warn
from moojax.indicators.columns import ReferenceFront, default_indicators
from moojax.results import scoring
from moojax.results.container import Results
from moojax.results.front import front_of_points
from moojax.results.gathering.problems import UNNAMED
from moojax.results.gathering.rescoring import indicator_names, scored
from moojax.results.gathering.rows import Snapshot, front_table, history_table, run_row
from moojax.results.gathering.sources import Reader, Run
from moojax.results.host_pareto import best_rows
from moojax.results.ragged import Ragged
from moojax.user_values import positions

FilePath = str | os.PathLike[str]
_READING = ("columns", "sets", "header", "sheet", "delimiter", "decimal", "encoding", "rows")
# A point this far beyond the ideal, as a share of the front's extent, is no rounding error.
_IMPOSSIBLE_GAIN = 0.05
_RUNS_CHECKED = 5


def from_fronts(
    fronts: Mapping[str, object] | FilePath,
    problem: Problem | str | None = None,
    *,
    reference: ArrayLike | FilePath | None = None,
    maximize: bool | Sequence[bool] | None = None,
    indicators: Sequence[str] | None = None,
    evaluations: int | None = None,
    **reading: object,
) -> Results:
    """`Results` from the fronts that other programs found. See docs/guides/other-programs.md.

    Args:
        fronts: A folder as PlatEMO, jMetal or a user of pymoo keeps it, or a dict from each algorithm's label
            to its runs. A run is an array `(points, objectives)`, a DataFrame, a pymoo result or a file.
            A folder, a pattern such as `"runs/*.csv"` or a file of several sets stands for several runs,
            and a dict from problems' names to runs for several problems.
        problem: What the runs solved: a `Problem` or a name. Where the files name their problems, it selects
            one. Its true front, if known, sets the scale; otherwise the best front of all the runs does.
        reference: Points of the true front, or a file of them, in place of the problem's own.
        maximize: Which objectives are maximised, if there is no `Problem` to say so.
        indicators: The columns to compute. The default is that of `run`.
        evaluations: What each run spent, if its file does not say. Otherwise that column is 0.
        reading: Options of `read_points`, such as `columns`.

    Returns:
        Each run's non-dominated points and indicators. Its `seed` is the number in its file's name, if a
        folder was given, and otherwise its position.

    ```python
    theirs = from_fronts({"pymoo": [result.F for result in results]}, problem="zdt1")
    ```
    """
    for name in reading.keys() - _READING:
        raise OptionError(unknown("option", name, [*_READING, "reference", "maximize", "indicators"]))
    spent = 0 if evaluations is None else check_count("evaluations", evaluations)
    problem = from_pymoo(problem) if hasattr(problem, "n_ieq_constr") else problem
    if not isinstance(problem, Problem | str | None):
        raise OptionError(f"problem must be a Problem or a name, not {problem!r:.60}.")
    wanted = problem.name if isinstance(problem, Problem) else problem
    reader = Reader(lambda name: bool(_benchmark_name(name) or (wanted and lookup(name, [wanted]))), reading)
    groups = _by_problem(_read(fronts, reader), wanted, problem if isinstance(problem, Problem) else None)
    if reference is not None and len(groups) > 1:
        raise UsageError(f"reference is for one problem, and there are {len(groups)}. Choose with problem=.")

    problems: list[dict[str, Any]] = []
    references, configurations, rows = [], list[dict[str, object]](), []
    for (name, n_obj, n_var), runs in groups.items():
        known = problem if isinstance(problem, Problem) else _benchmark(name, n_obj, n_var)
        described = _describe(known, name, runs, maximize, isinstance(problem, Problem))
        if sum(key[0] == name for key in groups) > 1 and known is None:
            described["name"] += f"(n_obj={n_obj}" + f", n_var={n_var}" * bool(n_var) + ")"
        true_front = scoring.true_reference(known) if known else None
        references.append(true_front if reference is None else _given_reference(reference, described))
        problems.append(described | {"scale_from": "true front"})
        for label in dict.fromkeys(run.algorithm for run in runs):
            own = [run for run in runs if run.algorithm == label]
            seeds = [run.seed for run in own]
            numbered = None not in seeds and len(set(seeds)) == len(seeds)
            for k, run in enumerate(own):
                rows.append(
                    _row(len(configurations), (run.seed or 0) if numbered else k, run, described, spent)
                )
            _check_signs(own, label, described)
            if true_front and reference is None:
                _check_possible(Ragged.concatenate(rows[-len(own) :]), label, described, true_front)
            entry = {"problem": len(problems) - 1, "algorithm": label, "settings": {"type": "imported"}}
            configurations.append(entry | {"code": None, "revision": 1, "limits": {}, "factors": {}})
    _warn_of_scales(problems, references, isinstance(problem, Problem))

    most = max(len(each["maximize"]) for each in problems)
    names = indicator_names(default_indicators(most) if indicators is None else indicators)
    table = Ragged.concatenate(rows)
    has_history = table.child("record") is not None
    metadata = {
        "gathered": True, "dtype": "float64", "keep": "objectives", "indicators": names,
        "history": 1 if has_history else None, "history_fronts": has_history, "factors": [],
        "problems": problems, "configurations": configurations, "fingerprints": {},
        "default_algorithm": None, "versions": {"moojax": __version__, "jax": "none"}, "platform": "",
    }  # fmt: skip
    return scored(metadata, table, references, names)


@functools.lru_cache(maxsize=4096)
def _benchmark_name(name: str) -> str | None:
    with contextlib.suppress(UsageError):
        return problem_name(name)
    return None


def _read(fronts: object, reader: Reader) -> list[Run]:
    if isinstance(fronts, str | os.PathLike):
        runs = list(reader.runs(fronts, str(fronts)))
        return [run._replace(algorithm=run.algorithm or os.path.basename(fronts)) for run in runs]
    if not isinstance(fronts, Mapping) or not fronts:
        raise OptionError("Give a folder, or each algorithm's runs under its label: {'nsga2': [f1, f2]}.")
    runs = []
    for label, source in fronts.items():
        if not isinstance(label, str) or not label.strip():
            raise OptionError(f"An algorithm's label must be text, not {label!r}.")
        found = [] if isinstance(source, list | tuple) and not source else list(reader.runs(source, label))
        if not found:
            raise UsageError(f"{label} has no runs.")
        if len(inside := sorted({run.algorithm for run in found} - {""})) > 1:
            raise UsageError(
                f"The folder of {label} seems to hold runs of {inside[0]} and of {inside[1]}. Give the "
                "folder without a label, or a pattern for one algorithm's files."
            )
        runs += [run._replace(algorithm=label) for run in found]
    return runs


def _by_problem(
    runs: Sequence[Run], wanted: str | None, exact: Problem | None
) -> dict[tuple[str, int, int | None], list[Run]]:
    """The runs under their problem's name, and its numbers of objectives and variables."""
    named: dict[str, list[Run]] = collections.defaultdict(list)
    for run in runs:
        name = run.problem or wanted or UNNAMED
        named[_benchmark_name(name) or lookup(name, [wanted or ""]) or name].append(run)
    if wanted is not None:
        chosen = _benchmark_name(wanted) or wanted
        if chosen not in named and (len(named) > 1 or _benchmark_name(next(iter(named)))):
            raise UsageError(f"No run is on {wanted}. There are runs on {', '.join(list(named)[:20])}.")
        named = {chosen: named.get(chosen) or list(runs)}
    groups: dict[tuple[str, int, int | None], list[Run]] = collections.defaultdict(list)
    for name, own in named.items():
        # Only files that state their sizes, as PlatEMO's do, may differ in them.
        stated = {(run.n_obj, run.n_var) for run in own if run.n_obj and run.n_var}
        if (first := next((run for run in own if run.n_obj), None)) is None:
            raise UsageError(f"No run on {name} has any point.")
        for run in own:
            if not (run.n_obj and run.n_var) and run.n_obj not in (0, first.n_obj):
                raise UsageError(
                    f"{run.where} has {run.n_obj} objectives, but {first.where} has {first.n_obj}."
                )
            usual = next(iter(stated))[1] if len(stated) == 1 else None
            groups[name, run.n_obj or first.n_obj, run.n_var or usual].append(run)
    if exact is None:
        return groups
    fitting = [key for key in groups if key[1] == exact.n_obj and key[2] in (None, exact.n_var)]
    if not fitting:
        (_, n_obj, n_var), (run, *_) = next(iter(groups.items()))
        raise UsageError(
            f"{run.where} has {n_obj} objectives{f' and {n_var} variables' * bool(n_var)}, but {exact.name} "
            f"has {exact.n_obj}{f' and {exact.n_var}' * bool(n_var)}."
        )
    return {fitting[0]: list(itertools.chain(*(groups[key] for key in fitting)))}


def _benchmark(name: str, n_obj: int, n_var: int | None) -> Benchmark | None:
    """The benchmark of that name, with those sizes as its options where they are not its defaults."""
    if not _benchmark_name(name):
        return None
    options: dict[str, int] = {}
    for option, size in (("n_obj", n_obj), ("n_var", n_var)):
        if size and option in option_names(name) and getattr(get_problem(name, **options), option) != size:
            options[option] = size
    if (found := get_problem(name, **options)).n_obj != n_obj:
        raise UsageError(
            f"{name} has {found.n_obj} objectives, but its runs have {n_obj} columns. Choose the objectives "
            "with columns (--columns), or give the problem another name."
        )
    return found


def _describe(
    known: Problem | None, name: str, runs: Sequence[Run], maximize: object, exact: bool
) -> dict[str, Any]:
    n_obj, n_var = max(run.n_obj for run in runs), max(run.n_var or 0 for run in runs) or None
    names = next((run.objective_names for run in runs if run.objective_names), None)
    declared = next((run.maximize for run in runs if any(run.maximize)), False)
    stated = None if maximize is None else flags("maximize", maximize, n_obj, "objectives")
    if known and stated not in (None, tuple(known.maximize)):
        raise UsageError(f"{known.name} has maximize={list(known.maximize)}, not {maximize}.")
    blank = front_of_points(
        np.zeros((0, n_obj)),
        objective_names=known.objective_names if known else names,
        maximize=known.maximize if known else stated or declared,
    )
    violated = any(snapshot.violation.any() for run in runs for snapshot in run.snapshots)
    described = {**blank.problem, "name": name, "constrained": violated or bool(known and known.constrained)}
    described |= {"imported": "as given" if exact else "by name", "params": None}
    described |= {"n_var": known.n_var if known and exact else n_var}
    if isinstance(known, Benchmark):
        options = ", ".join(f"{option}={value}" for option, value in known.options)
        described |= {"name": known.name + f"({options})" * bool(options), "benchmark": known.name}
        described |= {"options": dict(known.options)}
    return described


def _points(run: Run, snapshot: Snapshot, problem: Mapping[str, Any]) -> Snapshot:
    """With the problem's objectives, in its order."""
    wanted = problem["objective_names"]
    order = positions(run.where, run.objective_names, wanted) if run.objective_names else None
    return snapshot._replace(f=snapshot.f.reshape(-1, len(wanted))[:, order or slice(None)])


def _row(configuration: int, seed: int, run: Run, problem: Mapping[str, Any], spent: int) -> Ragged:
    snapshots, signs = [_points(run, each, problem) for each in run.snapshots], scoring.signs_of(problem)
    last = snapshots[-1]
    front = front_table("point", {"f": last.f, "violation": last.violation}, signs)
    history = [history_table(snapshots, signs)] if len(snapshots) > 1 else []
    spent = last.evaluations or spent
    return run_row(
        configuration, seed, front, history, evaluations=spent, charged=spent, stopped_by="imported"
    )


def _given_reference(reference: object, problem: dict[str, Any]) -> ReferenceFront:
    runs = list(Reader(bool, {}).runs(reference, "reference"))
    if {run.n_obj for run in runs} != {len(problem["maximize"])}:
        raise UsageError(f"reference must hold points of {len(problem['maximize'])} objectives.")
    points = np.concatenate([_points(run, run.snapshots[-1], problem).f for run in runs])
    if not np.isfinite(points).all():
        raise UsageError("reference must be finite.")
    points = points * scoring.signs_of(problem)
    problem["reference_given"] = True
    return ReferenceFront(points.min(0), points.max(0), points)


def _check_signs(runs: Sequence[Run], label: str, problem: Mapping[str, Any]) -> None:
    """With a wrong sign a front shrinks to a few points, and every indicator still has a value."""
    if not any(problem["maximize"]):
        return
    fronts = [_points(run, run.snapshots[-1], problem).f for run in runs[:_RUNS_CHECKED]]
    total = sum(map(len, fronts))
    as_given, if_negated = (
        sum(len(best_rows(f * signs, np.zeros(len(f)))) for f in fronts)
        for signs in (scoring.signs_of(problem), 1)
    )
    if as_given < 0.5 * total and if_negated > 0.9 * total:
        names = ", ".join(itertools.compress(problem["objective_names"], problem["maximize"]))
        warn(
            f"Most points of {label} on {problem['name']} are dominated, but would not be if {names} were "
            "minimised. If their program stores a maximised objective negated, change its sign back first."
        )


def _check_possible(runs: Ragged, label: str, problem: Mapping[str, Any], true: ReferenceFront) -> None:
    points = runs.children[0]
    best = (points["f"][points["violation"] == 0] * scoring.signs_of(problem)).min(axis=0, initial=np.inf)
    if (best < true.ideal - _IMPOSSIBLE_GAIN * (true.nadir - true.ideal) - 1e-6).any():
        warn(
            f"Runs of {label} beat the true front of {problem['name']}. Their program may define the "
            "problem otherwise, negate an objective, or keep infeasible points."
        )


def _warn_of_scales(
    problems: Sequence[Mapping[str, Any]], references: Sequence[ReferenceFront | None], exact: bool
) -> None:
    pairs = zip(problems, references, strict=True)
    strange = [p["name"] for p, r in pairs if r is None and "benchmark" not in p and p["name"] != UNNAMED]
    if strange and not exact:
        warn(
            f"moojax has no benchmark called {', '.join(strange[:5])}{', …' * (len(strange) > 5)}, so the "
            "scale comes from the best front of the runs."
        )
