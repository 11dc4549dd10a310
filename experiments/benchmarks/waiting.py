"""Time what users wait for: the first answer, the next one, and many classes."""

import os
import subprocess
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from PIL import Image
from skimage.data import camera

from experiments.harness import benchmark, grid
from experiments.inputs import gaussian_classes
from experiments.timing import HGL, race, race_table

FOREST = """
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
table = pd.read_csv("in.csv")
X, known = pd.get_dummies(table.drop(columns="kind")), table.kind.notna()
forest = RandomForestClassifier().fit(X[known], table.kind[known])
table.loc[~known, "kind"] = forest.predict(X[~known])
table.to_csv("out.csv", index=False)
"""
BIHARMONIC = """
from skimage import io, restoration, util
filled = restoration.inpaint_biharmonic(io.imread("in.png"), io.imread("mask.png") > 0)
io.imsave("out.png", util.img_as_ubyte(filled))
"""
LABEL = "label in.csv --target kind -o out.csv --overwrite"
RESTORE = "restore in.png --mask mask.png -o out.png --overwrite"
COMMANDS = {
    "`hgl label`, 344 rows": (LABEL, "pandas and a random forest", FOREST),
    "`hgl restore`, 128 x 128": (RESTORE, "scikit-image's biharmonic", BIHARMONIC),
}


def write_inputs(folder):
    rows, truth = gaussian_classes(344, 4, 3, 0.5)
    frame = pd.DataFrame(rows.round(2)).add_prefix("x")
    for name in ("site", "sex"):
        frame[name] = np.random.default_rng(len(name)).choice(["p", "q", "r"], len(frame))
    frame["kind"] = [f"class {code}" if row < 30 else None for row, code in enumerate(truth)]
    frame.to_csv(folder / "in.csv", index=False)
    mask = np.zeros((128, 128), np.uint8)
    mask[60:63, 10:110] = 255
    Image.fromarray(camera()[::4, ::4]).save(folder / "in.png")
    Image.fromarray(mask).save(folder / "mask.png")


def whole_process(command, folder, is_first=False):
    def run():
        with TemporaryDirectory() as empty:
            environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if is_first else {})
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

    run()
    return run


RUNS = grid(command=COMMANDS, run=["first run", "later runs"])


@benchmark(RUNS, tiny=RUNS[1::2], show=race_table)
def first_answers(command, run):
    line, beside, script = COMMANDS[command]
    with TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        ours = whole_process, [*HGL, *line.split()], folder, run == "first run"
        record, _ = race(ours, (whole_process, [sys.executable, "-c", script], folder))
    yield {"work": f"{command}, {run}", "beside": beside, "turns": record["turns"]}


def first_labels(truth, count):
    return np.where(np.arange(len(truth)) < count, truth, -1)


def fitting(X, y):
    """Return a function that fits, and gives the guesses."""
    from hgl_cli import HGLClassifier

    warnings.simplefilter("ignore")
    HGLClassifier().fit(X[:2000], np.where(y < 10, y, -1)[:2000])
    return lambda: HGLClassifier().fit(X, y).transduction_


def linear(X, y):
    from sklearn.linear_model import LogisticRegression

    return lambda: LogisticRegression(max_iter=1000).fit(X[y >= 0], y[y >= 0]).predict(X)


def refitting(X, truth, known):
    """Each call has three more labels."""
    from hgl_cli import HGLClassifier

    model = HGLClassifier(warm_start=True)
    counts = iter(range(known, len(X), 3))

    def run():
        return model.fit(X, first_labels(truth, next(counts))).transduction_

    run()
    return run


def scored_race(truth, *sides):
    record, guesses = race(*sides)
    return record | {"checks": {"accuracy": [100 * np.mean(each == truth) for each in guesses]}}


FITS = [
    {"beside": "logistic regression", "rows": 20_000, "classes": 1000},
    {"beside": "a fresh fit", "rows": 5000, "classes": 8},
]


@benchmark(FITS, tiny=[case | {"rows": 700, "classes": 20} for case in FITS], show=race_table)
def fits(beside, rows, classes):
    work = f"`auto`, {rows:,} rows, {classes:,} classes"
    if beside == "logistic regression":
        X, truth = gaussian_classes(rows, 64, classes, 1)
        y = first_labels(truth, 3 * classes)
        sides = (fitting, X, y), (linear, X, y)
    else:
        work += ", `warm_start` with 3 more labels"
        X, truth = gaussian_classes(rows, 16, classes, 1.5)
        sides = (refitting, X, truth, 200), (fitting, X, first_labels(truth, 215))
    yield {"work": work, **scored_race(truth, *sides)}
