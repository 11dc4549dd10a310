from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from samples import column


def test_parquet_keeps_its_types_and_index(hgl):
    frame = pd.DataFrame(
        {
            "x": np.float32([1, 1.5, 9, 9.5]),
            "when": pd.date_range("2024", periods=4, tz="UTC", unit="ns") + pd.Timedelta(1),
            "kind": pd.Categorical(["a", None, "b", None]),
            "count": pd.array([1, None, None, 4], "Int64"),
        },
        index=[7, 3, 5, 1],
    )
    frame.to_parquet("in.parquet")
    hgl("label in.parquet --target kind --features x -o out.parquet")
    expected = frame.assign(kind=pd.Categorical(list("aabb")))
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet")[frame.columns], expected)
    hgl("interpolate in.parquet --target count --method wnll -o counts.parquet")
    assert 1 < pd.read_parquet("counts.parquet")["count"][3] < 2.5


def test_a_list_column_is_an_embedding(hgl, rng):
    classes = np.arange(60) % 3
    vectors = (rng.normal(size=(60, 4)) + 9 * np.eye(4)[classes]).astype(np.float32).tolist()
    kinds = ["abc"[code] if row < 6 else None for row, code in enumerate(classes)]
    pq.write_table(pa.table({"vector": [*vectors[:-1], None], "kind": kinds}), "in.parquet")
    assert "Features (4): vector" in hgl("label in.parquet --target kind -o out.parquet").stderr
    assert "".join(pq.read_table("out.parquet")["kind"].to_pylist()[:57]) == "abc" * 19


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_types_that_python_cannot_hold_pass_through(hgl, suffix):
    ticks = [1, 2, 1001, 1002]
    text = pa.string_view() if int(pa.__version__.split(".")[0]) >= 21 else pa.large_string()
    stored = pa.table(
        {
            "x": [1.1, 1.5, 9.1, 9.5],
            "wait": pa.array(ticks, pa.duration("ns")),
            "clock": pa.array(ticks, pa.time64("ns")),
            "far": pa.array([3_000_000 + tick for tick in ticks], pa.date32()),
            "pair": [{"a": tick} for tick in ticks],
            "kind": pa.array(["a", None, "b", None], text),
        }
    )
    pq.write_table(stored, "in.parquet")
    messages = hgl(f"label in.parquet --target kind -o out.{suffix} --method hgl").stderr
    assert "x, wait (date), clock (date), far (date)" in messages
    if suffix == "csv":
        assert column("out.csv", "kind") == list("aabb")
        return
    before, after = pq.read_table("in.parquet"), pq.read_table("out.parquet")
    assert after.select(range(5)).equals(before.select(range(5)))
    assert after["kind"].type == before["kind"].type
    assert after["kind"].to_pylist() == list("aabb")


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (pa.float32(), [0.1, 0.7]),
        (pa.int16(), [1, 8]),
        (pa.decimal128(5, 2), [Decimal("0.10"), Decimal("0.70")]),
        (pa.string(), ["0.1", "0.7"]),
    ],
)
def test_a_second_pass_knows_its_guesses_in_every_type(hgl, kind, values):
    cells = pa.array([values[0], None, None, values[1]], kind)
    pq.write_table(pa.table({"x": [0.0, 1.1, 2.2, 3.3], "v": cells}), "in.parquet")
    hgl("interpolate in.parquet --target v -o one.parquet")
    assert "2 known" in hgl("interpolate one.parquet --target v -o two.parquet").stderr
    assert pq.read_table("one.parquet").equals(pq.read_table("two.parquet"))
    assert pq.read_table("two.parquet")["v"].type == (pa.float64() if kind == pa.int16() else kind)
