"""The semi-supervised learning experiment of section 5, on any fully labelled set."""

import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.classes.classify import class_shares, classify
from hgl_cli.core.errors import InputError
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.images.features import gradient_features
from hgl_cli.data.arrays import digest
from hgl_cli.data.datasets import MNIST_CLASSES, MNIST_POINTS
from hgl_cli.data.labelled import LabelledSet, load_labelled
from hgl_cli.tasks.experiments.config import SslConfig, grid
from hgl_cli.tasks.experiments.graphs import stage_graph
from hgl_cli.tasks.experiments.study import (
    Outcome,
    Stage,
    Study,
    Trial,
    draw_generator,
    graph_settings,
    plan_trials,
    status_columns,
    stored_bounds,
    timed,
    varied_settings,
)

MAX_REDRAWS = 2000


@dataclass(frozen=True)
class Cloud:
    config: SslConfig
    classes: Array
    graph: Hypergraph


def draw_by_rate(codes: Array, count: int, generator: np.random.Generator) -> Array:
    """Draw `count` points uniformly, given that each class gets at least one."""
    for _ in range(MAX_REDRAWS):
        labeled = generator.choice(len(codes), count, replace=False)
        if len(np.unique(codes[labeled])) > codes.max():
            return labeled
    # Chance will not cover every class, so start with one of each.
    firsts = draw_by_class(codes, 1, generator)
    others = np.delete(np.arange(len(codes)), firsts)
    return np.append(firsts, generator.choice(others, count - len(firsts), replace=False))


def draw_by_class(codes: Array, each: int, generator: np.random.Generator) -> Array:
    members = (np.flatnonzero(codes == code) for code in range(codes.max() + 1))
    return np.concatenate([generator.choice(group, each, replace=False) for group in members])


def run_trial(cloud: Cloud, trial: Trial) -> Outcome:
    truth, options = cloud.classes, trial.options
    codes, each = np.unique(truth, return_inverse=True)[1], options["labels_per_class"]
    generator = draw_generator(cloud.config.seed, each or options["rate"], trial.number)
    if each:
        labeled = draw_by_class(codes, each, generator)
    else:
        labeled = draw_by_rate(codes, round(options["rate"] * len(codes)), generator)
    decision = {key: options[key] for key in ("center", "priors", "rounds")}
    run = partial(
        classify, cloud.graph, labeled, truth[labeled], trial.method, **decision, **trial.parameters
    )
    result, seconds = timed(cloud.graph, trial, cloud.config.solver_options, run)
    correct = (result.predictions == truth) & ~result.solution.unreached
    row = {
        "rate": options["rate"] or len(labeled) / len(truth),
        "labels_per_class": each,
        "accuracy": 100 * float(np.delete(correct, labeled).mean()),
        **status_columns(result.solution, len(labeled), seconds),
    }
    if result.settled is not None:
        row["settled"] = 100 * float(np.delete(result.settled, labeled).mean())
    return row, stored_bounds(result.solution, trial)


def _check_rates(rates: list[float], name: str, points: int, classes: int) -> None:
    for rate in rates:
        if not classes <= (count := round(rate * points)) < points:
            raise InputError(
                f"A rate of {rate:g} gives {count} labels, but {name} has {classes} classes and "
                f"{points} points. Pass --labels-per-class, or a --rate from "
                f"{classes / points:.3g} that leaves some unlabelled."
            )


def _check_data(config: SslConfig, data: LabelledSet) -> None:
    names, sizes = np.unique(data.classes, return_counts=True)
    _check_rates(config.rates, data.name, len(data.classes), len(names))
    most = max(config.labels_per_class, default=0)
    if most > sizes.min() or most == sizes.max():
        raise InputError(
            f"Cannot draw {most} labels per class and leave points to test: class "
            f"{names[sizes.argmin()]} of {data.name} has {sizes.min()}. Ask for fewer."
        )
    if "gradients" in config.graph.features and data.samples.ndim != 3:
        raise InputError(
            "The features 'gradients' need grey images of shape (n, height, width), but "
            f"{data.name} has shape {data.samples.shape}. Use 'features: raw'."
        )
    for priors in config.priors:
        class_shares(priors, names)
    if 2 * max(config.graph.k) > len(data.classes):
        warnings.warn(
            f"Hyperedges of k = {max(config.graph.k)} hold most of the {len(data.classes)} points "
            f"of {data.name}, so they cannot tell the classes apart. Lower graph.k in a config.",
            stacklevel=2,
        )


def plan(config: SslConfig) -> Study:
    if config.data == "mnist" and config.data_dir is None:  # No need to wait for a download.
        _check_rates(config.rates, "MNIST", MNIST_POINTS, MNIST_CLASSES)
    data = load_labelled(
        config.data, Path(config.data_dir) if config.data_dir else None, config.target
    )
    _check_data(config, data)
    decisions = config.model_dump(include={"center", "priors", "rounds"})
    facts = {
        "name": data.name,
        "sha256": digest(data.samples, data.classes),
        "shape": list(data.samples.shape),
    }
    study = Study(
        [], run_trial, facts, varied_settings(config, {**config.graph.model_dump(), **decisions})
    )

    def prepare(setting: dict[str, Any]) -> Cloud:
        def points() -> Array:
            if setting["features"] == "gradients":
                return gradient_features(data.samples)
            return data.samples.reshape(len(data.samples), -1)

        return Cloud(config, data.classes, stage_graph(study, setting, points))

    amounts: list[dict[str, Any]] = [
        {"rate": rate, "labels_per_class": None} for rate in config.rates
    ]
    amounts += [{"rate": None, "labels_per_class": each} for each in config.labels_per_class]
    for setting in graph_settings(config.graph):
        conditions = (
            {**setting, **amount, **decision} for amount in amounts for decision in grid(decisions)
        )
        study.stages.append(Stage(partial(prepare, setting), plan_trials(config, conditions)))
    return study
