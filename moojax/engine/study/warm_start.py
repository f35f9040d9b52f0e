"""Earlier designs to evaluate first."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from moojax.core import Problem
from moojax.core.labelled import from_columns, is_pandas, with_entries
from moojax.core.tree_layout import TreeLayout
from moojax.engine.evolved import Labelled
from moojax.errors import OptionError, UsageError
from moojax.results import Front, Results, load, netcdf
from moojax.results.host_pareto import spread_rows
from moojax.user_values import real_array

if TYPE_CHECKING:
    import pandas as pd


def warm_start(initial: object, problem: Problem, dtype: DTypeLike, most_pooled: int) -> np.ndarray | None:
    """Points of the search box from an array, a table, a list of designs, a file or earlier results.

    The pooled front of many runs can hold thousands of points, so `most_pooled` well-spread ones are taken.
    """
    if initial is None:
        return None
    what, lines = "the warm start", None
    if isinstance(initial, str | os.PathLike):
        what = os.fspath(initial)
        if netcdf.is_result_file(initial):
            initial = load(initial)
        else:
            from moojax.results.reading.designs import read_designs

            variables = problem.variables
            initial, lines = read_designs(initial, variables.names, variables.choices, variables.kinds)
    if isinstance(initial, Results):
        names = {described["name"] for described in initial.metadata["problems"]}
        pooled = initial.pooled(**({"problem": problem.name} if problem.name in names else {}))
        initial = pooled.take(spread_rows(pooled.f, most_pooled))
    if isinstance(initial, Labelled):
        initial = initial.front()
    initial = with_entries(initial, problem.variables)
    x = _from_frame(initial, problem) if is_pandas(initial) else None
    x = _as_matrix(initial, problem) if x is None else x
    if x.ndim != 2 or x.shape[1] != problem.n_var or not len(x):
        raise UsageError(
            f"Expected points of shape (n, {problem.n_var}) in {what}, but it has shape {x.shape}."
        )
    problem.variables.check_points(x, what, lines)
    return problem.variables.encode(np.clip(x, problem.lower, problem.upper)).astype(dtype)


def _from_frame(initial: "pd.DataFrame | pd.Series", problem: Problem) -> np.ndarray | None:
    """The complete rows of a table, or one row of it. None if it names no variable."""
    from moojax.results.reading.designs import find_designs

    frame = initial.to_frame().T if initial.ndim == 1 else initial
    found = find_designs(frame, problem.variable_names, "The warm start")
    if found is None:
        return None
    columns, complete = found
    values = {
        name: frame.iloc[:, k].tolist() for name, k in zip(problem.variable_names, columns, strict=True)
    }
    x = from_columns(values, problem.variables, skipped=~complete)
    # Checked while each row still has its own number.
    problem.variables.check_points(x[complete], "the warm start", rows=np.flatnonzero(complete).tolist())
    return x[complete]


def _as_matrix(initial: object, problem: Problem) -> np.ndarray:
    form = problem.variables.form
    if isinstance(initial, Front):
        named = set(initial.variable_names) == set(problem.variable_names)
        return (
            from_columns(initial.variable_columns(), problem.variables)
            if named
            else initial.x.astype(np.float64)
        )
    # Tables of other libraries, such as polars.
    if hasattr(initial, "columns") and set(map(str, initial.columns)) & set(problem.variable_names):
        columns = {str(name): list(initial[name]) for name in initial.columns}  # type: ignore[index]
        return from_columns(columns, problem.variables)
    if isinstance(form, TreeLayout) and not hasattr(initial, "shape"):
        trees = initial if isinstance(initial, list) else [initial]
        return np.array([form.flatten(tree, "Each point of the warm start") for tree in trees])
    designs = [initial] if isinstance(initial, Mapping) else initial
    if isinstance(designs, Sequence) and designs and all(isinstance(design, Mapping) for design in designs):
        shared = [name for name in designs[0] if all(name in design for design in designs)]
        columns = {name: [design[name] for design in designs] for name in shared}
        return from_columns(columns, problem.variables, labelled=False)
    try:
        return np.atleast_2d(real_array(initial, "The warm start", np.float64))
    except UsageError:
        raise
    except (TypeError, ValueError):
        raise OptionError(
            f"initial must be an (n, {problem.n_var}) array, a table, a list of designs, a file or results."
        ) from None
