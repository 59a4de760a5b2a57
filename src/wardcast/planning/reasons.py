"""The sites whose forecast the calendar can explain."""

from dataclasses import replace

import polars as pl

from wardcast.data.history import History
from wardcast.data.observations import Observations
from wardcast.forecasters.auto.steady import is_steady
from wardcast.forecasters.network.signals import spaced

_FOLLOW_THE_CALENDAR = ("auto", "everyday")
_MOST_SITES = 200


def steady_sites(model: str, settled: Observations, tasks: pl.DataFrame) -> list[History]:
    if model not in _FOLLOW_THE_CALENDAR or settled.worlds or settled.simulated:
        return []
    origins = tasks.select("series", "origin").unique().filter(pl.col("origin") == pl.max("origin")).sort("series")
    histories = spaced(list(replace(settled, versions=None).at(origins)), _MOST_SITES)  # late reports are no dip
    steady = list(filter(is_steady, histories))
    return steady if 2 * len(steady) >= len(histories) else []
