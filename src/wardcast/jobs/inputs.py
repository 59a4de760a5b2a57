"""The data that a job is given."""

import math
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from wardcast.data.observations import Observations
from wardcast.errors import InputError, change, logger, setting
from wardcast.jobs import changed_data
from wardcast.reading import ReadingOptions, load_table, read_series
from wardcast.reading.variables.capacities import Capacity, by_measure, capacity_columns
from wardcast.request.requests import Request

_log = logger(__name__)


def read_request(request: Request) -> Observations:
    """The request's data, with the columns that hold its capacity and its other measures."""
    options, population = ReadingOptions(**request.given(ReadingOptions)), request.population
    if not isinstance(request.data, Observations):
        column = options.capacity_column or capacity_columns(request.capacity)
        indicators = (*options.indicators, *getattr(request, "measures", ()))
        options = replace(options, indicators=indicators, capacity_column=column)
    observations = _read(request, options)
    unsaid = observations.simulated and not observations.worlds and request.pool is None
    if unsaid and observations.frame["series"].n_unique() > 1:
        _log.warning(
            "The column r_eff suggests simulated outbreaks, so the series are not pooled. For real places, give "
            f"{change(worlds='shared')}; for separate outbreaks, {change(worlds='separate')} lets ensembles learn from "
            "each other's."
        )
    if population is None:
        return observations
    largest = observations.frame.select(pl.col("observed").max()).item()
    if not max(largest, 1) <= population < math.inf:
        raise InputError(
            f"{setting('population', population)}: is below the largest count, {largest:g}. Give the number of people "
            "at risk."
        )
    return replace(observations, frame=observations.frame.with_columns(population=pl.lit(float(population))))


def _read(request: Request, options: ReadingOptions) -> Observations:
    if (saved := request.saved) is None:
        return read_series(request.data, options)
    if "as_of" in saved.keywords:
        _log.warning(f"{saved.name}, at as_of: data after {options.as_of} are left out. To use them, delete that line.")
    with changed_data.naming_renamed_columns(saved):
        if isinstance(request.data, Observations):
            observations = read_series(request.data, options)
        else:
            table = load_table(request.data, options)
            observations = read_series(table, changed_data.for_present_sites(options, table, saved))
    return changed_data.with_changed_sites(observations, saved)


def capacities_of(request: Request, measures: Sequence[Observations]) -> list[Capacity | None]:
    """Each measure's. A `capacity_column` is handed on as a table, since its name could be taken for a path."""
    if request.capacity is None:
        return [each.capacities if request.capacity_column else None for each in measures]
    capacity = request.capacity
    if request.saved:
        capacity = changed_data.capacity_of_present_sites(capacity, measures[0], request.saved)
    found = by_measure(capacity, measures)
    return [found.get(each.target) for each in measures]
