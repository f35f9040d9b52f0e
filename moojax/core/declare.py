"""Checks on what a user declares about variables and objectives."""

import dataclasses
from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import PyTree

from moojax.core.tree_layout import TreeLayout
from moojax.core.variables import Variables, kind_masks
from moojax.core.vectors.base import Vector
from moojax.errors import OptionError, UsageError, resolve
from moojax.kinds import Column, IntegerKind, Kind, LogKind, Variable
from moojax.user_values import in_order, real_array


def flags(option: str, value: object, n: int, per: str) -> tuple[bool, ...]:
    """None, one boolean or a list of them, as one boolean each."""
    given = np.asarray(False if value is None else value)
    if given.dtype != bool or given.shape not in ((), (n,)):
        raise OptionError(f"{option} must be one True or False for each of the {n} {per}, not {value!r}.")
    return tuple(np.broadcast_to(given, n).tolist())


def maximized(value: object, objectives: Sequence[str]) -> tuple[bool, ...]:
    """As `flags`, or from the names of one or more objectives."""
    listed = [value] if isinstance(value, str) else value
    if isinstance(listed, list | tuple) and all(isinstance(name, str) for name in listed):
        chosen = [resolve("objective to maximize", name, objectives) for name in listed]
        value = [name in chosen for name in objectives]
    return flags("maximize", value, len(objectives), "objectives")


def names(option: str, value: Sequence[str] | None, n: int, prefix: str) -> tuple[str, ...]:
    if value is None:
        return tuple(f"{prefix}{index + 1}" for index in range(n))
    if isinstance(value, str) or len(value) != n or not all(isinstance(name, str) and name for name in value):
        raise OptionError(f"{option} must be a list of {n} names, not {value!r}.")
    if len(set(value)) < n:
        repeated = next(name for name in value if list(value).count(name) > 1)
        raise UsageError(f"{option} holds {repeated!r} twice.")
    return tuple(map(str, value))


def _vector(option: str, value: object) -> np.ndarray:
    try:
        vector = real_array(value, option, np.float64)
    except (TypeError, ValueError):
        raise OptionError(
            f"{option} must be a number or a list of numbers, all real, not {value!r}."
        ) from None
    if vector.ndim > 1:
        raise UsageError(f"{option} must hold one number per variable, but has shape {vector.shape}.")
    return vector


def _is_vector(start: object) -> bool:
    if isinstance(start, np.ndarray | jax.Array):
        return start.ndim == 1
    return isinstance(start, list | tuple) and all(isinstance(item, int | float) for item in start)


def declare(
    lower: PyTree = None,
    upper: PyTree = None,
    *,
    variables: Sequence[Variable] | Variables | None = None,
    variable_names: Sequence[str] | None = None,
    integer: Sequence[bool] | bool | None = None,
    log: Sequence[bool] | bool | None = None,
    start: PyTree = None,
    scale: PyTree = 1.0,
) -> Variables:
    """Variables from bounds, from a list of named variables, or from a starting point."""
    form: str | TreeLayout = "array"
    groups: tuple[Vector, ...] = ()
    if variables is not None:
        if any(given is not None for given in (lower, upper, variable_names, integer, log, start)):
            raise UsageError("Give either variables, or lower and upper with their options, not both.")
        if isinstance(variables, Variables):
            return variables
        columns, groups = _laid_out([variables] if isinstance(variables, Variable) else variables)
        variable_names, lower, upper, each = zip(*columns, strict=True)
        kinds, choices, form = tuple(kind.name for kind in each), tuple(kind.choices for kind in each), "dict"
    elif start is not None:
        lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
        if not _is_vector(start):
            if any(np.iscomplexobj(leaf) for leaf in jax.tree.leaves(start)):
                raise UsageError("start holds complex numbers. Give their real and imaginary parts apart.")
            form, start = TreeLayout.of(start)
            lower, upper = form.flatten(lower, "lower"), form.flatten(upper, "upper")
            scale, variable_names = form.flatten(scale, "scale"), variable_names or form.names()
    elif lower is None or upper is None:
        raise UsageError("Give lower and upper bounds, a list of variables, or a starting point (start).")

    given = {"lower": lower, "upper": upper, "scale": scale} | ({} if start is None else {"start": start})
    vectors = {option: _vector(option, value) for option, value in given.items()}
    lengths = {option: len(vector) for option, vector in vectors.items() if vector.ndim}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = ", ".join(f"{option} has {length}" for option, length in lengths.items())
        raise UsageError(f"Expected one value per variable, but {found}.")
    n = next(iter(lengths.values()), len(variable_names) if variable_names else 1)
    vectors = {option: np.broadcast_to(vector, n) for option, vector in vectors.items()}

    if variables is None:
        whole, logs = flags("integer", integer, n, "variables"), flags("log", log, n, "variables")
        if any(a and b for a, b in zip(whole, logs, strict=True)):
            raise UsageError("A variable cannot be both integer and log-scaled.")
        kinds = tuple(
            (IntegerKind if a else LogKind if b else Kind).name for a, b in zip(whole, logs, strict=True)
        )
        choices = (None,) * n
    labels = names("variable_names", variable_names, n, "x")
    lower, upper = _checked_bounds(vectors["lower"], vectors["upper"], kinds, labels, start is not None)
    if not (np.isfinite(vectors["scale"]) & (vectors["scale"] > 0)).all():
        raise UsageError("scale must be positive and finite.")
    declared = Variables(
        lower, upper, vectors.get("start"), vectors["scale"], labels, kinds, choices, form, None, groups
    )
    if declared.start is not None:
        declared.check_points(declared.start[None], "start")
    return declared


