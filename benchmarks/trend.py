"""How often the 90% interval of the reproduction number holds the true one, on simulated outbreaks.

Usage: python benchmarks/trend.py
"""

from datetime import date, timedelta

import numpy as np
import polars as pl
from measuring import show
from scipy.stats import gamma

import wardcast
from wardcast.data.observations import Observations
from wardcast.planning.trend import trends

OUTBREAKS, DAYS = 400, 160
STUDY_GENERATION_DAYS = 9  # the simulator's latent period, and half its infectious one


def spread(mean: float, share: float) -> np.ndarray:
    return np.diff(gamma.cdf(np.arange(61) - 0.5, share**-2, scale=mean * share**2))


def renewal_outbreak(random: np.random.Generator, generation_days: float) -> tuple[np.ndarray, float]:
    """Daily admissions under a wandering reproduction number, and that number on the last day."""
    generation = spread(generation_days, random.uniform(0.3, 0.7))[1:]
    pace, growth = np.exp(random.uniform(np.log(0.001), np.log(0.01))), random.normal(0, 0.03)
    infections = np.ones(60)
    for _ in range(DAYS):
        growth = 0.985 * growth + pace * random.normal() - 0.0002 * np.log(infections[-1])
        number = generation.sum() / (generation @ np.exp(-growth * np.arange(1, 60)))
        infections = np.append(infections, number * (generation / generation.sum()) @ infections[:-60:-1])
    means = np.convolve(infections, spread(random.uniform(4, 10), 0.5), "valid")[-DAYS:]
    weekdays = np.resize(random.lognormal(0, random.uniform(0, 0.2), 7), DAYS)
    means *= weekdays * np.exp(random.uniform(np.log(5), np.log(1000))) / means[-28:].mean()
    return random.poisson(means * random.lognormal(0, random.uniform(0, 0.15), DAYS)), number


def report(name: str, observations: Observations, generation_days: float, truth: dict[str, float]) -> None:
    found = trends(observations, None, generation_days).drop_nulls("rt")
    true = pl.col("series").replace_strict(truth)
    held, width = found.select(
        true.is_between("rt_low", "rt_high").mean(), (pl.col("rt_high") - pl.col("rt_low")).median()
    ).row(0)
    show(f"{name}, {found.height} cases: coverage", held, at_least=0.85, at_most=0.95)
    show("  median width", width)


def table(series: dict[str, np.ndarray], step_days: int) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame(
            {
                "series": name,
                "date": [date(2024, 1, 6) + timedelta(step_days * step) for step in range(len(values))],
                "observed": values.astype(float),
            }
        )
        for name, values in sorted(series.items())
    )


if __name__ == "__main__":
    random = np.random.default_rng(0)
    for days in (3, 6):
        counts, numbers = zip(*(renewal_outbreak(random, days) for _ in range(OUTBREAKS)), strict=True)
        daily, truth = ({str(at): each for at, each in enumerate(part)} for part in (counts, numbers))
        weekly = {name: each[DAYS % 7 :].reshape(-1, 7).sum(axis=1) for name, each in daily.items()}
        for name, series, step in (("Daily", daily, 1), ("Weekly", weekly, 7)):
            observations = Observations(table(series, step), "admissions", step)
            report(f"{name} admissions, generation time {days}", observations, days, truth)

    suite, beds, truth = wardcast.simulate(only="*[05]", population=100_000), {}, {}
    for (name,), rows in suite.group_by("series", maintain_order=True):
        for day in range(30, rows.height, 25):
            if rows["hospitalized"][day] >= 10:
                beds[f"{name} {day}"], truth[f"{name} {day}"] = (
                    rows["hospitalized"][: day + 1].to_numpy(),
                    rows["r_eff"][day],
                )
    report("Beds in the study's outbreaks", Observations(table(beds, 1)), STUDY_GENERATION_DAYS, truth)
