"""An honest front for a noisy problem: search, choose by fresh evaluations, and value by others still."""

import dataclasses
from collections.abc import Callable
from typing import Generic, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from moojax.algorithms.genetic.nsga2 import NSGA2
from moojax.algorithms.wrapper import Inner, Wrapper
from moojax.core.parts import count, number, part
from moojax.core.population import Candidates, EstimatedMembers, Estimates, Population, where_rows
from moojax.core.protocol import Algorithm, Step
from moojax.core.space import Space
from moojax.kernels.loops import when
from moojax.kernels.neighbours import equal_rows, squared_distances
from moojax.kernels.rows import count_before, count_true, indices, take_rows
from moojax.operators.fronts import whole_fronts
from moojax.operators.survival import cut_by_crowding

_SEARCHING, _CHOOSING, _VALUING = range(3)
_CHOOSING_SHARE, _VALUING_SHARE = 0.1, 0.2
_MOST_DESIGNS = 100
# The fewest evaluations that a design is to get in each of the two stages.
_TO_CHOOSE, _TO_VALUE = 2, 6
# As a share of each variable's range. A repair or a projection may round a design anew.
_SAME_DESIGN = 1e-5
Value = TypeVar("Value")


class Samples(NamedTuple):
    """Designs, with the size, mean and summed squared deviation of each one's sample."""

    designs: Population
    size: Int[Array, " n"]
    mean: Float[Array, "n outputs"]
    squares: Float[Array, "n outputs"]

    @staticmethod
    def none_of(designs: Population) -> "Samples":
        zeros = jnp.zeros((designs.size, designs.f.shape[1] + 1), designs.f.dtype)
        return Samples(designs, jnp.zeros(designs.size, jnp.int32), zeros, zeros)

    def add(self, evaluated: Population, space: Space) -> "Samples":
        """Points are known by their values, since calls may come back in any order."""
        apart = squared_distances(space.in_widths(self.designs.x), space.in_widths(evaluated.x))
        apart = jnp.where(self.designs.mask[:, None], apart / space.n_var, jnp.inf)
        return self.add_to(apart.argmin(0), evaluated.only(apart.min(0) <= _SAME_DESIGN**2))

    def add_to(self, rows: Array, evaluated: Population) -> "Samples":
        """Each point joins the sample of the design in its row."""
        values = jnp.column_stack([evaluated.f, evaluated.violation])
        usable = evaluated.mask & ~jnp.isposinf(evaluated.f).all(1)
        own = ((indices(self.designs.size)[:, None] == rows) & usable)[:, :, None]
        count = self.size + own.sum((1, 2), dtype=jnp.int32)
        # Welford's update, which keeps its digits where the noise is small beside the values.
        first = (self.size == 0)[:, None] & own.any(1)
        before = jnp.where(first, take_rows(values, own[:, :, 0].argmax(1)), self.mean)
        deviations = jnp.where(own & (values != before[:, None]), values - before[:, None], 0)
        mean = before + deviations.sum(1) / jnp.maximum(count, 1)[:, None].astype(values.dtype)
        mean = jnp.where(jnp.isnan(mean), jnp.inf, mean)
        squares = self.squares + jnp.where(deviations != 0, deviations * (values - mean[:, None]), 0).sum(1)
        return Samples(self.designs, count, mean, squares)

    def estimates(self) -> Estimates:
        """The designs that have a sample. Before any has, all of them, with their earlier values."""
        count = self.size[:, None].astype(self.mean.dtype)
        error = jnp.where(count > 1, jnp.sqrt(jnp.maximum(self.squares, 0) / (count * (count - 1))), jnp.nan)
        sampled = Population(self.designs.x, self.mean[:, :-1], self.mean[:, -1], self.size > 0)
        points = where_rows(sampled.mask.any(), sampled, self.designs)
        return Estimates(points.x, points.f, points.violation, points.mask, error[:, :-1])


class ReevaluationState(NamedTuple, Generic[Inner]):
    inner: Inner
    latest: Population
    samples: Samples
    stage: Array
    asked: Array
    """How many points this stage has asked for."""
    progress: Array
    """As of the last batch."""


