"""The questions around filling: which rows to label, which labels look wrong, and what clusters."""

import re
import warnings
from dataclasses import dataclass
from itertools import count

import numpy as np

from hgl_cli.core.advice.audit import CONTRADICTED, audit_labels
from hgl_cli.core.advice.cluster import cluster
from hgl_cli.core.advice.suggest import suggest_rows
from hgl_cli.core.blend.fitting import fit_model
from hgl_cli.core.blend.target import Quantity, are_quantities
from hgl_cli.core.checks import Array
from hgl_cli.core.features.spelling import NO_NUMBER, any_number
from hgl_cli.core.options import TargetKind
from hgl_cli.data.overview import Listing, Overview
from hgl_cli.data.tables import read_table, write_table
from hgl_cli.data.tables.cells import Cell, Changes
from hgl_cli.data.tables.columns import gap_test, require_usable
from hgl_cli.data.tables.header import MissingColumn
from hgl_cli.data.tables.table import Table
from hgl_cli.tasks.tools.answers import amounts, example_cells
from hgl_cli.tasks.tools.notes import fit_notes, record_notes
from hgl_cli.tasks.tools.overview import LISTED, draw_map, list_rows, overview, title_of
from hgl_cli.tasks.tools.source import (
    Known,
    Source,
    TableJob,
    open_table,
    read_known,
    require_labels,
)

MAX_PRINTED = 200


@dataclass
class Advice:
    notes: list[str]
    listing: Listing
    page: Overview | None = None


def _read_known(table: Table, kind: TargetKind) -> Known:
    if kind == "auto":
        require_usable(table, table.target)
        is_gap, cells = gap_test(table, NO_NUMBER), table.columns[table.target]
        numbers = [any_number(cell) for cell in cells if not is_gap(cell)]
        kind = (
            "quantities" if None not in numbers and are_quantities(np.array(numbers)) else "classes"
        )
    return read_known(table, kind)


def _replacing(table: Table, name: str, cells: dict[int, Cell]) -> Changes:
    """Add a column of advice, or replace the one that an earlier run added."""
    if name not in table.names:
        return {name: cells}
    return {table.names.index(name): {**dict.fromkeys(range(len(table.row_numbers))), **cells}}


def _kind_note(known: Known) -> list[str]:
    note = f"{known.name} is taken as {known.labels.kind}; --kind changes that."
    return [note] if len(known.labels) else []


def _open_for_suggestions(job: TableJob, kind: TargetKind) -> tuple[Table, Known]:
    assert job.target is not None
    try:
        table = open_table(job)
    except MissingColumn as error:
        table = read_table(job.table, None, job.dialect)
        hint = re.search(r"Did you mean .*?\?", str(error))
        message = f"{job.table} has no column {job.target!r}, so no row is labelled yet."
        warnings.warn(f"{message} {hint[0]}" if hint else message, stacklevel=2)
        return table, read_known(table, "classes", job.target)
    return table, _read_known(table, kind)


def suggest_table(job: TableJob, kind: TargetKind, wanted: int) -> Advice:
    table, known = _open_for_suggestions(job, kind)
    source = Source(job, table)
    rows = suggest_rows(source.data, known.labels, source.settings, wanted)
    if len(rows) < wanted:
        warnings.warn(f"Only {len(rows)} distinct rows have no label.", stacklevel=2)
    notes = source.notes(len(known.labels)) + _kind_note(known) + record_notes(known.record)
    listing = list_rows(source, "Label these rows next.", rows, {"rank": range(1, len(rows) + 1)})
    advice = Advice(notes, listing)
    if job.output is not None:
        changes: Changes = {known.name: {}} if table.target < 0 else {}
        ranks: dict[int, Cell] = {row: rank for rank, row in enumerate(rows.tolist(), 1)}
        write_table(
            job.output, table, changes | _replacing(table, f"{known.name}_label_next", ranks)
        )
    if job.report is not None:
        if len(known.labels):
            fit = fit_model(source.data, known.labels, source.settings, explains=True)
            advice.page = overview(
                source, known, fit, notes + fit_notes(source, known, fit), rows, "suggested"
            )
        else:
            nothing = np.full(source.data.count, np.nan)
            drawn = draw_map(source, nothing, known.labels.rows, nothing > 0, rows, "suggested")
            advice.page = Overview(title_of(source, known.name), notes, drawn)
        advice.page.listings = {"Rows to label next": listing, **advice.page.listings}
    return advice


