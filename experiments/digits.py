"""The classifier on digits, beside scikit-learn's semi-supervised models at their best."""

import argparse
import warnings

import numpy as np
from common import print_table
from sklearn import datasets
from sklearn.semi_supervised import LabelPropagation, LabelSpreading

from hgl_cli import HGLClassifier


def accuracy(model, points, classes, each, generator):
    known = np.zeros(len(classes), bool)
    for name in np.unique(classes):
        known[generator.choice(np.flatnonzero(classes == name), each, replace=False)] = True
    model.fit(points, np.where(known, classes, -1))
    return 100 * (model.transduction_ == classes)[~known].mean()


def against_scikit_learn(draws):
    points, classes = datasets.load_digits(return_X_y=True)
    kernels = [
        *({"kernel": "knn", "n_neighbors": k} for k in (7, 10)),
        *({"gamma": gamma} for gamma in (0.02, 0.04)),
    ]
    families = {
        "auto": [HGLClassifier()],
        "hgl": [HGLClassifier(method="hgl")],
        "LabelSpreading": [
            LabelSpreading(**kernel, alpha=0.99, max_iter=1000) for kernel in kernels
        ],
        "LabelPropagation": [LabelPropagation(**kernel, max_iter=300) for kernel in kernels[:3]],
    }

    def best(models, each):
        scores = [[accuracy(m, points, classes, each, g) for g in draws(20)] for m in models]
        return f"{np.mean(top := max(scores, key=np.mean)):.1f} ± {np.std(top, ddof=1):.1f}"

    print_table(
        "Accuracy on digits over 20 draws, by labels per class. Each peer has the best of its "
        "kernels.",
        ["model", "1", "3", "5"],
        [[name, *(best(models, each) for each in (1, 3, 5))] for name, models in families.items()],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    def draws(count):
        return [np.random.default_rng([options.seed, draw]) for draw in range(count)]

    against_scikit_learn(draws)


if __name__ == "__main__":
    main()
