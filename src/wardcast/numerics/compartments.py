"""One compartment model that holds SIRH, SIRD and SEIR, integrated together with its sensitivities.

    S′ = −βSI/N    E′ = βSI/N − σE    I′ = σE − (γᵢ + h)I    H′ = hI − γₕH    β = β₀ + b·driver(t)

Without a latent stage the newly infected enter I at once. R is what remains of N.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from wardcast.data.history import Floats, Integers
from wardcast.numerics.lanes import WIDTH, load, multiply_add, store

# Places in the parameter vector. The first four are the start: S as a share of those in no other compartment.
SUSCEPTIBLE, EXPOSED, INFECTIOUS, HOSPITALIZED, TRANSMISSION, SLOPE, RECOVERY, ADMISSION, DISCHARGE, SHARE = range(10)
PARAMETERS = 10

# What is observed: H, a share of I, or the flow hI over one step.
OCCUPANCY, PREVALENCE, FLOW = range(3)

_LONGEST_STEP = 0.5  # times the fastest rate
State = tuple[Any, Any, Any, Any]  # S, E, I and H; or lanes of their derivatives
_inlined = njit(
    error_model="numpy", fastmath={"contract"}, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


class System(NamedTuple):
    """`driver` has a value for each step, which holds until the next. `onset` is σ, or 0 for no latent stage."""

    driver: Floats
    step_days: float
    population: float
    onset: float
    observes: int


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def integrate(parameters: Floats, free: Integers, system: System) -> Floats:
    """The observed quantity and I at each step, (2, 1 + d, steps): the values, then their derivatives in `free`.

    Classical Runge–Kutta, in as many parts of a step as the rates call for. The derivatives are carried together, a
    lane for each free parameter, so there can be eight.
    """
    driver, step_days, population, onset, observes = system
    size = len(free)
    assert size <= WIDTH
    results, row, directions = np.empty((2, 1 + size, len(driver))), np.empty(2 * WIDTH), np.zeros((PARAMETERS, WIDTH))
    others = population - parameters[EXPOSED] - parameters[INFECTIOUS] - parameters[HOSPITALIZED]
    state = (parameters[SUSCEPTIBLE] * others, parameters[EXPOSED], parameters[INFECTIOUS], parameters[HOSPITALIZED])
    for j in range(size):
        directions[free[j], j] = 1.0
    # `change` holds the state's derivatives in the free parameters, and `moved` holds the rates'. They go through the
    # same stages as the state, so they are exact for the curve as it is computed.
    e, i, h = _along(directions, EXPOSED), _along(directions, INFECTIOUS), _along(directions, HOSPITALIZED)
    change = (others * _along(directions, SUSCEPTIBLE) - parameters[SUSCEPTIBLE] * (e + i + h), e, i, h)
    by_transmission, by_slope = _along(directions, TRANSMISSION), _along(directions, SLOPE)
    by_admission, by_discharge = _along(directions, ADMISSION), _along(directions, DISCHARGE)
    by_removal = _along(directions, RECOVERY) + by_admission

    recovery, admission, discharge = parameters[RECOVERY], parameters[ADMISSION], parameters[DISCHARGE]
    factor_place, unit = (ADMISSION, step_days) if observes == FLOW else (SHARE, 1.0)
    factor, by_factor = parameters[factor_place] * unit, _along(directions, factor_place) * unit
    for t in range(len(driver)):
        seen, by_seen = (state[3], change[3]) if observes == OCCUPANCY else (state[2], change[2])
        results[0, 0, t], results[1, 0, t] = factor * seen, state[2]
        store(row, 0, factor * by_seen + by_factor * seen)
        store(row, WIDTH, change[2])
        for j in range(size):
            results[0, 1 + j, t], results[1, 1 + j, t] = row[j], row[WIDTH + j]

        contact = (parameters[TRANSMISSION] + parameters[SLOPE] * driver[t]) / population
        rates = (contact, onset, recovery + admission, admission, discharge)
        moved = (
            (by_transmission + by_slope * driver[t]) * (1 / population),
            0.0,
            by_removal,
            by_admission,
            by_discharge,
        )
        fastest = max(max(abs(contact * state[0] - rates[2]), contact * state[2]) + onset, discharge)
        # Most steps need no division, and a branch that can be foreseen spares them the wait for one.
        parts, dt = 1, step_days
        if fastest * step_days >= _LONGEST_STEP:
            parts += int(min(fastest, 10.0) * step_days / _LONGEST_STEP)
            dt /= parts
        for _ in range(parts):
            first = _flow(state, rates)
            middle = _advance(state, first, dt / 2)
            second = _flow(middle, rates)
            corrected = _advance(state, second, dt / 2)
            third = _flow(corrected, rates)
            end = _advance(state, third, dt)
            if size:
                k1 = _flow_change(state, rates, change, moved)
                k2 = _flow_change(middle, rates, _advance(change, k1, dt / 2), moved)
                k3 = _flow_change(corrected, rates, _advance(change, k2, dt / 2), moved)
                k4 = _flow_change(end, rates, _advance(change, k3, dt), moved)
                change = _combine(change, k1, k2, k3, k4, dt)
            state = _combine(state, first, second, third, _flow(end, rates), dt)
    return results


Rates = tuple[Any, Any, Any, Any, Any]  # β/N, σ, γᵢ + h, h, γₕ


@_inlined
def _route(infections: Any, state: State, rates: Rates) -> State:
    """The derivative, given the new infections. It is linear in them and the state."""
    _, onset, removal, admission, discharge = rates
    onsets = onset * state[1] if onset > 0 else infections
    return (
        -1.0 * infections,
        infections - onsets,
        onsets - removal * state[2],
        admission * state[2] - discharge * state[3],
    )


@_inlined
def _flow(state: State, rates: Rates) -> State:
    return _route(rates[0] * state[0] * state[2], state, rates)


@_inlined
def _flow_change(state: State, rates: Rates, change: State, moved: Rates) -> State:
    """How the derivative changes with the state and the rates."""
    infections = moved[0] * state[0] * state[2] + rates[0] * multiply_add(change[0], state[2], state[0] * change[2])
    s, e, i, h = _route(infections, change, rates)
    return s, e, i - moved[2] * state[2], h + moved[3] * state[2] - moved[4] * state[3]


@_inlined
def _advance(state: State, flow: State, dt: float) -> State:
    return state[0] + dt * flow[0], state[1] + dt * flow[1], state[2] + dt * flow[2], state[3] + dt * flow[3]


@_inlined
def _combine(state: State, k1: State, k2: State, k3: State, k4: State, dt: float) -> State:
    return _advance(_advance(_advance(_advance(state, k1, dt / 6), k2, dt / 3), k3, dt / 3), k4, dt / 6)


@_inlined
def _along(directions: Floats, parameter: int) -> Any:
    return load(directions, parameter * WIDTH)
