"""Numbers and booleans."""

import re
from typing import Self

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.features.cells import Cells, warn_of_sentinel
from hgl_cli.core.features.kinds.kind import Kind, Rejected, Useless
from hgl_cli.core.features.spelling import TRUTHS, any_number

MAX_LEVELS = 10  # So few numbers beside a word that recurs, as in 1, 2 and "3+", are categories.
MAX_STRAY_WORDS, MAX_STRAY_SHARE = 5, 0.1  # More distinct words than both make a column codes.
LEAST_COUNTER, LEAST_SERIAL = 6, 20  # Fewer rows may step evenly by chance.
LEAST_SERIAL_NUMBER = 10_000  # Even steps below it are more likely measured, as years are.

LIKE_AN_ID = "looks like an ID"
ID_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|uuid|key|zip|postcode|phone|no\.?|nr\.?)|id[ _.-].*)|.*[a-z](ID|Id)"
)
_ROW_NAME = re.compile(
    r"(?i)(.*[ _.-])?(index|idx)|row(names)?|#|unnamed: \d+|__index_level_\d+__|"
)
_TIMES = "t|time(stamp)?|ts|epoch|date|year|quarter|month|week|day|hour|minute|second|step"
_MEASURES = f"{_TIMES}|[xyz]|age|depth|dist(ance)?|east(ing)?|north(ing)?"
TIME_NAME, _MEASURE_NAME = (
    re.compile(rf"(?i)(.*[ _.-])?({words})([ _.(-].*)?") for words in (_TIMES, _MEASURES)
)


def is_serial(name: str, values: Array) -> bool:
    """Say whether numbers only tell the rows apart."""
    given = values[~np.isnan(values)]
    if (given % 1 > 0).any() or not len(np.unique(given)) == len(given) > 1:
        return False
    if ID_NAME.fullmatch(name) or _ROW_NAME.fullmatch(name):
        return True
    counts_rows = len(given) >= LEAST_COUNTER and given[0] in (0, 1) and (np.diff(given) == 1).all()
    is_large = len(given) >= LEAST_SERIAL and given.min() >= LEAST_SERIAL_NUMBER
    is_code = is_large and np.ptp(np.diff(np.sort(given))) == 0
    return bool(counts_rows or is_code) and not _MEASURE_NAME.fullmatch(name)


def _are_words(cells: Cells) -> bool:
    """Say whether the cells that are no numbers are too many to be slips."""
    numbers, count = cells.numbers[~np.isnan(cells.numbers)], len(cells.words)
    clashes = sum(any_number(cells.objects[row]) is not None for row in cells.words)
    if 2 * (count - clashes) > count + len(numbers) or not cells.origin.is_file:
        return True
    distinct = len({cells.texts[row] for row in cells.words})
    recur = count >= max(3, 2 * distinct, len(numbers) / (2 * MAX_LEVELS))
    are_levels = recur and len(set(numbers)) <= MAX_LEVELS
    are_codes = distinct > max(MAX_STRAY_WORDS, MAX_STRAY_SHARE * len(numbers))
    return not clashes and (are_levels or are_codes)


class Number(Kind, key="number"):
    @classmethod
    def fit(cls, cells: Cells) -> Self:
        if cells.stores("Mm") or (cells.words and _are_words(cells)):
            raise Rejected("not numbers")
        values = cls().read(cells)
        if np.isnan(values).all():
            raise Useless("empty")
        warn_of_sentinel(values, cells.title, cells.origin.is_file)
        if not cells.is_chosen and is_serial(cells.name, values):
            raise Useless(LIKE_AN_ID)
        return cls()

    def read(self, cells: Cells) -> Array:
        values = cells.numbers.copy()
        for row in cells.words:
            if any_number(cells.objects[row]) is not None:
                raise cells.error(
                    row,
                    f"does not fit the decimal mark {cells.origin.decimal!r} of the table. Write "
                    "all numbers alike, or pass --decimal.",
                )
            values[row] = TRUTHS.get(cells.texts[row].casefold(), np.inf)
        for row in np.flatnonzero(np.isinf(values))[:1]:
            remedy = "Correct it, pass it as --missing, or choose the columns with --features."
            if row == 0:
                remedy = f"If the header takes two rows, merge them into one. {remedy}"
            raise cells.error(row, f"is not a finite number. {remedy * cells.origin.is_file}")
        return values

    def describe(self, values: Array) -> str:
        return ""
