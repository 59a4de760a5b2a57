"""What an agency would publish about a simulated world: counts, indicators and their faults."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wardcast.data.history import Floats
from wardcast.training.draws import chance, drift, jumps, log_uniform, still_waiting, waits
from wardcast.training.kernels import delay, draw_counts
from wardcast.training.worlds import CHRISTMAS, YEAR, World

# How often each measure is the target among its like, and how often it is offered as an indicator.
_STOCKS = {"beds": 0.88, "intensive_care": 0.12}
_FLOWS = {"admissions": 0.65, "visits": 0.22, "deaths": 0.13}
_OFFERED = {"admissions": 5, "beds": 4, "visits": 4, "intensive_care": 1.5, "deaths": 0.7, "tests": 2, "unrelated": 4}


class Records(NamedTuple):
    """Locations by steps, NaN in gaps. `first_day` is the first step's day of the year."""

    target: Floats
    infectious: Floats | None
    mobility: Floats | None
    indicators: list[Floats]
    first_day: int


def publish(rng: Generator, world: World, step_days: int) -> Records:
    """One measure as the target at this cadence, perhaps with the infectious, mobility and other measures beside it."""
    hospitals = _Hospitals(rng, world)
    stock = chance(rng, 0.25 if step_days == 7 else 0.7 if world.tidy else 0.6)
    (name,) = _choose(rng, _STOCKS if stock else _FLOWS, 1)
    target = hospitals.report(name, step_days)
    if step_days == 1 and not world.tidy and chance(rng, 0.05):
        target = _convolve(target, np.full(7, 1 / 7))
    if chance(rng, 0.06):
        target = target * log_uniform(rng, 1, 100)

    indicator_chance = 0.7 if world.tidy else 0.2
    infectious = _infectious(rng, world) if chance(rng, indicator_chance) else None
    mobility = _mobility(rng, world) if chance(rng, 0.15 if infectious is None else indicator_chance) else None
    count = rng.choice([1, 2, 3], p=[0.6, 0.25, 0.15]) if chance(rng, 0.1 if world.tidy else 0.55) else 0
    others = _choose(rng, {other: share for other, share in _OFFERED.items() if other != name}, count)
    indicators = [_in_any_unit(rng, hospitals.report(other, step_days)) for other in others]

    def with_gaps(values: Floats) -> Floats:
        return values if world.tidy else _with_gaps(rng, values, step_days)

    infectious, mobility = (
        None if each is None else with_gaps(_by_step(each, world, step_days) / step_days)
        for each in (infectious, mobility)
    )
    first_day = world.first_day + world.warm_up_days + step_days - 1
    return Records(with_gaps(target), infectious, mobility, [with_gaps(each) for each in indicators], first_day)


