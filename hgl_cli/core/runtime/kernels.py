"""Compiled kernels, and a cache of their machine code that is never stale and never fatal."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

_IMPORT = re.compile(rb"^from ([\w.]+) import", re.MULTILINE)


@cache
def _source_digest(module: str) -> str:
    """Hash the source of `module`, and of all that it imports from its own package."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    package = module.partition(".")[0]
    imported = [name.decode() for name in _IMPORT.findall(source)]
    digests = [_source_digest(name) for name in imported if name.partition(".")[0] == package]
    return hashlib.sha256(source + "".join(digests).encode()).hexdigest()


class _CacheFile(IndexDataCacheFile):
    """Numba writes its index before the code, so each entry also says what it was made for."""

    def __init__(self, folder: str, name: str, digest: str) -> None:
        super().__init__(folder, name, digest)
        self.digest = digest

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[2] if entry and entry[:2] == (self.digest, key) else None

    def save(self, key: Any, data: Any) -> None:
        try:
            super().save(key, (self.digest, key, data))
        except Exception:  # The index may be damaged, so begin a new one.
            self.flush()
            super().save(key, (self.digest, key, data))


class _Cache(FunctionCache):
    """Numba's own cache sees only the file of a kernel, not the files of those that it calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = _source_digest(function.__module__)
        self._cache_file = _CacheFile(self.cache_path, self._impl.filename_base, digest)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile on first call, and keep the machine code on disk if any cache folder is writable."""
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    with suppress(RuntimeError, OSError):  # There is no writable folder, or no source.
        compiled._cache = _Cache(function)
    return compiled