class Reevaluation(Wrapper[Inner, ReevaluationState[Inner]]):
    """What the engine puts around the algorithm of a noisy problem.

    A search keeps its luckiest draws, so it gets only 70% of the budget. The next 10% evaluate its front and
    its latest points again, and those with non-dominated means are chosen. The last 20% give their values.
    """

    algorithm: Algorithm[Inner] = part(NSGA2(), Algorithm)  # type: ignore[type-abstract]
    pop_size: int = count(None)
    evaluations: float = number(25_000.0)

    @property
    def constraint_columns(self) -> int:
        return self.algorithm.constraint_columns

    def prepare(self, space: Space, evaluations: int | None) -> Self:
        return super().prepare(space, evaluations).replace(evaluations=evaluations or self.evaluations)

    def init(self, space: Space) -> ReevaluationState[Inner]:
        nobody, zero = space.empty(_MOST_DESIGNS), jnp.int32(0)
        inner = self.algorithm.init(space)
        return ReevaluationState(
            inner, nobody, Samples.none_of(nobody), zero, zero, jnp.zeros((), space.dtype)
        )

    def ask(self, state: ReevaluationState[Inner], step: Step) -> tuple[ReevaluationState[Inner], Candidates]:
        state = self._in_its_stage(state, step)
        designs = state.samples.designs
        rows = self._rows_to_ask(state)
        differentiate = jnp.array(False) if self.jacobian_rows else None
        again = Candidates(take_rows(designs.x, rows), jnp.ones(self.pop_size, bool), differentiate)
        inner, asked = _if(
            state.stage == _SEARCHING,
            lambda pair: self.algorithm.ask(pair[0], _of_the_search(step)),
            (state.inner, again),
        )
        return state._replace(inner=inner, asked=state.asked + self.pop_size, progress=step.progress), asked

    def _rows_to_ask(self, state: ReevaluationState[Inner]) -> Array:
        return (state.asked + indices(self.pop_size)) % jnp.maximum(count_true(state.samples.designs.mask), 1)

    def _added(self, samples: Samples, points: Population, space: Space) -> Samples:
        return samples.add(points, space)

    def _in_its_stage(self, state: ReevaluationState[Inner], step: Step) -> ReevaluationState[Inner]:
        """A stage ends when one more batch would eat into the budget of those after it."""
        left, batch = 1 - step.progress + 1e-6, self.pop_size / self.evaluations
        # A batch of the search may cost more, as with Jacobians, and a resumed run has made a jump.
        last_batch = jnp.clip(step.progress - state.progress, batch, batch * (1 + self.jacobian_rows))
        empty_handed = (state.stage == _SEARCHING) & ~state.latest.mask.any()
        may_search = (left - last_batch >= _CHOOSING_SHARE + _VALUING_SHARE) | empty_handed
        due = jnp.where(
            may_search, _SEARCHING, jnp.where(left - batch >= _VALUING_SHARE, _CHOOSING, _VALUING)
        )
        stage = jnp.maximum(state.stage, due).astype(jnp.int32)

        def next_samples(samples: Samples) -> Samples:
            searched = state.stage == _SEARCHING
            found = _thinned(self.algorithm.front(state.inner), 3 * _MOST_DESIGNS).only(searched)
            points = found.join(state.latest.only(searched & (stage == _CHOOSING)))
            points = points.join(samples.estimates().points.best().only(~searched))
            choosing = stage == _CHOOSING
            affordable = jnp.where(choosing, (left - _VALUING_SHARE) / _TO_CHOOSE, left / _TO_VALUE)
            size = jnp.clip(affordable * self.evaluations, 2, _MOST_DESIGNS).astype(jnp.int32)
            return Samples.none_of(_best_of(points, size))

        samples = _if(stage > state.stage, next_samples, state.samples)
        return state._replace(
            samples=samples, stage=stage, asked=jnp.where(stage > state.stage, 0, state.asked)
        )

    def tell(
        self, state: ReevaluationState[Inner], evaluated: Population, step: Step
    ) -> ReevaluationState[Inner]:
        return self._told(self.algorithm.tell, state, evaluated, step)

    def immigrate(
        self, state: ReevaluationState[Inner], migrants: Population, step: Step
    ) -> ReevaluationState[Inner]:
        return self._told(self.algorithm.immigrate, state, migrants, step)

    def _told(
        self,
        tell: Callable[[Inner, Population, Step], Inner],
        state: ReevaluationState[Inner],
        points: Population,
        step: Step,
    ) -> ReevaluationState[Inner]:
        def search(pair: tuple[Inner, Population]) -> tuple[Inner, Population]:
            valued = points.only(~jnp.isposinf(points.f).all(1))
            return tell(pair[0], points, _of_the_search(step)), valued.join(pair[1]).compact(_MOST_DESIGNS)

        inner, latest = _if(state.stage == _SEARCHING, search, (state.inner, state.latest))
        samples = _if(
            state.stage != _SEARCHING, lambda old: self._added(old, points, step.space), state.samples
        )
        return state._replace(inner=inner, latest=latest, samples=samples)

    def front(self, state: ReevaluationState[Inner]) -> Population:
        """While it searches, the search's own front, whose errors are unknown."""
        found = self.algorithm.front(state.inner)
        found = Estimates(found.x, found.f, found.violation, found.mask, jnp.full_like(found.f, jnp.nan))
        searching = state.stage == _SEARCHING
        return found.only(searching).join(state.samples.estimates().best().only(~searching))

    def overflowed(self, state: ReevaluationState[Inner]) -> Array:
        return self.algorithm.overflowed(state.inner)


