"""BiCGStab for a linear equation, on all columns of a block at once."""

from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.solvers.blocks import add, as_block, dot, peak, zeros
from hgl_cli.core.solvers.equation import Equation


def _ratio(top: Array, bottom: Array, active: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros_like(top), where=active & (np.abs(bottom) > 1e-30))


def correction(
    equation: Equation, residual: Array, free: Array, goals: Array, budget: int, dtype: Any
) -> tuple[Array, int]:
    """Return x with x - T(x) close to `residual`, and the number of sweeps that it took.

    A column stops once what is left of its residual is within its goal.
    """
    sizes = np.maximum(peak(residual), 1e-200)
    r = as_block(residual / sizes, dtype)
    x, v, t = (zeros(r.shape, dtype) for _ in range(3))
    shadow, p = as_block(r, dtype), as_block(r, dtype)
    rho, active, sweeps = dot(shadow, r), sizes > goals, 0
    while active.any() and sweeps + 2 <= budget:
        equation.residual(p, free, v)  # This is -A p for the matrix A = I - T, hence the signs.
        alpha = -_ratio(rho, dot(shadow, v), active)
        add(r, r, alpha, v)
        add(x, x, alpha, p)
        equation.residual(r, free, t)
        omega = -_ratio(dot(t, r), dot(t, t), active)
        add(x, x, omega, r)
        add(r, r, omega, t)
        sweeps += 2
        left, previous, rho = peak(r), rho, dot(shadow, r)
        active &= (left * sizes > goals) & (left < 1e6) & (alpha != 0) & (omega != 0)
        add(p, p, omega, v)
        add(p, r, _ratio(rho * alpha, previous * omega, active), p)
    return x * sizes, sweeps
