"""Survival front by front, cut by hypervolume or any other rule, and mating in an unordered population."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from moojax.core.population import Population
from moojax.core.random import Random, below
from moojax.kernels.hypervolume import RAYS
from moojax.kernels.pairs import pairs
from moojax.kernels.pruning import prune_by_hypervolume
from moojax.kernels.ranks import nondominated_sort
from moojax.kernels.rows import count_true
from moojax.pareto.dominance import beats
from moojax.pareto.scaling import normalize, ordinary_range, unit_scaled

REFERENCE = 2.0


def scaled_like(points: Population, members: Population) -> Array:
    """The objectives of `points` where `members` span 0 to 1, and at most one such span outside."""
    low, high = ordinary_range(members.f, members.mask)
    return jnp.clip(normalize(points.f / 2, low / 2, high / 2), -1, 2)


def whole_fronts(points: Population, size: int | Array) -> tuple[Array, Array]:
    """Masks of the fronts that leave room among `size` points, and of the next front."""
    ranks = nondominated_sort(points.f, points.mask, points.violation, distinct=True, enough=size)
    worst = jnp.where(ranks < points.size, ranks, 0).max()
    return ranks < worst, ranks == worst


def by_fronts(points: Population, size: int, cut: Callable[[Array, Array, Array], Array]) -> Population:
    """`size` rows: as many whole fronts as fit, and what `cut` keeps of the next. Padding comes last.

    `cut(taken, last, room)` gets masks of the whole fronts and of the next, and marks up to `room` points of
    the latter. A copy of a point ranks behind it.
    """
    taken, last = whole_fronts(points, size)
    return points.only(taken | cut(taken, last, size - count_true(taken))).compact(size)


def count_dominators(points: Population) -> Array:
    return pairs(beats, points.coordinates, points.coordinates, points.mask).count()


def anyone(points: Population, random: Random, *shape: int) -> Array:
    """Rows drawn uniformly from a population whose padding comes last."""
    return below(random.uniform(*shape), count_true(points.mask))


def dominance_tournament(points: Population, random: Random, n: int) -> Array:
    """The winners of `n` binary tournaments in which dominance decides, or else chance."""
    first, second = anyone(points, random, 2, n)
    return jnp.where(points.take(second).beats(points.take(first)), second, first)


def cut_by_hypervolume(
    f: Array,
    front: Array,
    size: int | Array,
    reference: float | Array = REFERENCE,
    rays: int = RAYS,
    *,
    infinite_ends: bool = False,
) -> Array:
    """Marks the `size` points that are left after dropping the least contributor, again and again.

    Exact up to three objectives, and estimated from `rays` rays a point beyond. Takes O(n²) time, O(n)
    memory beyond a sort, and next to nothing if the points already fit. A point with an infinite objective,
    or a penalty, contributes nothing.

    Args:
        f: `(n, n_obj)`, in any units.
        front: Marks distinct points that do not dominate each other.
        size: How many to keep. It may be traced.
        reference: The reference point, above 1 on the scale where the front runs from 0 to 1.
        infinite_ends: Place infinity and penalties halfway to the reference point, where they count.
    """
    surplus = count_true(front) - size
    if f.shape[1] == 1:
        return front & (surplus <= 0)
    ref = jnp.broadcast_to(jnp.asarray(reference, f.dtype), f.shape[1:])
    return lax.cond(
        surplus > 0,
        lambda: prune_by_hypervolume(
            unit_scaled(f, front, (1 + ref) / 2 if infinite_ends else ref), ref, front, surplus, rays
        ),
        lambda: front,
    )


def by_rank_and_hypervolume(points: Population, size: int, reference: float | Array) -> Population:
    """The best `size` of any points: whole fronts, and the next cut by hypervolume. Padding comes last."""
    return by_fronts(
        points, size, lambda taken, last, room: cut_by_hypervolume(points.f, last, room, reference)
    )
