"""What the models for classes and for quantities share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning as LinearModelWarning

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError, UnreachedWarning
from hgl_cli.core.estimators.cloud import Cloud
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.methods import find_method
from hgl_cli.core.methods.hgl import hypergraph_laplacian
from hgl_cli.core.methods.solve import Solution
from hgl_cli.core.runtime.threads import serial_blas
from hgl_cli.core.search.index import Index

BATCH = 65_536


@dataclass
class Answers:
    """A row for each row: class probabilities, or a value with its lower and upper bound."""

    values: Array
    unreached: Array
    converged: bool
    iterations: int


@dataclass
class HeldOut:
    """Predictions for known rows, each made without its own label."""

    positions: Array  # Among the labels.
    predictions: Array
    classes: Array | None = None


def check_method(settings: Settings, is_class: bool) -> None:
    if settings.blended:
        if extra := [name for name in settings.solver if name not in ("tol", "max_iter")]:
            raise InputError(f"The method auto has no parameter {extra[0]!r}. Name a method.")
        return
    method = find_method(settings.method, also=("auto",))
    if not (is_class or method.interpolates):
        raise InputError(f"The method {method.name} gives only class scores, not quantities.")


@contextmanager
def quietly() -> Iterator[None]:
    """Fit members. Whatever they miss shows in their weights, and is no news to the user."""
    with warnings.catch_warnings(), serial_blas():
        warnings.simplefilter("ignore", UnreachedWarning)
        warnings.simplefilter("ignore", LinearModelWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


def in_batches(predict: Callable[[Rows], Array], rows: Rows) -> Array:
    with serial_blas():
        if len(rows) <= BATCH:
            return predict(rows)
        return np.concatenate([predict(rows[at : at + BATCH]) for at in range(0, len(rows), BATCH)])


def with_nearest_answers(cloud: Cloud, values: Array, unreached: Array) -> Array:
    """Give each unreached point the values of the nearest reached one, in place."""
    if unreached.any():
        nearest = Index(cloud.points[~unreached]).nearest(cloud.points[unreached], 1)[1][:, 0]
        values[unreached] = values[~unreached][nearest]
    return values


def answers(data: Dataset, values: Array, solution: Solution, labeled: Array) -> Answers:
    unreached = solution.unreached[data.cloud.point_of_row]
    if data.members is not None and unreached.any():
        unreached &= hypergraph_laplacian(data.graph).hops(labeled) < 0
    return Answers(values, unreached, solution.converged, solution.iterations)


def as_fitted(cloud: Cloud, rows: Rows, predicted: Array, fitted: Array) -> Array:
    """Give a new row that is one particular fitted row that row's answer, in place."""
    if rows.numbers is None:
        lookup = cloud.lookup_of(rows)
        counts = np.bincount(cloud.point_of_row)
        row_of = np.empty(len(counts), int)
        row_of[cloud.point_of_row] = np.arange(len(cloud.point_of_row))
        first = lookup.indices[lookup.indptr[:-1]]
        same = (np.diff(lookup.indptr) == 1) & (counts[first] == 1) & (len(counts) > 1)
        predicted[same] = fitted[row_of[first[same]]]
    return predicted
