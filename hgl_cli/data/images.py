"""Image files and masks: PNG, JPEG and TIFF at their own bit depth."""

import logging
import struct
import warnings
import zlib
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from PIL import Image, PngImagePlugin

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.data.files import atomic_write
from hgl_cli.data.text import check_size

MAX_PIXELS = 50_000_000
MAX_BYTES = 1_000_000_000
FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF"}
_ORIENTATION, _PROFILE = 274, 34675  # TIFF and EXIF tags.
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

# A damaged file is reported once, by the error raised here.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Picture:
    """Upright pixels of shape (height, width, C): grey or RGB, with or without alpha last."""

    pixels: Array  # bool, uint8 or uint16
    profile: bytes | None = None  # ICC colour profile

    @property
    def has_alpha(self) -> bool:
        return self.pixels.shape[2] in (2, 4)

    @property
    def colours(self) -> Array:
        return self.pixels[..., :-1] if self.has_alpha else self.pixels

    @property
    def white(self) -> int:
        return 1 if self.pixels.dtype == bool else int(np.iinfo(self.pixels.dtype).max)

    @property
    def size(self) -> str:
        return f"{self.pixels.shape[1]} x {self.pixels.shape[0]}"


def _check_pixels(path: Path, width: int, height: int, limit: int) -> None:
    if width * height > limit:
        raise InputError(
            f"{path} has {width} x {height} pixels, above the limit of {limit / 1e6:g} million. "
            "Crop or shrink it."
        )


def _decode_tiff(path: Path, limit: int) -> tuple[Array, int, bytes | None]:
    with tifffile.TiffFile(path) as file:
        page: Any = file.pages.first
        _check_pixels(path, page.imagewidth, page.imagelength, limit)
        if (pages := sum(not getattr(other, "is_reduced", False) for other in file.pages)) > 1:
            raise InputError(f"{path} has {pages} pages. Save the one you want on its own.")
        kind = tifffile.PHOTOMETRIC(page.photometric).name
        colours = 1 if kind in ("MINISBLACK", "MINISWHITE", "PALETTE") else 3
        decodes_as_rgb = kind == "RGB" or (kind == "YCBCR" and page.compression == 7)
        if (colours == 3 and not decodes_as_rgb) or page.samplesperpixel > colours + 1:
            raise InputError(
                f"{path} has {page.samplesperpixel} {kind} channels. Save it as grey or RGB."
            )
        ends = np.add(page.dataoffsets, page.databytecounts)
        if ends.max() > path.stat().st_size:
            raise OSError("its pixels end beyond the file")
        pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
        if kind == "PALETTE":
            pixels = (page.colormap.T >> 8).astype(np.uint8)[pixels.astype(np.intp)]
        elif page.bitspersample not in (1, 8, 16) or pixels.dtype.kind not in "bu":
            raise InputError(
                f"{path} has {page.bitspersample}-bit {pixels.dtype} pixels. Save it with 8 or 16 "
                "bits."
            )
        elif kind == "MINISWHITE":
            pixels = ~pixels
        return pixels, page.tags.valueof(_ORIENTATION, 1), page.tags.valueof(_PROFILE)


def _decode_with_pillow(path: Path, head: bytes, limit: int) -> tuple[Array, int, bytes | None]:
    is_png = head.startswith(b"\x89PNG")
    if is_png:
        _check_pixels(path, *struct.unpack(">II", head[16:24]), limit)  # type: ignore[call-arg]
    with Image.open(path, formats=("PNG", "JPEG", "BMP", "GIF", "WEBP")) as image:
        _check_pixels(path, image.width, image.height, limit)
        if image.mode == "CMYK":
            raise InputError(f"{path} is in CMYK. Save it as grey or RGB.")
        if is_png and head[24] == 16:  # Pillow would cut colour to 8 bits.
            image.load()
            pixels = imagecodecs.png_decode(path.read_bytes())
        elif "transparency" in image.info:
            pixels = np.array(image.convert("LA" if image.mode in ("1", "L") else "RGBA"))
        else:
            pixels = np.array(image.convert("RGB") if image.mode == "P" else image)
        return pixels, image.getexif().get(_ORIENTATION, 1), image.info.get("icc_profile")


