"""Filling the empty cells of one column of a table, and estimating how well that works."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError, UnreachedWarning
from hgl_cli.core.estimators.blend import ENOUGH_HIDDEN
from hgl_cli.core.estimators.classes import ClassModel, fit_classes, hold_out_classes
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.models import Answers, HeldOut
from hgl_cli.core.estimators.values import ValueModel
from hgl_cli.core.methods import find_method
from hgl_cli.core.options import AUTO
from hgl_cli.data.tables import write_table
from hgl_cli.data.tables.guesses import FILLED, UNREACHED, Record
from hgl_cli.data.tables.table import Amount, Cell, Changes, Like, Table
from hgl_cli.tasks.tools.source import (
    Known,
    Source,
    TableJob,
    open_table,
    read_known,
    require_labels,
)

COMPARED = (AUTO, "hgl", "gl", "wnll", "poisson")  # By a holdout, unless methods are named.
DIGITS = 6  # Of a filled number, counted from the range of the known ones.

Model = ClassModel | ValueModel


@dataclass
class Filled:
    source: Source
    known: Known
    model: Model
    held_out: HeldOut | None
    notes: list[str]
    filled: int = 0
    holdout: dict[str, dict[str, float]] = field(default_factory=dict)  # Measures by method.


def fit(data: Dataset, known: Known, settings: Settings, hide_all: bool = False) -> Model:
    learn = fit_classes if known.is_class else ValueModel
    return learn(data, known.rows, known.labels, settings, np.inf if hide_all else ENOUGH_HIDDEN)


def measures(known: Known, held_out: HeldOut) -> dict[str, float]:
    truth, predictions = known.labels[held_out.positions], held_out.predictions
    if not known.is_class:
        misses = predictions[:, 0] - truth
        return {
            "RMS error": math.sqrt((misses**2).mean()),
            "mean absolute error": np.abs(misses).mean(),
        }
    assert held_out.classes is not None
    guesses = held_out.classes[predictions.argmax(axis=1)]
    accuracy = float(((guesses == truth) & predictions.any(axis=1)).mean())
    # One more hit and one more miss keep a few lucky rows from looking certain.
    smoothed = (accuracy * len(truth) + 1) / (len(truth) + 2)
    error = math.sqrt(smoothed * (1 - smoothed) / len(truth))
    return {"accuracy, %": 100 * accuracy, "standard error": 100 * error}


def blend_notes(known: Known, model: Model, held_out: HeldOut | None) -> list[str]:
    """Return what was blended, and its estimated error."""
    shares = sorted(model.shares.items(), key=lambda item: -item[1])
    notes = ["Blend: " + ", ".join(f"{name} {share:.0%}" for name, share in shares)]
    if held_out is None:
        return [*notes, "There are too few known cells to estimate the error."]
    found = measures(known, held_out)
    if known.is_class:
        error = f"accuracy: {found['accuracy, %']:.1f} % ± {found['standard error']:.1f}"
    else:
        spread = f"the known values have a standard deviation of {known.labels.std():.4g}"
        error = f"RMS error: {found['RMS error']:.4g}, where {spread}"
    return [
        *notes,
        f"Estimated {error} (from hiding {len(held_out.positions):,} known cells in turn)",
    ]


def _held_out(
    data: Dataset, known: Known, settings: Settings, model: Model | None = None
) -> HeldOut | None:
    if known.is_class and not settings.blended:
        return hold_out_classes(data, known.rows, known.labels, settings)
    return (model or fit(data, known, settings, hide_all=True)).held_out


def _compare(result: Filled, methods: tuple[str, ...]) -> None:
    source, known = result.source, result.known
    datasets = {source.settings.blended: source.data}
    for method in methods:
        settings = replace(source.settings, method=method)
        if settings.blended not in datasets:
            datasets[settings.blended] = source.dataset(method)
        is_first = method == source.settings.method
        held_out = (
            result.held_out if is_first else _held_out(datasets[settings.blended], known, settings)
        )
        if held_out is None:
            kind = "labels of one class" if known.is_class else "values"
            raise InputError(f"--holdout needs at least two known {kind}.")
        result.holdout[method] = measures(known, held_out)


def rounded(values: Array, labels: Array) -> list[Cell]:
    """Return numbers to write, with as many digits as the known `labels` make meaningful."""
    spread = np.ptp(labels)
    decimals = DIGITS - math.ceil(math.log10(spread)) if spread else 300
    return [Amount(round(x, decimals)) if math.isfinite(x) else None for x in values.tolist()]


def example_cells(known: Known) -> list[Cell]:
    """Return a cell to copy for each class, in the order of the classes."""
    return [Like(row) for row in known.rows[np.unique(known.labels, return_index=True)[1]].tolist()]


def new_cells(
    values: Array, known: Known, examples: list[Cell] | None = None
) -> dict[str, list[Cell]]:
    """Return the guess for each row of a model's `values`, and cells for how sure it is."""
    if known.is_class:
        cells = examples or example_cells(known)
        guesses = [cells[code] for code in values.argmax(axis=1).tolist()]
        return {"confidence": values.max(axis=1).round(3).tolist(), "guess": guesses}
    low, high = Amount(known.labels.min()), Amount(known.labels.max())
    guesses = [min(max(x, low), high) for x in rounded(values[:, 0], known.labels)]  # type: ignore[type-var]
    return {
        "low": rounded(values[:, 1], known.labels),
        "high": rounded(values[:, 2], known.labels),
        "guess": guesses,
    }


