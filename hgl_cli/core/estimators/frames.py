"""The arguments of the estimators as typed columns and labels: arrays, DataFrames and lists."""

import warnings
from collections.abc import Sequence
from datetime import date, timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from hgl_cli.core.checks import Array, as_numbers, is_gap
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.columns import (
    Column,
    Kind,
    from_strings,
    select_features,
    warn_of_sentinel,
)
from hgl_cli.core.estimators.dates import AmbiguousDates

_DAY = np.timedelta64(1, "D")
_FLOATS = [np.float64, np.float32]


class _Grid:
    """An array with the few traits of a DataFrame that are read here."""

    def __init__(self, cells: Array) -> None:
        self.iloc = cells
        self.columns = range(cells.shape[1])

    def __len__(self) -> int:
        return len(self.iloc)


def is_frame(X: Any) -> bool:
    return hasattr(X, "columns") and not sparse.issparse(X)


def _objects(values: Any) -> Array:
    """Return Python's own values, so that whole numbers beside gaps do not become floats."""
    if np.ma.isMaskedArray(values):
        return np.array(values.tolist(), object)
    if hasattr(values, "astype") and hasattr(values, "index"):
        return np.asarray(values.astype(object))
    return np.array(values.to_list() if hasattr(values, "to_list") else values, object)


def _as_floats(values: Any) -> Any:
    """Return an array with NaN for every kind of gap. Other faults are left to scikit-learn."""
    if np.ma.isMaskedArray(values) and values.dtype.kind in "biuf":
        return np.ma.filled(values.astype(np.float64), np.nan)
    if sparse.issparse(values) or np.asarray(values).dtype.kind not in "OU":
        return values
    cells = _objects(values)
    return np.where(np.vectorize(is_gap, [bool])(cells), np.nan, cells)


def _from_objects(name: str, cells: list[Any], kind: Kind | None) -> Column:
    given = [cell for cell in cells if not is_gap(cell)]
    if given and all(isinstance(cell, timedelta) for cell in given):
        days = [np.nan if is_gap(cell) else cell / timedelta(1) for cell in cells]
        return Column(name, "date", np.array(days))
    if kind not in ("category", "text"):
        try:
            blank = np.full(np.shape(given[0]) if given else (), np.nan)
            values = np.array([blank if is_gap(cell) else cell for cell in cells], np.float64)
            return Column(name, "number" if values.ndim == 1 else "vector", values)
        except (TypeError, ValueError) as error:
            if kind in ("number", "vector"):
                raise InputError(
                    f"Column {name!r} held numbers in fit, but now: {error}."
                ) from None
    return from_strings(name, list(map(_as_word, cells)), kind)


def _as_word(cell: Any) -> str:
    if is_gap(cell):
        return ""
    if isinstance(cell, date):
        return cell.isoformat()
    is_whole = isinstance(cell, Real) and float(cell).is_integer() and not isinstance(cell, int)
    return str(int(cell)) if is_whole else " ".join(str(cell).split())


def _from_series(name: str, series: Any, kind: Kind | None, by_label: bool) -> Column:
    if getattr(series.dtype, "tz", None) is not None:
        series = series.dt.tz_convert(None)
    values = np.asarray(series)
    if by_label and kind is None and str(series.dtype).lower().startswith("categor"):
        kind = "category"
    if values.dtype.kind in "Mm":
        since = values - np.datetime64(0, "D") if values.dtype.kind == "M" else values
        return Column(name, "date", since / _DAY)
    if values.dtype.kind in "biuf" and kind not in ("category", "text"):
        return Column(name, "number" if values.ndim == 1 else "vector", values.astype(np.float64))
    return _from_objects(name, list(series), kind)


def _frame_columns(X: Any, kinds: Sequence[Kind | None] | None, by_label: bool) -> list[Column]:
    columns = []
    for at, name in enumerate(map(str, X.columns)):
        if kinds is not None and kinds[at] is None:  # It was left out in the fit.
            columns.append(Column(name, "number", np.full(len(X), np.nan)))
            continue
        series = X.iloc[:, at] if hasattr(X, "iloc") else X[name]
        try:
            columns.append(_from_series(name, series, (kinds and kinds[at]) or None, by_label))
        except AmbiguousDates as error:
            raise InputError(f"In column {name!r} of X, {error}.") from None
        if columns[-1].kind in ("number", "vector") and np.isinf(columns[-1].values).any():
            row = np.argwhere(np.isinf(columns[-1].values))[0, 0]
            raise InputError(f"X has an infinity at row {row}, column {at} (counting from 0).")
    return columns


