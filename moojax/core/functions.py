"""A problem's own functions, and what JAX makes of the values that they return."""

import contextlib
import dataclasses
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike
from jaxtyping import PyTree
from numpy.typing import ArrayLike

from moojax.core.variables import Variables
from moojax.errors import MoojaxWarning, UsageError, warn
from moojax.user_values import by_name, is_real, refuse_booleans

_NOT_TRACEABLE = (
    jax.errors.TracerArrayConversionError,
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerIntegerConversionError,
    jax.errors.NonConcreteBooleanIndexError,
)


@dataclasses.dataclass(frozen=True, eq=False)
class Functions:
    """The user's callables. They compare by identity, since they need not be hashable."""

    objectives: Callable[..., object]
    constraints: Callable[..., object] | None
    equalities: Callable[..., object] | None
    true_front: ArrayLike | Callable[[int], np.ndarray] | None
    repair: Callable[..., object] | None = None
    has_aux: bool = False
    reach: str = ""
    """A digest of all that they could reach when the problem was built, since JAX takes it as constant."""

    def _identities(self) -> tuple[object, ...]:
        callables = self.objectives, self.constraints, self.equalities, self.true_front, self.repair
        return *map(id, callables), self.has_aux, self.reach

    def __hash__(self) -> int:
        return hash(self._identities())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Functions) and self._identities() == other._identities()

    def _called(self, arguments: Sequence[object], name: str) -> tuple[object, PyTree]:
        """The objectives as the function gives them, and any extra outputs."""
        returned = self.objectives(*arguments)
        is_pair = isinstance(returned, tuple) and len(returned) == 2
        if self.has_aux and not is_pair:
            raise UsageError(f"With has_aux=True, {name} must return a pair (objectives, anything else).")
        if not self.has_aux and is_pair and isinstance(returned[1], Mapping):  # type: ignore[index]
            raise UsageError(
                f"{name} returns a dict after its objectives. For extra outputs, pass has_aux=True."
            )
        return returned if self.has_aux else (returned, None)  # type: ignore[return-value]

    def aux(self, designs: PyTree, keys: Array | None, params: PyTree) -> PyTree:
        """The extra outputs for designs with a leading axis."""
        if not self.has_aux:
            raise UsageError("This problem has no extra outputs. Return them second, and pass has_aux=True.")

        def at(design: PyTree, key: Array | None) -> PyTree:
            return self._called([design, *(each for each in (key, params) if each is not None)], "fn")[1]

        return eqx.filter_vmap(at)(designs, keys)

    def vectors(
        self,
        x: np.ndarray | Array,
        arguments: Sequence[object],
        key: Array | None,
        name: str,
        objective_names: Sequence[str],
    ) -> list[Array]:
        """The objectives, constraints and equalities at `x`, which the functions take as `arguments`.

        A `key` goes after the point, to the objectives and to any other function that has room for it.
        """
        keyed = arguments if key is None else (arguments[0], key, *arguments[1:])
        f = self._called(keyed, name)[0]
        if objective_names:
            f = by_name(f, objective_names) or f
        elif isinstance(f, Mapping):
            raise UsageError(
                f"{name} returns a dict, so it needs objective_names, such as {list(f)}. "
                "Any constraints go in a function of their own, as constraints=."
            )
        elif self.constraints is None and isinstance(f, tuple) and len(f) == 2 and _is_several(f[0]):
            warn(
                f"{name} returns two parts, and both count as objectives. If the second holds constraints, "
                "give them as constraints=. Otherwise join the parts, or give objective_names."
            )
        vectors = [_vector(f, x.dtype, name)]
        for what, fn in (("constraints", self.constraints), ("equalities", self.equalities)):
            values = None if fn is None else fn(*(keyed if needs(fn, len(keyed)) else arguments))
            refuse_booleans(values, what)
            vectors.append(jnp.asarray(x[:0]) if fn is None else _vector(values, x.dtype, what))
        return vectors

    def refuse_compared_words(self, variables: Variables, params: PyTree, noisy: bool) -> None:
        """JAX finds an index unequal to any word, and says nothing. So each is replaced by one that does."""
        words = {
            name: list(choices or ())
            for name, choices in zip(variables.names, variables.choices, strict=True)
            if any(isinstance(choice, str) for choice in choices or ())
        }
        compared: list[tuple[str, str]] = []

        def watched(name: str) -> np.int32:
            class Index(np.int32):
                __hash__ = np.int32.__hash__

                def __eq__(self, other: object) -> Any:
                    if isinstance(other, str) and other in words[name]:
                        compared.append((name, other))
                    return super().__eq__(other)

                def __ne__(self, other: object) -> Any:
                    return np.logical_not(self == other)

            return Index(0)

        def call_all(x: Array) -> None:
            design = variables.traced_argument(x) | {name: watched(name) for name in words}
            key, rest = [jax.random.key(0)] * noisy, [params] * (params is not None)
            for function in filter(None, (self.objectives, self.constraints, self.equalities, self.repair)):
                calls = [design, *key, *rest], [design, *rest], [design]
                # The true trace has passed, so a failure is only the stand-in's.
                with contextlib.suppress(Exception):
                    function(*next(each for each in calls if takes(function, len(each))))

        if words and variables.form == "dict":
            jax.eval_shape(call_all, np.zeros(len(variables.names), np.float32))
        for name, word in compared:
            raise UsageError(
                f"{name!r} is compared with the word {word!r}, but a JAX function gets the word's index, "
                f"so they are never equal. Compare it with {words[name].index(word)}, or use "
                "moojax.BlackBox, whose function gets the word."
            )


