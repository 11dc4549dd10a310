"""A table's columns as cells for the kinds to read, and its target as classes or numbers."""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.features.cells import Cells, unique_names, warn_of_sentinel
from hgl_cli.core.features.kinds import Number
from hgl_cli.core.features.spelling import MARKS, NO_CLASS, clean, parse_number
from hgl_cli.data.tables.table import Table


def gap_test(table: Table, usual: frozenset[str]) -> Callable[[Any], bool]:
    """Return a test for an empty cell. The marks that the user stated replace the `usual` ones."""
    return table.origin.gap_test(usual)


def settle_decimal(table: Table, used: Sequence[int]) -> str:
    """Return the decimal mark that the cells show, or fail where they leave it open."""
    if table.decimal is not None:
        return table.decimal
    votes, ambiguous = dict.fromkeys(MARKS, 0), None
    for column in used:
        if table.unusable(column) or table.typed(column) is not None:
            continue
        for row, cell in enumerate(table.columns[column]):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                point, comma = (parse_number(cell, mark) for mark in MARKS)
                if (point is None) != (comma is None):
                    votes["." if comma is None else ","] += 1
                elif point != comma and ("," in cell or table.commas_are_likely):
                    ambiguous = ambiguous or (row, column)
                if max(votes.values()) >= 1000:
                    break
    if ambiguous and not any(votes.values()):
        raise InputError(
            f"{table.place(*ambiguous)}: {clean(table.columns[ambiguous[1]][ambiguous[0]])!r} has "
            "either decimals or thousands. Pass --decimal . or --decimal , to say which."
        )
    table.decimal = "," if votes[","] > votes["."] else "."
    return table.decimal


def require_usable(table: Table, column: int) -> None:
    if reason := table.unusable(column):
        raise InputError(f"Column {table.title(column)} of {table.path} holds {reason}.")


def read_cells(table: Table, columns: Sequence[int], is_chosen: bool = False) -> list[Cells]:
    for column in columns:
        require_usable(table, column)
    settle_decimal(table, columns)
    names, typed = unique_names(table.names), map(table.typed, columns)
    return [
        Cells(names[at], table.columns[at] if values is None else values, table.origin, is_chosen)
        for at, values in zip(columns, typed, strict=True)
    ]


def number_column(table: Table, column: int) -> Array:
    """Return a column that has to be numbers, with NaN for its gaps."""
    (cells,) = read_cells(table, [column])
    values = Number().read(cells)
    warn_of_sentinel(values, cells.title, is_file=True)
    return values


def class_name(cell: Any) -> str:
    """Return the class that a cell names. Programs write the class 1 also as 1.0."""
    text = clean(cell)
    return text.partition(".")[0] if re.fullmatch(r"-?\d+\.0+", text) else text


def class_column(table: Table) -> list[str | None]:
    """Return the target as class names, with None where it is to be filled."""
    require_usable(table, table.target)
    cells = table.columns[table.target]
    is_blank, is_gap = gap_test(table, frozenset()), gap_test(table, NO_CLASS)
    names = [None if cell is None or is_gap(cell) else class_name(cell) for cell in cells]
    gaps = [row for row, name in enumerate(names) if name is None]
    marked = next((row for row in gaps if cells[row] and not is_blank(cells[row])), None)
    if marked is not None:
        mark = clean(cells[marked])
        if any(is_blank(cells[row]) for row in gaps):
            raise InputError(
                f"{table.place(marked, table.target)}: {mark!r} is either a class or a missing "
                f"value, as other cells are blank. Pass --missing '{mark}' to fill it, or "
                "--missing '' to keep it."
            )
        warnings.warn(
            f"{mark!r} is taken as a missing class. Pass --missing '' if it is a class.",
            stacklevel=2,
        )
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(filter(None, names)):
        first = spellings.setdefault(name.casefold(), name)
        if first != name:
            warnings.warn(f"{first!r} and {name!r} are taken as different classes.", stacklevel=2)
        if re.fullmatch(r"-9{2,}", name):
            message = f"{name} is taken as a class. If it marks a gap, pass --missing {name}."
            warnings.warn(message, stacklevel=2)
    return names
