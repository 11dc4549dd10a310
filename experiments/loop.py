"""Measure suggest, audit and clustering beside GraphLearning, cleanlab and scikit-learn."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tables
from common import load_mnist
from scipy.optimize import linear_sum_assignment
from sklearn import cluster, ensemble, metrics, model_selection, preprocessing

from hgl_cli import HGLClassifier, HGLClustering, audit, suggest

CLUSTERED = ["optdigits", "penbased", "satimage", "segment", "texture", "letter"]
OTHERS = [
    "australian",
    "banana",
    "chess",
    "german",
    "heart",
    "housevotes",
    "ionosphere",
    "magic",
    "movement_libras",
    "mushroom",
    "phoneme",
    "pima",
    "spambase",
    "splice",
    "vehicle",
    "wdbc",
]
STAGES = (3, 10)  # Labels per class. Each is reached by one batch.


def accuracy(frame, truth, known):
    given = np.full(len(truth), np.nan)
    given[known] = truth[known]
    return 100 * np.delete(HGLClassifier().fit(frame, given).transduction_ == truth, known).mean()


def graphlearning_rows(frame, truth, random):
    """Its variance-optimal learner, one row at a time, from one given label of each class."""
    import graphlearning as gl

    points = preprocessing.minmax_scale(tables.encoded(frame)) + 1e-6 * random.random(
        (len(truth), 1)
    )
    weights = gl.weightmatrix.knn(
        points, 10, knn_data=gl.weightmatrix.knnsearch(points, 11, method="kdtree")
    )
    values, vectors = gl.graph(weights).eigen_decomp(normalization="normalized", k=100)
    known = np.array([random.choice(np.flatnonzero(truth == c)) for c in range(truth.max() + 1)])
    model = gl.ssl.laplace(weights)
    model.fit = lambda *_: np.zeros((len(truth), truth.max() + 1))  # Variances do not need scores.
    covariance = np.diag(1 / (values + 1e-3))
    learner = gl.active_learning.active_learner(
        model, gl.active_learning.var_opt, known, truth[known], C=covariance, V=vectors
    )
    while len(learner.labeled_ind) < STAGES[-1] * len(known):
        rows = learner.select_queries()
        learner.update(rows, truth[rows])
    return learner.labeled_ind


def suggestion_rows(name, draw):
    """Each draw shuffles the table, so that its first rows are the random choice."""
    frame, truth = tables.load("classes", name)
    random = tables.generator(name, draw)
    shuffled = random.permutation(len(truth))
    frame, truth = frame.iloc[shuffled], truth[shuffled]
    classes = truth.max() + 1
    ours, given = np.empty(0, int), np.full(len(truth), np.nan)
    for each in STAGES:
        ours = np.append(ours, suggest(frame, given, each * classes - len(ours), kind="classes"))
        given[ours] = truth[ours]
    orders = {"suggested": ours, "random": np.arange(len(truth))}
    if name in CLUSTERED:
        orders["GraphLearning"] = graphlearning_rows(frame, truth, random)
    return [
        {
            "table": name,
            "by": f"{each:2}: {by}",
            "score": accuracy(frame, truth, order[: each * classes]),
        }
        for by, order in orders.items()
        for each in STAGES
    ]


def audit_rows(name, draw):
    from cleanlab.rank import get_label_quality_scores

    frame, truth = tables.load("classes", name)
    classes, random = truth.max() + 1, tables.generator(name, 500, draw)
    known = random.permutation(len(truth))[:500]
    labels, is_flipped = truth[known], np.arange(500) < 50
    labels[:50] = (labels[:50] + random.integers(1, classes, 50)) % classes
    given = np.full(len(truth), np.nan)
    given[known] = labels
    forest = ensemble.RandomForestClassifier(200, random_state=0)
    folds = model_selection.StratifiedKFold(5, shuffle=True, random_state=0)
    odds = model_selection.cross_val_predict(
        forest, tables.encoded(frame)[known], labels, cv=folds, method="predict_proba"
    )
    suspicions = {
        "audit": audit(frame, given)[known],
        "forest": -odds[np.arange(500), labels],
        "cleanlab": -get_label_quality_scores(labels, odds, method="normalized_margin"),
    }
    return [
        {"table": name, "by": by, "score": 100 * metrics.average_precision_score(is_flipped, s)}
        for by, s in suspicions.items()
    ]


def cluster_rows(name, _):
    frame, truth = tables.load("classes", name)
    count, rows = truth.max() + 1, []
    found = [("HGLClustering", HGLClustering(count).fit_predict(frame))]
    spectral = cluster.SpectralClustering(count, affinity="nearest_neighbors", random_state=0)
    for points in (tables.encoded(frame), preprocessing.minmax_scale(tables.encoded(frame))):
        found += [
            ("k-means", cluster.KMeans(count, n_init=10, random_state=0).fit_predict(points)),
            ("spectral", spectral.fit_predict(points)),
        ]
    for by, codes in found:
        counts = metrics.confusion_matrix(truth, codes)
        rows.append(
            {
                "table": name,
                "by": by,
                "score": 100 * counts[linear_sum_assignment(-counts)].sum() / len(truth),
            }
        )
    return rows


def report(caption, work, names, draws, summary="mean"):
    scores = tables.in_parallel(work, [(name, draw) for name in names for draw in range(draws)])
    frame = scores.pivot_table("score", "table", "by", summary).rename_axis(columns=None)
    frame.loc["mean"] = frame.mean()
    if draws > 1:
        by_table = scores.groupby(["by", "table"]).score
        variance = (by_table.var() / draws).groupby("by").mean() / len(names)
        frame.loc["its standard error"] = np.sqrt(variance)
        frame.loc["mean of the worst draws"] = by_table.min().groupby("by").mean()
    tables.print_frame(caption, frame)


def large():
    images, digits = load_mnist()
    started = time.perf_counter()
    index = metrics.adjusted_rand_score(
        digits, HGLClustering(10).fit_predict(images.reshape(-1, 784))
    )
    seconds = time.perf_counter() - started
    print(f"MNIST, raw pixels: adjusted Rand index {index:.4f} in {seconds:.0f} s.")
    points = np.random.default_rng(0).normal(size=(100_000, 16))
    started = time.perf_counter()
    suggest(points, np.where(np.arange(100_000) < 200, points[:, :5].argmax(axis=1), -1), 20)
    print(f"A batch from 100,000 rows by 16 columns: {time.perf_counter() - started:.1f} s.")


def report_size():
    points = np.random.default_rng(0).normal(size=(1_000_000, 4)).round(4)
    targets = {
        "label": np.digitize(points[:, 0] * points[:, 1], [-0.3, 0.3]),
        "interpolate": np.sin(points[:, :2]).sum(axis=1),
    }
    for command, names in (("label", list("abcd")), ("interpolate", ["lat", "lon"])):
        frame = pd.DataFrame(points[:, : len(names)], columns=names)
        frame["target"] = pd.Series(targets[command][:5000])
        with tempfile.TemporaryDirectory() as folder:
            frame.to_csv(Path(folder, "rows.csv"), index=False)
            line = f"{command} rows.csv --target target --output filled.csv --report page.html"
            subprocess.run([sys.executable, "-m", "hgl_cli", *line.split()], cwd=folder, check=True)
            size = Path(folder, "page.html").stat().st_size
        print(f"The page of hgl {command} on a million rows: {size / 1e6:.2f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--only", choices=("suggest", "audit", "cluster", "large", "page"))
    options = parser.parse_args()
    if options.only in (None, "suggest"):
        for group in (CLUSTERED, OTHERS):
            report(
                "Accuracy in %, by labels per class and who chose them.",
                suggestion_rows,
                group,
                options.draws,
            )
    if options.only in (None, "audit"):
        report(
            "Average precision in %, with 50 of 500 labels flipped.",
            audit_rows,
            CLUSTERED,
            options.draws,
        )
    if options.only in (None, "cluster"):
        for group in (CLUSTERED, OTHERS):
            caption = "Accuracy in %. Each peer has the better of two scalings."
            report(caption, cluster_rows, group, 1, "max")
    if options.only in (None, "large"):
        large()
    if options.only in (None, "page"):
        report_size()
