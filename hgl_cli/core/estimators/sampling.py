"""A sample of rows that covers the cloud: its thin parts as well as its bulk."""

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.search.index import Index

OUTLYING_SHARE = 0.2
MAX_EXAMINED = 300_000


def covering_sample(points: Array, size: int) -> Array:
    """Return `size` sorted rows: most at random, and the rest where those left the widest gaps."""
    random = np.random.default_rng(0)
    order = random.permutation(len(points))
    bulk = round((1 - OUTLYING_SHARE) * size)
    if size >= len(points) or bulk == size:
        return np.sort(order[:size])
    others = order[bulk : bulk + max(MAX_EXAMINED, size)]
    gaps = Index(points[order[:bulk]]).nearest(points[others], 1)[0][:, 0]
    # Each is drawn with odds in proportion to the fourth power of its gap.
    keys = 4 * np.log(gaps + 1e-300) + random.gumbel(size=len(gaps))
    return np.sort(np.append(order[:bulk], others[np.argsort(-keys)[: size - bulk]]))
