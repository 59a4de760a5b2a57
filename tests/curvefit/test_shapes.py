import numpy as np
import pytest
from scipy import special, stats

from wardcast.curvefit.shapes import SHAPES, Sigmoid
from wardcast.curvefit.waves import FromOrigin

SPACES = ["cumulative", "log_cumulative", "daily", "log_daily"]
TIME = np.linspace(-40, 160, 41)
ALPHA, BETA, P = 0.08, 31.0, 740.0


@pytest.mark.parametrize(
    ("family", "law"), [("logistic", stats.logistic(BETA, 1 / ALPHA)), ("erf", stats.norm(BETA, 0.5**0.5 / ALPHA))]
)
def test_the_four_spaces_are_those_of_the_distribution(family, law):
    expected = [P * law.cdf(TIME), np.log(P) + law.logcdf(TIME), P * law.pdf(TIME), np.log(P) + law.logpdf(TIME)]
    for space, values in zip(SPACES, expected, strict=True):
        assert Sigmoid(SHAPES[family], space).values(TIME, [ALPHA, BETA, P]) == pytest.approx(values, rel=1e-10)
    assert SHAPES[family].width / ALPHA == pytest.approx(law.std())


def test_alpha_is_the_slope_inside_the_error_function():
    value = Sigmoid(SHAPES["erf"], "cumulative").values(np.array([40.0]), [ALPHA, BETA, P])
    assert value == pytest.approx(370 * (1 + special.erf(0.72)))


@pytest.mark.parametrize("family", SHAPES)
@pytest.mark.parametrize("space", ["log_cumulative", "log_daily"])
def test_logarithms_stay_finite_far_into_the_tails(family, space):
    curve, time = Sigmoid(SHAPES[family], space), np.array([-1e5, 1e5])
    assert np.isfinite(
        [curve.values(time, [ALPHA, BETA, P]), *np.broadcast_arrays(*curve.partials(time, [ALPHA, BETA, P]))]
    ).all()


@pytest.mark.parametrize("family", SHAPES)
@pytest.mark.parametrize("space", [*SPACES, None])
def test_closed_form_derivatives_match_complex_steps(family, space):
    curve = Sigmoid(SHAPES[family], space) if space else FromOrigin(SHAPES[family])
    point = np.array([ALPHA, BETA if space else -0.7, P])
    for partial, unit in zip(curve.partials(TIME, list(point)), np.eye(3), strict=True):
        assert curve.values(TIME, list(point + 1e-30j * unit)).imag / 1e-30 == pytest.approx(
            partial, rel=1e-6, abs=1e-12
        )
