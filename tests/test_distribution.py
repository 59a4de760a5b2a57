import numpy as np
import pytest
from scipy.stats import lognorm, norm

from wardcast.data.distribution import Distribution
from wardcast.data.forecasts import LEVELS

NORMAL, SKEWED = norm(100, 15), lognorm(0.5, scale=40)


def of(truth, **facts):
    return Distribution(truth.ppf(LEVELS)[None], LEVELS, **facts)


def test_a_normal_distribution_is_recovered_far_into_its_tails():
    limits = np.array([45, 93.5, 100, 128, 160])
    assert [of(NORMAL).chance_above(limit)[0] for limit in limits] == pytest.approx(NORMAL.sf(limits))
    levels = np.array([0.0001, 0.33, 0.9995])
    assert of(NORMAL).at(levels)[0] == pytest.approx(NORMAL.ppf(levels))


def test_a_skewed_distribution_keeps_its_mean_and_its_chances():
    assert of(SKEWED).mean[0] == pytest.approx(SKEWED.mean(), rel=0.005)
    assert of(SKEWED).chance_above(70)[0] == pytest.approx(SKEWED.sf(70), abs=0.003)


def test_a_whole_count_is_above_a_limit_from_the_next_number_on():
    assert of(NORMAL, whole=True).chance_above(110.9)[0] == pytest.approx(NORMAL.sf(110.5))


@pytest.mark.parametrize("limit", [-1, 0, 80, 134, 135, 140])
def test_the_samples_have_the_chances_up_to_the_ceiling_and_down_to_the_floor(limit):
    capped = Distribution(norm(70, 28).ppf(LEVELS)[None].clip(max=135), LEVELS, ceiling=135.0)
    assert (capped.sample(10_000) > limit).mean() == pytest.approx(capped.chance_above(limit)[0], abs=1e-4)


def test_nothing_is_above_a_ceiling_that_the_tail_would_pass():
    assert of(NORMAL, ceiling=140.0).chance_above(140)[0] == 0
    assert of(NORMAL, ceiling=140.0).chance_above(139)[0] == pytest.approx(NORMAL.sf(139))
