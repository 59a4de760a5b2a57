"""From a fitted compartment model to its forecast."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats
from wardcast.numerics.compartment_fit import Problem, refine
from wardcast.numerics.compartments import DISCHARGE, FLOW, RECOVERY, integrate
from wardcast.numerics.intervals import LinearisedForecast, disagreement, linearise_curve

_RIVAL_DISCHARGES = (0.04, 0.12, 0.35)


class Course(NamedTuple):
    """The fitted series and their forecast (k, n + m), its derivatives (k, n + m, d), and the anchor (m,)."""

    curve: Floats
    derivatives: Floats
    anchor: Floats


def follow(problem: Problem, parameters: Floats, driver: Floats) -> Course:
    """The model's course over `driver`, which goes on past the data, from the last observation onward."""
    series, count = problem.observed.shape
    results = integrate(parameters, problem.free, problem.system._replace(driver=driver))[:series]
    curve, derivatives = results[:, 0], results[:, 1:].swapaxes(1, 2)

    # H is linear, so restarting it from the last observation adds that residual, which then leaves at the rate γₕ.
    # SEIR has no such rate, and its shift stays. A flow does not carry over at all.
    days = problem.system.step_days * np.arange(1, len(driver) - count + 1)
    anchor = np.exp(-parameters[DISCHARGE] * days) * (problem.system.observes != FLOW)
    carried = anchor * (problem.observed[0, -1] - curve[0, count - 1])
    curve[0, count:] += carried
    derivatives[0, count:] -= np.outer(anchor, derivatives[0, count - 1])
    derivatives[0, count:] -= np.outer(days * carried, problem.free == DISCHARGE)
    return Course(curve, derivatives, anchor)


def linearise_compartments(problem: Problem, parameters: Floats, driver: Floats) -> LinearisedForecast:
    curve, derivatives, anchor = follow(problem, parameters, driver)
    linearised = linearise_curve(problem.observed, curve, derivatives, problem.units, problem.reach(parameters))
    if len(curve) > 1 or not {RECOVERY, DISCHARGE} <= set(problem.free.tolist()):
        return replace(linearised, anchor=anchor)

    # H alone hardly tells the two rates apart: good fits lie along a curved valley, which no linearisation follows.
    curves = [curve[0]]
    for discharge in _RIVAL_DISCHARGES:
        given = parameters.copy()
        given[DISCHARGE] = discharge
        rival = Problem.of(problem.system, problem.observed, given, problem.free[problem.free != DISCHARGE].tolist())
        curves.append(follow(rival, refine(rival, given[None])[0], driver).curve[0])
    variance = disagreement(problem.observed[0], np.array(curves), 0, len(problem.free))
    return replace(linearised, anchor=anchor, choice_variance=variance)