class _Hospitals:
    """The linked measures of one world, day by day. The same patients are admitted, fill the beds, and may die."""

    def __init__(self, rng: Generator, world: World) -> None:
        self.rng, self.world = rng, world
        self.places, self.days = world.severe.shape
        self.smooth = chance(rng, 0.15 if world.tidy else 0.04)

    def report(self, name: str, step_days: int) -> Floats:
        """A measure as it is published."""
        rng, stock = self.rng, name in _STOCKS
        counts = getattr(self, name)
        if self.smooth:
            counts = _roughened(rng, counts)
        if not self.world.tidy:
            depth = 0.15 if stock else 1.1 if name in ("visits", "tests") else 0.25
            counts = _misreport(rng, counts * np.exp(_closures(rng, self.world, depth)), stock)
        if stock and step_days == 7 and chance(rng, 0.6):
            return counts[:, self.world.warm_up_days + 6 :: 7]
        return _by_step(counts, self.world, step_days) / (step_days if stock else 1)

    @cached_property
    def expected(self) -> Floats:
        """The admissions, before chance."""
        rng, pathogen = self.rng, self.world.pathogen
        days = rng.uniform(1, 4) if chance(rng, 0.1) else rng.uniform(0.3, 2.6) * pathogen.generation_days**0.85
        return self._after_onset(days)

    @cached_property
    def admissions(self) -> Floats:
        return self._counted(self.expected)

    @property
    def beds(self) -> Floats:
        rng, entries = self.rng, self.admissions
        if not self.world.tidy and chance(rng, 0.5):  # patients who catch it in hospital, or are transferred
            entries = entries + self._counted(self.expected * self._ratio(0.05, 0.6))
        return self._staying(entries, rng.uniform(3, 24))

    @property
    def intensive_care(self) -> Floats:
        return self._staying(self._later(self.rng.uniform(0.5, 5), self._ratio(0.05, 0.35)), self.rng.uniform(4, 22))

    @property
    def deaths(self) -> Floats:
        return self._later(self.rng.uniform(4, 18), self._ratio(0.05, 0.35))

    @property
    def visits(self) -> Floats:
        """Those who are admitted, and milder cases, who may come some days sooner."""
        mild = self._after_onset(self.rng.uniform(1, 4)) if chance(self.rng, 0.6) else self.expected
        return self.admissions + self._counted(mild * self._ratio(1, 20))

    @property
    def tests(self) -> Floats:
        """Positive tests, or the virus in wastewater, which is far noisier."""
        noise = drift(self.rng, self.places, self.days, log_uniform(self.rng, 0.03, 0.7), (1, 10))
        return self._counted(self._after_onset(self.rng.uniform(0.5, 5)) * self._ratio(2, 50) * np.exp(noise))

    @property
    def unrelated(self) -> Floats:
        """Another disease's waves, the weather, or mere noise."""
        rng, places, days, kind = self.rng, self.places, self.days, self.rng.random()
        if kind < 0.35:
            return self._counted(np.roll(self.expected[:, ::-1], rng.integers(days), axis=1) * self._ratio(0.3, 10))
        logs = drift(rng, places if chance(rng, 0.6) else 1, days, log_uniform(rng, 0.05, 1.5), (1, 300))
        if kind < 0.5:
            logs = logs / 4 + rng.uniform(0.1, 1) * np.cos(2 * np.pi * (np.arange(days) / YEAR + rng.random()))
        return self._counted(np.exp(logs) * np.full((places, 1), log_uniform(rng, 3, 1e4)))

    def _after_onset(self, days: float) -> Floats:
        wait = waits(self.rng, days, log_uniform(self.rng, 0.3, 1.2))
        return _convolve(self.world.severe, np.convolve(self.world.pathogen.latent, wait))

    def _counted(self, expected: Floats) -> Floats:
        clustering = 1.0 if self.world.tidy else log_uniform(self.rng, 1, 2.5)
        return expected if self.smooth else draw_counts(self.rng, expected, clustering)

    def _ratio(self, low: float, high: float) -> Floats:
        """The ratio of one measure to another, which drifts with the patients' ages and with practice."""
        rng, places, days = self.rng, self.places, self.days
        size = 0 if self.world.tidy else log_uniform(rng, 0.03, 0.3)
        logs = drift(rng, 1, days, size, (20, 200)) + drift(rng, places, days, size * rng.random(), (15, 200))
        return log_uniform(rng, low, high) * np.exp(logs)

    def _later(self, days: float, share: Floats) -> Floats:
        """What befalls a share of the admitted, about so many days on."""
        return self._counted(_convolve(self.admissions, waits(self.rng, days, 0.7)) * share)

    def _staying(self, entries: Floats, days: float) -> Floats:
        stay = waits(self.rng, days, log_uniform(self.rng, 0.25 if self.world.tidy else 0.5, 1.2))
        return _convolve(entries, still_waiting(stay)) if self.smooth else _occupancy(self.rng, entries, stay)


def _choose(rng: Generator, shares: dict[str, float], count: int) -> list[str]:
    chances = np.array(list(shares.values()))
    return [list(shares)[place] for place in rng.choice(len(shares), count, False, chances / chances.sum())]


def _in_any_unit(rng: Generator, counts: Floats) -> Floats:
    """Often a rate, which reaches the network scaled to counts of no true size."""
    return counts if chance(rng, 0.65) else counts * log_uniform(rng, 0.3, 100) * rng.lognormal(0, 1, (len(counts), 1))


