"""Two ways to the same minimum: a bounded block Gauss-Newton, and L-BFGS-B as the reference."""

from dataclasses import replace
from typing import Any

import numpy as np

from wardcast.curvefit.blocks import Mask, Quadratic, diagonal, times
from wardcast.curvefit.functions import COMPLEX_STEP
from wardcast.curvefit.objective import Effects, Objective, Solution
from wardcast.data.history import Floats

FIRST_DAMPING, _HEAVY_DAMPING, _MOST_DAMPING = 1e-3, 1e6, 1e9
_LEAST_CAUTION, _HOPELESS_CAUTION = 1e-9, 1e12
# How far the cost may seem able to fall, as a multiple of the tolerance, in a fit that is called converged.
_SLACK = 1e4


def quadratic_at(objective: Objective, effects: Effects) -> Quadratic:
    gradient, curvature = objective.linearise(effects.totals)
    precisions = objective.fixed.precision, objective.random.precision
    return Quadratic(gradient, curvature, objective.prior_gradient(effects), *precisions, objective.zero_sum)


def gauss_newton(objective: Objective, start: Effects, iterations: int = 500, tolerance: float = 1e-11) -> Solution:
    """Levenberg-Marquardt with a damping for each location, so that a hard one does not hold back the rest.

    Where that cannot lower the cost, `caution` shortens the step of every effect. It stops when the next step promises
    less than `tolerance` of the cost.
    """
    effects = objective.clip(start)
    costs = objective.location_costs(effects.totals)
    cost = costs.sum() + objective.prior_cost(effects)
    quadratic = quadratic_at(objective, effects)
    damping, caution, scale = np.full(len(costs), FIRST_DAMPING), 0.0, np.zeros_like(effects.random)
    iteration = 0
    while iteration < iterations and caution < _HOPELESS_CAUTION and np.isfinite(quadratic.curvature.sum() + cost):
        iteration += 1
        # The scale fades slowly, or an effect would leap as soon as the curve goes flat in it.
        scale = np.maximum(scale / 2, diagonal(quadratic.curvature + objective.random.precision))
        damped = _damped(quadratic, scale, damping, caution)
        step = damped.minimise(*_room(objective, effects))
        negligible = _negligible(objective, cost, tolerance)
        if abs(quadratic.decrease(step)) <= negligible and _is_minimum(objective, effects, quadratic, negligible):
            return Solution(effects, float(cost), True, iteration)

        trial = objective.clip(Effects(effects.fixed + step.fixed, effects.random + step.random))
        trial_costs = objective.location_costs(trial.totals)
        shortfall = _shortfall(quadratic, damped, trial.totals - effects.totals, costs, trial_costs)
        damping = adapted(damping, shortfall)
        failed = ~(shortfall < 1)  # NaN fails too
        if failed.any():
            trial = _held_back(objective, effects, trial, failed)
            trial_costs = objective.location_costs(trial.totals)

        trial_cost = trial_costs.sum() + objective.prior_cost(trial)
        if gained := trial_cost < cost and np.isfinite((following := quadratic_at(objective, trial)).curvature).all():
            effects, costs, cost, quadratic = trial, trial_costs, trial_cost, following
        caution = next_caution(caution, gained, failed.any(), damping.max())
    converged = _is_minimum(objective, effects, quadratic, _negligible(objective, cost, tolerance))
    return Solution(effects, float(cost), converged, iteration)


def adapted(damping: Any, shortfall: Any) -> Any:
    """Bolder where the quadratic foretold the cost well, and more careful where it did not."""
    careful = np.minimum(8 * damping + 1e-6, _MOST_DAMPING)
    return np.where(shortfall < 0.25, damping / 5, np.where(shortfall < 0.75, damping, careful))


def next_caution(caution: float, gained: bool | np.bool, failed: bool | np.bool, damping: float) -> float:
    """Less after a gain; more where no location's own damping can mend the step."""
    if gained:
        return caution / 10 if caution > _LEAST_CAUTION else 0.0
    return max(10 * caution, _LEAST_CAUTION) if not failed or damping > _HEAVY_DAMPING else caution


def share_missed(before: Any, after: Any, expected: Any, promised: Any) -> Any:
    """How much of the `promised` gain is lost by a change in cost other than the `expected` one."""
    return (after - before - expected) / (promised + 1e-13 * before + 1e-300)  # rounding is no shortfall


