from collections import Counter
from itertools import combinations, islice

import numpy as np
import pytest
from scipy.stats import wasserstein_distance

from wardcast.simulation.chain import walk
from wardcast.simulation.diversity import DISTANCES, distances, subset_diversities

# Differences: (2, 6, -4, -4) and (10, -4, -2, 0). Second differences: (4, -10, 0) and (-14, 2, 2).
CURVES = np.array([[0, 2, 8, 4, 0], [0, 10, 6, 4, 4]])
RATIOS = [10 / 8 - 1, 10 / 6 - 1, 4 / 2 - 1]


def test_l1_and_l2_by_hand():
    shapes = [
        abs(2 / 14 - 10 / 24) + abs(8 / 14 - 6 / 24) + abs(4 / 14 - 4 / 24) + 4 / 24,
        (8 + 10 + 2 + 4) / 16,
        (4 / 14 + 14 / 18) + (10 / 14 + 2 / 18) + 2 / 18,
    ]
    assert distances(CURVES, "l1").tolist() == [[0, 14], [14, 0]]
    assert distances(CURVES, "l2")[0, 1] == pytest.approx(np.linalg.norm(RATIOS + shapes))


def test_l3_and_l4_agree_with_scipy():
    shapes = [
        wasserstein_distance(range(5 - order), range(5 - order), *np.abs(np.diff(CURVES, order))) for order in range(3)
    ]
    assert distances(CURVES, "l3")[0, 1] == pytest.approx(shapes[0])
    assert distances(CURVES, "l4")[1, 0] == pytest.approx(np.linalg.norm(RATIOS + shapes))


@pytest.mark.parametrize("distance", DISTANCES)
def test_copies_and_outbreaks_that_died_out_add_nothing(distance):
    matrix = distances(np.array([[0, 0, 0, 0, 0], CURVES[0], [0, 1, 4, 1, 0], CURVES[1], CURVES[0]]), distance)
    assert matrix[1, 4] == 0
    assert matrix.sum() == pytest.approx(2 * distances(CURVES, distance).sum())


def test_subsets_sum_their_pairs():
    matrix = np.abs(np.subtract.outer([0, 1, 5, 11], [0, 1, 5, 11]))
    subsets, sums = subset_diversities(matrix, 3)
    assert subsets.tolist() == [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]
    assert sums.tolist() == [10, 22, 22, 20]


def test_the_chain_visits_each_set_in_proportion_to_its_value():
    values = dict(zip(combinations(range(5), 2), [0, 1, 2, 3, 5, 8, 13, 21, 4, 9], strict=True))
    steps = list(islice(walk(values.get, (0, 1), 5, np.random.default_rng(1)), 60_000))
    visits = Counter(step.state for step in steps)
    shares = [visits[state] / len(steps) for state in values]
    assert shares == pytest.approx(np.array(list(values.values())) / sum(values.values()), abs=0.008)
