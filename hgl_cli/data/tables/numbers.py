"""Numbers as people type them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 12 % or $5."""

import re
from decimal import Decimal
from typing import Any

from hgl_cli.data.tables.table import clean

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
        return float(cell) if isinstance(cell, int | float | Decimal) else None
    if _PATTERNS[mark].fullmatch(cell):
        return float(cell.translate(_PLAIN[mark]))
    text = _UNIT.sub(r"\1", clean(cell).replace("\u2212", "-"))
    digits = text.removesuffix("%").rstrip()
    if not _PATTERNS[mark].fullmatch(digits):
        return None
    return float(digits.translate(_PLAIN[mark])) / (100 if text.endswith("%") else 1)


def format_number(value: float, mark: str | None) -> str:
    return repr(float(value)).removesuffix(".0").replace(".", mark or ".")
