"""Free text and other sparse counts: TF-IDF, and a few dense coordinates for distances."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.columns import UNSPACED

MAX_AXIS_TERMS = 50_000  # The dense coordinates are made from this many of the commonest terms.
MAX_AXIS_ROWS = 30_000
_UNSPACED_RUN = re.compile(f"[{UNSPACED}]+")


class _Separators(dict[int, int]):
    """Turns all but letters, digits and their marks into spaces. `\\w` would split Hindi words."""

    def __missing__(self, code: int) -> int:
        self[code] = code if unicodedata.category(chr(code))[0] in "LMN" else ord(" ")
        return self[code]


_SEPARATORS = _Separators()


def terms(text: str) -> list[str]:
    """Return the words of a text; in scripts without spaces, the characters and their pairs."""
    plain = unicodedata.normalize("NFKC", text).casefold().translate(_SEPARATORS)
    runs = _UNSPACED_RUN.findall(plain)
    pieces = [run[at : at + n] for run in runs for n in (1, 2) for at in range(len(run) - n + 1)]
    return (_UNSPACED_RUN.sub(" ", plain) if runs else plain).split() + pieces


def count_terms(texts: Sequence[str], vocabulary: dict[str, int], grow: bool) -> sparse.csr_array:
    """Count the terms of each text. New terms join the `vocabulary` if `grow`."""
    columns, starts = [], [0]
    for text in texts:
        found = (term for term in terms(text) if grow or term in vocabulary)
        columns += [vocabulary.setdefault(term, len(vocabulary)) for term in found]
        starts.append(len(columns))
    shape = (len(texts), max(len(vocabulary), 1))
    counts = sparse.csr_array((np.ones(len(columns)), columns, starts), shape)
    counts.sum_duplicates()
    return counts


def unit_rows(matrix: Any) -> Any:
    """Scale each row to length 1. A row of zeros stays as it is."""
    from sklearn.preprocessing import normalize

    return normalize(matrix) if matrix.shape[1] else matrix


class Words:
    """TF-IDF over the terms that occur, and its leading singular vectors."""

    def __init__(self, counts: sparse.csr_array, dimensions: int) -> None:
        from sklearn.utils.extmath import randomized_svd

        rows = counts.shape[0]
        occurring, frequency = np.unique(counts.indices[counts.data != 0], return_counts=True)
        shared = frequency >= min(2, frequency.max(initial=1))
        self.terms = occurring[shared] if shared.any() else np.zeros(1, int)
        frequency = frequency[shared] if shared.any() else np.ones(1, int)
        # Other numbers have been weighted already.
        self.are_counts = bool(((counts.data >= 0) & (counts.data % 1 == 0)).all())
        self.rarity = 1 + self.are_counts * np.log((1 + rows) / (1 + frequency))
        self.common = np.sort(np.argsort(-frequency, kind="stable")[:MAX_AXIS_TERMS])
        sample = self.weighted(counts[:: -(-rows // MAX_AXIS_ROWS)])[:, self.common]
        options = {"n_iter": 2, "random_state": 0, "transpose": False}
        self.axes = randomized_svd(sample, min(dimensions, *sample.shape), **options)[2].T

    def weighted(self, counts: sparse.csr_array) -> sparse.csr_array:
        """Return rows of length 1, with a column for each term."""
        entries = counts.tocoo()
        columns = np.minimum(np.searchsorted(self.terms, entries.col), len(self.terms) - 1)
        kept = (self.terms[columns] == entries.col) & (entries.data != 0)
        values = 1 + np.log(entries.data[kept].clip(1)) if self.are_counts else entries.data[kept]
        places = (entries.row[kept].astype(np.int32), columns[kept].astype(np.int32))
        parts = ((values * self.rarity[columns[kept]]).astype(np.float32), places)
        return sparse.csr_array(
            unit_rows(sparse.csr_array(parts, (counts.shape[0], len(self.terms))))
        )

    def topics(self, weighted: sparse.csr_array) -> Array:
        return weighted[:, self.common] @ self.axes
