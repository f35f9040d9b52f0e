"""How indicators take their input. `xp` is `jax.numpy` for JAX input, and `numpy` for any other."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from moojax.core.declare import flags
from moojax.core.traced_bounds import is_traced
from moojax.errors import OptionError, UsageError
from moojax.indicators.names import FrontLike
from moojax.pareto.arguments import has_jax_array

Points = ArrayLike | FrontLike
PerObjective = ArrayLike | Mapping[str, float]
Maximize = ArrayLike | Mapping[str, bool] | None
Mask = ArrayLike | None
Floats = np.ndarray | jax.Array
Scalar = float | jax.Array


def namespace(*arguments: object) -> ModuleType:
    return jnp if has_jax_array(arguments) else np


def floats(name: str, value: object, xp: ModuleType) -> Any:
    """An array of floats: float64 in NumPy, and at least float32 in JAX."""
    try:
        array = xp.asarray(value)
        if value is None or array.dtype.kind in "USc":
            raise TypeError
        if xp is np:
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise OptionError(f"{name} must be an array of real numbers, with rows of equal length.") from None
    return array if array.dtype in (np.float32, np.float64) else array.astype(float)


def constant(name: str, value: object) -> Any:
    """A reference as floats. It stays on the host unless traced, so that its values can be checked."""
    return floats(name, value, jnp if is_traced(value) else np)


def per_objective(name: str, value: object, n_obj: int) -> Any:
    """A finite point, given as one number or as one per objective."""
    point = constant(name, value)
    if point.shape not in ((), (n_obj,)):
        raise UsageError(
            f"{name} must hold one number for each of {n_obj} objectives, not shape {point.shape}."
        )
    if isinstance(point, np.ndarray) and not np.isfinite(point).all():
        raise UsageError(f"{name} must be finite, not {point.tolist()}.")
    return point + np.zeros(n_obj, point.dtype)


def points(name: str, value: object, xp: ModuleType, like: tuple[int, ...] = ()) -> Any:
    """A `(points, objectives)` array. `[]` is the empty set, as wide as an array of shape `like`."""
    array = floats(name, value, xp)
    if array.shape == (0,):
        array = array.reshape(0, like[-1] if like and like[-1] else 1)
    if array.ndim != 2 or array.shape[1] == 0:
        raise UsageError(f"{name} must have shape (points, objectives), not {array.shape}.")
    return array


def two_sets(names: str, first: object, second: object, xp: ModuleType) -> tuple[Any, Any]:
    """Two sets of points with as many objectives. `names` are theirs, as in `a and b`."""
    one, other = names.split(" and ")
    a = points(one, first, xp, like=floats(other, second, xp).shape)
    b = points(other, second, xp, like=a.shape)
    if a.shape[1] != b.shape[1]:
        raise UsageError(f"{names} must have as many objectives, not {a.shape[1]} and {b.shape[1]}.")
    return a, b


def counted(f: Floats, mask: Mask, xp: ModuleType) -> Any:
    """Which rows count: those in `mask` that hold no NaN."""
    rows = ~xp.isnan(f).any(axis=1)
    if mask is None:
        return rows
    if (given := xp.asarray(mask)).shape != rows.shape:
        raise UsageError(
            f"A mask must hold one boolean for each of {len(f)} points, not shape {given.shape}."
        )
    return rows & given.astype(bool)


def finite_rows(f: np.ndarray) -> np.ndarray:
    return f[np.isfinite(f).all(axis=1)]


def minimized(maximize: object, *arrays: Floats) -> tuple[Any, ...]:
    """The arrays with their maximised objectives negated."""
    if maximize is None:
        return arrays
    signs = np.where(flags("maximize", maximize, arrays[0].shape[-1], "objectives"), -1, 1).astype(np.int8)
    return tuple(array * signs for array in arrays)
