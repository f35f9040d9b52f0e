"""What `out` and the folder beside it hold of the study that is asked for."""

import contextlib
import functools
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moojax.core import Algorithm
from moojax.core.parts import build
from moojax.engine.storage import format1
from moojax.engine.storage.journal import Journal
from moojax.engine.storage.matching import Match, MismatchError, configuration_keys, match
from moojax.engine.storage.resumed import Resumed
from moojax.engine.study.definition import Study
from moojax.errors import DifferentStudyError, UsageError, warn
from moojax.identity.fingerprint import Fingerprint
from moojax.results import netcdf
from moojax.results.atomic import UnwritableError, sole_writer
from moojax.results.ragged import Ragged

_LIMIT = re.compile("it has (evaluations|generations|seconds) = ")


def _has_content(out: Path) -> bool:
    return out.is_file() and out.stat().st_size > 0


def first_algorithm(out: Path) -> Algorithm | None:
    """What a stored study ran because it named no algorithm. It goes on with that default."""
    with contextlib.suppress(UsageError, OSError):  # Such a file is refused later, with the reason.
        journal = Journal(out)
        index = journal.index()
        study = index.study if index else netcdf.read_metadata(out) if _has_content(out) else {}
        in_format1 = format1.wrote(study) if study else journal.has_log_of_format1()
        began = format1.DEFAULT_ALGORITHM if in_format1 else study.get("default_algorithm")
        return build(began, Algorithm) if began else None
    return None


