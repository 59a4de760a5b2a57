"""Fitting a specification to a sample: starts, the solver, and standard errors where none are given."""

from dataclasses import replace

import numpy as np

from wardcast.curvefit.building import build_objective
from wardcast.curvefit.objective import CurveModel, Effects, Objective, Sample, Solution
from wardcast.curvefit.solvers import gauss_newton, lbfgsb
from wardcast.curvefit.spec import CurveSpec
from wardcast.curvefit.starts import guess_totals, start_from_locations, wide_sds
from wardcast.data.history import Floats
from wardcast.errors import InputError
from wardcast.runtime.seeds import stream

_MOST_ERROR_ROUNDS = 8
_POOLED_WEIGHT = 5  # in observations: a short series takes its standard error mostly from the others


def fit(spec: CurveSpec, model: CurveModel, sample: Sample, locations: list[str]) -> tuple[Objective, Solution]:
    """The objective, with its standard errors settled, and the best solution over all starts."""
    guesses = guess_totals(spec, model, sample)
    wide = wide_sds(spec, sample, guesses[0])
    objective = build_objective(spec, model, sample, wide)
    objective.check_analytic(guesses[0])
    start = start_from_locations(spec, objective, guesses, wide)
    defined = np.isfinite(objective.location_costs(start.totals) + objective.linearise(start.totals)[0].sum(axis=1))
    if not defined.all():
        raise InputError(
            f"at {locations[defined.argmin()]}, the curve, a link or a prior is not finite at the starting values"
            " (in a log space the curve must be positive). Check each parameter's start, link and bounds."
        )
    solution = _solve(spec, objective, start)
    for number in range(1, spec.starts):
        shift = stream(spec.seed, "start", number).standard_normal(len(wide)) * wide / 2
        other = _solve(spec, objective, Effects(start.fixed + shift, start.random * (number % 2)))
        solution = other if other.cost < solution.cost * (1 - 1e-9) else solution
    for _ in range(_MOST_ERROR_ROUNDS if spec.standard_error is None else 0):
        errors = _estimated_errors(objective, solution.effects, sample.errors)
        if np.allclose(errors, objective.sample.errors, rtol=0.02, atol=0):
            break
        objective = replace(objective, sample=replace(sample, errors=errors))
        solution = _solve(spec, objective, solution.effects)
    objective.check_analytic(solution.effects.totals)
    return objective, solution


def _solve(spec: CurveSpec, objective: Objective, start: Effects) -> Solution:
    if spec.solver == "lbfgsb":
        return lbfgsb(objective, start, spec.max_iterations or 20_000, spec.derivatives == "complex_step")
    return gauss_newton(objective, start, spec.max_iterations or 500)


def _estimated_errors(objective: Objective, effects: Effects, first_errors: Floats) -> Floats:
    """Each location's residual scale, shrunk toward that of all, as multiples of `first_errors`."""
    sample, nu = objective.sample, objective.model.student_degrees
    residuals = objective.predict(effects.totals) - sample.observed
    # These weights make it the EM step for the scale of a Student-t.
    weights = 1.0 if nu is None else (nu + 1) / (nu + (residuals / sample.errors) ** 2)
    squares = sample.sums(weights * (residuals / first_errors) ** 2)
    spare = np.maximum(sample.counts - len(objective.model.links), 0)
    if not spare.any():
        return first_errors
    pooled = squares[spare > 0].sum() / spare.sum()
    variances = (squares + _POOLED_WEIGHT * pooled) / (spare + _POOLED_WEIGHT)
    return first_errors * np.sqrt(np.maximum(variances, 1e-8))[sample.location]
