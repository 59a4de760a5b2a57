import numpy as np
import pytest
from scipy.stats import norm

from wardcast.forecasters.auto.bias import BiasCorrection, movements
from wardcast.forecasters.auto.hindcasts import Hindcasts
from wardcast.forecasters.blocks import LAGS
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, MEDIAN

SPREAD = 0.2
MEANS, DEVIATIONS = np.array([[5, 0, 0, 0], [1, 0.1, 0.1, 0.1]])


def shifts(errors_of, locations=150, seed=0, change=lambda quantiles, features: None):
    """Where the network expects no change: the weekly corrections, and the features, centred and limited."""
    random = np.random.default_rng(seed)
    features = random.normal(MEANS, DEVIATIONS, (locations, len(LAGS[7]), 4))
    quantiles = np.repeat(features[..., :1, None] + SPREAD * norm.ppf(GRID_LEVELS), len(GRID_HORIZONS[7]), axis=2)
    outcomes = quantiles[:, :, :5, MEDIAN] + errors_of(features, random)[..., None]
    outcomes[:, 0] = np.nan
    change(quantiles, features)
    correction = BiasCorrection.learn(Hindcasts(quantiles, outcomes), features)
    moved = correction.apply(Hindcasts(quantiles, outcomes), features, 7).grids[:, 0] - quantiles[:, 0]
    np.testing.assert_allclose(np.ptp(moved, axis=2), 0, atol=1e-12)
    return moved[..., MEDIAN], (features[:, 0] - MEANS).clip(-1.5 * DEVIATIONS, 1.5 * DEVIATIONS)


def chance(features, random):
    return random.normal(0, SPREAD, features.shape[:2])


def foretold(features, random):
    return 0.6 * features[..., 1] - 0.3 * features[..., 3] + chance(features, random) / 2


def test_known_slopes_are_recovered_and_hold_beyond_the_judged_horizons():
    moved, features = shifts(foretold)
    slopes = np.linalg.lstsq(features, moved[:, 0])[0]
    np.testing.assert_allclose(slopes, [0, 0.6, 0, -0.3], atol=0.05)
    np.testing.assert_array_equal(moved[:, -1], moved[:, 4])


@pytest.mark.parametrize("locations", [2, 10, 150])
def test_chance_teaches_next_to_nothing(locations):
    squares = np.mean([np.mean(shifts(chance, locations, seed)[0] ** 2) for seed in range(20)])
    assert squares < 0.005 * SPREAD**2


def test_an_error_that_all_locations_share_is_not_learned():
    def common(features, random):
        turns = random.uniform(0, SPREAD, features.shape[1])
        features[..., 1] += turns
        return np.broadcast_to(turns, features.shape[:2])

    assert np.abs(shifts(common)[0]).max() < 1e-6


def test_a_series_that_never_moves_does_not_set_the_pools_mean():
    def still(quantiles, features):
        quantiles[0], features[0, :, 1] = quantiles[0, ..., MEDIAN, None], 0.3

    assert abs(shifts(foretold, change=still)[0].mean()) < 0.01


def test_a_location_unlike_all_others_is_moved_as_one_at_their_edge():
    def erratic(quantiles, features):
        quantiles[0, 0] *= 30  # so wide that its width is no limit
        features[0, 0] = [5, 4, 0, 0]

    assert shifts(foretold, change=erratic)[0][0, 0] == pytest.approx(0.6 * 1.5 * 0.1, abs=0.02)


def test_a_location_without_an_indicator_is_corrected_by_the_rest():
    def without(quantiles, features):
        features[:40, :, 1] = np.nan

    moved, features = shifts(foretold, change=without)
    assert np.polyfit(features[:40, 3], moved[:40, 0], 1)[0] == pytest.approx(-0.3, abs=0.07)


def test_features_by_hand_and_a_late_indicator_is_as_late_at_earlier_origins():
    target, late = np.array([[np.nan, 10, 40.0]]), np.array([[7, 3, np.nan]])
    features = movements([target, late], np.zeros(4, dtype=int), np.arange(4))
    last, half_life_1 = (40 + 10 / 1024) / (1 + 1 / 1024), (40 + 10 / 2) / 1.5
    np.testing.assert_allclose(features[0, :2], [np.log1p(last), np.log((half_life_1 + 0.3) / (last + 0.3))])
    assert features[0, 5] == pytest.approx(np.log((6.5 / 1.5 + 0.3) / ((3 + 7 / 1024) / (1 + 1 / 1024) + 0.3)))
    np.testing.assert_allclose(features[1], [np.log1p(10), *[0] * 8], atol=1e-12)  # each has only its first value
    assert np.isnan(features[2:]).all()
