"""Each format, as its usual writers save it, gives what a clean CSV gives, and keeps the rest."""

import gzip
import json
import zipfile
from datetime import datetime
from decimal import Decimal
from io import StringIO
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from click.testing import CliRunner

from hgl_cli.commands.main import main

LABEL = "label {} --target kind --method gl -o {}"


@pytest.fixture
def frame(rng):
    size = rng.random(40).round(3)
    return pd.DataFrame(
        {
            "size": size,
            "seen": pd.Timestamp("2024-01-01") + pd.to_timedelta((300 * size).round(), "D"),
            "site": np.repeat(["nørth", "south"], 20),
            "kind": pd.Series(np.where(size > 0.5, "big", "small")).where(np.arange(40) % 3 > 0),
        }
    )


@pytest.fixture
def expected(hgl, frame):
    frame.to_csv("clean.csv", index=False)
    hgl(LABEL.format("clean.csv", "expected.csv"))
    return pd.read_csv("expected.csv")[["kind", "kind_confidence"]]


def save_xls(frame, path):
    book = xlwt.Workbook()
    book.add_sheet("empty")
    sheet, day = book.add_sheet("data"), xlwt.easyxf(num_format_str="D-MMM-YY")
    sheet.write(0, 1, "A title")
    for row, cells in enumerate([frame.columns, *frame.itertuples(index=False)], 2):
        for column, cell in enumerate(cells, 1):
            if column == 3 and row in (3, 23):
                sheet.write_merge(row, row + 19, 3, 3, cell)
            elif (column != 3 or row == 2) and not pd.isna(cell):
                sheet.write(row, column, cell, *[day] * isinstance(cell, datetime))
    book.save(path)


def save_merged(frame, path):
    frame.set_index(["site", "size"]).to_excel(path, merge_cells=True)


def save_by_duckdb(frame, path):
    duckdb.from_arrow(pa.table(frame)).query("t", f"COPY t TO '{path}'")


