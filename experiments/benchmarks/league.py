"""Set auto beside what a user would try, on real tables."""

from itertools import product
from unittest import mock

import numpy as np
import pandas as pd
from sklearn import ensemble, gaussian_process, linear_model, model_selection, svm
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from sklearn.metrics import accuracy_score, r2_score
from sklearn.neighbors import kneighbors_graph
from sklearn.semi_supervised import LabelSpreading

from experiments import inputs
from experiments.harness import benchmark, grid, table
from experiments.harness.pages import mean_se
from experiments.inputs import LEAGUE, only
from experiments.timing import timed
from hgl_cli import HGLClassifier, HGLRegressor

ALONE, NAMED = "without the hypergraph", "`hgl` or `wnll` alone"
ON_THE_HYPERGRAPH = ("HGL", "WNLL", "over neighbours")
PEERS = ["linear", "forest", "tuned forest", "SVM", "spreading", "kriging", "rough kriging"]
FOLDS = model_selection.KFold(3, shuffle=True, random_state=0)
FOREST_GRID = {"max_features": ["sqrt", 1.0], "min_samples_leaf": [1, 4]}


def without_the_hypergraph():
    """No member solves or averages on it, and the mixture starts from the others alone."""
    from hgl_cli.learning.ensemble import task  # Private; needed for the ablation.

    kept = [m for m in task.MEMBERS if not any(word in m.name for word in ON_THE_HYPERGRAPH)]
    return mock.patch.object(task, "MEMBERS", kept)


def tuned(model, grid, scoring=None):
    return model_selection.GridSearchCV(model, grid, scoring=scoring, cv=FOLDS, error_score=0)


def tuned_spreading(points, known, truth):
    graphs = {k: kneighbors_graph(points, k, include_self=True) for k in (10, 5, 30)}

    def spread(visible, neighbours, alpha):
        given = np.where(np.isin(np.arange(len(truth)), visible), truth, -1)
        model = LabelSpreading(lambda *_: graphs[neighbours].copy(), alpha=alpha, max_iter=100)
        return model.fit(points, given).transduction_

    def right(setting):
        return sum(
            (spread(known[visible], *setting) == truth)[known[hidden]].sum()
            for visible, hidden in FOLDS.split(known)
        )

    return spread(known, *max(product(graphs, (0.9, 0.5, 0.99)), key=right))


def class_peers(points, known, truth):
    width = points.shape[1]
    forest = ensemble.RandomForestClassifier(random_state=0)
    models = {
        "linear": tuned(linear_model.LogisticRegression(max_iter=300), {"C": [0.1, 1, 10]}),
        "forest": forest,
        "tuned forest": tuned(forest, FOREST_GRID),
        "SVM": tuned(svm.SVC(), {"C": [1, 10], "gamma": [0.3 / width, 1 / width, 3 / width]}),
    }
    found = {name: m.fit(points[known], truth[known]).predict(points) for name, m in models.items()}
    return {**found, "spreading": tuned_spreading(points, known, truth)}


def kriging(points, values, smoothness):
    kernel = ConstantKernel() * Matern(points.shape[1] ** 0.5, nu=smoothness) + WhiteKernel(0.1)
    return gaussian_process.GaussianProcessRegressor(kernel, normalize_y=True).fit(points, values)


def value_peers(points, known, truth):
    forest = ensemble.RandomForestRegressor(random_state=0)
    models = {
        "linear": linear_model.RidgeCV(np.geomspace(1e-3, 1e3, 13)),
        "forest": forest,
        "tuned forest": tuned(forest, FOREST_GRID, "neg_mean_squared_error"),
    }
    found = {name: m.fit(points[known], truth[known]).predict(points) for name, m in models.items()}
    processes = {nu: kriging(points[known], truth[known], nu) for nu in (0.5, 1.5, 2.5)}
    likeliest = max(processes.values(), key=lambda m: m.log_marginal_likelihood_value_)
    found["kriging"] = likeliest.predict(points)
    found["rough kriging"] = processes[0.5].predict(points)
    return found