class StoredStudy:
    """Finds the stored runs, or refuses. Nothing is written until `begin`.

    Attributes:
        runs: The finished runs, with their configurations numbered as in today's study. Some may repeat.
        continues_killed: Whether the work beside `out` is what `resume=` names. Its limits may be others.
        scales: For each of today's problems that the file has: its description there, and its index.
    """

    def __init__(self, out: Path, study: Study, metadata: dict[str, Any], resumed: Resumed | None) -> None:
        self._replaces = bool(resumed and resumed.is_stored_in(out))
        self.continues_killed = bool(resumed and resumed.unfinished)
        self.out, self._study, self._metadata = out, study, metadata
        self.journal = Journal(out)
        self.runs: list[Ragged] = []
        self.scales: dict[int, tuple[Mapping[str, Any], Ragged, int]] = {}
        self.up_to_date = False
        self._unwritable: UnwritableError | None = None
        self._references: Ragged | None = None
        self._doubts: dict[str, str] = {}
        self._revisions = np.array([entry["revision"] for entry in metadata["configurations"]])
        self._by_old_rule = self._other_revisions = self._revised = False

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Reads what is stored, as its only writer. A place that cannot be written can still be read."""
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(sole_writer(self.out))
            except UnwritableError as error:
                self._unwritable = error
            self._read_journal()
            self._read_file()
            yield

    @functools.cached_property
    def _in_format1(self) -> dict[str, Any]:
        return format1.described(self._study, self._metadata)

    def refusal(self, what: str) -> DifferentStudyError:
        return DifferentStudyError(f"{self.out} holds {what}. It is left untouched; choose another file.")

    def _match(self, stored: Mapping[str, Any], seeds: np.ndarray, what: str) -> Match:
        self._by_old_rule |= format1.wrote(stored)
        asked = self._in_format1 if format1.wrote(stored) else self._metadata
        source = asked.get("resumed_from")
        if source not in (None, stored.get("resumed_from")) and not (self._replaces or self.continues_killed):
            raise self.refusal(f"{what}: it does not go on from the results given as resume")
        try:
            found = match(stored, seeds, asked, self._study.seeds)
        except MismatchError as why:
            advice = f" (to go on from it, add resume={str(self.out)!r}, or --resume {self.out})"
            raise self.refusal(f"{what}: {why}{advice * bool(_LIMIT.match(str(why)))}") from None
        self._doubts |= found.doubts
        for now, then in found.fingerprints.items():
            if now in asked["fingerprints"] and then in stored.get("fingerprints", ()):
                Fingerprint(**asked["fingerprints"][now]).inherit(Fingerprint(**stored["fingerprints"][then]))
        return found

    def _read_journal(self) -> None:
        journal, inherited = self.journal, {}
        unfinished = f"an unfinished, different study (in {journal.folder.name})"
        if index := journal.has_work() and journal.index():
            begun = _with_later_end(index.study, self._metadata) if self.continues_killed else index.study
            found = self._match(begun, index.seeds, unfinished)
            inherited = dict(zip(found.configurations.tolist(), index.keys, strict=True))
            began = [entry.get("revision", 1) for entry in index.study["configurations"]]
            self._revised = bool((self._revisions[found.configurations] != began).any())
        parts = list(journal.finished_runs(index.study if index else self._metadata))
        if journal.has_work() and not index:
            named = {
                (keys[c], s)
                for runs, keys in parts
                for c, s in zip(runs["configuration"], runs["seed"], strict=True)
            }
            inherited = self._rebuilt_keys(named | journal.begun(), unfinished)
        journal.keys = configuration_keys(self._metadata, inherited)
        position = {key: number for number, key in enumerate(journal.keys)}
        for runs, keys in parts:
            self._take(runs, [position[key] for key in keys])

    def _rebuilt_keys(self, work: set[tuple[str, int]], what: str) -> dict[int, str]:
        """Without an index, work is recognised by its keys, which are digests of what it computes."""
        named = {key for key, _ in work}
        candidates = [configuration_keys(self._metadata, {}), format1.configuration_keys(self._in_format1)]
        found = {number: key for keys in candidates for number, key in enumerate(keys) if key in named}
        if named - set(found.values()) or {seed for _, seed in work} - set(self._study.seeds.tolist()):
            raise self.refusal(f"{what}: its index is lost, and it has runs that are not asked for now")
        warn(f"The index in {self.journal.folder} is damaged or missing, and is rebuilt from the runs.")
        return found

    def _read_file(self) -> None:
        if self._replaces or not _has_content(self.out):
            return
        stored, runs, references = netcdf.read(self.out)
        if stored.get("gathered") or stored.get("own_indicators"):
            raise self.refusal("runs that were imported, combined or given indicators of your own")
        found = self._match(stored, np.unique(runs["seed"]), "a different study")
        self._take(runs, found.configurations)
        self.scales = {new: (stored["problems"][old], references, old) for old, new in found.problems.items()}
        self.up_to_date = len(runs) == self._study.size and _labels(stored) == _labels(self._metadata)

    def _take(self, runs: Ragged, indices: Sequence[int] | np.ndarray) -> None:
        configurations = np.array(indices, np.int32)[runs["configuration"]]
        self.runs.append(runs.with_columns({"configuration": configurations}))
        self._other_revisions |= bool((runs["revision"] != self._revisions[configurations]).any())

    def announce(self, wanted: np.ndarray, stopped: Iterable[tuple[int, int]]) -> None:
        """Says what is reused. `wanted` marks each (configuration, seed) that is not finished."""
        number = {key: index for index, key in enumerate(self.journal.keys)}
        column = {seed: index for index, seed in enumerate(self._study.seeds.tolist())}
        names = self.journal.begun() | {(self.journal.keys[c], seed) for c, seed in stopped}
        begun = sum(wanted[number[k], column[s]] for k, s in names if k in number and s in column)
        if not (finished := int((~wanted).sum())) and not begun:
            return
        line = f"{finished:,} of {wanted.size:,} runs are already in {self.out}, and are reused"
        line += f"; {begun:,} more go on from where they stopped" if begun else ""
        if not finished and wanted.size == 1:
            line = f"The run in {self.out} goes on from where it stopped"
        if self._other_revisions:
            line += ", though another revision of the algorithm made some"
        if self._by_old_rule and self._metadata["fingerprints"]:
            line += " (the file is of format version 1, which notices only some edits)"
        print(f"{line}.", file=sys.stderr, flush=True)
        if begun and self._revised:
            warn(f"The runs in {self.out} that were under way go on under a new revision.")
        if self._doubts:
            warn(
                f"The runs in {self.out} are reused, but moojax cannot tell whether this part of your code "
                f"is as it was: {', '.join(list(self._doubts)[:5])}. If it is, say so with "
                f"version={next(iter(self._doubts.values()))!r}. If not, choose another file."
            )

    def begin(self, references: Ragged) -> None:
        """Makes room for new work."""
        if self._unwritable:
            raise self._unwritable
        self._references = references
        self.journal.write_index(self._metadata, self._study.seeds, references)

    def interrupted(self) -> None:
        if self._unwritable:
            return
        with contextlib.suppress(OSError):
            self.journal.flush()
            if self._references is not None and self.journal.has_work():
                self.journal.write_index(self._metadata, self._study.seeds, self._references)
        self.journal.remove(only_if_empty=True)

    def finish(self, write: Callable[[Path], None]) -> None:
        if self._unwritable:
            return
        if not self.up_to_date:
            write(self.out)
        self.journal.remove()


def _with_later_end(begun: Mapping[str, Any], asked: Mapping[str, Any]) -> dict[str, Any]:
    """A killed study's description with today's limits, unless they are lower, and today's warm start."""
    today, problem = asked["configurations"][0]["limits"], asked["problems"][0]

    def raised(entry: Mapping[str, Any]) -> dict[str, Any]:
        limits = entry["limits"]
        ends = [n for n in ("evaluations", "generations") if (today[n] or math.inf) >= (limits[n] or 0)]
        return limits | {name: today[name] for name in (*ends, "seconds") if name not in entry["factors"]}

    configurations = [entry | {"limits": raised(entry)} for entry in begun["configurations"]]
    problems = [entry | {"initial": problem["initial"]} for entry in begun["problems"]]
    return {**begun, "configurations": configurations, "problems": problems}


def _labels(study: Mapping[str, Any]) -> list[object]:
    return [
        (study["problems"][entry["problem"]]["name"], entry["algorithm"], entry["factors"], entry["settings"])
        for entry in study["configurations"]
    ]
