"""How each trained ensemble learns from past cases. Weights have a row for each regime, or one row for all."""

import numpy as np

from wardcast.data.forecasts import REGIMES
from wardcast.data.history import Floats
from wardcast.ensembles.cases import Cases
from wardcast.scoring import wis

_BEST_RANKED = 5
_LEAST_CASES_IN_REGIME = 5
_PRIOR_SD = 0.2


def least_squares(cases: Cases, observed: Floats) -> Floats:
    """The unconstrained weights w that minimise ‖y − Xw‖², for the members' points X.

    Members are nearly collinear, so a few cases would give huge weights of opposite signs. A prior N(1/members, 0.2²)
    on each weight prevents that, and fades as the cases grow in number or the fit becomes exact.
    """
    points = cases.points(cases.fenced)
    count, members = points.shape
    equal = np.full(members, 1 / members)
    left = observed - points @ equal
    residuals = left - points @ np.linalg.lstsq(points, left)[0] if count > 2 * members else left
    penalty = np.sqrt(np.mean(residuals**2)) / _PRIOR_SD * np.eye(members)
    return (equal + np.linalg.lstsq(np.vstack([points, penalty]), np.append(left, np.zeros(members)))[0])[None]


def least_rmse(cases: Cases, observed: Floats) -> Floats:
    """Non-negative weights with sum 1 that minimise the RMSE of the point."""
    from scipy.optimize import nnls

    # With Σw = 1 the error is Ew, for the members' errors E. Minimising ‖Ew‖² + (Σw − 1)² finds the same direction.
    errors = cases.points(cases.fenced) - observed[:, None]
    errors = errors / (np.linalg.norm(errors, axis=0).min() or 1.0)
    members = errors.shape[1]
    weights, _ = nnls(np.vstack([errors, np.ones(members)]), np.append(np.zeros(len(errors)), 1), maxiter=100 * members)
    return (weights / weights.sum())[None]


def least_wis(cases: Cases, observed: Floats) -> Floats:
    """Non-negative weights with sum 1 that minimise the WIS of the weighted quantiles."""
    from scipy.optimize import minimize

    members = cases.fenced.shape[1]
    rows = np.ascontiguousarray(cases.fenced.transpose(0, 2, 1))  # cases by levels by members
    alone = wis(cases.fenced, observed[:, None], cases.levels).mean(axis=0)
    best_alone = np.eye(members)[alone.argmin()]
    if alone.min() == 0:
        return best_alone[None]

    def loss(weights: Floats) -> tuple[float, Floats]:
        combined = rows @ weights
        slopes = 2 * ((combined > observed[:, None]) - cases.levels) / combined.size
        value = wis(combined, observed, cases.levels).mean()
        # SLSQP's tolerance is absolute, so the loss is a share of the best member's.
        return value / alone.min(), np.tensordot(slopes, rows, axes=2) / alone.min()

    sums_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
    start = np.full(members, 1 / members)
    found = minimize(loss, start, jac=True, method="SLSQP", bounds=[(0, 1)] * members, constraints=sums_to_one).x
    found = np.maximum(found, 0) / np.maximum(found, 0).sum()
    return (found if loss(found)[0] <= 1 else best_alone)[None]


def best_ranked(cases: Cases, observed: Floats) -> Floats:
    """In each regime, the five members with the best mean rank by WIS, weighted by 1/mean rank.

    A regime that was hardly seen uses the ranks over all cases.
    """
    scores = wis(cases.quantiles, observed[:, None], cases.levels)
    beaten_by, tied_with = scores[:, :, None] > scores[:, None, :], scores[:, :, None] == scores[:, None, :]
    ranks = beaten_by.sum(axis=2) + (tied_with.sum(axis=2) + 1) / 2
    weights = np.zeros((len(REGIMES), scores.shape[1]))
    for regime, row in enumerate(weights):
        within = ranks[cases.states.regime == regime]
        mean_rank = (within if len(within) >= _LEAST_CASES_IN_REGIME else ranks).mean(axis=0)
        best = np.argsort(mean_rank, kind="stable")[:_BEST_RANKED]
        row[best] = 1 / mean_rank[best]
    return weights / weights.sum(axis=1, keepdims=True)
