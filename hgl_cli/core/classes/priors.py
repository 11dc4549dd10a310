"""From class scores to classes: centring, and offsets that honour class priors."""

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import kernel

SAMPLE = 10_000  # Offsets are fitted on about this many points.
PASSES = 30


def centered(scores: Array) -> Array:
    """Give each class score mean 0 and the same spread, so that none wins by its level alone."""
    gaps = scores - scores.mean(axis=0, dtype=np.float64)
    spreads = np.sqrt(np.einsum("ic,ic->c", gaps, gaps) / len(gaps))
    return gaps * np.divide(spreads.mean(), spreads, out=np.zeros_like(spreads), where=spreads > 0)


@kernel
def _lead(scores: Array, offsets: Array, own: int) -> Array:
    """Return how far each point's score for one class is above its best offset rival."""
    leads = np.empty(len(scores))
    for i in range(len(scores)):
        rival = -np.inf
        for c in range(scores.shape[1]):
            if c != own:
                rival = max(rival, scores[i, c] + offsets[c])
        leads[i] = scores[i, own] - rival
    return leads


def _offsets(scores: Array, shares: Array, slack: float) -> Array:
    sample = np.ascontiguousarray(scores, np.float64)
    count, offsets = len(sample), np.zeros(len(shares))
    for _ in range(PASSES):
        moved = 0
        for own, share in enumerate(shares):
            leads = _lead(sample, offsets, own)
            natural, before = np.count_nonzero(leads > 0), np.count_nonzero(leads > -offsets[own])
            wanted = round(
                np.clip(natural, count * share * (1 - slack), count * share * (1 + slack))
            )
            split = count - min(max(wanted, 1), count - 1)
            border = np.partition(leads, split)
            offsets[own] = 0 if wanted == natural else -(border[:split].max() + border[split]) / 2
            moved = max(moved, int(abs(wanted - before)))
        if moved <= count // 1000:
            break
    return offsets


def balanced(scores: Array, shares: Array, slack: float) -> Array:
    """Offset each score just enough that its class gets its share, give or take `slack`.

    The offsets are fitted on evenly spaced points. In solver order those cover the cloud better
    than a random sample, which matters: errors of a few percent tip whole subclusters over.
    """
    if len(shares) == 1 or len(scores) < 2:
        return scores
    stride = max(1, len(scores) // SAMPLE)
    shifted = scores + _offsets(scores[::stride], shares, slack)
    winners = shifted.argmax(axis=1)
    whole, seen = (
        np.bincount(w, minlength=len(shares)) / len(w) for w in (winners, winners[::stride])
    )
    if (np.abs(whole - seen) > 5 * np.sqrt(shares / SAMPLE)).any():  # The rows repeat in step.
        return scores + _offsets(scores, shares, slack)
    return shifted
