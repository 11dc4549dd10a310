"""Krylov methods for a linear equation, on all columns of a block at once."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.solvers.aggregates import aggregates_of
from hgl_cli.core.solvers.blocks import WIDTHS, add, dot, empty, peak, scaled, zeros
from hgl_cli.core.solvers.coarse import Coarse
from hgl_cli.core.solvers.equation import LinearEquation
from hgl_cli.core.solvers.problem import BlockObserver

# Poisson learning's coarse system is singular, and its inverse must not magnify the rounding.
RIDGES: dict[Any, float] = {np.float32: 1e-5, np.float64: 1e-9}
# The share of a residual that one correction can leave, before rounding stops it.
REDUCTIONS: dict[Any, float] = {np.float32: 1e-5, np.float64: 1e-11}
# Sweeps and shifts both correct the smoothest errors, so whole shifts would overshoot.
SHIFT_SHARE = 0.55
AIM = 0.8  # Of the goal, since rounding leaves the true residual a little above the tracked one.
DIVERGED = 1e8  # Times the first residual.


def ratio(top: Array, bottom: Array, active: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros_like(top), where=active & (np.abs(bottom) > 1e-30))


def first_precision(block: Array) -> Any:
    """A wide block finds its corrections in float32, for as long as that makes headway."""
    return np.float32 if block.shape[1] == WIDTHS[-1] else np.float64


class Krylov(ABC):
    """Solves x - T(x) = r at the `free` points, with a two-level preconditioner."""

    sweeps_per_step: int

    def __init__(self, equation: LinearEquation, free: Array, graph: Hypergraph) -> None:
        self.equation, self.free, self.graph = equation, free, graph

    @cached_property
    def coarse(self) -> Coarse:
        degrees = self.equation.degrees[self.equation.order]
        return Coarse(self.equation.rows, degrees, self.free, aggregates_of(self.graph, self.free))

    def _coarse_inverse(self, dtype: np.dtype) -> Array:
        return SHIFT_SHARE * self.coarse.inverse(RIDGES[dtype.type])

    @abstractmethod
    def _steps(self, x: Array, r: Array, active: Array) -> Iterator[Array]:
        """Improve `x` and its residual `r` in place, and yield the `peak` of `r` each time.

        Only `active` columns change. One that breaks down is struck from them.
        """

    def correction(
        self,
        residual: Array,
        goals: Array,
        budget: int,
        dtype: Any,
        observe: BlockObserver | None = None,
    ) -> tuple[Array, int]:
        """Return x with x - T(x) close to `residual`, and the number of sweeps that it took.

        A column stops once what is left of its residual is within its goal, or as small as `dtype`
        allows. One that overflows gets 0.
        """
        sizes = np.maximum(peak(residual), 1e-200)
        aims = np.maximum(AIM * goals / sizes, REDUCTIONS[dtype])
        x, active, sweeps = zeros(residual.shape, dtype), sizes > np.maximum(AIM * goals, 1e-200), 0
        steps = self._steps(x, scaled(residual, 1 / sizes, dtype), active)
        while active.any() and sweeps + self.sweeps_per_step <= budget:
            left = next(steps)
            sweeps += self.sweeps_per_step
            if observe is not None:
                observe(self.sweeps_per_step, left * sizes)
            active &= (left > aims) & (left < DIVERGED)
        x[:, np.isnan(peak(x))] = 0
        return scaled(x, sizes, np.float64), sweeps


class BiCGStab(Krylov):
    sweeps_per_step = 2

    def _steps(self, x: Array, r: Array, active: Array) -> Iterator[Array]:
        inverse = self._coarse_inverse(r.dtype)
        v, t, direction, shadow, p = (empty(r.shape, r.dtype) for _ in range(5))
        shadow[:] = p[:] = r
        rho = dot(shadow, r)

        def times(block: Array, out: Array) -> None:
            """Precondition `block` into `direction`, and set out = -(I - T) direction."""
            self.coarse.add_shifts(block, inverse, direction)
            self.equation.residual(direction, self.free, out)

        while True:
            times(p, v)
            alpha = -ratio(rho, dot(shadow, v), active)
            add(r, r, alpha, v)
            add(x, x, alpha, direction)
            times(r, t)
            omega = -ratio(dot(t, r), dot(t, t), active)
            add(x, x, omega, direction)
            add(r, r, omega, t)
            active &= (alpha != 0) & (omega != 0)
            yield peak(r)
            previous, rho = rho, dot(shadow, r)
            add(p, p, omega, v)
            add(p, r, ratio(rho * alpha, previous * omega, active), p)
