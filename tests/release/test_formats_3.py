"""Stored model files 1, pickles 3 and journals 1 open whole."""

import lzma
import pickle
import shutil
from pathlib import Path

import formats_3
import numpy as np

from hgl_cli import load

STORED = Path(__file__).parents[1] / "cases" / "stored" / "v3"


def test_models_predict_as_they_did():
    pickled = pickle.loads(lzma.decompress((STORED / "models.pickle.xz").read_bytes()))
    with np.load(STORED / "predictions.npz") as expected, formats_3.stand_in_encoders():
        given = formats_3.inputs()
        saved = {name: load(STORED / f"{name.split()[0]}.hgl") for name in expected}
        for name, model in (*saved.items(), *pickled.items()):
            found = formats_3.predictions(name, model, given[name])
            np.testing.assert_allclose(found, expected[name], atol=1e-4, err_msg=name)


def test_a_journal_goes_on(hgl, monkeypatch):
    for name in ("in.csv", "out.csv.journal"):
        shutil.copy(STORED / name, name)
    ledgers = []
    monkeypatch.setattr(
        "hgl_cli.web.server.serve", lambda loop, *_, **__: ledgers.append(loop.ledger)
    )
    hgl(formats_3.ANNOTATE)
    (ledger,) = ledgers
    ((checked, pair),) = ledger.checks.items()
    assert pair == ("a", "abc"[checked % 3])
    assert ledger.answered == {row: "abc"[row % 3] for row in range(12)} | {checked: "a"}
    assert (ledger.confirmed, ledger.rejected) == ({22: "b", 25: "b"}, {23: {"b"}})
    assert (ledger.classes, ledger.skipped, ledger.reviewed) == (list("abc"), {21}, {0})
    assert list(ledger.curve) == [12]
