import numpy as np
import pytest
from skimage.restoration import inpaint_biharmonic

from hgl_cli import InputError, restore
from hgl_cli.core.images import gaussians, hyperedges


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


@pytest.mark.parametrize("is_inverse", [False, True])
@pytest.mark.parametrize("area", [9, 49])
def test_both_forms_give_the_conditional_mean(is_inverse, area, rng):
    root, side = rng.normal(size=(area, area)), area // 16 * 16 + 16
    covariance, is_known = (
        root @ root.T + np.eye(area),
        rng.random((16, area)) < rng.random((16, 1)),
    )
    matrix = np.pad(covariance, (0, side - area)).astype(np.float32)
    if is_inverse:
        gaussians.invert(matrix, area, matrix.copy())
    gaps, parts = np.zeros((16, 2, side), np.float32), np.zeros((16, side), np.int32)
    gaps[..., :area] = rng.normal(size=(16, 2, area)) * is_known[:, None]
    parts[:, :area] = np.argsort(is_known == is_inverse, axis=1, kind="stable")
    found, sizes = gaps.copy(), (is_known != is_inverse).sum(axis=1).astype(np.int32)
    gaussians.complete(matrix, is_inverse, parts, sizes, found, np.zeros(16 * side**2, np.float32))
    for known, given, ours in zip(is_known, gaps[..., :area], found[..., :area], strict=True):
        pulls = np.linalg.solve(covariance[known][:, known], given[:, known].T)
        np.testing.assert_allclose(ours.T[~known], covariance[~known][:, known] @ pulls, atol=2e-3)


def test_a_bright_pixel_far_away_changes_nothing(picture, mask):
    image, missing = np.tile(picture / 255, (1, 4)), np.pad(mask, ((0, 0), (0, 120)))
    expected = restore(image, missing, rounds=4)[missing]
    image[5, 150] = 1e30
    np.testing.assert_allclose(restore(image, missing, rounds=4)[missing], expected, atol=1e-4)


def test_a_mask_for_each_channel_keeps_the_others(picture, mask):
    image = np.dstack([picture, 255 - picture, picture // 2])
    missing = np.dstack([mask, ~mask & (np.indices(mask.shape).sum(0) % 2 == 0), 0 * mask > 0])
    result = restore(image * ~missing, missing, rounds=4)
    np.testing.assert_array_equal(result[~missing], image[~missing])
    assert np.abs(result - image.astype(float))[missing].mean() < 8


@pytest.mark.parametrize(
    "hole", [np.s_[40:88, 40:88], np.s_[60:63, 10:118]], ids=["hole", "scratch"]
)
def test_texture_has_the_grain_and_keeps_the_edge(hole, rng):
    halves = np.where(np.arange(128) < 64, 70, 180) * np.ones((128, 1))
    image, missing = halves + 8 * rng.normal(size=(128, 128)), np.zeros((128, 128), bool)
    missing[hole] = True
    plain, textured = (
        restore(image * ~missing, missing, rounds=4, texture=t) for t in (False, True)
    )
    away = missing & (np.abs(np.arange(128) - 63.5) > 4)
    grain = [np.diff(u, append=0)[away].std() for u in (plain, textured, image)]
    assert grain[0] < 0.6 * grain[2]
    assert 0.75 < grain[1] / grain[2] < 1.33
    assert np.abs(textured - halves)[away].mean() < 12
    np.testing.assert_array_equal(textured[~missing], image[~missing])
    again = restore(image, missing, rounds=4, texture=True, threads=1)
    np.testing.assert_array_equal(again, textured)


@pytest.mark.filterwarnings("ignore:There are too few known pixels")
@pytest.mark.parametrize("shape", [(1, 30), (8, 8), (12, 50), (60, 60, 2)])
def test_texture_copes_with_little_to_copy(shape, rng):
    image, missing = rng.random(shape), rng.random(shape[:2]) < 0.8
    missing[0, :2] = False
    assert 0 <= restore(image, missing, rounds=1, texture=True).min() < 1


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
