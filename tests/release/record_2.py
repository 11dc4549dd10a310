"""Store what the installed hgl makes of `program_2.py`:  python record_2.py FOLDER

It was run once, on the code of the second release.
"""

import gzip
import json
import lzma
import os
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
import program_2
from record import surface

import hgl_cli
from hgl_cli.commands.main import main

FIRST = Path(__file__).resolve().parents[1] / "cases" / "stored" / "v1" / "library"


def flattened(models):
    return {
        f"{name}: {key}": value
        for name, model in models.items()
        for key, value in program_2.describe(name, model).items()
    }


def record(folder):
    models = program_2.models()
    pickled = {
        "models": models,
        "names": [getattr(hgl_cli, name) for name in hgl_cli.__all__],
        # The first release's objects, loaded and stored again.
        "upgraded": pickle.loads(gzip.decompress((FIRST / "objects.pickle.gz").read_bytes())),
    }
    for name, things in pickled.items():
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(things, 4)))
    np.savez_compressed(folder / "models.npz", **flattened(models))
    np.savez_compressed(folder / "functions.npz", **program_2.functions())
    program_2.write_inputs()
    for line in program_2.COMMANDS:
        main(line.split(), standalone_mode=False)
    np.savez_compressed(folder / "outputs.npz", **program_2.outputs())
    (folder / "surface.json").write_text(json.dumps(surface()) + "\n")


if __name__ == "__main__":
    destination = Path(sys.argv[1]).resolve()
    destination.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["HGL_CACHE_DIR"] = scratch
        record(destination)
