"""Dates, times and durations, in days."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.features.cells import Cells
from hgl_cli.core.features.kinds.kind import Ambiguous, Kind, Rejected

CYCLES = (1, 7, 365.2425)  # The hour, the weekday and the season, by their periods in days.
LEAST_FOR_CYCLES = 51  # With fewer dates, cycles add more noise than they explain.
_DAY = np.timedelta64(1, "D")
_CLOCK = re.compile(r"(?i)(?:^|[ T,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: UTC)?$")
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_PLAIN = (
    *("ISO", "%Y-%m-%d", "%Y/%m/%d", "%Y-%m", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%Y", "%d-%b-%y", ""),
    *("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%b %Y", "%B %Y"),
)


def _day(text: str, pattern: str) -> float:
    seconds = 0.0
    if pattern != "ISO" and (clock := _CLOCK.search(text)):
        hours, half = int(clock[1]), (clock[4] or "").lower()
        hours = hours % 12 + 12 * (half == "pm") if half else hours
        seconds = 3600 * hours + 60 * int(clock[2]) + float(clock[3] or 0)
        text = text[: clock.start()]
    moment = datetime.fromisoformat(text) if pattern == "ISO" else datetime.strptime(text, pattern)
    epoch = datetime.fromisoformat("1970-01-01" + ("Z" if moment.tzinfo else ""))
    return ((moment - epoch).total_seconds() + seconds) / 86400


def _first_fit(cells: Cells, patterns: tuple[str, ...]) -> tuple[str, Array] | None:
    distinct = [text for text in dict.fromkeys(cells.texts) if text]
    for pattern in patterns:
        with suppress(ValueError):
            days = {text: _day(text, pattern) for text in distinct}
            return pattern, np.array([days.get(text, np.nan) for text in cells.texts])
    return None


def _days(cells: Cells, learned: str | None) -> tuple[str | None, Array] | None:
    """Return the one format that fits all the cells, and the day that each names."""
    if cells.stores("Mm"):
        times = np.asarray(cells.values)
        return None, (times - np.datetime64(0, "D") if cells.stores("M") else times) / _DAY
    if any(isinstance(cell, timedelta) for cell in cells.objects):
        spans = [cell if isinstance(cell, timedelta) else None for cell in cells.objects]
        return None, np.array(spans, "m8[us]") / _DAY
    if plain := _first_fit(cells, _PLAIN if learned is None else (learned, *_PLAIN)):
        return plain
    day_first = None if learned in _MONTH_FIRST else _first_fit(cells, _DAY_FIRST)
    month_first = None if learned in _DAY_FIRST else _first_fit(cells, _MONTH_FIRST)
    if day_first and month_first:
        for row in np.flatnonzero(np.abs(day_first[1] - month_first[1]) > 0)[:1]:
            problem = "has either the day or the month first; write dates as YYYY-MM-DD"
            raise Ambiguous(cells.title, f"{cells.texts[row]!r} {problem}")
    return day_first or month_first


class Date(Kind, key="date"):
    pattern: str | None  # None if the fit saw no text.
    cycles: tuple[float, ...]  # Those that the dates cover several times, at several phases.

    @classmethod
    def fit(cls, cells: Cells) -> Self:
        if not (cells.stores("Mm") or cells.words) or not (found := _days(cells, None)):
            raise Rejected("not dates")
        days = found[1][~np.isnan(found[1])]
        cycles = CYCLES if len(days) >= LEAST_FOR_CYCLES else ()
        covered = (c for c in cycles if np.ptp(days) > 2 * c and np.ptp(days % c) > c / 4)
        return cls(found[0], tuple(covered))

    def read(self, cells: Cells) -> Array:
        if found := _days(cells, self.pattern):
            return found[1]
        problem = "is not a date like those that the model learned from."
        for row, text in enumerate(cells.texts):
            if not _days(Cells(cells.name, [text]), self.pattern or _DAY_FIRST[0]):
                raise cells.error(row, problem)
        raise InputError(f"{cells.title} mixes formats of dates. Write them all as YYYY-MM-DD.")

    def extras(self, *values: Array) -> list[Array]:
        turns = [2 * np.pi * values[0] / period for period in self.cycles]
        return [np.nan_to_num(wave(turn)) for turn in turns for wave in (np.sin, np.cos)]
