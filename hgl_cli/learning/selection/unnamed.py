"""Whether the unlabelled rows hold classes that no label names.

Two signs show it: clusters without a label, and a mean of the unlabelled rows that no mixture of
the labelled classes can give.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.special import expit

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import ShiftWarning
from hgl_cli.core.findings import Finding
from hgl_cli.learning.features.dataset import Dataset
from hgl_cli.learning.features.embedding_axes import directions
from hgl_cli.learning.features.sampling import random_sample
from hgl_cli.learning.selection.sizes import LEAST_UNLABELLED, MAX_CLASSES
from hgl_cli.learning.selection.vectors import EXAMINED, Samples, unit_vectors

LEAST_LABELS = 3  # Of a usual class. Fewer leave clusters empty in any pile.
CLUSTERS_PER_CLASS = 1.5  # More would split the classes into parts that lack a label by chance.
LABELS_PER_CLUSTER, MAX_EXTRA_CLUSTERS = 8, 64  # Many labels allow finer clusters.
CLUSTERINGS, STEPS, CANDIDATES = 3, 10, 4
# A logistic regression on piles with and without unnamed classes gave these.
BY_MISFIT, BY_EMPTY_SHARE, INTERCEPT = 3.0, 10.0, -1.65
LIKELY = 0.45  # That chance warns of four such piles in five, and of one closed pile in six.
MISFITS = (-0.7, 1.2)  # Beyond these, the misfit says no more.
MANY_ROWS = 0.04  # The empty share below which a misfit only says that the labels are untypical.
HIDDEN = 1.6  # The unnamed rows, for each one in an empty cluster. Others share one with a label.
SHARES = (0.1, 0.6)


def _spread_rows(vectors: Array, count: int, random: np.random.Generator) -> Array:
    """Return rows that lie far apart, by greedy k-means++."""
    chosen = [random.integers(len(vectors))]
    squares = np.full(len(vectors), np.inf)
    for _ in range(count - 1):
        squares = np.minimum(squares, 2 - 2 * (vectors @ vectors[chosen[-1]])).clip(1e-9)
        tried = random.choice(len(vectors), CANDIDATES, p=squares / squares.sum())
        left = np.minimum(squares[:, None], 2 - 2 * (vectors @ vectors[tried].T)).sum(axis=0)
        chosen.append(tried[left.argmin()])
    return vectors[chosen]


def _clusterings(data: Dataset, count: int) -> list[tuple[Array, Array]]:
    """Return the centres and the shares of a few runs of spherical k-means."""
    vectors = unit_vectors(data)(random_sample(data.count, EXAMINED))
    rows = np.arange(len(vectors))
    found = []
    for seed in range(CLUSTERINGS):
        centres = _spread_rows(vectors, count, np.random.default_rng(seed))
        for _ in range(STEPS):
            places = ((vectors @ centres.T).argmax(axis=1), rows)
            members = sparse.csr_array((np.ones(len(rows), np.float32), places), (count, len(rows)))
            centres = directions(members @ vectors)
        sizes = np.bincount((vectors @ centres.T).argmax(axis=1), minlength=count)
        found.append((centres, sizes / len(rows)))
    return found


def _empty_share(data: Dataset, samples: Samples) -> float:
    """Return the share of the rows in clusters that hold no label."""
    classes = len(samples.counts)
    # A power of two, so that a few more labels need no new clusters.
    finer = 2 ** int(np.log2(max(classes * np.median(samples.counts) / LABELS_PER_CLUSTER, 1)))
    count = max(int(CLUSTERS_PER_CLASS * (classes + 1)), min(finer, MAX_EXTRA_CLUSTERS))
    labelled = unit_vectors(data)(samples.rows)
    shares = []
    for centres, sizes in data.cached(("clusterings", count), lambda: _clusterings(data, count)):
        shares.append(np.delete(sizes, (labelled @ centres.T).argmax(axis=1)).sum())
    return float(np.mean(shares))


def _misfit(samples: Samples) -> float:
    """Return the log of the best mixture's squared error, over what noise alone would leave."""
    means, counts = samples.means, samples.counts
    firm = 100.0  # The shares must sum to 1.
    system = np.vstack([means.T, np.full(len(counts), firm)])
    shares = nnls(system, np.append(np.zeros(means.shape[1]), firm), maxiter=100 * len(counts))[0]
    # The fit takes up the noise along the differences of the classes that it uses.
    used = means[shares > 0]
    axes = np.linalg.qr((used[1:] - used[0]).T)[0]
    scatter = samples.labelled - samples.targets @ means
    scatter -= scatter @ axes @ axes.T
    variance = (scatter**2).sum() / (len(scatter) - len(counts))
    noise = variance * ((shares**2 / counts).sum() + 1 / len(samples.unlabelled))
    tiny = 1e-9
    return float(np.log((((shares @ means) ** 2).sum() + tiny) / (noise + tiny)))


class Unnamed(NamedTuple):
    chance: float  # That many rows are of unnamed classes.
    share: float  # Of the rows, if so.

    @classmethod
    def find(cls, data: Dataset, labeled: Array, targets: Array) -> Self | None:
        """Return None if the labels cannot tell."""
        counts = targets.sum(axis=0)
        has_labels = counts.all() and np.median(counts) >= LEAST_LABELS and not data.has_names
        has_rows = data.count - len(labeled) >= LEAST_UNLABELLED
        if not (has_labels and has_rows and 1 < len(counts) <= MAX_CLASSES):
            return None
        samples = Samples.draw(data, labeled, targets)
        empty = _empty_share(data, samples)
        misfit = np.clip(_misfit(samples), *MISFITS)
        chance = expit(BY_MISFIT * misfit + BY_EMPTY_SHARE * empty + INTERCEPT)
        chance *= min(empty / MANY_ROWS, 1) ** 2
        return cls(float(chance), float(np.clip(HIDDEN * empty, *SHARES)))

    @property
    def is_likely(self) -> bool:
        return self.chance > LIKELY

    @property
    def finding(self) -> Finding:
        message = (
            f"Many rows, perhaps {100 * round(self.share, 1):.0f} %, resemble no label. If their "
            "classes have no label, they are filled wrongly. Give such rows a class with --other, "
            "or label some: hgl suggest says which."
        )
        return Finding(ShiftWarning, message, {"share": self.share})
