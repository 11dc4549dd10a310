"""From typed columns to the matrices that graphs and models learn from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import MAX_DENSE_CELLS, Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.columns import Column
from hgl_cli.core.estimators.places import Globe, globe_pairs, plane_pairs, stated_pair
from hgl_cli.core.estimators.scaling import Scaling, Taming
from hgl_cli.core.estimators.words import Words, count_terms, unit_rows
from hgl_cli.core.options import Metric, Scale

MAX_CATEGORIES = 100  # Rarer values of a column count as none of the others.
TOPICS = 256  # Dense coordinates of sparse rows, for linear models.
# Distances use the leading ones: more if there are no other features.
NEAR_TOPICS, NEAR_TOPICS_BESIDE_OTHERS = 100, 32
_CYCLES = (1, 7, 365.2425)  # In days.


@dataclass(frozen=True)
class Rows:
    """Encoded rows. Only `auto` needs more than the points."""

    points: Array  # Distances between these make the hypergraph.
    plain: Any = None  # Standardised columns, and the hour, weekday and season of dates.
    tame: Any = None  # The same with long tails drawn in, or leading axes if there are many.
    words: sparse.csr_array | None = None  # TF-IDF.
    topics: Array | None = None  # Its leading singular vectors.
    numbers: Array | None = None  # Which of the fitted rows these are; None for new rows.
    lookups: dict[Any, Any] = field(default_factory=dict, compare=False)  # See `Cloud.lookup_of`.

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> "Rows":
        parts = (self.points, self.plain, self.tame, self.words, self.topics, self.numbers)
        return Rows(*(None if part is None else part[rows] for part in parts))  # type: ignore[arg-type]


def _is_bag(column: Column, blended: bool) -> bool:
    """Say whether a matrix is used as words are. A named method measures it as given, if it can."""
    if column.kind not in ("counts", "vector"):
        return False
    count, width = column.values.shape
    if column.kind == "counts" and count * width > MAX_DENSE_CELLS:
        return True
    if not blended or width < 200:
        return False
    sample = column.values[:: max(1, count // 2000)]
    return (sample != 0).sum() < 0.1 * sample.shape[0] * width


def _medians(block: Array) -> Array:
    sample = block[:: max(1, block.size // 5_000_000)].astype(np.float64)
    sample[:, np.isnan(sample).all(axis=0)] = 0
    return np.nanmedian(sample, axis=0)


@dataclass
class _Source:
    """How one column, or a pair of coordinates, becomes a block of numbers."""

    positions: tuple[int, ...]
    categories: list[str] | None = None
    globe: Globe | None = None
    medians: Any = None
    width: int = 0

    @property
    def is_place(self) -> bool:
        return len(self.positions) == 2

    def block(self, columns: Sequence[Column]) -> Array:
        values = [columns[at].values for at in self.positions]
        if self.categories is not None:
            numbers = {name: number for number, name in enumerate(self.categories)}
            codes = np.array([numbers.get(value, -1) for value in values[0]])
            return (codes[:, None] == np.arange(len(numbers))).astype(np.float32)
        if self.globe is not None:
            block = self.globe.apply(*values)
        elif sparse.issparse(values[0]):
            block = values[0].toarray()
        else:
            block = values[0] if values[0].ndim == 2 else np.column_stack(values)
        if self.medians is None:
            self.medians = _medians(block)
        if block.shape[1] != len(self.medians):
            raise InputError(
                f"{columns[self.positions[0]].name!r} has {block.shape[1]} numbers in a row, but "
                f"had {len(self.medians)} in the fit."
            )
        gaps = np.isnan(block)
        return np.where(gaps, self.medians, block) if gaps.any() else block


def _dense_sources(
    columns: Sequence[Column], used: list[int], blended: bool, lat_lon: Sequence[str | int] | None
) -> list[_Source]:
    globes = globe_pairs(columns) if blended else []
    globes = globes if lat_lon is None else [stated_pair(columns, lat_lon)]
    pairs = [
        _Source(pair, globe=Globe.fit(*(columns[at].values for at in pair))) for pair in globes
    ]
    for pair in plane_pairs(columns) if blended else ():
        if not any(set(pair) & set(other.positions) for other in pairs):
            pairs.append(_Source(pair))
    sources = []
    for at in used:
        if paired := [pair for pair in pairs if at in pair.positions]:
            sources += [pair for pair in paired if at == min(pair.positions)]
        elif columns[at].kind == "category":
            common = Counter(columns[at].values).most_common(MAX_CATEGORIES)
            sources.append(_Source((at,), categories=sorted(name for name, _ in common)))
        else:
            sources.append(_Source((at,)))
    return sources


class Encoding:
    """What was learned of the columns without labels, so that new rows are encoded alike."""

    def __init__(
        self, scale: Scale, metric: Metric, blended: bool, all_words: bool = False
    ) -> None:
        self.all_words = all_words
        self.scale = scale
        self.metric = metric
        self.blended = blended
        self.varying: list[Array] | None = None

    def fit(self, columns: Sequence[Column], lat_lon: Sequence[str | int] | None = None) -> Rows:
        self.vocabularies: dict[int, dict[str, int]] = {
            at: {}
            for at, column in enumerate(columns)
            if self.all_words or column.kind == "text" or _is_bag(column, self.blended)
        }
        dense = [at for at in range(len(columns)) if at not in self.vocabularies]
        self.sources = _dense_sources(columns, dense, self.blended, lat_lon)
        if (
            cells := sum(len(s.categories or ()) for s in self.sources) * len(columns[0])
        ) > MAX_DENSE_CELLS:
            raise InputError(
                f"The categories need {cells:,} cells, above the limit of {MAX_DENSE_CELLS:,}. "
                "Use fewer columns."
            )
        counts = self._counts(columns, grow=True)
        self.words = None if counts is None else Words(counts, TOPICS)
        numbers = [at for at in dense if columns[at].kind in ("number", "date")]
        self.gappy = [at for at in numbers if np.isnan(columns[at].values).sum() >= 5]
        self.cycles = [
            (at, period)
            for at in numbers
            for period in _CYCLES
            if columns[at].kind == "date" and _repeats(columns[at].values, period)
        ]
        matrix = self._matrix(columns)
        if self.sources:
            self._fit_scalings(matrix)
        rows = self._rows(columns, matrix, counts)
        return replace(rows, numbers=np.arange(len(rows)))

    def apply(self, columns: Sequence[Column]) -> Rows:
        return self._rows(columns, self._matrix(columns), self._counts(columns, grow=False))

    @property
    def is_places(self) -> bool:
        """Whether the rows have coordinates and nothing else."""
        return self.words is None and all(source.is_place for source in self.sources)

    def _counts(self, columns: Sequence[Column], grow: bool) -> sparse.csr_array | None:
        parts = []
        for at, vocabulary in self.vocabularies.items():
            values = columns[at].values
            if columns[at].kind == "text":
                parts.append(count_terms(values, vocabulary, grow))
            else:
                parts.append(
                    sparse.csr_array(values if sparse.issparse(values) else np.nan_to_num(values))
                )
        return sparse.csr_array(sparse.hstack(parts, "csr")) if parts else None

    def _matrix(self, columns: Sequence[Column]) -> Array:
        blocks = [source.block(columns) for source in self.sources]
        if self.varying is None:
            self.varying = [np.ptp(block, axis=0) > 0 for block in blocks]
        if self.blended and self.metric != "cosine" and any(map(np.any, self.varying)):
            # A constant column tells nothing, and should not even change the trees' random draws.
            blocks = [
                block if source.is_place or kept.all() else block[:, kept]
                for source, block, kept in zip(self.sources, blocks, self.varying, strict=True)
            ]
        for source, block in zip(self.sources, blocks, strict=True):
            source.width = block.shape[1]
        return (
            blocks[0] if len(blocks) == 1 else np.hstack([np.empty((len(columns[0]), 0)), *blocks])
        )

    def _fit_scalings(self, matrix: Array) -> None:
        widths = [source.width for source in self.sources]
        owner = np.repeat(np.arange(len(widths)), widths)
        is_category = np.repeat([s.categories is not None for s in self.sources], widths)
        is_place = np.repeat([source.is_place for source in self.sources], widths)
        # Columns of one group get one length scale in a kernel.
        is_joined = (is_category | is_place) & (np.diff(owner, prepend=-1) == 0)
        self.groups = np.cumsum(~is_joined) - 1

        def fitted(scale: Scale, metric: Metric, category_unit: float) -> Scaling:
            scaling = Scaling.fit(matrix, scale, metric)
            spans = (
                np.where(np.ptp(matrix, axis=0) > 0, scaling.units, 0) if is_place.any() else None
            )
            for number in np.unique(owner[is_place]):
                scaling.units[owner == number] = spans[owner == number].max() or 1  # type: ignore[index]
            if self.blended and scale != "none":
                scaling.units[is_category] = category_unit
            return scaling

        self.scaling = fitted(self.scale, self.metric, 2 if self.scale == "range" else 1)
        if self.blended:
            # These two options say how rows are to be compared, so kernels follow them too.
            self.is_measured = self.scale == "none" or self.metric == "cosine"
            if self.metric == "cosine":
                self.standard = Scaling.fit(self.scaling.apply(matrix), "standard")
            else:
                self.standard = fitted("standard", "euclidean", 1)
            self.taming: Taming | None = None
            self.keeps_shape = is_category | is_place

    def _extras(self, columns: Sequence[Column]) -> list[Array]:
        """Return what only linear models and trees see: which cells are gaps, and the calendar."""
        turns = [2 * np.pi * columns[at].values / period for at, period in self.cycles]
        waves = [np.nan_to_num(wave(turn)) for turn in turns for wave in (np.sin, np.cos)]
        return [*(np.isnan(columns[at].values) for at in self.gappy), *waves]

    def _rows(self, columns: Sequence[Column], matrix: Array, counts: Any) -> Rows:
        points = self.scaling.apply(matrix) if self.sources else matrix
        plain = tame = matrix
        if self.blended and self.sources:
            plain = self.standard.apply(points if self.metric == "cosine" else matrix)
            if self.taming is None:
                self.taming = Taming(plain, points, self.keeps_shape, self.is_measured)
            plain, tame = self.taming.apply(plain, points)
            plain = np.column_stack([plain, *self._extras(columns)]).astype(np.float32, copy=False)
            if (
                self.taming.axes is not None
            ):  # The other axes are mostly noise, and slow the search.
                unit = (
                    self.taming.units * points.any(axis=1, keepdims=True)
                    if self.has_blanks
                    else self.taming.units
                )
                points = (tame * unit).astype(np.float32)
        if self.words is None:
            return Rows(points, plain, tame) if self.blended else Rows(points)
        words = self.words.weighted(counts)
        topics = self.words.topics(words)
        near = unit_rows(topics[:, : NEAR_TOPICS_BESIDE_OTHERS if self.sources else NEAR_TOPICS])
        # Beside other columns, all the text weighs about as much as three of them.
        points = np.hstack([points, near * (0.5 if self.sources else 1)])
        plain, tame = np.hstack([plain, 2 * near]).astype(np.float32), np.hstack([tame, 2 * near])
        return Rows(points, plain, tame, words, topics)

    @property
    def has_blanks(self) -> bool:
        """Whether a row of zeros has no direction, and so is near to nothing."""
        return not self.sources or self.metric == "cosine"

    def tame_groups(self, width: int) -> Array:
        """Return the group of each of the `width` columns of `Rows.tame`."""
        if not self.sources or self.taming is None or not self.taming.keeps_columns:
            return np.zeros(width, int)
        return np.append(self.groups, np.full(width - len(self.groups), self.groups[-1] + 1))


def _repeats(days: Array, period: float) -> bool:
    """Say whether dates cover a period several times, and at several points within it."""
    given = days[~np.isnan(days)]
    return len(given) > 50 and bool(
        np.ptp(given) > 2 * period and np.ptp(given % period) > period / 4
    )
