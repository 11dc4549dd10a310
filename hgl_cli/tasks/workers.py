"""Where trials and partitions run: in this process, or on the workers of a Dask cluster."""

import logging
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from hgl_cli import __version__
from hgl_cli.core.errors import InputError, RunError
from hgl_cli.core.runtime.threads import thread_count, use_threads
from hgl_cli.core.search.searcher import Dispatch, dispatcher

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 60

Work = Callable[[Any, Any], Any]


def _run_here(work: Work, shared: Any, jobs: list[Any]) -> Iterator[tuple[int, Any]]:
    for position, job in enumerate(jobs):
        yield position, work(shared, job)


def _run_on_worker(work: Work, name: str, threads: int | None, job: list[Any]) -> Any:
    from distributed import get_worker

    with use_threads(threads):
        try:
            return work(get_worker().plugins[name].shared, job[0])  # type: ignore[attr-defined]
        except OSError as error:  # The client could not tell it from a lost connection.
            raise RunError(f"A worker could not go on: {error}") from None


def _run_on_cluster(
    client: Any, threads: int | None, work: Work, shared: Any, jobs: list[Any]
) -> Iterator[tuple[int, Any]]:
    import distributed

    from hgl_cli.tasks.worker_plugin import SharedData

    # The scheduler keeps a plugin and hands it to each worker once, also to one that joins late.
    # Scattered data would instead be lost with the workers that hold it.
    name = f"hgl-{uuid.uuid4().hex}"
    futures: dict[Any, int] = {}
    try:
        client.register_plugin(SharedData(shared), name=name)
        for position, job in enumerate(jobs):
            call = partial(_run_on_worker, work, name, threads, [job])
            futures[client.submit(call, key=f"{name}-{position}", priority=-position)] = position
        for future in distributed.as_completed(futures):
            yield futures.pop(future), future.result()
    except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
        raise RunError(
            f"The cluster could not finish ({type(error).__name__}): its scheduler stopped, or its "
            "workers ran out of memory. What is finished is stored; run the command again."
        ) from None
    finally:
        if client.status == "running":
            with suppress(OSError, distributed.CancelledError):
                client.cancel(list(futures))
                client.unregister_worker_plugin(name)


def _check_workers(client: Any, address: str) -> None:
    def installed_version() -> str | None:  # Local, so that it is sent to workers without hgl too.
        try:
            import hgl_cli
        except ImportError:
            return None
        return hgl_cli.__version__

    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
    except TimeoutError:
        raise RunError(f"{address} has no workers. Start one with: dask worker {address}") from None
    for worker, version in client.run(installed_version).items():
        if version != __version__:
            raise RunError(
                f"The worker {worker} has hgl {version or 'missing'}. Install {__version__} there."
            )


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Dispatch]:
    """Yield a function that runs `work(shared, job)` for each job, in any order."""
    if scheduler is not None and jobs is not None:
        raise InputError("Give --jobs for this machine or --scheduler for a cluster, not both.")
    if scheduler is None and jobs in (None, 1):
        yield _run_here
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError(
            "--jobs and --scheduler need the dask extra. Install it from the checkout with: "
            "pip install '.[dask]'"
        ) from None
    with ExitStack() as stack:
        if scheduler is None:
            cores = thread_count()
            processes = min(jobs or 1, cores)
            # Dask sets OMP_NUM_THREADS=1 in this process too, where the graphs are built.
            stack.enter_context(use_threads(cores))
            cluster = LocalCluster(
                n_workers=processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(cluster)))
            yield partial(_run_on_cluster, client, cores // processes)
            return
        try:
            client = stack.enter_context(Client(scheduler, timeout=CONNECT_SECONDS))
        except ValueError as error:
            raise InputError(
                f"{scheduler!r} is not an address such as tcp://host:8786: {error}."
            ) from None
        except OSError:
            raise RunError(
                f"No Dask scheduler answers at {scheduler}. Check the address, or start one with: "
                "dask scheduler"
            ) from None
        _check_workers(client, scheduler)
        dispatch = partial(_run_on_cluster, client, None)
        stack.callback(dispatcher.reset, dispatcher.set(dispatch))
        yield dispatch
