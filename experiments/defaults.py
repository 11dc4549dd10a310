"""Compare candidate defaults for tables and the estimators on several small data sets.

The defaults in hgl were chosen with --seed 1. The documented table uses other draws.
"""

import argparse
import warnings

import numpy as np
from common import print_table
from sklearn import datasets
from sklearn.metrics import r2_score
from sklearn.semi_supervised import LabelPropagation, LabelSpreading

from hgl_cli import HGLClassifier, HGLRegressor

CLASS_SETTINGS = [
    {},
    *({"method": method} for method in ("hgl", "gl", "wnll", "poisson")),
    {"center": True},
    *({"k": k} for k in (7, 10, 15, 25)),
    *({"scale": scale} for scale in ("range", "standard", "none")),
    {"rounds": 0},
    {"rounds": 15},
    {"priors": "uniform"},
]
VALUE_SETTINGS = [s for s in CLASS_SETTINGS if set(s) <= {"method", "k", "scale"}]
VALUE_SETTINGS.remove({"method": "poisson"})


def class_sets():
    names = ("digits", "iris", "wine", "breast_cancer")
    sets = {name: getattr(datasets, f"load_{name}")(return_X_y=True) for name in names}
    points, classes = sets["digits"]
    kept = np.random.default_rng(0).random(len(classes)) < np.geomspace(1, 0.1, 10)[classes]
    rare = {
        "unbalanced digits": (points[kept], classes[kept]),
        "8 or not": (points, 1 * (classes == 8)),
    }
    return {**sets, **rare}


def value_sets():
    return {
        "diabetes": datasets.load_diabetes(return_X_y=True, scaled=False),
        "swiss roll": datasets.make_swiss_roll(1500, noise=0.3, random_state=0),
        "friedman1": datasets.make_friedman1(1500, 5, noise=0.5, random_state=0),
        "friedman2": datasets.make_friedman2(1500, noise=20, random_state=0),
    }


def accuracy(model, points, classes, each, generator, share=0.0):
    """Label `each` point of every class, and a further `share` of all points."""
    known = generator.random(len(classes)) < share
    for name in np.unique(classes):
        known[generator.choice(np.flatnonzero(classes == name), each, replace=False)] = True
    model.fit(points, np.where(known, classes, -1))
    return 100 * (model.transduction_ == classes)[~known].mean()


def explained(model, points, values, share, generator):
    known = generator.random(len(values)) < share
    model.fit(points, np.where(known, values, np.nan))
    return 100 * r2_score(values[~known], model.transduction_[~known])


def compare(title, estimator, settings, sets, measure):
    defaults, rows = estimator().get_params(), []
    for setting in settings:
        if not setting or any(defaults[key] != value for key, value in setting.items()):
            scores = [measure(estimator(**setting), *data) for data in sets.values()]
            name = ", ".join(f"{key}={value}" for key, value in setting.items()) or "defaults"
            rows.append([name, *(f"{score:.1f}" for score in (*scores, np.mean(scores)))])
    print_table(title, ["setting", *sets, "mean"], rows)


def against_scikit_learn(draws):
    points, classes = datasets.load_digits(return_X_y=True)
    sparse = [{"kernel": "knn", "n_neighbors": k, "max_iter": 1000} for k in (7, 10, 20)]
    families = {
        "HGLClassifier()": [HGLClassifier()],
        "LabelSpreading": [
            *(LabelSpreading(**kernel, alpha=alpha) for kernel in sparse for alpha in (0.2, 0.99)),
            LabelSpreading(gamma=0.02),
        ],
        "LabelPropagation": [
            *(LabelPropagation(**kernel) for kernel in sparse),
            LabelPropagation(gamma=0.02, max_iter=100),
        ],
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


def compare_settings(draws):
    compare(
        "Accuracy in %: mean of 10 draws each of 1 label per class plus 0, 3 and 30% of the rows.",
        HGLClassifier,
        CLASS_SETTINGS,
        class_sets(),
        lambda m, *data: np.mean(
            [accuracy(m, *data, 1, g, s) for s in (0, 0.03, 0.3) for g in draws(10)]
        ),
    )
    compare(
        "Explained variance in %: mean of 10 draws each of 3, 10 and 50% of the rows.",
        HGLRegressor,
        VALUE_SETTINGS,
        value_sets(),
        lambda m, *data: np.mean(
            [explained(m, *data, s, g) for s in (0.03, 0.1, 0.5) for g in draws(10)]
        ),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=("settings", "peers"))
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    def draws(count):
        return [np.random.default_rng([options.seed, draw]) for draw in range(count)]

    if options.only != "peers":
        compare_settings(draws)
    if options.only != "settings":
        against_scikit_learn(draws)


if __name__ == "__main__":
    main()
