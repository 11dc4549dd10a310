"""A small table, and a plain reader to check what became of it."""

import csv

import numpy as np

CLEAN = """id,width,height,note,kind
007,1.5,10.25,"a, b",café
008,1.25,10.5,,
009,1.75,10.75,x,
010,8.5,30.25,x,=1+1
011,8.25,30.5,"say ""hi""\",
012,8.75,30.75,x,
"""
KINDS = ["café"] * 3 + ["=1+1"] * 3
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
LABEL = "label in.csv --target kind -o out.csv"


def column(path, name, encoding="utf-8", delimiter=","):
    with open(path, encoding=encoding, newline="") as file:
        rows = [[cell.strip() for cell in row] for row in csv.reader(file, delimiter=delimiter)]
    header = next(row for row in rows if name in row)
    return [row[header.index(name)] for row in rows[rows.index(header) + 1 :] if any(row)]


def write_rows(rows, path="in.csv"):
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def three_groups(known=0, count=90, note="plain"):
    """Write in.csv, whose row i belongs to "abc"[i % 3]. Return its rows, the header first."""
    points = (
        np.random.default_rng(0).normal(size=(count, 2)) + 9 * np.eye(3, 2)[np.arange(count) % 3]
    )
    rows = [["x", "y", "note", "kind"]]
    for at, (x, y) in enumerate(points.round(3).tolist()):
        rows.append([x, y, note, "abc"[at % 3] if at < known else ""])
    write_rows(rows)
    return rows
