"""Small series tables and histories with known content."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from wardcast import History

START = date(2021, 3, 1)


def table(step_days=1, **series):
    """A series table from `name=values`."""
    return pl.concat(
        pl.DataFrame(
            {
                "series": name,
                "date": [START + timedelta(days=step * step_days) for step in range(len(values))],
                "hospitalized": pl.Series(np.asarray(values, dtype=float), nan_to_null=True),
            }
        )
        for name, values in series.items()
    )


def waves(count=3, days=90, seed=0):
    """Noisy waves of different heights and phases."""
    random, time = np.random.default_rng(seed), np.arange(days)
    means = {f"ward{n}": 60 * (n + 1) * np.exp(np.sin(time / 17 + n)) for n in range(count)}
    return table(**{name: random.poisson(mean) for name, mean in means.items()})


def history(values, step_days=1):
    origin = START + timedelta(days=(len(values) - 1) * step_days)
    return History("ward", np.asarray(values, dtype=float), origin, step_days)


def points(forecasts):
    return forecasts.filter(pl.col("quantile") == 0.5)


def winters(weeks, sites=3, seed=0, heights=None):
    """Sites by weeks from the first Saturday of 2016: Poisson counts whose every season peaks about 1 February."""
    random, years = np.random.default_rng(seed), (np.arange(weeks) * 7 - 30) / 365.25
    season = np.rint(years).astype(int)
    heights = random.lognormal(0, 0.2, season.max() + 1) if heights is None else np.array(heights)
    shape = 0.05 + heights[season] * np.exp(-(((years - season) * 52 / 5) ** 2) / 2)
    counts = random.poisson(400 * (1 + np.arange(sites))[:, None] * shape)
    dates = [date(2016, 1, 2) + timedelta(weeks=week) for week in range(weeks)]
    return pl.concat(
        pl.DataFrame({"series": "ABCDEF"[at], "date": dates, "admissions": each}) for at, each in enumerate(counts)
    )
