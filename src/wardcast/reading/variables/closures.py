"""Days on which a place is shut, and reports that only look so. Each date is judged by the dates up to it."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from wardcast.data.observations import KEY, Observations
from wardcast.errors import change
from wardcast.phrases import listed, shown
from wardcast.reading.files.table import Table
from wardcast.reading.variables import steps
from wardcast.reading.variables.mends import dates, is_kept, mend, mends_of, subject

_VALUE, _DATE = pl.col("value"), pl.col("date")
_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_FIRST_WEEKS = 3  # which are judged together, as nothing comes before them
_LONGEST_SILENCE_DAYS = 3
_FEWEST_PATIENTS = 5  # a ward that closes is emptied first


def closed_days(values: pl.DataFrame, name: str) -> pl.DataFrame:
    """The `series` and `date` of each day without a value whose weekday had none in three of the four weeks before."""
    known = values.drop_nulls("value")
    days = steps.every_step(known, None, 1, name)
    if days.height == known.height:
        return days.clear()
    days = days.join(known, on=KEY, how="left", maintain_order="left")
    age, is_absent = pl.int_range(pl.len()), _VALUE.is_null()
    days = days.with_columns(
        week=age.over("series") // 7,
        weekday=_DATE.dt.weekday(),
        # A pause in all reports, or a report a week, is something else.
        is_running=((~is_absent).cast(pl.Int32).rolling_sum(14).fill_null(14) >= 4).over("series"),
    )
    is_early = pl.col("week") < _FIRST_WEEKS
    lately = is_absent.cast(pl.Int32).shift().rolling_sum(4, min_samples=1) >= 3
    at_first = is_absent.filter(is_early).sum() == _FIRST_WEEKS
    is_closed = pl.when(is_early).then(at_first).otherwise(lately).over("series", "weekday")
    days = days.with_columns(is_closed=is_closed & is_absent)
    # A series that also misses many of its other days is patchy, and not closed.
    others_reported = (~is_absent).cast(pl.Int32).rolling_sum(28, min_samples=1) / (
        (~pl.col("is_closed")).cast(pl.Int32).rolling_sum(28, min_samples=1)
    )
    return days.filter("is_closed", "is_running", others_reported.over("series") >= 0.7).select(KEY)


def _lately(closed: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Of `closed_days`, those of the weekdays that a series has lacked in three of its last four weeks."""
    ends = values.drop_nulls("value").group_by("series").agg(end=_DATE.max())
    lately = closed.join(ends, on="series").filter((pl.col("end") - _DATE).dt.total_days() < 28)
    return lately.filter(pl.len().over("series", _DATE.dt.weekday()) >= 3)


def with_closed_days(values: pl.DataFrame, closed: pl.DataFrame, table: Table, are_events: bool) -> pl.DataFrame:
    """A clinic that has no rows at weekends has no visits then. Where they may not be events, this is only said."""
    if (lately := _lately(closed, values)).height:
        first = lately.filter(series=lately["series"].min())
        weekdays = " and ".join(_WEEKDAYS[day - 1] for day in first["date"].dt.weekday().unique().sort())
        series = lately["series"].unique().sort()
        message = f"there are no counts on {weekdays}"
        if values["series"].n_unique() > 1:
            message += f" for {shown(series[0])}" + f", and likewise for {listed(series[1:], 3)}" * (len(series) > 1)
        if are_events:
            message += ". These are read as days of closure, with none."
            remedy = f"If they are only not reported, give {change(absent='gap')}."
        else:
            message += ". These are read as gaps, and forecast like the other days."
            remedy = f"If the place is closed then, give {change(absent='zero')}; if not, {change(absent='gap')}."
        table.note("closed_days", series, message, remedy, in_doubt=not are_events)
    if not are_events:
        return values
    return pl.concat([values.join(closed, on=KEY, how="anti"), closed.with_columns(value=0.0)]).sort(KEY)


def without_empty_reports(observations: Observations, table: Table, column: str | None = None) -> Observations:
    """No patients in no beds, straight after a day with both, is at first a missing report. Later it is a closure."""
    frame, capacities, step_days = observations.frame, observations.capacities, observations.step_days
    if capacities is None or observations.versions is not None or not (capacities["value"] == 0).any():
        return observations
    if observations.kind != "stock" or observations.simulated or observations.worlds:
        return observations
    count, is_empty = pl.col("observed"), pl.col("is_empty")
    reports = [each.select(*KEY, "observed") for each in (frame, observations.unfinished) if each is not None]
    rows = pl.concat(reports).sort(KEY).join(capacities, on=KEY, how="left", maintain_order="left")
    rows = rows.with_columns(is_empty=((count == 0) & (_VALUE == 0)).fill_null(False))
    before = pl.when(~is_empty).then(count).forward_fill()
    since = pl.when(~is_empty & count.is_not_null()).then(_DATE).forward_fill()
    is_sudden = (before >= _FEWEST_PATIENTS) & (
        (_DATE - since).dt.total_days() <= max(_LONGEST_SILENCE_DAYS, step_days)
    )
    # A unit that was also empty on this weekday in the two weeks before is simply shut on that day.
    is_weekly_closure = is_empty.shift(7, fill_value=False) & is_empty.shift(14, fill_value=True)
    empty = rows.filter((is_empty & is_sudden & ~is_weekly_closure).over("series")).select(KEY)
    if mends_of(table.options):
        empty = empty.filter(
            pl.Series([not is_kept(table.options, *row) for row in empty.iter_rows()], dtype=pl.Boolean)
        )
    if empty.is_empty():
        return observations

    ends = rows.group_by("series").agg(_DATE.max())
    for name, last in empty.join(ends, on=KEY).sort("series").iter_rows():
        when = dates(rows.filter(count > 0, series=name)["date"][-1] + timedelta(step_days), last)
        message = f"{subject(name, observations)} has no patients in no beds {when}, which is read as no report."
        table.note("false_zero", [name], message, f"If it has closed, give {mend('keep', name, when, column)}.")
    blanks = empty.with_columns(observed=pl.lit(None, pl.Float64))
    frame = frame.update(blanks, on=KEY, include_nulls=True).filter(count.backward_fill().over("series").is_not_null())
    unfinished = observations.unfinished
    stepped = steps.with_steps(capacities.filter(_VALUE == 0), observations.frame, step_days)
    unstated = stepped.join(empty, left_on=["series", "step"], right_on=KEY, how="semi")
    return replace(
        observations,
        frame=frame,
        capacities=capacities.join(unstated, on=KEY, how="anti", maintain_order="left"),
        unfinished=None if unfinished is None else unfinished.update(blanks, on=KEY, include_nulls=True),
    )
