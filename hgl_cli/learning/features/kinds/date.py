"""Dates, times and durations, in days."""

import re
from collections.abc import Callable, Sequence
from datetime import time, timedelta
from typing import Self

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.learning.features.cells import Cells
from hgl_cli.learning.features.kinds.kind import (
    LOOKS_LIKE,
    READ_AS_FITTED,
    Ambiguous,
    Kind,
    Misfit,
    Rejected,
)
from hgl_cli.learning.features.notation.clocks import DAY
from hgl_cli.learning.features.notation.days import (
    FIRST_YEAR,
    ORDERS,
    day_number,
    first_year_for,
    looks_like_days,
)
from hgl_cli.learning.features.notation.zones import Zone, first_zone_of, seconds_ahead, zone_of

CYCLES = (1, 7, 365.2425)  # The hour, the weekday and the season, by their periods in days.
LEAST_FOR_CYCLES = 51  # With fewer dates, cycles add more noise than they explain.
USUAL_DAYS = (-171_000, 121_000)  # The years 1500 to 2300. Codes that pass for dates lie anywhere.
EXAMINED = 2000  # Distinct days from which their order is found.
LEAST_COMPACT = 19_000_000  # A smaller number is no date such as 20240131.
_COMPACT = re.compile(r"(19|20)\d{6}(\d{4}(\d\d)?)?")


def _day_numbers(texts: Sequence[str], order: str, first_year: int = FIRST_YEAR) -> Array:
    return np.array([day_number(text, order, first_year) for text in texts], float)


