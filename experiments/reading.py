"""Time the reading of dates and amounts, beside that of plain numbers."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from timing import alternate

from hgl_cli.data.tables import read_table  # Private: there is no command that only reads.
from hgl_cli.data.tables.columns import class_column
from hgl_cli.data.tables.features import read_features

SPELLINGS = [
    ("%Y-%m-%dT%H:%M:%SZ", "EUR {:,.2f}"),
    ("%B %d, %Y", "{:.1f} kg"),
    ("%m/%d/%y %I:%M %p", "({:,.2f})"),
]


def written(path, first, second):
    kind = np.resize(["a", "b", "", "", ""], len(first))
    pd.DataFrame({"first": first, "second": second, "kind": kind}).to_csv(path, index=False)
    return path


def reading(path):
    warnings.simplefilter("error", UserWarning)

    def run():
        table = read_table(path, "kind")
        class_column(table)
        kinds = {column.kind for column in read_features(table)}
        assert kinds <= {"number", "date"}, kinds

    return run


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    shares = np.random.default_rng(0).random((2, parser.parse_args().rows))
    moments = pd.Series(pd.Timestamp("2005-01-01") + pd.to_timedelta(7000 * shares[0], "D"))
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        plain = written(Path(folder, "plain.csv"), *(9000 * shares).round(2))
        for day, amount in SPELLINGS:
            columns = moments.dt.strftime(day), list(map(amount.format, 9000 * shares[1]))
            typed = written(Path(folder, "typed.csv"), *columns)
            pair = alternate((reading, typed), (reading, plain))
            example = " and ".join(column[0] for column in columns)
            rows.append([example, *map(str, pair), pair[0].over(pair[1])])
    header = ["cells", "time", "plain numbers", "ratio"]
    print_table("Reading a CSV file with two features.", header, rows)
