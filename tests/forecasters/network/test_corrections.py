import numpy as np
import pytest

from wardcast.forecasters.auto.bias import Correction, traits_of
from wardcast.forecasters.auto.review import LAGS, Review
from wardcast.forecasters.network.model import KNOT_HORIZONS, MEDIAN
from wardcast.forecasters.network.prediction import KNOT_SCORES

SPREAD = 0.2
MEANS, DEVIATIONS = np.array([[5, 0, 0, 0], [1, 0.1, 0.1, 0.1]])


def shifts(errors_of, locations=150, seed=0, change=lambda quantiles, traits: None):
    """Where the network expects no change: each location's weekly corrections, and its traits, centred and limited."""
    random = np.random.default_rng(seed)
    traits = random.normal(MEANS, DEVIATIONS, (locations, len(LAGS[7]), 4))
    quantiles = np.repeat(traits[..., :1, None] + SPREAD * KNOT_SCORES, len(KNOT_HORIZONS[7]), axis=2)
    outcomes = quantiles[:, :, :5, MEDIAN] + errors_of(traits, random)[..., None]
    outcomes[:, 0] = np.nan
    change(quantiles, traits)
    correction = Correction.learn(Review(quantiles[:, :, :5], outcomes), traits)
    moved = correction.apply(quantiles[:, 0], traits[:, 0], 7) - quantiles[:, 0]
    np.testing.assert_allclose(np.ptp(moved, axis=2), 0, atol=1e-12)
    return moved[..., MEDIAN], (traits[:, 0] - MEANS).clip(-1.5 * DEVIATIONS, 1.5 * DEVIATIONS)


def chance(traits, random):
    return random.normal(0, SPREAD, traits.shape[:2])


def foretold(traits, random):
    return 0.6 * traits[..., 1] - 0.3 * traits[..., 3] + chance(traits, random) / 2


def test_known_slopes_are_recovered_and_hold_beyond_the_judged_horizons():
    moved, traits = shifts(foretold)
    slopes = np.linalg.lstsq(traits, moved[:, 0])[0]
    np.testing.assert_allclose(slopes, [0, 0.6, 0, -0.3], atol=0.05)
    np.testing.assert_array_equal(moved[:, -1], moved[:, 4])


@pytest.mark.parametrize("locations", [2, 10, 150])
def test_chance_teaches_next_to_nothing(locations):
    squares = np.mean([np.mean(shifts(chance, locations, seed)[0] ** 2) for seed in range(20)])
    assert squares < 0.005 * SPREAD**2


def test_an_error_that_all_locations_share_is_not_learned():
    def common(traits, random):
        turns = random.uniform(0, SPREAD, traits.shape[1])
        traits[..., 1] += turns
        return np.broadcast_to(turns, traits.shape[:2])

    assert np.abs(shifts(common)[0]).max() < 1e-6


def test_a_series_that_never_moves_does_not_set_the_pools_mean():
    def still(quantiles, traits):
        quantiles[0], traits[0, :, 1] = quantiles[0, ..., MEDIAN, None], 0.3

    assert abs(shifts(foretold, change=still)[0].mean()) < 0.01


def test_a_location_unlike_all_others_is_moved_as_one_at_their_edge():
    def erratic(quantiles, traits):
        quantiles[0, 0] *= 30  # so wide that its width is no limit
        traits[0, 0] = [5, 4, 0, 0]

    assert shifts(foretold, change=erratic)[0][0, 0] == pytest.approx(0.6 * 1.5 * 0.1, abs=0.02)


def test_a_location_without_an_indicator_is_corrected_by_the_rest():
    def without(quantiles, traits):
        traits[:40, :, 1] = np.nan

    moved, traits = shifts(foretold, change=without)
    assert np.polyfit(traits[:40, 3], moved[:40, 0], 1)[0] == pytest.approx(-0.3, abs=0.07)


def test_traits_by_hand_and_a_late_indicator_is_as_late_at_earlier_origins():
    target, late = np.array([[np.nan, 10, 40.0]]), np.array([[7, 3, np.nan]])
    traits = traits_of([target, late], 7)[0]
    last, half_life_1 = (40 + 10 / 1024) / (1 + 1 / 1024), (40 + 10 / 2) / 1.5
    np.testing.assert_allclose(traits[0, :2], [np.log1p(last), np.log((half_life_1 + 0.3) / (last + 0.3))])
    assert traits[0, 5] == pytest.approx(np.log((6.5 / 1.5 + 0.3) / ((3 + 7 / 1024) / (1 + 1 / 1024) + 0.3)))
    np.testing.assert_allclose(traits[1], [np.log1p(10), *[0] * 8], atol=1e-12)  # each has only its first value
    assert np.isnan(traits[2:]).all()
