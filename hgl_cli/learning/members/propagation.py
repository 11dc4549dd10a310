"""The members that solve on the hypergraph of nearest neighbours: HGL with rounds, and WNLL."""

import math

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.classes.priors import balanced, centered
from hgl_cli.core.classes.rounds import run_rounds
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.methods.solve import Solution
from hgl_cli.learning.members.budget import effort_within_budget
from hgl_cli.learning.members.member import Member, Training, prior_by_table
from hgl_cli.learning.members.named import OnPoints, solved

FEW = 50  # Labels for each class. With more, the rounds add nothing to WNLL.
SIZE_SLACK = 0.3  # How far a class that is held to its labels' share may stray from it.
CLEAN_CUT = 0.075  # The conductance up to which many classes count as clusters.
LEAD = 12  # The prior weight that clusters add to the rounds. WNLL gets a quarter of it.
LEAD_LABELS = 3  # For each class. Beyond it the lead fades, and held-out labels decide.
PROMISING_CUT = 0.2  # If WNLL's classes have more, the rounds find no clusters either.
ROUNDS_COST = 4  # Rough microseconds of all the rounds, for each row and class.
# With so many labels for each class, a fold needs only so many rounds. With fewer, its confidence
# would no longer be that of the final fit.
FADED_LABELS, FOLD_ROUNDS = 6, 2
MAX_EMBEDDED_CLASSES = 30  # With more, these take most of the time and get none of the weight.


def mean_conductance(graph: Hypergraph, codes: Array, classes: int) -> float:
    """Return the mean share of a class's links that leave it, over that share by chance.

    It needs no labels. Near 0 the classes are clusters; an empty class counts as all border.
    """
    links = graph.weights.tocoo()
    weights = links.data * (links.row != links.col)
    own = codes[links.row]
    volumes = np.bincount(own, weights, classes)
    borders = np.bincount(own, weights * (own != codes[links.col]), classes)
    shares = np.divide(borders, volumes, out=np.ones(classes), where=volumes > 0)
    return float(shares.mean() / (1 - 1 / classes))


def _rounds_effort(training: Training) -> float:
    scores = training.data.count * training.targets.shape[1]
    return effort_within_budget(ROUNDS_COST * scores, training.data)


def _after_rounds(training: Training, start: Solution, held: Array | None) -> Array:
    data = training.data
    settings = training.settings

    def adjust(scores: Array, slack: float) -> Array:
        if training.shares is not None:
            return balanced(scores, training.shares, slack)
        if held is not None:
            return balanced(scores, held, SIZE_SLACK)
        return centered(scores) if settings.center else scores

    scores = adjust(start.values, 0.0)
    rounds = math.ceil(settings.rounds * _rounds_effort(training))
    labels, classes = training.targets.shape
    if not training.is_final and labels >= FADED_LABELS * classes:
        rounds = min(rounds, FOLD_ROUNDS)
    if rounds:
        points, known = data.cloud.merged(training.labeled, training.targets)
        scores = run_rounds(data.neighbours, scores, points, known, start.unreached, rounds, adjust)
    scores = scores + (1 - scores.sum(axis=1, keepdims=True)) / scores.shape[1]
    scores[start.unreached] = 1 / scores.shape[1]
    return scores


def cleanest_rounds(training: Training) -> tuple[Array, float]:
    """Return the scores with the cleaner cut, of free and of held class sizes, and that cut."""
    data = training.data
    classes = training.targets.shape[1]
    sizes = training.sizes
    if training.is_lopsided:  # Each label is a source, so a class would grow with its surplus.
        training = training.without_surplus()
    start = solved(training, "hgl", data.neighbours, data.cloud)
    choices = (None, sizes) if training.shares is None else (None,)
    options = [_after_rounds(training, start, held) for held in choices]
    cuts = [mean_conductance(data.neighbours, each.argmax(axis=1), classes) for each in options]
    return options[np.argmin(cuts)], min(cuts)


def _as_of_many_classes(cut: float, classes: int) -> float:
    """Two halves are easy to find in any cloud, so fewer classes need a cleaner cut."""
    return cut / (1 - 1 / classes) ** 2


def _lead(training: Training) -> float:
    """Where the classes come out as clusters and labels are few, the hypergraph starts ahead."""
    labels, classes = training.targets.shape
    cut = _as_of_many_classes(training.once(cleanest_rounds)[1], classes) / CLEAN_CUT
    return LEAD * np.exp(-(cut**2)) * min(1, LEAD_LABELS * classes / labels) ** 2


def _fit_rounds(training: Training) -> OnPoints:
    return OnPoints(training.data.cloud, training.once(cleanest_rounds)[0])


def _wnll(training: Training) -> Solution:
    return solved(training, "wnll", training.data.neighbours, training.data.cloud)


def _fit_wnll(training: Training) -> OnPoints:
    solution = training.once(_wnll)
    abstains = solution.unreached[:, None] & (training.kind != "classes")
    return OnPoints(training.data.cloud, np.where(abstains, np.nan, solution.values))


def _is_needed(training: Training) -> bool:
    is_embedded = training.data.encoding.embedding_axes and not training.data.encoding.dense
    return not is_embedded or training.targets.shape[1] <= MAX_EMBEDDED_CLASSES


def _has_room_for_rounds(training: Training) -> bool:
    """They cost more than all other members, and gain only on clusters with few labels.

    WNLL shows whether there are clusters, unless the labels are too few for it.
    """
    labels, classes = training.targets.shape
    if not _is_needed(training) or labels >= FEW * classes:
        return False
    if labels < LEAD_LABELS * classes:
        return True
    codes = training.once(_wnll).values.argmax(axis=1)
    cut = mean_conductance(training.data.neighbours, codes, classes)
    return _as_of_many_classes(cut, classes) < PROMISING_CUT


def _rounds_prior(training: Training) -> float:
    return 0.5 + _lead(training)


def _wnll_prior(training: Training) -> float:
    has_rounds = ROUNDS.applies(training) and ROUNDS.is_affordable(training)
    return 0.3 + (_lead(training) / 4 if has_rounds else 0)


ROUNDS = Member(
    "HGL with rounds",
    "classes",
    _fit_rounds,
    _has_room_for_rounds,
    _rounds_prior,
    effort=_rounds_effort,
    knows_sizes=True,
)
MEMBERS = [
    ROUNDS,
    Member("WNLL", "classes", _fit_wnll, _is_needed, _wnll_prior),
    Member("WNLL", "tags", _fit_wnll, prior=0.3),
    Member("WNLL", "quantities", _fit_wnll, prior=prior_by_table(0.7, places=1)),
]
