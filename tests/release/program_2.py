"""A user's program, written against the second release. It uses all that this release added.

Do not edit it to suit a change: a change that breaks it breaks users. `record_2.py` ran it on that
release and stored what it returned.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image
from scipy import sparse

import hgl_cli as hgl

ROWS, FITTED, KNOWN = 150, 132, 24
CODES = np.arange(ROWS) % 3
NAMES = np.array(["ant", "bee", "cat"])
EDGES = [list(range(start, start + 15, 3)) for start in range(FITTED - 15)]
IMAGE = (120 + 80 * np.sin(0.5 * np.add(*np.mgrid[:24, :24]))).astype(np.uint8)


def table():
    """Return a column of every kind, and a quantity that depends on them."""
    random = np.random.default_rng(0)
    noise = random.normal(size=(12, ROWS))
    days = pd.Timestamp("2020-01-13") + pd.to_timedelta(400 * CODES + 90 * noise[0], "D")
    words = np.array([f"{a}{b}" for a in "bdfgkm" for b in ("ar", "el", "io", "um")])
    frame = pd.DataFrame(
        {
            "lat": np.where(noise[9] > 1.3, np.nan, 50 + CODES + noise[1]),
            "weight": np.where(noise[2] > 1, np.nan, np.exp(CODES + noise[3])),
            "colour": np.array(["red", "green", "blue", None])[CODES + (noise[4] > 1)],
            "lon": np.where(noise[9] > 1.3, np.nan, 179 + noise[5]),
            "day": days.strftime("%d/%m/%Y"),
            "moment": days,
            "wait": pd.to_timedelta(CODES + noise[6], "h"),
            "shop_id": 100 + (CODES + (noise[7] > 1)) % 3,
            "grade": pd.Categorical(10 * CODES),
            "note": [" ".join([*random.choice(words, 4), words[code]]) for code in CODES],
            "vector": list(random.normal(size=(ROWS, 3)) + np.eye(3)[CODES]),
            "east": 100 * (CODES + noise[10]),
            "north": 30 * noise[11],
            "constant": 1.5,
            "name": [f"n{row}" for row in range(ROWS)],
        }
    )
    return frame, np.sin(noise[10]) + CODES + 0.3 * noise[11] + 0.2 * noise[8]


def inputs():
    """Return the features of each sample. Their last rows are new to its models."""
    frame, random = table()[0], np.random.default_rng(1)
    points = random.normal(size=(ROWS, 4)) + 1.5 * np.eye(4)[CODES]
    counts = random.poisson(0.02 + 0.12 * (np.arange(240) % 3 == CODES[:, None]))
    return {
        "table": frame,
        "text": frame[["note"]],
        "plane": frame[["east", "north"]],
        "globe": np.column_stack([40 + points[:, 0], points[:, 1]]),
        "points": points,
        "grouped": points,
        "cosine": points,
        "named": frame[["weight", "colour", "note"]],
        "wide": (points @ random.normal(size=(4, 301))).round(),
        "counts": sparse.csr_array(counts),
    }


OPTIONS = {
    "globe": {"lat_lon": (0, 1)},
    "cosine": {"metric": "cosine", "scale": "none"},
    "named": {"method": "hgl"},
}


def models():
    known = np.arange(FITTED) < KNOWN
    classes = np.where(known, NAMES[CODES[:FITTED]], None)
    values = np.where(known, table()[1][:FITTED], np.nan)
    found = {}
    for name, X in inputs().items():
        options, edges = OPTIONS.get(name, {}), EDGES if name == "grouped" else None
        priors = {"priors": "uniform"} if name == "points" else {}
        y = np.column_stack([values, values[::-1]]) if name == "points" else values
        classifier = hgl.HGLClassifier(**options, **priors)
        regressor = hgl.HGLRegressor(coverage=0.8, **options)
        found[f"{name} classifier"] = classifier.fit(X[:FITTED], classes, hyperedges=edges)
        found[f"{name} regressor"] = regressor.fit(X[:FITTED], y, hyperedges=edges)
    found["featureless classifier"] = hgl.HGLClassifier().fit(None, classes, hyperedges=EDGES)
    found["points clustering"] = hgl.HGLClustering(
        n_clusters=3, k=8, scale="standard", metric="euclidean", threads=1, lat_lon=None
    ).fit(X=inputs()["points"], y=None, hyperedges=None)
    one = np.where(np.arange(FITTED) == 0, 1.0, np.nan)
    found["points one class"] = hgl.HGLClassifier().fit(inputs()["points"][:FITTED], one)
    found["points one value"] = hgl.HGLRegressor().fit(inputs()["points"][:FITTED], one)
    return found


def describe(name, model):
    """Return all that the interface tells about a model, as arrays."""
    if isinstance(model, hgl.HGLClustering):
        return {"labels_": model.labels_}
    blends = model.blend_ if isinstance(model.blend_, list) else [model.blend_]
    found = {
        "members": [member for blend in blends for member in blend],
        "blend_": [share for blend in blends for share in blend.values()],
    }
    X = inputs().get(name.split()[0])
    if isinstance(model, hgl.HGLRegressor):
        found |= {"transduction_": model.transduction_, "interval_": model.interval_}
        return found | {"predict": model.predict(X), "interval": model.predict_interval(X=X)}
    found |= {"label_distributions_": model.label_distributions_}
    if X is None:
        return found
    return found | {"predict": model.predict(X).astype(str), "proba": model.predict_proba(X)}


def functions():
    points = inputs()["points"] + 4 * np.eye(4)[CODES]
    flipped = np.where(np.arange(ROWS) == 7, 0, CODES)
    suspicion = hgl.audit(X=points, y=flipped, kind="classes", hyperedges=None, k=8)
    rows = hgl.suggest(X=points, y=None, n=6, kind="auto", hyperedges=EDGES, k=8)
    textured = hgl.restore(IMAGE, np.eye(24, dtype=bool), rounds=1, texture=True)
    clusters = hgl.HGLClustering(3).fit_predict(points)
    return {
        "suspect": suspicion.argmax(),
        "suggested classes": np.unique(CODES[rows]),
        "texture is close": np.abs(textured - IMAGE.astype(float)).max() < 30,
        "clusters are pure": len(set(zip(clusters, CODES, strict=True))) == 3,
    }


CONFIG = """version: 1
task: ssl
data: full.csv
target: kind
rates: []
labels_per_class: []
methods: [hgl, auto]
hyperedges: edges.csv
id: name
groups: [shop_id]
splits: splits.npz
trials: 2
graph: {k: 9, sigma_rank: 4}
"""
_TABLE = (
    "--report page.html --features lat,lon,east --groups shop_id --hyperedges edges.csv --id name "
    "--lat-lon lat,lon --header --impute --scale standard --metric euclidean --k 12 --missing ? "
    "--decimal . --encoding utf-8 --overwrite --threads 1"
)
_CLASSES = "--center --priors uniform --rounds 1"
COMMANDS = [
    "ssl --config ssl.yaml --out a",
    "ssl --data full.csv --target kind --hyperedges edges.csv --id name --groups shop_id "
    "--splits splits.npz --method gl --out b",
    "restore holes.png --missing 0 --texture --rounds 1 -o restored.png",
    f"label gaps.csv --target kind -o labelled.csv {_TABLE} --method hgl",
    f"interpolate gaps.csv --target size -o filled.csv {_TABLE} --coverage 0.8 --method wnll",
    f"suggest gaps.csv --target kind -n 5 --kind classes --output next.csv {_TABLE} {_CLASSES}",
    f"audit gaps.csv --target kind --kind auto --output audited.csv {_TABLE} {_CLASSES}",
    f"cluster gaps.csv --clusters 3 --target kind --output clusters.csv {_TABLE}",
    "cluster bare.csv --clusters 2 --no-header",
    "label parts --target kind --features lat,lon,east -o labelled --jobs 1",
    "interpolate parts --target size --features lat,lon,east -o filled --jobs 1",
]
# These need a cluster or a workbook, so they are only parsed.
PARSED = [
    *(f"{name} parts --scheduler tcp://host" for name in ("label", "interpolate")),
    *(f"{name} in.xlsx --sheet Sheet" for name in ("suggest", "audit", "cluster")),
]


def write_inputs():
    frame, sizes = table()
    full = frame[["name", "lat", "lon", "east", "shop_id"]].assign(size=sizes, kind=NAMES[CODES])
    gaps = full.copy()
    gaps.loc[KNOWN:, ["size", "kind"]] = None
    full.to_csv("full.csv", index=False)
    gaps.to_csv("gaps.csv", index=False)
    frame[["east", "north"]].to_csv("bare.csv", index=False, header=False)
    pairs = [(number, f"n{row}") for number, edge in enumerate(EDGES) for row in edge]
    pd.DataFrame(pairs, columns=["edge", "node"]).to_csv("edges.csv", index=False)
    np.savez("splits.npz", train=np.arange(12).reshape(2, 6))
    Path("ssl.yaml").write_text(CONFIG)
    Path("parts").mkdir()
    gaps[:70].to_parquet("parts/0.parquet", index=False)
    gaps[70:].to_parquet("parts/1.parquet", index=False)
    Image.fromarray(np.where(np.eye(24, dtype=bool), 0, IMAGE)).save("holes.png")


def outputs():
    """Return what a script would read from the files that `COMMANDS` wrote."""
    files = ("labelled", "filled", "next", "audited", "clusters")
    found = {f"{name}.csv": list(pd.read_csv(f"{name}.csv")) for name in files}
    found |= {name: list(pd.read_parquet(name)) for name in ("labelled", "filled")}
    return found | {
        "kind": pd.read_csv("labelled.csv").kind.to_numpy(str),
        "size": pd.read_csv("filled.csv")["size"].to_numpy(),
        "methods": pd.read_csv("a/trials.csv").method.to_numpy(str),
        "accuracy": pd.read_csv("b/trials.csv").accuracy.to_numpy(),
    }
