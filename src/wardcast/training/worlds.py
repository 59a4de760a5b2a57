"""The kinds of simulated epidemic, from a closed outbreak to a disease that is always there."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from wardcast.data.history import Floats, Integers
from wardcast.training.draws import chance, drift, jumps, log_mobility, log_uniform, still_waiting, waits
from wardcast.training.kernels import Transmission, spread

YEAR = 365.25
CHRISTMAS = 358
_MOST_SITES = 48


class Pathogen(NamedTuple):
    """The chances of each length, in days, of the latent stage, the infectious stage and the generation interval."""

    latent: Floats
    infectious: Floats
    generation: Floats

    @property
    def generation_days(self) -> float:
        return float(self.generation @ np.arange(1, len(self.generation) + 1))


class World(NamedTuple):
    """What really happened. Arrays are locations by days.

    Attributes:
        severe: Infections that are expected to lead to an admission.
        first_day: The day of the year on which the arrays begin.
        tidy: Whether chance is the only noise, as in the output of a simulator.
        warm_up_days: How many days pass before anything is recorded.
        groups: The region of each location, where locations are sites within regions.
    """

    pathogen: Pathogen
    infections: Floats
    severe: Floats
    log_mobility: Floats
    first_day: int
    tidy: bool
    warm_up_days: int = 0
    groups: Integers | None = None


def closed_outbreak(rng: Generator) -> World:
    """A new pathogen runs through a population whose contacts follow an imposed path."""
    places, days = _places(rng, 0.94), int(rng.integers(180, 460))
    pathogen = _pathogen(rng, rng.uniform(1, 7), rng.uniform(2.5, 15))
    populations = _populations(rng, places, 3e4, 3e7)
    mobility = np.array([log_mobility(rng, days) for _ in range(places)])
    if chance(rng, 0.5):
        mobility[1:] = mobility[0]
    growth = log_uniform(rng, 0.04, 0.3) * rng.lognormal(0, rng.uniform(0, 0.3), (places, 1))
    log_r = _log_reproduction(pathogen, growth, 7) + mobility * (1 if chance(rng, 0.5) else rng.uniform(0.5, 1.2))
    if chance(rng, 0.5):
        log_r += drift(rng, places, days, log_uniform(rng, 0.01, 0.12), (10, 120))
    waning = np.full(days, log_uniform(rng, 1e-4, 1e-2))
    if chance(rng, 0.15):
        log_r += _variants(rng, places, days, waning, every_days=250)[0]
    rules = Transmission(
        seeds=float(round(log_uniform(rng, 4, 200))),
        imports=log_uniform(rng, 0.02, 3) / populations.mean() * chance(rng, 0.4),
        mixing=0.0,
        clustering=log_uniform(rng, 1, 5),
        heterogeneity=log_uniform(rng, 1, 2.6) if chance(rng, 0.75) else 1.0,
        reinfection_severity=min(1.0, rng.uniform(0.05, 1.4)),
        severity_shift=rng.normal(0.1, 0.35) * chance(rng, 0.6),
        awareness=rng.uniform(0, 0.6) * chance(rng, 0.15),
        perception_days=rng.uniform(5, 25),
    )
    alarm = np.full(days, log_uniform(rng, 2e-4, 1e-2))
    infections, severity, _ = spread(rng, rules, populations, log_r, waning, alarm, pathogen.generation)
    severe = infections * severity * log_uniform(rng, 0.004, 0.25)
    return World(pathogen, infections, severe, mobility, int(rng.integers(365)), chance(rng, 0.75))


def managed_pandemic(rng: Generator) -> World:
    """Waves driven by restrictions, their easing, people's own caution, the seasons and new variants."""
    places, days, first_day = _places(rng, 0.55), int(rng.integers(300, 1000)), int(rng.integers(365))
    pathogen = _pathogen(rng, rng.uniform(1.5, 4.5), rng.uniform(3, 10))
    populations = _populations(rng, places, 2e5, 3e7)
    interval = pathogen.generation_days  # turns a daily growth rate into a log reproduction number
    waning = np.full(days, log_uniform(rng, 1e-3, 1e-2))
    advantage, log_severity = _variants(rng, places, days, waning, every_days=rng.uniform(120, 400))
    log_r = _log_reproduction(pathogen, np.full((places, 1), log_uniform(rng, 0.07, 0.28)), 4) + advantage
    log_r += interval * rng.uniform(0, 0.045) * _winter(rng, places, days, first_day)
    log_r += interval * drift(rng, 1, days, log_uniform(rng, 0.008, 0.036), (10, 70))
    log_r += interval * drift(rng, places, days, log_uniform(rng, 0.005, 0.025), (7, 50))
    habits = drift(rng, 1, days, rng.uniform(0, 0.1), (15, 90)) - rng.uniform(0, 0.1) * _holidays(days, first_day)
    rules = Transmission(
        seeds=float(round(log_uniform(rng, 3, 100))),
        imports=log_uniform(rng, 3e-8, 5e-6),
        mixing=log_uniform(rng, 0.003, 0.12),
        clustering=log_uniform(rng, 1.5, 20),
        heterogeneity=log_uniform(rng, 1, 4),
        reinfection_severity=rng.uniform(0.3, 1),
        awareness=log_uniform(rng, 0.04, 0.6),
        perception_days=rng.uniform(5, 30),
        tighten_rate=log_uniform(rng, 0.03, 0.25) * chance(rng, 0.8),
        relax_rate=log_uniform(rng, 0.015, 0.07),
        policy_days=log_uniform(rng, 2, 20),
    )
    alarm = log_uniform(rng, 1e-4, 2e-3) * np.exp(drift(rng, 1, days, 0.7, (80, 300))[0] + np.arange(days) / 700)
    infections, severity, response = spread(rng, rules, populations, log_r + habits, waning, alarm, pathogen.generation)
    log_severity = log_severity + drift(rng, places, days, rng.uniform(0, 0.2), (15, 150))
    severe = infections * severity * np.exp(log_severity) * log_uniform(rng, 0.002, 0.06)
    severe += _background(rng, severe, log_uniform(rng, 0.002, 0.15) * chance(rng, 0.5))
    mobility = (response + habits) * rng.uniform(0.4, 1.2)
    return World(pathogen, infections, severe, mobility, first_day, chance(rng, 0.08))


