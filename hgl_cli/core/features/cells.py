"""A column as a file or a DataFrame gives it, before anything is known of its kind."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time
from functools import cache, cached_property
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array, Values, is_gap
from hgl_cli.core.errors import InputError
from hgl_cli.core.features.spelling import NO_CLASS, NO_NUMBER, any_number, clean, parse_number

MATRIX = "X"  # The name of a matrix that is one column of vectors.
MARK_TOLERANCE = 1e-6  # A mark for a gap may be stored in single precision.
_NOT_PLAIN = re.compile(r"[^-+.\deE ]", re.ASCII)
_SENTINEL = re.compile(r"-?9{2,}(\.9+)?|-?3276[78]|65535|-?214748364[78]")


@dataclass(frozen=True)
class Origin:
    """Where cells come from, and how they are spelled there."""

    name: str = "X"
    row_numbers: Sequence[int] | None = None  # Of a file, as a spreadsheet counts them.
    decimal: str = "."
    missing: tuple[str, ...] | None = None  # The user's marks for a gap, in place of the usual.

    @property
    def is_file(self) -> bool:
        return self.row_numbers is not None

    def is_marked(self, values: Array | float) -> Array:
        """Compare numbers with the marks for a gap. Whole marks of few digits match exactly."""
        found = np.zeros(np.shape(values), bool)
        for mark in map(any_number, self.missing or ()):
            if mark is not None:
                is_exact = mark.is_integer() and abs(mark) < 1e15
                found |= np.isclose(values, mark, 0 if is_exact else MARK_TOLERANCE, 0)
        return found

    def gap_test(self, usual: frozenset[str]) -> Callable[[Any], bool]:
        @cache
        def is_mark(text: str) -> bool:
            if self.missing is None:
                return text.casefold() in usual
            value = any_number(text)
            return text in self.missing or (value is not None and bool(self.is_marked(value)))

        def test(cell: Any) -> bool:
            text = "" if not isinstance(cell, str) and is_gap(cell) else clean(cell)
            return not text or is_mark(text)

        return test


@dataclass(frozen=True)
class Cells:
    name: str
    values: list[Any] | Values  # Python's objects; or an array of numbers, times or vectors.
    origin: Origin = Origin()
    is_chosen: bool = False  # Then it is not left out, and its numbers are not taken as codes.
    is_categorical: bool = False  # By its type.

    def __len__(self) -> int:
        return len(self.values) if isinstance(self.values, list) else self.values.shape[0]

    @property
    def title(self) -> str:
        return f"Column {self.name!r} of {self.origin.name}"

    def error(self, row: int, problem: str) -> InputError:
        number = row if self.origin.row_numbers is None else self.origin.row_numbers[row]
        place = f"{self.origin.name}, row {number}, column {self.name!r}"
        return InputError(f"{place}: {self.texts[row]!r} {problem}")

    def stores(self, kinds: str) -> bool:
        """Say whether the values are a flat array of one of NumPy's `kinds` of type."""
        values = self.values
        return isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in kinds

    @property
    def is_matrix(self) -> bool:
        return not isinstance(self.values, list) and self.values.ndim == 2

    @property
    def is_empty(self) -> bool:
        if isinstance(self.values, list):
            return all(map(self._gap_test(), self.values))
        if self.is_matrix:
            return isinstance(self.values, np.ndarray) and bool(np.isnan(self.values).all())
        return bool(np.isnan(self.values if self.stores("Mm") else self.numbers).all())

    def _gap_test(self) -> Callable[[Any], bool]:
        """Whoever made a DataFrame has settled whether NA is a gap or Namibia."""
        usual = NO_CLASS | {"nat"} if self.origin.is_file else frozenset({"nan", "<na>"})
        return self.origin.gap_test(usual)

    @cached_property
    def objects(self) -> list[Any]:
        if isinstance(self.values, list):
            return self.values
        is_time = self.stores("Mm")  # Nanoseconds would become whole numbers.
        return self.values.astype(f"{self.values.dtype.kind}8[us]" if is_time else object).tolist()

    @cached_property
    def texts(self) -> list[str]:
        """The cells as text, with "" for a gap."""
        is_empty = self._gap_test()
        return [
            "" if is_empty(c) else c.isoformat() if isinstance(c, date | time) else clean(c)
            for c in self.objects
        ]

    @cached_property
    def _parsed(self) -> tuple[Array, list[int]]:
        if self.stores("biuf"):
            return np.asarray(self.values, np.float64), []
        cells, mark = self.objects, self.origin.decimal
        with suppress(TypeError, ValueError):  # Most columns need nothing more than this.
            if mark == "." and not _NOT_PLAIN.search("".join(cells)):
                return np.array([cell or "nan" for cell in cells], np.float64), []
        parsed, is_empty = [parse_number(c, mark) for c in cells], self.origin.gap_test(NO_NUMBER)
        others = (row for row, value in enumerate(parsed) if value is None)
        rest = (row for row in others if not is_empty(cells[row]))
        words = [row for row in rest if clean(cells[row]).casefold() not in NO_NUMBER]
        return np.array(parsed, np.float64), words

    @cached_property
    def numbers(self) -> Array:
        """The cells as numbers, with NaN for gaps and for `words`."""
        return np.where(self.origin.is_marked(self._parsed[0]), np.nan, self._parsed[0])

    @property
    def words(self) -> list[int]:
        """The rows that hold neither a number nor a gap."""
        return self._parsed[1]


def unique_names(names: Iterable[object]) -> list[str]:
    """Return the names of columns as text. One that is repeated gets its number."""
    found: dict[str, None] = {}
    for number, name in enumerate(map(str, names), 1):
        found[f"{name} ({number})" if name in found else name] = None
    return list(found)


def warn_of_sentinel(values: Array, place: str, is_file: bool) -> None:
    """Warn if the least or greatest value is a mark such as -9999, far from all the others."""
    given = values[~np.isnan(values)]
    for mark in {given.min(), given.max()} if len(given) else ():
        others = given[given != mark]
        is_usual = abs(mark) > 1e19 or any(map(_SENTINEL.fullmatch, (f"{mark:.10g}", f"{mark:g}")))
        if not is_usual or len(others) < 2:
            continue
        if np.abs(others - mark).min() > 3 * np.abs(others).max() or mark < 0 <= others.min():
            remedy = f"pass --missing {mark:.10g}" if is_file else "replace it by NaN"
            warnings.warn(
                f"{place} holds {mark:.10g}, far from its other values, and it is taken as a "
                f"number. If it marks a gap, {remedy}.",
                stacklevel=2,
            )
