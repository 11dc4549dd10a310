"""Filling a folder of Parquet files: one model from a sample, then each file on its own."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hgl_cli import __version__
from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.cloud import Cloud
from hgl_cli.core.estimators.columns import Column, Kind, as_codes, as_feature
from hgl_cli.core.estimators.encoding import Encoding
from hgl_cli.core.estimators.sampling import covering_sample
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import serial_blas
from hgl_cli.data.files import write_text
from hgl_cli.data.tables.columns import read_column
from hgl_cli.data.tables.folder import Excerpt, Folder, Part, unwritten_parts, write_batches
from hgl_cli.data.tables.table import Like
from hgl_cli.tasks.tools.fill import (
    Filled,
    Model,
    changes_for,
    check_methods,
    learn_table,
    new_cells,
    warn_of_outcome,
)
from hgl_cli.tasks.tools.source import Known, Source, TableJob, read_known
from hgl_cli.tasks.workers import workers

MAX_WHOLE_ROWS = 200_000  # Up to here, all rows are in the hypergraph.
SAMPLE_ROWS = 50_000  # Beyond it, so many unlabelled ones are.
POOL_ROWS = 400_000  # The random rows that they are chosen from.
MAX_NUMBERS = 80_000_000  # Of the pool, and of the labelled rows.
MAX_LABELLED_ROWS = 1_000_000
CONTEXT_ROWS = 200


@contextmanager
def _unwarned() -> Iterator[None]:
    """The rows that are learned from give each warning once, so batches need not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _excerpt(job: TableJob, stored: Any, rows: Array, path: Path | None = None) -> Excerpt:
    return Excerpt(path or job.table, job.target, job.dialect, stored, (rows + 1).tolist())


