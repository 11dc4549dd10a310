"""Dates and times as people write them, in days since 1970."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime

from hgl_cli.core.errors import InputError

_CLOCK = re.compile(r"(?i)(?:^|[ T,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: UTC)?$")
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_PLAIN = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y-%m", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%Y", "%d-%b-%y", ""),
    *("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%b %Y", "%B %Y"),
)


class AmbiguousDates(InputError):
    """No date of a column shows whether the day or the month comes first."""


def days_of(moment: datetime) -> float:
    epoch = datetime.fromisoformat("1970-01-01" + ("Z" if moment.tzinfo else ""))
    return (moment - epoch).total_seconds() / 86400


def _by_pattern(pattern: str) -> Callable[[str], float]:
    def read(text: str) -> float:
        seconds = 0.0
        if clock := _CLOCK.search(text):
            hours, half = int(clock[1]), (clock[4] or "").lower()
            hours = hours % 12 + 12 * (half == "pm") if half else hours
            seconds = 3600 * hours + 60 * int(clock[2]) + float(clock[3] or 0)
            text = text[: clock.start()]
        return days_of(datetime.strptime(text, pattern)) + seconds / 86400

    return read


def _iso(text: str) -> float:
    return days_of(datetime.fromisoformat(text))


def _first_fit(texts: Sequence[str], *readers: Callable[[str], float]) -> dict[str, float] | None:
    for read in readers:
        with suppress(ValueError):
            return {text: read(text) for text in texts}
    return None


def as_days(texts: Sequence[str]) -> dict[str, float] | None:
    """Return the day that each text names, if one format fits them all."""
    if (plain := _first_fit(texts, _iso, *map(_by_pattern, _PLAIN))) is not None:
        return plain
    day_first = _first_fit(texts, *map(_by_pattern, _DAY_FIRST))
    month_first = _first_fit(texts, *map(_by_pattern, _MONTH_FIRST))
    if day_first and month_first and day_first != month_first:
        example = next(text for text in texts if day_first[text] != month_first[text])
        raise AmbiguousDates(
            f"{example!r} has either the day or the month first; write dates as YYYY-MM-DD"
        )
    return day_first or month_first
