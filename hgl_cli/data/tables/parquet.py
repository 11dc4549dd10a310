"""Parquet. Columns keep their types, except that a column of integers takes fractions as floats."""

import json
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from hgl_cli.core.errors import InputError
from hgl_cli.data.tables.numbers import format_number
from hgl_cli.data.tables.table import MAX_BYTES, Changes, Columns, Table, clean
from hgl_cli.data.text import check_size


def _encode(table: Any) -> bytes:
    buffer = BytesIO()
    pq.write_table(table, buffer)
    return buffer.getvalue()


def _array(cells: list[Any]) -> Any:
    try:
        return pa.array(cells)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if cell is None else str(cell) for cell in cells])


def _cells(column: Any) -> list[Any]:
    if pa.types.is_timestamp(column.type):  # Python's dates have no nanoseconds.
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    return column.to_pylist()


class ParquetTable(Table):
    def read(self, target: str) -> None:
        check_size(self.path, MAX_BYTES)
        try:
            with pq.ParquetFile(self.path) as file:
                self.check_cells(file.metadata.num_rows * file.metadata.num_columns)
                self.stored = file.read()
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.path} is cut short or is not Parquet: {error}") from None
        self.names = [clean(name) for name in self.stored.column_names]
        self.columns = [_cells(column) for column in self.stored.columns]
        self.row_numbers = list(range(1, self.stored.num_rows + 1))

    def _with_numbers(self, numbers: dict[int, float]) -> Any:
        kind, cells = self.stored.field(self.target).type, list(self.columns[self.target])
        is_text = any(isinstance(cell, str) for cell in cells)
        for row, value in numbers.items():
            if pa.types.is_decimal(kind):
                cells[row] = round(Decimal(value), kind.scale)
            else:
                cells[row] = format_number(value, self.decimal) if is_text else value
        keeps_type = is_text or pa.types.is_decimal(kind) or pa.types.is_floating(kind)
        return (
            pa.array(cells, kind)
            if keeps_type
            else pa.array([c if c is None else float(c) for c in cells])
        )

    def edited(self, changes: Changes) -> bytes:
        rows, field = range(self.stored.num_rows), self.stored.field(self.target)
        filled = self.stored.column(self.target).take(
            [changes.copied.get(row, row) for row in rows]
        )
        if changes.numbers:
            filled = self._with_numbers(changes.numbers)
        table = self.stored.set_column(self.target, field.with_type(filled.type), filled)
        if filled.type != field.type and (notes := table.schema.pandas_metadata):
            # pandas would otherwise try to restore the integer type.
            for entry in notes["columns"]:
                if entry["field_name"] == field.name:
                    entry.update(pandas_type="float64", numpy_type="float64", metadata=None)
            table = table.replace_schema_metadata(
                {**table.schema.metadata, b"pandas": json.dumps(notes)}
            )
        for name, cells in changes.added.items():
            table = table.append_column(name, pa.array([cells.get(row) for row in rows]))
        return _encode(table)

    @staticmethod
    def created(path: Path, columns: Columns) -> bytes:
        return _encode(
            pa.table([_array(cells) for _, cells in columns], [name for name, _ in columns])
        )