def _is_several(values: object) -> bool:
    return len(values) > 1 if isinstance(values, list | tuple) else getattr(values, "size", 1) > 1


def keywords(*methods: Callable[..., object]) -> dict[str, None]:
    """The names under which these take arguments, in order."""
    parameters = (p for method in methods for p in list(inspect.signature(method).parameters.values())[1:])
    return dict.fromkeys(p.name for p in parameters if p.kind is not p.VAR_KEYWORD)


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether the function can be called with that many arguments, as far as its signature tells."""
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # Built-in functions may have no signature.
        pass
    return True


def needs(function: Callable[..., object], count: int) -> bool:
    return not takes(function, count - 1)


def _vector(values: object, dtype: DTypeLike, what: str) -> Array:
    if values is None or isinstance(values, dict | str):
        raise UsageError(f"{what} must return an array or a list of numbers, not {type(values).__name__}.")
    parts = [jnp.asarray(part) for part in (values if isinstance(values, list | tuple) else [values])]
    if not parts or any(sum(length != 1 for length in part.shape) > 1 for part in parts):
        shapes = ", ".join(str(part.shape) for part in parts) or "nothing"
        raise UsageError(f"{what} takes one point and must return a vector, but returned shape {shapes}.")
    return jnp.concatenate([_real_or_nan(part, what).ravel().astype(dtype) for part in parts])


def _real_or_nan(values: Array, what: str) -> Array:
    if not jnp.iscomplexobj(values):
        return values
    warnings.warn(
        f"{what} returns complex numbers. A point fails where one has an imaginary part: if that is not "
        "meant, return their abs() or .real.",
        MoojaxWarning,
        stacklevel=1,
    )
    return jnp.where(is_real(values), values.real, jnp.nan)


def is_untraceable(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, _NOT_TRACEABLE):
        error = error.__cause__ or error.__context__
    return error is not None


def with_own_constants(function: Callable[..., list[Array]], x: np.ndarray | Array) -> list[Array]:
    if not isinstance(x, jax.core.Tracer):
        return function(x)
    # While a trace that uses a NumPy array is alive, JAX reuses its conversion even in the other
    # precision, and then fails to compile. So only copies of the user's arrays stay in the trace.
    traced = jax.make_jaxpr(function)(x)
    constants = [np.array(value) if isinstance(value, np.ndarray) else value for value in traced.consts]
    return jax.core.eval_jaxpr(traced.jaxpr, constants, x)
