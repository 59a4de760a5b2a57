"""What an agency would publish about a simulated world: counts, covariates and their faults."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wardcast.series import Floats
from wardcast.training.draws import chance, drift, jumps, log_uniform, waits
from wardcast.training.kernels import delay, draw_counts
from wardcast.training.worlds import World


class Records(NamedTuple):
    """Locations by steps, NaN in gaps. `first_day` is the first step's day of the year."""

    target: Floats
    infectious: Floats | None
    mobility: Floats | None
    first_day: int


def publish(rng: Generator, world: World, step_days: int) -> Records:
    """Occupancy, admissions or deaths at this cadence, with or without covariates."""
    occupancy = chance(rng, 0.7 if step_days == 1 else 0.25)
    target = _patients(rng, world, occupancy)
    if not world.tidy:
        target = _misreport(rng, target, occupancy)
    offered = 0.7 if world.tidy else 0.25
    infectious = _infectious(rng, world) if chance(rng, offered) else None
    mobility = _mobility(rng, world) if chance(rng, 0.15 if infectious is None else offered) else None
    target = target[:, world.warm_up_days :]
    infectious, mobility = (None if each is None else each[:, world.warm_up_days :] for each in (infectious, mobility))
    if step_days == 7:
        target = target[:, 6::7] if occupancy and chance(rng, 0.6) else _weekly_sums(target) / (7 if occupancy else 1)
        infectious, mobility = (None if each is None else _weekly_sums(each) / 7 for each in (infectious, mobility))
    elif not world.tidy and chance(rng, 0.05):
        target = _convolve(target, np.full(7, 1 / 7))
    if chance(rng, 0.06):
        target = target * log_uniform(rng, 1, 100)
    if not world.tidy:
        target = _with_gaps(rng, target, step_days)
        infectious, mobility = (
            None if each is None else _with_gaps(rng, each, step_days) for each in (infectious, mobility)
        )
    return Records(target, infectious, mobility, world.first_day + world.warm_up_days + step_days - 1)


def _patients(rng: Generator, world: World, occupancy: bool) -> Floats:
    deaths = not occupancy and chance(rng, 0.2)
    days_to_event = rng.uniform(8, 25) if deaths else rng.uniform(0.3, 2.6) * world.pathogen.generation_days**0.85
    if not (occupancy or deaths) and chance(rng, 0.25):
        days_to_event = rng.uniform(1, 4)
    lag = np.convolve(world.pathogen.latent, waits(rng, days_to_event, log_uniform(rng, 0.3, 1.2)))
    expected = _convolve(world.severe, lag) * (0.2 if deaths else 1)
    stay = waits(rng, rng.uniform(3, 24), log_uniform(rng, 0.25 if world.tidy else 0.5, 1.2))
    if chance(rng, 0.15 if world.tidy else 0.04):
        return _measure(rng, _convolve(expected, (1 - stay.cumsum()).clip(0)) if occupancy else expected)
    admissions = draw_counts(rng, expected, 1.0 if world.tidy else log_uniform(rng, 1, 2.5))
    return _present(rng, admissions, stay) if occupancy else admissions


def _measure(rng: Generator, curve: Floats) -> Floats:
    """A smooth curve as compartment models give it: rounded, or with independent noise on each day."""
    if chance(rng, 0.25):
        return np.rint(curve)
    return draw_counts(rng, curve * rng.lognormal(0, log_uniform(rng, 0.01, 0.25) * chance(rng, 0.7), curve.shape), 1.0)


def _present(rng: Generator, entries: Floats, stay: Floats) -> Floats:
    return np.rint((entries - delay(rng, entries, stay)).cumsum(axis=1)).clip(0)


def _infectious(rng: Generator, world: World) -> Floats:
    """True prevalence, or reported cases with a drifting ascertainment, or something that tells nothing."""
    places, days = world.infections.shape
    if not world.tidy and chance(rng, 0.1):
        return draw_counts(rng, log_uniform(rng, 5, 1e4) * np.exp(drift(rng, places, days, 1.0, (20, 100))), 2.0)
    prevalence = chance(rng, 0.9 if world.tidy else 0.45)
    cases = np.rint(delay(rng, world.infections, world.pathogen.latent)).clip(0)
    if world.tidy or chance(rng, 0.15):
        cases = _present(rng, cases, world.pathogen.infectious) if prevalence else cases
        return _measure(rng, cases * log_uniform(rng, 0.05, 1)) if chance(rng, 0.12) else cases
    found = log_uniform(rng, 0.02, 0.7) * np.exp(drift(rng, places, days, rng.uniform(0.03, 0.4), (15, 150)))
    cases = draw_counts(rng, found * _convolve(cases, waits(rng, rng.uniform(1, 9), 0.6)), 1.5)
    if prevalence:
        cases = _present(rng, cases, waits(rng, rng.uniform(6, 28), 0.6))
    return _misreport(rng, cases, prevalence)


