"""Why a forecast of everyday load rises or falls."""

from dataclasses import replace

import polars as pl

from wardcast.data.history import History
from wardcast.forecasters.auto.steady import is_steady
from wardcast.forecasters.everyday.reasons import Reason, calendar_reason
from wardcast.forecasters.network.signals import spaced
from wardcast.planning.projection import Projection

_FOLLOW_THE_CALENDAR = ("auto", "everyday")
_MOST_SITES = 200


def everyday_sites(projection: Projection) -> list[History]:
    """The current sites, if their load is mostly steady and the model follows the calendar; otherwise none."""
    observations = replace(projection.outcomes, versions=None)  # late reports are no dip
    if projection.model not in _FOLLOW_THE_CALENDAR or observations.worlds or observations.simulated:
        return []
    origins = projection.tasks.select("series", "origin").unique().filter(pl.col("origin") == pl.max("origin"))
    histories = spaced(list(observations.at(origins.sort("series"))), _MOST_SITES)
    steady = list(filter(is_steady, histories))
    return steady if 2 * len(steady) >= len(histories) else []


def reason_for(projection: Projection) -> Reason | None:
    if projection.reach < 1 or not (sites := everyday_sites(projection)):
        return None
    return calendar_reason(sites, projection.reach * projection.observations.step_days)
