from datetime import date

import numpy as np
import pytest

from wardcast.data.history import History
from wardcast.errors import FitError
from wardcast.numerics.intervals import linearise_curve, spread_above_zero

OBSERVED = np.array([[90.0, 104, 99, 111]])


def quantiles(point):
    history = History("ward", OBSERVED[0], date(2021, 1, 1), known_population=1000)
    linearised = linearise_curve(OBSERVED, np.array([[101.0] * 4 + [point]]), np.ones((1, 5, 1)))
    return linearised.quantiles(history, np.array([1]), np.array([0.025, 0.5, 0.975]), "confidence")[0]


def test_a_mean_has_its_standard_error():
    half_width = 1.959964 * np.sqrt((121 + 9 + 4 + 100) / 3 / 4)
    assert quantiles(101) == pytest.approx([101 - half_width, 101, 101 + half_width])


def test_intervals_stay_between_zero_and_the_population():
    assert quantiles(998)[-1] == 1000
    assert quantiles(2)[0] == 0


@pytest.mark.parametrize(("point", "reason"), [(1001, "above"), (-1001, "below"), (np.nan, "non-finite")])
def test_an_absurd_point_is_declined(point, reason):
    with pytest.raises(FitError, match=reason):
        quantiles(point)


def test_offsets_add_when_small_and_multiply_when_large():
    assert spread_above_zero(np.array(999.0), np.array([-5, 0, 5])) == pytest.approx([994, 999, 1004], abs=0.02)
    assert spread_above_zero(np.array(39.0), np.array([-30, 30])) == pytest.approx([19, 79])