@benchmark(
    grid(data=LEAGUE, budget=["few", "some", "many"], draw=range(2)),
    tiny=grid(data=["sonar", "ele_1/ele-1.dat"], budget=["few"], draw=[0]),
    parallel=True,
)
def league(data, budget, draw):
    frame, truth = inputs.load_table(LEAGUE[data], data)
    is_class = LEAGUE[data] == "classes"
    few = max(20, 3 * (truth.max() + 1)) if is_class else 20
    counts = {"few": few, "some": min(100, len(truth) // 3), "many": min(500, len(truth) // 2)}
    order = inputs.generator(data, counts[budget], draw).permutation(len(truth))
    if is_class:
        one_each, others = inputs.firsts(truth, order, 1)
        order = np.append(one_each[truth[one_each].argsort()], others)
    known, hidden = np.split(order, [counts[budget]])
    given = only(truth, known)
    estimator = HGLClassifier if is_class else HGLRegressor
    model = estimator().fit(frame, given)
    with without_the_hypergraph():
        found = {"auto": model.transduction_, ALONE: estimator().fit(frame, given).transduction_}
    named = estimator(method="hgl" if is_class else "wnll")
    found[NAMED] = named.fit(frame, given).transduction_
    found |= (class_peers if is_class else value_peers)(inputs.encoded(frame), known, truth)
    score = accuracy_score if is_class else r2_score
    scores = {name: 100 * score(truth[hidden], guess[hidden]) for name, guess in found.items()}
    if is_class:
        confidence = model.label_distributions_[hidden].max(axis=1)
        is_right = (found["auto"] == truth)[hidden]
        scores["calibration error"] = inputs.calibration_error(confidence, is_right)
    else:
        low, high = model.interval_.T
        scores["coverage"] = 100 * ((low <= truth) & (truth <= high))[hidden].mean()
    yield {"kind": LEAGUE[data], "labels": len(known), **scores}


def league_means(trials):
    means = trials.drop(columns="draw").groupby(["kind", "data", "budget"]).mean()
    return means.assign(**{"best peer": means[PEERS].max(axis=1)})


@table(league)
def league_scores(trials):
    def column(kind, own):
        def cells(*names):
            return {name: mean_se(own, name, ["data", "budget"]) for name in names}

        best = league_means(trials)["best peer"][kind].mean()
        gains = own.assign(gain=own.auto - own[ALONE])
        return {
            **cells("auto", ALONE),
            "gain from the hypergraph": mean_se(gains, "gain", ["data", "budget"]),
            **cells(NAMED, *PEERS),
            "best peer": best,
            **cells("calibration error", "coverage"),
        }

    columns = {kind: column(kind, own) for kind, own in trials.groupby("kind", sort=False)}
    return pd.DataFrame(columns).rename_axis("model")


@table(league)
def league_losses(trials):
    means = league_means(trials).reset_index()
    means["table"] = means.data.str.partition("/")[0]
    means["behind by"] = means["best peer"] - means.auto
    losses = means[means["behind by"] > 2].sort_values("behind by", ascending=False)
    return losses[["table", "labels", "auto", "best peer"]].astype({"labels": int})


@benchmark(
    grid(data=inputs.CLUSTERED + inputs.OTHERS, budget=["few", "some", "many"]),
    tiny=grid(data=["heart"], budget=["few"]),
)
def forest_race(data, budget):
    """Each side starts from the DataFrame, and ends with a class for every row."""
    frame, truth = inputs.load_table("classes", data)
    classes, rows = truth.max() + 1, len(truth)
    counts = {
        "few": max(20, 3 * classes),
        "some": min(max(100, 8 * classes), rows // 3),
        "many": min(1000, rows // 2),
    }
    order = np.append(*inputs.firsts(truth, inputs.generator(data).permutation(rows), 1))
    known, hidden = np.split(order, [counts[budget]])

    def ours():
        return HGLClassifier().fit(frame, only(truth, known)).transduction_

    def forest():
        points = pd.get_dummies(frame).to_numpy(float)
        model = ensemble.RandomForestClassifier(random_state=0)
        return model.fit(points[known], truth[known]).predict(points)

    if budget == "few":  # So that no table waits for a kernel.
        ours()
    for model, work in (("`auto`", ours), ("a default random forest", forest)):
        guesses, seconds = timed(work)
        accuracy = 100 * (guesses == truth)[hidden].mean()
        yield {"model": model, "seconds": seconds, "accuracy": accuracy}


@table(forest_race)
def forest_times(trials):
    cells = trials.groupby("model", sort=False).agg({"accuracy": "mean", "seconds": "sum"})
    cells["times the forest's"] = cells.seconds / cells.seconds.iloc[-1]
    return cells.rename(columns={"accuracy": "accuracy, %", "seconds": "seconds in all"})
