"""The PSNR table, the reconstructions, and the panel of Figure 2."""

import re
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hgl_cli.core.checks import Array
from hgl_cli.data.runs import Run
from hgl_cli.report.plotting import literal, new_figure, rate_figure
from hgl_cli.report.summary import percent, series_name, summarise
from hgl_cli.report.view import View, search_note, summary_table

MAX_PANEL_ROWS, MAX_PANEL_METHODS = 6, 8
ZOOM_COLOUR = "#F0E442"


def _pixels(run: Run, number: int, name: str = "restored") -> Array:
    image = run.arrays(number)[name]
    return image[..., 0] if image.shape[2] == 1 else image


def _show(axes: Any, image: Array, title: str, zoom: list[float]) -> None:
    height, width = image.shape[:2]
    side = max(2, min(height, width) // 5)
    left, top = (
        int(np.clip(at * size - side / 2, 0, size - side))
        for at, size in zip(zoom, (width, height), strict=True)
    )
    share = 0.42 * min(height, width)
    inset = axes.inset_axes((0, 0, share / width, share / height))
    for target, part in ((axes, image), (inset, image[top : top + side, left : left + side])):
        target.imshow(part, cmap="gray", vmin=0, vmax=255, interpolation="none")
        target.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    inset.spines[:].set(color=ZOOM_COLOUR, linewidth=1.2)
    axes.add_patch(
        Rectangle((left - 0.5, top - 0.5), side, side, fill=False, color=ZOOM_COLOUR, lw=1)
    )
    axes.set_title(literal(title, 30), fontsize=10)


def panel(run: Run) -> Figure:
    """Show the first trial of each rate: original, observed pixels, and each method."""
    by_rate: dict[float, list[int]] = {}
    for number, row in run.trials.items():
        if row["trial"] == 0:
            by_rate.setdefault(row["rate"], []).append(number)
    shown = [numbers[:MAX_PANEL_METHODS] for numbers in by_rate.values()][:MAX_PANEL_ROWS]
    original, zoom = _pixels(run, shown[0][0], "original"), run.config["zoom"]
    height = 2.3 * np.clip(original.shape[0] / original.shape[1], 0.3, 2) + 0.45
    figure, grid = new_figure(len(shown), 2 + max(map(len, shown)), 2.4, height)
    for line, numbers in zip(grid, shown, strict=True):
        known = np.unravel_index(run.arrays(numbers[0])["labeled"], original.shape[:2])
        observed = np.zeros_like(original)
        observed[known] = original[known]
        _show(line[0], original, run.facts["data"]["name"], zoom)
        _show(line[1], observed, f"{percent(run.trials[numbers[0]]['rate'])} observed", zoom)
        for axes, number in zip(line[2:], numbers, strict=False):
            row = run.trials[number]
            title = f"{series_name(row, run.facts['varied'])}, {row['psnr']:.2f} dB"
            _show(axes, _pixels(run, number), title, zoom)
        for axes in line[2 + len(numbers) :]:
            axes.set_axis_off()
    figure.supxlabel(
        "First trial. The graph is built from the true image, as in the paper.", fontsize=9
    )
    return figure


def view(run: Run) -> View:
    varied, name = run.facts["varied"], run.facts["data"]["name"]
    summary = summarise(run.rows, ["method", *varied, "rate"], ["psnr", "ssim"])
    table = summary_table(
        f"Inpainting of {name}, on the graph of the true image{search_note(run)}.",
        summary,
        varied,
        {"rate": lambda line: percent(line["rate"])},
        {"psnr": ("PSNR, dB", ".2f"), "ssim": ("SSIM", ".3f")},
    )
    title = f"{name}, graph of the true image"
    result = View(
        summary,
        {"inpaint": table},
        {"psnr": partial(rate_figure, summary, varied, "psnr", "PSNR (dB)", title)},
    )
    if any(row["trial"] == 0 for row in run.rows):
        result.figures["panel"] = partial(panel, run)
    for number, row in run.trials.items():
        series = re.sub(r"[^\w.]+", "-", series_name(row, varied).lower())
        result.images[f"{series}-rate-{row['rate']}-trial-{row['trial']}"] = partial(
            _pixels, run, number
        )
    return result