def seasonal_virus(rng: Generator) -> World:
    """Yearly epidemics of up to three strains, each season of its own size and timing, with the year-end holidays."""
    places, days, first_day = _places(rng, 0.3), int(rng.integers(800, 1900)), int(rng.integers(365))
    pathogen = _pathogen(rng, rng.uniform(1, 3), rng.uniform(2, 6))
    populations = _populations(rng, places, 3e5, 3e7)
    winter, holidays = _winter(rng, places, days, first_day), _holidays(days, first_day)
    habits = drift(rng, 1, days, log_uniform(rng, 0.008, 0.032), (5, 40)) - rng.uniform(0, 0.07) * holidays
    forcing = rng.uniform(0.025, 0.075)
    shared = habits + drift(rng, places, days, rng.uniform(0.005, 0.02), (5, 40))
    # Immunity is lost mostly in summer, when the next season's strain takes the place of the last.
    summer = winter.mean(axis=0) < -0.7
    season = np.cumsum(np.diff(summer.astype(int), prepend=0) > 0)
    waning = log_uniform(rng, 5e-4, 6e-3) + summer * rng.uniform(0.01, 0.05)
    rules = Transmission(
        seeds=1.0,
        imports=log_uniform(rng, 7e-7, 2e-5),
        mixing=log_uniform(rng, 0.002, 0.05),
        clustering=log_uniform(rng, 1, 10),
        heterogeneity=log_uniform(rng, 1, 3),
    )
    infections, severe = np.zeros((places, days)), np.zeros((places, days))
    fitness, variability = rng.uniform(0, 0.04), rng.uniform(0.006, 0.03)
    for strain in range(rng.choice([1, 2, 3], p=[0.2, 0.45, 0.35])):
        # A later strain, like influenza B, makes a second peak or a long shoulder.
        own_winter = np.roll(winter, rng.integers(70) if strain else 0, axis=1)
        advantage = rng.normal(fitness - bool(strain) * rng.uniform(0, 0.02), variability, season[-1] + 1)
        local = rng.normal(0, 0.005, (places, season[-1] + 1))
        log_r = pathogen.generation_days * (shared + forcing * own_winter + (advantage + local)[:, season])
        cases, _, _ = spread(rng, rules, populations, log_r, waning, np.ones(days), pathogen.generation)
        infections += cases
        severity = np.interp(np.arange(days), np.arange(7) * YEAR, rng.lognormal(-0.5 * strain, 0.3, 7))
        severe += cases * severity
    infections, severe = _lingering(rng, infections, severe)
    gatherings = rng.uniform(0, 0.4) * np.roll(holidays, -5) * (1 + drift(rng, 1, days, 0.6, (100, 200)))
    log_severity = gatherings + drift(rng, places, days, rng.uniform(0, 0.2), (15, 200))
    severe *= np.exp(log_severity + rng.normal(0, 0.3, (places, 1))) * log_uniform(rng, 4e-4, 2e-2)
    if chance(rng, 0.25):
        # A syndrome: most patients have one of many other viruses, whose broad season is much the same every year.
        broad = rng.uniform(0.2, 1) * np.roll(winter, rng.integers(-15, 40), axis=1) + _school_terms(rng, days)
        others = np.exp(broad + drift(rng, 1, days, log_uniform(rng, 0.03, 0.2), (10, 100)))
        severe += others * _background(rng, severe, log_uniform(rng, 0.4, 6), log_uniform(rng, 0.03, 0.3))
        severe *= log_uniform(rng, 1, 100)
    else:
        severe += _background(rng, severe, log_uniform(rng, 0.01, 0.3) * chance(rng, 0.8))
    mobility = np.repeat(pathogen.generation_days * habits, places, axis=0)
    return World(pathogen, infections, severe, mobility, first_day, chance(rng, 0.04), warm_up_days=196)


