"""The inpainting experiment of section 5. Its graph is built from the undamaged image."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.images.features import image_patches
from hgl_cli.core.images.quality import SSIM_WINDOW, psnr, ssim
from hgl_cli.core.methods import find_method
from hgl_cli.core.methods.solve import solve
from hgl_cli.data.arrays import digest
from hgl_cli.data.datasets import load_barbara
from hgl_cli.tasks.experiments.config import InpaintConfig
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

MAX_PIXELS = 1_100_000


@dataclass(frozen=True)
class Scene:
    config: InpaintConfig
    image: Array  # (height, width, C), from 0 to 255
    graph: Hypergraph


def _load_image(config: InpaintConfig) -> tuple[str, Array]:
    if config.image == "barbara":
        return "Barbara", load_barbara(Path(config.data_dir) if config.data_dir else None)[
            ..., None
        ]
    from hgl_cli.data.images import read_picture

    path = Path(config.image)
    picture = read_picture(path, MAX_PIXELS)
    if min(picture.pixels.shape[:2]) < SSIM_WINDOW:
        raise InputError(
            f"{path} has {picture.size} pixels. Each side needs at least {SSIM_WINDOW}."
        )
    if not picture.is_photograph:
        raise InputError(f"{path} is a raster. This experiment needs grey or RGB of 8 or 16 bits.")
    colours = picture.colours
    colours = colours[..., :1] if (colours == colours[..., :1]).all() else colours
    return path.name, colours if picture.white == 255 else colours * (255 / picture.white)


def run_trial(scene: Scene, trial: Trial) -> Outcome:
    image, rate = scene.image, trial.options["rate"]
    pixels = image.reshape(-1, image.shape[2])
    generator = draw_generator(scene.config.seed, rate, trial.number)
    labeled = generator.choice(len(pixels), round(rate * len(pixels)), replace=False)
    grid: dict[str, Any] = (
        {"shape": image.shape[:2]} if find_method(trial.method).needs_image else {}
    )
    run = partial(
        solve, scene.graph, labeled, pixels[labeled], trial.method, **trial.parameters, **grid
    )
    solution, seconds = timed(scene.graph, trial, scene.config.solver_options, run)
    restored = solution.values.reshape(image.shape)
    scores = {"psnr": psnr(image, restored, 255), "ssim": ssim(image, restored, 255)}
    arrays = {"restored": np.rint(restored).astype(np.uint8), **stored_bounds(solution, trial)}
    if trial.number == 0:
        arrays.update(original=np.rint(image).astype(np.uint8), labeled=labeled)
    return {"rate": rate, **scores, **status_columns(solution, len(labeled), seconds)}, arrays


def plan(config: InpaintConfig) -> Study:
    name, image = _load_image(config)
    count = image.shape[0] * image.shape[1]
    for rate in config.rates:
        if not 0 < round(rate * count) < count:
            raise InputError(
                f"A rate of {rate:g} keeps {round(rate * count)} of the {count} pixels of {name}. "
                "Choose one that keeps some, but not all."
            )
    data = {"name": name, "sha256": digest(image), "shape": list(image.shape)}
    study = Study([], run_trial, data, varied_settings(config, config.graph.model_dump()))

    def prepare(setting: dict[str, Any]) -> Scene:
        patches = partial(image_patches, image, setting["patch"])
        return Scene(config, image, stage_graph(study, setting, patches))

    for setting in graph_settings(config.graph):
        trials = plan_trials(config, ({**setting, "rate": rate} for rate in config.rates))
        study.stages.append(Stage(partial(prepare, setting), trials))
    return study
