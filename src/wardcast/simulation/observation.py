"""The observation layer: what a health agency would record of an outbreak."""

from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from wardcast.data.history import DEFAULT_TARGET, NAMED_INDICATORS, Floats, Integers
from wardcast.errors import suggest
from wardcast.runtime.seeds import stream
from wardcast.runtime.settings import Settings

NOISE_LEVELS: dict[str, dict[str, Any]] = {
    "none": {},
    "mild": {"count_noise": 0.05, "weekday": (1.02, 1.02, 1.01, 1.01, 1.0, 0.97, 0.97), "missing_share": 0.02},
    "heavy": {
        "count_noise": 0.15,
        "reported_share": 0.9,
        "weekday": (1.1, 1.08, 1.05, 1.04, 1.03, 0.87, 0.83),
        "delay_days": 2.0,
        "missing_share": 0.1,
        "covariates_every": 7,
    },
    "late": {"count_noise": 0.05, "publication_days": 3.0},
}


class Noise(Settings):
    """How records depart from the truth. The defaults change nothing. Text names one of `NOISE_LEVELS`.

    Attributes:
        count_noise: If above 0, a count with mean m is negative binomial with variance m + (count_noise · m)².
        reported_share: The share of the true count that is ever reported.
        weekday: A multiplier for each day of the week, Monday first.
        delay_days: The mean of the geometric delay between a count's day and the day that it is put down to.
        missing_share: The chance that a day has no record. The first and the last day always have one.
        covariates_every: `infectious` and `mobility` are recorded only on every so many days, from the first.
        publication_days: The mean of the geometric delay until a recorded patient is published. Above 0, each day
            brings a new version of the earlier days' counts.
    """

    count_noise: float = Field(default=0.0, ge=0, le=10)
    reported_share: float = Field(default=1.0, gt=0, le=1)
    weekday: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field(default=(1.0,) * 7, min_length=7, max_length=7)
    delay_days: float = Field(default=0.0, ge=0)
    missing_share: float = Field(default=0.0, ge=0, lt=1)
    covariates_every: int = Field(default=1, ge=1)
    publication_days: float = Field(default=0.0, ge=0, le=30)

    @model_serializer(mode="wrap")
    def _as_recorded(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        # A folder is resumed only if its settings are the same, and the first release's have no such key.
        return {key: value for key, value in dump(self).items() if value or key != "publication_days"}

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, str) and given not in NOISE_LEVELS:
            raise ValueError(f"unknown noise level '{given}'. {suggest(given, NOISE_LEVELS)}")
        return NOISE_LEVELS[given] if isinstance(given, str) else given


def observe(table: pl.DataFrame, noise: Noise, seed: int, target: str = DEFAULT_TARGET) -> pl.DataFrame:
    """A daily series table as it would be recorded: noise in `target`, and nulls on the days without a record.

    A day's record depends on the seed, the series' name and the days up to it, and on nothing else.
    """
    indicators = [name for name in NAMED_INDICATORS if name in table.columns]
    seen = pl.int_range(pl.len()) % noise.covariates_every == 0
    return pl.concat(
        rows.with_columns(
            _record(rows, noise, seed, target), *(pl.when(seen).then(name).alias(name) for name in indicators)
        )
        for rows in table.partition_by("series", maintain_order=True)
    )


def publish_late(table: pl.DataFrame, noise: Noise, seed: int, target: str = DEFAULT_TARGET) -> pl.DataFrame:
    """The versions that lead up to a recorded table: `series`, `date`, `as_of`, and `target` from that day on.

    Each day has a version on its own date, and another whenever more has come in.
    """
    versions = []
    for (name,), rows in table.drop_nulls(target).group_by("series", maintain_order=True):
        waiting = rows[target].cast(pl.Int64).to_numpy()
        by_delay: list[Integers] = []
        while not by_delay or waiting.any():
            draws = stream(seed, "publication", name, len(by_delay))
            by_delay.append(draws.binomial(waiting, 1 / (1 + noise.publication_days)))
            waiting = waiting - by_delay[-1]
        arrivals = np.column_stack(by_delay)
        day, delay = np.nonzero((arrivals > 0) | (np.arange(len(by_delay)) == 0))
        as_of = pl.col("date") + pl.duration(days=pl.lit(pl.Series(delay)))
        so_far = pl.Series(target, arrivals.cumsum(axis=1)[day, delay])
        versions.append(rows.select("series", "date")[day].with_columns(as_of.alias("as_of"), so_far))
    return pl.concat(versions)


def _record(rows: pl.DataFrame, noise: Noise, seed: int, target: str) -> pl.Series:
    def draws(stage: str) -> np.random.Generator:
        return stream(seed, "observation", rows["series"][0], stage)

    weekday = np.array(noise.weekday)[rows["date"].dt.weekday().to_numpy() - 1]
    mean = _delayed(rows[target].to_numpy(), noise.delay_days) * noise.reported_share * weekday
    if noise.count_noise > 0:
        variance = max(noise.count_noise**2, 1e-12)
        counts = draws("counts").poisson(mean * draws("rates").gamma(1 / variance, variance, len(mean)))
    else:
        whole = np.floor(mean)  # rounding up by chance keeps small counts unbiased
        counts = (whole + (draws("rounding").random(len(mean)) < mean - whole)).astype(np.int64)
    missing = np.flatnonzero(draws("missing").random(len(mean))[1:-1] < noise.missing_share) + 1
    return pl.Series(target, counts).scatter(missing, None)


def _delayed(counts: Floats, mean_delay: float) -> Floats:
    late = mean_delay / (1 + mean_delay)
    return np.convolve(counts, (1 - late) * late ** np.arange(len(counts)))[: len(counts)]