def recurring_waves(rng: Generator) -> World:
    """A virus that has settled in: immunity wanes within months, and mild waves come once or twice a year."""
    places, days, first_day = _places(rng, 0.3), int(rng.integers(700, 1600)), int(rng.integers(365))
    pathogen = _pathogen(rng, rng.uniform(1.5, 4), rng.uniform(3, 8))
    populations = _populations(rng, places, 3e5, 3e7)
    winter, holidays = _winter(rng, places, days, first_day), _holidays(days, first_day)
    twice_a_year = np.roll(2 * winter**2 - 1, rng.integers(-30, 15), axis=1)
    growth = rng.uniform(0, 0.025) * winter + rng.uniform(0, 0.025) * twice_a_year + rng.uniform(0.03, 0.15)
    growth += drift(rng, 1, days, log_uniform(rng, 0.005, 0.025), (15, 120))
    growth += drift(rng, places, days, log_uniform(rng, 0.003, 0.015), (10, 80))
    waning = np.full(days, log_uniform(rng, 2e-3, 1e-2))
    rules = Transmission(
        seeds=1000.0,
        imports=log_uniform(rng, 1e-6, 3e-5),
        mixing=log_uniform(rng, 0.003, 0.06),
        clustering=log_uniform(rng, 1, 10),
        heterogeneity=log_uniform(rng, 1, 3),
    )
    log_r = pathogen.generation_days * growth
    infections, _, _ = spread(rng, rules, populations, log_r, waning, np.ones(days), pathogen.generation)
    log_severity = rng.uniform(0, 0.4) * np.roll(holidays, -3) + rng.normal(-0.15, 0.25) * np.arange(days) / YEAR
    log_severity = log_severity + drift(rng, places, days, rng.uniform(0, 0.2), (15, 200))
    infections, severe = _lingering(rng, infections, infections * log_uniform(rng, 2e-4, 1e-2))
    severe *= np.exp(log_severity)
    severe += _background(rng, severe, log_uniform(rng, 0.01, 0.3) * chance(rng, 0.5))
    mobility = drift(rng, places, days, 0.05, (10, 200))
    return World(pathogen, infections, severe, mobility, first_day, chance(rng, 0.04), warm_up_days=280)


def endemic_disease(rng: Generator) -> World:
    """No waves: incidence wanders about a level or a trend, by anything from a trace to a factor of several."""
    places, days = _places(rng, 0.6), int(rng.integers(150, 1100))
    pathogen, size = _pathogen(rng, rng.uniform(1, 7), rng.uniform(2.5, 15)), log_uniform(rng, 0.01, 1)
    log_level = drift(rng, 1, days, size, (20, 400)) + drift(rng, places, days, size * rng.random(), (10, 200))
    log_level += rng.normal(0, 2) * chance(rng, 0.4) * np.linspace(-0.5, 0.5, days)
    infections = np.rint(_populations(rng, places, 2e4, 3e7)[:, None] * 1e-3 * np.exp(log_level))
    severe = infections * log_uniform(rng, 0.005, 0.1)
    mobility = drift(rng, places, days, 0.1, (10, 200))
    return World(pathogen, infections, severe, mobility, int(rng.integers(365)), chance(rng, 0.4), warm_up_days=70)


def with_sites(rng: Generator, world: World) -> World:
    """The world's first locations as regions, each with several hospitals whose waves differ in size and timing."""
    regions, days = min(len(world.severe), int(rng.integers(2, 9))), world.severe.shape[1]
    sites = min(_MOST_SITES, round(regions * log_uniform(rng, 2, 14)))
    groups = rng.integers(regions, size=sites)
    shifts = np.rint(rng.normal(0, rng.uniform(0, 5), (sites, 1))).astype(int)
    when = groups[:, None], (np.arange(days) + shifts).clip(0, days - 1)
    sizes = rng.lognormal(0, rng.uniform(0.3, 0.8), (sites, 1)) * log_uniform(rng, 0.05, 0.7)
    shares = sizes * np.exp(drift(rng, sites, days, log_uniform(rng, 0.08, 0.5), (15, 120)))
    # Outbreaks in a ward or a care home come and go within weeks.
    clusters = np.exp(drift(rng, sites, days, log_uniform(rng, 0.03, 0.25), (4, 15)))
    return world._replace(
        infections=np.rint(world.infections[when] * shares),
        severe=world.severe[when] * shares * clusters,
        log_mobility=world.log_mobility[groups],
        groups=rng.permutation(groups) if chance(rng, 0.12) else groups,
    )


