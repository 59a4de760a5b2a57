import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from wardcast.data.forecasts import LEVELS
from wardcast.errors import InputError
from wardcast.scoring import IntervalWeights, formulas, relative_scores

FIVE = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
QUANTILES = np.array([2.0, 5, 6, 10, 20])
NAN = np.nan


def by_intervals(quantiles, observed, weights, median_weight):
    """The definition, from interval scores."""
    total = median_weight * abs(observed - quantiles[11])
    for k in range(11):
        alpha, lower, upper = 2 * LEVELS[k], quantiles[k], quantiles[22 - k]
        total += weights[k] * (upper - lower + 2 / alpha * (max(lower - observed, 0) + max(observed - upper, 0)))
    return total / 11.5


@pytest.mark.parametrize(
    ("observed", "over", "under"),
    [(1, 2.5 + 1 + 4, 0), (5.5, 0.25, 0), (6, 0, 0), (13, 0, 3.5 + 3), (23, 0, 8.5 + 13 + 3)],
)
def test_wis_and_its_parts_by_hand(observed, over, under):
    dispersion = 0.1 * 18 + 0.25 * 5
    assert formulas.wis_parts(QUANTILES, observed, FIVE) == pytest.approx(np.array([dispersion, over, under]) / 2.5)
    assert formulas.wis(QUANTILES, observed, FIVE) == pytest.approx((dispersion + over + under) / 2.5)


@given(st.integers(0, 10**6))
def test_wis_equals_the_definition_with_any_weights(seed):
    random = np.random.default_rng(seed)
    quantiles, observed = np.sort(random.gamma(2, 50, 23)), random.gamma(1, 100)
    assert formulas.wis(quantiles, observed, LEVELS) == pytest.approx(by_intervals(quantiles, observed, LEVELS, 0.5))
    own = random.random(12)
    weights = {round(100 - 200 * level): weight for level, weight in zip(LEVELS[:11], own, strict=False)}
    emphasis = IntervalWeights.parse(weights | {"median": own[11]}).emphasis(LEVELS)
    expected = by_intervals(quantiles, observed, own, own[11])
    assert formulas.wis(quantiles, observed, LEVELS, emphasis) == pytest.approx(expected)
    assert sum(formulas.wis_parts(quantiles, observed, LEVELS, emphasis)) == pytest.approx(expected)


def test_pinball_is_scikit_learns():
    expected = [mean_pinball_loss([7], [value], alpha=level) for value, level in zip(QUANTILES, FIVE, strict=True)]
    assert formulas.pinball(QUANTILES, 7, FIVE) == pytest.approx(expected)


def test_wis_with_many_levels_is_the_normal_crps():
    levels, z = (np.arange(2001) + 0.5) / 2001, 0.7
    crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert formulas.wis(stats.norm.ppf(levels), z, levels) == pytest.approx(crps, rel=1e-4)


@pytest.mark.parametrize(
    ("observed", "bias"), [(1, 1), (2, 0.8), (4, 0.8), (5.5, 0.5), (6, 0), (7, -0.5), (10, -0.5), (11, -0.8), (21, -1)]
)
def test_bias_by_hand(observed, bias):
    assert formulas.bias(QUANTILES, observed, FIVE) == pytest.approx(bias)


def test_coverage_includes_the_ends_and_needs_the_interval():
    quantiles, observed = np.tile(QUANTILES, (4, 1)), np.array([4.999, 5, 10, 10.001])
    assert formulas.covered(quantiles, observed, FIVE, 50).tolist() == [0, 1, 1, 0]
    assert np.isnan(formulas.covered(quantiles, observed, FIVE, 95)).all()


def test_only_the_named_interval_counts_when_the_others_are_zero():
    emphasis = IntervalWeights.parse("median=0, 50%=1, others=0").emphasis(FIVE)
    assert formulas.wis(QUANTILES, 13, FIVE, emphasis) == pytest.approx((5 + 4 * 3) / 2.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("50=-1", "0 or more"),
        ("50", "0 or more"),
        ("50=nan", "0 or more"),
        ("100=1", "between 0 and 100"),
        ("mean=1", "'mean'"),
        ("50=1,50.0=2", "twice"),
        ("0.95=1", "no forecast has a 0.95% interval. They have: 80, 50"),
        ("median=0,others=0", "all are 0"),
    ],
)
def test_bad_weights_are_explained(text, cause):
    with pytest.raises(InputError, match=cause):
        IntervalWeights.parse(text).emphasis(FIVE)


def test_relative_wis_uses_the_tasks_that_each_pair_shares():
    scores = np.array([[4, 2, NAN], [6, 1, 3], [10, NAN, 2]])
    skill = np.array([10 / 3 * 16 / 5, 3 / 10 * 1 / 3, 5 / 16 * 3]) ** (1 / 3)
    assert relative_scores(scores, 0) == pytest.approx(skill / skill[0])


def test_relative_wis_of_a_model_apart_is_undefined_and_changes_no_other():
    scores = np.array([[4, 2, NAN], [6, 1, NAN], [NAN, NAN, 2]])
    assert relative_scores(scores, 0) == pytest.approx([1, 0.3, NAN], nan_ok=True)


def test_relative_wis_links_models_through_a_third():
    scores = np.array([[4, 2, NAN], [NAN, 1, 3]])
    skill = np.array([2**0.5, (1 / 2 * 1 / 3) ** (1 / 3), 3**0.5])
    assert relative_scores(scores, 0) == pytest.approx(skill / skill[0])


def test_relative_wis_with_perfect_scores():
    assert relative_scores(np.array([[4.0, 0, 2]]), 0) == pytest.approx([1, 0, 0.5])
    assert relative_scores(np.array([[0.0, 0, 2]]), 0) == pytest.approx([1, 1, NAN], nan_ok=True)


def test_repeats_count_as_repeated_tasks():
    scores, repeats = np.array([[4, 2, NAN], [6, 1, 3], [10, NAN, 2]]), np.array([2, 0, 3])
    assert relative_scores(scores, 0, repeats) == pytest.approx(relative_scores(scores.repeat(repeats, axis=0), 0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([8, 10, 13], 14), "3 values for 23 levels"),
        (([8, 10, 13], 14, [25, 50, 75]), "Write 95% as 0.95"),
        ((np.ones((2, 5)), np.ones((2, 1)), FIVE), r"Give it the shape \(2,\)"),
    ],
)
def test_arrays_that_do_not_fit_get_no_wis(arguments, message):
    with pytest.raises(InputError, match=message):
        formulas.wis(*arguments)


@pytest.mark.parametrize(("baseline", "expected"), [(0, [1, 0.5, np.nan]), (2, [np.nan] * 3)])
def test_a_model_without_any_score_has_no_relative_one(baseline, expected):
    scores = np.array([[2, 3, np.nan], [6, 1, np.nan]])
    assert relative_scores(scores, baseline) == pytest.approx(expected, nan_ok=True)
