"""Single cells as people type them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 12 %, $5 or NA."""

import re
import unicodedata
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

NO_CLASS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "?"})
NO_NUMBER = NO_CLASS | {"none", "nat", "n.a.", "-", "--", "\u2013", "\u2014", "."}
TRUTHS = {"true": 1.0, "false": 0.0}
MARKS = (".", ",")
_UNIT = re.compile(r"^([-+]?)[$€£¥] ?| ?[$€£¥]$")
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[-+]?\d+)?|[-+]?inf(?:inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (MARKS, MARKS[::-1])
}
_PLAIN = {
    mark: str.maketrans({mark: ".", other: None, " ": None, "'": None, "\u2019": None})
    for mark, other in (MARKS, MARKS[::-1])
}


def parse_number(cell: Any, mark: str) -> float | None:
    """Return the value of a cell, if it is a number with the decimal mark `mark`."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, float | Real | Decimal | np.bool_) else None
    if _PATTERNS[mark].fullmatch(cell):
        return float(cell.translate(_PLAIN[mark]))
    text = _UNIT.sub(r"\1", clean(cell).replace("\u2212", "-"))
    digits = text.removesuffix("%").rstrip()
    if not _PATTERNS[mark].fullmatch(digits):
        return None
    return float(digits.translate(_PLAIN[mark])) / (100 if text.endswith("%") else 1)


def clean(cell: Any) -> str:
    """Return a cell as text to compare: trimmed, with one spelling for accents and spaces."""
    if cell is None:
        return ""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate({0x200B: None, 0xFEFF: None})
    return " ".join(text.split())


def any_number(cell: Any) -> float | None:
    """Return the value of a cell with either decimal mark, the point first."""
    value = parse_number(cell, ".")
    return parse_number(cell, ",") if value is None else value
