"""What solvers need from an equation u = T(u), and the linear equation as the simplest one."""

from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import for_size, kernel, twin_of
from hgl_cli.core.runtime.simd import Lanes, fma, item, load, prefetch, splat, store
from hgl_cli.core.runtime.threads import map_blocks
from hgl_cli.core.solvers.blocks import ROWS, over_rows
from hgl_cli.core.solvers.reach import hops_from


@kernel
def _gather_rows(
    source: tuple[Array, Array, Array],
    order: Array,
    renumber: Array,
    target: tuple[Array, Array, Array],
    start: int,
    stop: int,
) -> None:
    (starts, columns, weights), (new_starts, new_columns, shares) = source, target
    for row in range(start, stop):
        first, last = starts[order[row]], starts[order[row] + 1]
        degree = weights[first:last].sum()
        for step in range(last - first):
            new_columns[new_starts[row] + step] = renumber[columns[first + step]]
            shares[new_starts[row] + step] = weights[first + step] / degree


@twin_of(_gather_rows)
def _plain_gather_rows(
    source: tuple[Array, ...], order: Array, renumber: Array, target: tuple[Array, ...], *_: int
) -> None:
    (starts, columns, weights), (new_starts, new_columns, shares) = source, target
    rows = np.repeat(np.arange(len(order)), np.diff(new_starts))
    taken = np.arange(len(rows)) + (starts[order] - new_starts[:-1])[rows]
    new_columns[:] = renumber[columns[taken]]
    shares[:] = weights[taken] / np.bincount(rows, weights[taken])[rows]


def reduce_rows(operation: np.ufunc, entries: Array, starts: Array) -> Array:
    """Combine the `entries` of each row of a sparse matrix. A row without any gives 0."""
    result = np.zeros(len(starts) - 1)
    filled = np.diff(starts) > 0
    result[filled] = operation.reduceat(entries, starts[:-1][filled])
    return result


def positions_in(order: Array) -> Array:
    """Return the row of each point in solver order: the inverse of the permutation `order`."""
    positions = np.empty(len(order), np.int32)
    positions[order] = np.arange(len(order))
    return positions


class RowStochastic:
    """A sparse matrix with its rows and columns reordered, and each row scaled to sum to 1."""

    def __init__(self, matrix: sparse.csr_array, row_order: Array, column_order: Array) -> None:
        self.shape = matrix.shape
        self.starts = np.append(0, np.cumsum(np.diff(matrix.indptr)[row_order]))
        self.columns, self.shares = np.empty(matrix.nnz, np.int32), np.empty(matrix.nnz)
        renumber = positions_in(column_order)
        source, target = (matrix.indptr, matrix.indices, matrix.data), self.arrays(np.float64)
        gather = for_size(_gather_rows, len(row_order))
        map_blocks(partial(gather, source, row_order, renumber, target), len(row_order), ROWS)

    @cached_property
    def _single_shares(self) -> Array:
        return self.shares.astype(np.float32)

    def arrays(self, dtype: Any) -> tuple[Array, Array, Array]:
        """Return the row starts, the columns, and the shares in the given precision."""
        return (
            self.starts,
            self.columns,
            self._single_shares if dtype == np.float32 else self.shares,
        )

    def _view(self) -> sparse.csr_array:
        parts = (self.shares, self.columns, self.starts.astype(np.int32))
        return sparse.csr_array(parts, self.shape)

    def matrix(self) -> sparse.csr_array:
        return self._view().copy()

    def means(self, values: Array) -> Array:
        return self._view() @ values

    def longest(self) -> int:
        return int(np.diff(self.starts).max(initial=0))


