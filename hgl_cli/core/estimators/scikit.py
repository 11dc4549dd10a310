"""Estimators in the conventions of scikit-learn."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import check_array, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from hgl_cli.core.checks import Array, Matrix, as_points
from hgl_cli.core.classes.classify import Priors
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.learner import Learner
from hgl_cli.core.methods.solve import Solution
from hgl_cli.core.options import (
    DEFAULT_CLASS_METHOD,
    DEFAULT_CLASS_ROUNDS,
    DEFAULT_K,
    DEFAULT_SCALE,
    DEFAULT_VALUE_METHOD,
    Metric,
    Scale,
)
from hgl_cli.core.pickles import stamped, unstamped

_BATCH = 2048


def _is_unlabelled(label: Any) -> bool:
    try:
        return bool(label is None or label != label or label in (-1, "-1"))
    except TypeError:  # pandas.NA refuses to be a truth value.
        return True


class _GraphEstimator(BaseEstimator):
    k: int
    scale: Scale
    metric: Metric
    threads: int | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(unstamped(state)[0])

    def _rows(self, X: Any, reset: bool) -> Array:
        return as_points(
            validate_data(self, X, reset=reset, accept_sparse="csr", ensure_all_finite=False), "X"
        )

    def _learner(self, X: Any, y: Any) -> Learner:
        if y is None:
            raise InputError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        rows = self._rows(X, reset=True)
        check_consistent_length(rows, y)
        return Learner(rows, self.k, self.scale, self.metric, self.threads)

    def _keep(self, learner: Learner, values: Array, solution: Solution) -> Array:
        """Keep what prediction needs, and return the values of the rows."""
        points, unreached = learner.points, solution.unreached
        if unreached.any():
            search = NearestNeighbors(n_neighbors=1).fit(points[~unreached])
            values[unreached] = values[~unreached][search.kneighbors(points[unreached])[1][:, 0]]
        self._scaling, self._points, self._values = learner.scaling, points, values
        self._search = NearestNeighbors(n_neighbors=min(self.k, len(points))).fit(points)
        self.unreached_, self.converged_ = unreached[learner.point_of_row], solution.converged
        self.n_iter_ = max(1, solution.iterations)
        return values[learner.point_of_row]

    def _extend(self, X: Matrix) -> Array:
        """Average the nearest fitted rows, weighted by inverse squared distance."""
        check_is_fitted(self)
        queries, parts = self._scaling.apply(self._rows(X, reset=False)), []
        for batch in np.split(queries, range(_BATCH, len(queries), _BATCH)):
            nearest = self._search.kneighbors(batch, return_distance=False)
            distances2 = ((self._points[nearest] - batch[:, None]) ** 2).sum(axis=2)
            closest = distances2.min(axis=1, keepdims=True)
            weights = np.divide(
                closest, distances2, out=np.ones_like(distances2), where=distances2 > 0
            )
            weights /= weights.sum(axis=1, keepdims=True)
            parts.append(np.einsum("ik,ikc->ic", weights, self._values[nearest]))
        return np.concatenate(parts)


def _on_known(metric: Any, known: Array, truth: Array, predicted: Array, weights: Any) -> float:
    return float(
        metric(
            truth,
            predicted[known],
            sample_weight=None if weights is None else np.asarray(weights)[known],
        )
    )


class HGLClassifier(ClassifierMixin, _GraphEstimator):
    """Semi-supervised classification on a nearest-neighbour hypergraph.

    In `y`, -1, None or NaN marks an unlabelled row. If `y` holds just -1 and 1, they are taken as
    two classes, with a warning.

    Parameters
    ----------
    k : int
        Neighbours of each row, itself included.
    method : str
        A method of `solve`.
    scale : {"range", "standard", "none"}
        Divide each column by its range, by its standard deviation, or by nothing.
    metric : {"euclidean", "cosine"}
    center, priors, rounds
        As in `classify`. Identical rows count once.
    tol, threads
        As in `solve`.
    method_params : dict, optional
        Parameters of the method, such as ``{"p": 4}``.

    Attributes
    ----------
    classes_ : ndarray of shape (C,)
    transduction_ : ndarray of shape (n,)
        The class of each fitted row.
    label_distributions_ : ndarray of shape (n, C)
        Rows sum to 1. They rank confidence, and are not calibrated.
    unreached_ : ndarray of bool, shape (n,)
        Rows that no label reaches. Each takes the answer of the nearest reached row.
    converged_ : bool
    n_iter_ : int
    """

    def __init__(
        self,
        k: int = DEFAULT_K,
        *,
        method: str = DEFAULT_CLASS_METHOD,
        scale: Scale = DEFAULT_SCALE,
        metric: Metric = "euclidean",
        center: bool = False,
        priors: Priors = None,
        rounds: int = DEFAULT_CLASS_ROUNDS,
        tol: float | None = None,
        threads: int | None = None,
        method_params: dict[str, Any] | None = None,
    ) -> None:
        self.k, self.method, self.scale, self.metric = k, method, scale, metric
        self.center, self.priors, self.rounds = center, priors, rounds
        self.tol, self.threads, self.method_params = tol, threads, method_params

    @staticmethod
    def _labels(y: Any) -> tuple[Array, Array]:
        """Return the labelled rows and their classes."""
        # A list would turn the NaN among strings into the text "nan".
        given = column_or_1d(
            np.array(y, object) if isinstance(y, list) else np.asarray(y), warn=True
        )
        labels = given.tolist()
        known = np.flatnonzero([not _is_unlabelled(label) for label in labels])
        if 0 < len(known) < len(labels) and set(labels) == {-1, 1}:
            message = (
                "y holds only -1 and 1, so both are classes. Mark unlabelled rows with NaN and "
                "no -1."
            )
            warnings.warn(message, stacklevel=3)
            known = np.arange(len(labels))
        if len(known) == 0:
            raise InputError("No row of y is labelled. Give at least one class.")
        classes = given[known]
        if classes.dtype == object and (isinstance(y, list) or len(known) < len(labels)):
            classes = (
                classes if any(isinstance(c, str) for c in classes) else np.array(classes.tolist())
            )
        if classes.dtype.kind == "f" and np.isinf(classes).any():
            raise InputError("y has an infinity, which is not a class.")
        check_classification_targets(classes)
        return known, classes

    def fit(self, X: Matrix, y: ArrayLike) -> Self:
        """Give every row of `X`, of shape (n, d), a class."""
        learner, (labeled, classes) = self._learner(X, y), self._labels(y)
        options = {
            name: getattr(self, name) for name in ("center", "priors", "rounds", "tol", "threads")
        }
        self.classes_, probabilities, solution = learner.classify(
            labeled, classes, self.method, **options, **(self.method_params or {})
        )
        self.label_distributions_ = self._keep(learner, probabilities, solution)
        self.label_distributions_[labeled] = classes[:, None] == self.classes_
        self.transduction_ = self.classes_[self.label_distributions_.argmax(axis=1)]
        return self

    def predict_proba(self, X: Matrix) -> Array:
        """Return class scores that sum to 1, of shape (m, C), from the nearest fitted rows."""
        return self._extend(X)

    def predict(self, X: Matrix) -> Array:
        """Return the class of each row."""
        codes = self._extend(X).argmax(axis=1)
        return self.classes_[codes]

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy on the labelled rows."""
        return _on_known(accuracy_score, *self._labels(y), self.predict(X), sample_weight)


