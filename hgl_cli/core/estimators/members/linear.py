"""Linear models: on the columns, on words, and a mixture that also learns from unlabelled rows."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV

from hgl_cli.core.checks import Array
from hgl_cli.core.classes.priors import balanced
from hgl_cli.core.estimators.encoding import Rows

MAX_NUMBERS = 5_000_000  # Labels times columns.
EM_STEPS = 8


def class_frequencies(targets: Array) -> Array:
    """Return the shares of the classes among the labels, pulled towards equal ones."""
    counts = targets.sum(axis=0) + 2
    return counts / counts.sum()


class Constant:
    """The answer for a table whose features tell nothing."""

    def __init__(self, answer: Array) -> None:
        self.answer = answer

    def __call__(self, rows: Rows) -> Array:
        return np.tile(self.answer, (len(rows), 1))


class Linear:
    """Logistic regression for classes, or ridge regression."""

    def __init__(self, rows: Rows, targets: Array, is_class: bool) -> None:
        self.is_class = is_class
        features = self._features(rows)
        if is_class:
            freedom = float(np.clip(len(rows) / 100, 0.5, 5))
            model = LogisticRegression(C=freedom, tol=1e-3).fit(features, targets.argmax(axis=1))
        elif len(rows) > 2:
            step = -(-features.size // MAX_NUMBERS)
            model = RidgeCV(np.geomspace(1e-4, 1e3, 15)).fit(features[::step], targets[::step])
        else:
            model = Ridge(1e-4).fit(features, targets)
        self.slopes, self.levels = np.atleast_2d(model.coef_).T, model.intercept_

    @staticmethod
    def _features(rows: Rows) -> Array:
        return rows.plain.astype(np.float64)

    def __call__(self, rows: Rows) -> Array:
        scores = self._features(rows) @ self.slopes + self.levels
        if not self.is_class:
            return scores
        return softmax(np.column_stack([0 * scores, scores]) if scores.shape[1] == 1 else scores, 1)


class SparseLinear:
    """Ridge regression on the words of a row, the hyperedges that hold it, and its columns."""

    def __init__(
        self, rows: Rows, targets: Array, incidence: sparse.csr_array | None, dense: bool
    ) -> None:
        self.incidence = incidence
        self.dense = dense
        features = self._features(rows)
        self.used = np.unique(features.indices) if features.nnz else np.zeros(1, int)
        model = Ridge(0.7, solver="sparse_cg", tol=1e-3).fit(features[:, self.used], targets)
        self.slopes, self.levels = np.atleast_2d(model.coef_).T, model.intercept_

    def _features(self, rows: Rows) -> Any:
        parts = [sparse.csr_array(rows.plain / 2)] if self.dense else []
        parts += [] if rows.words is None else [rows.words]
        if self.incidence is not None:  # New rows are in no hyperedge.
            alone = sparse.csr_array((len(rows), self.incidence.shape[1]))
            parts.append(alone if rows.numbers is None else self.incidence[rows.numbers])
        return sparse.hstack(parts, "csr", np.float64)

    def __call__(self, rows: Rows) -> Array:
        return self._features(rows)[:, self.used] @ self.slopes + self.levels


def _discriminant(x: Array, shares: Array, weights: Array) -> tuple[Array, Array]:
    """Return the slopes and levels of Gaussian classes with one covariance."""
    weighted = shares * weights[:, None]
    sizes = weighted.sum(axis=0)
    means = weighted.T @ x / sizes[:, None]
    within = ((x * weights[:, None]).T @ x - (means * sizes[:, None]).T @ means) / sizes.sum()
    shrinkage = 0.05 if x.shape[1] < 100 else 0.5
    ridge = shrinkage * max(within.trace(), 0) / len(within) + 1e-6
    slopes = np.linalg.solve((1 - shrinkage) * within + ridge * np.eye(len(within)), means.T)
    return slopes, -0.5 * (means * slopes.T).sum(axis=1)


class Mixture:
    """Gaussian classes with one covariance, fitted by EM to labelled and unlabelled rows.

    `guess` holds class shares to start from, for the `others`. The first step, which only imitates
    them, gives `axes`: the directions that tell the classes apart.
    """

    def __init__(self, rows: Rows, targets: Array, others: Rows, guess: Array) -> None:
        x, self.priors = np.vstack([rows.tame, others.tame]), class_frequencies(targets)
        weights = np.ones(len(x))
        weights[: len(rows)] = max(1, 0.1 * len(x) / len(rows))
        shares = softmax(3 * balanced(np.log(guess + 0.01), self.priors, 0.2), 1)
        for step in range(EM_STEPS):
            self.slopes, self.levels = _discriminant(x, np.vstack([targets, shares]), weights)
            shares = softmax(others.tame @ self.slopes + self.levels + np.log(self.priors), 1)
            if step == 0:
                contrasts = self.slopes - self.slopes.mean(axis=1, keepdims=True)
                _, sizes, turns = np.linalg.svd((x - x.mean(axis=0)) @ contrasts, False)
                kept = slice(0, min(len(self.priors) - 1, 30))
                self.axes = (
                    contrasts @ turns[kept].T / np.sqrt(sizes[kept] + 1e-9 * sizes[0] + 1e-30)
                )

    def __call__(self, rows: Rows) -> Array:
        return softmax((rows.tame @ self.slopes + self.levels) / 2 + np.log(self.priors), 1)
