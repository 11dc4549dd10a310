"""The columns that are added to a filled table, and how a second pass reads them.

Format 1 added a status and a confidence. Format 2 also records each guess in a column of its own,
which is what tells the two apart. A cell is a guess for as long as it equals that record and its
status is untouched.
"""

import math
import re
import warnings
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from hgl_cli.core.features.spelling import NO_CLASS, clean, parse_number
from hgl_cli.data.tables.columns import class_name, gap_test, settle_decimal
from hgl_cli.data.tables.table import Table

FILLED, UNREACHED, CORRECTED, CONFIRMED = "filled", "unreached", "corrected", "confirmed"
PARTS = ("status", "confidence", "low", "high", "guess")
_ADVICE = re.compile(r".+_(label_next|suspicion|likelier)(_\d+)?")  # From suggest and audit.


@dataclass
class Record:
    """What an earlier pass left in a table."""

    names: dict[str, str]  # Of the added columns, by part.
    positions: dict[str, int] = field(default_factory=dict)  # Of those that are there.
    guessed: list[int] = field(default_factory=list)  # Rows that still hold a guess.
    settled: dict[int, str] = field(default_factory=dict)  # The status of rows the user took over.

    def key(self, part: str) -> int | str:
        """Return where `Changes` puts a part: in its earlier column, or in a new one."""
        return self.positions.get(part, self.names[part])


def _part_names(target: str, number: int) -> dict[str, str]:
    return {part: f"{target}_{part}" + (f"_{number}" if number > 1 else "") for part in PARTS}


def _holds_statuses(table: Table, column: int) -> bool:
    if table.unusable(column):
        return False
    words = {clean(cell).casefold() for cell in table.columns[column]} - {"", *NO_CLASS}
    return not words or bool(words & {FILLED, UNREACHED, CORRECTED, CONFIRMED})


def _families(table: Table, target: str) -> list[dict[str, int]]:
    """Return the positions of the parts that each earlier pass added for the column `target`."""
    families = []
    for name in table.names:
        if match := re.fullmatch(rf"{re.escape(target)}_status(?:_(\d{{1,4}}))?", name):
            names = _part_names(target, int(match[1] or 1))
            found = {p: table.names.index(n) for p, n in names.items() if n in table.names}
            if "status" in found and _holds_statuses(table, found["status"]):
                kept = PARTS if "guess" in found else PARTS[:2]
                families.append({part: at for part, at in found.items() if part in kept})
    return families


def name_added_columns(table: Table) -> None:
    """Recognise by their content the columns that were added to a table without a header."""
    for parts in (("status", "confidence", "guess"), ("status", "low", "high", "guess")):
        first = len(table.names) - len(parts)
        if not table.has_names and first > table.target >= 0:
            words = set(map(clean, table.columns[first]))
            if words & {FILLED, UNREACHED, CORRECTED, CONFIRMED}:
                table.names[first:] = [f"{table.names[table.target]}_{part}" for part in parts]


def added_columns(table: Table) -> set[int]:
    """Return the columns that hgl added, for any target. They are never features by default."""
    stems = {name.rpartition("_status")[0] for name in table.names} & set(table.names) - {""}
    added = {at for stem in stems for family in _families(table, stem) for at in family.values()}
    stray = re.compile(rf"{re.escape(table.names[table.target])}_(confidence|guess)(_\d+)?")
    named = (_ADVICE.fullmatch(name) or stray.fullmatch(name) for name in table.names)
    return added | {at for at, match in enumerate(named) if match}


def _is_same(cell: Any, guess: Any, mark: str | None) -> bool:
    """Compare as a spreadsheet leaves them: it may spell a number in another way."""
    if class_name(cell) == class_name(guess):
        return True
    first, second = parse_number(cell, mark or "."), parse_number(guess, mark or ".")
    if first is None or second is None or mark is None:
        return False
    return math.isclose(first, second, rel_tol=1e-12)


def _sort_rows(table: Table, record: Record, mark: str | None) -> None:
    is_gap = gap_test(table, NO_CLASS)
    statuses, guesses = (table.columns[record.positions[part]] for part in ("status", "guess"))
    rows = zip(table.columns[table.target], statuses, guesses, strict=True)
    for row, (cell, status, guess) in enumerate(rows):
        word = clean(status).casefold()
        is_untouched = word in (FILLED, UNREACHED)
        if is_gap(cell) or (not is_untouched and (is_gap(guess) or clean(guess) == "NA")):
            continue
        if not _is_same(cell, guess, mark):
            record.settled[row] = CORRECTED if clean(guess) or word == UNREACHED else CONFIRMED
        elif is_untouched:
            record.guessed.append(row)
        else:
            record.settled[row] = CONFIRMED


def read_record(table: Table, target: str, is_number: bool) -> Record:
    """Find the guesses of an earlier pass, and choose the columns for this one."""
    name_added_columns(table)
    families = _families(table, target) if table.target >= 0 else []
    for family in (family for family in families if "guess" not in family):
        filled = sum(clean(cell) == FILLED for cell in table.columns[family["status"]])
        if filled:
            warnings.warn(
                f"Column {table.title(family['status'])} marks {filled:,} cells as filled, but "
                "there is no record of the guesses. They are kept and taken as known, which makes "
                "error estimates too kind. Clear the cells that you have not checked.",
                stacklevel=2,
            )
    for family in (family for family in reversed(families) if "guess" in family):
        number = table.names[family["status"]].rpartition("_status")[2].lstrip("_")
        record = Record(_part_names(target, int(number or 1)), family)
        _sort_rows(table, record, settle_decimal(table, [table.target]) if is_number else None)
        return record
    choices = (_part_names(target, number) for number in count(1))
    return Record(next(names for names in choices if not set(names.values()) & set(table.names)))
