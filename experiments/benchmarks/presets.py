"""The preset `mnist-best`, on the published draws of one label in each class."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from experiments.harness import ROOT, benchmark, grid, table
from experiments.harness.configs import run_hgl, scratch_file
from hgl_cli.data.splits import read_splits

SPLITS = "MNIST_permutations.npz"


@benchmark(grid(trials=[100]), tiny=grid(trials=[2]), needs="DRAWS")
def mnist_best(trials):
    draws = read_splits(Path(os.environ["DRAWS"], SPLITS))
    np.savez(scratch_file(SPLITS), train=[draw for draw in draws if len(draw) == 10])
    config = yaml.safe_load((ROOT / "configs" / "mnist-best.yaml").read_text())
    config |= {"splits": scratch_file(SPLITS), "labels_per_class": [], "trials": trials}
    for row in run_hgl(**config):
        yield {"draw": row["draw"], "accuracy": row["accuracy"]}


@table(mnist_best)
def mnist_best_accuracy(trials):
    scores = trials.accuracy
    cells = {
        "accuracy, %, with its standard error": f"{scores.mean():.2f} ± {scores.sem():.2f}",
        "median": f"{scores.median():.2f}",
        "worst": f"{scores.min():.2f}",
        "draws under 95 %": str((scores < 95).sum()),
    }
    return pd.DataFrame([cells])
