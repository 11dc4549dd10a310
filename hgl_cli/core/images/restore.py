"""Restoring an image from its known pixels alone."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hgl_cli.core.checks import Array, as_numbers, whole_number
from hgl_cli.core.errors import InputError
from hgl_cli.core.images.hyperedges import LANES, Round, solve_round
from hgl_cli.core.images.smooth import smooth_fill
from hgl_cli.core.options import DEFAULT_RESTORE_ROUNDS
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import serial_blas, use_threads

PATCHES = (13, 9, 11, 7)  # Taken in turn; each size undoes some of the others' artefacts.
FIRST_NOISE, LAST_NOISE = 4e-3, 2e-4
AVERAGED = 0.6  # The result is the mean of this last share of the rounds.


def _fill(planes: Array, missing: Array, rounds: int) -> Array:
    """Return the missing values, of shape (C, missing), of planes that span [0, 1]."""
    smooth_fill(planes, missing)
    planes = np.pad(planes, ((0, 0), (0, len(LANES)), (0, 0)))
    pixels, unknown = planes.reshape(len(planes), -1), np.flatnonzero(missing)
    if rounds == 0 or min(missing.shape) < min(PATCHES):
        return np.clip(pixels[:, unknown], 0, 1)
    slots = np.full(missing.size, -1, np.int32)
    slots[unknown] = np.arange(len(unknown))
    total, averaged = np.zeros((len(planes), len(unknown))), max(1, round(AVERAGED * rounds))
    with progress("Restoring", rounds) as advance:
        for number, noise in enumerate(np.geomspace(FIRST_NOISE, LAST_NOISE, rounds)):
            patch = min(PATCHES[number % len(PATCHES)], *missing.shape)
            pixels[:, unknown] = values = solve_round(
                planes, slots, unknown, Round(patch, noise, number)
            )
            if number >= rounds - averaged:
                total += values
            advance(1)
    return total / averaged


def _checked(image: Any, mask: Any) -> tuple[Array, Array]:
    pixels, missing = np.array(image, order="C"), as_numbers(mask, "mask").astype(np.float32) != 0
    if pixels.dtype.kind not in "biuf" or pixels.ndim not in (2, 3) or pixels.size == 0:
        raise InputError(
            "image must be numbers of shape (height, width) or (height, width, C), not "
            f"{pixels.dtype} of shape {pixels.shape}."
        )
    missing = missing.any(axis=2) if missing.ndim == 3 else missing
    if missing.shape != pixels.shape[:2]:
        raise InputError(
            f"The mask has shape {missing.shape}, but the image has {pixels.shape[:2]}."
        )
    missing |= np.atleast_3d(np.ma.getmaskarray(image)).any(axis=2)
    if missing.all():
        raise InputError("The mask marks every pixel as missing. It must be zero at known pixels.")
    pixels[missing] = pixels[np.unravel_index(missing.argmin(), missing.shape)]  # Never looked at.
    return as_numbers(pixels, "image"), missing


def restore(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    rounds: int = DEFAULT_RESTORE_ROUNDS,
    threads: int | None = None,
) -> Array:
    """Fill in the missing pixels of an image from the known ones.

    It starts from a smooth fill, then alternates between building a hypergraph of similar patches
    from the present estimate and solving on it.

    Parameters
    ----------
    image : array_like of shape (height, width) or (height, width, C)
        Its values at missing pixels do not matter, and may be NaN.
    mask : array_like of shape (height, width)
        Not zero where a pixel is missing.
    rounds : int
        Time grows in proportion. 0 gives the smooth fill.
    threads : int, optional
        By default all cores. The result does not depend on it.

    Returns
    -------
    ndarray
        A copy of `image`, of the same type, that differs only at the missing pixels.
    """
    rounds = whole_number(rounds, "rounds", 0)
    result, missing = _checked(image, mask)
    pixels = result.reshape(*missing.shape, -1)
    ranges = np.array(
        [(channel.min(), channel.max()) for channel in np.moveaxis(pixels, 2, 0)], float
    )
    varying = np.flatnonzero(np.ptp(ranges, axis=1))
    if not missing.any() or len(varying) == 0:
        return result
    low, span = ranges[varying].min(), np.ptp(ranges[varying])
    planes = np.empty((len(varying), *missing.shape), np.float32)
    for plane, channel in zip(planes, varying, strict=True):
        plane[:] = (pixels[..., channel] - low) / span
        plane[missing] = 0
    with use_threads(threads), serial_blas():
        values = low + span * _fill(planes, missing, rounds).astype(np.float64)
    for channel, filled in zip(varying, values, strict=True):
        pixels[..., channel][missing] = filled if pixels.dtype.kind == "f" else np.rint(filled)
    return result
