"""Eq. 2.2 on the square [-1, 1]^2 by finite elements. It shares no code with the graph solvers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from matplotlib.tri import LinearTriInterpolator, Triangulation
from skfem.helpers import dot, grad

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import RunError

REFINEMENTS = 8  # Halvings of the mesh towards each label, where the solution has a cusp.
SMOOTHING = 1e-6  # Added to |grad u|^2, so that Newton's matrix is regular.


@dataclass(frozen=True)
class MeshFunction:
    """A continuous function that is linear on each triangle."""

    nodes: Array
    triangles: Array
    values: Array

    @cached_property
    def _interpolator(self) -> LinearTriInterpolator:
        mesh = Triangulation(self.nodes[:, 0], self.nodes[:, 1], self.triangles)
        return LinearTriInterpolator(mesh, self.values)

    def __call__(self, points: Array) -> Array:
        return np.ma.filled(self._interpolator(*points.T), np.nan)


def _graded_mesh(points: Array, cells: int) -> Any:
    ticks = np.linspace(-1, 1, cells + 1)
    mesh = skfem.MeshTri.init_tensor(ticks, ticks)
    for level in range(REFINEMENTS):
        centres = mesh.p[:, mesh.t].mean(axis=1).T
        apart = np.linalg.norm(centres[:, None] - points, axis=2).min(axis=1)
        mesh = mesh.refined(np.flatnonzero(apart < 0.15 / 2**level))
    return mesh


def _minimise(basis: Any, weight: Array, p: float, u: Array, fixed: Array) -> Array:
    """Minimise the integral of weight * |grad u|^p by Newton's method with backtracking."""

    def energy(v: Array) -> float:
        slope = basis.interpolate(v).grad
        return float((weight * (dot(slope, slope) + SMOOTHING) ** (p / 2) * basis.dx).sum())

    def force(v: Any, w: Any) -> Any:
        return w.conductivity * dot(w.slope, grad(v))

    def stiffness(a: Any, b: Any, w: Any) -> Any:
        along = (p - 2) * dot(w.slope, grad(a)) * dot(w.slope, grad(b)) / w.length2
        return w.conductivity * (dot(grad(a), grad(b)) + along)

    for _ in range(200):
        slope = basis.interpolate(u).grad
        length2 = dot(slope, slope) + SMOOTHING
        fields = {
            "slope": slope,
            "length2": length2,
            "conductivity": weight * length2 ** (p / 2 - 1),
        }
        matrix, right = (
            skfem.BilinearForm(stiffness).assemble(basis, **fields),
            skfem.LinearForm(force).assemble(basis, **fields),
        )
        step = skfem.solve(*skfem.condense(matrix, -right, D=fixed))
        if np.abs(step).max() < 1e-5:
            return u
        ceiling = energy(u) * (1 + 1e-13)
        while energy(u + step) > ceiling:
            step /= 2
        u = u + step
    raise RunError(f"The finite-element reference did not converge for p = {p:g}. Use a smaller p.")


def solve_weighted_p_laplace(
    points: Array, values: Array, p: float, density: Callable[[Array], Array], cells: int
) -> MeshFunction:
    """Solve div(rho^2 |grad u|^(p-2) grad u) = 0 with u = `values` at `points` and a free boundary.

    `density` maps first coordinates to rho. The points must be nodes of the grid of `cells` a side.
    """
    mesh = _graded_mesh(points, cells)
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    weight = density(np.asarray(basis.global_coordinates())[0]) ** 2
    fixed = np.linalg.norm(mesh.p.T[:, None] - points, axis=2).argmin(axis=0)
    u = np.zeros(basis.N)
    u[fixed] = values
    for exponent in np.geomspace(2, p, 2 + int(3 * np.log(p / 2))):
        u = _minimise(basis, weight, exponent, u, fixed)
    return MeshFunction(mesh.p.T, mesh.t.T, u)
