import numpy as np
import pytest
from scipy.signal import lfilter

from wardcast.numerics.fading import fading_sums


@pytest.mark.parametrize(("keep", "lag"), [(0.0, 0), (0.5, 0), (0.97, 1)])
def test_the_sums_are_scipys(keep, lag):
    values = np.random.default_rng(0).normal(size=(700, 3))
    expected = lfilter([0] * lag + [1], [1, -keep], values, axis=0)
    np.testing.assert_allclose(fading_sums(values, keep, lag), expected, atol=1e-12)