class HGLRegressor(RegressorMixin, _GraphEstimator):
    """Semi-supervised interpolation on a nearest-neighbour hypergraph.

    In `y`, of shape (n,) or (n, C), NaN marks an unlabelled row. Predictions stay within the range
    of the labels.

    Parameters
    ----------
    k, method, scale, metric, tol, threads, method_params
        As in `HGLClassifier`. The default method is "wnll", which measures best for quantities.

    Attributes
    ----------
    transduction_ : ndarray like `y`
        `y` with its gaps filled.
    unreached_, converged_, n_iter_
        As in `HGLClassifier`.
    """

    def __init__(
        self,
        k: int = DEFAULT_K,
        *,
        method: str = DEFAULT_VALUE_METHOD,
        scale: Scale = DEFAULT_SCALE,
        metric: Metric = "euclidean",
        tol: float | None = None,
        threads: int | None = None,
        method_params: dict[str, Any] | None = None,
    ) -> None:
        self.k, self.method, self.scale, self.metric = k, method, scale, metric
        self.tol, self.threads, self.method_params = tol, threads, method_params

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    @staticmethod
    def _labels(y: Any) -> tuple[Array, Array]:
        """Return the labelled rows and their values."""
        values = check_array(
            y, ensure_2d=False, dtype=np.float64, ensure_all_finite="allow-nan", input_name="y"
        )
        gaps = np.isnan(values).reshape(len(values), -1)
        if (mixed := np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1))).size:
            raise InputError(
                f"Row {mixed[0]} of y is only partly NaN. Fit such columns one by one."
            )
        if gaps.all():
            raise InputError("Every row of y is NaN. Give at least one value.")
        return np.flatnonzero(~gaps[:, 0]), values[~gaps[:, 0]]

    def fit(self, X: Matrix, y: ArrayLike) -> Self:
        """Give every row of `X`, of shape (n, d), a value."""
        learner, (labeled, values) = self._learner(X, y), self._labels(y)
        options = {"tol": self.tol, "threads": self.threads, **(self.method_params or {})}
        solution = learner.interpolate(
            labeled, values.reshape(len(values), -1), self.method, **options
        )
        self.transduction_ = self._keep(learner, solution.values, solution).reshape(
            -1, *values.shape[1:]
        )
        self.transduction_[labeled] = values
        return self

    def predict(self, X: Matrix) -> Array:
        """Return the value of each row, from the nearest fitted rows."""
        return self._extend(X).reshape(-1, *self.transduction_.shape[1:])

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the coefficient of determination on the labelled rows."""
        return _on_known(r2_score, *self._labels(y), self.predict(X), sample_weight)
