"""The steps of `solvers.gauss_newton` for one location with independent, unbounded effects.

A backtest makes thousands of such fits, and the general solver spends nine tenths of each on its blocks and bounds.
It is this one's oracle in the tests.
"""

from collections.abc import Callable

import numpy as np

from wardcast.curvefit.solvers import FIRST_DAMPING, adapted, next_caution, share_missed
from wardcast.data.history import Floats

Misfit = Callable[[Floats], tuple[Floats, Floats]]


def fit_alone(
    misfit: Misfit, start: Floats, means: Floats, precisions: Floats, iterations: int, tolerance: float
) -> tuple[Floats, Floats]:
    """The totals of the fitted effects, and their covariance.

    `misfit(totals)` gives the residuals over their errors (n,), and their derivatives (K, n). `start` and the priors'
    `means` and `precisions` have a row for the fixed effects and one for the random ones.
    """

    def linearise(effects: Floats) -> tuple[float, float, Floats, Floats]:
        residuals, jacobian = misfit(effects[0] + effects[1])
        loss = float(residuals @ residuals) / 2
        return loss, loss + np.vdot(precisions, (effects - means) ** 2) / 2, jacobian @ residuals, jacobian @ jacobian.T

    effects, damping, caution, scale = start, FIRST_DAMPING, 0.0, np.zeros(start.shape[1])
    loss, cost, gradient, curvature = linearise(effects)
    for _ in range(iterations):
        scale = np.maximum(scale / 2, curvature.diagonal() + precisions[1])
        damped, pulls = curvature + np.diag(damping * scale), precisions * (effects - means)
        step = _newton(gradient, damped, pulls, precisions + caution * scale)
        move = step[0] + step[1]
        expected = (gradient + curvature @ move / 2) @ move
        if abs(expected + np.vdot(pulls + precisions * step / 2, step)) <= tolerance * cost:
            break
        trial = effects + step
        there = linearise(trial)
        shortfall = share_missed(loss, there[0], expected, (damped @ move + precisions[1] * move) @ move / 2)
        damping = adapted(damping, shortfall)
        if failed := not shortfall < 1:  # the totals stay where they were
            trial[1] -= move
            there = linearise(trial)
        if gained := there[1] < cost and np.isfinite(there[3]).all():
            effects, (loss, cost, gradient, curvature) = trial, there
        caution = next_caution(caution, gained, failed, damping)
    return effects.sum(axis=0), np.linalg.inv(curvature + np.diag(1 / (1 / precisions).sum(axis=0)))


def _newton(gradient: Floats, curvature: Floats, pulls: Floats, precisions: Floats) -> Floats:
    """The data decide how the totals move, and the priors how the two effects share that, like springs in series."""
    fixed, random = precisions
    share = random / (fixed + random)  # the fixed effects'
    move = np.linalg.solve(curvature + np.diag(fixed * share), -gradient - pulls[1] - share * (pulls[0] - pulls[1]))
    of_fixed = share * move + (pulls[1] - pulls[0]) / (fixed + random)
    return np.array([of_fixed, move - of_fixed])
