"""The data that a job is given."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from wardcast.data.observations import Observations
from wardcast.engine.plan import Plan
from wardcast.errors import InputError
from wardcast.reading import DataSource, ReadingOptions, read_series
from wardcast.reading.variables.capacities import Capacity, capacity_column

_log = logging.getLogger(__name__)


def read_for_planning(
    data: DataSource, options: ReadingOptions, capacity: Capacity | None, measures: Sequence[str] = ()
) -> Observations:
    """With the columns that hold the capacity and the other measures."""
    indicators = (*options.indicators, *measures)
    return read_series(data, replace(options, indicators=indicators, capacity_column=capacity_column(capacity)))


def load_observations(data: DataSource, target: str | None, population: float | None, plan: Plan) -> Observations:
    observations = read_series(data, ReadingOptions(target=target))
    unsaid = observations.simulated and not observations.worlds and plan.pool is None
    if unsaid and observations.frame["series"].n_unique() > 1:
        _log.warning(
            "The column r_eff suggests simulated outbreaks, so the series are not pooled. For real places, give "
            "--worlds shared; for separate outbreaks, --worlds separate lets ensembles learn from each other's."
        )
    if population is None:
        return observations
    largest = observations.frame.select(pl.col("observed").max()).item()
    if not max(largest, 1) <= population < math.inf:
        raise InputError(
            f"--population {population:g}: is below the largest count, {largest:g}. Give the number of people at risk."
        )
    return replace(observations, frame=observations.frame.with_columns(population=pl.lit(float(population))))
