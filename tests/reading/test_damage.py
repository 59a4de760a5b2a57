"""Clean series are damaged at many sizes and places. The headline must then be right, or carry the doubt.

Run with -s to see the shares that were caught.
"""

from datetime import date, timedelta
from functools import partial

import numpy as np
import polars as pl
import pytest

from wardcast import forecast, read

DRAWS = 30


def clean(rng):
    """A ward's census, daily arrivals, or weekly admissions; steady, or on the flank of a wave."""
    name, step = [("occupied", 1), ("arrivals", 1), ("admissions", 7)][rng.integers(3)]
    days = step * np.arange(rng.integers(90, 200) if step == 1 else rng.integers(30, 40))
    wave = rng.choice([0, 2]) * np.exp(-(((days - days[-1] - rng.uniform(-60, 60)) / 45) ** 2))
    mean = 10 ** rng.uniform(1.5, 3) * (1 + wave) * np.where(days % 7 > 4, rng.uniform(0.85, 1), 1)
    away = np.zeros(len(days))
    for at in range(1, len(days)):
        away[at] = 0.8 * away[at - 1] + rng.normal(0, 0.4 / np.sqrt(mean[at]))
    cells = np.round(mean * np.exp(away)) if name == "occupied" else rng.poisson(mean * np.exp(away / 2))
    return name, [date(2024, 2, 5) + timedelta(int(at)) for at in days], cells.astype(float)


def typing_error(cells, rng):
    cells[-rng.integers(1, 6)] *= rng.choice([0.1, 10])


def backlog(cells, rng):
    cells[-rng.integers(1, 4)] *= rng.uniform(2, 6)


def low_step(cells, rng):
    cells[-rng.integers(1, 4)] *= rng.uniform(0.05, 0.45)


def new_level(cells, rng):
    cells[-rng.integers(1, 5) :] *= rng.uniform(1.8, 4) ** rng.choice([-1, 1])


def zeros(cells, rng):
    cells[-rng.integers(1, 5) :] = 0


def unfinished(cells, rng):
    steps = rng.integers(1, 4)
    cells[-steps:] *= np.linspace(1, rng.uniform(0.1, 0.45), steps + 1)[1:]


def frozen(cells, rng):
    first = rng.integers(8, 14)
    cells[-first:] = cells[-first]


def batches(cells, rng):
    first = len(cells) - rng.integers(8, 20)
    reports = np.flatnonzero(np.r_[np.ones(first), rng.random(len(cells) - first - 1) < 0.3, 1])
    sums = np.diff(np.cumsum(cells)[reports], prepend=0)
    cells[:] = 0
    cells[reports] = sums


def observed(name, dates, cells):
    return read(pl.DataFrame({"date": dates, name: cells.round()}))


def is_doubted(observations):
    return any(finding.in_doubt for finding in observations.findings)


def coming(observations):
    """The mean of the next week's lower ends, medians and upper ends."""
    rows = forecast(observations, horizons=range(1, 7 // observations.step_days + 1)).filter(
        pl.col("quantile").is_in([0.1, 0.5, 0.9])
    )
    return rows.group_by("quantile").agg(pl.mean("value")).sort("quantile")["value"].to_list()


DAMAGES = [typing_error, backlog, low_step, new_level, zeros, unfinished, frozen, batches]
IN_FLOWS = pytest.mark.xfail(strict=True, reason="a flow that is small or in a wave can double or halve by itself")
IN_QUIET_WARDS = pytest.mark.xfail(
    strict=True, reason="a count that often stays the same may have stood still by chance"
)
KNOWN_MISSES = {(new_level, False): IN_FLOWS, (unfinished, False): IN_FLOWS, (frozen, True): IN_QUIET_WARDS}


def draws(damage):
    rng = np.random.default_rng(list(damage.__name__.encode()))
    for _ in range(DRAWS):
        name, dates, cells = clean(rng)
        damaged = cells.copy()
        damage(damaged, rng)
        yield name, observed(name, dates, damaged), partial(observed, name, dates, cells)


@pytest.mark.parametrize("damage", DAMAGES)
def test_most_damage_is_caught(damage):
    caught = sum(is_doubted(found) for _, found, _ in draws(damage))
    print(f"{damage.__name__}: {caught} of {DRAWS} in doubt")
    assert caught >= 0.85 * DRAWS


@pytest.mark.parametrize(
    ("damage", "is_stock"),
    [
        pytest.param(damage, is_stock, marks=KNOWN_MISSES.get((damage, is_stock), ()))
        for damage in DAMAGES
        for is_stock in (True, False)
    ],
)
def test_a_damaged_series_is_in_doubt_or_forecast_as_the_clean_one_is(damage, is_stock):
    for name, found, undamaged in draws(damage):
        if (name == "occupied") == is_stock and not is_doubted(found):
            low, _, high = coming(undamaged())
            assert low <= coming(found)[1] <= high, found.frame["observed"].tail(8).to_list()


def test_undamaged_series_are_hardly_ever_in_doubt():
    rng = np.random.default_rng(0)
    alarms = sum(is_doubted(observed(*clean(rng))) for _ in range(300))
    print(f"undamaged: {alarms} of 300 in doubt")
    assert alarms <= 3