def _upright(pixels: Array, orientation: int) -> Array:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = (-1 if orientation in flipped else 1 for flipped in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return pixels[::down, ::across]


def read_picture(path: Path, limit: int = MAX_PIXELS) -> Picture:
    """Read an image as a viewer shows it. One above `limit` pixels is refused from its header."""
    check_size(path, MAX_BYTES)
    with path.open("rb") as file:
        head = file.read(32)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            is_tiff = head[:4] in _TIFF_MARKS
            pixels, orientation, profile = (
                _decode_tiff(path, limit) if is_tiff else _decode_with_pillow(path, head, limit)
            )
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path} is above the limit of {limit / 1e6:g} million pixels.") from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path} is not a PNG, JPEG or TIFF image, or is cut short.") from None
    except (OSError, ValueError, SyntaxError, RuntimeError, LookupError, struct.error) as error:
        raise InputError(f"{path} is cut short or damaged: {error}.") from None
    # Pillow's 1-bit pixels are booleans whose byte is 255.
    pixels = pixels.view(np.uint8) > 0 if pixels.dtype == bool else pixels
    return Picture(np.ascontiguousarray(_upright(np.atleast_3d(pixels), orientation)), profile)


def transparent_pixels(picture: Picture, path: Path) -> Array:
    if not picture.has_alpha:
        raise InputError(f"{path} has no transparency. Mark the missing pixels with --mask.")
    return picture.pixels[..., -1] == 0


def read_mask(path: Path) -> Array:
    """Return where the mask is not zero or, on a clear layer, where it is painted."""
    picture = read_picture(path)
    levels = picture.colours.max(axis=2)
    if picture.has_alpha and np.ptp(alpha := picture.pixels[..., -1]) > 0:
        painted = alpha > 0
        return (
            painted & (levels > 0)
            if levels[painted].any() and not levels[painted].all()
            else painted
        )
    if FORMATS.get(path.suffix.lower()) == "JPEG":
        return levels > levels.max() // 2  # Compression smears the zeros around every edge.
    return levels > 0


def check_format(path: Path, picture: Picture) -> str:
    """Return the format that `path` asks for, if it can hold `picture`."""
    name = FORMATS.get(path.suffix.lower())
    if name is None:
        raise InputError(f"The output {path} must end in one of {', '.join(FORMATS)}.")
    if name == "JPEG" and (picture.has_alpha or picture.pixels.dtype != np.uint8):
        raise InputError(
            f"JPEG holds only 8 bits without transparency. Write {path.with_suffix('.png')}."
        )
    return name


def _deep_png(pixels: Array, profile: bytes | None) -> bytes:
    encoded = bytes(imagecodecs.png_encode(pixels))
    chunk = BytesIO()
    if profile:
        PngImagePlugin.putchunk(chunk, b"iCCP", b"ICC\0\0" + zlib.compress(profile))
    return encoded[:33] + chunk.getvalue() + encoded[33:]  # The header takes 33 bytes.


def write_picture(path: Path, picture: Picture) -> None:
    name, channels = check_format(path, picture), picture.pixels.shape[2]
    pixels = np.ascontiguousarray(picture.pixels[..., 0] if channels == 1 else picture.pixels)
    with atomic_write(path) as file:
        if name == "TIFF":
            tifffile.imwrite(
                file,
                pixels,
                photometric="rgb" if channels > 2 else "minisblack",
                extrasamples=["unassalpha"] if picture.has_alpha else None,
                compression=None if pixels.dtype == bool else "zlib",
                iccprofile=picture.profile,
                metadata=None,
            )
        elif pixels.dtype == np.uint16:
            file.write(_deep_png(pixels, picture.profile))
        else:
            options = (
                {"quality": 100, "subsampling": 0} if name == "JPEG" else {"compress_level": 3}
            )
            Image.fromarray(pixels).save(file, name, icc_profile=picture.profile, **options)
