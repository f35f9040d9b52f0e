"""What the speed experiments share."""

import itertools
import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any

# A time "with compiling" must not find the program on the disk.
os.environ["MOOJAX_CACHE_DIR"] = "off"
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - began, value


def peak_megabytes() -> float:
    # On Linux a child's ru_maxrss starts at its parent's peak.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def print_table(heading: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in itertools.chain([heading, ["---"] * len(heading)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)


def print_setting(*libraries: str) -> None:
    listed = ", ".join(f"{name} {version(name)}" for name in ("jax", *libraries))
    print(f"{CORES} cores, Python {platform.python_version()}, {listed}\n", flush=True)
