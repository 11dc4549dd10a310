"""Programs and pickles of the second release keep working."""

import json
import lzma
import pickle
import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import program
import program_2
import pytest
import record
from record_2 import FIRST, flattened
from sklearn.base import clone

import hgl_cli
from hgl_cli.commands.main import main

STORED = FIRST.parents[1] / "v2" / "library"
RELEASED = json.loads((STORED / "surface.json").read_text())
MEMBERS = {
    *("HGL with rounds", "WNLL", "WNLL in a learned metric", "class shares", "hgl"),
    *("extra trees", "random forest", "linear model", "Gaussian mixture", "kernel model"),
    *("smooth process", "rough process", "isotropic process", "kriging"),
    *("linear model of words", "linear model of hyperedges", "walk on hyperedges"),
    *("spread over neighbours", "spread over hyperedges"),
    *("self-training over neighbours", "self-training over hyperedges"),
}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def unpickled(name):
    return pickle.loads(lzma.decompress((STORED / f"{name}.pickle.xz").read_bytes()))


def assert_as_recorded(found, path, tolerance):
    with np.load(path) as recorded:
        for key in recorded:
            if recorded[key].dtype.kind == "f":
                np.testing.assert_allclose(found[key], recorded[key], atol=tolerance, err_msg=key)
            else:
                np.testing.assert_array_equal(found[key], recorded[key], key)


def test_every_name_parameter_and_flag_is_still_there():
    today = record.surface()
    assert set(RELEASED["names"]) <= set(today["names"])
    for name, parameters in RELEASED["signatures"].items():
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert today["signatures"][name][: len(positional)] == positional
        assert all(parameter in today["signatures"][name] for parameter in parameters)
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(today["flags"][command])


def test_the_programs_leave_nothing_out():
    text = "".join(Path(module.__file__).read_text() for module in (program, program_2))
    parameters = [p for each in RELEASED["signatures"].values() for p in each]
    named = {name for name, kind in parameters if kind != "VAR_KEYWORD"}
    flags = {flag for each in RELEASED["flags"].values() for flag in each}
    wanted = {*RELEASED["names"], *RELEASED["flags"], *named, *flags}
    assert wanted - set(re.findall(r"[\w-]+", text)) == set()


def test_the_library_gives_the_released_results():
    assert_as_recorded(program_2.functions(), STORED / "functions.npz", 0)
    found = flattened(program_2.models())
    with np.load(STORED / "models.npz") as recorded:
        assert set(recorded) == set(found)
        for key in (key for key in recorded if key.endswith(": predict")):
            if recorded[key].dtype.kind == "f":  # The blend may improve, but a method stays.
                tolerance = 2e-3 if key.startswith("named") else 0.3
                assert np.abs(found[key] - recorded[key]).mean() < tolerance, key
            else:
                assert (found[key] == recorded[key]).mean() > 0.7, key


def test_the_commands_give_the_released_results(hgl):
    program_2.write_inputs()
    for line in program_2.COMMANDS:
        hgl(line)
    assert_as_recorded(program_2.outputs(), STORED / "outputs.npz", 2e-3)
    for name, *arguments in map(str.split, program_2.PARSED):
        main.get_command(None, name).make_parser(click.Context(main)).parse_args(arguments)


def test_pickles_with_every_member_and_column_predict_as_they_did():
    models = unpickled("models")
    found = flattened(models)
    assert {name for key in found if key.endswith("members") for name in found[key]} == MEMBERS
    assert_as_recorded(found, STORED / "models.npz", 1e-5)
    assert_as_recorded(flattened(pickle.loads(pickle.dumps(models))), STORED / "models.npz", 1e-5)
    assert unpickled("names") == [getattr(hgl_cli, name) for name in RELEASED["names"]]


def test_pickles_that_passed_through_both_releases_predict_as_they_did():
    assert_as_recorded(record.flattened(unpickled("upgraded")), FIRST / "objects.npz", 2e-3)


def test_a_released_model_can_be_cloned_and_fitted_again():
    model = unpickled("models")["named classifier"]
    y = np.where(np.arange(program_2.FITTED) < program_2.KNOWN, model.transduction_, None)
    refitted = clone(model).fit(program_2.inputs()["named"][: program_2.FITTED], y)
    assert (refitted.transduction_ == model.transduction_).all()


def test_a_released_pickle_loads_before_hgl_is_imported():
    script = "import lzma, pickle, sys; print(len(pickle.load(lzma.open(sys.argv[1]))))"
    command = [sys.executable, "-c", script, STORED / "models.pickle.xz"]
    assert int(subprocess.check_output(command)) == len(unpickled("models"))
