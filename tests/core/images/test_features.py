import numpy as np
from scipy.spatial.distance import cdist

from hgl_cli.core.images.features import gradient_features, image_patches


def test_patches_repeat_the_edge_pixel():
    patches = image_patches(np.arange(6).reshape(2, 3), 3)
    assert patches[0].tolist() == [0, 0, 1, 0, 0, 1, 3, 3, 4]


def test_gradient_features_ignore_shift_slant_and_contrast():
    images = np.zeros((6, 28, 28))
    for row in range(6, 22):
        images[0, row, 12:16] = 1
        images[1, row + 2, 8:12] = 0.3
        images[2, row, row - 2 : row + 2] = 1
    images[3], images[4, 8:20, 8:20] = images[0].T, 1
    apart = cdist(*[gradient_features(images)] * 2)[0]
    assert apart[1:3].max() < apart[3:].min() / 4
