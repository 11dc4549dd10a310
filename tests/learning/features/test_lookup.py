"""New rows find the fitted ones, also after another processor has rounded them differently."""

import numpy as np
import pytest

from hgl_cli.learning.features.cloud import Cloud
from hgl_cli.learning.features.encoding import Rows


@pytest.mark.parametrize("has_embedding", [True, False])
def test_the_rounding_of_an_embedding_does_not_make_a_row_new(rng, has_embedding):
    points = rng.normal(size=(30, 8))
    moved = points * (1 + 1e-7)
    rows = Rows(moved, moved, moved, embedding=moved if has_embedding else None)
    lookup = Cloud.of(points, 5).lookup(rows)
    assert np.array_equal(lookup.toarray(), np.eye(30)) == has_embedding
