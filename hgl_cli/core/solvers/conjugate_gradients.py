"""Conjugate gradients, for a linear equation with symmetric weights."""

from collections.abc import Iterator

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.runtime.kernels import kernel, twin_of
from hgl_cli.core.runtime.simd import Lanes, fma, item, load, maximum, splat, store
from hgl_cli.core.solvers.blocks import over_rows, zeros
from hgl_cli.core.solvers.coarse import restrict
from hgl_cli.core.solvers.equation import LinearEquation, mean_difference
from hgl_cli.core.solvers.krylov import BiCGStab, Krylov, ratio


@kernel
def _curvature(
    rows: tuple[Array, Array, Array],
    p: Array,
    free: Array,
    weights: Array,
    q: Array,
    lanes: Lanes,
    start: int,
    stop: int,
) -> Array:
    """q = T(p) - p. Return sum_i weights_i p_i q_i, while both are in the cache."""
    mean_difference(rows, p, p, free, q, lanes, start, stop)
    width = len(lanes)
    result = np.zeros(width, p.dtype)
    sums = load(result, 0, lanes)
    for i in range(start, stop):
        own = load(p, i * width, lanes)
        sums = fma(splat(item(weights, i), own) * own, load(q, i * width, lanes), sums)
    store(result, 0, sums)
    return result


@twin_of(_curvature)
def _plain_curvature(
    rows: tuple[Array, ...], p: Array, free: Array, weights: Array, q: Array, *_: object
) -> Array:
    over_rows(mean_difference, p, rows, p, p, free, q)
    return weights @ (p * q)


@kernel
def _descend(
    blocks: tuple[Array, Array, Array, Array],
    alpha: Array,
    coarse: tuple[Array, Array, int],
    lanes: Lanes,
    start: int,
    stop: int,
) -> Array:
    """x += alpha p, r += alpha q. Return r's `restrict`, sum_i weights_i r_i^2, and max |r|."""
    x, p, r, q = blocks
    weights, groups, count = coarse
    width = len(lanes)
    factors = load(alpha, 0, lanes)
    zero = squares = largest = splat(0, factors)
    for i in range(start, stop):
        store(x, i * width, fma(factors, load(p, i * width, lanes), load(x, i * width, lanes)))
        own = fma(factors, load(q, i * width, lanes), load(r, i * width, lanes))
        store(r, i * width, own)
        squares = fma(splat(item(weights, i), own) * own, own, squares)
        largest = maximum(largest, maximum(own, zero - own))
    result = restrict(r, weights, groups, count + 2, lanes, start, stop)
    store(result, count * width, squares)
    store(result, (count + 1) * width, largest)
    return result


@twin_of(_descend)
def _plain_descend(
    blocks: tuple[Array, ...], alpha: Array, coarse: tuple[Array, Array, int], *_: object
) -> Array:
    x, p, r, q = blocks
    x += alpha * p
    r += alpha * q
    sums = over_rows(restrict, r, r, *coarse)[0]
    return np.vstack([sums, coarse[0] @ r**2, np.abs(r).max(axis=0)])


@kernel
def _turn(
    p: Array,
    beta: Array,
    r: Array,
    shifts: Array,
    groups: Array,
    lanes: Lanes,
    start: int,
    stop: int,
) -> None:
    """p = r + the shift of its aggregate + beta p."""
    width = len(lanes)
    factors = load(beta, 0, lanes)
    for i in range(start, stop):
        shifted = load(r, i * width, lanes) + load(shifts, item(groups, i) * width, lanes)
        store(p, i * width, fma(factors, load(p, i * width, lanes), shifted))


@twin_of(_turn)
def _plain_turn(p: Array, beta: Array, r: Array, shifts: Array, groups: Array, *_: object) -> None:
    p[:] = r + shifts[groups] + beta * p


class ConjugateGradients(Krylov):
    """With symmetric weights, I - T is self-adjoint in the inner product of the degrees."""

    sweeps_per_step = 1

    def _steps(self, x: Array, r: Array, active: Array) -> Iterator[Array]:
        coarse, dtype = self.coarse, r.dtype
        inverse = self._coarse_inverse(dtype)
        rows = self.equation.rows.arrays(dtype)
        p, q = zeros(r.shape, dtype), zeros(r.shape, dtype)

        def descend(alpha: Array) -> tuple[Array, Array, Array]:
            """Return the shifts, the product of r with its preconditioned self, and its peak."""
            setup = (coarse.weights, coarse.groups, coarse.count)
            parts = np.array(over_rows(_descend, r, (x, p, r, q), alpha.astype(dtype), setup))
            sums = parts[:, :-1].sum(axis=0, dtype=np.float64)
            shifts = inverse @ sums[:-1]
            rho = sums[-1] + (shifts * sums[:-1]).sum(axis=0)
            return shifts.astype(dtype), rho, parts[:, -1].max(axis=0)

        beta = np.zeros(r.shape[1])
        shifts, rho, _ = descend(beta)
        while True:
            over_rows(_turn, p, p, beta.astype(dtype), r, shifts, coarse.groups)
            parts = over_rows(_curvature, p, rows, p, self.free, coarse.weights, q)
            alpha = -ratio(rho, np.array(parts, np.float64).sum(axis=0), active)
            previous = rho
            shifts, rho, left = descend(alpha)
            active &= alpha > 0
            yield left
            beta = ratio(rho, previous, active)


def krylov_for(equation: LinearEquation, free: Array, graph: Hypergraph) -> Krylov:
    return (ConjugateGradients if equation.is_symmetric else BiCGStab)(equation, free, graph)
