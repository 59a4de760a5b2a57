import numpy as np
import pytest
from scipy.stats import norm

from wardcast import LEVELS
from wardcast.data.distribution import Distribution
from wardcast.planning.dependence import Dependence, Errors

DAYS = np.arange(1, 15)


def drawn(dependence, series, draws, groups=None, seed=0):
    """Series by days by draws."""
    common, *normals = np.random.default_rng(seed).standard_normal((1 + 2 * series, 1 + 2 * len(DAYS), draws))
    shared = [None if groups is None else normals[series + groups[n]] for n in range(series)]
    return np.array([dependence.draw(DAYS, 100, common, shared[n], normals[n]) for n in range(series)])


def as_errors(scores, groups):
    series, _, origins = scores.shape
    rows = scores.transpose(2, 0, 1).reshape(-1, len(DAYS))
    return Errors(rows, DAYS, np.full(len(rows), 100.0), np.arange(origins).repeat(series), np.tile(groups, origins))


def test_a_random_walk_has_its_known_correlations():
    first, second = drawn(Dependence("stock", 0, 1e9, 0.3, 0.9, 0), 2, 40_000)
    assert first.std(axis=1) == pytest.approx(1, abs=0.02)
    assert np.corrcoef(first)[[0, 3], [3, 8]] == pytest.approx([1 / 2, 2 / 3], abs=0.02)
    assert np.corrcoef(first[5], second[5])[0, 1] == pytest.approx(0.3, abs=0.02)


def test_known_parameters_are_recovered_through_gaps():
    truth, groups = Dependence("stock", 0.2, 0.5, 0.3, 0.5, 0.25), np.arange(12) // 4
    errors = as_errors(drawn(truth, 12, 1500, groups), groups)
    errors.scores[np.random.default_rng(1).random(errors.scores.shape) < 0.2] = np.nan
    assert Dependence.usual("stock").fitted(errors)[1:] == pytest.approx(truth[1:], abs=0.07)


def test_a_short_record_stays_near_the_usual_dependence():
    usual = Dependence.usual("stock")
    errors = as_errors(drawn(Dependence("stock", 0.2, 0.5, 0.3, 0.5, 0), 1, 1), [-1])
    assert usual.fitted(errors).walk == pytest.approx(usual.walk, rel=0.5)
    assert usual.fitted(errors)[3:] == pytest.approx(usual[3:])
    assert usual.fitted(errors._replace(scores=errors.scores * np.nan)) == usual


def test_a_normal_forecast_is_followed_beyond_its_outermost_quantiles():
    scores, quantiles = np.array([-2.7, -0.3, 0, 1.1, 2.6]), norm(100, 10).ppf(LEVELS)
    assert Distribution(quantiles, LEVELS).at(norm.cdf(scores)) == pytest.approx(100 + 10 * scores)
    assert Distribution(np.tile(quantiles, (5, 1)), LEVELS).quantile_residuals(100 + 10 * scores) == pytest.approx(
        scores, abs=1e-6
    )


def test_a_nowcasts_steps_lie_on_the_same_walk():
    common, own = np.random.default_rng(0).standard_normal((2, 9, 40_000))
    scores = Dependence("stock", 0, 1e9, 0.3, 0.9, 0).draw(np.array([1, 4, 0, -1]), 100, common, None, own)
    times = np.array([1, 4, 1 / 2, 1 / 3])
    assert np.cov(scores) == pytest.approx(
        np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times)), abs=0.03
    )
