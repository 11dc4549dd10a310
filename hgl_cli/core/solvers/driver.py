"""Solves u = T(u) with the labels held fixed: which iteration runs, and when it stops."""

from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.progress import Advance, progress
from hgl_cli.core.solvers.anderson import mixed_sweeps, plain_sweeps
from hgl_cli.core.solvers.blocks import WIDTHS, add, as_block, peak, zeros
from hgl_cli.core.solvers.certify import bracket
from hgl_cli.core.solvers.conjugate_gradients import krylov_for
from hgl_cli.core.solvers.equation import Equation, LinearEquation, positions_in
from hgl_cli.core.solvers.krylov import Krylov, first_precision
from hgl_cli.core.solvers.newton import Newton
from hgl_cli.core.solvers.problem import MethodResult, Problem
from hgl_cli.core.solvers.two_level import TwoLevel, two_level_for

DEEP = 40  # Steps from a label beyond which sweeps are too slow, and Newton's method goes first.
TRIAL = 400  # Sweeps after which Newton's method is tried on any cloud.
SAFETY = 2.0  # Factor on the estimated error.
PROBE_SETTLED = 0.1
WALK_RESIDUAL = 0.1  # With this residual, the longest walk is too short by at most this share.
SINGLE_PRECISION_FLOOR = 3e-7  # The smallest residual to ask of float32.


class _Run:
    """One group of columns, in solver order, each scaled to mean 0 and a label range of 1.

    The block has one spare column, which measures how much error a residual can hide.
    """

    def __init__(
        self,
        equation: Equation,
        problem: Problem,
        u: Array,
        spans: Array,
        free: Array,
        advance: Advance,
    ) -> None:
        self.equation, self.problem, self.free, self.advance = equation, problem, free, advance
        self.columns = self.spare = u.shape[1]
        self.u = as_block(np.column_stack([u, np.zeros(len(u))]), np.float64)
        self.box = np.stack([self.u[~free].min(axis=0), self.u[~free].max(axis=0)])
        self.spans = spans  # The range of each column's labels before scaling.
        self.sweeps = 0

    def _budget(self, most: int) -> int:
        return max(0, min(most, self.problem.max_iter - self.sweeps))

    def _count(self, sweeps: int = 1) -> None:
        self.sweeps += sweeps
        self.advance(sweeps)

    def unscaled(self, residuals: Array) -> float:
        """Return the largest of the block's `residuals`, in the units of the labels."""
        return float((residuals[: self.columns] * self.spans).max())

    def _observe(self, sweeps: int, residuals: Array) -> None:
        if self.problem.observer:
            self.problem.observe(sweeps, self.unscaled(residuals))

    def _observe_column(self, column: int, sweeps: int, residual: float) -> None:
        self.problem.observe(sweeps, residual * self.spans[column])

    def residual(self) -> Array:
        r = zeros(self.u.shape, np.float64)
        self.equation.residual(self.u, self.free, r)
        return r

    def fixed_point(self) -> bool:
        """The paper's rule: stop when a sweep changes no value by more than tol."""
        for step in islice(plain_sweeps(self.equation, self.u, self.free), self.problem.max_iter):
            self._count()
            self._observe(1, step)
            if step.max() <= self.problem.tol:
                return True
        return False

    def krylov(self, krylov: Krylov, most: int) -> bool:
        """Stop when max h * |residual| <= tol, where h = T(h) + 1 fills the spare column.

        h counts the steps of a random walk to a label, so that product bounds the error.
        """
        end, last = self.sweeps + self._budget(most), np.inf
        dtype = first_precision(self.u)
        while True:
            r = self.residual()
            r[:, self.spare] += self.free
            left, longest_walk = peak(r), max(1.0, self.u[:, self.spare].max())
            goals = np.full(len(left), self.problem.tol * (1 - WALK_RESIDUAL) / longest_walk)
            goals[self.spare] = WALK_RESIDUAL
            if (left <= goals).all():
                return True
            if self.sweeps + 2 > end or ((left / goals).max() > last and dtype == np.float64):
                return False
            if np.isfinite(last) and (left / goals).max() > last:
                dtype, last = np.float64, np.inf
            elif longest_walk > 1:
                last = (left / goals).max() / 2
            else:  # Before the first correction, guess the walk from the share of labels.
                goals[: self.columns] *= np.mean(~self.free) / 10
            step, sweeps = krylov.correction(r, goals, end - self.sweeps, dtype, self._observe)
            self._count(max(sweeps, 1))
            add(self.u, self.u, np.ones(len(goals)), step)

    def anderson(self, most: int, two_level: TwoLevel | None = None) -> bool:
        """Stop when the residual, times the error per residual seen on a probe, is within tol.

        The probe is the spare column: it starts at 1 with all labels 0, so its value is its
        error. It has to settle, which exposes parts of the cloud that labels reach only weakly.
        Two levels settle it before its slowest parts show, so there it is watched to the end.
        """
        box = self.box.copy()
        box[:, self.spare] = -1, 1
        self.u[:, self.spare] = self.free
        end, tol = self.sweeps + self._budget(most), self.problem.tol / SAFETY
        gain, settled, converged = 1.0, False, False
        for dtype in (np.float32, np.float64):
            u: Any = as_block(self.u, dtype)
            steps = mixed_sweeps(two_level or self.equation, u, self.free, box)
            for left in islice(steps, end - self.sweeps):
                self._count()
                self._observe(1, two_level.left if two_level else left)
                if not settled or two_level:
                    error = np.abs(u[:, self.spare]).max()
                    gain = max(gain, error / max(left[self.spare], 1e-30))
                    settled |= error < PROBE_SETTLED
                worst = left[: self.columns].max()
                coarse = dtype == np.float32 and tol / gain < SINGLE_PRECISION_FLOOR
                converged = settled and gain * worst <= tol and not coarse
                if converged or (coarse and worst < 30 * SINGLE_PRECISION_FLOOR):
                    break
            self.u[self.free] = u[self.free]
            if converged:
                break
        return bool(converged)

    @cached_property
    def newton_setup(self) -> Newton | None:
        relaxation = self.equation.relaxation()
        return None if relaxation is None else Newton(self.equation, self.free, relaxation)

    def newton(self) -> bool:
        """Stop when a Newton step, which estimates the error, is within tol / 4."""
        if self.sweeps + 2 >= self.problem.max_iter or self.newton_setup is None:
            return False
        outcomes = []
        for column in range(self.columns):
            u, box = self.u[:, column], self.box[:, column]
            if self.sweeps == 0 and self.problem.initial is None:
                self.newton_setup.relax(u)
            budget = self._budget(self.problem.max_iter)
            observe = partial(self._observe_column, column)
            outcomes.append(
                self.newton_setup.solve(u, self.problem.tol, budget, box, observe=observe)
            )
        self._count(max(sweeps for _, sweeps in outcomes))
        return all(converged for converged, _ in outcomes)

    def accelerated(self, deep: bool, krylov: Krylov | None, two_level: TwoLevel | None) -> bool:
        if deep:
            converged = False
        elif krylov:
            converged = self.krylov(krylov, TRIAL)
        else:
            converged = self.anderson(TRIAL, two_level)
        return converged or self.newton() or self.anderson(self.problem.max_iter)


