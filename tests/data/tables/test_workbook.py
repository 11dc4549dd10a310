import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.worksheet.table import Table
from samples import CLEAN, column


def write_workbook():
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    for row in (
        ["Title"],
        [],
        ["x", "kind", "twice"],
        [1.0, "=1+1", "=2*A4"],
        [1.5, None, "=2*A5"],
        [],
        [9, 5],
        [9.5],
    ):
        sheet.append(row)
    book.calculation.fullCalcOnLoad = True
    sheet["B4"].data_type, sheet["A5"].number_format = "s", "0.000"
    chart = BarChart()
    chart.add_data(Reference(sheet, 1, 4, 1, 5))
    sheet.add_chart(chart)
    book.save("in.xlsx")
    return book


def test_a_workbook_keeps_its_formulas_charts_and_text(hgl):
    write_workbook()
    hgl("label in.xlsx --target kind -o out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx")["Data"]
    assert [(sheet[at].value, sheet[at].data_type) for at in ("B5", "B8", "C5", "D5")] == [
        ("=1+1", "s"),
        (5, "n"),
        ("=2*A5", "f"),
        ("filled", "s"),
    ]
    assert sheet["A5"].number_format == "0.000"
    before, after = zipfile.ZipFile("in.xlsx"), zipfile.ZipFile("out.xlsx")
    assert [n for n in before.namelist() if before.read(n) != after.read(n)] == [
        "xl/worksheets/sheet2.xml"
    ]


def test_two_matching_sheets_need_a_choice(hgl, refused):
    book = write_workbook()
    book.copy_worksheet(book["Data"])
    book.save("in.xlsx")
    assert "--sheet" in refused("label in.xlsx --target kind -o out.xlsx")
    hgl("label in.xlsx --target kind -o out.csv --sheet Data")
    assert column("out.csv", "kind") == ["'=1+1", "'=1+1", "5", "5"]


def test_text_stays_text_in_a_new_workbook(hgl):
    Path("in.csv").write_text(CLEAN, "utf-8")
    hgl("label in.csv --target kind -o out.xlsx")
    row = openpyxl.load_workbook("out.xlsx").active[6]
    assert [(cell.value, cell.data_type) for cell in row[:5]] == [
        ("011", "s"),
        (8.25, "n"),
        (30.5, "n"),
        ('say "hi"', "s"),
        ("=1+1", "s"),
    ]


@pytest.mark.parametrize("name", ["in.xlsx", "in.parquet"])
def test_a_truncated_binary_table_is_named(refused, name):
    write_workbook()
    pd.DataFrame({"x": [1], "kind": ["a"]}).to_parquet("in.parquet")
    Path(name).write_bytes(Path(name).read_bytes()[:-50])
    assert f"{name} is cut short" in refused(f"label {name} --target kind -o out.csv")


BOOK = "label in.xlsx --target kind -o out.xlsx --method hgl"


def simple_book(kinds=("a", "b")):
    book = openpyxl.Workbook()
    for row in (["x", "kind"], [1.1, kinds[0]], [1.5, None], [9.1, kinds[1]], [9.5, None]):
        book.active.append(row)
    return book


def rewritten(change):
    with zipfile.ZipFile("in.xlsx") as archive:
        parts = dict(change(name, archive.read(name)) for name in archive.namelist())
    with zipfile.ZipFile("in.xlsx", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def test_formulas_are_calculated_afresh_also_under_another_part_name(hgl):
    book = simple_book()
    book.create_sheet("Sums")["A1"] = "=COUNTA(Sheet!B:B)"
    book.calculation.fullCalcOnLoad = False
    book.save("in.xlsx")
    rewritten(
        lambda name, xml: (name.replace("workbook", "b"), xml.replace(b"workbook.xml", b"b.xml"))
    )
    hgl(BOOK)
    assert b'fullCalcOnLoad="1"' in zipfile.ZipFile("out.xlsx").read("xl/b.xml")
    assert openpyxl.load_workbook("out.xlsx").active["B5"].value == "b"


def test_formulas_without_results_are_never_read_as_text(hgl, refused):
    simple_book(["=A2", "=A4"]).save("in.xlsx")
    assert "no stored results" in refused(BOOK)
    write_workbook()
    assert "no stored results" in refused(f"{BOOK} --features twice")
    assert "'twice' (formulas with no stored results" in hgl(BOOK).stderr


def test_a_strict_workbook_gets_a_true_message(refused):
    simple_book().save("in.xlsx")
    names = b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    rewritten(lambda name, xml: (name, xml.replace(*names)))
    assert "Strict Open XML" in refused(BOOK)


def test_new_columns_follow_the_data_and_join_its_excel_table(hgl):
    book = simple_book()
    book.active["XFD1"].number_format = book.active["Z3"].number_format = "0.0"
    book.active.add_table(Table(displayName="Data", ref="A1:B5"))
    book.save("in.xlsx")
    hgl(BOOK)
    sheet = openpyxl.load_workbook("out.xlsx").active
    names = ["x", "kind", "kind_status", "kind_confidence", "kind_guess"]
    assert [cell.value for cell in sheet[1][:5]] == names
    table = sheet.tables["Data"]
    assert (table.ref, table.autoFilter.ref, table.column_names) == ("A1:E5", "A1:E5", names)


@pytest.mark.parametrize("kinds", [(True, False), (date(2024, 1, 2), date(2025, 3, 4))])
def test_filled_cells_keep_the_type_of_their_class(hgl, kinds):
    simple_book(kinds).save("in.xlsx")
    hgl(BOOK)
    assert "2 known" in hgl("label out.xlsx --target kind -o again.xlsx --method hgl").stderr
    cells = openpyxl.load_workbook("again.xlsx").active["B"][1:]
    traits = [(cell.value, cell.data_type, cell.number_format) for cell in cells]
    assert traits[::2] == traits[1::2]
    assert traits[0] != traits[2]


def test_long_text_is_never_cut(refused):
    Path("in.csv").write_text(f"x,note,kind\n1,{'n' * 40_000},a\n2,,\n")
    assert "32,767 characters" in refused("label in.csv --target kind -o out.xlsx --method hgl")


def test_a_header_of_two_rows_is_named(hgl):
    book = simple_book()
    book.active.insert_rows(2)
    book.active["A2"] = "cm"
    book.save("in.xlsx")
    assert "header takes two rows" in hgl(BOOK).stderr
