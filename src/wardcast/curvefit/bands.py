"""Each location's parameters, fitted curve and forecast, with their intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from wardcast.curvefit.objective import Sample
from wardcast.curvefit.posterior import Posterior
from wardcast.curvefit.refits import out_of_sample, residual_scale
from wardcast.curvefit.shapes import is_daily, is_logged
from wardcast.curvefit.spec import CurveSpec
from wardcast.data.history import Floats
from wardcast.runtime.seeds import stream


@dataclass(frozen=True, eq=False)
class CurveBands:
    """Curves are counts. A band has five rows: the curve, its limits, and an observation's limits.

    Attributes:
        parameters: (J, P, 4): the estimate, its standard error and its limits.
        fitted: The band at each observation, (5, rows).
        future: The times forecast, (J, horizon).
        forecast: The band at those, (5, J, horizon).
        draws: Trajectories of future observations, (J, draws, horizon), if they are to be kept.
    """

    parameters: Floats
    fitted: Floats
    future: Floats
    forecast: Floats
    draws: Floats | None


def draw_bands(
    spec: CurveSpec, posterior: Posterior, totals: Floats, counts: Floats, locations: list[str], step: float
) -> CurveBands:
    """Intervals around the joint fit's `totals`. `counts` are the observations before any logarithm."""
    objective = posterior.objective
    model, sample, nu = objective.model, objective.sample, objective.model.student_degrees
    ahead = np.arange(1, spec.horizon + 1)
    times = sample.time[sample.last, None] + step * np.arange(spec.horizon + 1)
    refits = spec.uncertainty != "model" and spec.anchor != "wave" and spec.horizon
    validity = out_of_sample(spec, objective, step) if refits else None
    highest = np.maximum.reduceat(np.abs(sample.observed), sample.first)
    estimates = np.transpose(objective.latest_parameters(totals))
    fixed = posterior.draw_fixed(spec.draws, stream(spec.seed, "fixed effects"))
    parameters, forecast = np.empty((*estimates.shape, 4)), np.full((5, len(locations), spec.horizon), np.nan)
    kept = np.empty((len(locations), spec.draws, spec.horizon)) if spec.keep_draws else None

    def onward(j: int | slice, values: Floats) -> Floats:
        """Curves (horizon, n) for parameters (P, n): those of one location's draws, or of all locations."""
        time, *spread = np.broadcast_arrays(np.atleast_2d(times[j]).T, *values[:, None])
        curves = model.curve.values(time.ravel(), [each.ravel() for each in spread]).reshape(time.shape)
        return curves[1:] + (sample.observed[sample.last[j]] - curves[0] if spec.anchor else 0)

    def reported(values: Floats) -> Floats:
        if is_logged(spec.space):
            return np.exp(values)
        return values if (counts < 0).any() else np.maximum(values, 0)

    forecast[0] = onward(slice(None), estimates.T).T
    for j, (name, last) in enumerate(zip(locations, sample.last, strict=True)):
        random = stream(spec.seed, "location", name)
        drawn = np.array(model.parameters(posterior.draw_totals(j, fixed, random).T, sample.covariates[:, last]))
        parameters[j] = np.transpose([estimates[j], drawn.std(axis=1), *central_limits(drawn, spec.level)])
        if validity is None:
            curves = onward(j, drawn)
            forecast[1:3, j] = central_limits(curves, spec.level)
            shape = (spec.horizon + 1 if spec.keep_draws else 2, spec.draws)
            noise = sample.errors[last] * (random.normal(size=shape) if nu is None else random.standard_t(nu, shape))
            noise = noise[1:] - (noise[0] if spec.anchor else 0)
            # The same noise at every step gives the same limits, without jagged edges.
            forecast[3:, j], paths = central_limits(curves + noise[:1], spec.level), curves + noise
        else:
            errors = validity.trajectories(int(sample.counts[j]), ahead, spec.draws, random)
            paths = (forecast[0, j] + errors * residual_scale(spec, forecast[0, j], highest[j])).T
            forecast[3:, j] = central_limits(paths, spec.level)
        if kept is not None:
            kept[j] = paths.T
    forecast, kept = reported(forecast), None if kept is None else reported(kept)
    if spec.anchor and not is_daily(spec.space):
        # A total that has never fallen is not forecast to.
        floor = np.where(_has_fallen(sample), -np.inf, counts[sample.last])[:, None]
        forecast, kept = np.maximum(forecast, floor), None if kept is None else np.maximum(kept, floor[:, None])
    return CurveBands(parameters, reported(_fitted_band(spec, posterior, totals)), times[:, 1:], forecast, kept)


def _has_fallen(sample: Sample) -> NDArray[np.bool_]:
    falls = np.diff(sample.observed, prepend=0) < 0
    falls[sample.first] = False
    return sample.sums(falls) > 0


def _fitted_band(spec: CurveSpec, posterior: Posterior, totals: Floats) -> Floats:
    # Among the data the curve is pinned down, and the delta method gives what draws would, far sooner.
    objective, upper = posterior.objective, (1 + spec.level) / 2
    sample, nu = objective.sample, objective.model.student_degrees
    fitted = objective.predict(totals)
    curve = ndtri(upper) * np.sqrt(posterior.curve_variances(objective.jacobian(totals), sample.location))
    observation = np.hypot(curve, sample.errors * (ndtri(upper) if nu is None else stdtrit(nu, upper)))
    return fitted + np.array([0 * curve, -curve, curve, -observation, observation])


def central_limits(draws: Floats, level: float) -> Floats:
    """The central interval of each row, as (2, rows), among the draws where the curve is defined."""
    ordered = np.sort(draws, axis=1)
    count = (~np.isnan(ordered)).sum(axis=1) if np.isnan(ordered[:, -1]).any() else ordered.shape[1]
    # On average, a share k / (n + 1) of a distribution lies below the k-th smallest of n draws.
    outside = np.maximum(np.int64((count + 1) * (1 - level) / 2 + 0.5) - 1, 0)
    rows = np.arange(len(draws))
    return np.array([ordered[rows, outside], ordered[rows, count - 1 - outside]])
