"""Tables in CSV, TSV, xlsx and Parquet, read so that they can be written back with few changes."""

from pathlib import Path

from hgl_cli.core.errors import InputError
from hgl_cli.data.files import atomic_write
from hgl_cli.data.tables.table import Changes, Dialect, Table

_FORMATS = {
    ".csv": "text",
    ".tsv": "text",
    ".tab": "text",
    ".txt": "text",
    ".xlsx": "workbook",
    ".parquet": "parquet",
    ".pq": "parquet",
}


def table_class(path: Path) -> type[Table]:
    kind = _FORMATS.get(path.suffix.lower())
    if kind == "text":
        from hgl_cli.data.tables.delimited import DelimitedTable

        return DelimitedTable
    if kind == "workbook":
        from hgl_cli.data.tables.workbook import WorkbookTable

        return WorkbookTable
    if kind == "parquet":
        from hgl_cli.data.tables.parquet import ParquetTable

        return ParquetTable
    raise InputError(f"{path} must end in .csv, .tsv, .txt, .xlsx or .parquet.")


def read_table(path: Path, target: str, dialect: Dialect | None = None) -> Table:
    """Read the table whose header names the column `target`."""
    return table_class(path)(path, target, dialect or Dialect())


def write_table(path: Path, table: Table, changes: Changes) -> None:
    """Write `table` with `changes`: as an edit of its file, or its values in another format."""
    suffixes = {path.suffix.lower(), table.path.suffix.lower()}
    if isinstance(table, table_class(path)) and suffixes != {".csv", ".tsv"}:
        content = table.edited(changes)
    else:
        from hgl_cli.data.tables.columns import typed_columns

        content = table_class(path).created(path, typed_columns(table, changes))
    with atomic_write(path) as file:
        file.write(content)
