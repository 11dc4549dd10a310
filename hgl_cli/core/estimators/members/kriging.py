"""Kriging from few places, averaged over the variograms that they leave open."""

import numpy as np
from scipy.special import softmax

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members.process import distances
from hgl_cli.core.runtime.threads import map_blocks

MAX_PLACES = 200  # More of them settle one variogram well enough.
# Grids over normal priors, in standard deviations, and the logs that they stand for.
_STEPS, _NOISE_STEPS = np.linspace(-2, 2, 6), np.linspace(-2.5, 2, 9)
SHARPNESS, NOISE = 0.7 + _STEPS, -2.5 + 1.5 * _NOISE_STEPS
STRETCH = 2.0  # Half the prior is on fields that vary this much faster in one direction.
LEVEL = 3.0  # The variance of the unknown mean.
MAX_KEPT = 12


def _shapes(dimension: int) -> list[tuple[Array, float]]:
    """Return maps that stretch the first two coordinates, each with the log of its prior."""
    shapes = [(np.eye(dimension), 0.0)]
    for angle in np.arange(4) * np.pi / 4:
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        shapes.append((np.eye(dimension), -np.log(4)))
        shapes[-1][0][:2, :2] = turn * STRETCH ** np.array([0.5, -0.5])
    return shapes


class Kriging:
    """The posterior mean over exponential variograms: their range, nugget and direction."""

    def __init__(self, rows: Rows, targets: Array, unit: float) -> None:
        self.places, self.mean = rows.tame, targets.mean()
        gaps, count = targets[:, 0] - self.mean, len(rows)
        maps, logs, pulls = [], [], []
        for shape, log_prior in _shapes(self.places.shape[1]):
            for step, sharpness in zip(_STEPS, SHARPNESS, strict=True):
                maps.append(shape * np.exp(sharpness) / unit)
                values, vectors = np.linalg.eigh(self._kernel(self.places, maps[-1]))
                turned, noisy = gaps @ vectors, values.clip(0) + np.exp(NOISE)[:, None]
                misfit = (count - 1) * np.log((turned**2 / noisy).sum(axis=1) + 1e-300)
                surprise = misfit + np.log(noisy).sum(axis=1) + step**2 + _NOISE_STEPS**2
                logs.append(log_prior - surprise / 2)
                pulls.append((turned / noisy) @ vectors.T)
        weights = softmax(np.array(logs))
        kept = np.argsort(-weights.sum(axis=1), kind="stable")[:MAX_KEPT]
        self.parts = [(maps[at], weights[at] @ pulls[at] / weights[kept].sum()) for at in kept]

    def _kernel(self, places: Array, stretch: Array) -> Array:
        return LEVEL + np.exp(-distances(places @ stretch, self.places @ stretch))

    def __call__(self, rows: Rows) -> Array:
        def predict(start: int, stop: int) -> Array:
            places = rows.tame[start:stop]
            return np.sum([self._kernel(places, m) @ pulls for m, pulls in self.parts], axis=0)

        return self.mean + np.concatenate(map_blocks(predict, len(rows), 1024))[:, None]
