import numpy as np
import pytest

from wardcast.forecasters.network.features import describe
from wardcast.forecasters.network.pooling import pool_signals
from wardcast.forecasters.network.windows import Signals, look_back, stack


def gappy(random, shape):
    return np.where(random.random(shape) < 0.25, np.nan, random.poisson(80, shape))


@pytest.mark.parametrize("step_days", [1, 7])
def test_inputs_at_an_origin_are_the_same_with_and_without_the_future(step_days):
    random = np.random.default_rng(0)
    counts, infectious, mobility = gappy(random, (4, 420)), gappy(random, 420), gappy(random, 420)
    infectious[:30] = np.nan

    def inputs(length, origins):
        pooled = pool_signals(counts[:, :length], step_days)
        signals = Signals(counts[0, :length], 17, infectious[:length], mobility[:length], pooled)
        return describe(look_back(signals, origins, step_days), step_days)[0]

    origins = np.flatnonzero(~np.isnan(counts[0]))[::9]
    alone = np.concatenate([inputs(origin + 1, np.array([origin])) for origin in origins])
    assert np.isfinite(alone).all()
    np.testing.assert_allclose(inputs(420, origins), alone, atol=1e-4)


def test_a_window_holds_the_latest_steps_and_weekly_means():
    values = np.arange(20.0) ** 2
    window = look_back(Signals(values, 0), np.array([15]), 1).target
    np.testing.assert_allclose(np.expm1(window.steps[0, :3]), [225, 196, 169], rtol=1e-5)
    np.testing.assert_allclose(np.expm1(window.weeks[0, :2]), [values[9:16].mean(), values[2:9].mean()], rtol=1e-5)


@pytest.mark.parametrize("mobility", [np.full(90, 0.7), np.append(np.linspace(1, 0.5, 40), [np.nan] * 50)])
def test_a_constant_or_long_ended_covariate_is_as_good_as_none(mobility):
    values, origins = np.arange(90.0), np.array([89])
    windows = stack([look_back(Signals(values, 0, mobility=each), origins, 1) for each in (None, mobility)])
    np.testing.assert_array_equal(*describe(windows, 1)[0])


def test_the_pools_index_follows_common_growth_through_a_late_start_and_an_early_end():
    counts = np.array([[1e4], [3e5], [8e3]]) * np.exp(0.03 * np.arange(60))
    counts[1, :20] = counts[2, 40:] = np.nan
    index, size, disagreement = pool_signals(counts, 1)
    np.testing.assert_allclose(np.diff(index)[:39], 0.03, atol=0.001)
    np.testing.assert_allclose(np.diff(index)[47:], 0.03, atol=0.001)
    np.testing.assert_allclose(size[[10, 35, 55]], [2, 3, 2], atol=0.02)
    assert disagreement[35] < 0.001


def test_a_huge_location_has_no_more_say_than_a_large_one():
    time = np.arange(30)
    index, _, disagreement = pool_signals(np.array([1e7 * np.exp(0.01 * time), 1e4 * np.exp(-0.01 * time)]), 7)
    assert abs(index[-1]) < 0.01
    assert disagreement[-1] == pytest.approx(0.01, rel=0.01)
