"""Label folders of Parquet files: time and memory by size, and what sampling costs in accuracy."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from experiments.harness import benchmark, grid
from experiments.harness.pages import as_stored
from experiments.timing import timed_command

FILE_ROWS, LABELS = 250_000, 1000


def write_folder(folder, count):
    """Write 16 columns of ten overlapping classes, five clumps each, and return the classes."""
    rng = np.random.default_rng(0)
    classes = []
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


@benchmark(
    grid(rows=[400_000], input=["one file"]) + grid(rows=[400_000, 4_000_000], input=["folder"]),
    tiny=grid(rows=[1200], input=["one file", "folder"]),
    show=as_stored,
)
def folders(rows, input):
    suffix = "" if input == "folder" else ".parquet"
    with TemporaryDirectory() as name:
        place = Path(name)
        classes = write_folder(place / "in", rows)
        if suffix:
            pq.write_table(pq.read_table(place / "in"), place / "in.parquet")
        cost = timed_command(f"label in{suffix} --target kind --output out{suffix}", place)
        filled = pq.read_table(place / f"out{suffix}", columns=["kind"])["kind"].to_numpy()
    yield cost | {"accuracy, %": 100 * (filled == classes).mean()}