def _lingering(rng: Generator, infections: Floats, severe: Floats) -> tuple[Floats, Floats]:
    """A share of each wave comes weeks later, as it reaches the countryside and the old, which slows its decline."""
    share, keep = rng.uniform(0, 0.5) * chance(rng, 0.75), 1 - 1 / log_uniform(rng, 8, 40)
    both = np.array([infections, severe])
    infections, severe = (1 - share) * both + share * lfilter([1 - keep], [1, -keep], both)
    return np.rint(infections), severe


def _school_terms(rng: Generator, days: int) -> Floats:
    """A smooth pattern of a few rises and falls that is the same every year."""
    cycles = np.arange(2, 6)[:, None]
    waves = np.cos(2 * np.pi * (cycles * np.arange(days) / YEAR + rng.random(cycles.shape)))
    return (rng.normal(0, rng.uniform(0, 0.3), cycles.shape) / cycles * waves).sum(axis=0)


def _pathogen(rng: Generator, latent_days: float, infectious_days: float) -> Pathogen:
    latent = waits(rng, latent_days, log_uniform(rng, 0.25, 1))
    infectious = waits(rng, infectious_days, log_uniform(rng, 0.2, 1))
    shedding = np.exp(-rng.uniform(0, 1.8) * np.arange(len(infectious)) / infectious_days)
    generation = np.convolve(latent, still_waiting(infectious) * shedding)[:48]
    return Pathogen(latent, infectious, generation / generation.sum())


def _log_reproduction(pathogen: Pathogen, growth: Floats, highest: float) -> Floats:
    """The Euler-Lotka equation, for a column of daily growth rates."""
    lags = np.arange(1, len(pathogen.generation) + 1)
    return np.minimum(-np.log(np.exp(-growth * lags) @ pathogen.generation), math.log(highest))[:, None]


def _places(rng: Generator, chance_of_one: float) -> int:
    return 1 if chance(rng, chance_of_one) else round(log_uniform(rng, 2.5, 36))


def _populations(rng: Generator, places: int, low: float, high: float) -> Floats:
    typical = log_uniform(rng, low, high if places == 1 else high / 4)
    return np.maximum(typical * rng.lognormal(0, rng.uniform(0.2, 1.2), places), 5e3)


def _winter(rng: Generator, places: int, days: int, first_day: int) -> Floats:
    """1 in midwinter and -1 in midsummer; mostly northern, sometimes southern, sometimes at any time of year.

    Each winter comes early or late.
    """
    midwinter = rng.choice([0, YEAR / 2, rng.uniform(0, YEAR)], p=[0.78, 0.1, 0.12]) + rng.normal(-5, 18)
    local = rng.normal(midwinter, rng.uniform(2, 14), (places, 1))
    late = drift(rng, 1, days, rng.uniform(5, 40), (200, 400))
    return np.cos(2 * np.pi * (first_day + np.arange(days) - local - late) / YEAR)


def _holidays(days: int, first_day: int) -> Floats:
    """1 in the two weeks from Christmas, fading at both ends."""
    since = (first_day + np.arange(days) - CHRISTMAS + 100) % YEAR - 100
    return np.clip((10 - np.abs(since - 6)) / 4, 0, 1)


def _variants(rng: Generator, places: int, days: int, waning: Floats, every_days: float) -> tuple[Floats, Floats]:
    """The changes of log transmission and of log severity as variants take over. Their escape is added to `waning`."""
    advantage, log_severity = np.zeros((places, days)), np.zeros((places, days))
    for _ in range(rng.poisson(days / every_days)):
        gain = rng.uniform(0.1, 0.6)
        arrival = rng.normal(rng.uniform(60, days), rng.uniform(2, 12), (places, 1))
        share = 0.5 + 0.5 * np.tanh((np.arange(days) - arrival) * gain / rng.uniform(6, 12))
        advantage += gain * rng.uniform(0.4, 1) * share
        log_severity += rng.normal(-0.15, 0.3) * share
        waning[1:] += rng.uniform(0, 0.6) * np.diff(share[0])
    return advantage, log_severity + jumps(rng, 1, days, 0.1, 500)


def _background(rng: Generator, severe: Floats, share: float, unsteadiness: float = 0.35) -> Floats:
    """Patients who are counted whatever the epidemic does: incidental findings and false positives."""
    places, days = severe.shape
    level = share * severe.mean(axis=1, keepdims=True) * rng.lognormal(0, 0.5, (places, 1))
    return level * np.exp(drift(rng, places, days, unsteadiness, (30, 200)))
