"""Published choices of labelled points, one for each trial."""

import pickle
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.data.arrays import DAMAGE, unpickle_arrays
from hgl_cli.data.text import check_size

MAX_BYTES = 1_000_000_000


def _read_member(archive: zipfile.ZipFile, name: str) -> Any:
    """Read an array. GraphLearning pickles its rows, since they differ in length."""
    with archive.open(name) as file:
        is_old = np.lib.format.read_magic(file) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        )
        if header(file)[2].hasobject:
            return unpickle_arrays(file)
    with archive.open(name) as file:
        return np.lib.format.read_array(file)


def read_splits(path: Path) -> list[Array]:
    """Read the rows of `train`, or of GraphLearning's `perm`, from an .npz file."""
    check_size(path, MAX_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
            name = next(
                (n for n in ("train.npy", "perm.npy") if sizes.get(n, np.inf) <= MAX_BYTES), None
            )
            stored = None if name is None else _read_member(archive, name)
        is_single = stored is not None and len(stored) and np.ndim(stored[0]) == 0
        rows = (
            []
            if stored is None
            else [np.array(np.asarray(row).tolist()) for row in ([stored] if is_single else stored)]
        )
    except (*DAMAGE, TypeError, pickle.UnpicklingError) as error:
        raise InputError(f"{path} is not a whole .npz file of indices: {error}.") from None
    if not rows:
        raise InputError(
            f"{path} needs an array 'train' or 'perm' of up to 1 GB, with a row of indices for "
            "each trial."
        )
    splits = [np.flatnonzero(row) if row.dtype == bool else row for row in rows]
    for number, split in enumerate(splits):
        if split.ndim != 1 or split.size == 0 or split.dtype.kind not in "iuf" or (split % 1).any():
            raise InputError(f"Split {number} of {path} must be a row of whole numbers.")
    return [np.unique(split).astype(np.int64) for split in splits]


def check_splits(splits: list[Array], path: Path, count: int) -> None:
    for number, split in enumerate(splits):
        if split[0] < 0 or split[-1] >= count:
            stray = split[0] if split[0] < 0 else split[-1]
            raise InputError(
                f"Split {number} of {path} holds {stray}, but the points are 0 to {count - 1}."
            )
        if len(split) == count:
            raise InputError(
                f"Split {number} of {path} labels every point, and leaves none to test."
            )
