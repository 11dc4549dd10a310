"""The six panels of Figure 1, and their table."""

from functools import partial
from string import ascii_lowercase

from matplotlib.figure import Figure

from hgl_cli.data.runs import Run
from hgl_cli.report.palette import COLOURS
from hgl_cli.report.plotting import literal, new_figure
from hgl_cli.report.summary import series_name, summarise
from hgl_cli.report.view import View, summary_table


def panels(run: Run, numbers: list[int]) -> Figure:
    columns = min(3, len(numbers))
    figure, grid = new_figure(
        -(-len(numbers) // columns), columns, 3.4, 2.6, sharex=True, sharey=True
    )
    entries = [entry for entry in run.config["methods"] if isinstance(entry, dict)]
    for axes, letter, number in zip(grid.flat, ascii_lowercase, numbers, strict=False):
        arrays, row = run.arrays(number), run.trials[number]
        x, u, labeled = arrays["x"], arrays["u"], arrays["labeled"]
        axes.plot(x, u, color=COLOURS[1], lw=1.1)
        axes.plot(x[labeled], u[labeled], "o", mfc="none", mec="red", mew=1.3, ms=7)
        stated = {
            k: v
            for entry in entries
            if entry["name"] == row["method"]
            for k, v in entry.items()
            if k != "name"
        }
        name = series_name({**stated, **row}, list(dict.fromkeys([*stated, *run.facts["varied"]])))
        axes.set_title(literal(f"({letter}) {name}", 40), fontsize=10)
        axes.set(xlabel="x", ylabel="u")
        axes.label_outer()
    for axes in grid.flat[len(numbers) :]:
        axes.set_axis_off()
    return figure


def view(run: Run) -> View:
    varied = run.facts["varied"]
    summary = summarise(run.rows, ["method", *varied], ["spikiness", "seconds"])
    table = summary_table(
        f"{run.config['points']:,} points on a line with {len(run.config['labels'])} labels. "
        "Spikiness is the mean jump from a label to the next point on either side, over the "
        "label range.",
        summary,
        varied,
        {},
        {"spikiness": ("spikiness", ".3f"), "seconds": ("seconds", ".3f")},
    )
    firsts = [number for number, row in run.trials.items() if row["trial"] == 0][:24]
    return View(
        summary, {"signal": table}, {"signal": partial(panels, run, firsts)} if firsts else {}
    )
