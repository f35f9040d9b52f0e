"""What algorithms that hold others share."""

import abc
import dataclasses
from typing import Any, Generic, Self, TypeVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from moojax.core.parts import check_count, check_leaf, nested_change
from moojax.core.population import Candidates
from moojax.core.protocol import Algorithm, State, Step
from moojax.core.space import Space
from moojax.errors import OptionError, UsageError

Inner = TypeVar("Inner")


class Wrapper(Algorithm[State], Generic[Inner, State]):
    """An algorithm around `algorithm`. Its `pop_size` is the inner one's, and either can be set."""

    algorithm: eqx.AbstractVar[Algorithm[Inner]]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pop_size not in (None, self.algorithm.pop_size):
            object.__setattr__(self, "algorithm", self.algorithm.replace(pop_size=self.pop_size))
        object.__setattr__(self, "pop_size", self.algorithm.pop_size)

    def replace(self, **changes: object) -> Self:
        # pop_size mirrors the inner algorithm's, so its old value must not undo a change made there.
        own = {name: value for name, value in changes.items() if not name.startswith("algorithm.")}
        inner = {name.removeprefix("algorithm."): changes[name] for name in changes.keys() - own.keys()}
        changed = super().replace(**{"pop_size": None, **own})
        return changed.replace(algorithm=changed.algorithm.replace(**inner)) if inner else changed

    def prepare(self, space: Space, evaluations: int | None) -> Self:
        return self.replace(algorithm=self.algorithm.prepare(space, evaluations))

    def sample(self, step: Step) -> Candidates:
        return self.algorithm.sample(step)

    def scratch_bytes(self, space: Space) -> float:
        return self.algorithm.scratch_bytes(space)

    @property
    def traced(self) -> bool:  # type: ignore[override]
        return self.algorithm.traced

    @property
    def jacobian_rows(self) -> int:
        return self.algorithm.jacobian_rows

    @property
    def skips_rows(self) -> bool:
        return self.algorithm.skips_rows


def refuse_gradients(owner: Algorithm, *held: Algorithm) -> None:
    if name := next((type(algorithm).__name__ for algorithm in held if algorithm.jacobian_rows), None):
        raise UsageError(
            f"{type(owner).__name__} cannot hold {name}, which uses gradients. "
            "To add gradient steps to an evolutionary algorithm, give it to Hybrid, or polish the results."
        )


def alternate(step: Step, every: int, pause: int) -> tuple[Array, Array, Step]:
    """Where a run stands whose inner algorithm pauses for a local search after `every` generations.

    Returns the round, the generations since the pause began (negative before it), and the inner step.
    """
    rounds, place = jnp.divmod(step.generation, every + pause)
    generation = rounds * every + jnp.minimum(place, every)
    return rounds, place - every, dataclasses.replace(step, generation=generation, jacobian=None)


class Composite(Algorithm[State]):
    """Holds one `algorithm` or a tuple of them. Its `pop_size` follows theirs, or sets theirs when given."""

    algorithm: eqx.AbstractVar[Algorithm | tuple[Algorithm, ...]]

    @property
    def algorithms(self) -> tuple[Algorithm, ...]:
        return self.algorithm if isinstance(self.algorithm, tuple) else (self.algorithm,)

    @abc.abstractmethod
    def _rows_needed(self) -> int:
        """The rows of a batch, at the algorithms' own sizes."""

    def _rows_each(self) -> int:
        """The size that each algorithm gets when `pop_size` is given."""
        return self.pop_size

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pop_size is None:
            total = check_count("The total pop_size", self._rows_needed(), high=10**6)
            object.__setattr__(self, "pop_size", total)
        elif self.pop_size != self._rows_needed():
            resized = tuple(algorithm.replace(pop_size=self._rows_each()) for algorithm in self.algorithms)
            listed = isinstance(self.algorithm, tuple)
            object.__setattr__(self, "algorithm", resized if listed else resized[0])

    def replace(self, **changes: object) -> Self:
        # The old pop_size must not undo a change of size further in.
        own = {name: value for name, value in changes.items() if not name.startswith("algorithm.")}
        changed: Any = super().replace(**own | {"pop_size": None})
        for name in (name for name in changes if name not in own):
            inner = nested_change(changed, name, changes[name])
            changed = dataclasses.replace(changed, pop_size=None, **inner)
        kept = self.pop_size if changed.pop_size == self._rows_needed() else None
        return dataclasses.replace(changed, pop_size=changes.get("pop_size", kept))


def check_proportions(name: str, value: object) -> tuple[float, ...]:
    if not isinstance(value, tuple | list | np.ndarray) or not len(value):
        raise OptionError(f"{name} must be a list of numbers, such as [1, 0.25], not {value!r}.")
    return tuple(check_leaf(name, share, 1e-6) for share in value)
