"""The configs that ship with hgl."""

from pathlib import Path

from hgl_cli.core.errors import unknown

# A wheel carries the checkout's configs/ folder inside the package.
_PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def preset_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def preset_path(name: str) -> Path:
    if name not in preset_names():
        raise unknown("preset", name, preset_names())
    return FOLDER / f"{name}.yaml"
