"""Fully labelled sets, for measuring accuracy."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hgl_cli.core.checks import Array, as_points
from hgl_cli.core.errors import InputError
from hgl_cli.data.arrays import DAMAGE, Arrays, read_arrays
from hgl_cli.data.datasets import is_mnist, load_mnist
from hgl_cli.data.idx import image_files, read_idx_folder
from hgl_cli.data.text import check_size

MAX_NPZ_BYTES = 4_000_000_000
_POINT_KEYS = ("x", "points", "data", "features", "images")
_LABEL_KEYS = ("y", "labels", "target", "classes")


@dataclass(frozen=True)
class LabelledSet:
    name: str
    samples: Array  # (n, d), or (n, height, width) for images
    classes: Array  # (n,)


def _parts(arrays: Arrays, keys: tuple[str, ...], suffixes: list[str]) -> list[Array]:
    """Return the arrays of the first of `keys` that is there with every suffix."""
    for key in keys:
        if all(key + suffix in arrays for suffix in suffixes):
            return [arrays[key + suffix] for suffix in suffixes]
    return []


def _read_npz(path: Path) -> tuple[Array, Array]:
    check_size(path, MAX_NPZ_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        arrays = read_arrays(path) if size <= MAX_NPZ_BYTES else None
    except DAMAGE as error:
        raise InputError(f"{path} is not a whole .npz file of plain arrays: {error}.") from None
    if arrays is None:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_NPZ_BYTES / 1e9:g} GB.")
    named = {name.lower(): array for name, array in arrays.items()}
    for suffixes in ([""], ["_train", "_test"]):
        points, labels = _parts(named, _POINT_KEYS, suffixes), _parts(named, _LABEL_KEYS, suffixes)
        if points and labels:
            try:
                return np.concatenate(points), np.concatenate(labels)
            except ValueError as error:
                raise InputError(f"The arrays in {path} do not fit together: {error}.") from None
    raise InputError(
        f"{path} holds {', '.join(arrays) or 'no arrays'}. Save it as np.savez(file, X=points, "
        "y=classes)."
    )


def _read_table(path: Path, target: str | None) -> tuple[Array, Array]:
    from hgl_cli.core.estimators.scaling import Scaling
    from hgl_cli.data.tables import read_table
    from hgl_cli.data.tables.columns import class_column, feature_matrix

    if target is None:
        raise InputError(f"Name the class column of {path} with --target.")
    table = read_table(path, target)
    points, names = feature_matrix(table).points, class_column(table)
    known = np.array([name is not None for name in names])
    if not known.all():
        warnings.warn(
            f"{(~known).sum()} rows of {path} have no class, and are left out.", stacklevel=2
        )
    return Scaling.fit(points).apply(points)[known], np.array(
        [name for name in names if name is not None]
    )


def load_labelled(
    source: str, folder: Path | None = None, target: str | None = None
) -> LabelledSet:
    """Load a named set, an .npz file, a folder of IDX files, or a table with a `target` column."""
    path = folder if source == "mnist" and folder and image_files(folder) else Path(source)
    if str(path) == "mnist":
        return LabelledSet("MNIST", *load_mnist(folder))
    if source == "digits":
        from sklearn.datasets import load_digits

        digits = load_digits()
        return LabelledSet("digits", digits.images, digits.target)
    if not path.exists():
        raise InputError(f"There is no data at {path}. Give a file, a folder, mnist or digits.")
    if path.is_dir():
        samples, classes = read_idx_folder(path)
        if is_mnist(samples):
            return LabelledSet("MNIST", samples, classes)
        if source == "mnist":
            warnings.warn(
                f"The files in {path} are not MNIST; results carry that folder's name.",
                stacklevel=2,
            )
    else:
        samples, classes = (
            _read_npz(path) if path.suffix.lower() == ".npz" else _read_table(path, target)
        )
    if classes.shape not in ((len(samples),), (len(samples), 1)) or len(samples) == 0:
        raise InputError(f"{path} has {len(samples)} points, but classes of shape {classes.shape}.")
    if classes.dtype.kind == "f" and not np.isfinite(classes).all():
        raise InputError(
            f"{path} has no class at row {np.isfinite(classes).argmin()}. Label every point."
        )
    as_points(samples.reshape(len(samples), -1), str(path))
    return LabelledSet(path.name, samples, classes.ravel())
