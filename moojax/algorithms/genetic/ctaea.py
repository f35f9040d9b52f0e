"""C-TAEA."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from moojax.algorithms.genetic.base import GeneticAlgorithm
from moojax.core.parts import part, switch
from moojax.core.population import Population
from moojax.core.protocol import Step
from moojax.core.space import Space
from moojax.kernels.loops import until_settled
from moojax.kernels.order import sort_order
from moojax.kernels.ranks import first_front, nondominated_sort
from moojax.kernels.rows import count_true, indices, take_rows
from moojax.operators.crossover import SBX, Crossover
from moojax.operators.fronts import anyone
from moojax.operators.niches import Niched, place_in_group
from moojax.operators.scalarization import Scale

_MOST_UNLIKE = 10_000


class CTAEAState(NamedTuple):
    convergence: Population
    diversity: Population
    unlike: Array
    """Whether the first points' objectives differed so much in range that they must be normalised."""


class CTAEA(GeneticAlgorithm[CTAEAState]):
    """The two-archive algorithm for constraints (Li, Chen, Fu and Yao 2019): it crosses infeasible regions.

    The convergence archive prefers feasible points, and is the result. The diversity archive ignores the
    constraints, and favors the reference directions in which the other has few points. Parents come from
    both. Each archive has `pop_size` points, and there are as many directions.

    Args:
        pop_size, crossover, mutation: As for `NSGA3`.
        normalize: Always scale the objectives to the best points' range. Otherwise they are taken as they
            are, as in the paper, unless one range is over 10,000 times another in the first population.
    """

    revision: ClassVar[int] = 2
    crossover: Crossover = part(SBX(eta=30, rate=1), Crossover)
    normalize: bool = switch(False)

    def init(self, space: Space) -> CTAEAState:
        return CTAEAState(space.empty(self.pop_size), space.empty(self.pop_size), jnp.array(False))

    def members(self, state: CTAEAState) -> Population:
        return state.convergence.join(state.diversity)

    def front(self, state: CTAEAState) -> Population:
        return state.convergence.best()

    def select(self, state: CTAEAState, n: int, step: Step) -> Array:
        """Restricted mating: the more of an archive is non-dominated, the more parents it gives."""
        both, size = self.members(state), self.pop_size
        best = first_front(both.f, both.mask)
        converging, diverse = count_true(best[:size]), count_true(best[size:])
        fathers = step.random.uniform(n) * 2 * size < converging
        first, second = jnp.where(
            jnp.where(indices(n) < n // 2, converging > diverse, fathers),
            anyone(state.convergence, step.random, 2, n),
            anyone(state.diversity, step.random, 2, n) + size,
        )
        # Between two infeasible points chance decides.
        challenger = both.take(second)
        return jnp.where((challenger.violation <= 0) & challenger.beats(both.take(first)), second, first)

    def tell(self, state: CTAEAState, evaluated: Population, step: Step) -> CTAEAState:
        size, contenders = self.pop_size, state.convergence.join(evaluated)
        # Only the first points can tell, since a population that has gathered may be narrow in any objective.
        extent = Scale.of(contenders, contenders.mask).extent
        unlike = jnp.where(
            state.convergence.mask.any(), state.unlike, extent.max() > _MOST_UNLIKE * extent.min()
        )
        scale = _scale(contenders.join(state.diversity), unlike | self.normalize)
        near, far = (
            Niched.of(points, scale, size) for points in (contenders, state.diversity.join(evaluated))
        )
        converging = for_convergence(near, size)
        diverse = for_diversity(far, near.counts(converging), size, step.random.uniform(far.points.size))
        return CTAEAState(
            near.points.only(converging).compact(size), far.points.only(diverse).compact(size), unlike
        )

    def scratch_bytes(self, space: Space) -> float:
        return 12 * space.item_size * self.pop_size**2


def _scale(points: Population, normalized: Array) -> Scale:
    scale = Scale.of(points, first_front(points.f, points.mask) | points.best().mask)
    return scale._replace(extent=jnp.where(normalized, scale.extent, 1))


def for_convergence(niched: Niched, size: int) -> Array:
    """Marks the best feasible fronts, thinned to `size`. If they fall short, infeasible points fill up."""
    points = niched.points
    feasible = points.mask & (points.violation <= 0)
    # Infeasible points are ranked on two objectives of their own: the violation and the cost.
    enough = count_true(feasible) >= size
    n_obj = max(points.f.shape[1], 2)
    own, theirs = (
        jnp.pad(f, ((0, 0), (0, n_obj - f.shape[1])))
        for f in (points.f, jnp.column_stack([points.violation, niched.cost]))
    )
    ranks = nondominated_sort(
        jnp.where(enough, own, theirs), jnp.where(enough, feasible, points.mask & ~feasible),
        distinct=True, enough=jnp.where(enough, size, size - count_true(feasible)),
    )  # fmt: skip
    order = jnp.where(feasible, 0, jnp.minimum(ranks + 1, points.size))
    filled = points.mask & (
        sort_order(jnp.where(points.mask, points.violation, jnp.inf), groups=order)[1] < size
    )
    return thinned(niched, jnp.where(enough, ranks < points.size, filled), size)


def thinned(niched: Niched, kept: Array, size: int) -> Array:
    """Again and again, the most crowded direction loses the costlier of its two closest points."""
    n = len(kept)
    rivals = (niched.niche[:, None] == niched.niche) & (indices(n)[:, None] != indices(n))
    distances = jnp.where(rivals, sum((column[:, None] - column) ** 2 for column in niched.f.T), jnp.inf)

    def drop_one_of_each(kept: Array) -> Array:
        gaps, counts = jnp.where(kept[:, None], distances, jnp.inf).min(0), niched.counts(kept)
        crowded = kept & (take_rows(counts, niched.niche) == counts.max())
        worst = crowded & (place_in_group(jnp.where(crowded, niched.niche, n), gaps, -niched.cost) == 0)
        # Equally crowded directions go together. If that would be too many, the costliest points go.
        place = sort_order(jnp.where(worst, -niched.cost, jnp.inf))[1]
        return kept & ~(worst & (place < count_true(kept) - size))

    return until_settled(lambda kept: count_true(kept) > size, drop_one_of_each, kept)


def for_diversity(niched: Niched, held: Array, size: int, chance: Array) -> Array:
    """Marks `size` points, each the cheapest of the direction that has the fewest in both archives."""
    mask, n = niched.points.mask, niched.points.size
    turn = take_rows(held, niched.niche) + place_in_group(jnp.where(mask, niched.niche, n), niched.cost)
    return mask & (sort_order(jnp.where(mask, turn + chance, jnp.inf))[1] < size)
