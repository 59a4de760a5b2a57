"""The current wave of a many-wave series: where it began, and a joint fit of several locations' waves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.curvefit.functions import LINKS, Function
from wardcast.curvefit.lone import fit_alone
from wardcast.curvefit.objective import CurveModel, Effects, Objective, Prior, Sample
from wardcast.curvefit.posterior import Posterior
from wardcast.curvefit.shapes import SHAPES, Numbers, Shape
from wardcast.curvefit.solvers import gauss_newton
from wardcast.data.history import Floats

_FEWEST_STEPS, _FEWEST_DAYS, _MOST_DAYS = 4, 10, 70
_RISE, _EARLIER_WAVE = 0.1, 0.3  # changes in the logarithm that are more than a wobble
_DRIFT = 0.01  # a day's change in the daily growth rate that the curve does not account for
# The prior of α a day, and of the phase's size. They are gentle: a steep wave's curvature seldom lasts.
_USUAL = {"logistic": (0.048, 3.0), "erf": (0.012, 1.5)}
_ITERATIONS, _TOLERANCE = 15, 1e-3


class Stretch(NamedTuple):
    """Days from the origin (negative), and the logarithms there with their standard errors."""

    days: Floats
    logs: Floats
    errors: Floats


@dataclass(frozen=True)
class FromOrigin:
    """The log-daily curve by α, its phase −αβ and its value at time 0, which data from before a peak tell apart."""

    shape: Shape

    def values(self, time: Floats, parameters: list[Numbers]) -> Numbers:
        alpha, phase, level = parameters
        return level + self.shape.log_density(phase + alpha * time) - self.shape.log_density(phase)

    def partials(self, time: Floats, parameters: list[Floats]) -> list[Floats]:
        alpha, phase, _ = parameters
        slope = self.shape.log_density_slope(phase + alpha * time)
        return [slope * time, slope - self.shape.log_density_slope(phase), np.ones_like(time)]

    def linearised(self, time: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """The values, and their derivatives in the totals: log α, the phase and the level."""
        parameters = [np.exp(totals[0]), totals[1], totals[2]]
        jacobian = np.array(self.partials(time, parameters))
        jacobian[0] *= parameters[0]
        return self.values(time, parameters), jacobian


class Wave(NamedTuple):
    """One location's fitted wave."""

    curve: FromOrigin
    totals: Floats
    covariance: Floats

    def predict(self, days: Floats) -> tuple[Floats, Floats]:
        """The curve's logarithm so many days after the origin, and its variance by the delta method."""
        values, jacobian = self.curve.linearised(days, self.totals)
        return values, np.maximum((jacobian * (self.covariance @ jacobian)).sum(0), 0)


def current_wave(logs: Floats, step_days: int, least_noise: float) -> Stretch:
    """The logarithms since the trough before the latest wave. The older they are, the larger their errors."""
    bends = np.diff(logs[-max(8, 21 // step_days) :], 2)
    # A second difference of white noise has 1 + 4 + 1 times its variance.
    noise = np.mean(bends**2) / 6 + least_noise
    logs = logs[-max(_FEWEST_STEPS, _MOST_DAYS // step_days) :]
    logs = logs[-max(_since_trough(logs, step_days), _FEWEST_STEPS, _FEWEST_DAYS // step_days) :]
    steps = np.arange(len(logs), dtype=np.float64)[::-1]
    days = steps * step_days
    # A growth rate that walks at random gives the level a variance that grows with the cube of the time.
    return Stretch(-days, logs, np.sqrt(noise * (1 + steps / 2) + _DRIFT**2 * days**3))


def fit_waves(family: str, stretches: Sequence[Stretch]) -> list[Wave]:
    """Locations share fixed effects for α and the phase; each has its own level."""
    curve, (alpha, phase_sd) = FromOrigin(SHAPES[family]), _USUAL[family]
    means = np.array([[np.log(alpha), 0, 0], [0, 0, 0]])  # of the fixed effects, and of the random ones
    precisions = np.array([[0.25, phase_sd, 1], [0.15, phase_sd / 7.5, 100]]) ** -2
    start = Effects(means[0], np.array([[0, 0, stretch.logs[-1]] for stretch in stretches]))
    if len(stretches) > 1:
        return _fit_jointly(curve, stretches, start, means, precisions)
    days, logs, errors = stretches[0]

    def misfit(totals: Floats) -> tuple[Floats, Floats]:
        values, jacobian = curve.linearised(days, totals)
        return (values - logs) / errors, jacobian / errors

    return [Wave(curve, *fit_alone(misfit, np.vstack(start), means, precisions, _ITERATIONS, _TOLERANCE))]


def _fit_jointly(
    curve: FromOrigin, stretches: Sequence[Stretch], start: Effects, means: Floats, precisions: Floats
) -> list[Wave]:
    days, logs, errors = map(np.concatenate, zip(*stretches, strict=True))
    location = np.repeat(np.arange(len(stretches)), [len(stretch.days) for stretch in stretches])
    sample = Sample(location, days, logs, errors, np.ones((3, len(days))))
    model = CurveModel(curve, (Function(LINKS["exp"]), None, None), (0, 1, 2), (None, None, None))
    far = np.full(3, np.inf)
    fixed, random = (Prior(mean, np.diag(each), -far, far) for mean, each in zip(means, precisions, strict=True))
    objective = Objective(model, sample, fixed, random, np.zeros(3))
    effects = gauss_newton(objective, start, _ITERATIONS, _TOLERANCE).effects
    covariances = Posterior.at(objective, effects).total_covariance
    return [Wave(curve, *each) for each in zip(effects.totals, covariances, strict=True)]


def _since_trough(logs: Floats, step_days: int) -> int:
    """Walk back over the latest peak and down its rise, until the series climbs into an earlier wave."""
    width = min(len(logs), max(1, 7 // step_days))
    backward = np.convolve(logs, np.ones(width) / width, "valid")[::-1]
    on_rise = np.flatnonzero(np.maximum.accumulate(backward) - backward > _RISE)
    if not len(on_rise):
        return len(logs)
    before = backward[on_rise[0] :]
    earlier = np.flatnonzero(before - np.minimum.accumulate(before) > _EARLIER_WAVE)
    return int(on_rise[0] + before[: earlier[0] if len(earlier) else None].argmin()) + width // 2 + 1
