"""Gaussian processes with Matérn kernels, and a length for each column by likelihood.

scikit-learn's process holds an N x N matrix for each length in every step of its search. The
gradient here needs one matrix product for all of them.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.runtime.threads import map_blocks

MAX_SEARCHED = 400  # Labels that the lengths and the noise are fitted to.
MAX_CENTRES = 1500  # Beyond this many labels, the fit is least squares on a sample of kernels.
LEAST_NOISE = 1e-7
# Normal priors, as a mean and a standard deviation, on the logs of 1 / length and of the noise.
SHARPNESS, NOISE = (0.0, 1.2), (-2.5, 2.5)


class Kernel(NamedTuple):
    """1 + exp(-r) if rough, else 1 + (1 + r) exp(-r), for the distance r between scaled rows."""

    scales: Array
    noise: float
    is_rough: bool = False

    def __call__(self, first: Array, second: Array) -> Array:
        r = distances(first * self.scales, second * self.scales)
        values = np.exp(-r)
        if not self.is_rough:
            r += 1
            values *= r
        values += 1  # The mean is unknown too.
        return values


def distances(first: Array, second: Array) -> Array:
    if first.shape[1] <= 12:
        return cdist(first, second)
    squares = first @ (-2 * second.T)
    squares += np.einsum("ij,ij->i", first, first)[:, None]
    squares += np.einsum("ij,ij->i", second, second)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def spread_evenly(count: int, most: int) -> Array:
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def negative_log_posterior(
    logs: Array, x: Array, y: Array, groups: Array, freedom: float, is_rough: bool
) -> tuple[float, Array]:
    """Return it with its gradient, for the best variance.

    `logs` holds the common sharpness, the noise, and each group's departure in units of `freedom`.
    """
    z, count = x * np.exp(logs[0] + freedom * logs[2:])[groups], len(y)
    r, noise = distances(z, z), np.exp(logs[1])
    np.fill_diagonal(r, 0)
    decay = np.exp(-r)
    slopes = np.divide(decay, r, out=np.zeros_like(r), where=r > 1e-7) if is_rough else decay
    covariance = 1 + (decay if is_rough else (1 + r) * decay)
    covariance.flat[:: count + 1] += noise + LEAST_NOISE
    factor = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
    pulls = linalg.cho_solve((factor, True), y, check_finite=False)
    variance, half = y @ pulls / count, linalg.lapack.dpotri(factor, lower=1)[0]
    misfit = half + np.tril(half, -1).T - np.outer(pulls, pulls / variance)
    links = misfit * slopes
    by_group = np.bincount(groups, (z * (links @ z)).sum(axis=0) - links.sum(axis=1) @ z**2)
    means, spreads = np.array([SHARPNESS, NOISE, *[(0, 1)] * len(by_group)]).T
    surprise = (logs - means) / spreads
    value = count / 2 * np.log(variance) + np.log(factor.diagonal()).sum() + surprise @ surprise / 2
    gradient = np.r_[by_group.sum(), misfit.trace() * noise / 2, freedom * by_group]
    return value, gradient + surprise / spreads


def likeliest_kernel(
    x: Array, y: Array, unit: float, groups: Array, freedom: float, is_rough: bool
) -> Kernel:
    """Fit the lengths and the noise. `unit` is a typical distance between rows."""
    chosen = spread_evenly(len(y), MAX_SEARCHED)
    x, y = x[chosen] / unit, y[chosen]
    logs = np.r_[SHARPNESS[0], NOISE[0], np.zeros(groups.max() + 1)]
    if len(y) > 2 and y.std() > 0:
        logs = optimize.minimize(
            negative_log_posterior,
            logs,
            (x, (y - y.mean()) / y.std(), groups, freedom, is_rough),
            "L-BFGS-B",
            jac=True,
            bounds=[(-8, 6), (-15, 4), *[(-5, 5)] * (len(logs) - 2)],
            options={"maxiter": 25, "ftol": 1e-4},
        ).x
    scales = np.exp(logs[0] + freedom * logs[2:])[groups] / unit
    return Kernel(scales, np.exp(logs[1]) + LEAST_NOISE, is_rough)


class Process:
    """The posterior mean."""

    def __init__(self, rows: Rows, targets: Array, kernel: Kernel) -> None:
        self.kernel = kernel
        self.mean = targets.mean(axis=0)
        self.centres = rows.tame[spread_evenly(len(rows), MAX_CENTRES)]
        system, right = kernel(self.centres, self.centres), targets - self.mean
        if len(rows) <= MAX_CENTRES:
            system.flat[:: len(system) + 1] += kernel.noise
        else:

            def products(start: int, stop: int) -> tuple[Array, Array]:
                gram, moment = np.zeros_like(system), np.zeros((len(system), right.shape[1]))
                for at in range(start, stop, 1024):
                    part = slice(at, min(at + 1024, stop))
                    block = kernel(rows.tame[part], self.centres)
                    gram += block.T @ block
                    moment += block.T @ right[part]
                return gram, moment

            grams, moments = zip(*map_blocks(products, len(rows), -(-len(rows) // 4)), strict=True)
            system, right = sum(grams) + kernel.noise * system, sum(moments)
            system.flat[:: len(system) + 1] *= 1 + 1e-11
        self.pulls = linalg.lu_solve(linalg.lu_factor(system, True, False), right)

    def __call__(self, rows: Rows) -> Array:
        def predict(start: int, stop: int) -> Array:
            return self.kernel(rows.tame[start:stop], self.centres) @ self.pulls

        return self.mean + np.concatenate(
            map_blocks(predict, len(rows), max(64, 2**16 // len(self.centres)))
        )
