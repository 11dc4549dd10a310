"""Runs an experiment into a folder, carrying on from whatever is stored there."""

import hashlib
import json
import os
import platform
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module, metadata
from itertools import count
from pathlib import Path
from typing import Any

from hgl_cli import __version__
from hgl_cli.core.errors import ConvergenceWarning, InputError, RunError, UnreachedWarning
from hgl_cli.core.methods import METHODS
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import thread_count
from hgl_cli.core.search.searcher import Dispatch
from hgl_cli.data.runs import Row, Run, check_folder, exclusive, open_run, store_facts, store_trial
from hgl_cli.tasks.experiments.config import MAX_TRIALS, Experiment
from hgl_cli.tasks.experiments.settings import as_document
from hgl_cli.tasks.experiments.study import Study, Trial
from hgl_cli.tasks.workers import workers

_PACKAGES = ("numpy", "scipy", "numba", "scikit-image", "pyamg")


def default_folder(config: Experiment) -> Path:
    """Return a folder named after the config, so that the same command finds its run again."""
    document = json.dumps(as_document(config), sort_keys=True)
    return Path("results", f"{config.task}-{hashlib.sha256(document.encode()).hexdigest()[:8]}")


def describe_machine() -> dict[str, Any]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).split(": ")[-1]
    return {
        "system": platform.system(),
        "processor": processor,
        "cores": os.cpu_count(),
        "threads": thread_count(),
    }


def _version(package: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    return None


def _facts(config: Experiment, study: Study) -> dict[str, Any]:
    # Data counts by its content, so a run goes on after its input has moved.
    settings = {k: v for k, v in as_document(config).items() if k not in config.paths}
    versions = {"hgl": __version__, "python": platform.python_version()}
    return {
        "task": config.task,
        "planned_trials": sum(len(stage.trials) for stage in study.stages),
        "varied": study.varied,
        "data": study.data,
        "versions": versions | {name: _version(name) for name in _PACKAGES},
        "machine": describe_machine(),
        "timings": {"seconds": 0.0, "graphs": []},
        "identity": {**settings, "data": study.data["sha256"]},
    }


def _full_row(study: Study, trial: Trial, measured: Row) -> Row:
    defaults = METHODS[trial.method].defaults if trial.method in METHODS else {}
    settings = {**defaults, **trial.settings}
    varied = {key: settings[key] for key in study.varied if key in settings}
    return {
        "method": trial.method,
        **varied,
        "rate": measured["rate"],
        "trial": trial.number,
        **measured,
    }


def _finish(run: Run, study: Study, dispatch: Dispatch) -> None:
    numbers, timings = count(), run.facts["timings"]
    with progress("Trials", run.facts["planned_trials"] - len(run.trials)) as advance:
        for stage in study.stages:
            pending = [
                pair
                for pair in zip(stage.trials, numbers, strict=False)
                if pair[1] not in run.trials
            ]
            if not pending:
                continue
            started = time.perf_counter()
            shared = stage.prepare()
            timings["graphs"] += [graph for graph in study.graphs if graph not in timings["graphs"]]
            store_facts(run.folder, run.facts)  # A resumed run may never prepare this stage again.
            for position, (measured, arrays) in dispatch(
                study.work, shared, [t for t, _ in pending]
            ):
                trial, number = pending[position]
                run.trials[number] = _full_row(study, trial, measured)
                store_trial(run.folder, number, run.trials[number], arrays)
                advance(1)
            del shared
            timings["seconds"] = round(timings["seconds"] + time.perf_counter() - started, 3)
            store_facts(run.folder, run.facts)


def _warn_of_trouble(rows: list[Row]) -> None:
    if failed := sum(not row["converged"] for row in rows):
        message = (
            f"{failed} of {len(rows)} trials did not converge; see trials.csv. Raise max_iter or "
            "tol."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    if cut_off := [row["unreached"] for row in rows if row["unreached"]]:
        message = (
            f"In {len(cut_off)} of {len(rows)} trials no label reached some points (up to "
            f"{max(cut_off)}). They hold the mean label, and count as wrong in an accuracy."
        )
        warnings.warn(message, UnreachedWarning, stacklevel=2)


@contextmanager
def run_experiment(
    config: Experiment,
    folder: Path,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[Run, int]]:
    """Yield the complete run, still locked, and how many of its trials were already stored."""
    with exclusive(folder):
        study = import_module(f"{__package__}.{config.task}").plan(config)
        facts = _facts(config, study)
        if facts["planned_trials"] > MAX_TRIALS:
            raise InputError(
                f"{facts['planned_trials']:,} trials pass the limit of {MAX_TRIALS:,}."
            )
        if not overwrite:
            check_folder(folder, facts["identity"])
        try:
            with workers(jobs, scheduler) as dispatch:
                run = open_run(folder, as_document(config), facts, overwrite)
                stored = len(run.trials)
                _finish(run, study, dispatch)
            run = Run(folder, run.config, run.facts, dict(sorted(run.trials.items())))
            _warn_of_trouble(run.rows)
            yield run, stored
        except BrokenPipeError:
            raise
        except OSError as error:
            raise RunError(
                f"Cannot write {error.filename or folder}: {error.strerror}. Finished trials are "
                "stored; once that is fixed, the same command carries on."
            ) from None
