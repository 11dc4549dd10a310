"""Run folders. Each finished trial is a record of its own, so an interrupted run loses nothing."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hgl_cli.core.errors import InputError
from hgl_cli.core.runtime.files import PARTIAL_SUFFIX
from hgl_cli.data.arrays import DAMAGE, Arrays, read_arrays, write_arrays
from hgl_cli.data.files import require_writable, write_text
from hgl_cli.data.yaml_files import read_yaml, to_yaml

FORMAT_VERSION = 1
LOCK = ".hgl-lock"
FIGURES = ("panel", "psnr", "accuracy", "signal", "consistency", "exact", "neumann", "fields")
# All that a run may write. Nothing else in its folder is ever touched.
OUTPUTS = (
    "run.json",
    "config.yaml",
    "trials.csv",
    "summary.csv",
    "summary.md",
    "trial-records",
    "reconstructions",
    *(f"{figure}.{suffix}" for figure in FIGURES for suffix in ("png", "pdf")),
)

Row = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """A stored run: its resolved config, the facts in run.json, and a row for each trial."""

    folder: Path
    config: dict[str, Any]
    facts: dict[str, Any]
    trials: dict[int, Row]

    @property
    def task(self) -> str:
        return self.facts["task"]

    @property
    def rows(self) -> list[Row]:
        return list(self.trials.values())

    @property
    def complete(self) -> bool:
        return len(self.trials) == self.facts["planned_trials"]

    def arrays(self, number: int) -> Arrays:
        return read_arrays(_record(self.folder, number).with_suffix(".npz"))


def _record(folder: Path, number: int) -> Path:
    return folder / "trial-records" / f"{number:06}.json"


def store_trial(folder: Path, number: int, row: Row, arrays: Arrays) -> None:
    """Store a trial durably. The row is written last, and marks it as finished."""
    if arrays:
        write_arrays(_record(folder, number).with_suffix(".npz"), arrays, compress=True)
    write_text(_record(folder, number), json.dumps({"row": row, "arrays": bool(arrays)}))


def store_facts(folder: Path, facts: dict[str, Any]) -> None:
    document = {"format_version": FORMAT_VERSION, **facts}
    write_text(folder / "run.json", json.dumps(document, indent=2, ensure_ascii=False) + "\n")


def read_facts(folder: Path) -> dict[str, Any]:
    path = folder / "run.json"
    try:
        facts = json.loads(path.read_bytes())
        newer = facts["format_version"] > FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run folder: it has no run.json.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged or not from hgl. Run again with --overwrite."
        ) from None
    if newer:
        raise InputError(
            f"{path} has format version {facts['format_version']}. Upgrade hgl to open it."
        )
    return facts


def read_run(folder: Path) -> Run:
    """Read a run. A damaged record counts as a trial that is still to do."""
    facts, trials = read_facts(folder), {}
    for number in range(facts["planned_trials"]):
        try:
            record = json.loads(_record(folder, number).read_bytes())
            if record["arrays"]:
                read_arrays(_record(folder, number).with_suffix(".npz"))
            trials[number] = record["row"]
        except (*DAMAGE, KeyError, TypeError):
            continue
    return Run(folder, read_yaml(folder / "config.yaml"), facts, trials)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold `folder` against other runs. The system frees the lock if this process is killed."""
    created = [place for place in (folder, *folder.parents) if not place.exists()]
    require_writable(folder)
    try:
        lock = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it, or choose another --out."
        ) from None
    with lock:
        try:
            yield
        finally:
            if created and not set(os.listdir(folder)) - {LOCK}:  # Refused before it began.
                with suppress(OSError):
                    (folder / LOCK).unlink(missing_ok=True)
                    for place in created:
                        place.rmdir()


def check_folder(folder: Path, identity: dict[str, Any]) -> None:
    """Fail if `folder` holds a run that differs in `identity`, or files that one would replace."""
    advice = "Choose another --out, or pass --overwrite."
    if (folder / "run.json").exists():
        stored = read_facts(folder).get("identity", {})
        if differing := [key for key, value in identity.items() if stored.get(key) != value]:
            raise InputError(
                f"{folder} holds a different run (it differs in: {', '.join(differing)}). {advice}"
            )
    elif taken := [name for name in OUTPUTS if (folder / name).exists()]:
        raise InputError(f"{folder} already has {taken[0]}, which this run would replace. {advice}")


def is_complete(folder: Path) -> bool:
    try:
        return read_run(folder).complete
    except InputError:
        return False


def clear_run(folder: Path) -> None:
    for name in reversed(OUTPUTS):  # run.json goes last, so the remains stay recognisable.
        if (path := folder / name).is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def open_run(folder: Path, config: dict[str, Any], facts: dict[str, Any], overwrite: bool) -> Run:
    """Return the run in `folder` to carry on with, starting it if there is none."""
    if overwrite:
        clear_run(folder)
    check_folder(folder, facts["identity"])
    for place in (folder, folder / "trial-records", folder / "reconstructions"):
        for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink()
    if not (folder / "run.json").exists():
        store_facts(folder, facts)
    if not (folder / "config.yaml").exists():
        write_text(folder / "config.yaml", to_yaml(config))
    return read_run(folder)
