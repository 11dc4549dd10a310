"""Set every method beside the others on the same graphs and draws, through hgl's own commands."""

from PIL import Image

from experiments.harness import benchmark, grid, table
from experiments.harness.configs import run_hgl, scratch_file
from experiments.harness.pages import mean_sd, pivot
from experiments.inputs import PHOTOGRAPHS, photograph


def labelled(entries):
    return [{"label": label, **entry} for label, entry in entries.items()]


FAST = {name: {"name": name} for name in ("gl", "hgl", "infinity", "game", "wnll")}
SLOW = {name: {"name": name} for name in ("p-laplace", "hypergraph-energy")}
ABLATIONS = {
    "pairwise energy": {"name": "hyperpatch", "energy": "pairwise"},
    "no offsets": {"name": "hyperpatch", "reach": 0},
    "no label weight": {"name": "hyperpatch", "label_weight": 1},
    "hyperpatch": {"name": "hyperpatch"},
}
EVERYTHING = {"center": True, "priors": "uniform", "rounds": 15}
DECISIONS = {
    "centred": {"name": "hgl", "center": True},
    "centred, priors": {"name": "hgl", "center": True, "priors": "uniform"},
    "centred, rounds": {"name": "hgl", "center": True, "rounds": 15},
    "centred, priors, rounds": {"name": "hgl", **EVERYTHING},
}
STARTS = {f"from {name}": {"name": name, **EVERYTHING} for name in ("gl", "poisson")}


def ranked(trials, rows, labels, measure):
    """Show these methods side by side, and name the best of each row."""
    trials = trials[trials.label.isin(labels)]
    cells = pivot(trials, rows, "label", measure, lambda values: mean_sd(values, 2))
    has_failed = pivot(trials, rows, "label", "converged", "min").eq(False)
    cells = cells.mask(has_failed, cells + " (not converged)").fillna("not run")
    means = pivot(trials, rows, "label", measure).round(2)
    cells["best"] = [" = ".join(row.index[row == row.max()]) for _, row in means.iterrows()]
    return cells


@benchmark(
    grid(image=PHOTOGRAPHS, crop=[256], trials=[3]),
    grid(image=PHOTOGRAPHS[:2], crop=[24], trials=[1]),
    parallel=True,
)
def compare_images(image, crop, trials):
    path = scratch_file(f"{image}.png")
    Image.fromarray(photograph(image)).save(path)
    methods = labelled(FAST | ABLATIONS | (SLOW if image == "barbara" else {}))
    rows = run_hgl("inpaint", image=path, crop=crop, methods=methods, trials=trials)
    return [row | {"observed": f"{row['rate']:.0%}"} for row in rows]


@table(compare_images)
def images_by_method(trials):
    return ranked(trials, ["image", "observed"], [*FAST, "hyperpatch", *SLOW], "psnr")


@table(compare_images)
def hyperpatch_ablation(trials):
    return ranked(trials, ["image", "observed"], ABLATIONS, "psnr")


@benchmark(
    grid(data=["mnist", "fashion-mnist", "digits"], features=["raw", "gradients"], trials=[5]),
    tiny=grid(data=["digits"], features=["raw"], trials=[1]),
    parallel=True,
)
def compare_classes(data, features, trials):
    graph = {"k": 10, "sigma_rank": 5, "symmetric": True, "features": features}
    shared = {"data": data, "graph": graph, "trials": trials}
    methods = FAST | {"poisson": {"name": "poisson"}} | (SLOW if data == "digits" else {})
    yield from run_hgl("ssl", methods=labelled(methods), labels_per_class=[1, 10], **shared)
    yield from run_hgl("ssl", methods=labelled(DECISIONS | STARTS), labels_per_class=1, **shared)


@table(compare_classes)
def classes_by_method(trials):
    rows = ["data", "features", "labels_per_class"]
    cells = ranked(trials, rows, [*FAST, "poisson", *SLOW], "accuracy")
    return cells.rename_axis(["data", "features", "labels per class"])


@table(compare_classes)
def classes_by_decision(trials):
    trials = trials[trials.labels_per_class == 1].replace({"label": {"hgl": "argmax"}})
    return ranked(trials, ["data", "features"], ["argmax", *DECISIONS], "accuracy")


@table(compare_classes)
def classes_by_start(trials):
    trials = trials.replace({"label": {"centred, priors, rounds": "from hgl"}})
    return ranked(trials, ["data", "features"], ["from hgl", *STARTS], "accuracy")
