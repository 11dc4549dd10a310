"""The accuracy table, and the plot of Figure 3."""

from functools import partial

from hgl_cli.data.runs import Row, Run
from hgl_cli.report.plotting import rate_figure
from hgl_cli.report.summary import percent, summarise
from hgl_cli.report.view import View, search_note, summary_table


def _labels(line: Row) -> str:
    each = line["labels_per_class"]
    return f"{line['labels']} ({each} per class)" if each else str(line["labels"])


def view(run: Run) -> View:
    varied, name = run.facts["varied"], run.facts["data"]["name"]
    summary = summarise(
        run.rows, ["method", *varied, "rate", "labels", "labels_per_class"], ["accuracy"]
    )
    table = summary_table(
        f"Accuracy on the unlabelled points of {name}{search_note(run)}.",
        summary,
        varied,
        {"rate": lambda line: percent(line["rate"]), "labels": _labels},
        {"accuracy": ("accuracy, %", ".2f")},
    )
    figure = partial(rate_figure, summary, varied, "accuracy", "Accuracy (%)", name)
    return View(summary, {"ssl": table}, {"accuracy": figure})