def _closures(rng: Generator, world: World, deepest: float) -> Floats:
    """Log dips that come on the same dates every year: the year's end, and perhaps other holidays."""
    day = world.first_day + np.arange(world.severe.shape[1])
    logs = np.zeros(len(day))
    if chance(rng, 0.4):
        depths = rng.uniform(0, deepest) * np.append(1, rng.uniform(-0.1, 0.4, rng.integers(5)))
        for middle, depth in zip([CHRISTMAS + rng.uniform(0, 5), *rng.uniform(0, YEAR, 4)], depths, strict=False):
            distance = np.abs((day - middle + YEAR / 2) % YEAR - YEAR / 2)
            logs -= depth * np.clip((rng.uniform(4, 9) - distance) / 3, 0, 1)
    return logs


def _roughened(rng: Generator, curve: Floats) -> Floats:
    """A smooth curve as compartment models give it: rounded, or with independent noise on each day."""
    if chance(rng, 0.25):
        return np.rint(curve)
    return draw_counts(rng, curve * rng.lognormal(0, log_uniform(rng, 0.01, 0.25) * chance(rng, 0.7), curve.shape), 1.0)


def _occupancy(rng: Generator, entries: Floats, stay: Floats) -> Floats:
    return np.rint((entries - delay(rng, entries, stay)).cumsum(axis=1)).clip(0)


def _infectious(rng: Generator, world: World) -> Floats:
    """True prevalence, or reported cases with a drifting ascertainment, or something that tells nothing."""
    places, days = world.infections.shape
    if not world.tidy and chance(rng, 0.1):
        return draw_counts(rng, log_uniform(rng, 5, 1e4) * np.exp(drift(rng, places, days, 1.0, (20, 100))), 2.0)
    prevalence = chance(rng, 0.9 if world.tidy else 0.45)
    cases = np.rint(delay(rng, world.infections, world.pathogen.latent)).clip(0)
    if world.tidy or chance(rng, 0.15):
        cases = _occupancy(rng, cases, world.pathogen.infectious) if prevalence else cases
        return _roughened(rng, cases * log_uniform(rng, 0.05, 1)) if chance(rng, 0.12) else cases
    found = log_uniform(rng, 0.02, 0.7) * np.exp(drift(rng, places, days, rng.uniform(0.03, 0.4), (15, 150)))
    cases = draw_counts(rng, found * _convolve(cases, waits(rng, rng.uniform(1, 9), 0.6)), 1.5)
    if prevalence:
        cases = _occupancy(rng, cases, waits(rng, rng.uniform(6, 28), 0.6))
    return _misreport(rng, cases, prevalence)


def _mobility(rng: Generator, world: World) -> Floats:
    if world.tidy:
        return np.exp(world.log_mobility)
    places, days = world.log_mobility.shape
    signal = world.log_mobility * rng.uniform(0.4, 1.3) * chance(rng, 0.85)
    noise = drift(rng, places, days, log_uniform(rng, 0.01, 0.25), (2, 100))
    return np.exp(signal + noise + _weekdays(rng, places, days, rng.uniform(0, 0.2) * chance(rng, 0.6)))


def _misreport(rng: Generator, counts: Floats, stock: bool) -> Floats:
    """The counts with errors, and in some worlds with days on which nothing is reported."""
    places, days = counts.shape
    counts = counts * np.exp(_log_errors(rng, places, days, stock))
    if stock:
        counts += np.sqrt(counts) * drift(rng, places, days, rng.uniform(0, 0.7), (2, 15))
    counts = np.rint(counts).clip(0)
    return counts if chance(rng, 0.8) else _with_silent_days(rng, counts, stock)


def _log_errors(rng: Generator, places: int, days: int, stock: bool) -> Floats:
    """Daily noise, drifting coverage, weekday effects, changes of definition, and wrong entries, some of them 0."""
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
    return error


def _with_silent_days(rng: Generator, counts: Floats, stock: bool) -> Floats:
    """On such a day a stock repeats its last report, and a flow's events wait for the next one."""
    places, days = counts.shape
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


def _by_step(daily: Floats, world: World, step_days: int) -> Floats:
    """The sum over each whole step after the warm-up."""
    daily = daily[:, world.warm_up_days :]
    steps = daily.shape[1] // step_days
    return daily[:, : step_days * steps].reshape(len(daily), steps, step_days).sum(axis=2)


def _convolve(values: Floats, lags: Floats) -> Floats:
    return np.array([np.convolve(row, lags)[: len(row)] for row in values])
