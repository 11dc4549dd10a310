"""Which members `auto` fits to a table, and what each weighs before any label is hidden."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members import Member
from hgl_cli.core.estimators.members.graphs import (
    LearnedGraph,
    OnPoints,
    after_rounds,
    along_hyperedges,
    are_few,
    mean_conductance,
    on_smoothed,
    solved,
)
from hgl_cli.core.estimators.members.kriging import MAX_PLACES, Kriging
from hgl_cli.core.estimators.members.linear import (
    Constant,
    Linear,
    Mixture,
    SparseLinear,
    class_frequencies,
)
from hgl_cli.core.estimators.members.process import Kernel, Process, likeliest_kernel, spread_evenly
from hgl_cli.core.estimators.members.trees import Forest
from hgl_cli.core.estimators.models import with_nearest_answers
from hgl_cli.core.methods.solve import Solution
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import map_blocks

ROUNDS, WNLL, LEARNED = "HGL with rounds", "WNLL", "WNLL in a learned metric"
TREES, LINEAR, MIXTURE, KERNEL = "extra trees", "linear model", "Gaussian mixture", "kernel model"
SMOOTH, ROUGH, ROUND = "smooth process", "rough process", "isotropic process"
WORDS, EFFECTS, WALK = "linear model of words", "linear model of hyperedges", "walk on hyperedges"
KRIGING, SHARES, BAGGED = "kriging", "class shares", "random forest"
OVER = {False: "neighbours", True: "hyperedges"}
SPREAD = {given: f"spread over {name}" for given, name in OVER.items()}
TAUGHT = {given: f"self-training over {name}" for given, name in OVER.items()}
ON_NEIGHBOURS = {ROUNDS, WNLL, LEARNED, SPREAD[False], TAUGHT[False]}

CLASS_PRIOR = {
    SHARES: 0.5,
    ROUNDS: 0.5,
    WNLL: 0.3,
    WALK: 0.5,
    SPREAD[True]: 3,
    TAUGHT[True]: 12,
    TAUGHT[False]: 3,
}
VALUE_PRIOR = {WNLL: 0.7, ROUND: 0.7, WALK: 0.5, SPREAD[False]: 0.5, SPREAD[True]: 0.5}
PLACE_PRIOR = {KRIGING: 5, ROUGH: 4, ROUND: 0.5, SMOOTH: 0.3, TREES: 0.3, LINEAR: 0.05}
FINAL_TREES, FOLD_TREES = 96, 36
MAX_LEARNED_CELLS = 2_000_000  # Of a table whose hypergraph is built again for each fold.
MAX_LEARNED_ROWS = 20_000
MAX_LENGTHS = 100
CLEAR_LIKENESS = 0.2
Members = dict[str, Member]


def as_shares(scores: Array) -> Array:
    shares = np.maximum(scores, 0) + 1e-3 / scores.shape[-1]
    return shares / shares.sum(axis=-1, keepdims=True)


@dataclass
class _Recipe:
    data: Dataset
    settings: Settings

    def _on_structure(self, labeled: Array, targets: Array, is_class: bool) -> Members:
        """Return the members for words and for given hyperedges."""
        data, members = self.data, {}
        known, dense = data.rows[labeled], bool(data.encoding.sources)
        if known.words is not None and data.has_features:
            members[WORDS] = SparseLinear(known, targets, None, dense)
        for given in (False, True):
            if data.members is not None if given else known.words is not None:
                found = on_smoothed(data, labeled, targets, given, is_class)
                members.update(zip((SPREAD[given], TAUGHT[given]), found, strict=False))  # type: ignore[arg-type]
        if data.members is None:
            return members  # type: ignore[return-value]
        given_members = data.members
        incidence = data.neighbours.cached(
            "incidence", lambda: sparse.csr_array(given_members.T.sign(), dtype=float)
        )
        effects = SparseLinear(known, targets, incidence / (2 if is_class else 1), dense)
        return {**members, EFFECTS: effects, WALK: along_hyperedges(data, labeled, targets)}

    def _prior(self, members: Members, usual: Mapping[str, float]) -> Array:
        """Return the `usual` weights. Hyperedges start low unless their members look alike."""
        trust = np.clip(self.data.likeness() / CLEAR_LIKENESS, 0.05, 1)
        on_given = (SPREAD[True], TAUGHT[True])
        return np.array(
            [usual.get(name, 1) * (trust if name in on_given else 1) for name in members]
        )

    def _unit(self) -> float:
        """Return a typical distance between rows."""
        tame = self.data.rows.tame
        return float(np.sqrt(tame[:: len(tame) // 5000 + 1].var(axis=0).sum())) or 1.0


@dataclass
class ClassRecipe(_Recipe):
    shares: Array | None  # The user's priors.
    holds_sizes: bool = False

    def fit_all(self, labeled: Array, targets: Array) -> tuple[Members, Array]:
        """Fit to all labels, and return the members with their prior weights.

        Where the classes come out as clusters and labels are few, the rounds start far ahead.
        """
        data, classes = self.data, targets.shape[1]
        choices = (False, True) if self.shares is None and are_few(targets) else (False,)
        with progress("Fitting the members") as advance:
            options = [
                after_rounds(data, labeled, targets, self.settings, self.shares, hold)
                for hold in choices
            ]
            cuts = [mean_conductance(data.neighbours, o.argmax(axis=1), classes) for o in options]
            self.holds_sizes = bool(np.argmin(cuts))
            advance(1)
            members = self.fit(labeled, targets, options[self.holds_sizes])
        # Two halves are easy to find in any cloud, so fewer classes need a cleaner cut.
        clustered = np.exp(-((min(cuts) / (0.075 * (1 - 1 / classes) ** 2)) ** 2))
        lead = 12 * clustered * min(1, 3 * classes / len(labeled)) ** 2
        leading = {ROUNDS: CLASS_PRIOR[ROUNDS] + lead, WNLL: CLASS_PRIOR[WNLL] + lead / 4}
        return members, self._prior(members, CLASS_PRIOR | leading)

    def fit(self, labeled: Array, targets: Array, rounds: Array | None = None) -> Members:
        data, settings, is_final = self.data, self.settings, rounds is not None
        if not is_final:  # Hidden labels only rank the members, which needs few digits.
            settings = replace(settings, solver={**settings.solver, "tol": 1e-2})
        if rounds is None:
            rounds = after_rounds(data, labeled, targets, settings, self.shares, self.holds_sizes)
        solution = solved(data.neighbours, data.cloud, labeled, targets, "wnll", settings)
        if is_final:
            self.solution: Solution = solution
        members: Members = {
            ROUNDS: OnPoints(data.cloud, rounds),
            WNLL: OnPoints(data.cloud, solution.values),
        }
        members[SHARES] = Constant(class_frequencies(targets))
        if data.encoding.sources:
            members |= self._on_columns(labeled, targets, members[WNLL], settings, is_final)
        return members | self._on_structure(labeled, targets, is_class=True)

    def _kernel(self, forest: Forest) -> Kernel:
        """Measure each column by its range, times how much the trees use it."""
        tame = self.data.rows.tame[:: self.data.count // 5000 + 1]
        groups, scales = self.data.encoding.tame_groups(tame.shape[1]), np.ones(tame.shape[1])
        if groups.any():
            used, dense = forest.importances(), len(self.data.encoding.groups)
            used = np.append(used[:dense], used[len(used) - (len(groups) - dense) :])
            spans = np.ptp(tame, axis=0)
            is_joined = np.bincount(groups)[groups] > 1
            widest = np.zeros(groups.max() + 1)
            np.maximum.at(widest, groups, spans)
            spans = widest[groups] * np.where(is_joined, 2, 1)
            scales = (np.maximum(np.bincount(groups, used), 0) + 1e-12)[groups] ** 0.75 / np.where(
                spans > 0, spans, np.inf
            )
        return Kernel(1.8 * scales / (np.sqrt((tame * scales).var(axis=0).sum()) or 1), 0.03)

    def _on_columns(
        self, labeled: Array, targets: Array, graph: Member, settings: Settings, is_final: bool
    ) -> Members:
        data, known = self.data, self.data.rows[labeled]
        forest = Forest(known, targets, FINAL_TREES if is_final else FOLD_TREES)
        linear = Linear(known, targets, is_class=True)
        others = np.delete(np.arange(data.count), labeled)
        sample: Rows = data.rows[
            others[spread_evenly(len(others), 5000)] if len(others) else labeled[:5000]
        ]
        mixture = Mixture(
            known, targets, sample, (forest(sample) + linear(sample) + graph(sample)) / 3
        )
        members: Members = {TREES: forest, LINEAR: linear, MIXTURE: mixture}
        members[BAGGED] = Forest(
            known, targets, FINAL_TREES if is_final else FOLD_TREES, bagged=True
        )
        members[KERNEL] = Process(known, targets, self._kernel(forest))
        if data.count <= MAX_LEARNED_ROWS and data.rows.tame.size <= MAX_LEARNED_CELLS:
            members[LEARNED] = LearnedGraph(data, labeled, targets, mixture.axes, settings)
        return members


class ValueRecipe(_Recipe):
    @property
    def pull(self) -> float:
        """Towards the prior weights, in units of the squared error of one label."""
        return 80 if self.data.encoding.is_places else 25

    def fit_all(self, labeled: Array, targets: Array) -> tuple[Members, Array]:
        """Fit to all labels, and return the members with their prior weights."""
        self.kernels: dict[str, Kernel] = {}
        self.averages_variograms = self.data.encoding.is_places and len(labeled) <= MAX_PLACES
        with progress("Fitting the members"):
            members = self.fit(labeled, targets, is_final=True)
        prior = dict(PLACE_PRIOR if self.data.encoding.is_places else VALUE_PRIOR)
        if len(labeled) <= 3:  # A line is the one guess that adds nothing to so few.
            prior[LINEAR] = 12
        return members, self._prior(members, prior)

    def _kernels(self, known: Rows, targets: Array) -> dict[str, Kernel]:
        groups = self.data.encoding.tame_groups(known.tame.shape[1])
        if self.kernels and len(known) > max(200, 20 * min(groups.max(), 15)):
            return self.kernels  # Few lengths fitted to many labels hardly know the hidden ones.
        shapes = {ROUND: (0.0, False), ROUGH: (0.8 * (groups.max() < MAX_LENGTHS), True)}
        if self.data.encoding.is_places:
            groups, shapes = np.arange(len(groups)), {**shapes, ROUGH: (0.25, True)}
        if self.averages_variograms:
            del shapes[ROUGH]
        if 0 < groups.max() < MAX_LENGTHS:
            shapes[SMOOTH] = (1.2, False)
        given, listed = (known.tame, targets[:, 0], self._unit(), groups), list(shapes.values())
        found = map_blocks(lambda at, _: likeliest_kernel(*given, *listed[at]), len(listed), 1)
        return dict(zip(shapes, found, strict=True))

    def fit(self, labeled: Array, targets: Array, is_final: bool = False) -> Members:
        data, known = self.data, self.data.rows[labeled]
        solution = solved(data.neighbours, data.cloud, labeled, targets, "wnll", self.settings)
        kernels = self._kernels(known, targets)
        if is_final:
            self.solution: Solution = solution
            self.kernels = kernels
        members: Members = {
            WNLL: OnPoints(
                data.cloud, np.where(solution.unreached[:, None], np.nan, solution.values)
            )
        }
        members |= {name: Process(known, targets, kernel) for name, kernel in kernels.items()}
        if self.averages_variograms:
            members[KRIGING] = Kriging(known, targets, self._unit())
        if data.encoding.sources:
            members[LINEAR] = Linear(known, targets, is_class=False)
            members[TREES] = Forest(
                known, targets, FINAL_TREES if is_final else FOLD_TREES, members[LINEAR]
            )
        return members | self._on_structure(labeled, targets, is_class=False)


class NamedRecipe(_Recipe):
    """One method alone. Labels are hidden from it only to find its intervals."""

    pull = 1.0

    def fit_all(self, labeled: Array, targets: Array) -> tuple[Members, Array]:
        return self.fit(labeled, targets, is_final=True), np.ones(1)

    def fit(self, labeled: Array, targets: Array, is_final: bool = False) -> Members:
        data, settings = self.data, self.settings
        if not is_final:
            settings = replace(settings, solver={**settings.solver, "certify": False})
        solution = solved(data.graph, data.cloud, labeled, targets, settings.method, settings)
        if is_final:
            self.solution: Solution = solution
        values = with_nearest_answers(data.cloud, solution.values, solution.unreached)
        return {settings.method: OnPoints(data.cloud, values)}
