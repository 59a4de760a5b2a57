import numpy as np
import pytest

from wardcast.curvefit.validity import Residuals


def grid(errors, first_seen=1, memory=20.0):
    seen, ahead = np.indices(errors.shape)
    return Residuals(seen.ravel() + first_seen, ahead.ravel() + 1, errors.ravel(), memory)


def test_the_spread_of_a_random_walk_is_recovered_inside_the_grid_and_past_it():
    walks = 0.3 * np.random.default_rng(1).standard_normal((2000, 10)).cumsum(axis=1)
    ahead = np.array([1, 4, 10, 40])
    assert grid(walks, memory=1e4).spread(2500, ahead) == pytest.approx(0.3 * np.sqrt(ahead), rel=0.07)


def test_the_spread_follows_the_observations_seen_and_stays_level_past_the_edge():
    errors = np.where(np.arange(200) < 100, 2.0, -0.5)[:, None] * np.arange(1, 4)
    residuals, ahead = grid(errors, memory=5), np.array([1, 3, 6])
    assert residuals.spread(10, ahead) == pytest.approx(2.0 * ahead, rel=1e-3)
    assert residuals.spread(200, ahead) == pytest.approx(0.5 * ahead, rel=1e-3)
    assert residuals.spread(100_000, ahead) == pytest.approx(residuals.spread(200, ahead))


def test_trajectories_have_the_spread_and_the_correlation_of_the_residuals():
    random = np.random.default_rng(2)
    residuals = grid(random.standard_normal((3000, 8)).cumsum(axis=1), memory=1e4)
    paths = residuals.trajectories(3000, np.array([2, 8]), 20_000, random)
    assert paths.std(axis=0) == pytest.approx(np.sqrt([2, 8]), rel=0.05)
    assert np.corrcoef(paths.T)[0, 1] == pytest.approx(0.5, abs=0.07)


def test_degrees_of_freedom_count_forecasts_not_residuals():
    assert grid(np.ones((12, 5)), memory=1e9).degrees_of_freedom(12) == pytest.approx(12)


def test_one_residual_or_only_zeros_are_enough():
    assert grid(np.array([[-0.2]])).spread(5, np.array([1, 4])) == pytest.approx([0.2, 0.4])
    assert not grid(np.zeros((3, 2))).trajectories(4, np.array([1, 2]), 5, np.random.default_rng(0)).any()
