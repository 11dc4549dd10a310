import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic

from hgl_cli import InputError, restore
from hgl_cli.core.images import hyperedges
from hgl_cli.data.images import read_mask, read_picture

RESTORE = "restore picture.png --mask mask.png --rounds 2"


@pytest.fixture
def mask():
    missing = np.zeros((32, 40), bool)
    missing[10:13, 3:30] = missing[20:27, 25:32] = missing[0, 0] = True
    Image.fromarray(255 * missing.astype(np.uint8)).save("mask.png")
    return missing


@pytest.mark.parametrize("damage", ["scattered", "scratch and hole"])
def test_texture_is_restored_better_than_by_a_smooth_fill(picture, mask, damage, rng):
    missing = rng.random(picture.shape) < 0.8 if damage == "scattered" else mask
    smooth = 255 * inpaint_biharmonic(picture * ~missing / 255, missing)
    errors = [
        np.mean((u - picture.astype(float)) ** 2)
        for u in (restore(picture * ~missing, missing), smooth)
    ]
    assert errors[0] < errors[1] / 2


def test_neither_hidden_values_nor_threads_matter(picture, mask):
    image = np.tile(picture / 255, (2, 2))
    missing = np.tile(mask, (2, 2))
    expected = restore(image, missing, rounds=3, threads=1)
    for hidden in (np.nan, -1e9):
        damaged = np.asfortranarray(np.where(missing, hidden, image))
        np.testing.assert_array_equal(restore(damaged, missing, rounds=3, threads=3), expected)
    np.testing.assert_array_equal(expected[~missing], image[~missing])


def test_both_forms_give_the_conditional_mean(rng):
    root, gaps = rng.normal(size=(9, 9)), rng.normal(size=(2, 9))
    covariance, known, missing = (
        root @ root.T + np.eye(9),
        np.array([0, 2, 3, 7]),
        np.array([1, 4, 5, 6, 8]),
    )
    gaps[:, missing] = 0
    expected = covariance[missing][:, known] @ np.linalg.solve(
        covariance[known][:, known], gaps[:, known].T
    )
    for form, matrix, part in (
        (hyperedges._from_known, covariance, known),
        (hyperedges._for_missing, np.linalg.inv(covariance), missing),
    ):
        found = gaps.copy()
        form(matrix, part, found, np.empty((2, 9)), np.empty((9, 9)))
        np.testing.assert_allclose(found[:, missing], expected.T)


def test_flat_areas_stay_flat(rng):
    image = np.where(np.arange(120) < 60, 30, 200).astype(np.uint8) * np.ones((60, 1), np.uint8)
    missing = rng.random(image.shape) < 0.7
    missing[10:50, 5:35] = True
    far = np.abs(np.arange(120) - 60) > 12
    np.testing.assert_array_equal(restore(image, missing)[:, far], image[:, far])
    assert (restore(np.full((20, 20), 9), missing[:20, 60:80]) == 9).all()


@pytest.mark.parametrize("shape", [(1, 2), (1, 30), (5, 4), (7, 7), (8, 50)])
def test_tiny_images(shape, rng):
    image, missing = rng.random(shape), np.arange(np.prod(shape)).reshape(shape) % 3 == 1
    result = restore(image, missing)
    assert (
        image[~missing].min() - 1e-9 <= result.min() <= result.max() <= image[~missing].max() + 1e-9
    )


def test_the_work_follows_the_damage_not_the_size(rng, monkeypatch):
    founders, vote = [], hyperedges._vote
    monkeypatch.setattr(hyperedges, "_vote", lambda *a: (founders.append(len(a[2])), vote(*a)))
    counts = []
    for side in (100, 1000):
        missing = np.zeros((side, side), bool)
        missing[50:52, 30:70] = True
        restore(rng.random((side, side)), missing, rounds=2)
        counts.append(sum(founders))
        founders.clear()
    assert 0 < counts[0] == counts[1]


