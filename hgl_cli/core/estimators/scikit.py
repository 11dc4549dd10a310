"""Estimators in the conventions of scikit-learn."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, ClusterMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.validation import check_is_fitted, validate_data

from hgl_cli.core.checks import Array, Matrix
from hgl_cli.core.classes.classify import Priors
from hgl_cli.core.errors import InputError, UnreachedWarning
from hgl_cli.core.estimators.classes import fit_classes
from hgl_cli.core.estimators.columns import Column
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.frames import as_columns, choose_columns, class_labels, quantities
from hgl_cli.core.estimators.groups import Hyperedges
from hgl_cli.core.estimators.models import Answers, check_method
from hgl_cli.core.estimators.released import upgraded
from hgl_cli.core.estimators.values import ValueModel
from hgl_cli.core.options import (
    AUTO,
    DEFAULT_CLASS_ROUNDS,
    DEFAULT_COVERAGE,
    DEFAULT_K,
    DEFAULT_SCALE,
    Metric,
    Scale,
)
from hgl_cli.core.pickles import stamped, unstamped
from hgl_cli.core.runtime.threads import serial_blas, use_threads


class RowEstimator(BaseEstimator):
    """Turns `X` into a dataset, and later rows into the same encoding."""

    threads: int | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes, version = unstamped(state)
        super().__setstate__(upgraded(attributes) if version == 1 else attributes)

    def _settings(self) -> Settings:
        given = self.get_params(deep=False)
        solver = {"tol": given.get("tol"), **(given.get("method_params") or {})}
        names = Settings.__dataclass_fields__
        return Settings(**{name: given[name] for name in names if name in given}, solver=solver)

    def _dataset(self, X: Any, count: int | None, hyperedges: Hyperedges | None) -> Dataset:
        settings = self._settings()
        columns: list[Column] = []
        if hyperedges is None or not (X is None or getattr(X, "shape", ())[1:] == (0,)):
            columns = as_columns(X, by_label=settings.blended, split=settings.lat_lon is not None)
            validate_data(self, X, skip_check_array=True)
            if count not in (None, len(columns[0])):
                raise InputError(
                    f"X and y have inconsistent numbers of samples: {len(columns[0])} and {count}."
                )
            columns, self._kinds = choose_columns(columns, settings.blended)
        else:
            self._kinds = []
        data = Dataset(columns, settings, hyperedges, count or 0)
        self._encoding: Any = data.encoding
        return data

    def _rows(self, X: Any) -> Rows:
        check_is_fitted(self)
        if not self._kinds:
            raise InputError("The fit had no features, so it knows no new rows. See transduction_.")
        if hasattr(X, "columns") or getattr(X, "ndim", 0) == 2:
            validate_data(self, X, reset=False, skip_check_array=True)
        columns = as_columns(X, self._kinds)
        if not hasattr(X, "ndim"):
            validate_data(self, X, reset=False, skip_check_array=True)
        with serial_blas():
            return self._encoding.apply([c for c, k in zip(columns, self._kinds, strict=True) if k])

    def _require_target(self, y: Any) -> None:
        if y is None:
            raise InputError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )

    def _keep_status(self, fits: Sequence[Answers]) -> None:
        self.unreached_ = np.any([fit.unreached for fit in fits], axis=0)
        self.converged_ = all(fit.converged for fit in fits)
        self.n_iter_ = max(1, *(fit.iterations for fit in fits))
        if self.unreached_.any():
            message = (
                f"No label reaches {self.unreached_.sum()} of {len(self.unreached_)} rows through "
                "the hypergraph, so their answers are less sure. See unreached_."
            )
            warnings.warn(message, UnreachedWarning, stacklevel=3)


class HGLClustering(ClusterMixin, RowEstimator):
    """Clusters the rows of an array, a sparse matrix or a DataFrame on their hypergraph.

    Parameters
    ----------
    n_clusters : int
        Up to 200. They need not be of one size.
    k, scale, metric, threads, lat_lon
        As in `HGLClassifier`.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        The cluster of each row, numbered from 0 by falling size. Identical rows share one.
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        k: int = DEFAULT_K,
        scale: Scale = DEFAULT_SCALE,
        metric: Metric = "euclidean",
        threads: int | None = None,
        lat_lon: Sequence[str | int] | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.k = k
        self.scale = scale
        self.metric = metric
        self.threads = threads
        self.lat_lon = lat_lon

    def fit(self, X: Matrix, y: None = None, hyperedges: Hyperedges | None = None) -> Self:
        """Give every row of `X` a cluster. `hyperedges` are as in `HGLClassifier.fit`."""
        from hgl_cli.core.estimators.clustering import cluster

        with use_threads(self.threads):
            self.labels_ = cluster(self._dataset(X, None, hyperedges), self.n_clusters)
        return self


