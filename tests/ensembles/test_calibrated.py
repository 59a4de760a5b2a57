import numpy as np
import pytest
from samples import history

from wardcast import Calibrated
from wardcast.data.forecasts import LEVELS

HORIZONS = np.array([3, 10])


class Overconfident:
    def __init__(self):
        self.fits = 0

    def forecast(self, history, horizons, levels):
        self.fits += 1
        return np.full((len(horizons), len(levels)), history.values[-1])


def random_walk(length, seed):
    return 1000 * np.exp(np.random.default_rng(seed).normal(0, 0.03, length).cumsum())


def test_intervals_of_no_width_come_to_cover_as_they_claim():
    inside = []
    for seed in range(400):
        walk = random_walk(160, seed)
        quantiles = Calibrated(Overconfident()).forecast(
            history(walk[:150]), HORIZONS, np.array([0.025, 0.25, 0.75, 0.975])
        )
        outcomes = walk[149 + HORIZONS, None]
        inside.append((quantiles[:, :2] <= outcomes) & (outcomes <= quantiles[:, :1:-1]))
    coverage_95, coverage_50 = np.mean(inside, axis=0).T
    assert coverage_95 == pytest.approx([0.95, 0.95], abs=0.03)
    assert coverage_50 == pytest.approx([0.5, 0.5], abs=0.07)


def test_the_point_is_the_models_own():
    walk = random_walk(80, 1)
    assert Calibrated(Overconfident()).forecast(history(walk), HORIZONS, LEVELS)[:, 11] == pytest.approx(walk[-1])


def test_a_backtest_fits_each_origin_at_most_once():
    model, whole = Overconfident(), history(random_walk(300, 2))
    origins = range(60, 300, 4)
    for length in origins:
        Calibrated(model).forecast(whole.cut(length), HORIZONS, LEVELS)
    assert model.fits == len({*origins, *range(7, origins[-1], 7)})


def test_too_short_a_past_leaves_the_models_own_intervals():
    assert (Calibrated(Overconfident()).forecast(history([5] * 9 + [8]), HORIZONS, LEVELS) == 8).all()
