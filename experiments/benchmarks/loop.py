"""Measure suggest, audit and clustering beside GraphLearning, cleanlab and scikit-learn."""

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn import cluster, ensemble, metrics, model_selection, preprocessing

from experiments.harness import benchmark, grid
from experiments.harness.pages import pivot
from experiments.inputs import CLUSTERED, OTHERS, encoded, generator, load_table, only
from hgl_cli import HGLClassifier, HGLClustering, audit, suggest

STAGES = (3, 10)  # Labels per class. Each is reached by one batch.
TINY = grid(data=["segment"], draw=[0])


def by_table(trials):
    """Show the clustered tables one by one, and the others by their mean."""
    columns = ["by", "each"] if "each" in trials else "by"
    clustered = trials[trials.data.isin(CLUSTERED)]
    cells = pivot(clustered, "data", columns, "score").rename_axis("table")
    cells.loc["mean"] = cells.mean()
    if "draw" in trials and trials.draw.nunique() > 1:
        scores = partial(pivot, clustered, "data", columns, "score")
        variances = scores("var") / trials.draw.nunique()
        cells.loc["its standard error"] = np.sqrt(variances.mean() / len(variances))
        cells.loc["mean of the worst draws"] = scores("min").mean()
    if len(clustered) < len(trials):
        others = pivot(trials.drop(clustered.index), "data", columns, "score")
        cells.loc[f"mean of {len(others)} others"] = others.mean()
    return cells


def graphlearning_rows(frame, truth, random):
    """Its variance-optimal learner, one row at a time, from one given label of each class."""
    import graphlearning as gl

    points = preprocessing.minmax_scale(encoded(frame)) + 1e-6 * random.random((len(truth), 1))
    neighbours = gl.weightmatrix.knnsearch(points, 11, method="kdtree")
    weights = gl.weightmatrix.knn(points, 10, knn_data=neighbours)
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


@benchmark(grid(data=CLUSTERED + OTHERS, draw=range(3)), TINY, parallel=True, show=by_table)
def suggestions(data, draw):
    """Each draw shuffles the table, so that its first rows are the random choice."""
    frame, truth = load_table("classes", data)
    random = generator(data, draw)
    shuffled = random.permutation(len(truth))
    frame, truth = frame.iloc[shuffled], truth[shuffled]
    classes = truth.max() + 1
    ours = np.empty(0, int)
    for each in STAGES:
        batch = suggest(frame, only(truth, ours), each * classes - len(ours), kind="classes")
        ours = np.append(ours, batch)
    orders = {"suggested": ours, "random": np.arange(len(truth))}
    if data in CLUSTERED:
        orders["GraphLearning"] = graphlearning_rows(frame, truth, random)
    for each in STAGES:
        for by, order in orders.items():
            known = order[: each * classes]
            is_right = HGLClassifier().fit(frame, only(truth, known)).transduction_ == truth
            yield {"by": by, "each": each, "score": 100 * np.delete(is_right, known).mean()}


@benchmark(grid(data=CLUSTERED, draw=range(5)), TINY, parallel=True, show=by_table)
def audits(data, draw):
    from cleanlab.rank import get_label_quality_scores

    frame, truth = load_table("classes", data)
    classes = truth.max() + 1
    random = generator(data, 500, draw)
    known = random.permutation(len(truth))[:500]
    truth[known[:50]] = (truth[known[:50]] + random.integers(1, classes, 50)) % classes
    labels = truth[known]
    forest = ensemble.RandomForestClassifier(200, random_state=0)
    folds = model_selection.StratifiedKFold(5, shuffle=True, random_state=0)
    odds = model_selection.cross_val_predict(
        forest, encoded(frame)[known], labels, cv=folds, method="predict_proba"
    )
    suspicions = {
        "`audit`": audit(frame, only(truth, known))[known],
        "cleanlab": -get_label_quality_scores(labels, odds, method="normalized_margin"),
        "forest's confidence": -odds[np.arange(500), labels],
    }
    is_flipped = np.arange(500) < 50
    for by, suspicion in suspicions.items():
        yield {"by": by, "score": 100 * metrics.average_precision_score(is_flipped, suspicion)}


@benchmark(grid(data=CLUSTERED + OTHERS), grid(data=["segment"]), parallel=True, show=by_table)
def clustering(data):
    frame, truth = load_table("classes", data)
    count = truth.max() + 1

    def accuracy(clusters):
        counts = metrics.confusion_matrix(truth, clusters)
        return 100 * counts[linear_sum_assignment(-counts)].sum() / len(truth)

    yield {"by": "`HGLClustering`", "score": accuracy(HGLClustering(count).fit_predict(frame))}
    scalings = encoded(frame), preprocessing.minmax_scale(encoded(frame))
    peers = {
        "k-means": cluster.KMeans(count, n_init=10, random_state=0),
        "spectral": cluster.SpectralClustering(count, affinity="nearest_neighbors", random_state=0),
    }
    for by, peer in peers.items():
        yield {"by": by, "score": max(accuracy(peer.fit_predict(points)) for points in scalings)}
