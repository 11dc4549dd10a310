"""Which known cells the rest of the table contradicts. Each is judged with its own label hidden."""

from dataclasses import dataclass

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.classes import ClassModel, fit_classes
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.values import ValueModel

CONTRADICTED = 0.7  # A suspicion from which a cell is worth a look.
LONE = 0.85  # The only row of a class may be a slip of the pen, or a rare class.


@dataclass
class Audit:
    """For each known cell: a suspicion from 0 to 1, and the likelier class or value."""

    suspicion: Array
    likelier: Array
    model: ClassModel | ValueModel


def _audit_classes(data: Dataset, labeled: Array, labels: Array, settings: Settings) -> Audit:
    _, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    shared = np.flatnonzero(sizes[codes] > 1)
    if len(shared) == 0:
        raise InputError("An audit needs at least two known labels of one class.")
    model = fit_classes(data, labeled[shared], labels[shared], settings, np.inf)
    odds = model.fitted.values[labeled]
    if model.held_out is not None:
        odds[shared[model.held_out.positions]] = model.held_out.predictions
        model.held_out.positions = shared[model.held_out.positions]
    is_own = labels[:, None] == model.classes
    margins = np.where(is_own, 0, odds).max(axis=1) - (odds * is_own).sum(axis=1)
    suspicion = np.where(is_own.any(axis=1), (1 + margins) / 2, LONE * margins)
    return Audit(suspicion, model.classes[odds.argmax(axis=1)], model)


def _audit_values(data: Dataset, labeled: Array, values: Array, settings: Settings) -> Audit:
    model = ValueModel(data, labeled, values, settings, np.inf, like_the_gaps=False)
    if model.held_out is None or model.intervals is None or len(values) < 5:
        raise InputError("An audit needs at least five known values.")
    ratios, likelier = np.empty(len(values)), np.empty(len(values))
    # A wrong value makes its own row look hard, so hardness counts only in part.
    ratios[model.held_out.positions] = model.intervals.sizes / np.sqrt(model.intervals.hardness)
    likelier[model.held_out.positions] = model.held_out.predictions[:, 0]
    # A normal error is 2.44 times its median size one time in ten. That gives a suspicion of 1/3.
    edge = 2 * 2.44 * max(np.median(ratios), 1e-3)
    return Audit(ratios / (ratios + edge), likelier, model)


def audit_labels(
    data: Dataset, labeled: Array, labels: Array, is_class: bool, settings: Settings
) -> Audit:
    return (_audit_classes if is_class else _audit_values)(data, labeled, labels, settings)


def are_quantities(values: Array) -> bool:
    """Say whether known numbers are measured: fractions, or whole numbers that seldom repeat."""
    distinct = len(np.unique(values))
    are_codes = distinct <= 2 or (values.min() >= -1 and values.max() < min(2 * distinct + 10, 50))
    return bool(
        (values % 1 != 0).any() or (distinct > len(values) / 4 and not are_codes) or distinct > 200
    )
