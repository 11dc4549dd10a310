"""Users' tables, read so that they can be written back with few changes."""

import gzip
from importlib import import_module
from pathlib import Path

from hgl_cli.core.errors import InputError
from hgl_cli.core.runtime.files import atomic_write
from hgl_cli.data.tables.cells import Changes
from hgl_cli.data.tables.table import Dialect, Table, format_suffix

_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".xyz", ".dat"), "delimited.DelimitedTable"),
    **dict.fromkeys((".parquet", ".pq"), "parquet.ParquetTable"),
    ".xlsx": "workbook.WorkbookTable",
    ".npy": "npy.ArrayTable",
}


def _is_gzipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def table_class(path: Path) -> type[Table]:
    module, _, name = _FORMATS.get(format_suffix(path), "").partition(".")
    if not module or (_is_gzipped(path) and module != "delimited"):
        raise InputError(
            f"{path} must end in .csv, .tsv, .txt or .xyz, with or without .gz, or in .xlsx, "
            ".parquet or .npy."
        )
    return getattr(import_module(f"{__name__}.{module}"), name)


def read_table(path: Path, target: str | None, dialect: Dialect | None = None) -> Table:
    """Read the table that has the column `target`, which is a name or a number from 1."""
    return table_class(path)(path, target, dialect or Dialect())


def write_table(path: Path, table: Table, changes: Changes) -> None:
    """Write `table` with `changes`: as an edit of its file, or its values in another format."""
    if isinstance(table, table_class(path)) and table.suits(path):
        content = table.edited(changes)
    else:
        content = table_class(path).created(path, table.values_with(changes))
    with atomic_write(path) as file:
        file.write(gzip.compress(content, 6, mtime=0) if _is_gzipped(path) else content)
