"""Set what auto states of its accuracy beside what it achieves, under three ways of labelling."""

import argparse
import warnings

import numpy as np
import pandas as pd
import tables
from league import TABLES

from hgl_cli import HGLClassifier, HGLRegressor, suggest

MAX_ROWS, BATCHES, LEAST_BATCH = 1500, 4, 12
SORTING_NOISE = 0.2  # In shares of the ranks, so that the sheet is only roughly in order.


def with_gaps(truth, known):
    given = np.full(len(truth), np.nan)
    given[known] = truth[known]
    return given


def telling_ranks(frame, truth, is_class):
    ranks = frame.select_dtypes("number").rank(pct=True).fillna(0.5)
    if not ranks.shape[1]:
        return None
    if is_class:
        return ranks[ranks.groupby(truth).transform("mean").var().idxmax()].to_numpy()
    return ranks[ranks.corrwith(pd.Series(truth).rank()).abs().idxmax()].to_numpy()


def ways(frame, truth, is_class, random):
    batch = max(LEAST_BATCH, 2 * (truth.max() + 1)) if is_class else LEAST_BATCH
    batch = min(batch, len(truth) // 8)
    yield "random", random.choice(len(truth), BATCHES * batch, replace=False)
    known, kind = np.empty(0, int), "classes" if is_class else "quantities"
    for _ in range(BATCHES):
        known = np.append(known, suggest(frame, with_gaps(truth, known), batch, kind=kind))
    yield "suggested", known
    if (ranks := telling_ranks(frame, truth, is_class)) is not None:
        top = np.argsort(ranks + SORTING_NOISE * random.normal(size=len(truth)))[: len(truth) // 3]
        yield "sorted", random.permutation(top)[: BATCHES * batch]


def judged(frame, truth, known, is_class):
    """Accuracy is in points, and an error in percent of the one that is achieved."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        model = (HGLClassifier if is_class else HGLRegressor)().fit(frame, with_gaps(truth, known))
    guesses, wanted = np.delete(model.transduction_, known), np.delete(truth, known)
    achieved = (guesses == wanted).mean() if is_class else np.sqrt(((guesses - wanted) ** 2).mean())
    stated, unit = model.estimate_, 100 if is_class else 100 / achieved
    return {
        "stated minus achieved": unit * (stated.value - achieved),
        "mean miss": unit * abs(stated.value - achieved),
        "range holds": 100 * (stated.low <= achieved <= stated.high),
        "its width": unit * (stated.high - stated.low),
        "warned": 100 * any("do not stand for" in str(each.message) for each in said),
    }


def table_rows(kind, name, draws):
    whole, answers = tables.load(kind, name)
    rows, is_class = [], kind == "classes"
    for draw in range(draws):
        random = tables.generator(name, draw)
        some = random.permutation(len(answers))[:MAX_ROWS]
        frame, truth = whole.iloc[some].reset_index(drop=True), answers[some]
        for way, known in ways(frame, truth, is_class, random):
            if len(set(truth[known])) > 1:
                place = {"target": "classes" if is_class else "quantities", "labels": way}
                rows.append(place | judged(frame, truth, known, is_class))
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2)
    draws = parser.parse_args().draws
    jobs = [(kind, name, draws) for kind, names in TABLES.items() for name in names]
    cases = tables.in_parallel(table_rows, jobs).groupby(["target", "labels"])
    tables.print_frame("Means over the cases.", cases.mean().assign(cases=cases.size()))
