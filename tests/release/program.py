"""A user's program, written against the first release. It uses all of that release's interface.

Do not edit it to suit a change: a change that breaks it breaks users. `record.py` ran it on that
release and stored what it returned.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import openpyxl
from PIL import Image

import hgl_cli as hgl

CLASSES = np.arange(90) % 3
POINTS = np.random.default_rng(0).normal(size=(90, 3)) + 4 * np.eye(3)[CLASSES]
QUERIES = POINTS[:12] + 0.25
NAMES = np.array(["ant", "bee", "cat"])
IMAGE = (120 + 80 * np.sin(0.5 * np.add(*np.mgrid[:16, :16]))).astype(np.uint8)
SCRATCH = np.eye(16, dtype=bool)

METHODS = {
    "gl": {},
    "hgl": {},
    "p-laplace": {"p": 3},
    "infinity": {},
    "game": {"p": 3, "lam": 0.5},
    "hypergraph-energy": {"p": 2},
    "wnll": {},
    "poisson": {},
    "hyperpatch": {
        "shape": (9, 10),
        "reach": 1,
        "step": 1,
        "label_weight": 2,
        "energy": "pairwise",
    },
}


def graphs():
    Path("hif.json").write_text(json.dumps({"incidences": [{"edge": 0, "node": n} for n in "ab"]}))
    return {
        "knn": hgl.knn_hypergraph(POINTS, 12, 5),
        "symmetric": hgl.knn_hypergraph(
            points=POINTS,
            k=12,
            sigma_rank=5,
            candidates=20,
            weights="unit",
            symmetric=True,
            search="exact",
            threads=1,
        ),
        "ball": hgl.ball_hypergraph(points=POINTS, radius=4, p=5, kernel="gaussian", width=0.7),
        "weights": hgl.hypergraph_from_weights(weights=np.eye(5, k=1) + np.eye(5, k=-1)),
        "edges": hgl.hypergraph_from_edges(
            hyperedges=[[0, 1, 2], [2, 3], [1, 3]], n_points=4, weights=[1, 2, 3]
        ),
        "hif": hgl.read_hif(path="hif.json")[0],
    }


def results(graph):
    labeled = np.arange(6)
    solution = hgl.solve(
        graph=graph,
        labeled=labeled,
        values=POINTS[labeled, 0],
        method="hgl",
        tol=1e-6,
        max_iter=5000,
        solver="auto",
        certify=True,
        threads=1,
    )
    classes = hgl.classify(
        graph=graph,
        labeled=labeled,
        classes=CLASSES[labeled],
        method="gl",
        center=True,
        priors="uniform",
        rounds=1,
        tol=1e-6,
    )
    return {"solution": solution, "classification": classes}


def models():
    shared = {"k": 12, "scale": "standard", "metric": "cosine", "tol": 1e-6, "threads": 1}
    named = {"method": "game", "method_params": {"p": 3}, **shared}
    known = np.arange(90) < 9
    classes, values = np.where(known, NAMES[CLASSES], None), np.where(known, POINTS[:, 0], np.nan)
    return {
        "classifier": hgl.HGLClassifier(center=True, priors=[1, 1, 1], rounds=0, **named).fit(
            X=POINTS, y=classes
        ),
        "regressor": hgl.HGLRegressor(**named).fit(X=POINTS, y=values),
        "default classifier": hgl.HGLClassifier(12).fit(POINTS, classes),
        "default regressor": hgl.HGLRegressor(12).fit(POINTS, values),
    }


def describe(thing):
    """Return all that the interface tells about an object, as arrays."""
    if isinstance(thing, hgl.Hypergraph):
        return {
            "n_points": thing.n_points,
            "hyperedges": np.concatenate(thing.hyperedges),
            "weights": thing.weights.toarray(),
            "search": str(thing.search),
            "solved": hgl.solve(thing, [0, 1], [0, 1], tol=1e-7).values,
        }
    if isinstance(thing, hgl.Solution):
        fields = ("values", "converged", "unreached", "lower", "upper")
        status = {"iterations": thing.iterations > 0, "residual": thing.residual < 1e-3}
        return {**status, **{name: getattr(thing, name) for name in fields}}
    if isinstance(thing, hgl.Classification):
        fields = {name: getattr(thing, name) for name in ("predictions", "classes", "scores")}
        return {**fields, "solution": thing.solution.values, "settled": str(thing.settled)}
    status = {"unreached_": thing.unreached_, "ran": thing.converged_ and thing.n_iter_ > 0}
    if isinstance(thing, hgl.HGLRegressor):
        return {
            **status,
            "transduction_": thing.transduction_,
            "predict": thing.predict(X=QUERIES),
            "score": thing.score(X=QUERIES, y=QUERIES[:, 0], sample_weight=np.arange(12)),
        }
    return {
        **status,
        "classes_": thing.classes_.astype(str),
        "transduction_": thing.transduction_.astype(str),
        "label_distributions_": thing.label_distributions_,
        "predict": thing.predict(X=QUERIES).astype(str),
        "predict_proba": thing.predict_proba(X=QUERIES),
        "score": thing.score(X=QUERIES, y=NAMES[CLASSES[:12]], sample_weight=np.arange(12)),
    }


def objects():
    built = graphs()
    return {**built, **results(built["symmetric"]), **models()}


def functions():
    graph = graphs()["symmetric"]
    found = {
        name: hgl.solve(graph, [0, 1, 2], [0, 1, 0.5], name, tol=1e-6, **parameters).values
        for name, parameters in METHODS.items()
    }
    found["fixed-point"] = hgl.solve(graph, [0, 1], [0, 1], solver="fixed-point", tol=1e-8).values
    found["distances"], found["indices"] = hgl.nearest_neighbors(
        points=POINTS, k=4, search="tree", threads=1
    )
    found["restored"] = hgl.restore(image=IMAGE / 255, mask=SCRATCH, rounds=0, threads=1)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        hgl.solve(graph, [0, 1], [0, 1], max_iter=1)
        hgl.solve(hgl.hypergraph_from_edges([[0, 1]], 3), [0], [1])
    raised = [warning.category for warning in seen]
    found["warned"] = [hgl.ConvergenceWarning in raised, hgl.UnreachedWarning in raised]
    found["errors"] = issubclass(hgl.InputError, ValueError)
    return found


SOLVER = """version: 1
trials: 1
seed: 3
solver: auto
tol: 0.0001
max_iter: 5000
certify: false
"""
GRAPH = "k: 9, sigma_rank: 4, candidates: 20, weights: gaussian, symmetric: true, search: exact"
STUDY = "{sizes: [400], radius: 0.3, decay: 0.1}"
CONFIGS = {
    "inpaint": f"""image: image.png
