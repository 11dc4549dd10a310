"""What every table command starts with: reading the table, its features and its known cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.columns import Column
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.data.files import check_output
from hgl_cli.data.tables import read_table, table_class
from hgl_cli.data.tables.columns import class_column, number_column
from hgl_cli.data.tables.features import listed_columns, read_features
from hgl_cli.data.tables.guesses import Record, added_columns, read_record
from hgl_cli.data.tables.hyperedges import table_hyperedges
from hgl_cli.data.tables.table import Dialect, Table


@dataclass(frozen=True)
class TableJob:
    table: Path
    target: str | None
    settings: Settings
    dialect: Dialect
    output: Path | None = None
    report: Path | None = None
    features: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    hyperedges: Path | None = None
    id_column: str | None = None
    overwrite: bool = False

    def check_outputs(self) -> None:
        inputs = [path for path in (self.table, self.hyperedges) if path]
        if self.output is not None:
            check_output(self.output, inputs, self.overwrite)
            table_class(self.output)
        if self.report is not None:
            if self.report.suffix.lower() not in (".html", ".htm"):
                raise InputError(f"The report {self.report} must end in .html.")
            check_output(self.report, inputs, self.overwrite)


@dataclass(frozen=True)
class Known:
    """The cells of the target that came from the user, and not from an earlier pass."""

    name: str
    rows: Array
    labels: Array  # Numbers, or the names of classes.
    record: Record

    @property
    def is_class(self) -> bool:
        return self.labels.dtype == object


def read_known(table: Table, is_class: bool) -> Known:
    record = read_record(table, is_number=not is_class)
    if is_class:
        labels = np.array(class_column(table), object)
        is_known = np.array([name is not None for name in labels])
    else:
        labels = number_column(table, table.target)
        is_known = ~np.isnan(labels)
    is_known[record.guessed] = False
    return Known(table.names[table.target], np.flatnonzero(is_known), labels[is_known], record)


def require_labels(job: TableJob, known: Known) -> None:
    if len(known.rows) == 0:
        raise InputError(
            f"Column {job.target!r} of {job.table} is empty. Fill in a few rows to learn from; "
            "hgl suggest says which."
        )


def describe(column: Column) -> str:
    if column.kind == "number":
        return column.name
    if column.kind == "category":
        return f"{column.name} ({len(set(column.values) - {''}):,} categories)"
    detail = f"{column.values.shape[1]} numbers" if column.kind == "vector" else column.kind
    return f"{column.name} ({detail})"


class Source:
    """The features and hyperedges of a table."""

    def __init__(self, job: TableJob, table: Table, ignored: Sequence[int] = ()) -> None:
        self.job = job
        self.table = table
        self.added = added_columns(table)
        self.incidence, taken = table_hyperedges(table, job.groups, job.hyperedges, job.id_column)
        self.columns = read_features(
            table, job.features, [*ignored, *taken], self.incidence is not None
        )
        self.settings = job.settings
        if job.settings.lat_lon is not None:
            pair = [
                table.names[at]
                for at in listed_columns(table, list(map(str, job.settings.lat_lon)))
            ]
            self.settings = replace(job.settings, lat_lon=pair)

    def dataset(self, method: str) -> Dataset:
        settings = replace(self.settings, method=method)
        return Dataset(self.columns, settings, self.incidence, len(self.table.row_numbers))

    @cached_property
    def data(self) -> Dataset:
        return self.dataset(self.settings.method)

    def notes(self, known: int | None) -> list[str]:
        """Return lines that say what is learned from, and how."""
        names = list(map(describe, self.columns))
        width = sum(c.values.shape[1] if c.kind == "vector" else 1 for c in self.columns)
        shown = ", ".join(names[:12] + ["..."] * (len(names) > 12)) or "none"
        counts = f"{len(self.table.row_numbers):,} rows" + (
            "" if known is None else f", {known:,} known"
        )
        notes = [f"{counts}. Features ({width}): {shown}"]
        gaps = [f"{c.name} ({n:,})" for c in self.columns if (n := _gaps(c))]
        if gaps:
            listed = ", ".join(gaps[:12] + ["..."] * (len(gaps) > 12))
            notes.append(
                f"Empty cells count as the column's median, or as a category of their own: {listed}"
            )
        for source in (source for source in self.data.encoding.sources if source.is_place):
            pair = " and ".join(self.columns[at].name for at in source.positions)
            notes.append(
                f"{pair} are measured {'on the sphere' if source.globe else 'in one unit'}."
            )
        if (members := self.data.members) is not None:
            notes.append(
                f"{members.shape[0]:,} hyperedges join {len(np.unique(members.indices)):,} rows."
            )
        return notes


def _gaps(column: Column) -> int:
    values: Any = column.values
    if values.dtype == object:
        return int((values == "").sum()) * (column.kind == "category")
    return int(np.isnan(values).reshape(len(values), -1).any(axis=1).sum())


def open_table(job: TableJob) -> Table:
    job.check_outputs()
    return read_table(job.table, job.target, job.dialect)