def changes_for(
    table: Table,
    record: Record,
    rows: Array,
    unreached: Array,
    cells: dict[str, list[Cell]],
    fills_all: bool,
) -> Changes:
    """Put `cells` into the `rows` to fill, and bring the record of an earlier pass up to date."""
    listed, is_filled = rows.tolist(), (~unreached | fills_all).tolist()
    flags = [UNREACHED if lost else FILLED for lost in unreached.tolist()]
    statuses = table.columns[record.positions["status"]] if record.settled else []
    changes: Changes = {record.key("status"): dict(zip(listed, flags, strict=True))}
    for row, status in record.settled.items():  # A status that the user typed stays.
        if str(statuses[row] or "").strip().casefold() in ("", FILLED, UNREACHED):
            changes[record.key("status")][row] = status
    for part, values in cells.items():
        new = {
            row: cell if kept else None
            for row, cell, kept in zip(listed, values, is_filled, strict=True)
        }
        changes[record.key(part)] = {**dict.fromkeys(record.settled), **new}
    guessed = set(record.guessed)
    changes[table.target] = {
        row: cell
        for row, cell in changes[record.key("guess")].items()
        if row not in record.settled and (cell is not None or row in guessed)
    }
    return changes


def warn_of_outcome(job: TableJob, empty: int, unreached: int) -> None:
    if empty == 0:
        message = (
            f"Column {job.target!r} has no empty cell. If a mark stands for them, pass it as "
            "--missing."
        )
        warnings.warn(message, stacklevel=2)
    if unreached:
        fate = "their guesses are less sure" if job.settings.blended else "they stay empty"
        message = (
            f"{unreached} rows resemble no labelled row, so {fate}. They are flagged 'unreached'. "
            "Label one of them, or raise --k."
        )
        warnings.warn(message, UnreachedWarning, stacklevel=2)


def _write(job: TableJob, result: Filled, fitted: Answers) -> None:
    table, known = result.source.table, result.known
    rows = np.delete(np.arange(len(fitted.values)), known.rows)
    unreached, fills_all = fitted.unreached[rows], job.settings.blended
    changes = changes_for(
        table, known.record, rows, unreached, new_cells(fitted.values[rows], known), fills_all
    )
    assert job.output is not None
    write_table(job.output, table, changes)
    result.filled = len(rows) - (0 if fills_all else int(unreached.sum()))
    warn_of_outcome(job, len(rows), int(unreached.sum()))


def check_methods(methods: tuple[str, ...], is_class: bool) -> None:
    for method in (find_method(name, also=(AUTO,)) for name in methods if name != AUTO):
        if method.needs_image or not (method.interpolates or is_class):
            raise InputError(
                f"The method {method.name} cannot fill this column. Use auto, hgl, gl or wnll."
            )


def record_notes(record: Record) -> list[str]:
    if not (record.guessed or record.settled):
        return []
    return [
        f"{len(record.guessed):,} cells are earlier guesses, and not known. "
        f"{len(record.settled):,} were changed or confirmed, and are."
    ]


def learn_table(
    job: TableJob,
    table: Table,
    is_class: bool,
    compared: tuple[str, ...],
    ignored: Sequence[int] = (),
) -> Filled:
    """Fit the method of the job, and hold the `compared` ones against each other."""
    known = read_known(table, is_class)
    require_labels(job, known)
    source = Source(job, table, ignored)
    model = fit(source.data, known, source.settings, hide_all=bool(compared))
    is_wanted = source.settings.blended or compared or job.report
    held_out = _held_out(source.data, known, source.settings, model) if is_wanted else None
    notes = source.notes(len(known.rows)) + record_notes(known.record)
    notes += blend_notes(known, model, held_out) if source.settings.blended else []
    result = Filled(source, known, model, held_out, notes)
    _compare(result, compared)
    return result


def fill_table(job: TableJob, is_class: bool, compared: tuple[str, ...] = ()) -> Filled:
    check_methods((job.settings.method, *compared), is_class)
    result = learn_table(job, open_table(job), is_class, compared)
    if job.output is not None:
        _write(job, result, result.model.fitted)
    return result
