"""The files beside a raster that place it on a map: a world file, a projection, GDAL's notes."""

from pathlib import Path


def _world_suffixes(path: Path) -> list[str]:
    suffix = path.suffix.lower()
    return [f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w"]


def _names(path: Path) -> list[Path]:
    suffixes = [*_world_suffixes(path), ".wld", ".prj", f"{path.suffix}.aux.xml"]
    return [path.with_name(path.stem + suffix) for suffix in suffixes]


def sidecars(source: Path, output: Path) -> dict[Path, Path]:
    """Return each such file of `source`, by the name that it needs beside `output`."""
    found = {}
    for old, new in zip(_names(source), _names(output), strict=True):
        spellings = (old, old.with_suffix(old.suffix.upper()))
        if (path := next((each for each in spellings if each.is_file()), None)) and old != new:
            found[new] = path
    return found
