"""Columns that say where a row is: on the globe, or in a plane or a volume with one unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError, unknown
from hgl_cli.core.estimators.columns import Column

_LATITUDE, _LONGITUDE = ("lat", "latitude"), ("lon", "long", "lng", "longitude")
_EAST, _NORTH = ("x", "east", "easting"), ("y", "north", "northing")
MAX_ASPECT = 1000  # Beyond this, an x and a y are taken to be in different units.


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[a-z]+|\d+", re.sub(r"^([xy])(?=loc|coord|pos|utm)", r"\1 ", spaced))


def _named_pairs(
    columns: Sequence[Column], first: tuple[str, ...], second: tuple[str, ...]
) -> list[tuple[int, int]]:
    """Return the pairs of number columns whose names differ only by one of these words."""

    def by_rest(words: tuple[str, ...]) -> dict[tuple[str, ...], int]:
        names = {at: _words(c.name) for at, c in enumerate(columns) if c.kind == "number"}
        return {
            tuple(word for word in name if word not in words): at
            for at, name in names.items()
            if set(name) & set(words)
        }

    firsts, seconds = by_rest(first), by_rest(second)
    return [(at, seconds[rest]) for rest, at in firsts.items() if rest in seconds]


def _are_degrees(latitude: Column, longitude: Column) -> bool:
    return not ((np.abs(latitude.values) > 90).any() or (np.abs(longitude.values) > 360).any())


def stated_pair(columns: Sequence[Column], lat_lon: Sequence[str | int]) -> tuple[int, int]:
    names = [column.name for column in columns]
    if isinstance(lat_lon, str) or len(lat_lon) != 2 or lat_lon[0] == lat_lon[1]:
        raise InputError(f"lat_lon must name a latitude and a longitude, not {lat_lon!r}.")
    for name in map(str, lat_lon):
        if name not in names:
            raise unknown("feature", name, names)
    first, second = (names.index(str(name)) for name in lat_lon)
    pair = columns[first], columns[second]
    if any(column.kind != "number" for column in pair) or not _are_degrees(*pair):
        raise InputError(
            f"{pair[0].name!r} and {pair[1].name!r} must be a latitude and a longitude in degrees, "
            "in that order."
        )
    return first, second


def globe_pairs(columns: Sequence[Column]) -> list[tuple[int, int]]:
    pairs = _named_pairs(columns, _LATITUDE, _LONGITUDE)
    return [(a, b) for a, b in pairs if _are_degrees(columns[a], columns[b])]


def plane_pairs(columns: Sequence[Column]) -> list[tuple[int, int]]:
    def is_plane(a: int, b: int) -> bool:
        spans = sorted(
            np.nanmax(columns[at].values) - np.nanmin(columns[at].values) for at in (a, b)
        )
        return spans[1] < MAX_ASPECT * spans[0]

    return [pair for pair in _named_pairs(columns, _EAST, _NORTH) if is_plane(*pair)]


def _on_globe(latitude: Array, longitude: Array) -> Array:
    up, round_ = np.radians(latitude), np.radians(longitude % 360)
    return np.column_stack([np.cos(up) * np.cos(round_), np.cos(up) * np.sin(round_), np.sin(up)])


@dataclass(frozen=True)
class Globe:
    """Points on the unit sphere, along the east, north and up of their centre."""

    axes: Array

    @staticmethod
    def fit(latitude: Array, longitude: Array) -> "Globe":
        x, y, z = np.nan_to_num(_on_globe(latitude, longitude)).sum(axis=0)
        middle, meridian = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
        directions = np.array([[0, middle + 90, middle], [meridian + 90, meridian, meridian]])
        return Globe(_on_globe(*directions).T)

    def apply(self, latitude: Array, longitude: Array) -> Array:
        return _on_globe(latitude, longitude) @ self.axes