def test_bad_arrays_are_named():
    with pytest.raises(InputError, match=r"shape \(2, 3\)"):
        restore(np.zeros((3, 2)), np.zeros((2, 3)))
    with pytest.raises(InputError, match="NaN at row 1, column 0"):
        restore([[0, 1], [np.nan, 1]], [[1, 0], [0, 0]])


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_known_pixels_size_and_depth_are_kept(hgl, picture, mask, suffix, dtype, channels):
    scale = 251 if dtype == np.uint16 else 1
    pixels = np.dstack([picture.astype(dtype) * scale + c for c in range(channels)]).squeeze()
    if suffix == "png":
        Path("in.png").write_bytes(imagecodecs.png_encode(pixels))
    else:
        alpha = ["unassalpha"] * (1 - channels % 2)
        tifffile.imwrite(
            "in.tif",
            pixels,
            photometric="rgb" if channels > 2 else "minisblack",
            extrasamples=alpha,
            compression="lzw",
            byteorder=">",
        )
    hgl(f"restore in.{suffix} --mask mask.png --rounds 4 -o out.{suffix}")
    result = imagecodecs.imread(f"out.{suffix}")
    assert (result.dtype, result.shape) == (pixels.dtype, pixels.shape)
    np.testing.assert_array_equal(result[~mask], pixels[~mask])
    assert np.abs(result[mask] / scale - pixels[mask] / scale).mean() < 25


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_images_are_read_upright(picture, suffix, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(picture).save(f"turned.{suffix}", exif=exif)
    Image.fromarray(picture).save("model.png", exif=exif)
    expected = np.array(ImageOps.exif_transpose(Image.open("model.png")))
    found = read_picture(Path(f"turned.{suffix}")).pixels[..., 0]
    np.testing.assert_allclose(found, expected.astype(int), atol=40 * (suffix == "jpg"))


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_palettes_become_their_colours(picture, suffix):
    indexed = Image.fromarray(np.dstack([picture, picture // 2, 255 - picture])).quantize(16)
    indexed.save(f"p.{suffix}")
    np.testing.assert_array_equal(read_picture(Path(f"p.{suffix}")).pixels, indexed.convert("RGB"))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_colour_profile_is_kept(hgl, picture, mask, dtype):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    tifffile.imwrite("in.tif", np.dstack([picture] * 3).astype(dtype), iccprofile=profile)
    hgl("restore in.tif --mask mask.png --rounds 0 -o out.png")
    assert Image.open("out.png").info["icc_profile"] == profile


def test_masks_as_people_draw_them(mask):
    ones = mask.astype(np.uint8)
    forms = {
        "ones.png": ones,
        "bits.png": mask,
        "bits.tif": mask,
        "deep.png": ones.astype(np.uint16),
        "red.png": np.dstack([255 * ones, 0 * ones, 0 * ones]),
        "opaque.png": np.dstack([255 * ones] * 3 + [np.full_like(ones, 255)]),
        "black-on-clear.png": np.dstack([0 * ones] * 3 + [255 * ones]),
        "smeared.jpg": 255 * ones,
    }
    for name, pixels in forms.items():
        Image.fromarray(pixels).save(name)
        np.testing.assert_array_equal(read_mask(Path(name)), mask, name)


def test_inverted_masks_and_transparency_give_the_same_result(hgl, picture, mask):
    Image.fromarray(~mask).save("known.png")
    Image.fromarray(np.dstack([picture * ~mask, 255 * ~mask]).astype(np.uint8)).save("clear.png")
    report = hgl(f"{RESTORE} -o a.png --reference picture.png").stdout
    hgl("restore picture.png --mask known.png --invert-mask --rounds 2 -o b.png")
    hgl("restore clear.png --rounds 2 -o c.png")
    a, b, c = (np.array(Image.open(f"{name}.png")) for name in "abc")
    np.testing.assert_array_equal(a, b)
    np.testing.assert_array_equal(c, np.dstack([a, np.full_like(a, 255)]))
    assert f"PSNR {peak_signal_noise_ratio(picture, a):.2f} dB\nSSIM 0." in report


def test_masks_of_the_wrong_size_or_without_a_choice(hgl, refused, picture):
    Image.new("L", (32, 40)).save("mask.png")
    assert "32 x 40 pixels, but picture.png has 40 x 32" in refused(f"{RESTORE} -o o.png")
    Image.new("L", (40, 32), 255).save("mask.png")
    assert "every pixel" in refused(f"{RESTORE} -o o.png")
    assert "no transparency" in refused("restore picture.png -o o.png")
    assert "marks no pixel" in hgl(f"{RESTORE} --invert-mask -o o.png").stderr
    np.testing.assert_array_equal(Image.open("o.png"), picture)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
@pytest.mark.parametrize("share", [0.02, 0.7])
def test_a_truncated_image_is_named(refused, picture, mask, suffix, share):
    path = Path(f"cut.{suffix}")
    Image.fromarray(picture).save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert "cut short" in refused(f"restore {path} --mask mask.png -o o.png")
    assert not Path("o.png").exists()


def test_an_oversized_image_is_refused_from_its_header(refused, mask):
    header = b"IHDR" + struct.pack(">IIBBBBB", 9000, 8000, 8, 0, 0, 0, 0)
    Path("big.png").write_bytes(
        b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
    )
    assert "9000 x 8000 pixels, above the limit" in refused(
        "restore big.png --mask mask.png -o o.png"
    )


def test_nothing_is_overwritten_or_degraded_unasked(hgl, refused, picture, mask):
    assert "one of the inputs" in refused(f"{RESTORE} -o picture.png")
    assert "must end in" in refused(f"{RESTORE} -o out.gif")
    assert "JPEG alters" in hgl(f"{RESTORE} -o out.jpg").stderr
    assert "already exists" in refused(f"{RESTORE} -o out.jpg")
    Image.fromarray(picture.astype(np.uint16)).save("picture.png")
    assert "only 8 bits" in refused(f"{RESTORE} -o out.jpg --overwrite")
