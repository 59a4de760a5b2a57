"""Capacity that differs by series and over time."""

import polars as pl

from wardcast.data.history import Floats


def capacity_on(capacities: pl.DataFrame | None, rows: pl.DataFrame, day: str = "target_date") -> Floats:
    """The capacity of each row's `series` on its `day`; NaN if it has none.

    `capacities` has `series`, `date` and `value`, which holds from that date on. A series' first holds before it too.
    """
    if capacities is None:
        return pl.repeat(None, rows.height, dtype=pl.Float64, eager=True).to_numpy()
    changes = capacities.sort("date")
    wanted = rows.select("series", date=day).with_row_index().sort("date")
    found = wanted.join_asof(changes, on="date", by="series", check_sortedness=False)
    found = found.join(changes.group_by("series").agg(first=pl.first("value")), on="series", how="left")
    return found.sort("index").select(pl.coalesce("value", "first")).to_series().to_numpy()
