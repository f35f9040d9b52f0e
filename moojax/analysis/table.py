"""The DataFrame that the statistics return. Imports pandas, so import this where it is used."""

import itertools
import os
import re
from typing import IO

import pandas as pd

from moojax.alignment import aligned
from moojax.analysis import markup
from moojax.errors import OptionError
from moojax.results import export

Target = str | os.PathLike[str] | IO[str] | None
_ROUGH = {"F", "a12", "iqr", "std", "mean_rank", "partial_eta_sq", "omega_sq", "p", "p_holm", "p_paired"}


class Table(pd.DataFrame):
    """A DataFrame with `notes` in words, whose exports keep names as text."""

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    @property
    def notes(self) -> list[str]:
        """What was tested, what was left out, and which assumptions are in doubt."""
        return list(self.attrs.get("notes", ()))

    def with_notes(self, notes: list[str]) -> "Table":
        noted = self.copy()
        noted.attrs["notes"] = tuple(notes)
        return noted

    def _flat(self) -> pd.DataFrame:
        """A plain DataFrame, in which an index that says something has become a column."""
        plain = pd.DataFrame(self)
        counts_rows = plain.index.name is None and pd.api.types.is_integer_dtype(plain.index)
        return plain if counts_rows else plain.reset_index(allow_duplicates=True)

    def cells(self, digits: int | None = None) -> markup.Cells:
        flat, columns = self._flat(), []
        for name, column in flat.items():
            values = column.astype(object).where(column.notna(), None).tolist()
            rough = name in _ROUGH or str(name).endswith("_p") or column.dtype.kind != "f"
            shown = digits or (3 if rough else markup.digits_to_separate(column.dropna().tolist()))
            columns.append([markup.cell_text(value, shown) for value in values])
        numeric = [dtype.kind in "iuf" for dtype in flat.dtypes]
        return markup.Cells(
            [str(name) for name in flat], list(zip(*columns, strict=True)), numeric, self.notes
        )

    def to_markdown(self, path: Target = None, *, digits: int | None = None) -> str | None:
        """A pipe table followed by the notes: as text, or written to `path`."""
        return _deliver(markup.to_markdown(self.cells(digits)), path)

    def to_latex(
        self,
        path: Target = None,
        *,
        digits: int | None = None,
        caption: str | None = None,
        label: str | None = None,
    ) -> str | None:
        """A `tabular` followed by the notes: as text, or written to `path`. It needs no package.

        With a `caption`, which is plain text, it is a `table*` that `label` refers to. That shrinks to the
        width of the page if it must, and needs `graphicx`.
        """
        if label is not None and (caption is None or not re.fullmatch(r"[\w:.+/-]+", label, re.ASCII)):
            raise OptionError(f"label needs a caption, and must be a key such as 'tab:hv', not {label!r}.")
        return _deliver(markup.to_latex(self._latex_cells(digits), caption, label), path)

    def _latex_cells(self, digits: int | None) -> markup.Cells:
        return self.cells(digits)

    def to_csv(self, path: Target = None, **options: object) -> str | None:
        """Every digit and no notes. Text that a spreadsheet would run as a formula gets an apostrophe."""
        if not options:
            return _deliver(export.csv_text(self._flat()), path)
        safe = pd.DataFrame(self).map(export.as_text).rename(columns=export.as_text, index=export.as_text)
        return safe.to_csv(path, **options)

    def __repr__(self) -> str:
        return self._above_notes(
            pd.DataFrame(self).to_string(max_rows=60, line_width=110, na_rep="", float_format=markup.number)
        )

    def _above_notes(self, table: str) -> str:
        shown = self.notes[:12] + ["More are in .notes."] * (len(self.notes) > 12)
        return "\n".join([table, *[""] * bool(shown), *shown])

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and table + markup.html_list(self.notes, "notes")


class Summary(Table):
    """What `summary` returns: text for each problem and algorithm, in which exports mark the best."""

    @property
    def _constructor(self) -> type["Summary"]:
        return Summary

    @property
    def best(self) -> list[tuple[str, str]]:
        """Each problem with the algorithm that has its best median. Equal medians share that place."""
        return list(self.attrs.get("best", ()))

    def cells(self, digits: int | None = None) -> markup.Cells:
        if digits is not None:
            raise OptionError("Give digits to summary(), which writes the numbers.")
        cells, best = super().cells(), set(self.best)
        # By name, since rows and columns may have been chosen, reordered or transposed.
        bold = {
            (row, column)
            for row, name in enumerate(self.index)
            for column, other in enumerate(self.columns, len(cells.header) - self.shape[1])
            if {(name, other), (other, name)} & best
        }
        closing = itertools.takewhile(self.attrs.get("footer", ()).__contains__, reversed(self.index))
        return cells._replace(bold=bold, footer=len(list(closing)))

    def _latex_cells(self, digits: int | None) -> markup.Cells:
        cells = self.cells(digits)
        rows = [[row[0], *(re.sub(r"(?<!e)-", "−", text) for text in row[1:])] for row in cells.rows]
        return cells._replace(rows=rows, notes=[note.replace(", - ", ", − ") for note in cells.notes])

    def __repr__(self) -> str:
        cells = self.cells()
        rows = [
            [t + " *" * ((r, c) in cells.bold) for c, t in enumerate(row)] for r, row in enumerate(cells.rows)
        ]
        return self._above_notes("\n".join(aligned([cells.header, *rows]))).replace(
            " is in bold.", " has a star."
        )

    def _repr_html_(self) -> str:
        return "<style>td.best { font-weight: bold }</style>" + markup.to_html(self.cells())


def _deliver(text: str, path: Target) -> str | None:
    if path is None:
        return text
    if isinstance(path, str | os.PathLike):
        export.write_text(text, path)
    else:
        path.write(text)
    return None
