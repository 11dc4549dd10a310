"""How close an image of shape (height, width, C) is to the true one."""

import math

import numpy as np

from hgl_cli.core.checks import Array

SSIM_WINDOW = 7


def psnr(truth: Array, image: Array, peak: float) -> float:
    """Return the peak signal-to-noise ratio over all pixels, in dB."""
    error = float(np.mean(np.subtract(truth, image, dtype=np.float64) ** 2))
    return 10 * math.log10(peak**2 / error) if error else math.inf


def ssim(truth: Array, image: Array, peak: float) -> float:
    """Return the mean structural similarity, or NaN for an image smaller than its window."""
    from skimage.metrics import structural_similarity

    if min(truth.shape[:2]) < SSIM_WINDOW:
        return math.nan
    pair = (truth.astype(np.float64), image.astype(np.float64))
    return float(
        structural_similarity(*pair, win_size=SSIM_WINDOW, data_range=peak, channel_axis=2)
    )
