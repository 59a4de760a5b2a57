"""Outbreaks from Wardcast's own engine: the tables that its kernel reads, and the series made from its tally."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats, Integers
from wardcast.simulation import disease
from wardcast.simulation.draws import state_of
from wardcast.simulation.events import Rules, Tally, empty_calendar, spread
from wardcast.simulation.outbreak import AGES, Counts, Outbreak
from wardcast.simulation.population import shared_population

_PENDING_PER_AGENT = 4
_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(share) for share in (np.arange(2048) + 0.5) / 2048])
_SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16


def run_native(outbreak: Outbreak) -> Counts:
    population = shared_population(outbreak.population, outbreak.world_seed)
    rules = _rules(outbreak)
    room = _PENDING_PER_AGENT * outbreak.population
    while True:
        random = np.random.Generator(np.random.SFC64(outbreak.seed))
        first_cases = random.choice(outbreak.population, outbreak.initial_infections, replace=False)
        tally = Tally(*np.zeros((len(Tally._fields), outbreak.days + 1), np.int64))
        agents = population.fresh_agents()
        calendar = empty_calendar(outbreak.days, room)
        period = spread(agents, population.contacts, first_cases, rules, calendar, tally, state_of(random))
        if period >= 0:
            break
        room *= 4  # the same draws again, so the result does not depend on the room
    hospitalized, infectious, infections, reinfections, admissions, deaths = (row[:-1] for row in tally)
    infectious = infectious.cumsum()
    settling_days = int(_mean_duration(outbreak, "exp2inf") + _mean_duration(outbreak, "asym2rec"))
    r_eff = reproduction_number(infections, infectious, period, settling_days)
    return Counts(hospitalized.cumsum(), infectious, infections, reinfections, admissions, deaths, r_eff)


def reproduction_number(infections: Integers, infectious: Integers, period: float, settling_days: int) -> Floats:
    """Covasim's daily `r_eff`: new infections per infectious agent, times the mean infectious period, smoothed."""
    raw = period * np.divide(infections, infectious, out=np.zeros(len(infections)), where=infectious > 0)
    # The first cases all start at once, so each early day takes the mean of what remains of their course.
    early = raw[:settling_days][::-1]
    early[:] = early.cumsum() / np.arange(1, len(early) + 1)
    if len(raw) >= len(_SMOOTHING):
        raw[2:-2] = np.convolve(raw, _SMOOTHING, mode="valid")
    return raw


def antibody_curve(days: int) -> Floats:
    """The antibody level as a share of its peak, by days since a first infection."""
    half_lives = disease.ANTIBODY_HALF_LIVES
    rates = np.interp(np.arange(1, days), list(half_lives), np.log(2) / np.array(list(half_lives.values())))
    growth = np.linspace(0, 1, disease.ANTIBODY_GROWTH_DAYS + 1)
    return np.concatenate([growth, np.exp(-rates.cumsum())])[:days]


@lru_cache(maxsize=64)
def duration_quantiles(mean: float, name: str) -> NDArray[np.int32]:
    """Evenly spaced quantiles, in whole days, of the named log-normal duration when it has this mean."""
    log_variance = np.log1p((disease.DURATIONS[name][1] / mean) ** 2)
    days = mean * np.exp(np.sqrt(log_variance) * _NORMAL_QUANTILES - log_variance / 2)
    return np.rint(days).astype(np.int32)


def _mean_duration(outbreak: Outbreak, name: str) -> float:
    return disease.DURATIONS[name][0] * outbreak.scalings.get(name, 1.0)


def _rules(outbreak: Outbreak) -> Rules:
    conditional = disease.PROGNOSES.copy()
    conditional[1:] /= disease.PROGNOSES[:-1]
    conditional *= np.array([[outbreak.scalings.get(name, 1.0)] for name in disease.PROBABILITIES])

    decade = np.arange(AGES) // 10
    transmissibility, susceptibility = outbreak.age_effects or np.ones((2, outbreak.days, AGES))
    susceptibility = susceptibility * disease.SUSCEPTIBILITY[decade]
    return Rules(
        durations=np.array([duration_quantiles(_mean_duration(outbreak, name), name) for name in disease.DURATIONS]),
        worsening=np.ascontiguousarray(conditional[:, decade].T),
        beta=np.ascontiguousarray(outbreak.beta * transmissibility.T),
        susceptibility=susceptibility,
        most_susceptible=float(susceptibility.max()),
        antibody_curve=antibody_curve(outbreak.days),
    )