def _damped(quadratic: Quadratic, scale: Floats, damping: Floats, caution: float) -> Quadratic:
    """More curvature, so a shorter step: `damping` for each location's totals, and `caution` for the effects."""
    identity = np.eye(scale.shape[1])
    return replace(
        quadratic,
        curvature=quadratic.curvature + (damping[:, None] * scale)[:, :, None] * identity,
        fixed_precision=quadratic.fixed_precision + caution * scale.sum(axis=0) * identity,
        random_precision=quadratic.random_precision + caution * scale.mean(axis=0) * identity,
    )


def _shortfall(quadratic: Quadratic, damped: Quadratic, move: Floats, before: Floats, after: Floats) -> Floats:
    """The share of each location's promised gain that `move` did not bring.

    The usual ratio of actual to expected gain will not do: the priors may rightly make one location's cost rise.
    """
    expected = ((quadratic.gradient + times(quadratic.curvature, move) / 2) * move).sum(axis=1)
    promised = ((times(damped.curvature, move) + move @ quadratic.random_precision) * move).sum(axis=1) / 2
    return share_missed(before, after, expected, promised)


def _held_back(objective: Objective, effects: Effects, trial: Effects, failed: Mask) -> Effects:
    """The `failed` locations stay where they were, as far as their random effects let them."""
    held = objective.random.clip(effects.totals - trial.fixed)
    return Effects(trial.fixed, np.where(failed[:, None], held, trial.random))


def lbfgsb(objective: Objective, start: Effects, iterations: int = 20_000, analytic: bool = True) -> Solution:
    """L-BFGS-B over all effects at once, with complex-step derivatives of the objective itself."""
    from scipy.optimize import Bounds, minimize

    start = objective.clip(start)
    size, shape = len(start.fixed), start.random.shape

    def pack(fixed: Floats, random: Floats) -> Floats:
        return np.concatenate([fixed, np.broadcast_to(random, shape).ravel()])

    # Effects differ in scale by orders of magnitude, which a quasi-Newton method is slow to learn.
    stiffness = diagonal(objective.linearise(start.totals)[1]).mean(axis=0) + diagonal(objective.random.precision)
    scale = np.sqrt(np.where(stiffness > 0, stiffness, 1.0))
    scales = pack(scale, scale)

    def unpack(scaled: Floats) -> Effects:
        values = scaled / scales
        return objective.clip(Effects(values[:size], values[size:].reshape(shape)))

    def cost_and_gradient(scaled: Floats) -> tuple[float, Floats]:
        effects = unpack(scaled)
        if analytic:  # locations are independent given their totals, so one step serves them all
            stepped = [objective.location_costs(effects.totals + COMPLEX_STEP * 1j * unit) for unit in np.eye(size)]
            gradient = np.imag(stepped).T / COMPLEX_STEP
        else:
            gradient = objective.linearise(effects.totals)[0]
        prior = objective.prior_gradient(effects)
        value = objective.location_costs(effects.totals).sum() + objective.prior_cost(effects)
        return value, pack(gradient.sum(axis=0) + prior.fixed, gradient + prior.random) / scales

    lower, upper = (
        pack(objective.fixed.lower, objective.random.lower),
        pack(objective.fixed.upper, objective.random.upper),
    )
    found = minimize(
        cost_and_gradient,
        pack(*start) * scales,
        method="L-BFGS-B",
        jac=True,
        bounds=Bounds(lower * scales, upper * scales),
        options={"maxiter": iterations, "maxfun": 3 * iterations, "ftol": 1e-15, "gtol": 0, "maxcor": 20, "maxls": 50},
    )
    effects = unpack(found.x)
    converged = _is_minimum(
        objective, effects, quadratic_at(objective, effects), _negligible(objective, found.fun, 1e-10)
    )
    return Solution(effects, float(found.fun), converged, found.get("nit", 0))


def _room(objective: Objective, effects: Effects) -> tuple[Effects, Effects]:
    """How far a step may go down and up before it meets a bound."""
    lower = Effects(objective.fixed.lower - effects.fixed, objective.random.lower - effects.random)
    return lower, Effects(objective.fixed.upper - effects.fixed, objective.random.upper - effects.random)


def _negligible(objective: Objective, cost: float, tolerance: float) -> float:
    """A gain too small to pursue. A perfect fit costs nothing, so the data's rounding error sets a floor."""
    rounding = 1e-26 * ((objective.sample.observed / objective.sample.errors) ** 2).sum()
    return float(tolerance * cost + rounding)


def _is_minimum(objective: Objective, effects: Effects, quadratic: Quadratic, negligible: float) -> bool:
    """Whether even an undamped step promises next to nothing: heavy damping makes any step look like the last."""
    if not np.isfinite(quadratic.curvature.sum() + negligible):
        return False
    return abs(quadratic.decrease(quadratic.minimise(*_room(objective, effects)))) <= _SLACK * negligible
