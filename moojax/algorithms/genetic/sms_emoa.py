"""SMS-EMOA."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array, lax

from moojax.algorithms.genetic.base import ElitistGA
from moojax.core.parts import number, switch
from moojax.core.population import Candidates, Population
from moojax.core.protocol import Step
from moojax.kernels.order import sort_order
from moojax.kernels.rows import indices
from moojax.operators.fronts import (
    REFERENCE,
    by_fronts,
    count_dominators,
    cut_by_hypervolume,
    dominance_tournament,
)


class SMSEMOA(ElitistGA):
    """Selection by hypervolume (Beume et al. 2007): the best fronts in two and three objectives.

    Whole fronts survive while they fit. The next loses the point that adds the least hypervolume, again and
    again. Contributions are exact up to three objectives, and estimated beyond.

    ```python
    SMSEMOA(steady_state=True)
    ```

    Args:
        pop_size, crossover, mutation: As for `NSGA2`.
        reference: The reference point on each axis, where the front that is cut runs from 0 to 1.
        steady_state: One child a generation, as first published, and not `pop_size`. It is far slower.
        count_dominators: A front other than the first loses the points that the most others dominate.
    """

    revision: ClassVar[int] = 2
    reference: float = number(REFERENCE, low=1)
    steady_state: bool = switch(False)
    count_dominators: bool = switch(False)

    @property
    def skips_rows(self) -> bool:
        return self.steady_state

    def select(self, state: Population, n: int, step: Step) -> Array:
        return dominance_tournament(state, step.random, n)

    def ask(self, state: Population, step: Step) -> tuple[Population, Candidates]:
        size = 1 if self.steady_state else self.pop_size
        x = jnp.broadcast_to(self.children(state, size, step), state.x.shape)
        return state, Candidates(x, indices(self.pop_size) < size)

    def tell(self, state: Population, evaluated: Population, step: Step) -> Population:
        points = state.join(evaluated)

        def cut(taken: Array, last: Array, room: Array) -> Array:
            def by_hypervolume() -> Array:
                return cut_by_hypervolume(points.f, last, room, self.reference)

            if self.count_dominators:
                return lax.cond(taken.any(), lambda: _least_dominated(points, last, room), by_hypervolume)
            return by_hypervolume()

        return by_fronts(points, self.pop_size, cut)


def _least_dominated(points: Population, front: Array, size: Array) -> Array:
    return front & (sort_order(jnp.where(front, count_dominators(points), points.size))[1] < size)
