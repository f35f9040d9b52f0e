"""A problem's decision variables, and the way between the user's values and the search box."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import PyTree
from numpy.typing import DTypeLike

from moojax.core.equalities import LinearSystem
from moojax.core.space import KindMask, Space
from moojax.core.tree_layout import TreeLayout
from moojax.core.vectors.base import Vector
from moojax.core.vectors.subsets import SubsetKind
from moojax.descriptions import VariablesDescription, first_of, places_by_name
from moojax.errors import UsageError, unknown
from moojax.evaluation import Values
from moojax.kinds import CategoricalKind, Choices, IntegerKind, Kind

# Shares that were written with two decimals still pass for a mixture. They are made exact before any call.
_ROUNDED_BY_HAND = 0.006
_SHORTEST_RUN, _MOST_RUNS = 8, 2


def kind_masks(kinds: Sequence[str]) -> Iterator[tuple[type[Kind], np.ndarray]]:
    """Each kind among these names, with a mask of its variables."""
    names = np.array(kinds)
    return ((Kind.named(name), names == name) for name in sorted(set(kinds)))


@dataclasses.dataclass(frozen=True, eq=False)
class Variables:
    """Bounds, kinds and names. Build one with `declare`.

    `form` is what the user's function takes: `"array"`, `"dict"`, or the layout of a pytree.
    `objects` may hold, for a discrete variable, what a Python function gets in place of 0, 1, 2 and so on.
    The first fields describe every entry of a design; `vectors` are the runs of them that share a name.
    """

    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray | None
    scale: np.ndarray
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    choices: tuple[Choices, ...]
    form: str | TreeLayout
    objects: tuple[Sequence[Any] | None, ...] | None = None
    vectors: tuple[Vector, ...] = ()
    linear_equalities: tuple[np.ndarray, np.ndarray] | None = None

    @functools.cached_property
    def _value(self) -> tuple[object, ...]:
        arrays = (self.lower, self.upper, self.start, self.scale, *(self.linear_equalities or ()))
        return (
            *(a if a is None else a.tobytes() for a in arrays),
            self.names,
            self.kinds,
            self.choices,
            self.form,
            self.vectors,
        )

    def __hash__(self) -> int:
        return hash(self._value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Variables) and self._value == other._value

    def of_kind(self, kind: type[Kind]) -> np.ndarray:
        """Which variables are of this kind, or of a subclass of it."""
        return np.isin(self.kinds, [name for name in set(self.kinds) if issubclass(Kind.named(name), kind)])

    @property
    def discrete(self) -> np.ndarray:
        return self.of_kind(IntegerKind)

    @property
    def are_encoded(self) -> bool:
        """Whether `decode` changes any value."""
        return any(Kind.named(name).decode is not Kind.decode for name in set(self.kinds))

    @functools.cached_property
    def by_name(self) -> dict[str, int | slice]:
        """Where each of the user's variables lies in a design."""
        return places_by_name(self.names, [vector.describe() for vector in self.vectors])

    def declared_name(self, column: int) -> str:
        owners = (v.name for v in self.vectors if v.columns.start <= column < v.columns.stop)
        return next(owners, self.names[column])

    @functools.cached_property
    def system(self) -> LinearSystem | None:
        """The user's linear equalities, and those that a kind of vector brings."""
        n = len(self.names)
        matrix, target = self.linear_equalities or (np.zeros((0, n)), np.zeros(0))
        labels = [f"row {row} of linear_equalities" for row in range(len(target))]
        for vector in self.vectors:
            rows, values = vector.kind.equalities()
            matrix = np.vstack([matrix, np.pad(rows, ((0, 0), (vector.first, n - vector.columns.stop)))])
            target, labels = np.append(target, values), labels + [f"the total of {vector.name!r}"] * len(rows)
        if not len(target):
            return None
        bounded = np.isfinite(self.upper - self.lower)
        width = np.where(bounded, self.upper - self.lower, self.scale)
        centre = np.where(bounded, self.lower + width / 2, 0 if self.start is None else self.start)
        return LinearSystem(matrix, target, labels, self.lower, self.upper, centre, width)

    def kind(self, index: int) -> Kind:
        return Kind.named(self.kinds[index])(self.choices[index])

    def encode(self, x: Values, xp: ModuleType = np) -> Values:
        """The user's values as points of the search box."""
        x = xp.asarray(x) * 1.0
        for kind, own in kind_masks(self.kinds):
            x = kind.encode(x, own, xp)
        return x

    def decode(self, x: Values, xp: ModuleType = jnp) -> Values:
        """Points of the search box as the user's values, in JAX or (with `xp=np`) NumPy."""
        encoded = x
        for kind, own in kind_masks(self.kinds):
            x = kind.decode(x, own, xp)
        if x is encoded and xp is jnp:
            return x
        lower, upper = _inwards(self.lower, self.upper, x.dtype)
        # Not `clip`, which would halve the derivative at a bound.
        return xp.where(x < lower, lower, xp.where(x > upper, upper, x))

    def designs(self, points: np.ndarray) -> np.ndarray:
        """Rows of the search box as a Python function gets them, with any equalities met in float64."""
        x = self.decode(points.astype(np.float64), np)
        return x if self.system is None else self.system.refined(x)

    def space(self, n_obj: int, constrained: bool, dtype: DTypeLike) -> Space:
        kinds, masks = zip(*kind_masks(self.kinds), strict=True)
        limit = np.select(masks, [kind.float32_limit for kind in kinds])
        margin = np.select(masks, [kind.margin for kind in kinds])
        largest = np.maximum(abs(self.lower), abs(self.upper))
        too_large = np.flatnonzero(np.isfinite(largest) & (largest > limit))
        if np.dtype(dtype) == np.float32 and len(too_large):
            name = self.names[too_large[0]]
            raise UsageError(f"The bounds of {name!r} are too large for float32. Use dtype='float64'.")
        lower, upper = _inwards(self.encode(self.lower) - margin, self.encode(self.upper) + margin, dtype)
        corner, width, start = lower, upper - lower, None
        if self.start is not None:
            start = np.clip(self.encode(self.start).astype(dtype), lower, upper)
            bounded = np.isfinite(width)
            width = np.where(bounded, width, self.scale).astype(dtype)
            corner = np.where(bounded, lower, np.clip(start - width / 2, lower, upper - width))
        named = IntegerKind, CategoricalKind
        further = [
            base
            for base in dict.fromkeys(base for kind in kinds for base in reversed(kind.__mro__))
            if base not in (Kind, *named) and {"snap", "settle"} & vars(base).keys()
        ]
        # They stay NumPy arrays until a program takes them.
        arrays: PyTree = [lower, upper, corner, width, start]
        arrays += [mask if mask.any() else None for mask in map(self.of_kind, named)]
        arrays += [n_obj, constrained, tuple(KindMask(kind, self.of_kind(kind)) for kind in further)]
        arrays += [self.system and self.system.compiled(dtype)]
        arrays += [tuple(vector._replace(name="") for vector in self.vectors if vector.kind.styles)]
        arrays += [self._runs_of_bits()]
        return Space(*arrays)

    def _runs_of_bits(self) -> tuple[Vector, ...]:
        bits = self.discrete & (self.lower == 0) & (self.upper == 1)
        for vector in self.vectors:
            bits[vector.columns] &= not vector.kind.styles
        runs = np.flatnonzero(np.diff(bits, prepend=False, append=False)).reshape(-1, 2).tolist()
        # Each run adds to the program, so only the longest get moves of their own.
        longest = sorted(runs, key=lambda run: run[0] - run[1])[:_MOST_RUNS]
        lengths = ((first, stop - first) for first, stop in longest)
        return tuple(Vector("", first, SubsetKind(n, 0, n)) for first, n in lengths if n >= _SHORTEST_RUN)

    def traced_argument(self, x: np.ndarray | Array) -> PyTree:
        """One point as a JAX function takes it."""
        if self.form == "dict":
            return {name: self.kind(first_of(at)).traced_value(x[at]) for name, at in self.by_name.items()}
        return self.form.unflatten(x) if isinstance(self.form, TreeLayout) else x

    def argument_in_words(self) -> str:
        """What `traced_argument` gives, for a user whose function failed on it."""
        if self.form == "dict":
            return (
                "a dict of JAX values. An Integer is a whole float, so index with its .astype(int). "
                "A Categorical of words is the index of its word, so look values up in a jnp.array([...])."
            )
        if self.form == "array":
            return (
                f"one point, of shape ({len(self.names)},). For a function of many points at once, "
                "use moojax.BlackBox(..., vectorized=True)."
            )
        return "one point, in the form of start."

    def flattened(self, design: PyTree, xp: ModuleType, rows: tuple[int, ...] = ()) -> PyTree:
        """The inverse of `traced_argument` or, with `xp=np`, of `argument`. `rows` is a batch's shape."""
        if isinstance(self.form, TreeLayout):
            parts = self.form.arrays_of(design, "What repair returns")
        elif self.form == "array":
            parts = [xp.asarray(design)]
        elif not isinstance(design, Mapping) or design.keys() != self.by_name.keys():
            got = f"the keys {list(design)}" if isinstance(design, Mapping) else type(design).__name__
            raise UsageError(f"repair must return a dict with the keys {list(self.by_name)}, not {got}.")
        else:
            parts = [self._as_numbers(design[name], first_of(at), xp) for name, at in self.by_name.items()]
        x = xp.concatenate([part.reshape(*rows, -1) for part in parts], axis=-1)
        if x.shape[-1] != len(self.names):
            raise UsageError(f"repair must return a design of {len(self.names)} values, not {x.shape[-1]}.")
        return x

    def _as_numbers(self, value: Any, column: int, xp: ModuleType) -> np.ndarray | Array:
        if xp is not np:
            return self.kind(column).traced_entry(xp.asarray(value))
        if not (choices := self.choices[column]):
            return np.asarray(value, np.float64)
        values = list(value) if isinstance(value, np.ndarray) else [value]
        found = [self.index_of(column, each, labelled=False) for each in values]
        if None in found:
            wrong = unknown(self.names[column], values[found.index(None)], map(str, choices))
            raise UsageError(f"In what repair returns: {wrong}")
        return np.array(found, np.float64)

    def argument(self, x: np.ndarray) -> PyTree:
        """One point, or rows of points, as a Python function takes them."""
        if isinstance(self.form, TreeLayout):
            return self.form.unflatten(x)
        if self.form == "array":
            return x
        values = {}
        for name, at in self.by_name.items():
            k, column = first_of(at), x.T[at].T
            if objects := self.objects and self.objects[k]:
                values[name] = np.fromiter(objects, object)[IntegerKind().values(column)]
            else:
                value = self.kind(k).values(column, typed=x.ndim == 2)
                values[name] = value.item() if isinstance(value, np.generic) else value
        return values

    def index_of(self, variable: int, value: Any, labelled: bool) -> int | None:
        """Which choice a label or an object is. `labelled` decides if it is both, as "None" may be."""
        choices, objects = self.choices[variable] or (), (self.objects and self.objects[variable]) or ()
        by_label = [choices.index(value)] if np.isscalar(value) and value in choices else []
        by_object = [
            k for k, option in enumerate(objects) if option is value or np.array_equal(option, value)
        ]
        return next(iter(by_label + by_object if labelled else by_object + by_label), None)

    def check_points(
        self, x: np.ndarray, what: str, lines: Sequence[int] | None = None, rows: Sequence[int] | None = None
    ) -> None:
        """Refuse `(n, n_var)` points that this problem does not allow, naming the first."""
        for row, fault in self.faults(x):
            place = f"Row {rows[row] if rows else row}" if lines is None else f"Line {lines[row]}"
            raise UsageError(f"{place} of {what}: {fault}.")

    def faults(self, x: np.ndarray) -> Iterator[tuple[int, str]]:
        """For each way in which points are not allowed, the first such row."""
        # A point from a float32 run may lie a rounding error outside a bound such as 0.1.
        slack = 1.2e-7 * np.abs(np.nan_to_num(x))
        faults = {
            "is not a finite number": ~np.isfinite(x),
            "is outside its bounds [{lower:g}, {upper:g}]": (x + slack < self.lower)
            | (x - slack > self.upper),
        }
        for kind, own in kind_masks(self.kinds):
            fault = f"is not {kind.expected}"
            faults[fault] = faults.get(fault, False) | (own & ~kind.allows(x))
        for fault, found in faults.items():
            for row, column in np.argwhere(found)[:1]:
                reason = fault.format(lower=self.lower[column], upper=self.upper[column])
                yield row, f"variable {column} ({self.names[column]}) = {x[row, column]:g} {reason}"
        for vector in self.vectors:
            for fault, found in vector.kind.faults(x[:, vector.columns]).items():
                yield from ((row, f"{vector.name} {fault}") for row in np.flatnonzero(found)[:1])
        if system := self.system:
            for row, k in np.argwhere(system.errors(x) > _ROUNDED_BY_HAND)[:1]:
                yield row, f"{system.labels[k]} is {system.matrix[k] @ x[row]:g}, not {system.target[k]:g}"

    def describe(self) -> VariablesDescription:
        def bounds(values: Sequence[float]) -> list[float | None]:
            return [float(value) if np.isfinite(value) else None for value in values]

        described: VariablesDescription = {
            "variable_names": list(self.names),
            "kinds": list(self.kinds),
            "choices": [list(choices) if choices else None for choices in self.choices],
            "lower": bounds(self.lower.tolist()),
            "upper": bounds(self.upper.tolist()),
            "start": None if self.start is None else self.start.tolist(),
            "scale": None if self.start is None else self.scale.tolist(),
            "form": "tree" if isinstance(self.form, TreeLayout) else self.form,
        }
        if self.vectors:
            described["vectors"] = [vector.describe() for vector in self.vectors]
        if self.linear_equalities:
            matrix, target = self.linear_equalities
            described["linear_equalities"] = {"A": matrix.tolist(), "b": target.tolist()}
        return described

    @staticmethod
    def from_description(described: Mapping[str, Any]) -> "Variables":
        lower, upper = (
            np.array([infinity if bound is None else bound for bound in described[side]])
            for side, infinity in (("lower", -np.inf), ("upper", np.inf))
        )
        start = None if described["start"] is None else np.array(described["start"])
        scale = np.array(described["scale"] or [1.0] * len(lower))
        choices = tuple(listed and tuple(listed) for listed in described["choices"])
        names, kinds = tuple(described["variable_names"]), tuple(described["kinds"])
        vectors = tuple(map(Vector.from_description, described.get("vectors", ())))
        system = described.get("linear_equalities")
        system = system and (np.array(system["A"]), np.array(system["b"]))
        return Variables(
            lower, upper, start, scale, names, kinds, choices, described["form"], None, vectors, system
        )


def _inwards(lower: np.ndarray, upper: np.ndarray, dtype: DTypeLike) -> tuple[np.ndarray, np.ndarray]:
    low, high = lower.astype(dtype), upper.astype(dtype)
    raised = np.where(low < lower, np.nextafter(low, np.inf), low)
    lowered = np.where(high > upper, np.nextafter(high, -np.inf), high)
    # Equal bounds such as 0.1 may have no number of this precision between them: keep the nearest.
    return np.where(raised <= lowered, raised, low), np.where(raised <= lowered, lowered, low)
