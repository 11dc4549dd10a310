import numpy as np
import pytest

from hgl_cli import InputError, classify, hypergraph_from_weights, knn_hypergraph, solve
from hgl_cli.core.classes.priors import balanced
from hgl_cli.core.classes.rounds import run_rounds
from hgl_cli.core.classes.strays import without_strays


def test_the_default_is_the_argmax_of_one_hot_solutions(blobs):
    graph = knn_hypergraph(blobs[0], 10, 5)
    result = classify(graph, [0, 100, 200], ["b", "c", "a"])
    scores = solve(graph, [0, 100, 200], np.eye(3)).values
    np.testing.assert_array_equal(result.predictions, np.array(["b", "c", "a"])[scores.argmax(1)])
    assert result.settled is None


def test_centring_undoes_a_surplus_of_labels_in_one_class(blobs):
    points, classes = blobs
    graph, labeled = knn_hypergraph(points, 30, 15), [*range(30), 100, 200]
    plain, centred = (
        classify(graph, labeled, classes[labeled], "gl", center=c) for c in (False, True)
    )
    assert (plain.predictions == classes).mean() < 0.6
    assert (centred.predictions == classes).mean() > 0.85


def test_offsets_meet_the_priors_within_their_slack(rng):
    scores, shares = rng.normal(size=(3000, 3)) + 3 * np.eye(3)[0], np.array([0.2, 0.3, 0.5])
    exact, loose = (np.bincount(balanced(scores, shares, s).argmax(1)) / 3000 for s in (0, 0.2))
    np.testing.assert_allclose(exact, shares, atol=0.003)
    assert loose[0] == pytest.approx(0.24, abs=0.003)


def test_priors_by_name_move_the_border():
    graph = knn_hypergraph(np.arange(200), 7, 4)
    result = classify(graph, [0, 199], ["low", "high"], priors={"low": 1, "high": 3})
    assert result.predictions.tolist() == ["low"] * 50 + ["high"] * 150


def test_rounds_mend_classes_that_were_divided_the_wrong_way(rng):
    # Two classes, each in two styles. Fewer links join the classes than the styles.
    classes, styles = np.divmod(np.arange(800) // 200, 2)
    same_class, same_style = classes == classes[:, None], styles == styles[:, None]
    chance = np.select([same_class & same_style, same_class, same_style], [0.1, 0.002, 0.001])
    links = 1.0 * (rng.random((800, 800)) < chance)
    graph, labeled = hypergraph_from_weights(links + links.T), np.array([0, 799])
    start = (graph, np.eye(2)[styles], labeled, np.eye(2), np.zeros(800, bool))
    diffused, divided = (run_rounds(*start, rounds, lambda s, _: s).argmax(1) for rounds in (2, 8))
    assert (diffused == styles).mean() > 0.99
    assert (divided == classes).mean() > 0.99


@pytest.mark.parametrize(
    ("classes", "options", "message"),
    [
        (["a", "b"], {"priors": {"a": 1}}, "no share for the class 'b'"),
        (["a", "b"], {"priors": {"a": 1, "b": 1, "c": 1}}, "'c'"),
        (["a", "b"], {"priors": [1, 0]}, "positive share"),
        (["a", "b"], {"priors": "equal"}, "'uniform'"),
        (["a", "b"], {"rounds": -1}, "rounds must be"),
        ([1, np.nan], {}, "no NaN"),
        (["a"], {}, "each of the 2 labels"),
    ],
)
def test_bad_options_are_named(classes, options, message):
    with pytest.raises(InputError, match=message):
        classify(knn_hypergraph([0, 1, 2]), [0, 2], classes, **options)


def test_priors_hold_when_the_classes_take_turns(rng):
    scores = rng.normal(size=(30_000, 3)) + 2 * np.eye(3)[np.arange(30_000) % 3]
    shares = np.bincount(balanced(scores, np.full(3, 1 / 3), 0).argmax(1)) / 30_000
    np.testing.assert_allclose(shares, 1 / 3, atol=0.015)


def test_a_label_inside_another_cluster_does_not_swap_their_names(rng):
    classes = np.arange(900) // 300
    points = rng.normal(size=(900, 6)) + 5 * np.eye(6)[classes]
    points[0] = 3.4 * np.eye(6)[1] + 1.6 * np.eye(6)[0]  # Nearer to class 1 than to its own.
    points[300] = 6.5 * np.eye(6)[1]
    graph, labeled = knn_hypergraph(points, 10, 5), np.array([0, 300, 600])
    none = np.zeros(900, bool)
    swapped = np.eye(3)[np.array([1, 0, 2])[classes]]
    equal = np.full(3, 1 / 3)
    mended = without_strays(
        graph, swapped, labeled, np.eye(3), none, 10, lambda s, slack: balanced(s, equal, slack)
    )
    assert (mended.argmax(axis=1) == classes).mean() > 0.98
