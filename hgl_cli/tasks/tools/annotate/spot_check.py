"""An estimate from random rows that were answered with the guess hidden."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaincinv

from hgl_cli.core.blend.estimate import LEAST_HIDDEN, TAIL
from hgl_cli.core.members.member import Learns
from hgl_cli.tasks.tools.annotate.ledger import Value

LATEST = 100  # Each was judged by the model of its time, so older ones say little of this one.
RESAMPLES = 1000


def spot_estimate(checks: Sequence[tuple[Value, Value]], kind: Learns) -> list[float] | None:
    """Return the accuracy with Clopper and Pearson's range, or the RMS error with a bootstrap's."""
    checks = checks[-LATEST:]
    if kind == "classes" and checks:
        hits = sum(answer == guess for answer, guess in checks)
        misses = len(checks) - hits
        low = betaincinv(hits, misses + 1, TAIL) if hits else 0
        high = betaincinv(hits + 1, misses, 1 - TAIL) if misses else 1
        return [hits / len(checks), float(low), float(high)]
    if len(checks) < LEAST_HIDDEN:
        return None
    squares = np.diff(np.array(checks, float))[:, 0] ** 2
    means = np.random.default_rng(0).choice(squares, (RESAMPLES, len(squares))).mean(axis=1)
    return np.sqrt([squares.mean(), *np.quantile(means, [TAIL, 1 - TAIL])]).tolist()
