"""The journal of `hgl annotate`: a line of JSON for each event, only ever appended to."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hgl_cli.core.errors import InputError
from hgl_cli.core.runtime.files import atomic_write
from hgl_cli.data.files import require_writable

VERSION = 1
Event = dict[str, Any]


def _line(event: Event) -> bytes:
    return json.dumps(event, allow_nan=False).encode() + b"\n"


def _parse(line: bytes) -> Event | None:
    with suppress(ValueError, RecursionError):
        if isinstance(event := json.loads(line), dict):
            return event
    return None


class Journal:
    """Its first line is a header. A last line that was cut off was never confirmed, so it goes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        content = path.read_bytes() if path.exists() else b""
        *lines, last = content.split(b"\n")
        self.lacks_end = _parse(last) is not None
        self.size = len(content) if self.lacks_end else len(content) - len(last)
        numbered = enumerate(lines + [last] * self.lacks_end, 1)
        events = [self._event(number, line) for number, line in numbered if line.strip()]
        self.header: Event = events[0] if events else {}
        self.events = events[1:]
        version = self.header.get("hgl_journal")
        if content and not isinstance(version, int):
            raise InputError(
                f"{path} is no journal of hgl. Move it away, or choose another output."
            )
        if version and version > VERSION:
            raise InputError(f"{path} is from a later release. Upgrade hgl to go on with it.")

    def _event(self, number: int, line: bytes) -> Event:
        if (event := _parse(line)) is None:
            # Deleting it would shift the numbers by which later events are undone.
            raise InputError(f"Line {number} of {self.path} is damaged. Mend it, or make it {{}}.")
        return event

    def begin(self, header: Event) -> None:
        self.header = {"hgl_journal": VERSION, **header}
        with atomic_write(self.path) as file:
            self.size = file.write(_line(self.header))
        with suppress(OSError):  # The name must be on disk too, where a folder can be synced.
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def append(self, event: Event) -> None:
        """Return once it is on disk. What a failed write left behind is cut off first."""
        line = b"\n" * self.lacks_end + _line(event)
        with self.path.open("r+b") as file:
            file.truncate(file.seek(self.size))
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
        self.size += len(line)
        self.lacks_end = False
        self.events.append(event)


@contextmanager
def open_journal(output: Path) -> Iterator[Journal]:
    """Hold the journal beside `output`. The system frees the lock if this process is killed."""
    output = output.resolve()
    require_writable(output.parent)
    try:
        lock = FileLock(output.with_name(f".{output.name}.lock"), thread_local=False)
        held = lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another hgl annotate is working on {output.name}. Use its page, or stop it first."
        ) from None
    with held:
        yield Journal(output.with_name(f"{output.name}.journal"))
