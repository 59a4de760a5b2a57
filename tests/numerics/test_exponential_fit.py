import numpy as np
import pytest
from scipy.optimize import least_squares

from wardcast.numerics.exponential_fit import fit_exponential


@pytest.mark.parametrize("amplitude", [60, -60])
@pytest.mark.parametrize("weights", [[2.0], [-3.0], [0.1], [1.0, -0.8, 0.5], [-1.0, 0.3, 1.5]])
def test_the_fit_is_as_good_as_scipy_started_from_the_truth(amplitude, weights):
    time, size = np.arange(25) / 25, len(weights)
    features = np.array([time, np.sin(7 * time), time > 0.6])[:size].copy()
    observed = amplitude * np.exp(weights @ features) + 500 + np.random.default_rng(8).normal(0, 1, 25)
    found, squares = fit_exponential(observed, features, np.arange(size)[None], np.full(size, 5.0))
    expected = least_squares(lambda x: x[0] * np.exp(x[2:] @ features) + x[1] - observed, [amplitude, 500, *weights])
    assert squares[0] <= 2.0002 * expected.cost
    line = np.column_stack([np.exp(found[0] @ features), np.ones(25)])
    assert squares[0] == pytest.approx(np.linalg.lstsq(line, observed)[1][0], rel=1e-5)
