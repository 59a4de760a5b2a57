"""Two ways to the same minimum: a bounded block Gauss-Newton, and L-BFGS-B as the reference."""

from dataclasses import replace

import numpy as np

from wardcast.curvefit.blocks import Quadratic, diagonal, times
from wardcast.curvefit.functions import COMPLEX_STEP
from wardcast.curvefit.problem import Effects, Problem, Solution
from wardcast.series import Floats

_FIRST_DAMPING = 1e-3
_HOPELESS_CAUTION = 1e12
# How far the objective may seem able to fall, as a multiple of the tolerance, in a fit that is called converged.
_SLACK = 1e4


def quadratic_at(problem: Problem, effects: Effects) -> Quadratic:
    gradient, curvature = problem.linearise(effects.totals)
    precisions = problem.fixed.precision, problem.random.precision
    return Quadratic(gradient, curvature, problem.prior_gradient(effects), *precisions, problem.zero_sum)


def gauss_newton(problem: Problem, start: Effects, iterations: int = 500, tolerance: float = 1e-11) -> Solution:
    """Levenberg-Marquardt with a damping for each location, so that a hard one does not hold back the rest.

    It stops when the next step promises less than `tolerance` of the objective.
    """
    effects = problem.clip(start)
    costs = problem.location_costs(effects.totals)
    objective = costs.sum() + problem.prior_cost(effects)
    damping, caution = np.full(len(costs), _FIRST_DAMPING), 0.0
    identity, scale = np.eye(len(effects.fixed)), np.zeros_like(effects.random)
    quadratic = quadratic_at(problem, effects)
    iteration = 0
    while iteration < iterations and caution < _HOPELESS_CAUTION and np.isfinite(quadratic.curvature.sum() + objective):
        iteration += 1
        scale = np.maximum(scale / 2, diagonal(quadratic.curvature + problem.random.precision))
        damped = replace(quadratic, curvature=quadratic.curvature + (damping[:, None] * scale)[:, :, None] * identity)
        if caution:  # the last resort: short steps in every effect
            damped = replace(
                damped,
                fixed_precision=damped.fixed_precision + caution * scale.sum(axis=0) * identity,
                random_precision=damped.random_precision + caution * scale.mean(axis=0) * identity,
            )
        step = damped.minimise(*_room(problem, effects))
        enough = _enough(problem, objective, tolerance)
        if abs(quadratic.decrease(step)) <= enough and _is_minimum(problem, effects, quadratic, enough):
            return Solution(effects, float(objective), True, iteration)

        trial = problem.clip(Effects(effects.fixed + step.fixed, effects.random + step.random))
        trial_costs = problem.location_costs(trial.totals)
        move = trial.totals - effects.totals
        expected = ((quadratic.gradient + times(quadratic.curvature, move) / 2) * move).sum(axis=1)
        promised = ((times(damped.curvature, move) + move @ problem.random.precision) * move).sum(axis=1) / 2
        shortfall = (trial_costs - costs - expected) / (promised + 1e-13 * costs + 1e-300)
        failed = ~(shortfall < 1)
        damping = np.where(shortfall < 0.25, damping / 5, np.where(shortfall < 0.75, damping, 8 * damping + 1e-6))
        if failed.any():  # those locations stay where they were, as far as their random effects let them
            held = problem.random.clip(effects.totals - trial.fixed)
            trial = Effects(trial.fixed, np.where(failed[:, None], held, trial.random))
            trial_costs = problem.location_costs(trial.totals)
        trial_objective = trial_costs.sum() + problem.prior_cost(trial)
        if trial_objective < objective and np.isfinite((following := quadratic_at(problem, trial)).curvature).all():
            effects, costs, objective, quadratic = trial, trial_costs, trial_objective, following
            caution = caution / 10 if caution > 1e-9 else 0.0
        elif not failed.any() or damping.max() > 1e6:
            caution = max(10 * caution, 1e-9)
        damping = np.minimum(damping, 1e9)
    converged = _is_minimum(problem, effects, quadratic, _enough(problem, objective, tolerance))
    return Solution(effects, float(objective), converged, iteration)


def lbfgsb(problem: Problem, start: Effects, iterations: int = 20_000, analytic: bool = True) -> Solution:
    """L-BFGS-B over all effects at once, with complex-step derivatives of the objective itself."""
    from scipy.optimize import Bounds, minimize

    start = problem.clip(start)
    size, shape = len(start.fixed), start.random.shape

    def pack(fixed: Floats, random: Floats) -> Floats:
        return np.concatenate([fixed, np.broadcast_to(random, shape).ravel()])

    # Effects differ in scale by orders of magnitude, which a quasi-Newton method is slow to learn.
    stiffness = diagonal(problem.linearise(start.totals)[1]).mean(axis=0) + diagonal(problem.random.precision)
    scale = np.sqrt(np.where(stiffness > 0, stiffness, 1.0))
    scales = pack(scale, scale)

    def unpack(scaled: Floats) -> Effects:
        values = scaled / scales
        return problem.clip(Effects(values[:size], values[size:].reshape(shape)))

    def objective(scaled: Floats) -> tuple[float, Floats]:
        effects = unpack(scaled)
        if analytic:  # locations are independent given their totals, so one step serves them all
            stepped = [problem.location_costs(effects.totals + COMPLEX_STEP * 1j * unit) for unit in np.eye(size)]
            gradient = np.imag(stepped).T / COMPLEX_STEP
        else:
            gradient = problem.linearise(effects.totals)[0]
        prior = problem.prior_gradient(effects)
        value = problem.location_costs(effects.totals).sum() + problem.prior_cost(effects)
        return value, pack(gradient.sum(axis=0) + prior.fixed, gradient + prior.random) / scales

    lower, upper = pack(problem.fixed.lower, problem.random.lower), pack(problem.fixed.upper, problem.random.upper)
    found = minimize(
        objective,
        pack(*start) * scales,
        method="L-BFGS-B",
        jac=True,
        bounds=Bounds(lower * scales, upper * scales),
        options={"maxiter": iterations, "maxfun": 3 * iterations, "ftol": 1e-15, "gtol": 0, "maxcor": 20, "maxls": 50},
    )
    effects = unpack(found.x)
    converged = _is_minimum(problem, effects, quadratic_at(problem, effects), _enough(problem, found.fun, 1e-10))
    return Solution(effects, float(found.fun), converged, found.get("nit", 0))


def _room(problem: Problem, effects: Effects) -> tuple[Effects, Effects]:
    lower = Effects(problem.fixed.lower - effects.fixed, problem.random.lower - effects.random)
    return lower, Effects(problem.fixed.upper - effects.fixed, problem.random.upper - effects.random)


def _enough(problem: Problem, objective: float, tolerance: float) -> float:
    rounding = 1e-26 * ((problem.sample.observed / problem.sample.errors) ** 2).sum()
    return float(tolerance * objective + rounding)


def _is_minimum(problem: Problem, effects: Effects, quadratic: Quadratic, enough: float) -> bool:
    """Whether even an undamped step promises next to nothing."""
    if not np.isfinite(quadratic.curvature.sum() + enough):
        return False
    return abs(quadratic.decrease(quadratic.minimise(*_room(problem, effects)))) <= _SLACK * enough
