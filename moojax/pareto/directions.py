"""Evenly spread points on the unit simplex and in the unit cube, computed on the host."""

import bisect
import functools
import itertools
import math
import numbers

import numpy as np

from moojax.errors import UsageError
from moojax.kernels.arithmetic import quasi_random

# A regular pattern is preferred to an exact count as long as it supplies this share of the points.
_ENOUGH = 0.8
_MOST_OBJECTIVES, _MOST_DIRECTIONS, _MOST_COMPARISONS = 100, 10**6, 10**7


def lattice_size(n_obj: int, partitions: int) -> int:
    return math.comb(partitions + n_obj - 1, n_obj - 1)


def simplex_lattice(n_obj: int, partitions: int) -> np.ndarray:
    """Das and Dennis's directions: every row of multiples of `1 / partitions` that sums to 1."""
    # Stars and bars: each way to place n_obj - 1 bars among the slots shares out the partitions once.
    slots = partitions + n_obj - 1
    bars = np.array(list(itertools.combinations(range(slots), n_obj - 1)), np.int64)
    return (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / partitions


def _finest(n_obj: int, n: int) -> int:
    """The partitions of the largest lattice of at most `n` points."""
    return bisect.bisect_right(range(1, n + 1), n, key=lambda count: lattice_size(n_obj, count))


def spread_directions(n_obj: int, n: int) -> np.ndarray:
    """Up to `n` points of the simplex, and always its corners.

    They are the largest lattice that fits. If that falls well short of `n`, or has no interior point,
    quasi-random points make up the rest.
    """
    partitions = max(_finest(n_obj, n), 1)
    lattice = simplex_lattice(n_obj, partitions)
    if n_obj == 1 or len(lattice) >= n or (len(lattice) >= _ENOUGH * n and partitions >= n_obj):
        return lattice
    return filled_up(lattice, n)


def filled_up(directions: np.ndarray, n: int) -> np.ndarray:
    """`directions`, and quasi-random points of the simplex until there are `n`."""
    # Normalised exponential variates are uniform on the simplex.
    weights = -np.log(quasi_random(directions.shape[1], n - len(directions)))
    return np.vstack([directions, weights / weights.sum(axis=1, keepdims=True)])


def spread_in_cube(dimensions: int, n: int) -> np.ndarray:
    """Up to `n` points of the unit cube, and always its lowest and highest corner: a grid if one fits."""
    side = int(n ** (1 / dimensions) + 1e-9)
    if side > 2 and side**dimensions >= _ENOUGH * n:
        return np.indices((side,) * dimensions).reshape(dimensions, -1).T / (side - 1)
    return np.vstack([np.zeros(dimensions), quasi_random(dimensions, n - 2), np.ones(dimensions)])


def reference_directions(n_obj: int, n: int) -> np.ndarray:
    """Exactly `n` evenly spread rows of `n_obj` weights that sum to 1, as NumPy. Always the same ones.

    They are the largest Das and Dennis lattice that fits, and then the points that are farthest apart: of the
    centres of its cells or, if it is too coarse to have an inside, of an inner layer at half the scale (Deb
    and Jain 2014). Fewer directions than objectives lie between the centre and the first corners.

    Args:
        n_obj: The number of objectives.
        n: The number of directions.

    Returns:
        An `(n, n_obj)` array.
    """
    for name, value, most in (("n_obj", n_obj, _MOST_OBJECTIVES), ("n", n, _MOST_DIRECTIONS)):
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 1 <= value <= most:
            raise UsageError(f"{name} must be a whole number between 1 and {most:,}, not {value!r}.")
    return _reference_directions(int(n_obj), int(n)).copy()


@functools.lru_cache(maxsize=16)
def _reference_directions(n_obj: int, n: int) -> np.ndarray:
    if n < n_obj or n_obj == 1:
        return (np.eye(n, n_obj) * (1 < n < n_obj) + 1) / (n_obj + (1 < n < n_obj))
    partitions = _finest(n_obj, n)
    lattice = simplex_lattice(n_obj, partitions)
    missing = n - len(lattice)
    if missing == 0:
        return lattice
    if partitions >= n_obj and lattice_size(n_obj, partitions - 1) >= missing:
        spare = (simplex_lattice(n_obj, partitions - 1) * (partitions - 1) + 1 / n_obj) / partitions
    else:
        # The inner layer is the coarsest that is large enough, less any points that the outer one has.
        outer, spare, inner = set(map(tuple, lattice.round(9))), lattice[:0], 0
        while len(spare) < missing:
            inner += 1
            spare = (simplex_lattice(n_obj, inner) + 1 / n_obj) / 2
            spare = spare[[row not in outer for row in map(tuple, spare.round(9))]]
    return np.vstack([lattice, _far_apart(spare, missing)])


def _far_apart(points: np.ndarray, n: int) -> np.ndarray:
    """The most central point, and then always the one farthest from those chosen."""
    if n * len(points) > _MOST_COMPARISONS:
        return points[np.linspace(0, len(points) - 1, n).astype(int)]
    chosen, gaps = [int((points**2).sum(1).round(9).argmin())], np.full(len(points), np.inf)
    while len(chosen) < n:
        # Rounding settles ties alike on every machine.
        gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(1).round(12))
        chosen.append(int(gaps.argmax()))
    return points[chosen]