data_dir: null
rates: [30%]
methods: [hgl]
zoom: [0.5, 0.5]
graph: {{patch: 3, {GRAPH}}}""",
    "ssl": f"""data: full.csv
data_dir: null
target: kind
rates: [0.1]
labels_per_class: [2]
methods: [{{name: game, p: [3, 4]}}]
center: true
priors: uniform
rounds: 1
graph: {{features: raw, {GRAPH}}}""",
    "signal": f"""points: 40
labels: [[0.1, 0], [0.9, 1]]
methods: [gl]
graph: {{{GRAPH}}}""",
    "continuum": f"""p: 4
kernel: gaussian
width: 0.6
tilt: 0.3
methods: [hgl]
consistency: {STUDY}
exact: {STUDY}
neumann: {{sizes: [], radius: 0.3, decay: 0.1}}""",
}
_RUN = "--method hgl --trials 1 --seed 1 --certify --overwrite --jobs 1 --threads 1"
_TABLE = (
    "--features a,b --features c --impute --scale standard --metric euclidean --k 12 --missing ? "
    "--decimal . --encoding utf-8 --holdout --method gl --method hgl --overwrite --threads 1"
)
COMMANDS = [
    "--version",
    *(f"{task} --config {task}.yaml --out {task}" for task in CONFIGS),
    f"inpaint --config inpaint.yaml --image image.png --rate 20% --data-dir . --out a {_RUN}",
    "ssl --config ssl.yaml --data full.csv --target kind --rate 0.2 --labels-per-class 1 "
    f"--data-dir . --out b {_RUN}",
    f"signal --config signal.yaml --out c {_RUN}",
    f"continuum --config continuum.yaml --out d {_RUN}",
    "report ssl b --out both",
    "restore image.png --mask known.png --invert-mask --output restored.png --reference image.png "
    "--rounds 1 --overwrite --threads 1",
    f"label gaps.csv --target kind --output labelled.csv {_TABLE} --center --priors uniform "
    "--rounds 1",
    f"interpolate gaps.csv --target size --output filled.csv {_TABLE}",
    "label gaps.xlsx --target kind --features a,b,c --sheet Sheet -o labelled.xlsx",
    "config",
    "config mnist-best",
    "cache",
    "cache list",
    "cache clear graphs",
]
# These need a download or a cluster, so they are only parsed.
PARSED = [
    "reproduce --out paper --data-dir . --overwrite --jobs 2 --scheduler tcp://host --threads 1",
    *(f"{task} --scheduler tcp://host" for task in CONFIGS),
]


def write_inputs():
    Image.fromarray(IMAGE).save("image.png")
    Image.fromarray(~SCRATCH).save("known.png")
    for task, config in CONFIGS.items():
        Path(f"{task}.yaml").write_text(f"task: {task}\n{SOLVER}{config}\n")
    full = [
        [*point, str(NAMES[code]), point[0] + point[1]]
        for point, code in zip(POINTS.round(3).tolist(), CLASSES, strict=True)
    ]
    gaps = [row if number < 15 else [*row[:3], "", ""] for number, row in enumerate(full)]
    header, book = ["a", "b", "c", "kind", "size"], openpyxl.Workbook()
    for name, rows in (("full", full), ("gaps", gaps)):
        lines = (",".join(map(str, row)) + "\n" for row in (header, *rows))
        Path(f"{name}.csv").write_text("".join(lines))
    for row in (header, *gaps):
        book.active.append(row)
    book.save("gaps.xlsx")


def outputs():
    """Return the columns that a script would read from the files that `COMMANDS` wrote."""
    wanted = {
        "inpaint/trials.csv": "psnr",
        "ssl/trials.csv": "accuracy",
        "signal/trials.csv": "spikiness",
        "continuum/trials.csv": "error",
        "labelled.csv": "kind kind_status kind_confidence",
        "filled.csv": "size size_status",
    }
    found = {}
    for path, columns in wanted.items():
        table = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
        found.update({f"{path} {name}": table[name] for name in columns.split()})
    return found
