"""A problem written in JAX."""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Never, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import PyTree
from numpy.typing import ArrayLike, DTypeLike

from moojax.core import declare, traced_bounds
from moojax.core.functions import Functions, is_untraceable, keywords, needs, takes, with_own_constants
from moojax.core.labelled import as_rows
from moojax.core.parts import check_count, check_number, check_switch
from moojax.core.space import Space
from moojax.core.variables import Variables
from moojax.descriptions import ProblemDescription
from moojax.errors import OptionError, UsageError, unknown
from moojax.evaluation import total_violation
from moojax.identity.fingerprint import TRACING, fingerprint
from moojax.identity.traces import traced
from moojax.kinds import Variable
from moojax.pareto.arguments import has_jax_array
from moojax.user_values import in_order, real_array


class Evaluation(NamedTuple):
    """The values of one point, or of a row of points each.

    Args:
        f: The objectives, in the user's signs.
        violation: The sum of positive constraint values.
    """

    f: Any
    violation: Any


class Problem(eqx.Module):
    """Objectives to optimise over a box, as a JAX function of one point.

    ```python
    Problem(lambda x: jnp.stack([x @ x, (x - 2) @ (x - 2)]), lower=[-5, -5], upper=[5, 5])
    ```

    Args:
        fn: One point in, its objectives out, as an array, a list, or a dict by `objective_names`.
        lower, upper: The bounds, both included. For `evolve` and `stepper` they may be traced.
        constraints: One point in; values out that are all at most 0 where it is feasible.
        equalities: One point in; values out that are all within `tolerance` of 0 where it is feasible.
        linear_equalities: `(A, b)`. Every point that is evaluated has `A @ x == b`.
        repair: One point in, and out the point to evaluate and report in its place.
        noisy: The function is `fn(x, key)`, and draws its noise with the key. The end of the budget then
            evaluates the front again, so that its values are unbiased and have standard errors.
        has_aux: The function returns `(objectives, anything else)`. See `aux`.
        maximize: The names of the objectives to maximise, or one boolean for each. The others are minimised.
        integer, log: One boolean per variable: whole numbers only; search on a logarithmic scale.
        variables: Instead of bounds, a list of `Real`, `Integer`, `Binary`, `Categorical`, `Permutation`,
            `Shares` and `Subset`. The functions then take a dict by name.
        start: A starting point: a vector, or any pytree such as a dict of arrays or an Equinox model. The
            functions take points of that form, and bounds become optional.
        scale: The typical size of a change in an unbounded variable.
        params: A pytree of arrays. The functions are then called as `fn(x, params)`, and a sweep can vary
            it without recompiling.
        name, variable_names, objective_names: Labels for tables, files and plots.
        pareto_front: The true front if known: points, or a function from a count to points.
        version: What identifies the functions in a stored study. By default, a digest of their code.
        tolerance: How far from 0 an equality may be.
        n_obj: The number of objectives. By default it is found from `fn`.
    """

    params: PyTree
    _traced_bounds: tuple[Array, Array] | None
    tolerance: float = eqx.field(static=True)
    noisy: bool = eqx.field(static=True)
    variables: Variables = eqx.field(static=True)
    functions: Functions = eqx.field(static=True)
    name: str = eqx.field(static=True)
    version: str | None = eqx.field(static=True)
    objective_names: tuple[str, ...] = eqx.field(static=True)
    maximize: tuple[bool, ...] = eqx.field(static=True)

    def __init__(
        self,
        fn: Callable[..., object],
        lower: PyTree = None,
        upper: PyTree = None,
        *,
        constraints: Callable[..., object] | None = None,
        equalities: Callable[..., object] | None = None,
        tolerance: float = 1e-4,
        maximize: Sequence[bool] | Sequence[str] | bool | None = None,
        integer: Sequence[bool] | bool | None = None,
        log: Sequence[bool] | bool | None = None,
        variables: Sequence[Variable] | None = None,
        start: PyTree = None,
        scale: PyTree = 1.0,
        params: PyTree = None,
        n_obj: int | None = None,
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        pareto_front: ArrayLike | Callable[[int], np.ndarray] | None = None,
        version: str | None = None,
        linear_equalities: tuple[ArrayLike, ArrayLike] | None = None,
        repair: Callable[..., object] | None = None,
        noisy: bool = False,
        has_aux: bool = False,
        **misspelt: Never,
    ) -> None:
        for option in misspelt:
            if option in ("vectorized", "n_constraints", "timeout", "precheck"):
                raise OptionError(f"{option} is an option of moojax.BlackBox, not of {type(self).__name__}.")
            known = keywords(Problem.__init__, type(self).__init__)
            raise OptionError(unknown(f"{type(self).__name__} option", option, known))
        functions = {"fn": fn, "constraints": constraints, "equalities": equalities, "repair": repair}
        for option, function in functions.items():
            if not callable(function) and (option == "fn" or function is not None):
                raise OptionError(f"{option} must be one function, not {function!r}.")
        self.functions = Functions(
            fn, constraints, equalities, pareto_front, repair, check_switch("has_aux", has_aux)
        )
        self._traced_bounds, lower, upper = traced_bounds.split(
            lower, upper, integer, log, start, linear_equalities
        )
        declared = declare.declare(
            lower, upper, variables=variables, variable_names=variable_names, integer=integer, log=log,
            start=start, scale=scale,
        )  # fmt: skip
        self.variables = declare.with_equalities(declared, linear_equalities)
        self.params, self.noisy = self._held(params), check_switch("noisy", noisy)
        self.version = None if version is None else str(version)
        self.tolerance = check_number("tolerance", tolerance, 0)
        self.name = name or getattr(fn, "__name__", "problem").replace("<lambda>", "problem")
        # Objectives that are returned by name can be counted only once the names are known.
        listed = () if objective_names is None or isinstance(objective_names, str) else objective_names
        self.objective_names = tuple(map(str, listed))
        n_obj = self._count_objectives(None if n_obj is None else check_count("n_obj", n_obj, 1, 100))
        self.objective_names = declare.names("objective_names", objective_names, n_obj, "f")
        self.maximize = declare.maximized(maximize, self.objective_names)
        for shared in set(self.objective_names) & {*self.variables.names, *self.variables.by_name}:
            raise UsageError(f"{shared!r} names both a variable and an objective.")

    @staticmethod
    def _held(params: PyTree) -> PyTree:
        """Python numbers become arrays, so that other values need no compilation. A model's stay settings."""
        return jax.tree.map(
            lambda leaf: np.asarray(leaf) if isinstance(leaf, int | float | np.generic) else leaf,
            params,
            is_leaf=lambda node: isinstance(node, eqx.Module),
        )

    def with_params(self, params: PyTree) -> Self:
        """The same problem with other `params`."""
        changed = copy.copy(self)
        object.__setattr__(changed, "params", self._held(params))
        return changed

    def _code(self) -> dict[str, object]:
        """The user's objects that decide the problem's values, apart from `params`."""
        functions, form = self.functions, self.variables.form
        return {
            "the function": functions.objectives,
            "constraints": functions.constraints,
            "equalities": functions.equalities,
            "the problem's class": type(self),
            "the choices": self.variables.objects,
            "start": None if isinstance(form, str) else form.fixed,
        } | {
            name: given
            for name in ("repair", "has_aux")
            if (given := getattr(functions, name)) not in (None, False)
        }

    def _count_objectives(self, declared: int | None) -> int:
        reach = fingerprint(self._code(), TRACING).digest
        self.functions = dataclasses.replace(self.functions, reach=reach)
        if self.noisy and not takes(self.functions.objectives, 2 + (self.params is not None)):
            call = "fn(x, key)" if self.params is None else "fn(x, key, params)"
            raise OptionError(f"With noisy=True, {self.name} is called as {call}, and draws with that key.")

        def computed(x: Array, params: PyTree) -> Evaluation:
            return self._at(self._repaired(x, params), params)

        try:
            f, _ = traced(computed, reach, np.zeros(self.n_var, np.float32), self.params).out_avals
        except Exception as error:
            if isinstance(error, UsageError):
                raise
            if not (is_untraceable(error) or self._runs_on_numpy()):
                error.add_note(f"moojax calls {self.name} with {self.variables.argument_in_words()}")
                raise
            raise OptionError(
                f"JAX cannot trace {self.name}{' or its repair' * bool(self.functions.repair)}: it seems to "
                "use NumPy, Python's `if` or a list's index on its argument. Either give it to "
                "moojax.BlackBox, which takes any Python function, or write it with jax.numpy: "
                "jnp.where(a > b, c, d) for an `if`, and jnp.array([...]) for a list."
            ) from error
        self.functions.refuse_compared_words(self.variables, self.params, self.noisy)
        if declared not in (None, f.size):
            raise UsageError(f"n_obj is {declared}, but {self.name} returns {f.size} objectives.")
        return f.size

    def _runs_on_numpy(self) -> bool:
        point = np.clip(np.ones(self.n_var), self.lower, self.upper).astype(np.float32)
        try:
            self.at(self._repaired(point, self.params))
        except Exception:
            return False
        return True

    @property
    def lower(self) -> np.ndarray:
        """The lower bound of each variable."""
        return self.variables.lower

    @property
    def upper(self) -> np.ndarray:
        """The upper bound of each variable."""
        return self.variables.upper

    @property
    def n_var(self) -> int:
        """The number of variables. Each entry of a vector counts as one."""
        return len(self.variables.names)

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return len(self.maximize)

    @property
    def variable_names(self) -> tuple[str, ...]:
        """The name of each variable."""
        return self.variables.names

    @property
    def constrained(self) -> bool:
        """Whether there are `constraints` or `equalities`."""
        return self.functions.constraints is not None or self.functions.equalities is not None

    @property
    def signs(self) -> np.ndarray:
        """What turns the user's objectives into minimised ones, and back."""
        return np.where(self.maximize, -1, 1).astype(np.int8)

    def space(self, dtype: DTypeLike) -> Space:
        """The box that algorithms search, in the precision `dtype`."""
        space = self.variables.space(self.n_obj, self.constrained, dtype)
        return traced_bounds.narrowed(space, self.variables, self._traced_bounds)

    def at(self, x: np.ndarray | Array, key: Array | None = None) -> Evaluation:
        """The objectives and violation of one point `x`, given as a vector of the user's values.

        A noisy problem draws with `key`, which is `jax.random.key(0)` by default.
        """
        return self._at(x, self.params, key)

    def _at(self, x: np.ndarray | Array, params: PyTree, key: Array | None = None) -> Evaluation:
        f, g, h = self._values(x, params, key)
        return Evaluation(f, total_violation(g, h, self.tolerance, jnp))

    def _values(self, x: np.ndarray | Array, params: PyTree, key: Array | None = None) -> list[Array]:
        """The objectives, constraints and equalities of one point, as three vectors."""

        def call(x: np.ndarray | Array) -> list[Array]:
            point = self.variables.traced_argument(x)
            arguments = (point,) if params is None else (point, params)
            noise = (jax.random.key(0) if key is None else key) if self.noisy else None
            return self.functions.vectors(x, arguments, noise, self.name, self.objective_names)

        return with_own_constants(call, x)

    def _call_repair(self, design: PyTree, params: PyTree) -> PyTree:
        repair = self.functions.repair
        assert repair is not None
        repaired = repair(design, params) if params is not None and needs(repair, 2) else repair(design)
        if repaired is None:
            raise UsageError("repair returned None. It must return the repaired design.")
        return repaired

    def _repaired(self, x: np.ndarray | Array, params: PyTree) -> np.ndarray | Array:
        """One point after any repair, as a vector of the user's values."""

        def call(x: np.ndarray | Array) -> list[Array]:
            design = self._call_repair(self.variables.traced_argument(x), params)
            return [self.variables.flattened(design, jnp).astype(x.dtype)]

        return x if self.functions.repair is None else with_own_constants(call, x)[0]

    def evaluate(self, x: object, key: Array | None = None) -> Evaluation:
        """Evaluate points as they are, without any repair.

        JAX input can be traced. Other input is computed in float64, unless it is a float32 array, and comes
        back as NumPy.

        Args:
            x: `(n, n_var)` points, or a list of designs by name.
            key: A noisy problem splits it among the points. By default `jax.random.key(0)`.

        Returns:
            The objectives `f`, of shape `(n, n_obj)`, and the `violation`, of shape `(n,)`.
        """
        if has_jax_array(x):
            self._check_shape(rows := jnp.asarray(x))
            return _evaluate(
                self, rows if jnp.issubdtype(rows.dtype, jnp.floating) else rows.astype(float), key
            )
        self._check_shape(points := self._points(x))
        with jax.enable_x64(points.dtype != np.float32):
            return Evaluation(*map(np.array, _evaluate(self, jnp.asarray(points, float), key)))

    def aux(self, x: object, key: Array | None = None) -> PyTree:
        """What else the function returns, with a row for each point. `x` and `key` are as for `evaluate`."""
        self._check_shape(rows := jnp.asarray(x if has_jax_array(x) else self._points(x), float))
        return _aux(self, rows, key)

    def _points(self, x: object) -> np.ndarray:
        return real_array(in_order(as_rows(x, self.variables), self.variable_names), "x")

    def _check_shape(self, x: np.ndarray | Array) -> None:
        if jnp.iscomplexobj(x):
            raise UsageError(f"{self.name} takes real points, not {x.dtype}.")
        if x.ndim != 2 or x.shape[1] != self.n_var:
            advice = " Put one point in a list." * (x.shape == (self.n_var,))
            raise UsageError(f"{self.name} takes points of shape (n, {self.n_var}), not {x.shape}.{advice}")

    def describe(self) -> ProblemDescription:
        """What is stored with results, as JSON values."""
        described: ProblemDescription = {
            "name": self.name,
            "objective_names": list(self.objective_names),
            "maximize": list(self.maximize),
            "constrained": self.constrained,
            "tolerance": self.tolerance,
            **self.variables.describe(),
        }
        if self.functions.repair:
            described["repaired"] = True
        if self.noisy:
            described["noisy"] = True
        return described

    def design(self, x: object) -> PyTree:
        """A row of `x` in the form the problem was given in: an array, a dict by name, or a pytree."""
        return self.variables.argument(self._points(x))

    def pareto_front(self, n: int = 1000) -> np.ndarray | None:
        """About `n` points of the true front, in the user's signs, or None if it is not known."""
        known = self.functions.true_front
        if known is None:
            return None
        given = known(check_count("n", n)) if callable(known) else known
        points = real_array(in_order(given, self.objective_names), "pareto_front", np.float64)
        if (
            points.ndim != 2
            or points.shape[1] != self.n_obj
            or not (len(points) and np.isfinite(points).all())
        ):
            raise UsageError(
                f"pareto_front must be finite, with shape (n, {self.n_obj}), not {points.shape}."
            )
        return points


def _keys(problem: Problem, x: Array, key: Array | None) -> Array | None:
    return jax.random.split(jax.random.key(0) if key is None else key, len(x)) if problem.noisy else None


@eqx.filter_jit
def _evaluate(problem: Problem, x: Array, key: Array | None) -> Evaluation:
    return jax.vmap(lambda point, key: problem.at(point, key))(x, _keys(problem, x, key))


@eqx.filter_jit
def _aux(problem: Problem, x: Array, key: Array | None) -> PyTree:
    designs = eqx.filter_vmap(problem.variables.traced_argument)(x)
    return problem.functions.aux(designs, _keys(problem, x, key), problem.params)
