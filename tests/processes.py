"""Child processes for tests, and a real Dask cluster on loopback."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def process(line, stdout=subprocess.DEVNULL):
    # A shell ignores SIGINT in background jobs. A child inherits that, but not a handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        command = [sys.executable, "-m", *line.split()]
        child = subprocess.Popen(command, stdout=stdout, stderr=subprocess.DEVNULL, text=True)
    finally:
        signal.signal(signal.SIGINT, before)
    try:
        yield child
    finally:
        child.kill()
        child.wait()


@contextmanager
def annotating(options=""):
    """Yield the process of hgl annotate on in.csv, and the address that it printed."""
    line = f"hgl_cli annotate in.csv --target kind -o out.csv --no-browser {options}"
    with process(line, subprocess.PIPE) as child, child.stdout:
        address = child.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:")
        yield child, address


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@contextmanager
def cluster():
    """Yield the address of a scheduler, a client, and the process of one of its two workers."""
    from distributed import Client

    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    with process(f"dask scheduler {local} --port 0 --scheduler-file s.json"):
        wait_for(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
        address = json.loads(Path("s.json").read_text())["address"]
        worker = f"dask worker {address} {local} --nthreads 1 --no-nanny"
        with process(worker) as doomed, process(worker), Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, doomed
