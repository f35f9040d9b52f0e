"""Designs whose values are known, from a table, a file or earlier results."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from moojax.core import BlackBox, Problem
from moojax.core.labelled import with_entries
from moojax.errors import OptionError, UsageError, warn
from moojax.evaluation import total_violation
from moojax.processes.command import Command
from moojax.results import Front, Results, evaluations, load, netcdf
from moojax.results.evaluations import CONSTRAINTS, EQUALITIES, KNOWN
from moojax.results.ragged import Ragged

if TYPE_CHECKING:
    import pandas as pd


def known_designs(known: object, problem: Problem) -> Ragged | None:
    """A record of the designs. Columns are matched by name, and a row without objectives has failed."""
    if known is None:
        return None
    from moojax.results.reading.designs import design_table
    from moojax.results.reading.evaluated import read_evaluated
    from moojax.results.reading.table import frame_table

    variables, what = problem.variables, "known"
    declared = variables.names, variables.choices, variables.kinds
    if isinstance(known, str | os.PathLike):
        what = os.path.expanduser(known)
        known = load(what) if netcdf.is_result_file(what) else what
    if isinstance(known, str):
        table = design_table(known, *declared, problem.objective_names)
    elif not len(frame := _as_frame(with_entries(known, variables), problem)):
        return None
    else:
        table = frame_table(frame, what)
    rows = read_evaluated(table, *declared, problem.objective_names, _constraint_names(problem))
    if isinstance(known, str) and (partly := np.isnan(rows.f).any(1) & ~np.isnan(rows.f).all(1)).any():
        warn(
            f"Line {rows.lines[partly.argmax()]} of {what} lacks an objective, so its design counts as "
            f"failed ({partly.sum():,} in all). If it was only not measured, leave the row out."
        )
    variables.check_points(rows.x, what, rows.lines if isinstance(known, str) else None)
    x, violation = np.clip(rows.x, problem.lower, problem.upper), rows.violation
    if violation is None and (rows.constraints.size or rows.equalities.size):
        violation = total_violation(rows.constraints, rows.equalities, problem.tolerance)
    if violation is None:
        simulated = isinstance(problem, BlackBox) and problem.n_constraints
        if simulated or problem.functions.constraints or problem.functions.equalities:
            raise UsageError(
                f"{problem.name} has constraints, so {what} needs a column violation, or the constraints' "
                "values in columns g1, g2, … (and h1, h2, … for equalities)."
            )
        violation = np.zeros(len(x))
    if not problem.constrained:
        violation = np.zeros(len(x))
    if isinstance(problem, BlackBox):
        violation = np.maximum(violation, problem.prechecked(x))
    columns = {KNOWN: np.ones(len(x), np.int8), CONSTRAINTS: rows.constraints, EQUALITIES: rows.equalities}
    return evaluations.record_of(x, rows.f, violation, columns)


def _constraint_names(problem: Problem) -> Sequence[str]:
    """Only a program names its constraints. Those of a further function would be missing."""
    program, others = (
        problem.functions.objectives,
        problem.functions.constraints or problem.functions.equalities,
    )
    return program._constraints if isinstance(program, Command) and not others else ()


def _as_frame(known: object, problem: Problem) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(known, Results):
        return pd.concat(_tables_of(known, problem), ignore_index=True)
    if isinstance(known, Front):
        return known.table()
    if isinstance(known, pd.DataFrame):
        return known
    if hasattr(known, "columns"):  # Tables of other libraries, such as polars.
        return pd.DataFrame({str(name): list(known[name]) for name in known.columns})  # type: ignore[index]
    if isinstance(known, Mapping) or (isinstance(known, list) and all(isinstance(r, Mapping) for r in known)):
        try:
            return pd.DataFrame(known)
        except ValueError as error:
            raise UsageError(f"known is no table with a row for each design: {error}.") from None
    names = ", ".join([*problem.variable_names[:3], "…", *problem.objective_names[:3]])
    raise OptionError(
        f"known takes a table with named columns ({names}), a file or earlier results, "
        f"not {type(known).__name__}."
    )


def _tables_of(results: Results, problem: Problem) -> list["pd.DataFrame"]:
    """All that the runs evaluated or were told, or else their fronts."""
    if problem.name in results._labels["problem"]:
        results = results.select(problem=problem.name)
    if len({results.variant(run) for run in range(len(results))}) > 1:
        raise UsageError("The results given as known solve several problems. Choose one with select().")
    described = results.metadata["problems"][results.variant()]
    records = (evaluations.of_run(results._runs, run, described) for run in range(len(results)))
    return [
        results.front(run).table() if record is None else evaluations.frame(record, described, run)
        for run, record in enumerate(records)
    ]
