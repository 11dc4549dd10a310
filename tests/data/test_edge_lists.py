from pathlib import Path

import pytest

from hgl_cli import InputError
from hgl_cli.data.tables.hyperedges import from_file


def read(text):
    Path("edges.csv").write_text(text)
    return from_file(Path("edges.csv"), {"1": 0, "2": 1, "3": 2}, 3, "known").toarray().tolist()


def test_further_columns_of_an_edge_list_are_passed_over():
    expected = [[1, 0], [1, 1], [0, 1]]
    assert read("edge,node,\na,1,\na,2,\nb,2,\nb,3,\n") == expected
    with pytest.warns(UserWarning, match="not 'role'"):
        assert read("node,role,edge\n1,x,a\n2,x,a\n2,y,b\n3,x,b\n") == expected


@pytest.mark.parametrize(("text", "cause"), [("edge,node\n", "no rows"), ("a,1,x\n", "two col")])
def test_an_edge_list_without_pairs_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