def solve_equation(equation: Equation, problem: Problem) -> MethodResult:
    """Solve u = T(u) off the labels. Points that no label reaches keep the mean of the labels."""
    hops, order = equation.hops(problem.labeled), equation.order
    free, deep = (hops > 0)[order], hops.max() > DEEP
    u = problem.scaled_start(hops > 0).take(order, axis=0)
    fit = MethodResult(
        np.empty_like(u), converged=True, iterations=0, residual=0.0, unreached=hops < 0
    )
    plain = problem.solver == "fixed-point"
    bounds = np.stack([u, u]) if problem.certify else None
    krylov = (
        krylov_for(equation, free, problem.graph) if isinstance(equation, LinearEquation) else None
    )
    two_level = None if deep or plain else two_level_for(equation, free, problem)
    with progress("Solving") as advance:
        for start in range(0, u.shape[1] if free.any() else 0, WIDTHS[-1] - 1):
            group = slice(start, start + WIDTHS[-1] - 1)
            run = _Run(equation, problem, u[:, group], problem.label_range[group], free, advance)
            if plain:
                fit.converged &= run.fixed_point()
            else:
                fit.converged &= run.accelerated(deep, krylov, two_level)
            np.clip(run.u, *run.box, out=run.u)
            u[:, group] = run.u[:, : run.columns]
            fit.residual = max(fit.residual, run.unscaled(peak(run.residual())))
            if bounds is not None:
                newton = vars(run).get("newton_setup")
                bounds[:, :, group], sweeps = bracket(equation, u[:, group], free, problem, newton)
                run.sweeps += sweeps
            fit.iterations = max(fit.iterations, run.sweeps)
    position = positions_in(order)
    fit.values = problem.unscale(u.take(position, axis=0))
    if bounds is not None:
        fit.bounds = problem.unscale_bounds(bounds[0, position], bounds[1, position], hops < 0)
    return fit
