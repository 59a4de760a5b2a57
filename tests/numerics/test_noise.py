import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from wardcast.numerics.noise import estimate_noise, shock_weights


@pytest.mark.parametrize(("power", "persistence"), [(0, 0), (1, 0), (2, 0), (1, 0.7)])
def test_known_noise_is_recovered(power, persistence):
    rng, level = np.random.default_rng(4), np.geomspace(5, 5000, 200)
    shocks = rng.normal(0, np.sqrt(1 - persistence**2), (40, 200))
    draws = 0.3 * (1 + level) ** (power / 2) * lfilter([1], [1, -persistence], shocks)
    noises = [estimate_noise(draw, level, np.empty((200, 0))) for draw in draws]
    assert np.mean([noise.power for noise in noises]) == pytest.approx(power, abs=0.08)
    assert np.mean([noise.persistence for noise in noises]) == pytest.approx(persistence, abs=0.08)
    assert np.mean([noise.deviation(2000) for noise in noises]) == pytest.approx(0.3 * 2001 ** (power / 2), rel=0.1)


def test_shock_weights_give_the_variance_of_a_weighted_sum():
    weights = np.array([0.5, -2, 0, 1, 3])
    expected = weights @ toeplitz(0.6 ** np.arange(5)) @ weights
    assert np.sum(shock_weights(weights[None], 0.6) ** 2) == pytest.approx(expected)