def _gather(job: TableJob, folder: Folder, is_class: bool, share: float) -> tuple[Any, Array]:
    """Return the labelled rows with a random `share` of the others, and their numbers."""
    rng, tables, numbers, labelled = np.random.default_rng(0), [], [], 0
    most = min(MAX_LABELLED_ROWS, MAX_NUMBERS // folder.width)
    with progress("Reading", folder.rows) as advance, _unwarned():
        for part in (part for part in folder.parts if part.rows):
            first = 0
            for batch in folder.batches(part):
                stored, rows = folder.conformed(part, batch), first + np.arange(len(batch))
                known = read_known(_excerpt(job, stored, rows, job.table / part.name), is_class)
                if (labelled := labelled + len(known.rows)) > most:
                    raise InputError(f"{job.table} passes the limit of {most:,} labelled rows.")
                is_kept = rng.random(len(batch)) < share
                is_kept[known.rows] = True
                tables.append(stored.filter(is_kept))
                numbers.append(part.first + rows[is_kept])
                first += len(batch)
                advance(len(batch))
    return pa.concat_tables(tables), np.concatenate(numbers)


def _counters(job: TableJob, head: Excerpt, sample: Excerpt) -> list[int]:
    """Return the columns that count the rows, which a sample of them no longer shows."""
    whole = [at for at, kind in enumerate(head.stored.schema.types) if pa.types.is_integer(kind)]
    with _unwarned():
        counters = [
            at
            for at in whole
            if at != head.target
            and not job.features
            and as_feature(read_column(head, at)) == "looks like an ID"
            and len(sample.stored.column(at).unique()) == len(sample.stored)
        ]
    for at in counters:
        warnings.warn(f"Not used as a feature: {head.title(at)} (looks like an ID).", stacklevel=2)
    return counters


def _learning_rows(job: TableJob, folder: Folder, is_class: bool) -> tuple[Excerpt, list[int]]:
    """Return the rows to learn from, and the columns to ignore."""
    is_whole = folder.rows <= min(MAX_WHOLE_ROWS, MAX_NUMBERS // folder.width)
    if not is_whole and (job.groups or job.hyperedges):
        raise InputError(
            f"Hyperedges need every row in memory, and {job.table} is too large for that: the "
            f"limit is {MAX_WHOLE_ROWS:,} rows. Leave them out, or give the table as one file."
        )
    part = next(part for part in folder.parts if part.rows)
    batch = folder.conformed(part, next(folder.batches(part)))
    head = _excerpt(job, batch, np.arange(len(batch)))
    if folder.is_partitioned_by(list(folder.types)[head.target]):
        raise InputError(f"{job.table} is partitioned by the target, so its files cannot hold it.")
    share = 1 if is_whole else min(POOL_ROWS, MAX_NUMBERS // folder.width) / folder.rows
    stored, rows = _gather(job, folder, is_class, share)
    pool = _excerpt(job, stored, rows)
    if is_whole:
        return pool, []
    ignored = _counters(job, head, pool)
    with _unwarned():
        labelled, points = (
            read_known(pool, is_class).rows,
            Source(job, pool, ignored).data.rows.points,
        )
    others = np.delete(np.arange(len(rows)), labelled)
    kept = np.union1d(labelled, others[covering_sample(points[others], SAMPLE_ROWS)])
    return _excerpt(job, stored.take(kept), rows[kept]), ignored


@dataclass
class Extension:
    """All that a worker needs to fill any file of the folder."""

    job: TableJob
    folder: Folder
    stamp: bytes
    known: Known
    model: Model
    encoding: Encoding
    cloud: Cloud
    features: list[tuple[int, Kind]]
    fitted_rows: Array  # Their numbers in the folder.
    # An example of each class, and other rows. They go before each batch, so that a batch with
    # few or odd rows is read and written as all the others are.
    context: Any

    def _feature(self, table: Excerpt, at: int, kind: Kind, rows: Array) -> Column:
        typed = kind == "category" and table.typed(at)
        column = as_codes(typed) if typed else read_column(table, at, kind)
        if column.kind != kind:
            raise InputError(
                f"Column {table.title(at)} of {table.path} does not hold {kind}s only."
            )
        return replace(column, values=column.values[rows])

    def _answers(self, table: Excerpt, rows: Array, numbers: Array) -> tuple[Array, Array]:
        fitted = self.model.fitted
        places = np.searchsorted(self.fitted_rows, numbers).clip(max=len(self.fitted_rows) - 1)
        values, unreached = fitted.values[places], fitted.unreached[places]
        if (is_new := self.fitted_rows[places] != numbers).any():
            columns = [self._feature(table, at, kind, rows[is_new]) for at, kind in self.features]
            with serial_blas():
                encoded = self.encoding.apply(columns)
            values[is_new], unreached[is_new] = self.model.predict(encoded), False
            if fitted.unreached.any():
                lost = np.bincount(self.cloud.point_of_row, fitted.unreached) > 0
                unreached[is_new] = self.cloud.read(lost.astype(float), encoded) > 0.5
        return values, unreached

    def _filled(self, part: Part, batch: Any, first: int, counts: Array) -> Any:
        lead = len(self.context)
        stored = pa.concat_tables([self.context, self.folder.conformed(part, batch)])
        stored = stored.replace_schema_metadata(batch.schema.metadata)
        table = _excerpt(
            self.job, stored, first + np.arange(-lead, len(batch)), self.job.table / part.name
        )
        known = read_known(table, self.known.is_class)
        rows = np.setdiff1d(np.arange(lead, len(stored)), known.rows, assume_unique=True)
        values, unreached = self._answers(table, rows, part.first + first + rows - lead)
        counts += len(rows), unreached.sum()
        # Filling one row of the context gives the new columns their types in every batch.
        rows, unreached = np.append(lead - 1, rows), np.append(False, unreached)
        values = np.vstack([self.model.fitted.values[:1], values])
        examples: Any = [Like(row) for row in range(values.shape[1])]
        cells = new_cells(values, self.known, examples)
        changes = changes_for(
            table, known.record, rows, unreached, cells, self.job.settings.blended
        )
        edited = table.edited_arrow(changes).slice(lead)
        for at, name, _ in table.placed(changes):
            field, column = edited.field(at), edited.column(at)
            if name is None:
                place = batch.schema.get_field_index(field.name)
                batch = batch.set_column(place, batch.field(place).with_type(field.type), column)
            else:
                batch = batch.append_column(field, column)
        return batch.replace_schema_metadata(edited.schema.metadata)

    def fill(self, part: Part) -> Array:
        """Write one file, and return how many of its cells were empty, and how many unreached."""
        counts = np.zeros(2, int)

        def filled() -> Iterator[Any]:
            first = 0
            for batch in self.folder.batches(part):
                yield self._filled(part, batch, first, counts)
                first += len(batch)

        assert self.job.output is not None
        with _unwarned():
            write_batches(self.job.output / part.name, filled(), self.stamp)
        return counts


def _extension(job: TableJob, folder: Folder, stamp: bytes, result: Filled) -> Extension:
    source, known = result.source, result.known
    table: Any = source.table
    firsts = np.unique(known.labels, return_index=True)[1] if known.is_class else [0]
    others = np.linspace(0, len(table.stored) - 1, CONTEXT_ROWS).astype(int)
    given = [np.flatnonzero(column.is_valid())[:1] for column in table.stored.columns]
    context = table.stored.take(np.concatenate([known.rows[firsts], *given, others]))
    features = [(table.names.index(column.name), column.kind) for column in source.columns]
    numbers, data = np.array(table.row_numbers) - 1, source.data
    job = replace(job, output=job.output and job.output.resolve())
    learned = (known, result.model, data.encoding, data.cloud)
    return Extension(job, folder, stamp, *learned, features, numbers, context)


def fill_folder(
    job: TableJob,
    is_class: bool,
    compared: tuple[str, ...] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Filled:
    """Do what `fill_table` does, for a folder. Files that this very run wrote before are kept."""
    check_methods((job.settings.method, *compared), is_class)
    replace(job, output=None).check_outputs()
    if job.output is not None and job.output.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"A folder is filled into a folder, and not into {job.output}.")
    folder = Folder(job.table)
    options = replace(job, table=Path(), output=None, report=None, overwrite=False)
    edges = job.hyperedges and job.hyperedges.stat().st_mtime_ns
    run = (__version__, is_class, options, edges, folder.identity())
    stamp = hashlib.sha256(repr(run).encode()).hexdigest().encode()
    parts = unwritten_parts(folder, job.output, stamp, job.overwrite) if job.output else []
    with workers(jobs, scheduler) as dispatch:
        table, ignored = _learning_rows(job, folder, is_class)
        result = learn_table(job, table, is_class, compared, ignored)
        if (learned := len(table.row_numbers)) < folder.rows:
            result.notes.insert(
                0,
                f"{job.table} has {folder.rows:,} rows. The model is fitted to all "
                f"{len(result.known.rows):,} labelled ones and a sample of "
                f"{learned - len(result.known.rows):,}, and extended to the rest.",
            )
        if job.output is None:
            return result
        counts = np.zeros(2, int)
        with progress("Filling", sum(part.rows for part in parts)) as advance:
            for at, more in dispatch(Extension.fill, _extension(job, folder, stamp, result), parts):
                counts += more
                advance(parts[at].rows)
    if unseen := unwritten_parts(folder, job.output, stamp, job.overwrite):
        raise InputError(
            f"The workers wrote {job.output / unseen[0].name}, but not on a disk that this machine "
            "sees. Use a folder that all of them share."
        )
    if (job.table / "_SUCCESS").exists():
        write_text(job.output / "_SUCCESS", "")
    empty, unreached = counts.tolist()
    if done := len(folder.parts) - len(parts):
        result.notes.append(f"{done:,} of {len(folder.parts):,} files were already written.")
    result.filled = empty - (0 if job.settings.blended else unreached)
    warn_of_outcome(job, empty + done, unreached)
    return result
