"""Approximate search for flat spectra: each point sieves only the k-means cells nearest to it.

An exact search of a sample tells how many cells that must be. So a cloud with no structure costs
as much as exact search, and keeps its recall.
"""

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import map_blocks, serial_blas
from hgl_cli.core.search.codes import build_codes
from hgl_cli.core.search.panels import Panels
from hgl_cli.core.search.ranking import Ranking, empty_ranking, sort_heaps
from hgl_cli.core.search.sieve import sieve

RECALL = 0.995
SAMPLE = 1024
TRAINING_ROWS, TRAINING_ROUNDS = 100, 8  # Rows for each cell.
BLOCK = 512


def _closeness(points: Array, centres: Array) -> Array:
    return points @ centres.T - np.einsum("ij,ij->i", centres, centres) / 2


def _centred(cloud: Panels, rows: Array | slice) -> Array:
    return (cloud.points[rows] - cloud.centre).astype(np.float32)


def _centres(cloud: Panels, count: int, rng: np.random.Generator) -> Array:
    # Written out because scikit-learn's centres depend on the number of threads.
    sample = _centred(cloud, rng.permutation(len(cloud.order))[: count * TRAINING_ROWS])
    centres = sample[:count].copy()

    def assign(start: int, stop: int) -> Array:
        return _closeness(sample[start:stop], centres).argmax(axis=1)

    for _ in range(TRAINING_ROUNDS):
        cells = np.concatenate(map_blocks(assign, len(sample), BLOCK))
        ones, rows = np.ones(len(cells), np.float32), np.arange(len(cells))
        sums = sparse.csr_array((ones, (cells, rows)), (count, len(cells))) @ sample
        sizes = np.bincount(cells, minlength=count)
        centres[sizes > 0] = sums[sizes > 0] / sizes[sizes > 0, None]
    return centres


def nearest_in_cells(cloud: Panels, k: int) -> Ranking:
    """Return about the `k` nearest points of each point, sorted, with rows in leaf order."""
    count, rng = len(cloud.order), np.random.default_rng(0)
    ranking, unit_sigma = empty_ranking(count, k), np.ones(count)

    def assign(start: int, stop: int) -> Array:
        return _closeness(_centred(cloud, slice(start, stop)), centres).argmax(axis=1)

    def search(slots: Array, visits: int) -> Array:
        """Fill the ranking of these slots, and return how close each of them is to each cell."""
        rows, heaps = codes.rows[slots], empty_ranking(len(slots), k)
        closeness = _closeness(_centred(cloud, rows), centres)
        wanted = closeness >= np.partition(closeness, -visits, axis=1)[:, -visits, None]
        wanted[wanted @ sizes < k] = True
        route = np.argsort(-closeness.mean(axis=0))
        sieve(cloud, codes, slots, heaps, unit_sigma, route, np.ascontiguousarray(wanted.T))
        sort_heaps(heaps.keys, heaps.indices)
        ranking.keys[rows], ranking.indices[rows] = heaps[:2]
        return closeness

    with serial_blas(), progress("Approximate search", count) as advance:
        centres = _centres(cloud, int(np.sqrt(count)), rng)
        used, cells = np.unique(np.concatenate(map_blocks(assign, count, BLOCK)), False, True)
        centres, sizes, codes = centres[used], np.bincount(cells), build_codes(cloud, cells, True)
        filled = np.flatnonzero(codes.rows >= 0)
        sample = np.sort(rng.permutation(filled)[:SAMPLE])
        tried = map_blocks(lambda a, b: search(sample[a:b], len(used)), len(sample), BLOCK // 4)
        places = np.argsort(np.argsort(-np.vstack(tried), axis=1), axis=1)
        found = cells[np.argsort(cloud.order)[ranking.indices[codes.rows[sample]]]]
        visits = int(np.quantile(np.take_along_axis(places, found, 1), RECALL)) + 1
        map_blocks(lambda a, b: len(search(filled[a:b], visits)), count, BLOCK, advance)
    return ranking
