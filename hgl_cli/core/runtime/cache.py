"""The cache folder: data sets, built graphs and embeddings, which can all be made again."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from hgl_cli.core.runtime.files import PARTIAL_SUFFIX

KINDS = ("data", "graphs", "embeddings")


def cache_folder() -> Path:
    chosen = os.environ.get("HGL_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else user_cache_path("hgl", appauthor=False)


def entry_path(kind: str, name: str) -> Path:
    return cache_folder() / kind / f"{name}.hgl.npz"


def entries(kind: str) -> list[Path]:
    """Return the files that hgl wrote, and no others: the folder may be shared."""
    folder = cache_folder() / kind
    return sorted(
        [
            *folder.glob("*.hgl.npz"),
            *folder.glob("*.hgl.sqlite*"),
            *folder.glob(f".*{PARTIAL_SUFFIX}"),
        ]
    )