class MemberReevaluation(Reevaluation[Inner]):
    """For an algorithm that reports its members. There is nothing to choose, so all 30% give their values."""

    def init(self, space: Space) -> ReevaluationState[Inner]:
        return super().init(space)._replace(samples=Samples.none_of(space.empty(self.pop_size)))

    def _members(self, state: ReevaluationState[Inner]) -> Population:
        found = self.algorithm.front(state.inner)
        return Population(found.x, found.f, found.violation, found.mask)

    def _in_its_stage(self, state: ReevaluationState[Inner], step: Step) -> ReevaluationState[Inner]:
        begins = (state.stage == _SEARCHING) & (_of_the_search(step).progress >= 1)
        samples = where_rows(begins, Samples.none_of(self._members(state)), state.samples)
        return state._replace(samples=samples, stage=jnp.where(begins, _VALUING, state.stage))

    def _rows_to_ask(self, state: ReevaluationState[Inner]) -> Array:
        return indices(self.pop_size)

    def _added(self, samples: Samples, points: Population, space: Space) -> Samples:
        # Members may share a design, so each is known by its row. Migrants are no samples of theirs.
        if points.size != self.pop_size:
            return samples
        return samples.add_to(indices(self.pop_size), points.only(samples.designs.mask))

    def front(self, state: ReevaluationState[Inner]) -> Population:
        found, members = state.samples.estimates(), self._members(state)
        valued = state.samples.size > 0
        points = where_rows(valued, found.points, members)
        return EstimatedMembers(points.x, points.f, points.violation, points.mask, found.standard_error)


def _of_the_search(step: Step) -> Step:
    return dataclasses.replace(
        step, progress=jnp.minimum(step.progress / (1 - _CHOOSING_SHARE - _VALUING_SHARE), 1), noisy=True
    )


def _if(condition: Array, change: Callable[[Value], Value], value: Value) -> Value:
    if isinstance(condition, jax.core.Tracer):
        return when(condition, change, value)
    return change(value) if condition else value


def _thinned(front: Population, size: int) -> Population:
    """Every n-th point of a long archive."""
    every = jnp.maximum(-(-count_true(front.mask) // size), 1)
    return front.only(count_before(front.mask) % every == 0).compact(min(size, front.size))


def _best_of(points: Population, size: Array) -> Population:
    """The best `size` distinct designs, front by front."""
    same = equal_rows(points.x, points.x) & points.mask
    points = points.only(~jnp.tril(same, -1).any(1))
    taken, last = whole_fronts(points, size)
    return points.only(taken | cut_by_crowding(points.f, last, size - count_true(taken))).compact(
        _MOST_DESIGNS
    )
