"""Set auto beside published hypergraph neural networks, on the data folder of HyperGCN.

The folder is `data` in github.com/malllabiisc/HyperGCN (Yadati et al., 2019).
"""

import argparse
import collections
import copyreg
import time
import warnings
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
from common import ArraysOnly, Smoother, print_table, unpickle_arrays
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import LogisticRegression

from hgl_cli import HGLClassifier

# On Cora: co-citation, co-authorship. Halves are from Table 1 of the HyperSheaflets paper.
PUBLISHED = {
    "splits": {"HyperGCN, published": (67.6, 69.9)},
    "halves": {
        "AllSetTransformer, published": (78.6, 83.6),
        "ED-HNN, published": (80.3, 84.0),
        "HyperSheaflets, published": (81.6, 85.9),
    },
}
CAPTIONS = {
    "splits": "Accuracy in % on the published splits. We use no validation labels.",
    "halves": (
        "Accuracy in % with ten random halves labelled. We test on the other half; the published "
        "runs draw their own halves, validate on a further quarter and test on the last."
    ),
}
_CONTAINERS = {
    "csr_matrix": sparse.csr_matrix,
    "defaultdict": collections.defaultdict,
    "_reconstructor": copyreg._reconstructor,
    **{kind.__name__: kind for kind in (set, list, dict, object)},
}


class Containers(ArraysOnly):
    def find_class(self, module, name):
        return _CONTAINERS.get(name) or super().find_class(module, name)


def read(folder):
    def part(path):
        with path.open("rb") as file:
            return unpickle_arrays(file, Containers)

    features, edges, labels = (
        part(folder / f"{name}.pickle") for name in ("features", "hypergraph", "labels")
    )
    splits = [np.array(part(path)["train"]) for path in sorted(folder.glob("splits/*.pickle"))]
    return (
        sparse.csr_array(features),
        [list(edge) for edge in edges.values()],
        np.array(labels),
        splits,
    )


def max_and_min(smoother, values):
    """The paper's operator: each hyperedge gives the mean of its largest and smallest value."""
    if smoother.pattern.nnz == 0:
        return -smoother.own * values
    held, starts = values[smoother.pattern.indices], smoother.pattern.indptr[:-1]
    middles = (np.maximum.reduceat(held, starts) + np.minimum.reduceat(held, starts)) / 2
    others = np.diff(smoother.pattern.indptr)[:, None].astype(np.float32) - 1
    return smoother.votes @ (others * middles) + smoother.is_alone[:, None] * values


def contenders(words, edges):
    shuffle, weighted = (
        np.random.default_rng(0).permutation(words.shape[0]),
        TfidfTransformer().fit_transform(words),
    )

    def auto(features, hyperedges, change=nullcontext):
        def run(given):
            with change():
                return HGLClassifier().fit(features, given, hyperedges=hyperedges).transduction_

        return run

    def logistic(strength):
        return lambda y: (
            LogisticRegression(C=strength, max_iter=500)
            .fit(weighted[y >= 0], y[y >= 0])
            .predict(weighted)
        )

    return {
        "auto": [auto(words, edges)],
        "auto, with max and min in place of means": [
            auto(words, edges, lambda: mock.patch.object(Smoother, "from_hyperedges", max_and_min))
        ],
        "auto, hyperedges shuffled": [auto(words, [shuffle[edge] for edge in edges])],
        "auto, words alone": [auto(words, None)],
        "logistic regression on TF-IDF, best C": [logistic(strength) for strength in (1, 10, 100)],
    }


def measure(run, labels, splits):
    scores, times = [], []
    for known in splits:
        given, started = np.full(len(labels), -1), time.perf_counter()
        given[known] = labels[known]
        scores.append(100 * (run(given) == labels)[given < 0].mean())
        times.append(time.perf_counter() - started)
    return np.mean(scores), np.std(scores, ddof=1), np.median(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    sets = {
        str(path.parent.relative_to(folder)): read(path.parent)
        for path in sorted(folder.rglob("hypergraph.pickle"), reverse=True)
    }
    if not sets:
        parser.error(f"{folder} holds no hypergraph.pickle")
    warnings.simplefilter("ignore")
    for protocol, caption in CAPTIONS.items():
        rows = collections.defaultdict(list)
        for words, edges, labels, splits in sets.values():
            halves = [
                np.random.default_rng(draw).permutation(len(labels))[::2] for draw in range(10)
            ]
            for name, runs in contenders(words, edges).items():
                mean, spread, seconds = max(
                    measure(run, labels, splits if protocol == "splits" else halves) for run in runs
                )
                rows[name].append(
                    f"{mean:.1f} ± {spread:.1f}" + f" ({seconds:.1f} s)" * (name == "auto")
                )
        for name, figures in PUBLISHED[protocol].items():
            known = dict(
                zip(("cocitation/cora", "coauthorship/cora"), map(str, figures), strict=True)
            )
            rows[name] = [known.get(title, "") for title in sets]
        print_table(caption, ["model", *sets], [[name, *cells] for name, cells in rows.items()])


if __name__ == "__main__":
    main()
