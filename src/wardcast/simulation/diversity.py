"""How different two epidemic curves are, and how diverse a set of them is."""

from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist, squareform

from wardcast.data.history import Floats

DISTANCES = ("l1", "l2", "l3", "l4")
LEAST_PEAK = 5


def died_out(curves: Floats) -> NDArray[np.bool_]:
    """Which curves (rows) never fill `LEAST_PEAK` beds: their ratios and shapes would be those of a few people."""
    return curves.max(axis=1) < LEAST_PEAK


def distances(curves: Floats, distance: str) -> Floats:
    """The matrix of distances between curves (rows) of daily counts. One that died out is at 0 from all the others."""
    alive = np.flatnonzero(~died_out(curves))
    matrix = np.zeros((len(curves), len(curves)))
    if len(alive) > 1:
        matrix[np.ix_(alive, alive)] = squareform(_between(curves[alive].astype(np.float64), distance))
    return matrix


def subset_diversities(matrix: Floats, size: int) -> tuple[NDArray[np.int16], Floats]:
    """Every subset of `size` curves, as a row of their numbers, and the sum of its pairs' entries in `matrix`."""
    subsets = np.fromiter(chain.from_iterable(combinations(range(len(matrix)), size)), np.int16).reshape(-1, size)
    sums = np.zeros(len(subsets))
    for one, other in combinations(subsets.T, 2):
        sums += matrix[one, other]
    return subsets, sums


def _between(curves: Floats, distance: str) -> Floats:
    if distance == "l1":
        return pdist(curves, "cityblock")
    if distance == "l3":
        return _wasserstein(curves)
    terms = []
    for order in range(3):
        differences = np.diff(curves, order)
        shape = pdist(_normalised(differences), "cityblock") if distance == "l2" else _wasserstein(differences)
        terms += [_peak_ratio(differences), shape]
    return np.linalg.norm(terms, axis=0)


def _normalised(curves: Floats) -> Floats:
    return curves / np.maximum(np.abs(curves).sum(axis=1, keepdims=True), 1)


def _wasserstein(curves: Floats) -> Floats:
    """In days. A signed curve becomes a distribution through its absolute values: when the change happens."""
    return pdist(_normalised(np.abs(curves)).cumsum(axis=1), "cityblock")


def _peak_ratio(curves: Floats) -> Floats:
    """The larger maximum over the smaller, less 1. A maximum counts as at least one bed."""
    log_peaks = np.log(np.maximum(curves.max(axis=1, keepdims=True), 1))
    return np.expm1(pdist(log_peaks, "cityblock"))