@kernel
def mean_difference(
    rows: tuple[Array, Array, Array],
    values: Array,
    u: Array,
    free: Array,
    out: Array,
    lanes: Lanes,
    start: int,
    stop: int,
) -> None:
    """out_i = sum_j a_ij (values_j - u_i) at free points, and 0 at the others."""
    starts, columns, shares = rows
    width = len(lanes)
    for i in range(start, stop):
        own = load(u, i * width, lanes)
        even = odd = splat(0, own)  # Two sums, so that one addition need not wait for the last.
        if free[i]:
            first, last = starts[i], starts[i + 1]
            for at in range(first, last - 1, 2):
                prefetch(values, columns, at, lanes)
                prefetch(values, columns, at + 1, lanes)
                difference = load(values, item(columns, at) * width, lanes) - own
                even = fma(splat(item(shares, at), own), difference, even)
                difference = load(values, item(columns, at + 1) * width, lanes) - own
                odd = fma(splat(item(shares, at + 1), own), difference, odd)
            if (last - first) % 2:
                prefetch(values, columns, last - 1, lanes)
                difference = load(values, item(columns, last - 1) * width, lanes) - own
                even = fma(splat(item(shares, last - 1), own), difference, even)
        store(out, i * width, even + odd)


@twin_of(mean_difference)
def _plain_mean_difference(
    rows: tuple[Array, ...], values: Array, u: Array, free: Array, out: Array, *_: object
) -> None:
    starts, columns, shares = rows
    differences = values.take(columns, axis=0) - u.repeat(starts[1:] - starts[:-1], axis=0)
    sums = sparse.csr_array((shares, np.arange(len(shares)), starts), (len(u), len(shares)))
    np.multiply(sums @ differences, free[:, None], out=out)


@kernel
def extreme_shares(starts: Array, values: Array) -> Array:
    """Return the shares that give (max + min) / 2 of each row of `values`; ties share equally."""
    shares = np.zeros(len(values))
    for row in range(len(starts) - 1):
        entries = values[starts[row] : starts[row + 1]]
        for extreme in (entries.min(), entries.max()) if len(entries) else (0.0, 0.0):
            tied = np.flatnonzero(np.abs(entries - extreme) <= 1e-13)
            for at in tied:
                shares[starts[row] + at] += 0.5 / len(tied)
    return shares


class Equation(ABC):
    """An equation u = T(u), where T is monotone, odd, homogeneous and commutes with constants.

    These properties give the maximum and comparison principles, and make the plain iteration
    converge. Arrays are in solver order: row r belongs to point `order[r]`.
    """

    order: Array
    rows: RowStochastic
    # The sum of each point's weights in `rows`, if T moves clusters much as their means do.
    coarse_degrees: Array | None = None

    @abstractmethod
    def residual(self, u: Array, free: Array, out: Array) -> None:
        """Set the block `out` to T(u) - u at free points, and 0 at the others. This is a sweep."""

    @abstractmethod
    def hops(self, labeled: Array) -> Array:
        """Return each point's number of steps to a label, or -1, in the caller's numbering."""

    def relaxation(self) -> sparse.csr_array | None:
        """Return a linear T with the same links, or None if it would be too dense to hold."""
        return self.rows.matrix()

    def derivative(self, u: Array) -> sparse.csr_array:
        """Return the matrix P with T(u) = P u, for one column u."""
        return self.rows.matrix()


class LinearEquation(Equation):
    """sum_j w_ij (u_j - u_i) = 0. The weights need not be symmetric.

    Pass their transpose if it is at hand, which saves making it.
    """

    def __init__(
        self,
        weights: sparse.csr_array,
        order: Array,
        transposed: sparse.csr_array | None = None,
        is_symmetric: bool = False,
    ) -> None:
        self.order = order
        self.is_symmetric = is_symmetric
        self.rows = RowStochastic(weights, order, order)
        self._listeners = sparse.csr_array(weights.T) if transposed is None else transposed
        self.degrees = reduce_rows(np.add, weights.data, weights.indptr)

    def residual(self, u: Array, free: Array, out: Array) -> None:
        over_rows(mean_difference, u, self.rows.arrays(u.dtype), u, u, free, out)

    def hops(self, labeled: Array) -> Array:
        return hops_from(labeled, None, self._listeners, self.degrees)


class OnLinks(Equation):
    """A nonlinear equation with the same links as a linear one."""

    def __init__(self, linear: LinearEquation) -> None:
        self.linear, self.order, self.rows = linear, linear.order, linear.rows

    def hops(self, labeled: Array) -> Array:
        return self.linear.hops(labeled)
