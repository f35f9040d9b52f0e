"""What the commands that read point files share: their options, and plain tables as output."""

import dataclasses
import sys
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from moojax.alignment import aligned
from moojax.errors import OptionError, unknown

# A list such as -1,-2 would otherwise be taken for an option.
Numbers = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
Switch = Annotated[bool, Parameter(negative=False)]


@Parameter(name="*", group="Reading files")
@dataclasses.dataclass(frozen=True, kw_only=True)
class FileOptions:
    """How to read a table.

    Args:
        columns: The objectives, by name or position from 1, such as cost,mass or 2,3.
        maximize: The maximised objectives, by name or position among the objectives, or all.
        sets: Start a set at each empty line (blank), never (one), or by the values of this column.
        header: The header's line number, or 0 if there is none.
        sheet: A workbook's sheet, by name or position from 1.
        delimiter: One character, or tab, or space.
        decimal: The decimal mark, a point or a comma.
        encoding: The code page of a file that is not Unicode, such as cp1251.
        rows: Which rows of a table to use. By default, those not marked as failed or infeasible.
    """

    columns: str | None = None
    maximize: str | None = None
    sets: str | None = None
    header: int | None = None
    sheet: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    rows: Literal["all", "complete", "feasible"] | None = None

    def reading(self, default_rows: str = "feasible") -> dict[str, Any]:
        """The keywords for `read_point_table`."""
        options = {name: value for name, value in vars(self).items() if name != "maximize"}
        options["columns"] = None if self.columns is None else list(map(_key, items(self.columns)))
        options["sets"] = None if self.sets is None else _key(self.sets)
        options["rows"] = self.rows or default_rows
        return options

    def maximized(self, names: Sequence[str], declared: Sequence[bool]) -> list[bool]:
        """Which objectives are maximised: those asked for, and those that the file itself declares."""
        asked = [] if self.maximize is None else names if self.maximize == "all" else items(self.maximize)
        chosen = {objective("--maximize", item, names) for item in asked}
        return [name in chosen or bool(flag) for name, flag in zip(names, declared, strict=True)]


def _key(item: str) -> str | int:
    return int(item) if item.isdecimal() else item


def items(text: str) -> list[str]:
    """A list separated by commas. An item that holds one is put in double quotes."""
    from moojax.results.reading.delimited import split_line

    return split_line(text, ",")


def objective(option: str, item: str, names: Sequence[str]) -> str:
    """The name of the objective that `item` gives by name, in any case, or by position from 1."""
    known = {str(k + 1): name for k, name in enumerate(names)} | {name.casefold(): name for name in names}
    if item in names:
        return item
    if item.casefold() not in known:
        raise OptionError(unknown(f"objective in {option}:", item, map(plain, names)))
    return known[item.casefold()]


def number(option: str, item: str) -> float:
    try:
        return float(item.replace("\u2212", "-"))
    except ValueError:
        raise OptionError(f"{option} takes numbers separated by commas, and {item!r} is not one.") from None


def plain(value: object) -> str:
    """A value as text that cannot steer a terminal, and that the terminal's encoding can show."""
    shown = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value))
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def print_aligned(rows: Sequence[Sequence[object]]) -> None:
    for line in aligned([[plain(value) for value in row] for row in rows]):
        print(line)


def print_csv(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    import pandas as pd

    from moojax.results.export import csv_text

    def safe(row: Sequence[object]) -> list[object]:
        return [plain(value) if isinstance(value, str) else value for value in row]

    print(csv_text(pd.DataFrame(list(map(safe, rows)), columns=safe(header), dtype=object)), end="")


def print_note(note: str, *, beside_csv: bool) -> None:
    print(plain(note), file=sys.stderr if beside_csv else sys.stdout)
