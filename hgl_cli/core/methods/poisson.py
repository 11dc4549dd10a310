"""Poisson learning of Calder, Cook, Thorpe and Slepcev (2020):

    sum_j w_ij (u_i - u_j) = y_i - mean(y) at labelled points, and 0 elsewhere,

with sum_i d_i u_i = 0, for the symmetric part of w and degrees d without self-loops. Labels are
sources, so u holds class scores and does not interpolate. On a disconnected graph each component
is solved with its own mean label, and offset by how that differs from the overall mean.
"""

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.methods.gl import components, symmetric_laplacian
from hgl_cli.core.solvers.blocks import WIDTHS, add, as_block, peak, zeros
from hgl_cli.core.solvers.conjugate_gradients import krylov_for
from hgl_cli.core.solvers.equation import positions_in
from hgl_cli.core.solvers.krylov import Krylov, first_precision
from hgl_cli.core.solvers.problem import MethodResult, Problem


def _group_means(values: Array, groups: Array, weights: Array, count: int) -> Array:
    selector = sparse.csr_array((weights, (groups, np.arange(len(groups)))), (count, len(groups)))
    return (selector @ values) / np.maximum(selector.sum(axis=1), 1e-300)[:, None]


def _potential(krylov: Krylov, source: Array, start: Array, problem: Problem) -> MethodResult:
    """Solve u = T(u) + source. Far from the labels u is n times smaller, and so is the goal."""
    right = as_block(source, np.float64)
    u, r = as_block(start, np.float64), zeros(right.shape, np.float64)

    def update_residual() -> None:
        krylov.equation.residual(u, krylov.free, r)
        np.add(r, right, out=r)

    def observe(sweeps: int, residuals: Array) -> None:
        problem.observe(sweeps, residuals.max())

    u[:, peak(right) == 0] = 0  # Without a source that is the solution, and the goal is 0.
    update_residual()
    goals, sweeps = peak(right) * max(problem.tol / len(u), 1e-13), 0
    left, dtype = peak(r), first_precision(u)
    while (left > goals).any() and sweeps + 3 <= problem.max_iter:
        budget = problem.max_iter - sweeps - 1
        step, used = krylov.correction(r, goals, budget, dtype, observe)
        add(u, u, np.ones(len(goals)), step)
        update_residual()
        sweeps += used + 1
        before, left = left, peak(r)
        if (left > np.maximum(goals, before / 2)).any():
            dtype = np.float64
    converged = bool((left <= goals).all())
    return MethodResult(u[:, : source.shape[1]], converged, sweeps, left.max(), ~krylov.free)


def run(problem: Problem) -> MethodResult:
    graph = problem.graph
    equation = symmetric_laplacian(graph)
    order = equation.order
    position = positions_in(order)
    # From here on, all is in solver order.
    component = components(graph)[order]
    count = component.max() + 1
    degrees = equation.degrees[order] / 2
    labeled = position[problem.labeled]
    means = _group_means(problem.values, component[labeled], np.ones(len(labeled)), count)
    source = np.zeros((graph.n_points, means.shape[1]))
    # A point without links is a component of its own, so its source is 0.
    divisors = np.where(degrees[labeled] > 0, degrees[labeled], 1)
    source[labeled] = (problem.values - means[component[labeled]]) / divisors[:, None]
    has_label = np.bincount(component[labeled], minlength=count) > 0
    reached = has_label[component]
    krylov = krylov_for(equation, reached, graph)
    start = np.zeros(source.shape)
    if problem.initial is not None:
        start[reached] = problem.initial[order[reached]]
    groups = [slice(at, at + WIDTHS[-1]) for at in range(0, source.shape[1], WIDTHS[-1])]
    fits = [_potential(krylov, source[:, at], start[:, at], problem) for at in groups]
    u = np.hstack([fit.values for fit in fits])
    loops = graph.cached("loops", graph.weights.diagonal)[order]
    levels = _group_means(u, component, np.maximum(degrees - loops, 0), count)
    offsets = has_label[:, None] * (means - problem.label_mean - levels)
    u += offsets.take(component, axis=0)
    return MethodResult.joined(u.take(position, axis=0), fits, ~reached[position])
