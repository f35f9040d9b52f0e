"""Any algorithm, with an archive beside it."""

from typing import Generic, NamedTuple, Self

from jax import Array
from jaxtyping import PyTree

from moojax.algorithms.genetic.nsga2 import NSGA2
from moojax.algorithms.wrapper import Inner, Wrapper
from moojax.archives import Archive, UnboundedArchive
from moojax.core.parts import count, part
from moojax.core.population import Candidates, Population
from moojax.core.protocol import Algorithm, Step
from moojax.core.space import Space


class _State(NamedTuple, Generic[Inner]):
    inner: Inner
    archive: PyTree


class Archived(Wrapper[Inner, _State[Inner]]):
    """Any algorithm, whose every evaluated point is offered to an archive that becomes the front.

    The algorithm never sees the archive, so it evaluates the same points as it would alone.

    ```python
    Archived(algorithm=OMOPSO(), archive=GridArchive(size=30))
    ```

    Args:
        algorithm: `NSGA2()` by default.
        archive: `UnboundedArchive()` by default.
        pop_size: The algorithm's population size.
    """

    algorithm: Algorithm[Inner] = part(NSGA2(), Algorithm)  # type: ignore[type-abstract]
    archive: Archive = part(UnboundedArchive(), Archive)  # type: ignore[type-abstract]
    pop_size: int = count(None)

    @property
    def constraint_columns(self) -> int:
        return self.algorithm.constraint_columns

    def prepare(self, space: Space, evaluations: int | None) -> Self:
        return super().prepare(space, evaluations).replace(archive=self.archive.for_budget(evaluations))

    def init(self, space: Space) -> _State[Inner]:
        # A chain's population of one would make a useless archive.
        size = self.pop_size if self.pop_size > 1 else 100
        return _State(self.algorithm.init(space), self.archive.init(space, size))

    def ask(self, state: _State[Inner], step: Step) -> tuple[_State[Inner], Candidates]:
        inner, asked = self.algorithm.ask(state.inner, step)
        return state._replace(inner=inner), asked

    def tell(self, state: _State[Inner], evaluated: Population, step: Step) -> _State[Inner]:
        inner = self.algorithm.tell(state.inner, evaluated, step)
        return _State(inner, self.archive.add(state.archive, evaluated))

    def immigrate(self, state: _State[Inner], migrants: Population, step: Step) -> _State[Inner]:
        inner = self.algorithm.immigrate(state.inner, migrants, step)
        return _State(inner, self.archive.add(state.archive, migrants))

    def front(self, state: _State[Inner]) -> Population:
        return self.archive.members(state.archive)

    def overflowed(self, state: _State[Inner]) -> Array:
        return self.archive.overflowed(state.archive) | self.algorithm.overflowed(state.inner)
