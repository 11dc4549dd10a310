"""From cells to features and labels. Whatever is left out or assumed is reported."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.data.tables.numbers import MARKS, parse_number
from hgl_cli.data.tables.table import Changes, Columns, Table, clean

MAX_CATEGORIES = 100
ADDED_SUFFIXES = ("_status", "_confidence")
_NO_CLASS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "?"})
_NO_NUMBER = _NO_CLASS | {"none", "n.a.", "-", "--", "\u2013", "\u2014", "."}
_ID_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|uuid|key|index|idx|zip|postcode|phone|no\.?|nr\.?)|id[ _.-].*|"
    r"row|#|unnamed: \d+|__index_level_\d+__|)"
    r"|.*[a-z](ID|Id)"
)


def _is_empty(table: Table, cell: Any, marks: frozenset[str] = _NO_NUMBER) -> bool:
    if isinstance(cell, float) and cell != cell:
        return True
    text, stated = clean(cell), table.dialect.missing
    return not text or (text.casefold() in marks if stated is None else text in stated)


def _settle_decimal(table: Table, used: Sequence[int]) -> str:
    """Return the decimal mark that the cells show, or fail where they leave it open."""
    if table.decimal is not None:
        return table.decimal
    votes, ambiguous = dict.fromkeys(MARKS, 0), None
    for column in used:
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


def _numbers(table: Table, column: int, mark: str, required: bool = False) -> Array | None:
    """Return a column as numbers with NaN for empty cells, or None if it is mostly text."""
    cells = table.columns[column]
    parsed = [parse_number(cell, mark) for cell in cells]
    values = np.array(parsed, np.float64)
    if table.dialect.missing:
        values[[_is_empty(table, cell) for cell in cells]] = np.nan
    texts = [
        row
        for row, value in enumerate(parsed)
        if value is None and not _is_empty(table, cells[row])
    ]
    other = MARKS[mark == "."]
    if clashes := [row for row in texts if parse_number(cells[row], other) is not None]:
        raise InputError(
            f"{table.place(clashes[0], column)}: {clean(cells[clashes[0]])!r} does not fit the "
            f"decimal mark {mark!r} of the table. Write all numbers alike, or pass --decimal."
        )
    if not required and len(texts) > np.count_nonzero(~np.isnan(values)):
        return None
    if bad := texts or np.flatnonzero(np.isinf(values)).tolist():
        raise InputError(
            f"{table.place(bad[0], column)}: {clean(cells[bad[0]])!r} is not a finite number. "
            "Correct it, pass it as --missing, or choose the columns with --features."
        )
    return values


def _looks_like_id(table: Table, column: int, values: Array) -> bool:
    """Say whether a column counts the rows, or holds codes: long, all distinct, or zero-padded."""
    counts_rows = len(values) > 5 and (np.diff(values) == 1).all()
    distinct = len(values) >= 20 and len(np.unique(values)) == len(values)
    is_code = distinct and (values % 1 == 0).all() and values.min() >= 10_000
    is_code = is_code and len(str(int(values.min()))) == len(str(int(values.max())))
    padded = any(
        isinstance(cell, str) and re.fullmatch(r"0\d+", cell.strip())
        for cell in table.columns[column]
    )
    return bool(counts_rows or is_code or padded)


def _days(cell: Any) -> float:
    moment = datetime.fromisoformat(cell.isoformat() if isinstance(cell, date) else clean(cell))
    return (moment - datetime(1970, 1, 1, tzinfo=moment.tzinfo)).total_seconds() / 86400


def _encode_text(table: Table, column: int) -> Array:
    """Return dates as days, and other text as one column of 0 and 1 for each distinct value."""
    cells = table.columns[column]
    try:
        return np.array([[np.nan if _is_empty(table, cell) else _days(cell)] for cell in cells])
    except ValueError:
        categories, codes = np.unique([clean(cell) for cell in cells], return_inverse=True)
    if len(categories) > MAX_CATEGORIES:
        raise InputError(
            f"Column {table.title(column)} of {table.path} is text with {len(categories)} "
            f"different values, above the limit of {MAX_CATEGORIES}. Leave it out of --features."
        )
    return np.eye(len(categories))[codes]


def _without_gaps(table: Table, column: int, values: Array, impute: bool) -> Array:
    gaps = np.flatnonzero(np.isnan(values).any(axis=1))
    if len(gaps) == len(values):
        raise InputError(
            f"Column {table.title(column)} of {table.path} is empty. Leave it out of --features."
        )
    if len(gaps) and not impute:
        raise InputError(
            f"{table.place(gaps[0], column)} has no value ({len(gaps)} such in the column). Fill "
            "it, pass --impute to use the column's median, or choose the columns with --features."
        )
    return np.where(np.isnan(values), np.nanmedian(values, axis=0), values)


@dataclass(frozen=True)
class Features:
    points: Array
    used: list[str]


def feature_matrix(table: Table, chosen: Sequence[str] = (), impute: bool = False) -> Features:
    """Return the `chosen` columns as points; by default, all that are numbers and not IDs.

    Each item of `chosen` is a name, or several with commas between them.
    """
    listed = (
        name
        for item in chosen
        for name in ([item] if clean(item) in table.names else item.split(","))
    )
    columns = list(dict.fromkeys(map(table.column, listed)))
    if table.target in columns:
        raise InputError(f"The target {table.title(table.target)} cannot be a feature too.")
    columns = columns or [c for c in range(len(table.names)) if c != table.target]
    mark = _settle_decimal(table, [*columns, table.target])
    own = re.compile(rf".+({'|'.join(ADDED_SUFFIXES)})(_\d+)?")
    blocks, used, left_out = [], [], []
    for column in columns:
        name, title = table.names[column], table.title(column)
        if not chosen and all(_is_empty(table, cell) for cell in table.columns[column]):
            left_out += [f"{title} (empty)"] if name else []
            continue
        is_own = own.fullmatch(name) and name.startswith(f"{table.names[table.target]}_")
        if not chosen and (is_own or _ID_NAME.fullmatch(name)):
            left_out.append(f"{title} ({'an earlier result' if is_own else 'looks like an ID'})")
            continue
        values = _numbers(table, column, mark)
        if not chosen and (values is None or _looks_like_id(table, column, values)):
            left_out.append(f"{title} ({'text' if values is None else 'looks like an ID'})")
            continue
        block = _encode_text(table, column) if values is None else values[:, None]
        blocks.append(_without_gaps(table, column, block, impute))
        used.append(name if block.shape[1] == 1 else f"{name} ({block.shape[1]} categories)")
    note = (
        f"Not used as features: {', '.join(left_out) or 'none'}. Name columns with --features to "
        "use them."
    )
    if not blocks:
        raise InputError(f"{table.path} has no column of numbers to learn from. {note}")
    if left_out:
        warnings.warn(note, stacklevel=2)
    return Features(np.hstack(blocks), used)


def number_column(table: Table) -> Array:
    """Return the target as numbers, with NaN where it is to be filled."""
    values = _numbers(table, table.target, _settle_decimal(table, [table.target]), required=True)
    assert values is not None
    return values


def class_column(table: Table) -> list[str | None]:
    """Return the target as class names, with None where it is to be filled."""
    cells = table.columns[table.target]
    blank = [_is_empty(table, cell, frozenset()) for cell in cells]
    empty = [_is_empty(table, cell, _NO_CLASS) for cell in cells]
    marked = next((row for row in range(len(cells)) if empty[row] and not blank[row]), None)
    if marked is not None:
        mark = clean(cells[marked])
        if any(blank):
            raise InputError(
                f"{table.place(marked, table.target)}: {mark!r} is either a class or a missing "
                f"value, as other cells are blank. Pass --missing '{mark}' to fill it, or "
                "--missing '' to keep it."
            )
        warnings.warn(
            f"{mark!r} is taken as a missing class. Pass --missing '' if it is a class.",
            stacklevel=2,
        )
    names = [None if gap else clean(cell) for cell, gap in zip(cells, empty, strict=True)]
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(filter(None, names)):
        if (first := spellings.setdefault(name.casefold(), name)) != name:
            warnings.warn(f"{first!r} and {name!r} are taken as different classes.", stacklevel=2)
    return names


def typed_columns(table: Table, changes: Changes) -> Columns:
    """Return all columns with `changes` made. Text becomes numbers only if nothing is lost."""
    columns = [list(cells) for cells in table.columns]
    target = columns[table.target]
    for row, source in changes.copied.items():
        target[row] = target[source]
    for row, value in changes.numbers.items():
        target[row] = value
    mark = table.decimal or "."
    plain = re.compile(rf"-?(0|[1-9]\d{{0,14}})([{mark}]\d+)?([eE][-+]?\d+)?")
    for cells in columns if table.cells_are_text else ():
        texts = {row: cell.strip() for row, cell in enumerate(cells) if isinstance(cell, str)}
        if all(not text or plain.fullmatch(text) for text in texts.values()):
            for row, text in texts.items():
                cells[row] = int(text) if text.lstrip("-").isdecimal() else parse_number(text, mark)
    rows = range(len(table.row_numbers))
    added = [(name, [cells.get(row) for row in rows]) for name, cells in changes.added.items()]
    return [*zip(table.names, columns, strict=True), *added]
