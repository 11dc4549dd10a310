"""The look that all figures share. Nothing here touches pyplot or global settings."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from hgl_cli.core.runtime.files import atomic_write
from hgl_cli.data.runs import Row
from hgl_cli.report.palette import COLOURS
from hgl_cli.report.summary import by_series

MARKERS = "so^Dv<>P"
LINES = ("-", "--", ":", "-.")


def literal(text: str, width: int = 200) -> str:
    """Return text that Matplotlib shows as it is, not as a formula."""
    return textwrap.fill(text, width).replace("$", r"\$")


def new_figure(
    rows: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure whose panels are `width` by `height` inches, and their grid."""
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def draw_bands(
    axes: Any, summary: Sequence[Row], varied: Sequence[str], x: str, measure: str
) -> None:
    """Draw each series' mean over a logarithmic `x`, in a band of one standard deviation."""
    for number, (name, lines) in enumerate(by_series(summary, varied).items()):
        points = sorted(
            (line[x], line[f"{measure}_mean"], line[f"{measure}_sd"] or 0) for line in lines
        )
        at, mean, spread = np.array(points).T
        colour, dashes = COLOURS[number % len(COLOURS)], LINES[number // len(COLOURS) % len(LINES)]
        axes.plot(
            at,
            mean,
            dashes,
            color=colour,
            marker=MARKERS[number % len(MARKERS)],
            ms=4.5,
            label=literal(name),
        )
        axes.fill_between(at, mean - spread, mean + spread, color=colour, alpha=0.18, lw=0)
        if len(at) == 1:
            axes.errorbar(at, mean, spread, color=colour, capsize=3)
    ticks = sorted({line[x] for line in summary})
    ticks = ticks[:: -(-len(ticks) // 8)]
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{100 * tick:.3g}" if x == "rate" else f"{tick:,}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.25)


def rate_figure(
    summary: Sequence[Row], varied: Sequence[str], measure: str, label: str, title: str
) -> Figure:
    is_crowded = len(by_series(summary, varied)) > 4
    figure, grid = new_figure(1, 1, 8.5 if is_crowded else 5.6, 3.9)
    draw_bands(grid[0, 0], summary, varied, "rate", measure)
    grid[0, 0].set(xlabel="Labelling rate (%)", ylabel=label, title=literal(title, 55))
    if is_crowded:
        figure.legend(loc="outside right center", frameon=False, fontsize=8)
    else:
        grid[0, 0].legend(frameon=False)
    return figure


def save_figure(figure: Figure, stem: Path) -> None:
    """Write PNG and PDF, without dates, so that equal figures give equal files."""
    for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
        with atomic_write(stem.with_suffix(f".{suffix}")) as file:
            figure.savefig(file, format=suffix, dpi=150, metadata=metadata)
