"""The niched Pareto genetic algorithms."""

import jax.numpy as jnp
from jax import Array, lax

from moojax.algorithms.genetic.base import ElitistGA
from moojax.algorithms.historical.generational import Generational, GenerationalState
from moojax.core.parts import count, number
from moojax.core.population import Population
from moojax.core.protocol import Step
from moojax.core.space import Space
from moojax.kernels.order import first_minimum, precedes
from moojax.operators.fronts import anyone, count_dominators
from moojax.operators.niches import sharing
from moojax.pareto.scaling import unit_scaled


def _shares(points: Population, radius: float) -> Array:
    return sharing(unit_scaled(points.f, points.mask), points.mask, radius)


def _ranks(points: Population) -> Array:
    """How many points dominate each, and infinity for padding."""
    return jnp.where(points.mask, count_dominators(points).astype(points.f.dtype), jnp.inf)


def _best(ranks: Array, niche_count: Array) -> Array:
    """The least crowded of the lowest rank. A loop as small as those below cannot hold `first_least`."""
    return first_minimum(jnp.where(ranks == ranks.min(), niche_count, jnp.inf))


class NPGA(Generational):
    """The niched Pareto genetic algorithm (Horn et al. 1994): tournaments against a sample, and no elitism.

    Two candidates are compared with a random sample of the population. If it dominates only one of them, the
    other wins. Otherwise the smaller niche count does: Σ 1 − distance / radius over the neighbours.

    Args:
        pop_size, crossover, mutation: As for `NSGA2`.
        comparisons: The size of the sample. By default a tenth of the population, and at least 10.
        sharing_radius: The niche radius, with the objectives scaled to the population's range.
    """

    comparisons: int | None = count(None, high=10_000)
    sharing_radius: float = number(0.1, low=1e-6)

    def select(self, state: GenerationalState, n: int, step: Step) -> Array:
        points = state.members
        candidates = anyone(points, step.random, 2, n)
        sample = anyone(points, step.random, self.comparisons or max(self.pop_size // 10, 10), 1, n)
        dominated = points.take(sample).beats(points.take(candidates)).any(0).astype(jnp.int32)
        niche_count = _shares(points, self.sharing_radius).sum(0)[candidates]
        second_wins = precedes([dominated[1], niche_count[1]], [dominated[0], niche_count[0]])
        return jnp.where(second_wins, candidates[1], candidates[0])

    def scratch_bytes(self, space: Space) -> float:
        return 3 * space.item_size * self.pop_size * (self.pop_size + (self.comparisons or 0))


class NPGA2(ElitistGA):
    """The second niched Pareto genetic algorithm (Erickson et al. 2001): ranks, and niches as they fill.

    A point's rank is the number that dominate it. A tournament goes to the lower rank, and then to the
    smaller niche count among the winners so far. Of parents and children together, the survivors are taken
    one by one by the same rule: that is the elitism which Reyes-Sierra (2006) describes.

    Args:
        pop_size, crossover, mutation, sharing_radius: As for `NPGA`.
    """

    sharing_radius: float = number(0.1, low=1e-6)

    def select(self, state: Population, n: int, step: Step) -> Array:
        ranks, shares = _ranks(state), _shares(state, self.sharing_radius)

        def tournament(niche_count: Array, candidates: Array) -> tuple[Array, Array]:
            winner = candidates[_best(ranks[candidates], niche_count[candidates])]
            return niche_count + shares[winner], winner

        return lax.scan(tournament, jnp.zeros_like(ranks), anyone(state, step.random, n, 2))[1]

    def tell(self, state: Population, evaluated: Population, step: Step) -> Population:
        points = state.join(evaluated)
        ranks, shares = _ranks(points), _shares(points, self.sharing_radius)

        def admit(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
            ranks, niche_count = carry
            best = _best(ranks, niche_count)
            return (ranks.at[best].set(jnp.inf), niche_count + shares[best]), (best, ranks[best] < jnp.inf)

        rows, found = lax.scan(admit, (ranks, jnp.zeros_like(ranks)), length=self.pop_size)[1]
        return points.take(rows).only(found)

    def scratch_bytes(self, space: Space) -> float:
        return 3 * space.item_size * (2 * self.pop_size) ** 2
