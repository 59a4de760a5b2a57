"""A hospital that is nearly full defends its last free beds: it sends patients home early, and diverts new ones."""

from datetime import timedelta

import numpy as np
import polars as pl

from wardcast.data.history import Floats
from wardcast.data.observations import Observations
from wardcast.planning.capacity import capacity_on

_SPAN = timedelta(28)
_LEAST_REPORTS = 14
_LARGEST_RESERVE = 0.15  # of the beds. An emptier hospital is under no pressure
_HELD_BACK = 1 / 6  # of a rise into the reserve


def held_back(
    values: Floats, tasks: pl.DataFrame, capacity: Floats, capacities: pl.DataFrame | None, observations: Observations
) -> Floats:
    """Quantiles or paths, a row for each task, less what such a hospital would not let in.

    That needs evidence from the four weeks up to the origin: a record of open beds that changed, were nearly all in
    use, and were never exceeded. At most a third of the usual reserve is taken off, so that a wave is not hidden.
    """
    if capacities is None or observations.kind != "stock" or capacities["series"].is_unique().all():
        return values
    reports = observations.frame.select("series", "date", "observed").drop_nulls()
    reports = reports.filter(pl.col("date") > tasks.select(pl.min("origin") - _SPAN).item())
    reports = reports.with_columns(beds=capacity_on(capacities, reports, "date")).drop_nans("beds")
    free, origin = pl.col("beds") - pl.col("observed"), pl.col("origin")
    reserves = (
        (tasks.select("series", "origin").unique().join(reports, on="series"))
        .filter(pl.col("date").is_between(origin - _SPAN, origin, closed="right"))
        .group_by("series", "origin")
        .agg(
            reserve=pl.when(
                pl.len() >= _LEAST_REPORTS,
                pl.n_unique("beds") > 1,
                (pl.col("observed") / pl.col("beds")).std() > 1e-6,  # unlike a multiple of the count
                free.min() >= 0,
                free.mean() <= _LARGEST_RESERVE * pl.mean("beds"),
            ).then(free.mean())
        )
    )
    own = tasks.join(reserves, on=["series", "origin"], how="left", maintain_order="left")
    reserve = (own["reserve"].fill_null(0) * (own["horizon"] > 0)).to_numpy()[:, None]
    return values - np.nan_to_num((_HELD_BACK * (values - capacity[:, None] + reserve)).clip(0, reserve / 3))
