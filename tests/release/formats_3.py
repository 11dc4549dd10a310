"""Store samples of model files 1, pickles 3 and journals 1:  python formats_3.py FOLDER

It was run once, with tests/ on the path. The models between them hold every kind of part.
"""

import lzma
import os
import pickle
import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import program_2
from encoders import FakeNetwork, photo_folder, tickets
from samples import three_groups

import hgl_cli as hgl
from hgl_cli.commands.main import main
from hgl_cli.core.pretrained import embedder, hub

RELEASED = ("table classifier", "globe regressor", "counts classifier", "wide classifier")
PICKLED = ("globe regressor", "media classifier")
ANNOTATE = "annotate in.csv --target kind -o out.csv"


@contextmanager
def stand_in_encoders():
    """They go by a name, so that the files hold no path."""

    def locate(name, revision=None):
        medium = "pictures" if name == hub.DEFAULTS["pictures"] else "texts"
        return hub.Pretrained(name, "0", medium), Path()

    network = FakeNetwork()
    with (
        mock.patch.multiple(hub, locate=locate, is_installed=lambda: True),
        mock.patch.object(embedder, "load_network", lambda name, revision: network),
    ):
        yield


def inputs():
    photo_folder()
    paths = sorted(map(str, Path("photos").rglob("*.png")))
    media = pd.DataFrame({"photo": paths, "text": tickets(len(paths))[0]})
    found = {name: program_2.inputs()[name.split()[0]] for name in RELEASED}
    vectors = np.random.default_rng(0).normal(size=(60, 130))
    return found | {
        "media classifier": media,
        "trend regressor": np.arange(60.0)[:, None] / 7,
        "noise classifier": vectors / np.linalg.norm(vectors, axis=1, keepdims=True),
    }


def predictions(name, model, X):
    return (model.predict_proba if "classifier" in name else model.predict_interval)(X)


def models(given):
    released = program_2.models()
    media, steps = given["media classifier"], given["trend regressor"]
    colours = [Path(path).stem[:-2] if at % 4 == 0 else None for at, path in enumerate(media.photo)]
    trend = np.where(steps < 4, 2 * steps + np.sin(9 * steps), np.nan)[:, 0]
    return {name: released[name] for name in RELEASED} | {
        "media classifier": hgl.HGLClassifier(embed=True).fit(media, colours),
        "noise classifier": hgl.HGLClassifier().fit(
            given["noise classifier"], np.arange(60) % 4 == 0
        ),
        "trend regressor": hgl.HGLRegressor(extrapolate=True).fit(steps, trend),
    }


def every_event(loop, *_, **__):
    for row in range(12):
        loop.answer(row, loop.add_class("abc"[row % 3]))
    loop.refresh()
    loop.answer(loop.state()["random"][0]["row"], "a", "spot")
    loop.undo(loop.answer(20, "a"))
    loop.answer(0, "a", "review")
    loop.skip(21)
    loop.confirm("b", [22, 25], [23])


def record(folder):
    given = inputs()
    fitted = models(given)
    for name, model in fitted.items():
        model.save(folder / f"{name.split()[0]}.hgl")
    expected = {name: predictions(name, model, given[name]) for name, model in fitted.items()}
    np.savez_compressed(folder / "predictions.npz", **expected)
    pickled = pickle.dumps({name: fitted[name] for name in PICKLED}, 4)
    (folder / "models.pickle.xz").write_bytes(lzma.compress(pickled))
    three_groups()
    with mock.patch("hgl_cli.web.server.serve", every_event):
        main(ANNOTATE.split(), standalone_mode=False)
    for name in ("in.csv", "out.csv.journal"):
        shutil.copy(name, folder)


if __name__ == "__main__":
    destination = Path(sys.argv[1]).resolve()
    destination.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, stand_in_encoders():
        os.chdir(scratch)
        os.environ["HGL_CACHE_DIR"] = scratch
        record(destination)
