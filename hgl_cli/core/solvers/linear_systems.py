"""Sparse systems from thin or flat clouds, where a sweep carries a label only a short way."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, gmres, splu

from hgl_cli.core.checks import Array

MAX_FACTOR_WORK = 2e10  # Operations, estimated from the band of the matrix.


def factors_cheaply(matrix: sparse.csr_array) -> bool:
    """Say whether the square `matrix` has a band narrow enough for a direct solve."""
    position = np.argsort(reverse_cuthill_mckee(matrix))
    entries = matrix.tocoo()
    band = np.zeros(len(position))
    rows, columns = position[entries.row], position[entries.col]
    np.maximum.at(band, np.maximum(rows, columns), np.abs(rows - columns).astype(np.float64))
    return bool((band**2).sum() <= MAX_FACTOR_WORK)


def inverse(matrix: sparse.csr_array, direct: bool) -> Callable[[Array], Array]:
    """Return a function that solves with an M-matrix: by LU, or by GMRES with multigrid."""
    if direct:
        options = {"SymmetricMode": True}  # An M-matrix needs no pivoting.
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
    import pyamg

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # "local" weighting avoids a spectral radius estimated from a random start.
        levels = pyamg.smoothed_aggregation_solver(
            sparse.csr_matrix(matrix),
            symmetry="nonsymmetric",
            smooth=("jacobi", {"weighting": "local"}),
            improve_candidates=None,
            max_coarse=500,
            coarse_solver="splu",
        )
    cycle: LinearOperator = levels.aspreconditioner()
    return lambda right: gmres(matrix, right, M=cycle, rtol=1e-4, restart=40, maxiter=3)[0]
