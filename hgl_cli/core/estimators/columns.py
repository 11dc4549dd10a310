"""What a column of features is, judged by its content. Files and DataFrames share these rules."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.dates import as_days

# number: floats, with NaN for gaps. date: the same, in days. vector: a matrix of such numbers.
# category and text: strings, with "" for gaps. counts: a sparse matrix, such as a bag of words.
Kind = Literal["number", "date", "vector", "category", "text", "counts"]

_ID_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|uuid|key|zip|postcode|phone|no\.?|nr\.?)|id[ _.-].*)|.*[a-z](ID|Id)"
)
_ROW_NAME = re.compile(
    r"(?i)(.*[ _.-])?(index|idx)|row(names)?|#|unnamed: \d+|__index_level_\d+__|"
)
_MEASURE_NAME = re.compile(
    r"(?i)(.*[ _.-])?([txyz]|time(stamp)?|ts|epoch|date|year|month|week|day|hour|minute|second|step"
    r"|age|depth|dist(ance)?|east(ing)?|north(ing)?)([ _.(-].*)?"
)
# Scripts that are written without spaces: Thai, Lao, Burmese, Khmer, Japanese and Chinese.
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
_SENTINEL = re.compile(r"-?9{2,}(\.9+)?|-?3276[78]|65535|-?214748364[78]")


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    values: Any

    def __len__(self) -> int:
        return self.values.shape[0]

    @property
    def is_empty(self) -> bool:
        if self.kind == "counts":
            return False
        return (
            not any(self.values)
            if self.values.dtype == object
            else bool(np.isnan(self.values).all())
        )


def _is_prose(distinct: Sequence[str], filled: int) -> bool:
    sample = distinct[:: max(1, len(distinct) // 500)]
    lengths = [len(s.split()) + len(re.findall(f"[{UNSPACED}]", s)) / 2 for s in sample]
    words = sum(lengths) / max(len(lengths), 1)
    return len(distinct) > 5 and (
        (words >= 2.5 and len(distinct) > filled / 5) or (words >= 1.8 and len(distinct) > 100)
    )


def from_strings(name: str, cells: Sequence[str], kind: Kind | None = None) -> Column:
    """Return strings as dates, free text or categories: whichever they are, or else as `kind`."""
    distinct = [cell for cell in dict.fromkeys(cells) if cell]
    if kind in (None, "date") and (days := as_days(distinct)) is not None:
        return Column(name, "date", np.array([days.get(cell, np.nan) for cell in cells]))
    if kind not in ("text", "category"):
        kind = "text" if _is_prose(distinct, sum(map(bool, cells))) else "category"
    return Column(name, kind, np.array(cells, object))


def _is_serial(name: str, values: Array) -> bool:
    """Say whether distinct whole numbers only tell the rows apart."""
    if _ID_NAME.fullmatch(name) or _ROW_NAME.fullmatch(name):
        return True
    if _MEASURE_NAME.fullmatch(name):
        return False
    low, steps = values.min(), np.diff(np.sort(values))
    counts_rows = len(values) > 5 and low in (0, 1) and (np.diff(values) == 1).all()
    is_code = low >= 10_000 and np.ptp(steps) == 0 if len(values) >= 20 else False
    return bool(counts_rows or is_code)


def as_codes(column: Column) -> Column:
    """Return whole numbers as categories."""
    codes = ["" if value != value else f"{value:.0f}" for value in column.values.tolist()]
    return Column(column.name, "category", np.array(codes, object))


def as_feature(column: Column) -> Column | str:
    """Return the column as it is best used, or else the reason to leave it out."""
    name, values = column.name, column.values
    if column.is_empty:
        return "empty"
    if column.kind == "number" and not (values % 1 > 0).any():
        given = values[~np.isnan(values)]
        if len(np.unique(given)) == len(given) > 1:
            return "looks like an ID" if _is_serial(name, given) else column
        if _ID_NAME.fullmatch(name):  # Codes that repeat name groups; their size means nothing.
            return as_codes(column)
    if column.kind == "category":
        given = values[values != ""]
        if len(set(given)) > 0.95 * len(given):
            return "looks like an ID" if len(given) == len(values) else "no value repeats"
    return column


def select_features(
    columns: Sequence[Column], keep_counters: bool = True, judge_numbers: bool = True
) -> tuple[list[Column], dict[int, str]]:
    """Return the columns to learn from, and the reason for each position that is left out."""
    verdicts = [as_feature(c) if judge_numbers or c.kind != "number" else c for c in columns]
    if keep_counters and all(isinstance(verdict, str) for verdict in verdicts):
        # A plain series has nothing but its counter.
        verdicts = [
            column if column.kind == "number" and not column.is_empty else verdict
            for column, verdict in zip(columns, verdicts, strict=True)
        ]
    kept = [verdict for verdict in verdicts if isinstance(verdict, Column)]
    return kept, {at: why for at, why in enumerate(verdicts) if isinstance(why, str)}


def warn_of_sentinel(values: Array, place: str, remedy: str) -> None:
    """Warn if the least or greatest value is a mark such as -9999, far from all the others."""
    given = values[~np.isnan(values)]
    for mark in {given.min(), given.max()} if len(given) else ():
        if (
            abs(mark) > 1e19
            or _SENTINEL.fullmatch(f"{mark:.10g}")
            or _SENTINEL.fullmatch(f"{mark:g}")
        ):
            others = given[given != mark]
            if len(others) > 1 and (
                np.abs(others - mark).min() > 3 * np.abs(others).max() or mark < 0 <= others.min()
            ):
                warnings.warn(
                    f"{place} holds {mark:.10g}, far from its other values, and it is taken as a "
                    f"number. If it marks a gap, {remedy.format(mark=f'{mark:.10g}')}.",
                    stacklevel=2,
                )