WRITERS = {
    "pandas.jsonl": lambda f, p: f.to_json(p, orient="records", lines=True, date_format="iso"),
    "pandas.jsonl.gz": lambda f, p: f.to_json(p, orient="records", lines=True, date_format="iso"),
    "polars.ndjson": lambda f, p: pl.from_pandas(f).write_ndjson(p),
    "duckdb.jsonl": save_by_duckdb,
    "pandas.feather": lambda f, p: f.astype({"kind": "category"}).to_feather(p),
    "polars.arrow": lambda f, p: pl.from_pandas(f).write_ipc(p, compression="zstd"),
    "stream.arrow": lambda f, p: pl.from_pandas(f).write_ipc_stream(p),
    "duckdb.parquet": save_by_duckdb,
    "excel.xls": save_xls,
    "calc.ods": lambda f, p: f.to_excel(p, index=False),
    "merged.ods": save_merged,
    "merged.xlsx": save_merged,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_gives_the_result_of_a_clean_csv(hgl, refused, frame, expected, name):
    WRITERS[name](frame, name)
    assert "seen (date)" in hgl(LABEL.format(name, "out.csv")).stderr
    pd.testing.assert_frame_equal(pd.read_csv("out.csv")[expected.columns], expected)
    piped = CliRunner().invoke(main, LABEL.format("-", "piped.csv"), Path(name).read_bytes())
    assert piped.exit_code == 0 and Path("piped.csv").read_bytes() == Path("out.csv").read_bytes()
    if name.endswith(("xls", "ods")):
        assert "only read" in refused(LABEL.format(name, f"out-{name}"))
    else:
        hgl(LABEL.format(name, f"out-{name}"))
        assert "14 cells are earlier guesses" in hgl(LABEL.format(f"out-{name}", "two.csv")).stderr
    Path(name).write_bytes(Path(name).read_bytes()[:-35])
    if not name.endswith("xls"):  # It ends in padding.
        assert name in refused(LABEL.format(name, "cut.csv"))


@pytest.mark.parametrize(("suffix", "read"), [("jsonl", pl.read_ndjson), ("feather", pl.read_ipc)])
def test_a_csv_is_written_in_another_format(hgl, expected, suffix, read):
    hgl(LABEL.format("clean.csv", f"out.{suffix}"))
    pd.testing.assert_frame_equal(read(f"out.{suffix}").to_pandas()[expected.columns], expected)


def test_json_lines_change_only_where_they_are_filled(hgl):
    lines = [
        '{"x":1.10,"kind":"a","more":{"kind":[1e400]}}',
        '{ "kind" : null , "x" : 1.2 }',
        "",
        '{"x": 9.0, "kind": "\\u00e9"}',
        '{"x": 8.50}',
    ]
    Path("in.jsonl").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    assert "'more' (nested values)" in hgl(LABEL.format("in.jsonl", "out.jsonl")).stderr
    out = Path("out.jsonl").read_bytes().decode("utf-8-sig").split("\r\n")
    assert out[0].startswith(lines[0][:-1]) and out[1].startswith('{ "kind" : "a" , "x" : 1.2 ')
    assert [json.loads(line)["kind"] for line in out if line] == ["a", "a", "é", "é"]


def test_a_pipe_carries_only_the_table(expected):
    line, given = f"{LABEL.format('-', '-')} --holdout", Path("clean.csv").read_bytes()
    result = CliRunner().invoke(main, line, gzip.compress(given))
    pd.testing.assert_frame_equal(pd.read_csv(StringIO(result.stdout))[expected.columns], expected)
    assert "into standard output\n" in result.stderr and "| method" in result.stderr
    assert "Error: standard input is empty." in CliRunner().invoke(main, line, b"").stderr


def test_packed_files_past_the_limits_are_refused(refused, frame, monkeypatch):
    frame.assign(note="x" * 10_000).to_feather("in.feather", compression="zstd")
    frame.to_excel("in.ods", index=False)
    with zipfile.ZipFile("in.ods") as old, zipfile.ZipFile("vast.ods", "w") as new:
        repeated = b'<table:table-row table:number-rows-repeated="90000000">'
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<table:table-row>", repeated))
    assert "limit of 60,000,000 cells" in refused(LABEL.format("vast.ods", "out.csv"))
    monkeypatch.setattr("hgl_cli.data.tables.table.MAX_UNPACKED_BYTES", 100_000)
    assert "unpacks to more" in refused(LABEL.format("in.feather", "out.csv"))


def physical(path):
    footer = pq.read_metadata(path)
    chunks = map(footer.row_group(0).column, range(footer.num_columns))
    return {c.path_in_schema: (c.physical_type, c.compression) for c in chunks}


@pytest.mark.parametrize("place", ["{}.parquet", "{}/part.parquet"])
def test_duckdbs_types_and_compression_are_kept(hgl, place):
    Path("in").mkdir()
    source, output = place.format("in"), place.format("out")
    duckdb.sql(
        f"""COPY (SELECT i / 7 AS x, if(i % 3 > 0, NULL, 10 + i / 7)::DECIMAL(9, 2) AS price,
        uuid() AS key, '[1]'::JSON AS doc, TIMESTAMP '9999-12-31' AS until, DATE '1-1-1' AS day,
        TIMESTAMPTZ '2020-01-01 10:00:00+02' AS at, TIME '10:15' AS clock, i::UTINYINT AS small,
        MAP {{'a': i}} AS pairs, {{'b': [i]}} AS nest, INTERVAL 3 DAY AS span FROM range(60) t(i))
        TO '{source}' (COMPRESSION zstd)"""
    )
    line = (
        f"interpolate {source.split('/')[0]} --target price --method gl -o {output.split('/')[0]}"
    )
    assert "'span'" in (told := hgl(line).stderr) and "INTERVAL is written as" in told
    old, new = (duckdb.sql(f"SELECT * EXCLUDE span FROM '{path}'") for path in (source, output))
    assert new.types[: len(old.types)] == old.types
    kept = "COLUMNS('^([^p]|pairs)')::TEXT"
    assert new.select(kept).fetchall() == old.select(kept).fetchall()
    assert physical(source)["price"] == physical(output)["price"] == ("INT32", "ZSTD")
    assert {codec for _, codec in physical(output).values()} == {"ZSTD"}
    assert pl.read_parquet(output, columns=["price_low"]).dtypes == [pl.Decimal(38, 2)]


def test_polars_reads_its_own_types_back(hgl, frame):
    given = pl.from_pandas(frame).with_columns(
        pl.col("kind").cast(pl.Enum(["small", "big"])),
        pl.col("site").cast(pl.Categorical),
        pl.col("seen").dt.replace_time_zone("Asia/Tokyo"),
        span=pl.duration(hours=3),
        cost=pl.lit(Decimal("1.50")),
        pair=pl.concat_arr("size", "size"),
    )
    given.write_parquet("in.parquet", compression="lz4")
    hgl(LABEL.format("in.parquet", "out.parquet"))
    out = pl.read_parquet("out.parquet").select(given.columns)
    assert out.schema == given.schema and out.drop("kind").equals(given.drop("kind"))
    assert physical("in.parquet").items() <= physical("out.parquet").items()


@pytest.mark.parametrize(
    "until", [pa.scalar(datetime(9999, 12, 31)), pa.scalar(1, "timestamp[ns]")]
)
def test_sparks_timestamps_are_kept(hgl, frame, until):
    table = pa.table(frame[["size", "kind"]]).append_column("until", pa.repeat(until, 40))
    pq.write_table(table, "in.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    hgl(LABEL.format("in.parquet", "out.parquet"))
    assert physical("out.parquet")["until"][0] == "INT96"
    out = pq.read_table("out.parquet", coerce_int96_timestamp_unit=until.type.unit)
    assert out["until"].equals(table["until"])


def test_a_sheets_filter_takes_in_the_added_columns(hgl, refused, frame):
    frame.to_excel("in.xlsx", index=False)
    book = openpyxl.load_workbook("in.xlsx")
    book.active.auto_filter.ref = "A1:D41"
    book.create_sheet("blank")
    book.save("in.xlsx")
    hgl(LABEL.format("in.xlsx", "out.xlsx"))
    assert openpyxl.load_workbook("out.xlsx").active.auto_filter.ref == "A1:G41"
    assert b"$A$1:$G$41" in zipfile.ZipFile("out.xlsx").read("xl/workbook.xml")
    assert "'blank' of in.xlsx is empty" in refused("suggest in.xlsx --target kind --sheet blank")
    hgl("cluster in.xlsx --clusters 2 --features size -o clusters.xlsx")
    assert set(pd.read_excel("clusters.xlsx", engine="openpyxl").cluster) == {1, 2}


@pytest.mark.parametrize(
    ("end", "rows"),
    [
        ("Total,9,9\n,,\nSource: a survey,,\nAsk us for more,,", 4),
        ("* Provisional,,", 4),
        ("All Total,10,3\nTotal Oil,5,\nGrand total,15,3\nAverage,3,1", 5),
        ("e,,", 5),
    ],
)
def test_totals_and_footnotes_are_not_data(hgl, end, rows):
    Path("in.csv").write_text(f"shop,x,y\na,1,1\nb,2,2\nc,3,\nd,4,\n{end}\n")
    assert (
        f"{rows} rows, 2 known" in hgl("interpolate in.csv --target y --method gl -o o.csv").stderr
    )


def test_one_column_of_texts_stays_one_column(hgl):
    Path("in.csv").write_text("text\n" + "".join(f"it came {w} today\n" for w in "abcdefgh"))
    hgl("suggest in.csv --target y -n 2 -o out.csv")
    assert list(pd.read_csv("out.csv")) == ["text", "y", "y_label_next"]


@pytest.mark.parametrize("form", ["{} kg", "€{}", "{} %", "{}k"])
def test_filled_amounts_are_written_as_the_known_ones_are(hgl, form):
    cells = [f"{x};{'' if x == 2 else form.format(f'{x},5')}" for x in (1, 2, 3)]
    Path("in.csv").write_text("\n".join(["x;y", *cells, ""]), "utf-8")
    hgl("interpolate in.csv --target y --method gl -o out.csv")
    assert pd.read_csv("out.csv", sep=";").y[1] == form.format("2,5")
    assert "2 known" in hgl("interpolate out.csv --target y --method gl -o two.csv").stderr


def test_a_model_fills_in_the_unit_of_the_new_file(hgl):
    Path("in.csv").write_text("x,y\n1,1 kg\n2,2 kg\n3,3 kg\n")
    Path("new.csv").write_text("x,y\n1,1000 g\n2,\n")
    hgl("interpolate in.csv --target y --method gl --save-model m.hgl")
    hgl("apply m.hgl new.csv -o out.csv")
    assert pd.read_csv("out.csv").y[1] == "2000 g"


def test_cells_cannot_steer_or_break_a_terminal():
    Path("in.csv").write_text("x\x1b[2J,pet,y\n1.5,猫\x07,\n2.5,猫\x07,\n4,犬\x9b,\n", "utf-8")
    result = CliRunner(charset="cp1252").invoke(main, "suggest in.csv --target y -n 3")
    assert result.exit_code == 0 and "\\u732b\\x07" in result.stdout
    assert not set(result.output) & set("\x1b\x07\x9b")


def test_bytes_that_windows_1252_lacks_are_kept(hgl):
    Path("in.csv").write_bytes("x,kind\n1.5,šťastný\n2.5,\n".encode("cp1250"))
    for output in ("out.csv", "out.xlsx", "out.parquet"):
        hgl(LABEL.format("in.csv", output))
    assert pd.read_csv("out.csv", encoding="cp1250").kind.tolist() == ["šťastný"] * 2
