"""From cells to typed columns. Whatever is assumed is reported."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from functools import cache
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.columns import Column, Kind, from_strings, warn_of_sentinel
from hgl_cli.data.tables.cells import MARKS, NO_CLASS, NO_NUMBER, any_number, clean, parse_number
from hgl_cli.data.tables.table import Table

_NOT_PLAIN = re.compile(r"[^-+.\deE ]", re.ASCII)
_SINGLE = 1e-7  # A mark may be stored in single precision.


def _marked_numbers(table: Table) -> list[float]:
    values = map(any_number, table.dialect.missing or ())
    return [value for value in values if value is not None]


def _is_marked(values: Any, marks: Sequence[float]) -> Any:
    """Compare numbers with the marks for a gap. Whole marks of few digits must match exactly."""
    slack = [0 if mark.is_integer() and abs(mark) < 1e15 else 10 * _SINGLE for mark in marks]
    return np.any([np.isclose(values, m, s, 0) for m, s in zip(marks, slack, strict=True)], axis=0)


def gap_test(table: Table, usual: frozenset[str]) -> Callable[[Any], bool]:
    """Return a test for an empty cell. The marks that the user stated replace the `usual` ones."""
    stated, numbers = table.dialect.missing, _marked_numbers(table)

    @cache
    def is_gap(text: str) -> bool:
        if not text or (text.casefold() in usual if stated is None else text in stated):
            return True
        value = any_number(text) if numbers else None
        return value is not None and bool(_is_marked(value, numbers))

    return lambda cell: cell != cell or is_gap(clean(cell))


def settle_decimal(table: Table, used: Sequence[int]) -> str:
    """Return the decimal mark that the cells show, or fail where they leave it open."""
    if table.decimal is not None:
        return table.decimal
    votes, ambiguous = dict.fromkeys(MARKS, 0), None
    for column in used:
        if table.unusable(column) or table.typed(column):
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


def _not_a_number(table: Table, row: int, column: int) -> InputError:
    cell = table.columns[column][row]
    problem = f"{table.place(row, column)}: {clean(cell)!r} is not a finite number."
    if row == 0 and isinstance(cell, str) and table.has_names:
        problem += " If the header takes two rows, merge them into one."
    return InputError(
        f"{problem} Correct it, pass it as --missing, or choose the columns with --features."
    )


def _parsed(table: Table, column: int, required: bool) -> Array | None:
    """Return cells as numbers with NaN for gaps, or None if they are text or codes."""
    cells, mark = table.columns[column], settle_decimal(table, [column])
    if mark == ".":
        with suppress(TypeError, ValueError):  # Most columns need nothing more than this.
            if not _NOT_PLAIN.search("".join(cells)):
                return np.array([cell or "nan" for cell in cells], np.float64)
    parsed = [parse_number(cell, mark) for cell in cells]
    is_gap = gap_test(table, NO_NUMBER)
    texts = [
        row
        for row, (value, cell) in enumerate(zip(parsed, cells, strict=True))
        if value is None and not is_gap(cell) and clean(cell).casefold() not in NO_NUMBER
    ]
    numbers = [value for value in parsed if value is not None]
    clashes = [row for row in texts if any_number(cells[row]) is not None]
    words = {clean(cells[row]) for row in texts}
    # Levels such as 1, 2 and "3+" are categories, and a mixture of many words is codes.
    is_levels = len(set(numbers)) <= 10 and len(texts) >= max(3, 2 * len(words), len(numbers) / 20)
    is_codes = len(words) > max(5, len(numbers) / 10)
    is_text = 2 * (len(texts) - len(clashes)) > len(texts) + len(numbers)
    if not required and (is_text or (not clashes and (is_levels or is_codes))):
        return None
    if clashes:
        raise InputError(
            f"{table.place(clashes[0], column)}: {clean(cells[clashes[0]])!r} does not fit the "
            f"decimal mark {mark!r} of the table. Write all numbers alike, or pass --decimal."
        )
    if texts:
        raise _not_a_number(table, texts[0], column)
    return np.array(parsed, np.float64)


def _checked(table: Table, column: int, values: Array) -> Array:
    if marks := _marked_numbers(table):
        values = np.where(_is_marked(values, marks), np.nan, values)
    if np.isinf(values).any():
        raise _not_a_number(table, int(np.argwhere(np.isinf(values))[0, 0]), column)
    place = f"Column {table.title(column)} of {table.path}"
    warn_of_sentinel(values, place, "pass --missing {mark}")
    return values


def require_usable(table: Table, column: int) -> None:
    if reason := table.unusable(column):
        raise InputError(f"Column {table.title(column)} of {table.path} holds {reason}.")


def number_column(table: Table, column: int) -> Array:
    """Return a column that has to be numbers, with NaN for its gaps."""
    require_usable(table, column)
    typed = table.typed(column)
    values = typed.values if typed and typed.kind == "number" else _parsed(table, column, True)
    assert values is not None
    return _checked(table, column, values)


def _as_text(cell: Any) -> str:
    return cell.isoformat() if isinstance(cell, date | time) else clean(cell)


def read_column(table: Table, column: int, kind: Kind | None = None) -> Column:
    """Return a column as what its cells are, or as `kind` if that was settled elsewhere."""
    require_usable(table, column)
    name, as_words = table.names[column], kind in ("category", "text")
    if not as_words and (typed := table.typed(column)):
        values = typed.values if typed.kind == "date" else _checked(table, column, typed.values)
        return Column(name, typed.kind, values)
    cells = table.columns[column]
    if any(isinstance(cell, timedelta) for cell in cells[:1000]):
        days = [cell / timedelta(1) if isinstance(cell, timedelta) else np.nan for cell in cells]
        return Column(name, "date", np.array(days))
    if not as_words and (values := _parsed(table, column, kind == "number")) is not None:
        return Column(name, "number", _checked(table, column, values))
    is_gap = gap_test(table, NO_CLASS | {"nat"})
    return from_strings(name, ["" if is_gap(cell) else _as_text(cell) for cell in cells], kind)


def is_zero_padded(table: Table, column: int) -> bool:
    """Say whether a column of numbers holds codes such as 007."""
    cells = () if table.typed(column) else table.columns[column][:10_000]
    return any(isinstance(cell, str) and re.fullmatch(r"0\d\d+", cell.strip()) for cell in cells)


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
