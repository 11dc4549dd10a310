"""Text tables in many dialects, what marks a gap, and what a column is."""

import csv
import gzip
import warnings
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import CLEAN, KINDS, column

from hgl_cli import InputError
from hgl_cli.data.tables import read_table, write_table
from hgl_cli.data.tables.cells import Like
from hgl_cli.data.tables.columns import class_column, number_column
from hgl_cli.data.tables.features import read_features
from hgl_cli.data.tables.table import Dialect

NOTES = ["plain", "a, b", "a;b", 'say "hi"', "two\nlines", "tab\there", "café", "=1+1", "", "x|y"]


def generated(seed):
    """Return rows of cells, and the options and bytes of a file that holds them."""
    random = np.random.default_rng(seed)
    delimiter = random.choice(list(",;\t|"))
    style = {
        "delimiter": delimiter,
        "lineterminator": random.choice(["\n", "\r\n"]),
        "quoting": int(random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    }
    mark = random.choice([".", ","])
    rows = [["x", "note", "y", "kind"]] + [
        [
            f"{x:.2f}".replace(".", mark),
            random.choice(NOTES),
            str(row * row),
            ["a", "b b", ""][row % 3],
        ]
        for row, x in enumerate(random.normal(size=random.integers(4, 30)))
    ]
    order = random.permutation(4)
    rows, buffer = [[str(row[at]) for at in order] for row in rows], StringIO()
    csv.writer(buffer, **style).writerows(rows)
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return rows, style, encoding, buffer.getvalue().encode(encoding)


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_every_other_cell_is_kept_in_generated_dialects():
    for seed in range(300):
        rows, style, encoding, content = generated(seed)
        path = Path("in.csv.gz" if seed % 4 == 0 else "in.csv")
        path.write_bytes(gzip.compress(content) if seed % 4 == 0 else content)
        table = read_table(path, "kind")
        assert np.isfinite(number_column(table, table.column("x"))).all()
        write_table(path, table, {})
        assert (gzip.decompress if seed % 4 == 0 else bytes)(path.read_bytes()) == content
        write_table(
            Path(f"out{''.join(path.suffixes)}".replace("csv", "txt")),
            table,
            {table.target: {2: Like(table.target, 1)}, "new": {2: "a;, b"}},
        )
        written = (
            gzip.decompress(Path("out.txt.gz").read_bytes())
            if seed % 4 == 0
            else Path("out.txt").read_bytes()
        )
        expected = [[*row, ""] for row in rows]
        expected[0][-1], expected[3][-1], expected[3][table.target] = "new", "a;, b", "b b"
        assert list(csv.reader(StringIO(written.decode(encoding), newline=""), **style)) == expected


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_text_is_read_or_refused_and_nothing_else():
    outcomes = {"read": 0, "refused": 0}
    for seed in range(900):
        random, content = np.random.default_rng(seed), generated(seed % 100)[3]
        content = bytearray(
            [content, gzip.compress(content), content.replace(b";", b" ")][seed % 3]
        )
        for _ in range(random.integers(1, 4)):
            at, junk = (
                random.integers(len(content) + 1),
                random.choice([b'"', b"\n", b",", b" ", b"\xff", b"#"]),
            )
            content[at : at + random.choice([0, 1, 9, 9999])] = bytes(junk) * random.integers(3)
        Path("in.txt").write_bytes(content)
        try:
            table = read_table(Path("in.txt"), ["kind", "2", None][seed % 7 % 3])
            read_features(table)
            class_column(table)
            write_table(Path("out.txt"), table, {"new": {0: 1.5}})
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
    assert min(outcomes.values()) > 100


POINTS = [[0.1, 0.5, 1.5], [0.2, 0.25, np.nan], [0.9, 0.75, 2.5], [0.8, 0.125, np.nan]]


@pytest.mark.parametrize(
    ("name", "target", "save"),
    [
        ("in.txt", "z", lambda path: np.savetxt(path, POINTS, header="x y z", comments="")),
        ("in.txt", "z", lambda path: np.savetxt(path, POINTS, "%9.3f", header="x y z")),
        ("in.txt", "3", lambda path: np.savetxt(path, POINTS, "%9.3f")),
        ("in.csv", "3", lambda path: np.savetxt(path, POINTS, "%g", ",")),
        ("in.xyz", "z", lambda path: np.savetxt(path, POINTS)),
        ("in.txt.gz", "3", lambda path: np.savetxt(path, POINTS)),
        ("in.npy", "z", lambda path: np.save(path, POINTS)),
        ("in.npy", "3", lambda path: np.save(path, np.asfortranarray(POINTS, ">f4"))),
        ("in.npy", "c", lambda path: np.save(path, np.rec.fromrecords(POINTS, names="a,b,c"))),
        (
            "in.txt",
            "z",
            lambda path: pd.DataFrame(POINTS, list("1234"), list("xyz")).to_csv(
                path, sep=" ", na_rep="NA", index_label=False, quoting=2
            ),
        ),
    ],
)
def test_other_layouts_give_the_same_values(hgl, name, target, save):
    save(name)
    pd.DataFrame(POINTS, columns=list("abc")).to_csv("clean.csv", index=False)
    hgl("interpolate clean.csv --target c --method gl -o expected.csv")
    messages = hgl(f"interpolate {name} --target {target} --method gl -o out{name[2:]}").stderr
    assert "Features (2)" in messages
    table = read_table(Path(f"out{name[2:]}"), target)
    expected = pd.read_csv("expected.csv").c
    np.testing.assert_allclose(number_column(table, table.target), expected, atol=1e-5)
    if "no room" not in messages:
        again = hgl(f"interpolate out{name[2:]} --target {target} --method gl -o again.csv").stderr
        assert "2 known. Features (2)" in again


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0.2,\n0.3,3.2,\n3.5,0.3,c\n0.4,0.1,a\n",
        "0.1,0.2,c\n0.3,3.2,\n3.5,0.3,c\n0.4,0.1,a\n",
        "u,v,c\nu,w,\nt,v,c\nt,w,a\n",
    ],
)
def test_a_row_of_data_never_becomes_the_header(hgl, refused, text):
    Path("in.csv").write_text(text)
    assert "has no header" in refused("label in.csv --target c -o out.csv")
    assert "4 rows" in hgl("label in.csv --target 3 --method gl -o out.csv").stderr
    assert len(Path("out.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize("names", ["0,1", "2019,2020"])
def test_numbers_can_be_names(names):
    Path("in.csv").write_text(f"{names},kind\n0.5,0.25,a\n0.75,0.5,\n0.25,0.75,b\n")
    assert read_table(Path("in.csv"), "kind").names == [*names.split(","), "kind"]


def test_the_user_can_settle_whether_there_is_a_header():
    Path("in.csv").write_text("0.5,0.3,kind\n0.5,0.25,a\n0.75,0.5,\n0.25,0.75,b\n")
    assert len(read_table(Path("in.csv"), "kind", Dialect(header=True)).row_numbers) == 3
    Path("in.csv").write_text(CLEAN, "utf-8")
    assert len(read_table(Path("in.csv"), "5", Dialect(header=False)).row_numbers) == 7
    assert class_column(read_table(Path("in.csv"), "5"))[0] == KINDS[0]


def test_spaces_cannot_show_which_cell_is_missing(refused):
    Path("in.txt").write_text("x z y\n1 2 3\n4 6\n7 8 9\n")
    assert "row 3 has 2 of 3 cells" in refused("interpolate in.txt --target z -o out.txt")


def test_the_limit_counts_cells_and_not_separators(refused, monkeypatch):
    monkeypatch.setattr("hgl_cli.data.tables.table.MAX_CELLS", 60)
    Path("in.csv").write_text("x,kind\n" + "1,a\n" * 31)
    assert "limit of 60 cells" in refused("label in.csv --target kind -o out.csv")


@pytest.mark.parametrize("spelling", ["-9999", "-9999.0", "-9.999e3", "-9999.000"])
def test_a_missing_number_is_known_in_any_spelling(hgl, spelling):
    Path("in.csv").write_text(f"x,z\n0.1,1.5\n0.2,{spelling}\n0.3,2.5\n-9999.00,2\n")
    assert (
        "pass --missing -9999" in hgl("interpolate in.csv --target z -o a.csv --method gl").stderr
    )
    messages = hgl("interpolate in.csv --target z -o b.csv --method gl --missing -9999").stderr
    assert "Warning" not in messages
    assert "median, or as a category of their own: x (1)" in messages
    assert 1.5 <= float(column("b.csv", "z")[1]) <= 2.5


def test_columns_are_judged_by_their_content(rng):
    rows = np.arange(40)
    frame = pd.DataFrame(
        {
            "east": 178_000 + rng.permutation(4000)[:40],
            "price": 200_000 + rng.permutation(400_000)[:40],
            "year": 1980 + rows,
            "heat_index": rng.random(40),
            "uv_index": rows % 7,
            "store_id": 100 + rows % 4,
            "doors": np.array(["2", "3", "4", "5more"])[rows % 4],
            "paid": rows % 3 == 0,
            "day": pd.date_range("2024-01-01", periods=40).strftime("%d/%m/%Y"),
            "review": [f"row {row} was very good" for row in rows],
            "unclear": [f"0{1 + row % 9}/0{1 + row % 7}/2024" for row in rows],
            "user_id": rng.permutation(1000)[:40],
            "count": rows + 1,
            "code": [f"A{row}" for row in rows],
            "kind": "a",
        }
    )
    frame.to_csv("in.csv", index=False)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        kinds = {c.name: c.kind for c in read_features(read_table(Path("in.csv"), "kind"))}
    assert list(kinds) == list(frame.columns[:10])
    assert list(kinds.values()) == [*["number"] * 5, *["category"] * 3, "date", "text"]
    assert "either the day or the month first" in str(seen[0].message)
