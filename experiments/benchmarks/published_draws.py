"""The preset `published-draws`, beside the results of Calder, Cook, Thorpe and Slepcev (2020).

`hgl ssl` would solve twice to score with and without centring. Here one solve serves both.
published_draws.csv sums up the folder ResultsFromPaper of github.com/jwcalder/GraphLearning (MIT).
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.harness import benchmark, grid, table
from experiments.harness.pages import mean_sd, pivot
from hgl_cli import classify, knn_hypergraph
from hgl_cli.core.classes.priors import centered
from hgl_cli.core.images.features import gradient_features
from hgl_cli.data.labelled import load_labelled
from hgl_cli.data.splits import PUBLISHED, load_splits

SETS = ["mnist", "fashion-mnist"]
CASES = grid(data=SETS, method=["hgl", "gl", "wnll", "poisson"], each=range(1, 6), draws=[100])
TINY = grid(data=SETS, method=["hgl"], each=[1], draws=[1])


@cache
def prepared(name):
    data = load_labelled(name)
    graph = knn_hypergraph(gradient_features(data.samples), 10, 5, symmetric=True, search="exact")
    return graph, data.classes, load_splits(PUBLISHED, data, Path(os.environ["DRAWS"]))


@benchmark(CASES, TINY, needs="DRAWS", parallel=True)
def published_draws(data, method, each, draws):
    graph, truth, splits = prepared(data)
    chosen = [split for split in splits if len(split) == 10 * each]
    for draw, split in enumerate(chosen[:draws]):
        solution = classify(graph, split, truth[split], method).solution
        row = {"draw": draw, "converged": solution.converged}
        for rule, scores in (("accuracy", solution.values), ("centred", centered(solution.values))):
            row[rule] = round(100 * np.delete(scores.argmax(axis=1) == truth, split).mean(), 3)
        yield row


def beside_published(trials, data, title):
    ours = trials[trials.data == data].assign(method=lambda rows: "`" + rows.method + "`")
    plain = pivot(ours, "method", "each", "accuracy", mean_sd)
    centred = pivot(ours, "method", "each", "centred", mean_sd).add_suffix(", centred", axis=0)
    theirs = pd.read_csv(Path(__file__).with_suffix(".csv"), dtype={"accuracy": str})
    theirs["cell"] = theirs.accuracy + " ± " + theirs.deviation.astype(str)
    published = pivot(theirs[theirs.data == title], "method", "labels_per_class", "cell", "first")
    rows = pd.concat([plain, centred, published.add_prefix("published: ", axis=0)])
    return rows.rename_axis("labels per class")


@table(published_draws)
def published_draws_mnist(trials):
    return beside_published(trials, "mnist", "MNIST")


@table(published_draws)
def published_draws_fashion(trials):
    return beside_published(trials, "fashion-mnist", "FashionMNIST")