def _laid_out(variables: Sequence[Variable]) -> tuple[list[Column], tuple[Vector, ...]]:
    if not variables:
        raise UsageError("variables is empty.")
    columns: list[Column] = []
    vectors = []
    for variable in variables:
        if not isinstance(variable, Variable):
            raise OptionError(
                "variables must hold Real, Integer, Binary, Categorical, Permutation, Shares or Subset, "
                f"not {variable!r}."
            )
        own = variable._columns()
        vectors += [Vector(variable.name, len(columns), kind)] if (kind := variable._vector()) else []
        columns += own
    names("variables", [variable.name for variable in variables], len(variables), "x")
    return columns, tuple(vectors)


def with_equalities(variables: Variables, given: object) -> Variables:
    """The variables under `linear_equalities`. Refuses a system that no point within the bounds meets."""
    if given is not None:
        variables = dataclasses.replace(variables, linear_equalities=_system(given, variables))
    if variables.system:
        variables.system.inside  # noqa: B018
    return variables


def _system(given: object, variables: Variables) -> tuple[np.ndarray, np.ndarray]:
    n = len(variables.names)
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise OptionError(f"linear_equalities must be a pair (A, b), for A @ x == b, not {given!r:.80}.")
    rows = given[0].toarray() if hasattr(given[0], "toarray") else in_order(given[0], variables.names)
    try:
        matrix = np.atleast_2d(real_array(rows, "A", np.float64))
    except (TypeError, ValueError):
        raise OptionError("In linear_equalities, A must be a matrix of real numbers.") from None
    target = np.atleast_1d(_vector("b of linear_equalities", given[1]))
    if matrix.shape != (len(target), n):
        raise UsageError(
            f"In linear_equalities, A needs a row for each of b's {len(target)} values and a column for each "
            f"of the {n} variables, but has shape {matrix.shape}."
        )
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        raise UsageError("linear_equalities holds a number that is not finite.")
    for column in np.flatnonzero(matrix.any(axis=0) & (np.array(variables.kinds) != Kind.name))[:1]:
        raise UsageError(
            f"linear_equalities can bind only real variables on a plain scale, and "
            f"{variables.declared_name(column)!r} is not one. For a count of ones use Subset(size=), and "
            "for anything else repair= or equalities=."
        )
    return matrix.copy(), target.copy()


def _checked_bounds(
    lower: np.ndarray, upper: np.ndarray, kinds: Sequence[str], labels: Sequence[str], has_start: bool
) -> tuple[np.ndarray, np.ndarray]:
    faults = {"a bound is NaN": np.isnan(lower) | np.isnan(upper), "lower is above upper": lower > upper}
    low, high = lower, upper
    for kind, own in kind_masks(kinds):
        first, last, broken = kind.bounds(lower, upper)
        low, high = np.where(own, first, low), np.where(own, last, high)
        faults |= {fault: faults.get(fault, False) | (own & found) for fault, found in broken.items()}
    if not has_start:
        infinite = np.isinf(lower) | np.isinf(upper)
        faults["a bound is infinite. Give finite bounds, or a starting point (start)"] = infinite
    for fault, found in faults.items():
        for index in np.flatnonzero(found)[:1]:
            raise UsageError(
                f"Variable {index} ({labels[index]}) has bounds [{lower[index]:g}, {upper[index]:g}]: "
                f"{fault}."
            )
    low.flags.writeable = high.flags.writeable = False
    return low, high
