"""Label texts and photographs through the encoders, beside a linear model and SetFit.

All methods get the same encoder and labels. Only hgl learns from the other rows too.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from experiments.harness import benchmark, grid, table
from experiments.harness.pages import pivot
from experiments.inputs import centred, embedding_set, firsts, linear_accuracy, only
from experiments.timing import timed
from hgl_cli import HGLClassifier
from hgl_cli.learning.pretrained import hub  # Private: the peers need the very same vectors.
from hgl_cli.learning.pretrained.embedder import Embedder

TEXTS, PICTURES = hub.DEFAULTS["texts"], hub.DEFAULTS["pictures"]
ALL = None  # Of the rows.


def embedded(items, encoder):
    return Embedder(hub.locate(encoder)[0])(items)


def read(data, rows):
    """Return a sample of the texts or paths of a set, their classes, and the encoder for them."""
    if data == "photographs":
        paths = sorted(Path(os.environ["PHOTOS"]).resolve().glob("*/*.*"))
        frame = pd.DataFrame({"text": map(str, paths), "class": [p.parent.name for p in paths]})
    else:
        frame = embedding_set(data)[2]
    frame = frame.sample(rows, random_state=0) if rows else frame
    return frame.text.tolist(), frame["class"], PICTURES if data == "photographs" else TEXTS


def setfit(items, truth, known, name):
    from datasets import Dataset
    from setfit import SetFitModel, Trainer, TrainingArguments

    model = SetFitModel.from_pretrained(name)
    given = Dataset.from_dict({"text": [items[row] for row in known], "label": truth[known]})
    with TemporaryDirectory() as folder:
        quiet = {"report_to": "none", "save_strategy": "no", "show_progress_bar": False}
        settings = TrainingArguments(folder, num_iterations=20, **quiet)  # As in its paper.
        Trainer(model, settings, train_dataset=given).train()
    return np.asarray(model.predict(items))


def contest(items, truth, known, scored, encoder, with_setfit=False):
    vectors = centred(embedded(items, encoder))
    model, seconds = timed(HGLClassifier(embed=True, model=encoder).fit, items, only(truth, known))
    results = {"hgl": (100 * (model.transduction_ == truth)[scored].mean(), seconds)}
    results["linear"] = timed(linear_accuracy, vectors, truth, known, scored)
    if with_setfit:
        guesses, seconds = timed(setfit, items, truth, known, encoder)
        results["SetFit"] = 100 * (guesses == truth)[scored].mean(), seconds
    for method, (accuracy, seconds) in results.items():
        yield {"method": method, "accuracy": accuracy, "seconds": seconds}


@benchmark(
    grid(encoder=[TEXTS, "sentence-transformers/all-mpnet-base-v2"], each=[5, 10], classes=[77]),
    tiny=grid(encoder=[TEXTS], each=[5], classes=[2]),
    needs="BANKING77",
    show=lambda trials: pivot(trials, "encoder", ["method", "each"], "accuracy"),
)
def banking77(encoder, each, classes):
    frame = pd.read_csv(os.environ["BANKING77"], keep_default_na=False)
    frame["code"] = np.unique(frame["class"], return_inverse=True)[1]
    frame = frame[frame.code < classes]
    known, scored = np.flatnonzero(frame[f"shots{each}"]), np.flatnonzero(frame["test"])
    return contest(frame.text.tolist(), frame.code.to_numpy(), known, scored, encoder)


@benchmark(
    grid(data=["news"], each=[4], draw=range(3), rows=[ALL])
    + grid(data=["photographs"], each=[1, 4], draw=range(3), rows=[ALL]),
    tiny=grid(data=["news", "photographs"], each=[1], draw=[0], rows=[30]),
    needs="EMBEDDINGS PHOTOS",
)
def few_shot(data, each, draw, rows):
    items, classes, encoder = read(data, rows)
    truth = np.unique(classes, return_inverse=True)[1]
    order = np.random.default_rng([each, draw]).permutation(len(truth))
    return contest(items, truth, *firsts(truth, order, each), encoder, encoder == TEXTS)


@table(few_shot)
def few_shot_accuracy(trials):
    groups = trials.groupby(["data", "each", "method"], sort=False)
    cells = groups.agg({"accuracy": ["mean", "min"], "seconds": "mean"})
    cells.columns = ["accuracy, %", "worst draw", "seconds for each fit"]
    return cells.rename_axis(["data", "labels per class", "method"])


@benchmark(
    grid(data=["stackoverflow", "news", "banking", "emotion", "questions", "airline"], rows=[ALL]),
    tiny=grid(data=["news"], rows=[30]),
    needs="EMBEDDINGS",
    show=lambda trials: pivot(trials, "method", "data", "accuracy"),
)
def class_names(data, rows):
    items, classes, encoder = read(data, rows)
    names = np.unique(classes)
    model = HGLClassifier(embed=True, classes=list(names)).fit(items, [None] * len(items))
    anchors = embedded([name.replace("_", " ") for name in names], encoder)
    nearest = names[(embedded(items, encoder) @ anchors.T).argmax(axis=1)]
    for method, guesses in (("`--classes`", model.transduction_), ("the nearest name", nearest)):
        yield {"method": method, "accuracy": 100 * np.mean(guesses == classes)}
