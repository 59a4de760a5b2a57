"""The unit of work: one forecaster at a few dozen origins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.backtesting.isolation import cpu_seconds
from wardcast.forecasters.guard import Answer, ask
from wardcast.forecasts import Forecaster
from wardcast.series import Floats, History, Integers, Memo, Pool

_ORIGINS_A_BATCH = 100
_ORIGINS_A_POOLED_BATCH = 300  # larger, since each batch repeats the work on the pool's past


class Share(NamedTuple):
    """Some of a schedule's origins, in date order, with the series that they need."""

    origins: list[tuple[date, str]]
    histories: dict[str, History]
    pooled: bool


@dataclass(frozen=True)
class Batch:
    forecaster: Forecaster
    baseline: Forecaster
    share: Share
    horizons: Integers
    levels: Floats


class Outcome(NamedTuple):
    answers: list[Answer]
    seconds: float


def divide(origins: pl.DataFrame, histories: dict[str, History], pooled: bool) -> list[Share]:
    """Split origins into whole series, or whole dates if pooled, so that remembered work is used again.

    The split depends on the data alone, never on the workers.
    """
    unit, size = ("origin", _ORIGINS_A_POOLED_BATCH) if pooled else ("series", _ORIGINS_A_BATCH)
    first_row = pl.int_range(pl.len())
    numbered = origins.sort(unit).with_columns(row=first_row).with_columns(share=pl.col("row").min().over(unit) // size)
    return [
        Share(
            sorted(rows.select("origin", "series").rows()),
            histories if pooled else {name: histories[name] for name in rows["series"].unique(maintain_order=True)},
            pooled,
        )
        for rows in numbered.partition_by("share")
    ]


def run_batch(batch: Batch) -> Outcome:
    start = cpu_seconds()
    answers = [
        ask(batch.forecaster, history, batch.horizons, batch.levels, batch.baseline) for history in _cuts(batch.share)
    ]
    return Outcome(answers, cpu_seconds() - start)


def tabulate(batch: Batch, outcome: Outcome) -> pl.DataFrame:
    """`series`, `origin`, `horizon`, `quantiles` (one array), `fallback`, and `seconds`, spread over the rows."""
    origins = pl.DataFrame(batch.share.origins, schema={"origin": pl.Date, "series": pl.String}, orient="row")
    fallbacks = pl.Series("fallback", [answer.fallback for answer in outcome.answers], dtype=pl.String)
    rows = origins.with_columns(fallbacks)[np.repeat(np.arange(origins.height), len(batch.horizons))]
    return rows.select(
        "series",
        "origin",
        pl.Series("horizon", np.tile(batch.horizons, origins.height)),
        pl.Series("quantiles", np.concatenate([answer.quantiles for answer in outcome.answers])),
        "fallback",
        seconds=pl.lit(outcome.seconds / rows.height),
    )


def _cuts(share: Share) -> Iterator[History]:
    """The history at each origin. Each holds copies that end there, and the memo only ever holds the past."""
    memo: Memo = {}
    whole = {name: replace(history, memo=memo) for name, history in share.histories.items()}
    for day, origins in groupby(share.origins, key=lambda origin: origin[0]):
        pool = Pool(Pool(tuple(whole.values()), day).histories, day, memo) if share.pooled else None
        for _, name in origins:
            yield replace(whole[name].cut(whole[name].steps_until(day)), pool=pool)