def as_columns(
    X: Any, kinds: Sequence[Kind | None] | None = None, by_label: bool = True, split: bool = False
) -> list[Column]:
    """Return the columns of a DataFrame, or an array as one column of vectors unless `split`.

    `kinds` are those of the fit. Unless `by_label`, categorical numbers count as numbers.
    """
    is_matrix = kinds in (["vector"], ["counts"])
    if is_frame(X) and 0 not in X.shape and not (is_matrix and X.shape[1] > 1):
        return _frame_columns(X, kinds, by_label)
    if kinds is not None and not is_matrix and np.ndim(X) == 2:
        cells = X.toarray() if sparse.issparse(X) else _objects(X)
        return _frame_columns(_Grid(cells), kinds, by_label)
    matrix = check_array(
        _as_floats(X), accept_sparse="csr", dtype=_FLOATS, ensure_all_finite=False, input_name="X"
    )
    if sparse.issparse(matrix):
        if np.isinf(matrix.data).any():
            raise InputError("X has an infinity. Remove or replace it.")
        return [Column("X", "counts", sparse.csr_array(matrix))]
    if np.isinf(matrix).any():
        as_numbers(np.where(np.isnan(matrix), 0, matrix), "X")
    return (
        _frame_columns(_Grid(matrix), None, by_label) if split else [Column("X", "vector", matrix)]
    )


def choose_columns(
    columns: list[Column], judge_numbers: bool
) -> tuple[list[Column], list[Kind | None]]:
    """Return the columns to learn from, and the kind of each given one: None if it is left out."""
    for column in columns:
        if column.kind == "number":
            warn_of_sentinel(column.values, f"Column {column.name!r} of X", "replace it by NaN")
    kept, reasons = select_features(columns, judge_numbers=judge_numbers)
    listed = ", ".join(f"{columns[at].name!r} ({reason})" for at, reason in reasons.items())
    if not kept:
        raise InputError(f"X has no column to learn from: {listed}.")
    if reasons:
        warnings.warn(f"Not used as features: {listed}.", stacklevel=4)
    kinds = iter(column.kind for column in kept)
    return kept, [None if at in reasons else next(kinds) for at in range(len(columns))]


class ClassLabels(NamedTuple):
    rows: Array
    classes: Array
    total: int  # The number of all rows.


def given_labels(y: Any) -> list[Any]:
    return [label for label in _objects(y).ravel().tolist() if not is_gap(label)]


def class_labels(y: Any, minus_one_is_class: bool | None = None) -> ClassLabels:
    """Return the labelled rows and their classes.

    -1 marks a gap, unless the only other label is 1 or a fit has settled it.
    """
    is_plain = isinstance(getattr(y, "dtype", None), np.dtype) and not np.ma.isMaskedArray(y)
    given = np.asarray(y) if is_plain or not hasattr(y, "__len__") else _objects(y)
    given = column_or_1d(given, warn=True) if given.ndim != 1 else given
    labels = given.tolist()
    gaps = np.array([is_gap(label) for label in labels], bool)
    minus_ones = np.array(
        [not gap and x in (-1, "-1") for x, gap in zip(labels, gaps, strict=True)], bool
    )
    if minus_one_is_class is None:
        minus_one_is_class = not gaps.any() and set(labels) == {-1, 1}
        if minus_one_is_class:
            message = (
                "y holds only -1 and 1, so both are classes. Mark unlabelled rows with NaN and "
                "no -1."
            )
            warnings.warn(message, stacklevel=3)
        elif gaps.any() and minus_ones.any():
            message = (
                "y has -1 beside other gaps, and it marks a gap too. If -1 is a class, rename it."
            )
            warnings.warn(message, stacklevel=3)
    known = np.flatnonzero(~gaps & (minus_one_is_class | ~minus_ones))
    if len(known) == 0:
        raise InputError("No row of y is labelled. Give at least one class.")
    classes = given[known]
    if classes.dtype == object and (not is_plain or len(known) < len(labels)):
        has_text = any(isinstance(label, str) for label in classes)
        classes = classes if has_text else np.array(classes.tolist())
    if classes.dtype.kind == "f" and np.isinf(classes).any():
        raise InputError("y has an infinity, which is not a class.")
    try:
        check_classification_targets(classes)
    except TypeError:
        raise InputError("The classes in y must be all text or all numbers.") from None
    return ClassLabels(known, classes, len(labels))


def quantities(y: Any) -> Array:
    """Return `y`, of shape (n,) or (n, C), with NaN for its gaps."""
    values = check_array(
        _as_floats(y),
        ensure_2d=False,
        dtype=np.float64,
        ensure_all_finite="allow-nan",
        input_name="y",
    )
    for number, column in enumerate(values.reshape(len(values), -1).T):
        place = "y" if values.ndim == 1 else f"column {number} of y"
        if np.isnan(column).all():
            raise InputError(f"Every row of {place} is NaN. Give at least one value.")
        warn_of_sentinel(column, place, "replace it by NaN")
    return values
