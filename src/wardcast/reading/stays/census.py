"""The patients present on each day: at its end, at a time of day, or at its fullest."""

from dataclasses import replace

import polars as pl

from wardcast.data.flows import ARRIVAL, LONG_STAY
from wardcast.data.history import DEFAULT_TARGET
from wardcast.data.observations import KEY
from wardcast.errors import change, setting
from wardcast.phrases import shown
from wardcast.reading.files.table import Table
from wardcast.reading.stays.columns import stay_dates
from wardcast.reading.values import dates
from wardcast.reading.values.time_zones import local_times
from wardcast.reading.variables.steps import every_step

_IN, _OUT = pl.col("admitted"), pl.col("discharged")
_DAY = 24 * 60  # minutes
_ONLY_TIME = r"(?i)^(?:18(?:99|00)-12-3[01][ T])?\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?$"


def minutes(table: Table, column: str, rows: pl.Series) -> pl.Series:
    """The time of day in these rows, from a column of dates or the column of times beside it. Null without one."""
    beside = table.frame.columns[table.frame.columns.index(column) + 1 :][:1]
    cells, zone = table.frame[column].gather(rows), table.options.time_zone
    if beside and len(times := table.sample(beside[0])) and times.str.contains(_ONLY_TIME).all():
        cells = table.frame[beside[0]].gather(rows)
    elif zone and len(rows):
        written = stay_dates(replace(table.take(rows), options=replace(table.options, time_zone="UTC")), column)
        local = local_times(cells, written, zone, str)
        cells = cells if local is None else local
    cells = cells.cast(pl.String)
    clock = (
        cells.str.replace(dates.COMPACT_TIME, "$2:$3")
        .str.extract_groups(r"(?i)(?:^|\D)(\d{1,2})[:h](\d\d)(?::\d\d(?:[.,]\d+)?)? ?([ap]m)?")
        .struct.unnest()
    )
    hour, minute, half = pl.col("1").cast(pl.Int32), pl.col("2").cast(pl.Int32), pl.col("3").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm").cast(pl.Int32))
    fraction = ("0." + cells.str.extract(r"^\d{5}[.,](\d+)$")).cast(pl.Float64)  # of a spreadsheet's day
    return clock.select(pl.coalesce(60 * hour + minute, (fraction * _DAY).round().cast(pl.Int32))).to_series()


def with_times(stays: pl.DataFrame, table: Table, admitted: str, discharged: str) -> pl.DataFrame | None:
    """Add the minutes of `arrival` and `departure`, unless most are unknown. An unknown one makes the stay longer."""
    arrival, departure = minutes(table, admitted, stays["row"]), minutes(table, discharged, stays["last_row"])
    # Exports write 00:00 for a time that they do not know, so it does not count as one.
    if 2 * (arrival > 0).sum() < stays.height or 2 * (departure > 0).sum() < stays["discharged"].count():
        return None
    departure = departure.set((departure == 0).fill_null(False) & (stays["admitted"] == stays["discharged"]), None)
    return stays.with_columns(arrival=arrival.fill_null(0), departure=departure.fill_null(_DAY - 1))


def require_times(stays: pl.DataFrame, table: Table, admitted: str, discharged: str) -> pl.DataFrame:
    if (timed := with_times(stays, table, admitted, discharged)) is None:
        raise table.error(
            f"{setting('census')} needs times of day, and most of {shown(admitted)} or {shown(discharged)} have none. "
            f"Export the times too, or give {change(census='midnight')}."
        )
    return timed


def count_days(stays: pl.DataFrame, first: int, end: int, name: str, census: str = "midnight") -> pl.DataFrame:
    """Each day's `admissions`, `discharges` and patients present. A census other than midnight's needs times."""
    counts = _at_midnight(stays, first, end, name)
    if census == "peak":
        counts = counts.join(_highest_rises(stays), on=KEY, how="left", maintain_order="left")
        at_dawn = pl.col(DEFAULT_TARGET) - pl.col("admissions") + pl.col("discharges")
        counts = counts.with_columns((at_dawn + pl.col("rise").fill_null(0)).alias(DEFAULT_TARGET)).drop("rise")
    elif census != "midnight":
        hour, minute = map(int, census.split(":"))
        # What happens after the count belongs to the next day's.
        arrives, leaves = (pl.col(time) > 60 * hour + minute for time in ("arrival", "departure"))
        shifted = stays.with_columns(_IN + arrives.cast(pl.Int32), _OUT + leaves.cast(pl.Int32))
        present = _at_midnight(shifted, first, end, name).select(*KEY, DEFAULT_TARGET)
        counts = counts.drop(DEFAULT_TARGET).join(present, on=KEY, how="left", maintain_order="left")
    return counts.with_columns(pl.col(DEFAULT_TARGET).fill_null(0))


def count_flows(stays: pl.DataFrame, end: int) -> pl.DataFrame:
    """As `Observations.flows` has them, up to the day `end`."""
    arrivals = stays.select("series", "type", date=_IN, day_of_stay=pl.lit(ARRIVAL, pl.Int32))
    departures = stays.select("series", "type", date=_OUT, day_of_stay=(_OUT - _IN).clip(0, LONG_STAY))
    events = pl.concat([arrivals, departures]).filter(pl.col("date") <= end).cast({"date": pl.Date})
    return events.group_by(pl.all()).len("count").sort(*KEY, "type", "day_of_stay")


def _at_midnight(stays: pl.DataFrame, first: int, end: int, name: str) -> pl.DataFrame:
    """Those who came before the day `first` are gathered on its eve, so that they count as present."""
    stays = stays.with_columns(pl.col("admitted", "discharged").clip(first - 1))
    days = every_step(stays.select("series", date=_IN), end, 1, name).cast({"date": pl.Int32})
    for column, events in (("admitted", "admissions"), ("discharged", "discharges")):
        days = days.join(stays.group_by("series", date=column).len(events), on=KEY, how="left", maintain_order="left")
    days = days.with_columns(pl.col("admissions", "discharges").fill_null(0).cast(pl.Int64))
    present = (pl.col("admissions") - pl.col("discharges")).cum_sum().over("series")
    return days.with_columns(present.alias(DEFAULT_TARGET)).filter(pl.col("date") >= first)


def _highest_rises(stays: pl.DataFrame) -> pl.DataFrame:
    """How far each day's count rose above its start. A bed that is handed over within a minute is counted once."""
    arrivals = stays.select("series", date=_IN, minute="arrival", step=1)
    departures = stays.select("series", date=_OUT, minute="departure", step=-1).drop_nulls("date")
    events = pl.concat([arrivals, departures]).sort(*KEY, "minute", "step")
    return events.group_by(KEY).agg(rise=pl.col("step").cum_sum().max().clip(0))