def _subset(weights: ArrayLike | None, rows: Array) -> Array | None:
    return None if weights is None else np.asarray(weights)[rows]


class HGLClassifier(ClassifierMixin, RowEstimator):
    """Semi-supervised classification of the rows of an array, a sparse matrix or a DataFrame.

    In `y`, -1, None, NaN, pandas' NA, a blank or a masked entry marks an unlabelled row. If `y`
    holds just -1 and 1, they are taken as two classes, with a warning.

    Parameters
    ----------
    k : int
        Neighbours of each row, itself included.
    method : str
        "auto" blends the hypergraph's answer with other models, by how well each predicts hidden
        labels. Any other is a method of `solve`, alone.
    scale : {"range", "standard", "none"}
        For distances, divide each column by its range, by its standard deviation, or by nothing.
    metric : {"euclidean", "cosine"}
    center, priors, rounds
        As in `classify`. For a named method, identical rows count once.
    tol, threads
        As in `solve`.
    method_params : dict, optional
        Parameters of the method, such as ``{"p": 4}``.
    lat_lon : pair of column names or numbers, optional
        A latitude and a longitude in degrees, where "auto" cannot tell them by their names.

    Attributes
    ----------
    classes_ : ndarray of shape (C,)
    transduction_ : ndarray of shape (n,)
        The class of each fitted row.
    label_distributions_ : ndarray of shape (n, C)
        Rows sum to 1. Under "auto" they are calibrated; a named method's only rank confidence.
    blend_ : dict
        The share of each member in the answer.
    unreached_ : ndarray of bool, shape (n,)
        Rows that no label reaches through the hypergraph. Under a named method, each takes the
        answer of the nearest reached row.
    converged_ : bool
    n_iter_ : int
    """

    def __init__(
        self,
        k: int = DEFAULT_K,
        *,
        method: str = AUTO,
        scale: Scale = DEFAULT_SCALE,
        metric: Metric = "euclidean",
        center: bool = False,
        priors: Priors = None,
        rounds: int = DEFAULT_CLASS_ROUNDS,
        tol: float | None = None,
        threads: int | None = None,
        method_params: dict[str, Any] | None = None,
        lat_lon: Sequence[str | int] | None = None,
    ) -> None:
        self.k = k
        self.method = method
        self.scale = scale
        self.metric = metric
        self.center = center
        self.priors = priors
        self.rounds = rounds
        self.tol = tol
        self.threads = threads
        self.method_params = method_params
        self.lat_lon = lat_lon

    def fit(self, X: Matrix | None, y: ArrayLike, hyperedges: Hyperedges | None = None) -> Self:
        """Give every row of `X`, of shape (n, d), a class.

        `hyperedges` are groups of rows that belong together: lists of row numbers, a sparse
        incidence matrix of shape (n, m), or a `Hypergraph`. With them, `X` may be None.
        """
        self._require_target(y)
        check_method(self._settings(), is_class=True)
        labels = class_labels(y)
        with use_threads(self.threads):
            data = self._dataset(X, labels.total, hyperedges)
            self._model = fit_classes(data, labels.rows, labels.classes, self._settings())
        self.classes_ = self._model.classes
        self.label_distributions_ = self._model.fitted.values
        self.transduction_ = self.classes_[self.label_distributions_.argmax(axis=1)]
        self.blend_ = self._model.shares
        self._keep_status([self._model.fitted])
        return self

    def predict_proba(self, X: Matrix) -> Array:
        """Return the probability of each class, of shape (m, C)."""
        with use_threads(self.threads):
            rows = self._rows(X)
            return self._model.predict(rows)

    def predict(self, X: Matrix) -> Array:
        """Return the class of each row."""
        codes = self.predict_proba(X).argmax(axis=1)
        return self.classes_[codes]

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy on the labelled rows. -1 means what it meant in `fit`."""
        predicted = self.predict(X)
        labels = class_labels(y, minus_one_is_class=-1 in self.classes_.tolist())
        weights = _subset(sample_weight, labels.rows)
        return float(accuracy_score(labels.classes, predicted[labels.rows], sample_weight=weights))


class HGLRegressor(RegressorMixin, RowEstimator):
    """Semi-supervised interpolation over the rows of an array, a sparse matrix or a DataFrame.

    In `y`, of shape (n,) or (n, C), NaN, None, pandas' NA, a blank or a masked entry marks a gap.
    Each column may have gaps of its own. Predictions stay within the range of the known values.

    Parameters
    ----------
    k, method, scale, metric, tol, threads, method_params, lat_lon
        As in `HGLClassifier`.
    coverage : float
        The share of true values that the intervals should hold.

    Attributes
    ----------
    transduction_ : ndarray like `y`
        `y` with its gaps filled.
    interval_ : ndarray of shape (n, 2) or (n, C, 2)
        Lower and upper bounds. At a known value, both are that value.
    blend_ : dict, or a list with one for each column of `y`
    unreached_, converged_, n_iter_
        As in `HGLClassifier`.
    """

    def __init__(
        self,
        k: int = DEFAULT_K,
        *,
        method: str = AUTO,
        scale: Scale = DEFAULT_SCALE,
        metric: Metric = "euclidean",
        tol: float | None = None,
        threads: int | None = None,
        method_params: dict[str, Any] | None = None,
        coverage: float = DEFAULT_COVERAGE,
        lat_lon: Sequence[str | int] | None = None,
    ) -> None:
        self.k = k
        self.method = method
        self.scale = scale
        self.metric = metric
        self.tol = tol
        self.threads = threads
        self.method_params = method_params
        self.coverage = coverage
        self.lat_lon = lat_lon

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def fit(self, X: Matrix | None, y: ArrayLike, hyperedges: Hyperedges | None = None) -> Self:
        """Give every row of `X`, of shape (n, d), a value. See `HGLClassifier.fit`."""
        self._require_target(y)
        check_method(self._settings(), is_class=False)
        values = quantities(y)
        self._models: list[Any] = []
        with use_threads(self.threads):
            data = self._dataset(X, len(values), hyperedges)
            for column in values.reshape(len(values), -1).T:
                labeled = np.flatnonzero(~np.isnan(column))
                self._models.append(ValueModel(data, labeled, column[labeled], self._settings()))
        fitted = np.stack([model.fitted.values for model in self._models], axis=1)
        self.transduction_ = fitted[..., 0].reshape(values.shape)
        self.interval_ = fitted[..., 1:].reshape(*values.shape, 2)
        shares = [model.shares for model in self._models]
        self.blend_ = shares[0] if values.ndim == 1 else shares
        self._keep_status([model.fitted for model in self._models])
        return self

    def _estimates(self, X: Matrix) -> Array:
        with use_threads(self.threads):
            rows = self._rows(X)
            found = np.stack([model.predict(rows) for model in self._models], axis=1)
        return found.reshape(len(rows), *self.transduction_.shape[1:], -1)

    def predict(self, X: Matrix) -> Array:
        """Return the value of each row."""
        return self._estimates(X)[..., 0]

    def predict_interval(self, X: Matrix) -> Array:
        """Return the lower and upper bound of each row, of shape (m, 2) or (m, C, 2)."""
        found = self._estimates(X)
        if found.shape[-1] == 1:
            raise InputError("This model was stored before hgl had intervals. Fit it again.")
        return found[..., 1:]

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the coefficient of determination on the known values: the mean over columns."""
        predicted = self.predict(X)
        scores = []
        for truth, guess in zip(
            *(a.reshape(len(a), -1).T for a in (quantities(y), predicted)), strict=True
        ):
            known = ~np.isnan(truth)
            scores.append(
                r2_score(truth[known], guess[known], sample_weight=_subset(sample_weight, known))
            )
        return float(np.mean(scores))
