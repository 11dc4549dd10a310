"""Restoring a damaged image file."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.images.quality import psnr, ssim
from hgl_cli.core.images.restore import restore
from hgl_cli.data.files import check_output
from hgl_cli.data.images import (
    Picture,
    check_format,
    read_mask,
    read_picture,
    transparent_pixels,
    write_picture,
)


@dataclass(frozen=True)
class RestoreJob:
    image: Path
    output: Path
    rounds: int
    mask: Path | None = None  # Without one, the transparent pixels are missing.
    invert_mask: bool = False
    reference: Path | None = None
    overwrite: bool = False


@dataclass(frozen=True)
class Restored:
    missing: int
    pixels: int
    psnr: float | None = None
    ssim: float | None = None


def _missing_pixels(job: RestoreJob, picture: Picture) -> Array:
    missing = transparent_pixels(picture, job.image) if job.mask is None else read_mask(job.mask)
    source = job.mask or f"The transparency of {job.image}"
    if missing.shape != picture.pixels.shape[:2]:
        raise InputError(
            f"{source} has {missing.shape[1]} x {missing.shape[0]} pixels, but {job.image} has "
            f"{picture.size} when upright. They must be the same size."
        )
    missing = missing ^ job.invert_mask
    if missing.all():
        raise InputError(
            f"{source} marks every pixel as missing. A mask is zero at known pixels, unless "
            "--invert-mask."
        )
    if not missing.any():
        warnings.warn(f"{source} marks no pixel as missing, so the output is a copy.", stacklevel=2)
    return missing


def restore_file(job: RestoreJob) -> Restored:
    check_output(job.output, [p for p in (job.image, job.mask, job.reference) if p], job.overwrite)
    picture = read_picture(job.image)
    if check_format(job.output, picture) == "JPEG":
        warnings.warn(
            "JPEG alters known pixels slightly. Write PNG or TIFF to keep them exactly.",
            stacklevel=2,
        )
    missing = _missing_pixels(job, picture)
    truth = None if job.reference is None else read_picture(job.reference)
    if truth is not None and truth.colours.shape != picture.colours.shape:
        raise InputError(
            f"{job.reference} has {truth.size} pixels and {truth.colours.shape[2]} colour "
            f"channels, but {job.image} has {picture.size} and {picture.colours.shape[2]}. They "
            "must agree."
        )
    restored = replace(picture, pixels=restore(picture.pixels, missing, rounds=job.rounds))
    write_picture(job.output, restored)
    if truth is None:
        return Restored(int(missing.sum()), missing.size)
    pair = (truth.colours / truth.white, restored.colours / restored.white)
    return Restored(int(missing.sum()), missing.size, psnr(*pair, 1), ssim(*pair, 1))
