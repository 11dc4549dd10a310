"""Filling the empty cells of one column of a table, and estimating how well that works."""

import math
import warnings
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError, UnreachedWarning
from hgl_cli.core.estimators.learner import Learner
from hgl_cli.core.methods import find_method
from hgl_cli.core.runtime.progress import progress
from hgl_cli.data.files import check_output
from hgl_cli.data.tables import read_table, table_class, write_table
from hgl_cli.data.tables.columns import class_column, feature_matrix, number_column
from hgl_cli.data.tables.table import Changes, Dialect, Table

FOLDS = 5
COMPARED = ("hgl", "gl", "wnll", "poisson")  # By a holdout, unless methods are named.
DIGITS = 6  # Of a filled number, counted from the range of the known ones.


@dataclass(frozen=True)
class FillJob:
    table: Path
    target: str
    output: Path | None
    methods: tuple[str, ...]  # The first fills the cells.
    features: tuple[str, ...]
    k: int
    scale: str
    metric: str
    impute: bool
    holdout: bool
    overwrite: bool
    dialect: Dialect
    decision: dict[str, Any] | None  # Centring, priors and rounds; None for a column of numbers.


@dataclass
class Filled:
    features: list[str]
    rows: int
    known: int
    filled: int = 0
    unreached: int = 0
    holdout: dict[str, dict[str, float]] = field(default_factory=dict)  # Measures by method.


def _predict(
    job: FillJob, learner: Learner, labeled: Array, labels: Array, method: str
) -> tuple[Array, Array, Array]:
    """Return each row's value, its confidence, and whether no label reaches it."""
    rows = learner.point_of_row
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreachedWarning)  # Reported below, in terms of rows.
        if job.decision is None:
            solution = learner.interpolate(labeled, labels[:, None], method)
            return solution.values[rows, 0], np.empty(0), solution.unreached[rows]
        names, odds, solution = learner.classify(labeled, labels, method, **job.decision)
    return names[odds.argmax(axis=1)][rows], odds.max(axis=1)[rows], solution.unreached[rows]


def _holdout(
    job: FillJob, learner: Learner, labeled: Array, labels: Array
) -> dict[str, dict[str, float]]:
    """Hide each fifth of the known labels in turn. A class's only label is never hidden."""
    is_class = job.decision is not None
    order = np.random.default_rng(0).permutation(len(labeled))
    if is_class:
        _, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        order = order[np.argsort(codes[order], kind="stable")]
        order = order[sizes[codes[order]] > 1]
    if len(order) < 2:
        raise InputError(
            f"--holdout needs at least two known {'labels of one class' if is_class else 'values'}."
        )
    folds = [order[start::FOLDS] for start in range(min(FOLDS, len(order)))]
    scores = {}
    with progress("Holdout", len(job.methods) * len(folds)) as advance:
        for method in job.methods:
            guesses, lost = labels.copy(), np.zeros(len(labels), bool)
            for hidden in folds:
                values, _, unreached = _predict(
                    job, learner, np.delete(labeled, hidden), np.delete(labels, hidden), method
                )
                guesses[hidden], lost[hidden] = values[labeled[hidden]], unreached[labeled[hidden]]
                advance(1)
            if is_class:
                accuracy = float(((guesses == labels) & ~lost)[order].mean())
                # One more hit and one more miss keep a few lucky rows from looking certain.
                smoothed = (accuracy * len(order) + 1) / (len(order) + 2)
                error = math.sqrt(smoothed * (1 - smoothed) / len(order))
                scores[method] = {"accuracy, %": 100 * accuracy, "standard error": 100 * error}
            else:
                misses = guesses - labels
                scores[method] = {
                    "RMS error": math.sqrt((misses**2).mean()),
                    "mean absolute error": np.abs(misses).mean(),
                }
    return scores


def _unused_name(table: Table, suffix: str) -> str:
    base = table.names[table.target] + suffix
    return next(
        name for n in count(1) if (name := base if n == 1 else f"{base}_{n}") not in table.names
    )


def _changes(
    job: FillJob, table: Table, learner: Learner, labeled: Array, labels: Array
) -> Changes:
    values, confidence, unreached = _predict(job, learner, labeled, labels, job.methods[0])
    empty = np.delete(np.arange(len(values)), labeled).tolist()
    filled, changes = [row for row in empty if not unreached[row]], Changes()
    changes.added[_unused_name(table, "_status")] = {
        row: "unreached" if unreached[row] else "filled" for row in empty
    }
    if job.decision is None:
        spread, low, high = np.ptp(labels), labels.min(), labels.max()
        decimals = DIGITS - math.ceil(math.log10(spread)) if spread else 300
        changes.numbers = {
            row: float(min(max(round(float(values[row]), decimals), low), high)) for row in filled
        }
    else:
        examples = dict(zip(labels[::-1], labeled[::-1].tolist(), strict=True))
        changes.copied = {row: examples[values[row]] for row in filled}
        changes.added[_unused_name(table, "_confidence")] = {
            row: round(float(confidence[row]), 3) for row in filled
        }
    return changes


def _known_labels(job: FillJob, table: Table) -> tuple[Array, Array]:
    if job.decision is None:
        values = number_column(table)
        labeled = np.flatnonzero(~np.isnan(values))
    else:
        values = np.array(class_column(table), object)
        labeled = np.flatnonzero([name is not None for name in values])
    if len(labeled) == 0:
        raise InputError(
            f"Column {job.target!r} of {job.table} is empty. Fill in a few rows to learn from."
        )
    return labeled, values[labeled]


def fill_table(job: FillJob) -> Filled:
    for method in map(find_method, job.methods):
        if method.needs_image or not (method.interpolates or job.decision):
            raise InputError(
                f"The method {method.name} cannot fill this column. Use hgl, gl or wnll."
            )
    if job.output is not None:
        check_output(job.output, [job.table], job.overwrite)
        table_class(job.output)
    table = read_table(job.table, job.target, job.dialect)
    features = feature_matrix(table, job.features, job.impute)
    labeled, labels = _known_labels(job, table)
    learner = Learner(features.points, job.k, job.scale, job.metric)
    result = Filled(features.used, len(features.points), len(labeled))
    if job.holdout:
        result.holdout = _holdout(job, learner, labeled, labels)
    if job.output is None:
        return result
    changes = _changes(job, table, learner, labeled, labels)
    result.filled = len(changes.copied) + len(changes.numbers)
    result.unreached = result.rows - result.known - result.filled
    write_table(job.output, table, changes)
    if result.known == result.rows:
        warnings.warn(
            f"Column {job.target!r} has no empty cell. If a mark stands for them, pass it as "
            "--missing.",
            stacklevel=2,
        )
    if result.unreached:
        message = (
            f"{result.unreached} rows resemble no labelled row, so they stay empty and are "
            "flagged 'unreached'. Label one of them, or raise --k."
        )
        warnings.warn(message, UnreachedWarning, stacklevel=2)
    return result
