"""What the table formats have in common: a header, rows of cells, and changes to write."""

import unicodedata
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hgl_cli.core.errors import InputError, unknown

MAX_BYTES = 500_000_000
MAX_CELLS = 60_000_000
HEADER_ROWS = 100  # The header is looked for in this many rows.

Columns = list[tuple[str, list[Any]]]


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file, where it does not speak for itself."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] | None = None  # Marks of a missing value, besides an empty cell.


@dataclass
class Changes:
    """New cells for the target column, by data row, and whole new columns."""

    copied: dict[int, int] = field(default_factory=dict)  # Takes the cell of another row.
    numbers: dict[int, float] = field(default_factory=dict)
    added: dict[str, dict[int, str | float]] = field(default_factory=dict)


def clean(cell: Any) -> str:
    """Return a cell as text to compare: trimmed, with one spelling for accents and spaces."""
    if cell is None:
        return ""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate({0x200B: None, 0xFEFF: None})
    return " ".join(text.split())


def find_column(names: Sequence[str], wanted: str) -> list[int]:
    """Return the positions of `wanted` in `names`, ignoring case only if none matches exactly."""
    exact = [i for i, name in enumerate(names) if name == clean(wanted)]
    return exact or [
        i for i, name in enumerate(names) if name.casefold() == clean(wanted).casefold()
    ]


def find_header(rows: Iterable[Sequence[Any]], target: str) -> int | None:
    """Return the first row that names `target` and one more column; those above are titles."""
    for number, row in zip(range(HEADER_ROWS), rows, strict=False):
        names = [name for name in map(clean, row) if name]
        if len(names) > 1 and find_column(names, target):
            return number
    return None


def no_header(path: Path, rows: Sequence[Sequence[Any]], target: str) -> InputError:
    widest = max(
        ([name for name in map(clean, row) if name] for row in rows[:HEADER_ROWS]),
        key=len,
        default=[],
    )
    if len(widest) < 2:
        return InputError(
            f"{path} needs a header row that names {target!r} and at least one feature."
        )
    return InputError(f"In {path}: {unknown('column', target, widest[:40])}")


class Table(ABC):
    """A table of raw cells: text, numbers, dates or None."""

    path: Path
    dialect: Dialect
    names: list[str]
    columns: list[list[Any]]
    row_numbers: list[int]  # Of each data row in the file, from 1, as a spreadsheet counts them.
    header_number: int
    target: int
    decimal: str | None = None  # The decimal mark of numbers that are text, once it is known.
    commas_are_likely = False  # If so, 1.234 may well mean a thousand and more.
    cells_are_text = False  # The format has no types of its own.

    def __init__(self, path: Path, target: str, dialect: Dialect) -> None:
        self.path, self.dialect, self.decimal = path, dialect, dialect.decimal
        self.read(target)
        self.target = self.column(target)
        if not self.row_numbers:
            raise InputError(f"{path} has a header, but no rows below it.")

    @abstractmethod
    def read(self, target: str) -> None:
        """Set the names, the columns and the row numbers."""

    @abstractmethod
    def edited(self, changes: Changes) -> bytes:
        """Return the file with `changes` made and all else as it was."""

    @staticmethod
    @abstractmethod
    def created(path: Path, columns: Columns) -> bytes:
        """Return a new file of this format that holds `columns`."""

    def check_cells(self, count: int) -> None:
        if count > MAX_CELLS:
            raise InputError(f"{self.path} has more than the limit of {MAX_CELLS:,} cells.")

    def take_grid(self, rows: Sequence[Sequence[Any]], header: int) -> None:
        """Take the data below row `header`, passing over blank rows, comments and a total."""
        self.header_number = header + 1
        body = {
            n: row for n, row in enumerate(rows[header + 1 :], header + 2) if any(map(clean, row))
        }
        for number, row in list(body.items()):
            first = next(filter(None, map(clean, row))).casefold()
            is_total = first.rstrip(":") in (
                "total",
                "totals",
                "grand total",
                "sum",
            ) and number == next(reversed(body))
            if is_total or (first.startswith("# ") and sum(bool(clean(cell)) for cell in row) == 1):
                warnings.warn(
                    f"Row {number} of {self.path} ({first!r}) is not taken as data.", stacklevel=2
                )
                del body[number]
        width = max(map(len, [rows[header], *body.values()]))
        self.names = [clean(cell) for cell in rows[header]] + [""] * (width - len(rows[header]))
        self.columns = [
            [row[i] if i < len(row) else None for row in body.values()] for i in range(width)
        ]
        self.row_numbers = list(body)

    def column(self, name: str) -> int:
        found = find_column(self.names, name)
        if not found:
            raise InputError(f"In {self.path}: {unknown('column', name, filter(None, self.names))}")
        if len(found) > 1:
            raise InputError(
                f"{self.path} has {len(found)} columns named {name!r}. Rename all but one."
            )
        return found[0]

    def title(self, column: int) -> str:
        return repr(self.names[column]) if self.names[column] else f"number {column + 1}"

    def place(self, row: int, column: int) -> str:
        return f"{self.path}, row {self.row_numbers[row]}, column {self.title(column)}"
