"""Designs with their objectives and constraints, from a table."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moojax.errors import UsageError, unknown
from moojax.kinds import Choices
from moojax.results.evaluations import own_column
from moojax.results.reading import programs
from moojax.results.reading.designs import designs_in, variable_columns
from moojax.results.reading.outcomes import read_outcomes
from moojax.results.reading.table import Table

_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "none", "null", "<na>")


class Evaluated(NamedTuple):
    """NaN stands where a cell has no value. `violation` is None if no column gives it."""

    x: np.ndarray
    f: np.ndarray
    constraints: np.ndarray
    equalities: np.ndarray
    violation: np.ndarray | None
    lines: list[int]


def read_evaluated(
    table: Table,
    names: Sequence[str],
    choices: Sequence[Choices],
    kinds: Sequence[str],
    objective_names: Sequence[str],
    constraint_names: Sequence[str] = (),
) -> Evaluated:
    """Reads the variables and objectives by name, and the constraints by name or from `g1`, … and `h1`, …."""
    table = programs.with_declared_names(table)
    variables, objectives = variable_columns(table, names), _objective_columns(table, objective_names)
    table.check_no_summary(variables)
    taken = [*names, *objective_names]

    def ours(name: str) -> list[int]:
        return [k for k in table.named(own_column(name, taken)) if k not in variables + objectives]

    # In a table of evaluations a failed row is a result, and the columns after `seconds` are the user's own.
    is_record = all(map(ours, ("violation", "status", "error", "seconds")))
    judged = ours("violation") if is_record else programs.outcome_columns(table, variables + objectives)
    if not is_record:
        complete = read_outcomes(table, judged).rows("complete")
        table = dataclasses.replace(table, body=table.body.take(complete, table.width))
    numbered = (itertools.takewhile(bool, (ours(f"{c}{k}") for k in itertools.count(1))) for c in "gh")
    g, h = [_values(table, [found[0] for found in columns]) for columns in numbered]
    if constraint_names and all(map(table.named, constraint_names)) and not g.size:
        g = _values(table, [table.find(name) for name in constraint_names])
    violation: np.ndarray | None
    if is_record:
        violation = _values(table, judged[:1])[:, 0]
    else:
        outcomes = read_outcomes(table, judged)
        violation = outcomes.violation if outcomes.tells_feasibility else None
    x, f = designs_in(table, variables, choices, kinds), _values(table, objectives)
    return Evaluated(x, f, g, h, violation, table.body.lines.tolist())


def _objective_columns(table: Table, names: Sequence[str]) -> list[int]:
    missing = [name for name in names if not (table.named(name) or table.named(f"values_{name}"))]
    if not missing:
        return [table.find(name) for name in names]
    declared = programs.declared_objectives(table)
    if len(declared) == len(missing) == len(names):
        return list(declared)
    spare = [name for name in table.names or () if name and name.isprintable()]
    hint = unknown("column", missing[0], spare).removeprefix(f"Unknown column {missing[0]!r}. ")
    raise UsageError(
        f"{table.body.path} has no column for the objective {missing[0]!r}. "
        f"{hint if spare else 'Add a header.'} For designs without values, use initial=."
    )


def _values(table: Table, columns: list[int]) -> np.ndarray:
    cells = table.body.cells[:, columns]
    given = np.array([cell.lower() not in _NO_VALUE for cell in cells.ravel()], bool).reshape(cells.shape)
    return table.numbers(columns, where=given)
