"""Simulated seasons. They stand in for the many that a short record lacks: early, late, severe or with two peaks."""

import numpy as np

from wardcast.data.history import Floats, Integers
from wardcast.forecasters.seasons.record import YEAR_WEEKS

# Weekly rates, typical of influenza. Each wave has its own, within about a third of these.
_RISE, _FALL, _RATE_SPREAD = 0.45, 0.3, 0.3
_SECOND_WAVE, _WEEKS_APART = 0.75, 6
_HEIGHT_SPREAD = 0.5
_HIGHEST_SHOULDER, _SHOULDER_WEEKS = 0.25, 11
_GATHERINGS = 0.3


def simulate_seasons(random: np.random.Generator, count: int, weeks: Integers, peak: float, spread: float) -> Floats:
    """`count` by `weeks`, where 0 is no season and 1 a usual peak. Peaks fall about `spread` weeks around `peak`."""
    # Each season is scaled by its own highest week, which may lie outside those that are asked for.
    around, column = np.arange(-80, 81), (count, 1)

    def wave(top: Floats) -> Floats:
        rise, fall = (each * random.lognormal(0, _RATE_SPREAD, column) for each in (_RISE, _FALL))
        return (rise + fall) / (fall * np.exp(-rise * (around - top)) + rise * np.exp(fall * (around - top)))

    total = np.zeros((count, len(around)))
    for middle in peak + YEAR_WEEKS * np.array([-1, 0, 1]):
        first = middle + spread * random.standard_t(6, column)
        apart = random.choice([-1, 1], column) * _WEEKS_APART * random.lognormal(0, _RATE_SPREAD, column)
        second = (random.random(column) < _SECOND_WAVE) * random.uniform(0.2, 1, column)
        shoulder = random.uniform(0, _HIGHEST_SHOULDER, column) * np.exp(-(((around - middle) / _SHOULDER_WEEKS) ** 2))
        season = wave(first) + second * wave(first + apart) + shoulder
        total += season / season.max(axis=1, keepdims=True).clip(1) * random.lognormal(0, _HEIGHT_SPREAD, column)
    return total[:, weeks - around[0]]


def gatherings(random: np.random.Generator, count: int, weeks_since_new_year: Floats) -> Floats:
    """Factors for a season's course: it rises over the year's end, and dips while the schools are shut."""
    since = (weeks_since_new_year + YEAR_WEEKS / 2) % YEAR_WEEKS - YEAR_WEEKS / 2
    bump = np.exp(-((since / 1.3) ** 2) / 2) - np.exp(-(((since - 3) / 1.5) ** 2) / 2) / 2
    return np.exp(_GATHERINGS * random.uniform(0, 2, (count, 1)) * bump)
