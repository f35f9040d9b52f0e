"""`Results`: what `run` and `sweep` return."""

import collections
import functools
import operator
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from moojax.alignment import aligned
from moojax.errors import OptionError, UsageError, lookup, unknown
from moojax.results import evaluations as recorded
from moojax.results import export, netcdf
from moojax.results.atomic import sole_writer
from moojax.results.front import Front
from moojax.results.host_pareto import best_rows
from moojax.results.levels import column_of, matching
from moojax.results.migrations import ORIGINS
from moojax.results.notes import default_in_words, notes_on, overview, scale_in_words, unfinished_in_words
from moojax.results.ragged import Ragged
from moojax.results.unfinished.folder import folder_of
from moojax.results.workbook import write_workbook

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from moojax.results.gathering.rescoring import OwnIndicator

_COUNTERS = ("generations", "failed_evaluations", "jacobians", "charged", "stopped_by")
_MOST_PRINTED = 25


class Results:
    """A set of runs: their fronts, indicators, history and settings, in the user's units and signs.

    A run is named by its row in `table()`. Get results from `run`, `sweep`, `load` or `from_fronts`.

    Attributes:
        metadata: The whole configuration, as JSON values. See docs/reference/result-file.md.
    """

    def __init__(
        self,
        metadata: Mapping[str, Any],
        runs: Ragged,
        references: Ragged,
        designs: Sequence[Callable[[np.ndarray], object]] | None = None,
    ) -> None:
        self.metadata = metadata
        self._runs, self._references, self._designs = runs, references, designs

    def __len__(self) -> int:
        return len(self._runs)

    @property
    def factors(self) -> list[str]:
        """The columns of `table()` that the study varied, besides the problem and the algorithm."""
        return list(self.metadata["factors"])

    @property
    def indicators(self) -> list[str]:
        """The columns of `table()` that are indicators."""
        return [*self.metadata["indicators"], *self.metadata.get("own_indicators", ())]

    @property
    def notes(self) -> list[str]:
        """Sentences on whatever went wrong: nothing feasible, failures, overflow, mixed revisions."""
        return unfinished_in_words(self.metadata) + notes_on(self._runs, self._revisions)

    @functools.cached_property
    def _revisions(self) -> dict[str, list[int]]:
        """The revisions of each algorithm whose runs are of more than one."""
        found: dict[str, set[int]] = collections.defaultdict(set)
        for code in np.unique(
            self._runs["configuration"].astype(np.int64) << 16 | self._runs["revision"]
        ).tolist():
            found[self.metadata["configurations"][code >> 16]["algorithm"]].add(code & 0xFFFF)
        return {label: sorted(revisions) for label, revisions in found.items() if len(revisions) > 1}

    @functools.cached_property
    def _labels(self) -> dict[str, np.ndarray]:
        configurations, problems = self.metadata["configurations"], self.metadata["problems"]
        levels = {
            "problem": [problems[entry["problem"]]["name"] for entry in configurations],
            "algorithm": [entry["algorithm"] for entry in configurations],
        }
        levels |= {name: [entry["factors"].get(name) for entry in configurations] for name in self.factors}
        return {name: column_of(values)[self._runs["configuration"]] for name, values in levels.items()}

    @functools.cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        names = ("seed", "evaluations", "status", *self.indicators, "front_size", *_COUNTERS)
        mixed = ["revision"] * bool(self._revisions)
        mixed += [name for name in ORIGINS[1:] if (self._runs[name] != self._runs[name][:1]).any()]
        return self._labels | {name: self._runs[name] for name in (*names, *mixed)}

    def table(self) -> "pd.DataFrame":
        """One row per run. A run with no feasible point has NaN for each indicator.

        Where the runs differ in them, there are columns for `revision`, `platform`, `jax_version` and
        `moojax_version` too.
        """
        import pandas as pd

        return pd.DataFrame(self._columns).rename_axis("run")

    @property
    def history(self) -> "pd.DataFrame":
        """One row per run and recorded generation. Empty unless the runs were made with `history=k`."""
        import pandas as pd

        names = ("generation", "evaluations", "charged", *self.indicators)
        labels = self._labels | {"seed": self._runs["seed"]}
        records = self._runs.child("record")
        if records is None:
            return pd.DataFrame(columns=["run", *labels, *names])
        run = np.repeat(np.arange(len(self)), self._runs["record_count"])
        columns = {"run": run} | {name: column[run] for name, column in labels.items()}
        return pd.DataFrame(columns | {name: records[f"history_{name}"] for name in names})

    def select(self, runs: ArrayLike | None = None, /, **where: object) -> "Results":
        """Some of the runs.

        A level may be given as it was to `sweep`. None stands for the runs that the factor does not apply to.

        ```python
        results.select(problem="zdt1", pop_size=[50, 100])
        ```

        Args:
            runs: Their indices, or a mask.
            **where: The values wanted in columns of `table()`. A list allows several.

        Returns:
            `Results` of those runs.
        """
        rows = np.arange(len(self))[slice(None) if runs is None else np.atleast_1d(runs)]
        for name, wanted in where.items():
            if name not in self._columns:
                raise OptionError(unknown("column", name, self._columns))
            column = self._columns[name][rows].tolist()
            if name in ("algorithm", "problem"):
                wanted = lookup(wanted, set(column)) or wanted
            rows = rows[matching(column, wanted)]
            if not len(rows):
                present = ", ".join(map(str, list(dict.fromkeys(column))[:20]))
                raise UsageError(f"No run has {name} = {wanted!r}. Those to choose from have: {present}.")
        return Results(self.metadata, self._runs.take(rows), self._references, self._designs)

    def score(self, /, *indicators: str, **named: "OwnIndicator") -> "Results":
        """New results with more indicator columns, computed from the stored fronts.

        Args:
            indicators: Names such as `"r2"`. They use the reference fronts that the other columns used.
            named: Functions of one front's `(points, objectives)` array, in your units and signs. Give
                `(function, "higher")` or `(function, "lower")` to tell the statistics which is better.

        Returns:
            The new `Results`. These stay as they are.
        """
        from moojax.results.gathering.rescoring import with_scores

        return with_scores(self, indicators, named)

    def _row(self, run: int) -> int:
        if not -len(self) <= operator.index(run) < len(self):
            raise IndexError(f"There is no run {run}: these results hold runs 0 to {len(self) - 1}.")
        return run % len(self)

    def variant(self, run: int = 0) -> int:
        """The index of a `run`'s problem in `metadata["problems"]`. Runs that share it had the same one."""
        return self.metadata["configurations"][self._runs["configuration"][self._row(run)]]["problem"]

    def _front(self, variant: int, points: Ragged, rows: slice | np.ndarray, prefix: str = "") -> Front:
        problem = self.metadata["problems"][variant]

        def columns(name: str, named: str) -> Any:
            found = points.columns.get(prefix + name)
            return None if found is None else found[rows, : len(problem[named])].copy()

        # Another program's runs have no variables, even where those beside them do.
        x = columns("x", "variable_names")
        return Front(
            columns("f", "objective_names"),
            points[f"{prefix}violation"][rows].copy(),
            problem,
            None if x is not None and len(x) and np.isnan(x).all() else x,
            self._designs[variant] if self._designs else None,
            standard_error=columns("standard_error", "objective_names") if problem.get("noisy") else None,
        )

    def front(self, run: int = 0, *, generation: int | None = None) -> Front:
        """A run's non-dominated points, by rising first objective.

        Args:
            run: A row of `table()`.
            generation: Give the points that were recorded at this generation, and not the final ones.

        Returns:
            A `Front`.
        """
        row = self._row(run)
        if generation is not None:
            return self._recorded_front(row, generation)
        points = self._runs.child("point")
        if points is None:
            raise UsageError("These results hold indicators only. Run with keep='all' or 'objectives'.")
        return self._front(self.variant(row), points, self._runs.span("point", row))

    def _recorded_front(self, row: int, generation: int) -> Front:
        records = self._runs.child("record")
        points = None if records is None else records.child("history_point")
        if records is None or points is None:
            raise UsageError("No fronts were recorded. Run with history=k and history_fronts=True.")
        span = self._runs.span("record", row)
        stored = records["history_generation"][span].tolist()
        if generation not in stored:
            raise UsageError(unknown("recorded generation", generation, map(str, stored)))
        span = records.span("history_point", span.start + stored.index(generation))
        return self._front(self.variant(row), points, span, "history_")

    def evaluations(self, run: int | None = None) -> "pd.DataFrame":
        """One row for each real call of a black box, or for each evaluation with `keep_evaluations=True`.

        Args:
            run: A row of `table()`. By default all runs, one after another.

        Returns:
            The columns `run` and `generation`; the variables and objectives by name; the constraints `g1`,
            `g2`, … and equalities `h1`, …; `violation`; `status` (`ok` or `failed`); `error`; `seconds`; and
            any other entries of a dict that the function returned.
        """
        import pandas as pd

        tables = []
        for row in range(len(self)) if run is None else [self._row(run)]:
            if (record := self._calls(row)) is not None:
                tables.append(recorded.frame(record, self.metadata["problems"][self.variant(row)], row))
        if not tables:
            raise UsageError(
                "These results hold no record of their evaluations. Run with keep_evaluations=True."
            )
        return pd.concat(tables, ignore_index=True)

    def _calls(self, row: int) -> Ragged | None:
        """A run's record, without the designs that were known beforehand."""
        record = recorded.of_run(self._runs, row, self.metadata["problems"][self.variant(row)])
        return record if record is None else record.take(np.flatnonzero(record[recorded.KNOWN] == 0))

    def fronts(self) -> Iterator[Front]:
        """The front of each run in turn."""
        return map(self.front, range(len(self)))

    def pooled(self, **where: object) -> Front:
        """The non-dominated points of several runs together.

        Args:
            **where: Chooses the runs, as for `select`. By default all.

        Returns:
            A `Front`.
        """
        chosen = self.select(**where)
        first, points = chosen.front(0), chosen._runs.child("point")
        assert points is not None
        if len({chosen.variant(run) for run in range(len(chosen))}) > 1:
            raise UsageError("These runs solve different problems. Choose one, as in pooled(problem='zdt1').")
        f = points["f"][:, : first.f.shape[1]]
        rows = best_rows(np.where(first.maximize, -f, f), points["violation"])
        return self._front(chosen.variant(), points, rows[np.argsort(f[rows, 0], kind="stable")])

    def true_front(self, run: int = 0) -> np.ndarray | None:
        """Points of the true front of a `run`'s problem, or None if it is not known."""
        variant = self.variant(run)
        problem, points = self.metadata["problems"][variant], self._references.children[0]
        if problem["scale_from"] != "true front":
            return None
        span = self._references.span("reference_point", variant)
        return points["reference_f"][span, : len(problem["objective_names"])].copy()

    def _contents(self) -> tuple[netcdf.Variables, netcdf.Variables, dict[str, object]]:
        labels = {
            name: np.array(["" if v is None else str(v) for v in column])
            if column.dtype.kind in "Ob"
            else column
            for name, column in self._labels.items()
        }
        return netcdf.contents(self.metadata, self._runs, self._references, labels)

    def to_xarray(self) -> "xr.Dataset":
        """The dataset that `xarray.open_dataset` gives for the saved file."""
        import xarray as xr

        return xr.Dataset(*self._contents())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file to `path`, for `load`. An old file is replaced only by a whole new one."""
        check_suffix(path)
        with sole_writer(path):
            netcdf.write(path, *self._contents())

    def to_csv(
        self, path: str | os.PathLike[str], *, points: bool = False, evaluations: bool = False
    ) -> None:
        """Write `table()` as CSV.

        Args:
            path: The file.
            points: Write a row for each point of every front.
            evaluations: Write `evaluations()` instead.
        """
        export.write_text(export.csv_text(self._exported(points, evaluations)), path)

    def to_excel(
        self, path: str | os.PathLike[str], *, points: bool = False, evaluations: bool = False
    ) -> None:
        """Write an .xlsx workbook. `path`, `points` and `evaluations` are as for `to_csv`."""
        title = "evaluations" if evaluations else "points" if points else "runs"
        write_workbook(self._exported(points, evaluations), path, title)

    def _exported(self, points: bool, evaluations: bool) -> "pd.DataFrame":
        import pandas as pd

        if points and evaluations:
            raise UsageError("Export the points of the fronts or the evaluations, not both in one table.")
        if evaluations:
            return self.evaluations()
        table = self.table()
        if points:
            fronts = pd.concat({run: front.table() for run, front in enumerate(self.fronts())}).droplevel(1)
            table[export.OBJECTIVES_COLUMN] = [
                export.describe_objectives(front.objective_names, front.maximize) for front in self.fronts()
            ]
            labels = table.loc[fronts.index, [*self._labels, export.OBJECTIVES_COLUMN, "seed"]]
            table = pd.concat(
                [labels.rename(columns={name: f"{name} of run" for name in fronts}), fronts], axis=1
            )
        return table.reset_index(names="run", allow_duplicates=True)

    def to_points(self, path: str | os.PathLike[str]) -> None:
        """Write each run's objectives to `path`, as one set of the blank-line format that moocore reads."""
        export.write_points((front.f for front in self.fronts()), path)

    def __repr__(self) -> str:
        algorithms, problems = (
            ", ".join(dict.fromkeys(self._labels[key])) for key in ("algorithm", "problem")
        )
        runs = "1 run" if len(self) == 1 else f"{len(self):,} runs"
        title = f"Results: {runs} of {algorithms} on {problems}."
        rows = overview(self._columns, self.indicators, bool(self.factors)) if len(self) else []
        more = ["More are in table()."] * (len(rows) > _MOST_PRINTED)
        table = aligned(rows[:_MOST_PRINTED]) + more
        remarks = [*scale_in_words(self.metadata), *default_in_words(self.metadata), *self.notes]
        return "\n".join([title, *table, *remarks])


def check_suffix(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() in (".csv", ".xlsx", ".txt", ".py", ".toml", ".png", ".html"):
        raise UsageError(
            f"Results are stored as netCDF, so name the file .nc, not {path}. Export to CSV from it."
        )


def load(path: str | os.PathLike[str], *, partial: bool = True) -> Results:
    """Read the results that `save` or `out=` wrote.

    Args:
        path: The result file.
        partial: Read a study that is still running, or was killed, as far as it got, with a warning.
            If False, read only a finished file.

    Returns:
        The `Results`.
    """
    if (folder := folder_of(path)).is_dir():
        from moojax.results.unfinished.loading import so_far

        if partial and (found := so_far(path)):
            return found
        if not os.path.exists(path):
            empty = f", and {folder.name} holds no whole run yet" * partial
            raise UsageError(f"{path} is not finished{empty}. Wait, or run the same command again.")
    return Results(*netcdf.read(path))
