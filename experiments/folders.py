"""Label folders of Parquet files: time and memory by size, and what sampling costs in accuracy."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from common import print_table

FILE_ROWS, LABELS = 250_000, 1000


def write_folder(folder, count):
    """Write 16 columns of ten overlapping classes, five clumps each, and return the classes."""
    rng, classes = np.random.default_rng(0), []
    centres = rng.normal(size=(50, 16))
    folder.mkdir()
    for first in range(0, count, FILE_ROWS):
        clumps = rng.integers(50, size=min(FILE_ROWS, count - first))
        points = centres[clumps] + 0.8 * rng.normal(size=(len(clumps), 16))
        columns = {f"x{axis}": points[:, axis].astype(np.float32) for axis in range(16)}
        columns["kind"] = pa.array(clumps % 10, mask=rng.random(len(clumps)) > LABELS / count)
        pq.write_table(pa.table(columns), folder / f"part-{first:09}.parquet")
        classes.append(clumps % 10)
    return np.concatenate(classes)


def label(table, output, classes, *options):
    """Return the seconds, the peak memory and the accuracy of one run of the command."""
    started = time.perf_counter()
    line = ["label", table, "--target", "kind", "--output", output, *options]
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, "-m", "hgl_cli", *line]).pid, 0)
    seconds = time.perf_counter() - started
    assert status == 0
    accuracy = (pq.read_table(output, columns=["kind"])["kind"].to_numpy() == classes).mean()
    return [f"{seconds:.0f}", f"{usage.ru_maxrss / 1e6:.2f}", f"{100 * accuracy:.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("size", "accuracy"))
    only, rows = parser.parse_args().only, []
    sizes = {"accuracy": [400_000], "size": [1_000_000, 10_000_000]}
    for count in sizes[only] if only else [*sizes["accuracy"], *sizes["size"]]:
        with tempfile.TemporaryDirectory() as name:
            place = Path(name)
            classes = write_folder(place / "in", count)
            rows.append([f"{count:,}", "folder", *label(place / "in", place / "out", classes)])
            if count in sizes["accuracy"]:
                pq.write_table(pq.read_table(place / "in"), place / "in.parquet")
                whole = label(place / "in.parquet", place / "out.parquet", classes)
                rows.append([f"{count:,}", "one file, the whole graph", *whole])
    header = ["rows", "input", "seconds", "peak GB", "accuracy, %"]
    print_table(f"16 columns, about {LABELS:,} labels.", header, rows)


if __name__ == "__main__":
    main()