def _mobility(rng: Generator, world: World) -> Floats:
    if world.tidy:
        return np.exp(world.log_mobility)
    places, days = world.log_mobility.shape
    signal = world.log_mobility * rng.uniform(0.4, 1.3) * chance(rng, 0.85)
    noise = drift(rng, places, days, log_uniform(rng, 0.01, 0.25), (2, 100))
    return np.exp(signal + noise + _weekdays(rng, places, days, rng.uniform(0, 0.2) * chance(rng, 0.6)))


def _misreport(rng: Generator, counts: Floats, stock: bool) -> Floats:
    """Weekday effects, drifting coverage, changes of definition, wrong entries, and reports that come late."""
    places, days = counts.shape
    size = log_uniform(rng, 0.002, 0.04) if stock else log_uniform(rng, 0.02, 0.25)
    own_size = size * rng.lognormal(0, 0.5, (places, 1))
    error = own_size * rng.standard_normal((places, days)) + drift(rng, 1, days, size * rng.random(), (1, 10))
    error += drift(rng, places, days, log_uniform(rng, 0.005, 0.07 if stock else 0.2), (3, 40))
    error += _weekdays(rng, places, days, chance(rng, 0.75) * rng.uniform(0, 0.025 if stock else 0.4))
    if chance(rng, 0.4):
        error += jumps(rng, places, days, log_uniform(rng, 0.04, 0.3), log_uniform(rng, 100, 700))
    if chance(rng, 0.3):
        wrong = rng.random((places, days)) < log_uniform(rng, 0.002, 0.02)
        slips = rng.normal(0, log_uniform(rng, 0.1, 1) if stock else 0.9, wrong.sum())
        error[wrong] += np.where(rng.random(len(slips)) < 0.15, -np.inf, slips)
    counts = counts * np.exp(error)
    if stock:
        counts += np.sqrt(counts) * drift(rng, places, days, rng.uniform(0, 0.7), (2, 15))
    counts = np.rint(counts).clip(0)
    if chance(rng, 0.8):
        return counts
    silent = rng.random((places, days)) < log_uniform(rng, 0.005, 0.15)
    if chance(rng, 0.4):
        silent |= (np.arange(days) + rng.integers(7)) % 7 < rng.integers(1, 3)
    last_report = np.maximum.accumulate(np.where(silent, 0, np.arange(days)), axis=1)
    if stock:
        return np.take_along_axis(counts, last_report, axis=1)
    return np.diff(np.take_along_axis(counts.cumsum(axis=1), last_report, axis=1), axis=1, prepend=0)


def _weekdays(rng: Generator, places: int, days: int, size: float) -> Floats:
    pattern = size * (rng.normal(0, 0.8, 7) + rng.normal(0, 0.4, (places, 7)))
    return (pattern - pattern.mean(axis=1, keepdims=True))[:, np.arange(days) % 7]


def _with_gaps(rng: Generator, values: Floats, step_days: int) -> Floats:
    if chance(rng, 0.8):
        return values
    places, steps = values.shape
    missing = rng.random((places, steps)) < log_uniform(rng, 0.01, 0.3)
    if step_days == 1 and chance(rng, 0.4):
        missing |= (np.arange(steps) + rng.integers(7)) % 7 < rng.choice([1, 2, 2, 5, 6])
    if chance(rng, 0.4):
        missing |= drift(rng, places, steps, 1.0, (5, 30)) > 1.5
    return np.where(missing, np.nan, values)


def _weekly_sums(daily: Floats) -> Floats:
    weeks = daily.shape[1] // 7
    return daily[:, : 7 * weeks].reshape(len(daily), weeks, 7).sum(axis=2)


def _convolve(values: Floats, lags: Floats) -> Floats:
    return np.array([np.convolve(row, lags)[: len(row)] for row in values])
