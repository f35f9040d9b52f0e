"""`Optimizer`: the same loop, for evaluations that happen elsewhere."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Never, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from moojax.core import Algorithm, BlackBox
from moojax.core.labelled import with_choices_indexed, with_entries
from moojax.core.parts import build, check_count, check_switch, describe, devices_wanted, revision_of
from moojax.core.tree_layout import TreeLayout
from moojax.core.variables import Variables
from moojax.engine.compiled import programs
from moojax.engine.compiled.jobs import Template, check_dtype, make_job, seed_keys
from moojax.engine.compiled.runs import Runs
from moojax.engine.execution.asynchronous.driver import AsynchronousDriver
from moojax.engine.execution.asynchronous.matching import matching_ids
from moojax.engine.execution.driver import Asked
from moojax.engine.recording.record import Record
from moojax.engine.recording.rows import as_front, front_of, rounding_merged, unpadded
from moojax.engine.recording.told import told_results
from moojax.engine.storage import checkpoints
from moojax.engine.storage.description import versions
from moojax.engine.study.choices import as_algorithm, refuse_keys
from moojax.engine.study.code import Code
from moojax.engine.study.default import default_for
from moojax.engine.study.limits import Limits
from moojax.engine.study.warm_start import warm_start
from moojax.errors import UsageError, warn
from moojax.evaluation import Call, Outcomes, total_violation
from moojax.kernels.devices.choosing import host_devices
from moojax.results import Front, Results, array_file
from moojax.results.evaluations import X, record_of
from moojax.results.notes import ROUNDING
from moojax.user_values import in_order, real_or_nan, refuse_booleans

_MOST_ASKED = 10**6


def _told(x: object) -> Never:
    raise UsageError("An Optimizer has no function: its values come from tell().")


class Optimizer:
    """Ask for points, evaluate them however you like, and tell the results.

    ```python
    optimizer = Optimizer(NSGA2(pop_size=20), lower=[0, 0], upper=[1, 1], n_obj=2)
    for _ in range(50):
        x = optimizer.ask()
        optimizer.tell(measure(x))
    optimizer.front()
    ```

    Args:
        algorithm: An algorithm or its name. By default `Auto`, or `Surrogate` for up to 500 evaluations.
        seed: Gives the same points as `run` does on a `BlackBox` with this seed and these limits.
        evaluations, generations, stagnation: Limits as in `run`, after which `done` is true. With none it
            never is, and schedules such as cooling are stretched over 25,000 evaluations.
        dtype, initial, device: As in `run`. By default the algorithm runs on the CPU.
        **problem: `lower`, `upper` and `n_obj`, or any other options of `BlackBox` that describe variables
            and objectives: `variables`, `integer`, `linear_equalities`, `repair`, `noisy`, `maximize`, names.
    """

    def __init__(
        self,
        algorithm: Algorithm | str | None = None,
        *,
        seed: int = 0,
        evaluations: int | None = None,
        generations: int | None = None,
        stagnation: int | None = None,
        dtype: DTypeLike = "float32",
        initial: object = None,
        device: object = None,
        **problem: Any,
    ) -> None:
        for option in problem.keys() & {"constraints", "equalities"}:
            raise UsageError(f"An Optimizer takes no {option} function. Pass values: tell(f, constraints=g).")
        refuse_keys("seed", seed, "a whole number such as 42")
        problem.setdefault("name", "problem")
        box, dtype = BlackBox(_told, **problem), check_dtype(dtype)
        if isinstance(box.variables.form, TreeLayout):
            raise UsageError("An Optimizer takes bounds or named variables, not a pytree.")
        limits = Limits(evaluations, generations, stagnation=stagnation)
        if box.noisy and evaluations is None and generations is None:
            raise UsageError(
                "A noisy Optimizer needs evaluations=, whose last part evaluates the front again."
            )
        algorithm = default_for([box], limits) if algorithm is None else as_algorithm(algorithm)
        initial = warm_start(initial, box, dtype, algorithm.pop_size if algorithm.pop_size > 1 else 100)
        self._begin(box, algorithm, limits, check_count("seed", seed, 0, 2**63 - 1), dtype, initial, device)

    def _begin(
        self,
        box: BlackBox,
        algorithm: Algorithm,
        limits: Limits,
        seed: int,
        dtype: np.dtype,
        initial: np.ndarray | None,
        device: object,
    ) -> None:
        self._problem, self._initial, self._algorithm, self._record = box, initial, algorithm, Record(box)
        self._settings = {"algorithm": describe(algorithm), "revision": revision_of(algorithm)}
        self._settings |= {"limits": vars(limits), "seed": seed, "dtype": dtype.name}
        job = make_job(box, box.space(dtype), algorithm, limits, initial)._replace(
            key=seed_keys(np.array(seed))
        )
        template, own, shared = Template.split(job, Code().of_program(box, algorithm))
        devices = host_devices(device, devices_wanted(algorithm))
        program = programs.CACHE.program(
            template, devices[0].with_neighbours(devices_wanted(algorithm), devices)
        )
        self._runs = Runs(program, template, [np.asarray(array)[None] for array in own], shared)
        self._driver = AsynchronousDriver(self._runs, box)
        self._last_asked: list[int] | None = None
        self._constrained = False

    @property
    def evaluations(self) -> int:
        """How many points have been told."""
        return int(self._driver.counters.evaluations[0])

    @property
    def failed_evaluations(self) -> int:
        """How many of the points told have failed."""
        return int(self._driver.counters.failed_evaluations[0])

    @property
    def done(self) -> bool:
        """Whether a limit is reached, and every point has been told."""
        return not (self._driver.affordable or self._driver.out)

    @property
    def waiting(self) -> np.ndarray:
        """The points that were asked for and not yet told, the oldest first."""
        return np.reshape(list(self._driver.out.values()), (-1, self._problem.n_var))

    def ask(self, n: int | None = None) -> np.ndarray:
        """Points to evaluate, one in each row.

        Args:
            n: How many new points to give, whatever others are still out. There are fewer, or none, near
                the limit. Without `n`: all points that are out, with the rest of the algorithm's batch.
                Asking again before telling then gives the same points.

        Returns:
            An `(n, n_var)` array.
        """
        n = None if n is None else check_count("n", n, 1, _MOST_ASKED)
        if self.done:
            raise UsageError(f"This Optimizer reached its limit after {self.evaluations} evaluations.")
        driver, before = self._driver, len(self._driver.out)
        if n is None:
            driver.hand_out(driver.unsent().take(slice(driver.affordable)))
        while n and (wanted := min(before + n - len(driver.out), driver.affordable)):
            if len((unsent := driver.unsent()).ids):
                driver.hand_out(unsent.take(slice(wanted)))
            else:
                driver.step(completely=True)
        first = 0 if n is None else before
        self._last_asked = list(driver.out)[first:]
        return self.waiting[first:]

    def design(self, x: ArrayLike) -> Any:
        """A row `x` of `ask()`. With `variables` it is a dict by name, with categories as their choices."""
        return self._problem.design(x)

    def tell(self, f: object, constraints: object = None, *, x: object = None, asked: bool = True) -> None:
        """Give the results of some points.

        Args:
            f: The `(n, n_obj)` objectives, with NaN where a point failed. Tables, dicts and named tuples are
                matched to `objective_names`.
            constraints: `(n,)` or `(n, k)` values that are at most 0 where a point is feasible.
            x: The points: any that are `waiting`, in any order, and possibly rounded. By default those of the
                last `ask`. In tables and dicts a category is its choice, as in `design`.
            asked: If false, `x` are designs of your own. They count towards `evaluations` too.
        """
        driver, (ids, points) = self._driver, self._meant(x, check_switch("asked", asked))
        f = _rows(f, len(ids), "objectives", self._problem.objective_names)
        refuse_booleans(constraints, "constraints")
        if constraints is None and self._constrained:
            raise UsageError("Earlier points were told with constraints, so these need them too.")
        g = np.zeros((len(ids), 0)) if constraints is None else _rows(constraints, len(ids), "constraints")
        violation, call = total_violation(g), Call(g.copy(), g[:, :0], {}, "NaN was told.", np.nan)
        if len(ids):
            self._record.add(ids, points, driver.generation, Outcomes(f.copy(), violation, "", (call,)))
        if not asked:
            driver.hand_out(Asked(ids, points))
        driver.tell(ids, f, violation, constraints=driver.constraints_in([call]))
        self._constrained = constraints is not None
        self._last_asked = None if x is None else self._last_asked
        # A batch that was proposed before these designs were known is dropped, if they can take its place.
        unsent = len(driver.unsent().ids)
        replaced = not asked and self._initial is None and len(ids) >= unsent
        if self._runs.active[0] and (replaced or not (driver.out or (unsent and driver.affordable))):
            driver.step(completely=True)

    def _meant(self, x: object, asked: bool) -> Asked:
        out, problem = self._driver.out, self._problem
        if x is None:
            if not asked:
                raise UsageError("tell(asked=False) needs x, the designs.")
            ids = [id_ for id_ in self._last_asked or () if id_ in out]
            if not ids and self._last_asked != []:
                advice = (
                    ", or the points that are meant: tell(f, x=points)."
                    if out
                    else ": no points are waiting for their values."
                )
                raise UsageError(f"tell() needs an ask() first{advice}")
        else:
            designs = with_choices_indexed(with_entries(x, problem.variables), problem.variables, "x")
            points = _rows(designs, None, "points", problem.variable_names)
            if not asked:
                problem.variables.check_points(points, "x")
                return Asked(-1 - self._record.size - np.arange(len(points)), points)
            ids = matching_ids(points, out, self._record.table()[X], problem)
        return Asked(np.array(ids, int), np.reshape([out[id_] for id_ in ids], (-1, problem.n_var)))

    def front(self, *, of_algorithm: bool = False) -> Front:
        """The non-dominated points of all that was told.

        Args:
            of_algorithm: Give only what the algorithm has kept. Under noise that is always so.

        Returns:
            A `Front`. Under noise it has means and standard errors once the limit is reached.
        """
        described = self._problem.describe() | {"constrained": self._constrained}
        return as_front(self._front(of_algorithm), described)

    def _front(self, of_algorithm: bool) -> dict[str, np.ndarray]:
        if of_algorithm or self._problem.noisy:
            fronts, overflowed = self._runs.fronts(with_x=True)
            points = unpadded(fronts, 0, self._problem)
            if overflowed[0]:
                warn("The archive overflowed and lost points. Raise its capacity.")
        else:
            points = front_of(self._record.best())
        with np.errstate(over="ignore"):
            rounded = points["f"].astype(self._runs.job(0).space.dtype)
        if rounding_merged(rounded, points["violation"], self.evaluations):
            warn(f"In this run {ROUNDING}")
        return points

    def results(self) -> Results:
        """All that was told so far, as `run` would return it: to list, store, export or plot."""
        if not self._record.size:
            raise UsageError("This Optimizer has no results yet: nothing was told.")
        settings: dict[str, Any] = self._settings
        options = settings["limits"] | {"seeds": [settings["seed"]], "dtype": settings["dtype"]}
        spent = {"evaluations": self.evaluations, "generations": self._driver.generation}
        reached = (name for name, count in spent.items() if count == options[name])
        stopped_by = next(reached, "stagnation") if self.done else "interrupted"
        front = self._front(True) if self._problem.noisy else front_of(self._record.best())
        return told_results(
            self._problem, self._algorithm, options, front, self._record, self._driver.counters, stopped_by
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state to `path`, also between an `ask` and its `tell`."""
        array_file.write(path, "optimizer", *self._contents())

    def _contents(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        header = self._settings | {
            "problem": self._problem.describe(),
            "last_asked": self._last_asked,
            **self._driver.stored(),
            "constrained": self._constrained,
            "versions": versions(),
        }
        arrays = {name: array[0] for name, array in checkpoints.arrays_of(self._runs).items()}
        header["record"], arrays = checkpoints.with_record(arrays, self._record.table())
        initial = {} if self._initial is None else {"initial": self._initial}
        return header, arrays | initial

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        device: object = None,
        repair: Callable[..., object] | None = None,
    ) -> Self:
        """Continue from `save`, in any process, as if it had never stopped.

        Args:
            path: The file that `save` wrote.
            device: As in `run`.
            repair: A file holds no code, so an Optimizer that had a `repair` needs it again.

        Returns:
            The `Optimizer`.
        """
        header, arrays = array_file.read(path, "optimizer")
        if header["problem"].get("repaired") and repair is None:
            raise UsageError(f"The Optimizer in {path} has a repair. Pass it again: load(path, repair=...).")
        return cls._from_contents(header, arrays, path, device, repair)

    @classmethod
    def _from_contents(
        cls,
        header: Mapping[str, Any],
        arrays: Mapping[str, np.ndarray],
        path: object,
        device: object = None,
        repair: Callable[..., object] | None = None,
    ) -> Self:
        optimizer = cls.__new__(cls)
        algorithm, limits = build(header["algorithm"], Algorithm), Limits(**header["limits"])
        box, dtype = _rebuilt(header["problem"], repair), np.dtype(header["dtype"])
        optimizer._begin(box, algorithm, limits, header["seed"], dtype, arrays.get("initial"), device)
        if (then := header.get("revision", 1)) != (now := revision_of(algorithm)):
            message = f"{path} is of the algorithm's revision {then}, and goes on under revision {now}."
            warn(message)
        checkpoints.restore(optimizer._runs, {0: (arrays, then != now)}, path)
        optimizer._driver.look()
        if "record" in header:
            told = checkpoints.earlier_in(header["record"], arrays).record
        else:  # Of all that an older file was told, it has only the algorithm's front.
            kept = optimizer.front(of_algorithm=True)
            told = record_of(kept.x, kept.f, kept.violation)
        optimizer._record = Record(box, told)
        optimizer._driver.restore(header)
        optimizer._last_asked, optimizer._constrained = header.get("last_asked"), header["constrained"]
        if header.get("asked"):  # An older file knows only whole batches.
            optimizer.ask()
        return optimizer


