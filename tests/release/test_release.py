"""Programs and pickles of the first release keep working."""

import gzip
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import program
import pytest
from record import flattened, surface
from sklearn.base import clone

import hgl_cli
from hgl_cli.commands.main import main
from hgl_cli.core import pickles

STORED = Path(__file__).parents[1] / "cases" / "stored" / "v1" / "library"
RELEASED = json.loads((STORED / "surface.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickled(name, folder=STORED):
    return pickle.loads(gzip.decompress((folder / f"{name}.pickle.gz").read_bytes()))


def assert_as_recorded(found, name, but=(), folder=STORED):
    with np.load(folder / f"{name}.npz") as recorded:
        for key in (key for key in recorded if not key.startswith(but)):
            if recorded[key].dtype.kind == "f":
                np.testing.assert_allclose(found[key], recorded[key], atol=2e-3, err_msg=key)
            else:
                np.testing.assert_array_equal(found[key], recorded[key], key)


def test_every_name_parameter_and_flag_is_still_there():
    today = surface()
    assert set(RELEASED["names"]) <= set(today["names"])
    for name, parameters in RELEASED["signatures"].items():
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert today["signatures"][name][: len(positional)] == positional
        assert all(parameter in today["signatures"][name] for parameter in parameters)
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(today["flags"][command])


def test_the_program_leaves_nothing_out():
    words = set(re.findall(r"[\w-]+", Path(program.__file__).read_text()))
    parameters = [p for each in RELEASED["signatures"].values() for p in each]
    named = {name for name, kind in parameters if kind != "VAR_KEYWORD"}
    flags = {flag for each in RELEASED["flags"].values() for flag in each}
    configs = "".join(path.read_text() for path in STORED.parent.glob("*/config.yaml"))
    keys = set(re.findall(r"(\w+):", configs))
    assert {*RELEASED["names"], *RELEASED["flags"], *named, *flags, *keys} - words == set()


def test_the_library_gives_the_released_results():
    assert_as_recorded(program.functions(), "functions")
    found = flattened(program.objects())
    assert_as_recorded(found, "objects", but="default")  # A default may improve.
    assert found["default classifier: score"] > 0.8
    assert found["default regressor: score"] > 0.5


def test_the_commands_give_the_released_results(hgl):
    program.write_inputs()
    for line in program.COMMANDS:
        hgl(line)
    assert_as_recorded(program.outputs(), "outputs")
    for name, *arguments in map(str.split, program.PARSED):
        main.get_command(None, name).make_parser(click.Context(main)).parse_args(arguments)


def test_released_pickles_load_and_predict():
    objects = unpickled("objects")
    assert_as_recorded(flattened(objects), "objects")
    assert_as_recorded(flattened(pickle.loads(pickle.dumps(objects))), "objects")
    assert unpickled("names") == [getattr(hgl_cli, name) for name in RELEASED["names"]]


def test_pickles_of_format_2_load_and_predict():
    folder = STORED.parents[1] / "v2" / "library"
    assert_as_recorded(flattened(unpickled("objects", folder)), "objects", folder=folder)


def test_a_released_model_can_be_cloned_and_fitted_again():
    model = unpickled("objects")["default regressor"]
    values = np.where(np.arange(90) < 9, program.POINTS[:, 0], np.nan)
    refitted = clone(model).fit(program.POINTS, values)
    np.testing.assert_allclose(refitted.transduction_, model.transduction_, atol=0.02)


def test_a_pickle_from_a_later_release_is_refused(monkeypatch):
    objects = program.objects()
    with monkeypatch.context() as later:
        later.setattr(pickles, "PICKLE_VERSION", pickles.PICKLE_VERSION + 1)
        stored = [pickle.dumps(thing) for thing in objects.values()]
    for content in stored:
        with pytest.raises(hgl_cli.InputError, match="Upgrade hgl"):
            pickle.loads(content)


def test_a_released_pickle_loads_before_hgl_is_imported():
    script = "import gzip, pickle, sys; print(len(pickle.load(gzip.open(sys.argv[1]))))"
    command = [sys.executable, "-c", script, STORED / "names.pickle.gz"]
    assert int(subprocess.check_output(command)) == len(RELEASED["names"])
