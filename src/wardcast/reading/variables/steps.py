"""Putting values on regular steps. A value may move to a later date, never to an earlier one."""

from datetime import date

import polars as pl

from wardcast.data.gaps import left_out_periods, missing_reports
from wardcast.data.observations import KEY
from wardcast.errors import InputError, change, logger, setting
from wardcast.phrases import counted, listed, shown
from wardcast.reading.files import limits

log = logger(__name__)

_DAY = pl.col("date").cast(pl.Int32)
_VALUE = pl.col("value")
_CONTINUES = pl.col("series") == pl.col("series").shift()
# The days from a weekly value's date to its series' usual weekday.
EARLY = (((_DAY % 7).filter(_VALUE.is_not_null()).mode().min().over("series") - _DAY) % 7).fill_null(0)


def find_cadence(values: pl.DataFrame, name: str, is_sparse: bool = False) -> int:
    """7 if three in four of the intervals between values are whole weeks, or else 1. Sparse series may skip months."""
    for rows in (values.drop_nulls("value"), values):
        intervals = rows.select(_DAY.diff().filter(_CONTINUES)).to_series()
        if len(intervals):
            break
    if not is_sparse and (intervals >= 28).sum() > 0.75 * len(intervals) > 0 and (intervals % 7 != 0).any():
        raise InputError(
            f"{name}: the dates are a month or more apart, and Wardcast reads daily or weekly data. "
            f"Check {setting('date_column')} and {setting('date_order')}. If the other days had no events, give "
            f"{change(absent='zero')}."
        )
    return 7 if (intervals % 7 == 0).sum() >= 0.75 * len(intervals) > 0 else 1


def on_one_weekday(values: pl.DataFrame, name: str) -> pl.DataFrame:
    """Move each weekly series' stray dates on to its usual weekday, unless that has a value of its own."""
    moved = values.with_columns(early=EARLY)
    strays = moved.filter(pl.col("early") > 0, _VALUE.is_not_null())
    if strays.height:
        log.warning(
            f"{name}: {counted(strays.height, 'value')} off the usual weekday, such as {_first(strays)}, moved to the "
            "next such day, or left out where that has a later value."
        )
    moved = moved.with_columns(date=(_DAY + pl.col("early")).cast(pl.Date))
    return moved.group_by(*KEY, maintain_order=True).agg(_VALUE.drop_nulls().last())


def with_zeros(values: pl.DataFrame, step_days: int, name: str, is_total: bool, until: date | None) -> pl.DataFrame:
    """From each series' first row to `until`, or else the table's last date, a date without a row had no events."""
    steps = every_step(
        values, values.select(pl.lit(until).cast(pl.Int32) if until else _DAY.max()).item(), step_days, name
    )
    steps = steps.join(values.with_columns(listed=True), on=KEY, how="left", maintain_order="left")
    if is_total:
        # A running total repeats its last listed row. Filling the positions, not the values, keeps a blank a gap.
        return steps.select(*KEY, _VALUE.gather(pl.when("listed").then(pl.int_range(pl.len())).forward_fill()))
    return steps.select(*KEY, value=pl.when("listed").then(_VALUE).otherwise(0.0))


def every_step(values: pl.DataFrame, last_day: int | None, step_days: int, name: str) -> pl.DataFrame:
    """Each `series` with every `date` from its first one to its last, or on to a day number; sorted."""
    spans = values.group_by("series").agg(first=_DAY.min(), last=_DAY.max().clip(last_day)).sort("series")
    _check_length(spans, step_days, name)
    days = pl.int_ranges("first", pl.col("last") + 1, step_days, dtype=pl.Int32)
    return spans.select("series", date=days).explode("date").cast({"date": pl.Date})


