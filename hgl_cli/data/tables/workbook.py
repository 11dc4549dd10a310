"""Excel workbooks.

openpyxl reads them, but saving with it would drop charts and the stored results of formulas. So
changes are made in the XML of the one sheet, and every other part of the file is copied.
"""

import posixpath
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from copy import deepcopy
from datetime import date, time
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from typing import Any

import openpyxl
from lxml import etree
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import coordinate_to_tuple, get_column_letter

from hgl_cli.core.errors import InputError, unknown
from hgl_cli.data.tables.table import (
    HEADER_ROWS,
    MAX_BYTES,
    Changes,
    Columns,
    Table,
    find_header,
    no_header,
)
from hgl_cli.data.text import check_size

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384
MAX_UNPACKED_BYTES = 2_000_000_000


def _parse(archive: zipfile.ZipFile, name: str) -> Any:
    return etree.fromstring(archive.read(name), etree.XMLParser(resolve_entities=False))


def _sheet_part(archive: zipfile.ZipFile, title: str) -> str:
    sheet = next(
        s for s in _parse(archive, "xl/workbook.xml").iter("{*}sheet") if s.get("name") == title
    )
    key = next(value for name, value in sheet.attrib.items() if name.endswith("}id"))
    link = next(r for r in _parse(archive, "xl/_rels/workbook.xml.rels") if r.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", link.get("Target")))[1:]


class _SheetXml:
    """Cells of a sheet by row and column, both counted from 1."""

    def __init__(self, root: Any) -> None:
        self.root, self.prefix = root, f"{{{etree.QName(root).namespace}}}"
        self.rows: dict[int, Any] = {}
        number = 0
        for row in root.find("{*}sheetData"):
            number = int(row.get("r", number + 1))
            self.rows[number] = row

    def cell(self, row: int, column: int) -> Any:
        """Return the element of a cell, adding it if the file leaves it out."""
        parent, number, position = self.rows[row], 0, 0
        for cell in parent.iterfind("{*}c"):
            number = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else number + 1
            if number == column:
                return cell
            if number > column:
                break
            position += 1
        parent.attrib.pop("spans", None)
        parent.insert(
            position, etree.Element(f"{self.prefix}c", r=f"{get_column_letter(column)}{row}")
        )
        return parent[position]

    def put(self, cell: Any, value: str | float) -> None:
        cell[:] = []
        cell.set("t", "inlineStr" if isinstance(value, str) else "n")  # Never read as a formula.
        if isinstance(value, str):
            etree.SubElement(
                etree.SubElement(cell, f"{self.prefix}is"), f"{self.prefix}t"
            ).text = value
        else:
            etree.SubElement(cell, f"{self.prefix}v").text = repr(float(value))

    def copy(self, source: Any, cell: Any) -> None:
        cell[:] = [deepcopy(child) for child in source]
        cell.set("t", source.get("t", "n"))

    def widen(self, columns: int) -> None:
        for dimension in self.root.iterfind("{*}dimension"):
            widest = max(columns, coordinate_to_tuple(dimension.get("ref").split(":")[-1])[1])
            dimension.set("ref", f"A1:{get_column_letter(widest)}{max(self.rows)}")


class WorkbookTable(Table):
    @contextmanager
    def _open(self, results: bool) -> Iterator[Any]:
        try:
            with warnings.catch_warnings(), zipfile.ZipFile(self.path) as archive:
                warnings.filterwarnings("ignore", module="openpyxl")
                if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise InputError(f"{self.path} unpacks to more than the limit of 2 GB.")
                with closing(
                    openpyxl.load_workbook(self.path, read_only=True, data_only=results)
                ) as book:
                    for sheet in book.worksheets:
                        sheet.reset_dimensions()  # Some programs state a wrong size.
                    yield book
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            KeyError,
            OSError,
            SyntaxError,
            ValueError,
        ) as error:
            raise InputError(
                f"{self.path} is cut short, locked by a password, or not .xlsx: {error}."
            ) from None

    def _choose_sheet(self, book: Any, target: str) -> tuple[str, int]:
        heads = {
            s.title: list(s.iter_rows(max_row=HEADER_ROWS, values_only=True))
            for s in book.worksheets
        }
        if (wanted := self.dialect.sheet) is not None:
            if wanted not in heads:
                raise unknown("sheet", wanted, heads)
            heads = {wanted: heads[wanted]}
        found = {
            title: row
            for title, rows in heads.items()
            if (row := find_header(rows, target)) is not None
        }
        if not found:
            raise no_header(
                self.path, max(heads.values(), key=lambda rows: sum(map(any, rows))), target
            )
        if len(found) > 1:
            raise InputError(
                f"{self.path} has a column {target!r} on the sheets "
                f"{', '.join(map(repr, found))}. Choose one with --sheet."
            )
        return found.popitem()

    def read(self, target: str) -> None:
        check_size(self.path, MAX_BYTES)
        with self._open(results=True) as results, self._open(results=False) as formulas:
            self.sheet, header = self._choose_sheet(results, target)
            rows, cells = [], 0
            for stored, written in zip(
                results[self.sheet].rows, formulas[self.sheet].values, strict=True
            ):
                # A formula that was never calculated has no result, but its cell is not empty.
                pairs = zip(stored, written, strict=True)
                rows.append(
                    [
                        text if cell.value is None and cell.data_type == "n" else cell.value
                        for cell, text in pairs
                    ]
                )
                self.check_cells(cells := cells + len(stored))
        self.take_grid(rows, header)

    def _edit_sheet(self, sheet: _SheetXml, changes: Changes) -> None:
        def target_cell(row: int) -> Any:
            return sheet.cell(self.row_numbers[row], self.target + 1)

        for row in (*changes.copied, *changes.numbers):
            if target_cell(row).find("{*}f") is not None:
                raise InputError(
                    f"{self.place(row, self.target)} holds a formula. Clear it to have it filled."
                )
        for row, source in changes.copied.items():
            if target_cell(source).find("{*}f") is None:
                sheet.copy(target_cell(source), target_cell(row))
            else:
                sheet.put(target_cell(row), self.columns[self.target][source])
        for row, value in changes.numbers.items():
            sheet.put(target_cell(row), value)
        for column, (name, cells) in enumerate(changes.added.items(), len(self.names) + 1):
            sheet.put(sheet.cell(self.header_number, column), name)
            for row, content in cells.items():
                sheet.put(sheet.cell(self.row_numbers[row], column), content)
        sheet.widen(len(self.names) + len(changes.added))

    def edited(self, changes: Changes) -> bytes:
        buffer = BytesIO()
        with zipfile.ZipFile(self.path) as source, zipfile.ZipFile(buffer, "w") as copy:
            part = _sheet_part(source, self.sheet)
            sheet = _SheetXml(_parse(source, part))
            self._edit_sheet(sheet, changes)
            xml = etree.tostring(
                sheet.root, xml_declaration=True, encoding="UTF-8", standalone=True
            )
            for entry in source.infolist():
                copy.writestr(entry, xml if entry.filename == part else source.read(entry))
        return buffer.getvalue()

    @staticmethod
    def created(path: Path, columns: Columns) -> bytes:
        if len(columns[0][1]) >= MAX_ROWS or len(columns) > MAX_COLUMNS:
            raise InputError(
                f"The table is too large for a workbook. Write {path.with_suffix('.csv')}."
            )
        book, buffer = openpyxl.Workbook(), BytesIO()
        for column, (name, cells) in enumerate(columns, 1):
            for row, value in enumerate([name, *cells], 1):
                native = isinstance(value, int | float | Decimal | date | time) and not getattr(
                    value, "tzinfo", None
                )
                if native and not (isinstance(value, int) and abs(value) >= 10**15):
                    book.active.cell(row, column, value)
                elif value not in (None, ""):
                    if ILLEGAL_CHARACTERS_RE.search(str(value)):
                        raise InputError(
                            f"Row {row}, column {name!r} has a control character, which a "
                            "workbook cannot hold."
                        )
                    book.active.cell(row, column, str(value)).data_type = "s"
        book.save(buffer)
        return buffer.getvalue()
