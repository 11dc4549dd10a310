"""Steps for a nonlinear equation that also shift whole aggregates, as a linear one would."""

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.solvers.aggregates import aggregates_of
from hgl_cli.core.solvers.blocks import peak
from hgl_cli.core.solvers.coarse import Coarse
from hgl_cli.core.solvers.equation import Equation
from hgl_cli.core.solvers.problem import Problem

# A label is the extreme of its hyperedges, so it draws a cloud much harder than under the linear
# equation. The ridge stands for that pull, and the damping for the longer reach of a sweep.
RIDGE, DAMPING = 0.02, 0.3
LEAST_POINTS = 10_000  # On fewer, a sweep costs less than the shifts do.
FEW_LABELS = 0.02  # In the mean hyperedge. With more, one solve does not repay the set-up.


class TwoLevel:
    """One step is a sweep, and the shifts that its residual calls for.

    It is 0 where T(u) = u, so Anderson mixing can take it in place of a sweep.
    """

    def __init__(self, equation: Equation, coarse: Coarse, is_observed: bool) -> None:
        self.equation = equation
        self.coarse = coarse
        self.inverse = DAMPING * coarse.inverse(RIDGE)
        self.is_observed = is_observed
        self.left = np.empty(0)  # If so, each column's largest residual before the last step.

    def residual(self, u: Array, free: Array, out: Array) -> None:
        self.equation.residual(u, free, out)
        if self.is_observed:
            self.left = peak(out)
        self.coarse.add_shifts(out, self.inverse, out)


def two_level_for(equation: Equation, free: Array, problem: Problem) -> TwoLevel | None:
    """Return None where plain sweeps are quick: on a small graph, or with labels near at hand."""
    links_to_labels = (len(free) - free.sum()) * len(equation.rows.columns) / len(free) ** 2
    if equation.coarse_degrees is None or len(free) < LEAST_POINTS or links_to_labels > FEW_LABELS:
        return None
    aggregates = aggregates_of(problem.graph, free)
    coarse = Coarse(equation.rows, equation.coarse_degrees, free, aggregates)
    return TwoLevel(equation, coarse, is_observed=problem.observer is not None)