def _check_length(spans: pl.DataFrame, step_days: int, name: str) -> int:
    """The steps of all the series together, each from its `first` day number to its `last`."""
    spans = spans.with_columns(steps=(pl.col("last") - pl.col("first")).cast(pl.Int64) // step_days + 1)
    for longest in spans.top_k(1, by="steps").cast({"first": pl.Date, "last": pl.Date}).iter_rows(named=True):
        place = f"{name}, series {shown(longest['series'])} from {longest['first']} to {longest['last']}"
        limits.STEPS.check(longest["steps"], place)
    limits.TOTAL_STEPS.check(total := int(spans["steps"].sum()), name)
    return total


def increases(totals: pl.DataFrame, step_days: int, name: str) -> pl.DataFrame:
    """Each step's rise in a running total. It is unknown at the start, after a gap, and where the total falls."""
    rises = totals.with_columns(value=pl.when(_CONTINUES, _DAY.diff() == step_days).then(_VALUE.diff()))
    falls = rises.filter(_VALUE < 0)
    if falls.height:
        corrections = counted(falls.height, "negative correction")
        log.warning(f"{name}: the total falls for {_first(falls)}, which is read as a gap ({corrections}).")
    return rises.with_columns(value=pl.when(_VALUE >= 0).then(_VALUE))


def regular_steps(values: pl.DataFrame, step_days: int, name: str) -> pl.DataFrame:
    """One row a step from each series' first value to its last, which is null in the gaps."""
    known = _DAY.filter(_VALUE.is_not_null())
    spans = values.group_by("series", maintain_order=True).agg(first=known.min(), last=known.max(), end=_DAY.max())
    empty = spans.filter(pl.col("first").is_null())["series"]
    if (spans := spans.drop_nulls()).is_empty():
        raise InputError(f"{name}: the target has no usable value. Check {setting('target')}.")
    length = _check_length(spans, step_days, name)
    if len(empty):
        log.warning(f"{name}: {counted(len(empty), 'series')} without a value left out: {listed(empty)}.")
    blanks = spans.select("series", steps=(pl.col("end") - pl.col("last")) // step_days).filter(pl.col("steps") > 0)
    if blanks.height:
        log.warning(
            f"{name}: {counted(int(blanks['steps'].sum()), 'trailing blank')} dropped, so these series end at their "
            f"last value: {listed(blanks['series'])}."
        )
    values = values.drop_nulls("value")
    if length == values.height:
        return values
    steps = every_step(values, None, step_days, name).join(values, on=KEY, how="left", maintain_order="left")
    faults = []
    if (periods := left_out_periods(steps, "value")).height:
        before, after = periods.row(-1)
        faults.append(f"{counted(periods.height, 'period')} left out of all series, as between {before} and {after}")
    if (gaps := missing_reports(steps, "value")).height:
        series = counted(gaps["series"].n_unique(), "series")
        faults.append(f"{counted(gaps.height, 'gap')} in {series}, such as {_first(gaps)}")
    log.warning(
        f"{name}: {'; '.join(faults)}. Gaps are filled for the models from values up to the origin, and never scored."
    )
    return steps


def without_holes(values: pl.DataFrame, step_days: int, name: str) -> pl.DataFrame:
    """As `regular_steps`, for values that the user has had changed, and so needs no warning about."""
    if (known := values.drop_nulls("value")).is_empty():
        return known
    return every_step(known, None, step_days, name).join(known, on=KEY, how="left", maintain_order="left")


def aligned(steps: pl.DataFrame, values: pl.DataFrame, step_days: int) -> pl.Series:
    """For each of the target's steps, the mean of the values dated after the step before it, up to its own date."""
    if step_days > 1:
        values = with_steps(values, steps, step_days).group_by("series", date="step").agg(_VALUE.mean())
    elif steps.select(KEY).equals(values.select(KEY)):
        return values["value"]
    return steps.select(KEY).join(values, on=KEY, how="left", maintain_order="left")["value"]


def with_steps(values: pl.DataFrame, steps: pl.DataFrame, step_days: int) -> pl.DataFrame:
    """Add `step`, the first of the target's dates that is not before the value's."""
    phases = steps.group_by("series").agg(phase=_DAY.first())
    values = values.join(phases, on="series", maintain_order="left")
    return values.with_columns(step=(_DAY + (pl.col("phase") - _DAY) % step_days).cast(pl.Date)).drop("phase")


def _first(rows: pl.DataFrame) -> str:
    return f"{shown(rows['series'][0])} on {rows['date'][0]}"
