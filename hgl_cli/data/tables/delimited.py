"""CSV and TSV. Fields are kept as written, so untouched ones go back byte for byte."""

import csv
import re
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hgl_cli.core.errors import InputError
from hgl_cli.data.tables.numbers import format_number, parse_number
from hgl_cli.data.tables.table import (
    HEADER_ROWS,
    MAX_BYTES,
    Changes,
    Columns,
    Table,
    clean,
    find_header,
    no_header,
)
from hgl_cli.data.text import read_text

DELIMITERS = ",;\t|"


class Record(NamedTuple):
    fields: list[str]  # With their quotes and spaces.
    ending: str


def _records(content: str, delimiter: str) -> Iterator[Record]:
    """Split `content` as the csv module would, which cannot return fields as they are written."""
    stop = re.escape(delimiter)
    field = re.compile(rf'((?: *"(?:[^"]+|"")*+")?[^{stop}\r\n]*)({stop}|\r*\n|\r|\Z)')
    line = re.compile(r'([^"\r\n]*+)(\r*\n|\r|\Z)')
    position = 0
    while position < len(content):
        if match := line.match(content, position):
            fields = match[1].split(delimiter)
        else:
            fields = []
            for match in field.finditer(content, position):
                fields.append(match[1])
                if match[2] != delimiter:
                    break
        assert match is not None
        yield Record(fields, match[2])
        position = match.end()


def _values(record: Record) -> list[str]:
    def unquote(field: str) -> str:
        text = field.strip()
        return (
            text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else field
        )

    return [unquote(field) if '"' in field else field for field in record.fields]


def as_text_cell(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula when it opens a CSV file."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky and len(value) > 1 and parse_number(value, ".") is None else value


class DelimitedTable(Table):
    cells_are_text = True

    def read(self, target: str) -> None:
        self.text = read_text(self.path, MAX_BYTES, self.dialect.encoding, "pass --encoding")
        content = self.text.content
        declared = re.match(r'"?sep=(.)"?\s*[\r\n]', content)
        heads = {
            delimiter: [
                _values(record) for record in islice(_records(content, delimiter), HEADER_ROWS)
            ]
            for delimiter in (declared[1] if declared else DELIMITERS)
        }
        found = {
            d: header
            for d, rows in heads.items()
            if (header := find_header(rows, target)) is not None
        }
        if not found:
            raise no_header(
                self.path,
                max(heads.values(), key=lambda rows: max(map(len, rows), default=0)),
                target,
            )
        self.delimiter = max(found, key=lambda d: len(heads[d][found[d]]))
        self.commas_are_likely = self.delimiter == ";"
        self.check_cells(content.count(self.delimiter))
        self.records = list(_records(content, self.delimiter))
        self.take_grid([_values(record) for record in self.records], found[self.delimiter])
        self._check_rows()

    def _check_rows(self) -> None:
        width = len(self.records[self.header_number - 1].fields)
        short = []
        for number in self.row_numbers:
            record = self.records[number - 1]
            if any(
                field.count('"') % 2 and field.lstrip().startswith('"') for field in record.fields
            ):
                raise InputError(
                    f"{self.path}, row {number}: a quote is never closed. The file may be cut "
                    "short."
                )
            if len(record.fields) > width and any(map(clean, _values(record)[width:])):
                raise InputError(
                    f"{self.path}, row {number} has {len(record.fields)} cells, but the header has "
                    f"{width}. Put quotes around cells that contain {self.delimiter!r}."
                )
            short += [number] if len(record.fields) < width else []
        last = self.records[-1]
        if short == [len(self.records)] and not last.ending and any(self.names[len(last.fields) :]):
            raise InputError(
                f"{self.path} is cut short: row {short[0]} ends after {len(last.fields)} of "
                f"{width} cells."
            )

    def _field(self, value: str | float) -> str:
        text = value if isinstance(value, str) else format_number(value, self.decimal)
        needs_quotes = any(character in text for character in f'{self.delimiter}"\r\n')
        return '"{}"'.format(text.replace('"', '""')) if needs_quotes else text

    def edited(self, changes: Changes) -> bytes:
        lines = [list(record.fields) for record in self.records]
        rows = [lines[number - 1] for number in self.row_numbers]
        header = lines[self.header_number - 1]
        for fields in (header, *rows):
            fields += [""] * (len(self.names) - len(fields))
        for row, source in changes.copied.items():
            rows[row][self.target] = rows[source][self.target].strip()
        in_percent = any(clean(cell).endswith("%") for cell in self.columns[self.target])
        for row, value in changes.numbers.items():
            percent = format_number(round(value * 100, 12), self.decimal) + "%"
            rows[row][self.target] = self._field(percent if in_percent else value)
        for name, cells in changes.added.items():
            header.append(self._field(as_text_cell(name)))
            for row, fields in enumerate(rows):
                fields.append(self._field(cells.get(row, "")))
        pairs = zip(lines, self.records, strict=True)
        return self.text.encode(
            "".join(self.delimiter.join(fields) + record.ending for fields, record in pairs)
        )

    @staticmethod
    def created(path: Path, columns: Columns) -> bytes:
        buffer = StringIO()
        writer = csv.writer(buffer, delimiter="," if path.suffix.lower() == ".csv" else "\t")
        writer.writerows(
            zip(*(map(as_text_cell, [name, *cells]) for name, cells in columns), strict=True)
        )
        return buffer.getvalue().encode(errors="replace")
