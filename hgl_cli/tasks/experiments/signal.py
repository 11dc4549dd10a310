"""The one-dimensional comparison of Figure 1."""

from functools import partial

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph.knn import knn_hypergraph
from hgl_cli.core.methods.solve import solve
from hgl_cli.data.arrays import digest
from hgl_cli.tasks.experiments.config import Graph, SignalConfig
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


def spikiness(u: Array, labeled: Array) -> float:
    """Return the mean jump from a label to the next unlabelled points, over the label range.

    `u` is in order of position.
    """
    others = np.delete(np.arange(len(u)), labeled)
    right = np.searchsorted(others, labeled)
    beside = others[np.clip([right - 1, right], 0, len(others) - 1)]
    return float(np.abs(u[beside] - u[labeled]).mean() / (np.ptp(u[labeled]) or 1))


def run_trial(config: SignalConfig, trial: Trial) -> Outcome:
    positions, values = np.array(config.labels).T
    generator = draw_generator(config.seed, config.points, trial.number)
    x = np.sort(np.append(positions, generator.random(config.points - len(positions))))
    labeled = np.asarray(np.searchsorted(x, positions))
    graph = knn_hypergraph(x, **{key: trial.options[key] for key in Graph.model_fields})
    run = partial(solve, graph, labeled, values, trial.method, **trial.parameters)
    solution, seconds = timed(graph, trial, config.solver_options, run)
    row = {
        "rate": len(labeled) / len(x),
        "spikiness": spikiness(solution.values, labeled),
        **status_columns(solution, len(labeled), seconds),
    }
    curve = {"x": x, "u": solution.values, "labeled": labeled, **stored_bounds(solution, trial)}
    return row, curve if trial.number == 0 else {}


def plan(config: SignalConfig) -> Study:
    stage = Stage(lambda: config, plan_trials(config, graph_settings(config.graph)))
    data = {"name": "1D signal", "sha256": digest(np.array(config.labels))}
    return Study([stage], run_trial, data, varied_settings(config, config.graph.model_dump()))
