"""What `run` and `sweep` share: where the work goes, and the summary at the end."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from moojax.cli.point_files import Switch, plain, print_aligned
from moojax.errors import EvaluationError, MoojaxWarning, UsageError, how_to_install

if TYPE_CHECKING:
    from moojax.results import Results

_CONNECT_SECONDS = 10


@Parameter(name="*", group="Execution")
@dataclasses.dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how the work is done.

    Args:
        workers: Evaluate a black box in this many processes.
        scheduler: The address of a Dask scheduler to send the work to.
        cache: Keep compiled programs in your cache folder, so that the next start is quicker.
        quiet: Show no progress.
    """

    workers: int | None = None
    scheduler: str | None = None
    cache: Annotated[bool, Parameter(show_default=False)] = True
    quiet: Switch = False

    @contextlib.contextmanager
    def options(self) -> Iterator[dict[str, Any]]:
        """Keywords for `sweep`, valid inside the block."""
        from moojax.kernels.devices.cache import for_a_command

        with for_a_command(wanted=self.cache), self._executor() as executor, warnings.catch_warnings():
            # The summary prints the results' notes.
            warnings.filterwarnings("ignore", category=MoojaxWarning, module=r"moojax\.cli\.(run|sweep)$")
            yield {"executor": executor, "progress": not self.quiet}

    @contextlib.contextmanager
    def _executor(self) -> Iterator[Any]:
        if self.workers is not None and self.scheduler is not None:
            raise UsageError("Give --workers or --scheduler, not both.")
        if self.scheduler is not None:
            with _connect(self.scheduler) as client:
                yield client
        elif self.workers is not None:
            from moojax.core.parts import check_count
            from moojax.processes.pools import worker_pool

            with worker_pool(check_count("--workers", self.workers, 1, 1024)) as pool:
                yield pool
        else:
            yield None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(f"--scheduler needs Dask. {how_to_install('cluster')}") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise UsageError(f"Cannot reach a Dask scheduler at {address}: {error}") from error


def refuse_outage(results: "Results") -> None:
    """So that a script can tell by the exit status that there is more to do."""
    if "failures" in results._columns["stopped_by"]:
        raise EvaluationError("The function kept failing. Once it works, the same command goes on.")


def print_summary(results: "Results", seconds: float) -> None:
    from moojax.results.notes import default_in_words, overview, scale_in_words

    columns = results._columns
    cells = list(dict.fromkeys(zip(columns["problem"].tolist(), columns["algorithm"].tolist(), strict=True)))
    runs = "1 run" if len(results) == 1 else f"{len(results):,} runs"
    what = f" of {cells[0][1]} on {cells[0][0]}" if len(cells) == 1 else ""
    print(
        plain(f"{runs}{what}, {int(columns['evaluations'].sum()):,} evaluations in all, in {seconds:.1f} s")
    )
    print_aligned(overview(columns, results.indicators, bool(results.factors)))
    for note in [*scale_in_words(results.metadata), *default_in_words(results.metadata), *results.notes]:
        print(plain(note))
