"""A costly member is thinned by the size of its work, and left out only with a word."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.tree import ExtraTreeClassifier
from trainings import classes_training

from hgl_cli.core.errors import BudgetWarning
from hgl_cli.core.findings import collected
from hgl_cli.learning.features.encoding import Rows
from hgl_cli.learning.members import MEMBERS, budget, learned_metric, propagation, trees
from hgl_cli.learning.members.forest import Forest, PlainTree
from hgl_cli.learning.members.member import applicable, fit_members, with_bases
from hgl_cli.learning.stored.plain import from_plain, to_plain


def many_classes(rng, classes, labels_each=3, rows_each=4):
    """Two columns tell the class, and four do not."""
    truth = np.tile(np.arange(classes), rows_each)
    telling = rng.random((classes, 2))[truth] + 0.003 * rng.normal(size=(len(truth), 2))
    matrix = np.column_stack([telling, rng.random((len(truth), 4))])
    return classes_training(matrix, truth[: classes * labels_each]), truth


def fitted(name, training):
    return fit_members(with_bases(applicable(MEMBERS, training), {name}), training)[name]


def accuracy(predictor, training, truth):
    is_right = predictor(training.data.rows).argmax(axis=1) == truth
    return is_right[len(training.labeled) :].mean()


def test_a_small_table_keeps_every_member_however_many_its_classes(rng):
    few, many = many_classes(rng, 10)[0], many_classes(rng, 600)[0]
    with collected() as findings:
        assert applicable(MEMBERS, many) == applicable(MEMBERS, few)
    assert not findings


def test_members_are_thinned_to_their_budget(rng, monkeypatch):
    training, truth = many_classes(rng, 40)
    monkeypatch.setattr(budget, "BUDGET_PER_ROW", 0)
    monkeypatch.setattr(budget, "BASE_BUDGET", 9000)
    monkeypatch.setattr(propagation, "PROMISING_CUT", np.inf)
    rounds = []
    monkeypatch.setattr(propagation, "run_rounds", lambda *a: rounds.append(a[5]) or a[1])
    with collected() as findings:
        members = fit_members(applicable(MEMBERS, training), training)
    assert set(rounds) == {3}
    assert trees.FINAL_TREES / 3 < len(members["extra trees"].roots) < trees.FINAL_TREES / 2
    assert accuracy(members["extra trees"], training, truth) > 0.8
    assert not findings


def test_a_member_that_would_be_thinned_too_far_is_left_out_and_named(rng, monkeypatch):
    training, _ = many_classes(rng, 40)
    monkeypatch.setattr(learned_metric, "MAX_ROWS", training.data.count // 20)
    with collected() as findings:
        members = fit_members(applicable(MEMBERS, training), training)
    name = "WNLL in a learned metric"
    assert name not in members
    (finding,) = findings
    assert (finding.kind, finding.fields["members"]) == (BudgetWarning, (name,))
    assert repr(name) in finding.message


@pytest.mark.parametrize(
    ("apart", "labels", "has_rounds"),
    [(9, 12, True), (0.5, 12, False), (0.5, 4, True), (9, 120, False)],
)
def test_rounds_run_only_on_clusters_with_few_labels(rng, apart, labels, has_rounds):
    truth = np.arange(300) % 2
    training = classes_training(
        rng.normal(size=(300, 5)) + apart * truth[:, None] / 2, truth[:labels]
    )
    assert (propagation.ROUNDS in applicable(MEMBERS, training)) == has_rounds


@pytest.mark.parametrize(
    ("labels", "is_final", "expected"), [(20, True, 8), (20, False, 2), (6, False, 8)]
)
def test_a_fold_takes_fewer_rounds_unless_labels_are_scarce(
    rng, monkeypatch, labels, is_final, expected
):
    truth = np.arange(300) % 2
    training = classes_training(rng.normal(size=(300, 5)) + 5 * truth[:, None], truth[:labels])
    rounds = []
    monkeypatch.setattr(propagation, "run_rounds", lambda *a: rounds.append(a[5]) or a[1])
    fitted("HGL with rounds", replace(training, is_final=is_final))
    assert set(rounds) == {expected}


def test_trees_tell_many_classes_apart_and_keep_one_leaf_for_each(rng):
    training, truth = many_classes(rng, 400)
    training = replace(training, is_final=False)
    forest = fitted("extra trees", training)
    assert accuracy(forest, training, truth) > 0.85
    assert forest.leaves.shape == (400, 400)


@pytest.mark.parametrize("leaf", [1, 3, 60])
def test_a_forest_predicts_as_the_trees_of_scikit_learn(rng, leaf):
    x, new = rng.normal(size=(2, 60, 3)).astype(np.float32)
    codes = rng.choice([0, 2, 3], 60)
    models = [ExtraTreeClassifier(min_samples_leaf=leaf, random_state=n) for n in range(5)]
    expected = np.mean([model.fit(x, codes).predict_proba(new) for model in models], axis=0)
    forest = Forest.of([PlainTree.of(model, 4) for model in models], None)
    forest.check()
    np.testing.assert_allclose(forest(Rows(new, new, new)), np.insert(expected, 1, 0, axis=1))


@pytest.mark.parametrize("labels", [20, 390])
def test_the_learned_metric_of_a_large_table_rests_on_a_sample(rng, monkeypatch, labels):
    truth = np.arange(400) % 2
    training = classes_training(rng.normal(size=(400, 3)) + 3 * truth[:, None], truth[:labels])
    monkeypatch.setattr(learned_metric, "MAX_ROWS", 100)
    member = from_plain(*to_plain(fitted("WNLL in a learned metric", training)))
    assert len(member.on_points.cloud.points) == 100
    assert (member(training.data.rows).argmax(axis=1) == truth).mean() > 0.95
