"""Choosing the columns of a table to learn from. Whatever is left out is reported."""

import warnings
from collections.abc import Collection, Sequence

from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.columns import Column, select_features
from hgl_cli.core.estimators.dates import AmbiguousDates
from hgl_cli.data.tables.cells import clean
from hgl_cli.data.tables.columns import is_zero_padded, read_column, settle_decimal
from hgl_cli.data.tables.guesses import added_columns
from hgl_cli.data.tables.table import Table


def listed_columns(table: Table, items: Sequence[str]) -> list[int]:
    """Return the columns that `items` name; each is one name, or several with commas between."""
    lists = ([item] if clean(item) in table.names else item.split(",") for item in items)
    return list(dict.fromkeys(table.column(name.strip()) for names in lists for name in names))


def _named_features(table: Table, columns: list[int]) -> list[Column]:
    if table.target in columns:
        raise InputError(f"The target {table.title(table.target)} cannot be a feature too.")
    settle_decimal(table, columns + [table.target] * (table.target >= 0))
    features = []
    for column in columns:
        place = f"Column {table.title(column)} of {table.path}"
        try:
            features.append(read_column(table, column))
        except AmbiguousDates as error:
            raise InputError(f"{place}: {error}.") from None
        if features[-1].is_empty:
            raise InputError(f"{place} is empty. Leave it out of --features.")
    return features


def _candidates(table: Table, columns: list[int], left_out: dict[int, str]) -> dict[int, Column]:
    candidates = {}
    for column in columns:
        if reason := table.unusable(column):
            left_out[column] = reason
            continue
        try:
            found = read_column(table, column)
        except AmbiguousDates as error:
            left_out[column] = str(error)
            continue
        if found.kind == "number" and is_zero_padded(table, column):
            found = read_column(table, column, "category")
        candidates[column] = found
    return candidates


def read_features(
    table: Table, chosen: Sequence[str] = (), taken: Collection[int] = (), optional: bool = False
) -> list[Column]:
    """Return the `chosen` columns; by default all that can tell something, but those `taken`."""
    if chosen:
        return _named_features(table, listed_columns(table, chosen))
    left_out = dict.fromkeys(added_columns(table) - {table.target}, "an earlier result")
    others = [c for c in range(len(table.names)) if c not in (table.target, *taken, *left_out)]
    settle_decimal(table, others + [table.target] * (table.target >= 0))
    candidates = _candidates(table, others, left_out)
    features, reasons = select_features(list(candidates.values()), keep_counters=not optional)
    left_out.update({list(candidates)[at]: reason for at, reason in reasons.items()})
    listed = [
        f"{table.title(column)} ({reason})"
        for column, reason in sorted(left_out.items())
        if table.names[column] or reason != "empty"
    ]
    note = (
        f"Not used as features: {', '.join(listed) or 'none'}. Name columns with --features to "
        "use them."
    )
    if not features and not optional:
        raise InputError(
            f"{table.path} has no column of numbers or categories to learn from. {note}"
        )
    if listed:
        warnings.warn(note, stacklevel=2)
    return features
