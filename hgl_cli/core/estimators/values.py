"""A value and an interval for every row: by a named method, or by the blend that `auto` fits."""

import numpy as np

from hgl_cli.core.checks import Array, real_number
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.blend import ENOUGH_HIDDEN, folds_like, hide_in_turn, outputs, weigh
from hgl_cli.core.estimators.certainty import Intervals, Labels
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members.recipes import NamedRecipe, ValueRecipe
from hgl_cli.core.estimators.models import (
    HeldOut,
    answers,
    as_fitted,
    check_method,
    in_batches,
    quietly,
)


class ValueModel:
    """Learns from the `values` of the rows `labeled`, and hides up to `enough` of them in turn.

    If `like_the_gaps`, hidden rows are as far from the others as the unlabelled rows are.
    """

    def __init__(
        self,
        data: Dataset,
        labeled: Array,
        values: Array,
        settings: Settings,
        enough: float = ENOUGH_HIDDEN,
        like_the_gaps: bool = True,
    ) -> None:
        check_method(settings, is_class=False)
        if real_number(settings.coverage, "coverage", strict=True) >= 1:
            raise InputError(f"coverage must be below 1, such as 0.9, not {settings.coverage!r}.")
        self.blended = settings.blended
        self.cloud = data.cloud
        self.like_the_gaps = like_the_gaps
        self.low, self.high = values.min(), values.max()
        self.span = (self.high - self.low) or 1.0
        with quietly():
            recipe = (ValueRecipe if self.blended else NamedRecipe)(data, settings)
            self._fit(
                data, labeled, ((values - self.low) / self.span)[:, None], recipe, settings, enough
            )
            self.fitted = answers(
                data, in_batches(self._estimates, data.rows), recipe.solution, labeled
            )
        self.fitted.values[labeled] = values[:, None]

    def _fit(
        self,
        data: Dataset,
        labeled: Array,
        targets: Array,
        recipe: ValueRecipe | NamedRecipe,
        settings: Settings,
        enough: float,
    ) -> None:
        known = data.rows[labeled]
        members, prior = recipe.fit_all(labeled, targets)

        def predict(visible: Array, rows: Rows) -> Array:
            return outputs(recipe.fit(labeled[visible], targets[visible]), rows, _within_range)

        gaps = np.delete(np.arange(data.count), labeled) if self.like_the_gaps else labeled[:0]
        folds = folds_like(known.points, data.rows.points[gaps[:: len(gaps) // 1000 + 1]])
        hidden = hide_in_turn(known, folds, predict, enough)
        weights = prior / prior.sum()
        self.labels = Labels(known.points)
        self.intervals: Intervals | None = None
        self.held_out: HeldOut | None = None
        if hidden is not None:
            misses = hidden.outputs - targets[hidden.positions]
            least = min(
                (misses**2).mean(axis=(1, 2)).min(), (np.tensordot(weights, misses, 1) ** 2).mean()
            )
            weights, fair = weigh(hidden, misses / np.sqrt(least + 1e-18), prior, recipe.pull)
            spreads = np.sqrt(np.tensordot(weights, (hidden.outputs - fair) ** 2, 1))[:, 0]
            errors = (fair - targets[hidden.positions])[:, 0]
            points = known.points[hidden.positions]
            self.intervals = Intervals(
                points,
                errors,
                hidden.distances,
                spreads * (np.count_nonzero(weights) > 1),
                settings.coverage,
            )
            half = self.intervals.factor * self.intervals.hardness[:, None]
            bounded = fair + half * np.array([0, -1, 1])
            self.held_out = HeldOut(hidden.positions, self.low + self.span * bounded)
        self.shares = {name: float(w) for name, w in zip(members, weights, strict=True) if w}
        self.members = {name: members[name] for name in self.shares}

    def _estimates(self, rows: Rows) -> Array:
        weights, found = (
            list(self.shares.values()),
            outputs(self.members, rows, _within_range)[..., 0],
        )
        mean = np.dot(weights, found)
        half = np.full(len(rows), np.inf)
        if self.intervals is not None:
            spreads = np.sqrt(np.dot(weights, (found - mean) ** 2))
            half = self.intervals.half_widths(
                rows.points, self.labels.distances(rows.points), spreads
            )
            half = self.span * np.minimum(half, max(1, self.intervals.factor))
        values = np.clip(self.low + self.span * mean, self.low, self.high)
        return np.column_stack([values, values - half, values + half])

    def predict(self, rows: Rows) -> Array:
        """Return the value, the lower bound and the upper bound of each row."""

        def estimates(part: Rows) -> Array:
            found = self._estimates(part)
            return as_fitted(self.cloud, part, found, self.fitted.values) if self.blended else found

        return in_batches(estimates, rows)


def _within_range(scaled: Array) -> Array:
    return np.clip(scaled, 0, 1)
