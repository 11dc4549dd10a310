"""What a page about a table shows. Tasks fill it in, and `report` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hgl_cli.core.checks import Array


class Listing(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]
    pictures: Sequence[bytes | None] = ()  # A JPEG for each of the first rows.


@dataclass
class Map:
    """A sample of the rows. `shades` are class numbers or values; -1 and NaN stand for none."""

    rows: Array
    places: Array  # (m, 2)
    axes: str  # What the two coordinates are.
    aspect: float | None  # Of real coordinates, whose axes are then drawn.
    shades: Array
    is_known: Array
    is_unsure: Array
    is_marked: Array
    marked_as: str = ""


@dataclass
class Overview:
    title: str
    notes: list[str]
    map: Map
    classes: list[str] | None = None  # None for quantities, or with nothing known.
    counts: Array | None = None  # (classes, 2): known rows and other rows.
    truth: Array | None = None  # Of the hidden labels: class numbers or values.
    predicted: Array | None = None  # For them: probabilities, or a value and its two bounds.
    coverage: float | None = None
    listings: dict[str, Listing] = field(default_factory=dict)  # By heading.
    gallery: dict[str, list[bytes]] = field(default_factory=dict)  # JPEGs by class.
