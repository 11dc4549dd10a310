"""New cells for a table, and how they are written as text."""

from typing import Any, NamedTuple, Self

from hgl_cli.core.features.spelling import parse_number


class Like(NamedTuple):
    """A copy of another cell."""

    column: int
    row: int


class Label(NamedTuple):
    """A class that is stored in the type of `column`."""

    column: int
    value: Any


class Amount(float):
    """A number that is written as those of `column` are, for example in percent."""

    __slots__ = ("column",)
    column: int

    @classmethod
    def of(cls, value: float, column: int) -> Self:
        amount = cls(value)
        amount.column = column
        return amount


Cell = Like | Label | Amount | float | str | None
# New cells by data row: for a column's position, or for the name of a column to add.
Changes = dict[int | str, dict[int, Cell]]


def format_number(value: float, mark: str | None) -> str:
    return repr(float(value)).removesuffix(".0").replace(".", mark or ".")


def as_text_cell(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula when it opens a CSV file."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky and len(value) > 1 and parse_number(value, ".") is None else value
