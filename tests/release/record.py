"""Store what the installed hgl makes of `program.py`:  python record.py FOLDER

It is run once for a release, on that release's code.
"""

import gzip
import inspect
import json
import os
import pickle
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import program

import hgl_cli
from hgl_cli.commands.main import main


def surface():
    """Return the parameters of every public callable, and the flags of every command."""
    callables = {name: getattr(hgl_cli, name) for name in hgl_cli.__all__}
    signatures = {
        name: [[p.name, p.kind.name] for p in inspect.signature(thing).parameters.values()]
        for name, thing in callables.items()
        if inspect.isfunction(thing) or hasattr(thing, "fit")
    }
    flags = {
        name: [
            flag
            for option in main.get_command(None, name).params
            if isinstance(option, click.Option)
            for flag in option.opts
        ]
        for name in main.list_commands(None)
    }
    return {"names": hgl_cli.__all__, "signatures": signatures, "flags": flags}


def flattened(objects):
    return {
        f"{name}: {key}": value
        for name, thing in objects.items()
        for key, value in program.describe(thing).items()
    }


def record(folder):
    objects = program.objects()
    functions = [getattr(hgl_cli, name) for name in hgl_cli.__all__]
    for name, things in (("objects", objects), ("names", functions)):
        (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(things, 4), mtime=0))
    np.savez_compressed(folder / "objects.npz", **flattened(objects))
    np.savez_compressed(folder / "functions.npz", **program.functions())
    program.write_inputs()
    for line in program.COMMANDS:
        main(line.split(), standalone_mode=False)
    np.savez_compressed(folder / "outputs.npz", **program.outputs())
    (folder / "labelled.csv").write_bytes(Path("labelled.csv").read_bytes())
    (folder / "surface.json").write_text(json.dumps(surface()) + "\n")


if __name__ == "__main__":
    destination = Path(sys.argv[1]).resolve()
    destination.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["HGL_CACHE_DIR"] = scratch
        record(destination)