def audit_table(job: TableJob, kind: TargetKind) -> Advice:
    table = open_table(job)
    known = _read_known(table, kind)
    require_labels(job, known)
    source = Source(job, table)
    found = audit_labels(source.data, known.labels, source.settings)
    ranked = np.argsort(-found.suspicion, kind="stable")
    flagged = ranked[found.suspicion[ranked] >= CONTRADICTED]
    top = flagged[:MAX_PRINTED]
    caption = (
        f"The rest of the table contradicts {len(flagged):,} of {len(known.labels):,} known cells."
    )
    extra = {
        "known": known.labels.values[top].tolist(),
        "likelier": found.likelier[top].tolist(),
        "suspicion": [f"{x:.2f}" for x in found.suspicion[top]],
    }
    listing = list_rows(
        source,
        caption + f" These are the first {len(top)}." * (len(top) < len(flagged)),
        known.labels.rows[top],
        extra,
    )
    notes = source.notes(len(known.labels)) + _kind_note(known) + record_notes(known.record)
    advice = Advice(notes + fit_notes(source, known, found.fit), listing)
    if job.output is not None:
        if isinstance(target := known.labels.target, Quantity):
            likelier = amounts(found.likelier[flagged], target, known.column)
        else:
            examples = dict(zip(target.names, example_cells(known), strict=True))
            likelier = [examples[name] for name in found.likelier[flagged]]
        changes: Changes = {}
        for part, rows, cells in (
            ("suspicion", known.labels.rows, found.suspicion.round(3).tolist()),
            ("likelier", known.labels.rows[flagged], likelier),
        ):
            changes |= _replacing(
                table, f"{known.name}_{part}", dict(zip(rows.tolist(), cells, strict=True))
            )
        write_table(job.output, table, changes)
    if job.report is not None:
        advice.page = overview(
            source,
            known,
            found.fit,
            advice.notes,
            known.labels.rows[flagged],
            "suspect",
        )
        advice.page.listings = {"Labels that look wrong": listing, **advice.page.listings}
    return advice


def _own_shares(source: Source, codes: Array) -> Array:
    """Return the share of each row's links that stay within its cluster."""
    data = source.data
    links, own = data.neighbours.members.tocoo(), codes[data.cloud.first_rows]
    inside = np.bincount(links.row, links.data * (own[links.row] == own[links.col]))
    return (inside / np.bincount(links.row, links.data))[data.cloud.point_of_row]


def cluster_table(job: TableJob, clusters: int) -> Advice:
    table = open_table(job)
    earlier = [at for at, name in enumerate(table.names) if re.fullmatch(r"cluster(_\d+)?", name)]
    source = Source(job, table, earlier)
    codes = cluster(source.data, clusters)
    sizes = np.bincount(codes)
    lines = [
        [str(code + 1), f"{size:,}", f"{size / len(codes):.1%}"] for code, size in enumerate(sizes)
    ]
    advice = Advice(
        source.notes(None), Listing("Clusters by size.", ["cluster", "rows", "share"], lines)
    )
    if job.output is not None:
        names = ("cluster" if number == 1 else f"cluster_{number}" for number in count(1))
        name = next(name for name in names if name not in table.names)
        write_table(job.output, table, {name: dict(enumerate((codes + 1).tolist()))})
    if job.report is not None:
        shares = _own_shares(source, codes)
        drawn = draw_map(source, codes, np.empty(0, int), shares < 0.75)
        advice.page = Overview(
            title_of(source, "Clusters"), advice.notes, drawn, [line[0] for line in lines]
        )
        least = np.argsort(shares, kind="stable")[:LISTED]
        extra = {
            "cluster": (codes[least] + 1).tolist(),
            "links within it": [f"{x:.0%}" for x in shares[least]],
        }
        advice.page.listings = {
            "Clusters": advice.listing,
            "The least sure rows": list_rows(source, "These lie on a border.", least, extra),
        }
    return advice
