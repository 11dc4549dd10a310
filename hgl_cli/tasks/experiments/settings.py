"""Resolving a config: flags override the file, which overrides the task's preset."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hgl_cli.core.errors import InputError
from hgl_cli.data.presets import preset_path
from hgl_cli.data.yaml_files import find_config, read_yaml
from hgl_cli.tasks.experiments.config import CONFIG_VERSION, CONFIGS, Experiment

# Two ways to say how many labels to draw. A layer that gives one drops the other from below.
_AMOUNTS = ("rates", "labels_per_class")
# Left out of a document when unset, so that the runs of the first release keep their folders.
_LATER_KEYS = ("hyperedges", "groups", "id", "splits")


def _overlay(base: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    if layer.get("splits") or any(key in layer for key in _AMOUNTS):
        merged.pop("splits", None)
        merged.update({key: [] for key in _AMOUNTS if key in base})
    for key, value in layer.items():
        is_section = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = {**base[key], **value} if is_section else value
    return merged


def _anchored(layer: dict[str, Any], model: type[Experiment], folder: Path) -> dict[str, Any]:
    paths = {
        key: str((folder / Path(value).expanduser()).resolve())
        for key, names in model.paths.items()
        if isinstance(value := layer.get(key), str) and value not in names
    }
    if "splits" in paths and "trials" not in layer:  # Each split is a trial.
        from hgl_cli.data.splits import read_splits

        return {**layer, **paths, "trials": len(read_splits(Path(paths["splits"])))}
    return {**layer, **paths}


def _validated(model: type[Experiment], content: dict[str, Any], origin: str) -> Experiment:
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        error = failure.errors()[0]
    key = ".".join(part for part in error["loc"] if isinstance(part, str) and part.isidentifier())
    if error["type"] == "value_error":
        problem = str(error["ctx"]["error"]).removesuffix(".")
    elif error["type"] == "model_type":
        problem = f"it should hold keys with values, not {error['input']!r}"
    else:
        problem = f"{error['msg'].replace('Input', 'it', 1)}, not {error['input']!r}"
    raise InputError(f"{origin}{f', {key}' if key else ''}: {problem}.")


def load_config(task: str, source: str | None = None, **flags: Any) -> Experiment:
    """Return the checked config of `task`, from a file or preset and the flags that were given."""
    model = CONFIGS[task]
    content, origin = read_yaml(preset_path(model.preset)), "On the command line"
    if source is not None:
        path = find_config(source)
        layer = read_yaml(path)
        if isinstance(version := layer.get("version"), int) and version > CONFIG_VERSION:
            raise InputError(f"{path} has config version {version}. Upgrade hgl to read it.")
        if layer.get("task", task) != task:
            raise InputError(f"{source} is a config for 'hgl {layer['task']}', not 'hgl {task}'.")
        content = _overlay(content, _anchored(layer, model, path.parent))
        _validated(model, content, f"In {path}")
    given = {
        key: list(v) if isinstance(v, tuple) else v
        for key, v in flags.items()
        if v not in (None, ())
    }
    if "methods" in given:
        # A method that is chosen by name keeps the parameters that the config gives it.
        entries = _validated(model, content, origin).methods
        given["methods"] = [
            chosen
            for name in given["methods"]
            for chosen in [e.model_dump() for e in entries if e.name == name] or [name]
        ]
    return _validated(model, _overlay(content, _anchored(given, model, Path.cwd())), origin)


def as_document(config: Experiment) -> dict[str, Any]:
    """Return `config` as its file would hold it, without lists of one."""

    def plain(key: str, value: Any) -> Any:
        if key == "methods":
            return [entry if len(entry) > 1 else entry["name"] for entry in value]
        if isinstance(value, dict):
            return {name: plain(name, item) for name, item in value.items()}
        is_axis = isinstance(value, list) and len(value) == 1 and key not in (*_AMOUNTS, "sizes")
        return value[0] if is_axis else value

    content = config.model_dump(mode="json")
    return plain("", {k: v for k, v in content.items() if v is not None or k not in _LATER_KEYS})
