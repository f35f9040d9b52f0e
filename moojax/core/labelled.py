"""Designs that are given by name, in dicts and tables, as rows of numbers."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from moojax.core.variables import Variables
from moojax.errors import UsageError, unknown
from moojax.user_values import by_name, real_array

if TYPE_CHECKING:
    import pandas as pd


def with_choices_indexed(designs: object, variables: Variables, what: str) -> object:
    """Labelled designs hold each category as its choice, and become rows that hold its index."""
    if not any(variables.choices):
        return designs
    names = variables.names
    if (entries := by_name(designs, names)) is not None:
        is_table = hasattr(designs, "columns") or np.ndim(np.array(entries[0], object)) > 0
        columns: dict[str, Any] = {n: v if is_table else [v] for n, v in zip(names, entries, strict=True)}
        return from_columns(columns, variables, labelled=is_pandas(designs), what=what)
    if isinstance(designs, list | tuple) and (rows := [by_name(row, names) for row in designs]) and all(rows):
        columns = dict(zip(names, zip(*rows, strict=True), strict=True))
        return from_columns(columns, variables, labelled=False, what=what)
    return designs


def as_rows(designs: object, variables: Variables) -> object:
    """A list of designs as `Front.design` gives them, as rows. Anything else stays as it is."""
    if not (isinstance(designs, list | tuple) and all(isinstance(design, Mapping) for design in designs)):
        return designs
    entries = with_entries(designs, variables)
    try:
        return with_choices_indexed(entries, variables, "x")
    except UsageError:
        if any(isinstance(value, str) for design in entries for value in design.values()):
            raise
        return entries  # Each category is given by its index.


def with_entries(given: Any, variables: Variables) -> Any:
    """Designs or a table of them, with each vector that stands under one name given entry by entry."""
    if isinstance(given, list | tuple) and all(isinstance(design, Mapping) for design in given):
        return [with_entries(design, variables) for design in given]
    is_frame = is_pandas(given) and given.ndim == 2
    for vector in variables.vectors if isinstance(given, Mapping) or is_pandas(given) else ():
        if vector.name not in given:
            continue
        try:
            values = real_array(list(given[vector.name]), vector.name, np.float64)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape[-1] != vector.kind.n:
            raise UsageError(f"{vector.name!r} must be a list of {vector.kind.n} numbers in each design.")
        columns = dict(zip(variables.names[vector.columns], values.T, strict=True))
        if is_frame:
            others = given.drop(columns=vector.name)
            given = type(given)({**others.to_dict("list"), **columns})
        else:
            given = {name: value for name, value in given.items() if name != vector.name} | columns
    return given


def is_pandas(initial: object) -> TypeGuard["pd.DataFrame | pd.Series"]:
    return hasattr(initial, "iloc")


def from_columns(
    columns: Mapping[str, Iterable[object]],
    variables: Variables,
    skipped: np.ndarray | None = None,
    labelled: bool = True,
    what: str = "the warm start",
) -> np.ndarray:
    matrix = []
    for k, (name, choices) in enumerate(zip(variables.names, variables.choices, strict=True)):
        if name not in columns:
            raise UsageError(f"The warm start has no values for {name!r}. It has: {', '.join(columns)}.")
        values: list[float] = []
        for row, value in enumerate(columns[name]):
            place = f"Row {row} of {what}"
            if skipped is not None and skipped[row]:
                values.append(np.nan)
            elif not choices:
                values.append(_number(value, f"{place}: {name}"))
            elif (index := variables.index_of(k, value, labelled)) is not None:
                values.append(index)
            else:
                raise UsageError(f"{place}: {unknown(name, value, map(str, choices))}")
        matrix.append(values)
    return np.array(matrix, np.float64).T


def _number(value: object, what: str) -> float:
    try:
        return float(real_array(value, what).tolist())
    except UsageError:
        raise
    except (TypeError, ValueError):
        raise UsageError(f"{what} = {value!r} is not a number.") from None