def _rebuilt(described: Mapping[str, Any], repair: Callable[..., object] | None) -> BlackBox:
    options = {name: described[name] for name in ("name", "objective_names", "maximize")}
    options |= {"repair": repair, "noisy": described.get("noisy", False)}
    return BlackBox(_told, variables=Variables.from_description(described), **options)  # type: ignore[arg-type]


def _rows(values: object, n: int | None, what: str, names: tuple[str, ...] = ()) -> np.ndarray:
    columns = len(names) or None
    try:
        matrix = real_or_nan(in_order(values, names) if names else values)
    except UsageError as error:
        raise UsageError(f"{error} Nothing was changed.") from None
    except (TypeError, ValueError):
        raise UsageError(f"The {what} must be a rectangular array of numbers. Nothing was changed.") from None
    shape = matrix.shape
    if matrix.ndim == 1:
        one_point = n == 1 or (n is None and len(matrix) == columns)
        matrix = (
            matrix[None] if one_point else matrix[:, None] if len(matrix) else np.zeros((0, columns or 0))
        )
    if matrix.ndim != 2 or n not in (None, len(matrix)) or columns not in (None, matrix.shape[1]):
        raise UsageError(
            f"Expected {what} of shape ({'n' if n is None else n}, {columns or 'k'}), one row for each point "
            f"asked for, but got shape {shape}. Nothing was changed."
        )
    return matrix
