import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hgl_cli import nearest_neighbors
from hgl_cli.core.search.index import Index


@pytest.mark.parametrize("dimension", [1, 3, 9, 250])
@pytest.mark.parametrize("unit", [1, 1e-20, 1e20])
def test_queries_match_a_dense_search(dimension, unit, rng):
    points, queries = (unit * rng.integers(0, 9, (count, dimension)) for count in (700, 300))
    queries[0] += 50 * unit
    distances, indices = Index(points).nearest(queries, 5)
    dense = cdist(queries / unit, points / unit)
    np.testing.assert_allclose(distances / unit, np.sort(dense)[:, :5], atol=1e-9)
    np.testing.assert_allclose(np.take_along_axis(dense, indices, 1), distances / unit, atol=1e-9)


def test_fewer_points_than_k_and_a_query_far_away():
    distances, indices = Index(np.eye(8)[:2]).nearest(np.full((1, 8), 1e200), 5)
    assert sorted(indices[0]) == [0, 1]
    assert np.isfinite(distances).all()


@pytest.mark.parametrize("dtype", [">i2", ">u4", ">i8", ">f4", ">f8", "<i2", "f2"])
@pytest.mark.parametrize("dimension", [2, 12])
def test_byte_order_and_layout_do_not_change_the_neighbours(dtype, dimension, rng):
    points = rng.integers(0, 1000, (200, dimension))
    expected = nearest_neighbors(points, 4)
    stored = points.astype(dtype)
    for form in (stored, np.asfortranarray(stored), np.repeat(stored, 2, axis=1)[:, ::2]):
        np.testing.assert_array_equal(nearest_neighbors(form, 4), expected)
