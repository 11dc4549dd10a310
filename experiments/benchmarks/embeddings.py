"""Label and cluster stored embeddings, beside peers that have their best setting in hindsight."""

import zlib

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph
from sklearn.semi_supervised import LabelSpreading

from experiments import inputs
from experiments.harness import benchmark, grid, table
from experiments.harness.pages import mean_se
from experiments.inputs import EMBEDDING_SETS, centred, linear_accuracy, only
from hgl_cli import HGLClassifier, HGLClustering

BUDGETS = {"one": "1", "four": "4", "random": "15, at random"}
PEERS = ["linear", "`LabelSpreading`", "Poisson learning", "nearest mean"]


def peer_guesses(points, truth, known):
    import graphlearning as gl

    given = np.nan_to_num(only(truth, known), nan=-1).astype(int)
    links = kneighbors_graph(points, 10)
    for alpha in (0.8, 0.95, 0.99):
        for kernel in ("knn", lambda *_: links.maximum(links.T)):
            model = LabelSpreading(kernel, n_neighbors=10, alpha=alpha, max_iter=1000)
            yield "`LabelSpreading`", model.fit(points, given).transduction_
    neighbours = gl.weightmatrix.knnsearch(points, 11, method="kdtree")
    weights = gl.weightmatrix.knn(points, 10, knn_data=neighbours)
    for solver in ("conjugate_gradient", "gradient_descent"):
        model = gl.ssl.poisson(weights, solver=solver)
        yield "Poisson learning", model.fit_predict(known, truth[known])
    means = np.array([points[given == code].mean(axis=0) for code in range(truth.max() + 1)])
    yield "nearest mean", (points @ means.T / np.linalg.norm(means, axis=1)).argmax(axis=1)


@benchmark(
    grid(data=EMBEDDING_SETS, budget=BUDGETS, draw=range(3)),
    tiny=grid(data=EMBEDDING_SETS[-1:], budget=["one"], draw=[0]),
    needs="EMBEDDINGS",
    parallel=True,
)
def embeddings(data, budget, draw):
    vectors, truth, _ = inputs.embedding_set(data)
    random = np.random.default_rng([zlib.crc32(f"{data} {budget}".encode()), draw])
    known, hidden = inputs.firsts(
        truth, random.permutation(len(truth)), 4 if budget == "four" else 1
    )
    if budget == "random":
        known, hidden = np.split(np.append(known, hidden), [min(15 * len(known), len(truth) // 4)])
    model = HGLClassifier().fit(vectors, only(truth, known))
    is_right = (model.transduction_ == truth)[hidden]
    scores = {"`auto`": 100 * is_right.mean()}
    scores["linear"] = linear_accuracy(centred(vectors), truth, known, hidden)
    for peer, guesses in peer_guesses(centred(vectors), truth, known):
        scores[peer] = max(scores.get(peer, 0), 100 * (guesses == truth)[hidden].mean())
    confidence = model.label_distributions_[hidden].max(axis=1)
    yield scores | {"our calibration error": inputs.calibration_error(confidence, is_right)}


@table(embeddings)
def embedding_accuracy(trials):
    def line(budget, own):
        return {
            "labels per class": BUDGETS[budget],
            **{name: mean_se(own, name, ["data"]) for name in ("`auto`", *PEERS)},
            "best peer of each set": own.groupby("data")[PEERS].mean().max(axis=1).mean(),
            "our calibration error": own["our calibration error"].mean(),
        }

    return pd.DataFrame(line(*group) for group in trials.groupby("budget", sort=False))


@benchmark(grid(data=EMBEDDING_SETS), grid(data=EMBEDDING_SETS[-1:]), "EMBEDDINGS", parallel=True)
def embedding_clusters(data):
    vectors, truth, _ = inputs.embedding_set(data)
    count = truth.max() + 1
    ours = adjusted_rand_score(truth, HGLClustering(count).fit_predict(vectors))
    peer = KMeans(count, n_init=10, random_state=0)
    best = max(adjusted_rand_score(truth, peer.fit_predict(x)) for x in (vectors, centred(vectors)))
    yield {"`HGLClustering`": ours, "k-means": best}


@table(embedding_clusters)
def embedding_rand_index(trials):
    return trials.drop(columns="data").mean().map("{:.3f}".format).to_frame().T
