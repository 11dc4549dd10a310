"""Progress of slow work. It is silent unless a front end listens."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], object]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Advance]:
    """Announce `total` steps of work, and yield a function to call with the steps just done."""
    show = listener.get()
    if show is None:
        yield lambda steps: None
    else:
        with show(description, total) as advance:
            yield advance


def announce(news: str) -> None:
    """Say what is about to take time. The commands print it, and a program may log it."""
    logging.getLogger("hgl_cli").info(news)
