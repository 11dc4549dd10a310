import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RELEASED = Path(__file__).parents[2] / "cases" / "stored" / "v1" / "library" / "labelled.csv"


@pytest.fixture
def table(rng):
    x = np.sort(rng.random(40))
    frame = pd.DataFrame({"x": x, "kind": 1 + (x > 0.5), "size": (3 * x).round(2)})
    frame[::4].reindex(frame.index).assign(x=x).to_csv("in.csv", index=False)
    return frame


@pytest.mark.parametrize(("command", "target"), [("label", "kind"), ("interpolate", "size")])
def test_guesses_are_not_taken_for_labels(hgl, table, command, target):
    line = f"{command} {{}}.csv --target {target} --features x -o {{}}.csv"
    first = hgl(line.format("in", "one")).stderr
    second = hgl(line.format("one", "two")).stderr
    assert Path("one.csv").read_bytes() == Path("two.csv").read_bytes()
    assert "10 known" in second
    assert next(x for x in first.splitlines() if "Estimated" in x) in second


@pytest.mark.parametrize(("command", "target"), [("label", "kind"), ("interpolate", "size")])
def test_corrections_and_confirmations_are_known_and_stay(hgl, table, command, target):
    line = f"{command} {{}}.csv --target {target} --features x --method gl -o {{}}.csv"
    hgl(line.format("in", "one"))
    frame = pd.read_csv("one.csv")
    frame.loc[1, target], frame.loc[2, f"{target}_status"], frame.loc[3, target] = 2, "ok", np.nan
    frame.loc[5, f"{target}_status"] = np.nan
    frame.sample(frac=1, random_state=0).to_csv("edited.csv", index=False)
    for source, output in (("edited", "two"), ("two", "three")):
        assert "13 known" in hgl(line.format(source, output)).stderr
        result = pd.read_csv(f"{output}.csv").sort_values("x", ignore_index=True)
        assert list(result.columns) == list(frame.columns)
        assert result[target][[1, 2, 5]].tolist() == frame[target][[1, 2, 5]].tolist()
        statuses = result[f"{target}_status"][[1, 2, 3, 5]].tolist()
        assert statuses == ["corrected", "ok", "filled", "confirmed"]


def test_a_released_output_keeps_its_cells_and_is_warned_of(hgl):
    shutil.copy(RELEASED, "old.csv")
    assert (
        "no record of the guesses"
        in hgl("label old.csv --target kind --method gl -o new.csv").stderr
    )
    old = pd.read_csv("old.csv")
    pd.testing.assert_frame_equal(pd.read_csv("new.csv")[old.columns], old)


def test_a_stored_table_of_format_2_is_read_with_its_guesses(hgl):
    shutil.copy(RELEASED.parents[2] / "v2" / "library" / RELEASED.name, "old.csv")
    guesses = pd.read_csv("old.csv").kind_guess.count()
    told = hgl("label old.csv --target kind --method gl -o new.csv").stderr
    assert guesses > 0 and f"{guesses} cells are earlier guesses" in told


def test_a_users_own_columns_are_not_taken_for_ours(hgl, table):
    frame = pd.read_csv("in.csv").assign(size_low=table["size"] - 1, size_status="open")
    frame.to_csv("in.csv", index=False)
    for source, output in (("in", "one"), ("one", "two")):
        messages = hgl(f"interpolate {source}.csv --target size --method gl -o {output}.csv").stderr
        assert "size_low, size_status" in messages
        result = pd.read_csv(f"{output}.csv")
        np.testing.assert_allclose(result.size_low, frame.size_low)
        assert list(result.columns[-4:]) == [
            f"size_{p}_2" for p in ("status", "low", "high", "guess")
        ]
