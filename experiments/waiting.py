"""Time what users wait for: the first answer, the next one, and many classes."""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import embedding_sets, gaussian_classes, print_table
from PIL import Image
from skimage.data import camera
from timing import alternate

HGL = [sys.executable, "-m", "hgl_cli"]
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


def write_inputs(folder):
    rows, truth = gaussian_classes(344, 4, 3, 0.5)
    table = pd.DataFrame(rows.round(2)).add_prefix("x")
    for name in ("site", "sex"):
        table[name] = np.random.default_rng(len(name)).choice(["p", "q", "r"], len(table))
    table["kind"] = [f"class {code}" if row < 30 else None for row, code in enumerate(truth)]
    table.to_csv(folder / "in.csv", index=False)
    mask = np.zeros((128, 128), np.uint8)
    mask[60:63, 10:110] = 255
    Image.fromarray(camera()[::4, ::4]).save(folder / "in.png")
    Image.fromarray(mask).save(folder / "mask.png")


def whole_process(command, folder, empties=(), code=None):
    """`empties` names the caches that each run finds empty, and `code` another checkout."""

    def run():
        with tempfile.TemporaryDirectory() as cache:
            changed = dict.fromkeys(empties, cache) | ({"PYTHONPATH": str(code)} if code else {})
            subprocess.run(
                command, cwd=folder, env=os.environ | changed, check=True, capture_output=True
            )

    run()
    return run


def fitting(X, y, code=None, method="auto"):
    """Return a function that fits, and gives the guesses."""
    sys.path[:0] = [str(code)] if code else []
    for name in [name for name in sys.modules if code and name.startswith("hgl_cli")]:
        del sys.modules[name]
    from hgl_cli import HGLClassifier

    warnings.simplefilter("ignore")
    HGLClassifier(method=method).fit(X[:2000], np.where(y < 10, y, -1)[:2000])
    return lambda: HGLClassifier(method=method).fit(X, y).transduction_


def linear(X, y):
    from sklearn.linear_model import LogisticRegression

    return lambda: LogisticRegression(max_iter=1000).fit(X[y >= 0], y[y >= 0]).predict(X)


def refitting(X, truth, known):
    """Each call has three more labels."""
    from hgl_cli import HGLClassifier

    model, counts = HGLClassifier(warm_start=True), iter(range(known, len(X), 3))

    def run():
        return model.fit(X, first_labels(truth, next(counts))).transduction_

    run()
    return run


def first_labels(truth, count):
    return np.where(np.arange(len(truth)) < count, truth, -1)


def line(work, beside, pair, target, truth=None):
    scores = (
        "" if truth is None else " / ".join(f"{100 * np.mean(m.result == truth):.1f}" for m in pair)
    )
    cells = [work, beside, *map(str, pair), pair[0].over(pair[1]), target, scores]
    print(*cells, sep="; ", file=sys.stderr, flush=True)
    return cells


def first_answers(folder):
    write_inputs(folder)
    label = "label in.csv --target kind -o out.csv --overwrite"
    restore = "restore in.png --mask mask.png -o out.png --overwrite"
    for work, command, beside, script, targets in (
        ("label, 344 rows", label, "pandas and a forest", FOREST, ("3", "1.5")),
        ("restore, 128 x 128", restore, "scikit-image's biharmonic", BIHARMONIC, ("", "")),
    ):
        runs = {"first run": ["NUMBA_CACHE_DIR"], "later runs": []}
        for (when, empties), target in zip(runs.items(), targets, strict=True):
            ours = whole_process, [*HGL, *command.split()], folder, empties
            pair = alternate(ours, (whole_process, [sys.executable, "-c", script], folder))
            yield line(f"{work}, {when}", beside, pair, target)


def many_classes():
    X, truth = gaussian_classes(20_000, 64, 1000, 1)
    y = first_labels(truth, 3000)
    pair = alternate((fitting, X, y), (linear, X, y))
    yield line("20,000 x 64, 1,000 classes", "logistic regression", pair, "15", truth)


def next_answer():
    X, truth = gaussian_classes(5000, 16, 8, 1.5)
    pair = alternate((refitting, X, truth, 200), (fitting, X, first_labels(truth, 215)))
    yield line("3 more labels, 5,000 rows", "a fresh fit", pair, "0.2", truth)


def growth():
    def side(count, classes):
        X, truth = gaussian_classes(count, 64, classes, 1)
        return fitting, X, first_labels(truth, 3 * classes)

    for work, sides in {
        "200,000 rows, 10 classes": (side(200_000, 10), side(20_000, 10)),
        "20,000 rows, 1,000 classes": (side(20_000, 1000), side(20_000, 100)),
    }.items():
        large, small = alternate(*sides)
        memory = f"memory {large.megabytes / small.megabytes:.1f} times"
        yield [*line(work, "a tenth of that", (large, small), "13")[:-1], memory]


def against_release(folder, commit, embeddings):
    archive = subprocess.run(["git", "archive", commit], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    sets = sorted(embedding_sets(embeddings), key=lambda each: -each[2].max())
    for name, X, truth in sets[:1]:
        y = np.where(pd.Series(truth).groupby(truth).cumcount() < 4, truth, -1)
        pair = alternate((fitting, X, y), (fitting, X, y, folder))
        yield line(f"{name}, 4 labels in each class", commit, pair, "0.33", truth)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = ("first", "classes", "next", "growth", "release")
    parser.add_argument("--only", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--embeddings", type=Path, help=embedding_sets.__doc__)
    parser.add_argument("--release", default="0685512", help="the commit to compare with")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        groups = {
            "first": first_answers(Path(one)),
            "classes": many_classes(),
            "next": next_answer(),
            "growth": growth(),
            "release": against_release(Path(other), options.release, options.embeddings),
        }
        rows = [row for name in options.only for row in groups[name]]
    header = ["work", "beside", "hgl", "the other", "ratio", "at most", "accuracy, %"]
    print_table(f"Best times on {os.cpu_count()} cores.", header, rows)


if __name__ == "__main__":
    main()
