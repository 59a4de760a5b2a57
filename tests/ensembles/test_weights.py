import numpy as np
import pytest
from samples import history
from scipy.optimize import linprog, minimize
from scipy.special import ndtri

from wardcast.data.forecasts import REGIMES
from wardcast.ensembles import weights as learning
from wardcast.ensembles.cases import Cases, States, estimate_regime
from wardcast.ensembles.methods import METHODS
from wardcast.scoring import wis

LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
TRAINED = [name for name, method in METHODS.items() if method.learn]


def cases_of(points, widths=5.0, regime=None):
    points = np.asarray(points, dtype=float)
    quantiles = points[..., None] + np.asarray(widths)[..., None] * ndtri(LEVELS)
    regime = np.zeros(len(points), dtype=int) if regime is None else np.asarray(regime)
    return Cases(
        quantiles, LEVELS, States(np.median(points, axis=1), regime, np.full(len(points), 1e9), np.ones(len(points)))
    )


def noisy(count, seed=0):
    random = np.random.default_rng(seed)
    observed = random.uniform(200, 400, count)
    return observed[:, None] + random.normal([0, 8, -15, 40], [10, 6, 12, 20], (count, 4)), observed


def test_mean_and_median_by_hand():
    quantiles = np.array([[[1, 2, 30], [4, 5, 6], [0, 11, 12]]], float)
    cases = Cases(quantiles, LEVELS[::2], States.of([history([3])]))
    assert METHODS["ensemble_median"].combine(cases).tolist() == [[1, 5, 12]]
    assert METHODS["ensemble_mean"].combine(cases)[0] == pytest.approx([5 / 3, 6, 16])
    assert cases.disagreement == pytest.approx([np.sqrt(14) / 6])


def test_least_squares_recovers_known_weights_of_any_sign():
    points, _ = noisy(200)
    assert learning.least_squares(cases_of(points), points @ [1.2, -0.4, 0.3, 0])[0] == pytest.approx(
        [1.2, -0.4, 0.3, 0], abs=1e-8
    )


def test_least_squares_meets_the_ordinary_solution_given_enough_cases():
    points, observed = noisy(3000)
    assert learning.least_squares(cases_of(points), observed)[0] == pytest.approx(
        np.linalg.lstsq(points, observed)[0], abs=0.005
    )


def test_least_rmse_matches_a_general_optimiser():
    points, observed = noisy(80)
    reference = minimize(
        lambda weights: np.mean((points @ weights - observed) ** 2),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-12,
    )
    assert learning.least_rmse(cases_of(points), observed)[0] == pytest.approx(reference.x, abs=1e-4)


@pytest.mark.parametrize("count", [12, 80])
def test_least_wis_matches_the_linear_programme(count):
    points, observed = noisy(count)
    cases = cases_of(points, widths=[2.0, 20, 6, 9])
    rows, levels = cases.quantiles.transpose(0, 2, 1).reshape(-1, 4), np.tile(LEVELS, count)
    slack = np.eye(len(rows))
    reference = linprog(
        np.concatenate([np.zeros(4), levels, 1 - levels]) * 2 / len(rows),
        A_eq=np.vstack([np.hstack([rows, slack, -slack]), np.append(np.ones(4), np.zeros(2 * len(rows)))]),
        b_eq=np.append(np.repeat(observed, len(LEVELS)), 1),
    )
    weights = learning.least_wis(cases, observed)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    found = wis(METHODS["ensemble_wis"].combine(cases, weights), observed, LEVELS).mean()
    assert found == pytest.approx(reference.fun, rel=2e-3)


def test_the_five_best_ranked_are_weighted_by_inverse_rank_within_their_regime():
    errors = np.array([[1, 2, 3, 4, 5, 6]] * 5 + [[6, 5, 4, 3, 1, 1]] * 5)
    weights = learning.best_ranked(cases_of(100 + errors, regime=[0] * 5 + [3] * 5), np.full(10, 100.0))
    falling, rising = np.array([1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 0]), np.array([0, 1 / 5, 1 / 4, 1 / 3, 1 / 1.5, 1 / 1.5])
    assert weights[0] == pytest.approx(falling / falling.sum())
    assert weights[3] == pytest.approx(rising / rising.sum())


@pytest.mark.parametrize("name", TRAINED)
@pytest.mark.parametrize("members", [2, 4])
def test_a_member_that_turns_wild_does_not_wreck_a_trained_ensemble(name, members):
    points, observed = noisy(200)
    weights = METHODS[name].learn(cases_of(points[:, :members]), observed)
    later = cases_of([[300, 1e6, 300, 300][:members]])
    later = Cases(later.quantiles, LEVELS, States.of([history([300])]))
    assert 300 <= METHODS[name].combine(later, weights).max() < 800


@pytest.mark.parametrize("name", TRAINED)
def test_a_member_that_was_wild_once_does_not_spoil_the_weights(name):
    points, observed = noisy(400)
    spoiled = points.copy()
    spoiled[0, 2] = 1e6
    combined = METHODS[name].combine(cases_of(points), METHODS[name].learn(cases_of(spoiled), observed))
    assert np.abs(combined[:, combined.shape[1] // 2] - observed).mean() < 11


@pytest.mark.parametrize("name", TRAINED)
def test_perfect_members_give_valid_weights(name):
    cases = cases_of(np.zeros((12, 3)), widths=0.0)
    assert not METHODS[name].combine(cases, METHODS[name].learn(cases, np.zeros(12))).any()


@pytest.mark.parametrize("step_days", [1, 7])
@pytest.mark.parametrize(("weekly_factor", "regime"), list(zip([0.3, 0.7, 1.0, 2.0, 4.0], REGIMES, strict=True)))
def test_the_regime_follows_the_growth(step_days, weekly_factor, regime):
    counts = 1e5 * weekly_factor ** (np.arange(0, 15, step_days) / 7)
    assert REGIMES[estimate_regime(history(counts, step_days))] == regime
