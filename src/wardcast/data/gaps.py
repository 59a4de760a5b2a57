"""Steps without a value: reports that are missing, and periods that a whole file leaves out, such as its summers."""

import polars as pl

_SHORTEST_PERIOD_DAYS = 28


def left_out_periods(frame: pl.DataFrame, column: str = "observed") -> pl.DataFrame:
    """Each pause of over four weeks in which no series has a value: the dates `before` and `after` it."""
    days = frame.drop_nulls(column).select(after=pl.col("date").unique().sort())
    pauses = days.select(pl.col("after").shift().alias("before"), "after")
    return pauses.filter((pl.col("after") - pl.col("before")).dt.total_days() > _SHORTEST_PERIOD_DAYS)


def missing_reports(frame: pl.DataFrame, column: str = "observed") -> pl.DataFrame:
    """The rows without a value, less those of the periods that are left out."""
    blanks = frame.filter(pl.col(column).is_null())
    periods = left_out_periods(frame, column)
    # A date within a period has passed one more start than it has passed ends.
    started = periods["before"].search_sorted(blanks["date"], "left")
    ended = periods["after"].search_sorted(blanks["date"], "right")
    return blanks.filter(started == ended)
