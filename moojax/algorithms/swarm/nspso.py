"""Li's swarms, in which particles compete to survive."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from moojax.algorithms.swarm.flight import Swarm
from moojax.core.parts import count, number, part
from moojax.core.population import Candidates, Population
from moojax.core.protocol import Algorithm, Step
from moojax.core.space import Space
from moojax.kernels.crowding import best_rows
from moojax.kernels.order import sort_order
from moojax.kernels.rows import count_true, indices, take_rows
from moojax.operators.applying import mutate
from moojax.operators.mutation import Mutation, PolynomialMutation
from moojax.operators.niches import standing
from moojax.pareto.scaling import unit_scaled


class NSPSO(Algorithm[Swarm]):
    """The non-dominated sorting swarm (Li 2003): NSGA-II's survival, among particles and personal bests.

    A particle follows a random one of the least crowded non-dominated particles. Of the new positions and
    the old personal bests together, the best by rank and crowding distance are the next swarm, best first.
    Each keeps the velocity of the particle that it came from.

    Args:
        pop_size: The number of particles.
        inertia, final_inertia: The weight of the old velocity falls from one to the other over the budget.
        c1, c2: The weights of the personal best and the guide.
        leading_share: The share of the non-dominated particles that may be guides, and at least two.
        mutation: `PolynomialMutation()` by default. It is our addition: without it the whole swarm
            often sticks at a bound.
    """

    pop_size: int = count(100)
    inertia: float = number(1.0)
    final_inertia: float = number(0.4)
    c1: float = number(2.0)
    c2: float = number(2.0)
    leading_share: float = number(0.05, high=1)
    mutation: Mutation = part(PolynomialMutation(), Mutation)

    def init(self, space: Space) -> Swarm:
        return Swarm.at_rest(space, self.pop_size)

    def ask(self, state: Swarm, step: Step) -> tuple[Swarm, Candidates]:
        space, particles = step.space, state.particles
        leaders = jnp.ceil(self.leading_share * count_true(self.front(state).mask)).astype(jnp.int32)
        guides = self._guides(particles.x, jnp.clip(leaders, 2, count_true(particles.mask)), step)
        inertia = self.inertia + step.progress * (self.final_inertia - self.inertia)
        r1, r2 = step.random.uniform(2, *guides.shape)
        swarm, x = state.fly(guides, inertia, self.c1 * r1, self.c2 * r2, space, "keep", space.width)
        return swarm, Candidates.all_of(mutate(self.mutation, x, step))

    def tell(self, state: Swarm, evaluated: Population, step: Step) -> Swarm:
        moved = state.land(evaluated, evaluated.mask & ~state.personal_best.beats(evaluated))
        return self._survivors(Swarm(state.personal_best, state.velocity, state.personal_best), moved)

    def immigrate(self, state: Swarm, migrants: Population, step: Step) -> Swarm:
        return self._survivors(state, Swarm(migrants, jnp.zeros_like(migrants.x), migrants))

    def front(self, state: Swarm) -> Population:
        return state.particles.best()

    def _survivors(self, old: Swarm, new: Swarm) -> Swarm:
        everyone = jax.tree.map(lambda a, b: jnp.concatenate([a, b]), old, new)
        rows = self._best_rows(everyone.particles)
        return jax.tree.map(lambda values: take_rows(values, rows), everyone)

    def _best_rows(self, points: Population) -> Array:
        return best_rows(points.f, points.mask, points.violation, self.pop_size)

    def _guides(self, x: Array, leaders: Array, step: Step) -> Array:
        return take_rows(x, step.random.integers(leaders, self.pop_size))


class MaximinPSO(NSPSO):
    """The maximin swarm (Li 2004): one fitness says both whether a particle is dominated and how crowded.

    It is `NSPSO` with the maximin fitness, on scaled objectives, in place of rank and crowding distance. Each
    variable of a guide comes from a leader of its own.

    The fitness of particle i is maxⱼ minₖ (fᵢₖ − fⱼₖ), over the other particles j and the objectives k
    (Balling 2003). Below 0 it is non-dominated.

    Args:
        pop_size, inertia, final_inertia, c1, c2, leading_share, mutation: As for `NSPSO`.
    """

    leading_share: float = number(0.2, high=1)

    def _best_rows(self, points: Population) -> Array:
        front = points.best().mask
        fitness = maximin_fitness(unit_scaled(points.f, points.mask, beyond=2), front)
        return sort_order(*standing(points, jnp.where(front, fitness - 1, fitness)))[0][: self.pop_size]

    def _guides(self, x: Array, leaders: Array, step: Step) -> Array:
        return jnp.take_along_axis(x, step.random.integers(leaders, *x.shape), axis=0)

    def scratch_bytes(self, space: Space) -> float:
        return 2 * space.item_size * (2 * self.pop_size) ** 2


def maximin_fitness(f: Array, rivals: Array) -> Array:
    """maxⱼ minₖ (f[i, k] − f[j, k]) over the other `rivals` j. Below 0 is non-dominated (Balling 2003)."""
    lags = functools.reduce(jnp.minimum, (column - column[:, None] for column in f.T))
    others = rivals[:, None] & (indices(len(f))[:, None] != indices(len(f)))
    return jnp.where(others, lags, -jnp.inf).max(0)
