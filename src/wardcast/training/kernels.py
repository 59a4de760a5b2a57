"""The compiled loops of the training simulator. Arrays are locations by days."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from wardcast.data.history import Floats

# Above this many people, a cohort's delays are a scaled sample with the multinomial's mean and covariance.
_SAMPLED_PEOPLE = 12
_NORMAL_ABOVE = 40.0
_SLOTS = 1024  # a wait is drawn by looking up one of so many equally likely slots


class Transmission(NamedTuple):
    """How a pathogen spreads, and how people respond. Rates are per person and day.

    Attributes:
        seeds: Infections in each location on the first day.
        imports: Infections from outside.
        mixing: The share of contacts that are made across locations.
        clustering: Variance over mean of a day's infections.
        heterogeneity: Transmission falls as the susceptible share to this power.
        reinfection_severity: The risk of admission on reinfection, relative to the first time.
        severity_shift: The change of log severity as the first infections run through the whole population.
        awareness: How strongly people avoid contact as local incidence passes the alarm level.
        perception_days: How far the perceived incidence lags the real one.
        tighten_rate: The daily chance of restrictions while incidence is rising above the alarm level.
        relax_rate: The daily chance that they are eased.
        policy_days: How long a decision takes to act.
    """

    seeds: float
    imports: float
    mixing: float
    clustering: float
    heterogeneity: float
    reinfection_severity: float = 1.0
    severity_shift: float = 0.0
    awareness: float = 0.0
    perception_days: float = 10.0
    tighten_rate: float = 0.0
    relax_rate: float = 0.0
    policy_days: float = 1.0


@njit(cache=True, fastmath=True)
def _count(rng: np.random.Generator, mean: float, clustering: float) -> float:
    """A negative binomial count with variance `mean * clustering`."""
    if mean < 1e-9:
        return 0.0
    if mean > _NORMAL_ABOVE * clustering:
        return max(0.0, np.rint(mean + math.sqrt(mean * clustering) * rng.standard_normal()))
    if clustering > 1.001:
        mean = rng.gamma(mean / (clustering - 1), clustering - 1)
    return float(rng.poisson(mean))


@njit(cache=True)
def draw_counts(rng: np.random.Generator, means: Floats, clustering: float) -> Floats:
    counts = np.empty(means.shape)
    for place in range(means.shape[0]):
        for day in range(means.shape[1]):
            counts[place, day] = _count(rng, means[place, day], clustering)
    return counts


@njit(cache=True, fastmath=True)
def wander(rng: np.random.Generator, places: int, days: int, memory_days: float, smoothing_days: float) -> Floats:
    """Stationary noise of unit variance: an Ornstein-Uhlenbeck process, exponentially smoothed."""
    a, b = math.exp(-1 / memory_days), math.exp(-1 / smoothing_days)
    shock = math.sqrt(1 - a * a)
    # The smoothed process is an AR(2) with the roots a and b, and this is its standard deviation.
    deviation = math.sqrt((1 - b) * (1 + a * b) / ((1 + b) * (1 - a * b)))
    paths = np.empty((places, days))
    for place in range(places):
        rough = rng.standard_normal()
        smooth = rough * deviation
        for day in range(days):
            rough = a * rough + shock * rng.standard_normal()
            smooth = b * smooth + (1 - b) * rough
            paths[place, day] = smooth / deviation
    return paths


@njit(cache=True, fastmath=True)
def delay(rng: np.random.Generator, entries: Floats, waits: Floats) -> Floats:
    """Exits each day, when each of the whole number of `entries` waits k days with chance `waits[k]`."""
    places, days = entries.shape
    lookup = np.empty(_SLOTS, np.int64)
    wait, reached = 0, waits[0]
    for slot in range(_SLOTS):
        while reached < (slot + 0.5) / _SLOTS:
            wait += 1
            reached += waits[wait]
        lookup[slot] = wait
    exits = np.zeros((places, days + len(waits)))
    for place in range(places):
        for day in range(days):
            people = entries[place, day]
            ahead = exits[place, day:]
            # The weight squared restores the cohort's covariance, and `rest` restores its mean.
            weight = math.sqrt(max(1.0, people / _SAMPLED_PEOPLE))
            for _ in range(int(min(people, _SAMPLED_PEOPLE))):
                ahead[lookup[int(rng.random() * _SLOTS)]] += weight
            if people > _SAMPLED_PEOPLE:
                rest = people - weight * _SAMPLED_PEOPLE
                for wait in range(len(waits)):
                    ahead[wait] += rest * waits[wait]
    return exits[:, :days]


@njit(cache=True, fastmath=True)
def spread(
    rng: np.random.Generator,
    rules: Transmission,
    populations: Floats,
    log_reproduction: Floats,
    waning: Floats,
    alarm: Floats,
    generation: Floats,
) -> tuple[Floats, Floats, Floats]:
    """A stochastic renewal process with depletion, waning, awareness and restrictions.

    `waning` and `alarm` have a value a day; `generation[k]` is the share of transmission k + 1 days after infection.
    Returns the infections, their relative severity, and the response's effect on log transmission.
    """
    places, days = log_reproduction.shape
    span = len(generation)
    backwards = generation[::-1].copy()
    infections = np.zeros((places, span + days))
    severity, response = np.empty((places, days)), np.empty((places, days))
    naive, waned = np.ones(places), np.zeros(places)
    perceived, pressure = np.zeros(places), np.zeros(places)
    policy, decided, quiet_until = 0.0, 0.0, 0
    for day in range(days):
        for place in range(places):
            past, total = infections[place, day:], 0.0
            for lag in range(span):
                total += past[lag] * backwards[lag]
            pressure[place] = total / populations[place]
        shared, log_effective = pressure.mean(), 0.0
        for place in range(places):
            response[place, day] = policy - rules.awareness * math.log(1 + perceived[place] / alarm[day])
            susceptible = max(naive[place] + waned[place], 1e-6)
            log_r = log_reproduction[place, day] + response[place, day] + rules.heterogeneity * math.log(susceptible)
            log_effective += log_r / places
            force = math.exp(log_r) * (pressure[place] + rules.mixing * (shared - pressure[place]) + rules.imports)
            new = _count(rng, force * populations[place], rules.clustering) if day else rules.seeds
            new = min(new, np.floor(0.5 * susceptible * populations[place]))
            infections[place, span + day] = new
            first, share = naive[place] / susceptible, new / populations[place]
            risk = first + (1 - first) * rules.reinfection_severity
            severity[place, day] = risk * math.exp(rules.severity_shift * (1 - naive[place]))
            naive[place] -= share * first
            waned[place] += waning[day] * (1 - susceptible) - share * (1 - first)
            perceived[place] += (pressure[place] - perceived[place]) / rules.perception_days
        if day >= quiet_until:
            worry = 1 - 1 / (1 + (perceived.mean() / alarm[day]) ** 2)
            if log_effective > 0 and rng.random() < rules.tighten_rate * worry:
                # Restrictions aim at a reproduction number of about 1, and may fall short or go beyond.
                decided, quiet_until = policy - log_effective * rng.uniform(0.5, 1.1) - rng.uniform(0, 0.3), day + 10
            elif log_effective < 0.1 and rng.random() < rules.relax_rate * (1 - 0.7 * worry):
                decided, quiet_until = min(0.0, decided + rng.uniform(0.02, 0.25)), day + 7
        policy += (decided - policy) / rules.policy_days
    return infections[:, span:], severity, response