def _find_order(cells: Cells) -> str | None:
    """Return the order that fits the most cells, or None if no cell depends on it."""
    moments = cells.moments
    step = max(1, len(moments.days) // EXAMINED)
    texts = moments.days[::step]
    counts = np.bincount(moments.codes)[::step]
    counts = np.where([bool(text) for text in texts], counts, 0)
    found = {order: _day_numbers(texts, order) for order in ORDERS}
    fits = {order: counts[~np.isnan(days)].sum() for order, days in found.items()}
    fits[""] = (~np.isnan(_days(cells, "", FIRST_YEAR))).sum() / step
    best = [order for order in ORDERS if fits[order] == max(fits.values())]
    if best[:4] == list(ORDERS[:4]):
        return None
    for rarer in ("YMD", "DM"):
        if rarer in best[1:] and looks_like_days(texts, rarer) > looks_like_days(texts, best[0]):
            return rarer
    if best[:2] == ["DMY", "MDY"]:
        differing = np.flatnonzero(np.abs(found["DMY"] - found["MDY"]) > 0)
        # Nobody puts the month first between points.
        if len(differing) and "." not in texts[differing[0]]:
            problem = "has either the day or the month first; write dates as YYYY-MM-DD"
            raise Ambiguous(cells.title, f"{texts[differing[0]]!r} {problem}")
    return best[0]


def _days(cells: Cells, order: str | None, first_year: int) -> Array:
    """Return them by each cell's own clock, with NaN for a cell that does not fit."""
    texts, codes, seconds, *_ = cells.moments
    days = _day_numbers(texts, ORDERS[0] if order is None else order, first_year)[codes]
    if order == "":
        signs = np.array([-1 if text == "-" else 1 for text in texts])[codes]
        return days + signs * seconds / DAY
    return np.where(seconds > DAY, np.nan, days + np.nan_to_num(seconds) / DAY)


def _days_ahead(cells: Cells, local: Array | None, read: Callable[[str], Zone | None]) -> Array:
    """Return by how much each clock is ahead of UTC. `local` is None if the cells name no day."""
    moments = cells.moments
    zones = [read(suffix) or 0.0 for suffix in moments.suffixes]
    ahead = np.zeros(len(cells))
    for zone in set(zones) - {0.0}:
        rows = np.array([*(each == zone for each in zones), False])[moments.suffix_codes]
        ahead[rows] = seconds_ahead(zone, None if local is None else np.round(local[rows] * DAY))
    return ahead / DAY


def _warn_of_unknown_zones(cells: Cells) -> None:
    moments = cells.moments
    is_unknown = np.array([*(zone_of(suffix) is None for suffix in moments.suffixes), False])
    for row in np.flatnonzero(is_unknown[moments.suffix_codes])[:1].tolist():
        remedy = "Write an offset such as +09:00, or a place such as Asia/Tokyo."
        cells.warn(row, f"has an unknown time zone, which is taken as UTC. {remedy}")


def _stored_days(cells: Cells) -> Array | None:
    day = np.timedelta64(1, "D")
    if cells.stores("Mm"):
        times = np.asarray(cells.values)
        return (times - np.datetime64(0, "D") if cells.stores("M") else times) / day
    types = set(map(type, cells.sample.objects))
    # Beside times of day, as a spreadsheet gives the shorter ones, they are read as text.
    if any(issubclass(each, timedelta) for each in types) and time not in types:
        spans = [cell if isinstance(cell, timedelta) else None for cell in cells.objects]
        return np.array(spans, "m8[us]") / day
    return None


def _spelled_durations(cells: Cells) -> Array:
    """Return the days in cells such as PT25H30M, which is how an .ods file has the longer ones."""
    is_spelled = [text.lstrip("-").startswith("P") for text in cells.texts]
    return np.where(is_spelled, cells.amounts("day"), np.nan)


def _may_be_dates(sample: Cells) -> bool:
    """Say so from a sample, which spares other columns the search."""
    if sample.stores("biuf") and not (sample.numbers >= LEAST_COMPACT).any():
        return False
    given = [text for text in sample.texts if text]
    if len(sample.words) <= LOOKS_LIKE * len(given):
        if not all(map(_COMPACT.fullmatch, given)):
            return False
        return bool(given) and not sample.misfits(_days(sample, None, FIRST_YEAR)).size
    fitting = (~np.isnan(_days(sample, order, FIRST_YEAR)) for order in ORDERS)
    return any(fits.sum() > LOOKS_LIKE * len(given) for fits in fitting)


class Date(Kind, key="date"):
    order: str | None  # Of day, month and year. None if no cell of the fit depended on it.
    cycles: tuple[float, ...]  # Those that the dates cover several times, at several phases.
    first_year: int = FIRST_YEAR  # Of the hundred that two digits name.
    midnight: float = 0.0  # The day of a time without one.
    knows_places: bool = False  # Models of hgl 0.3 take a zone such as Asia/Tokyo for UTC.

    @classmethod
    def fit(cls, cells: Cells) -> Self:
        order = None
        first_year = FIRST_YEAR
        if (days := _stored_days(cells)) is None:
            if not _may_be_dates(cells.sample):
                raise Rejected("not dates")
            order = _find_order(cells)
            first_year = first_year_for(cells.moments.days, ORDERS[0] if order is None else order)
            days = _days(cells, order, first_year)
            if not cells.are_few(misfits := cells.misfits(days)):
                raise Misfit("dates", misfits[0])
            if not USUAL_DAYS[0] < np.nanmedian(days) < USUAL_DAYS[1]:
                raise Rejected("not dates")
            days -= _days_ahead(cells, None if order == "" else days, zone_of)
        days = days[~np.isnan(days)]
        cycles = CYCLES if len(days) >= LEAST_FOR_CYCLES else ()
        covered = (c for c in cycles if np.ptp(days) > 2 * c and np.ptp(days % c) > c / 4)
        return cls(order, tuple(covered), first_year, knows_places=True)

    def _in_utc(self, cells: Cells, days: Array, has_days: bool) -> Array:
        local = days if has_days else None
        ahead = _days_ahead(cells, local, zone_of)
        _warn_of_unknown_zones(cells)
        if self.knows_places:
            return days - ahead
        as_fitted = _days_ahead(cells, local, first_zone_of)
        for row in np.flatnonzero(as_fitted != ahead)[:1].tolist():
            cells.warn(row, READ_AS_FITTED)
        return days - as_fitted

    def read(self, cells: Cells) -> Array:
        if (days := _stored_days(cells)) is not None:
            return days
        order = _find_order(cells) if self.order is None else self.order
        days = self._in_utc(cells, _days(cells, order, self.first_year), has_days=order != "")
        if not order and len(rows := cells.misfits(days)):
            days[rows] = _spelled_durations(cells)[rows]
        days += self.midnight * (order == "")
        cells.reject(cells.misfits(days), "is not a date or a time like the others.")
        return days

    def extras(self, *values: Array) -> list[Array]:
        turns = [2 * np.pi * values[0] / period for period in self.cycles]
        return [np.nan_to_num(wave(turn)) for turn in turns for wave in (np.sin, np.cos)]

    @property
    def extra_width(self) -> int:
        return 2 * len(self.cycles)
