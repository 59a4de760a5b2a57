"""Dates that lie far from all the others, as a mistyped year does."""

import polars as pl

from wardcast.data.observations import KEY
from wardcast.phrases import counted, shown
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.variables import steps

_VALUE, _DATE = pl.col("value"), pl.col("date")
_FEW_DATES = 3  # at most so many make an isolated cluster


def main_span(days: pl.Series) -> tuple[int, int]:
    """The first and the last day number, leaving aside a few at either end that lie far from all the others."""
    days = days.cast(pl.Int32).drop_nulls().unique().sort()
    gaps, few = days.diff().slice(1), min(_FEW_DATES, len(days) // 6)
    pause = max(gaps[few : len(gaps) - few], default=0)  # surveillance that rests each summer starts again each autumn
    far = (gaps > max(28, 8 * (gaps.quantile(0.75) or 0), 1.5 * pause)).arg_true()
    first = max((at + 1 for at in far if at < few), default=0)
    last = min((at for at in far if at >= len(gaps) - few), default=len(gaps))
    return days[first], days[last]


def without_mistyped_dates(values: pl.DataFrame, raw: RawVariable) -> pl.DataFrame:
    """Name the dates that lie far from all others. Leave out those that another year would put into a gap."""
    known = values.drop_nulls("value")
    if known.is_empty():
        return values
    first, last = main_span(known["date"])
    day = _DATE.cast(pl.Int32)
    if (isolated := known.filter(~day.is_between(first, last)).select(KEY)).is_empty():
        return values
    years = pl.int_ranges(
        *(pl.lit(end).cast(pl.Date).dt.year() + more for end, more in ((first - 7, 0), (last + 7, 1)))
    )
    meant = isolated.with_columns(year=years).explode("year")
    meant = meant.with_columns(meant=_DATE.dt.offset_by(pl.format("{}y", pl.col("year") - _DATE.dt.year())))
    step_days = steps.find_cadence(known.filter(day.is_between(first, last)), raw.table.name, True)
    beside = pl.concat(
        [known.select("series", meant=_DATE + pl.duration(days=days)) for days in (step_days, -step_days)]
    )
    meant = meant.join(beside, on=["series", "meant"], how="semi")
    meant = meant.join(known.select("series", meant="date"), on=["series", "meant"], how="anti").sort(KEY)
    for rows, is_mistyped in ((meant, True), (isolated.join(meant, on=KEY, how="anti").sort(KEY), False)):
        if rows.height:
            _note(rows, raw, is_mistyped)
    dates = meant["date"].unique().implode()  # with the blanks that other series have there
    return values.join(meant, on=KEY, how="anti", maintain_order="left").filter(
        _VALUE.is_not_null() | ~_DATE.is_in(dates)
    )


def _note(rows: pl.DataFrame, raw: RawVariable, is_mistyped: bool) -> None:
    name, day = rows.select(KEY).row(0)
    place = raw.table.place(*((raw.series == name) & (raw.dates == day)).arg_true().head(1))
    others = f" ({counted(rows.height, 'such value')})" if rows.height > 1 else ""
    message = f"{day} in {shown(name)} is an isolated date, far from the others{others}."
    if is_mistyped:
        message += f" It is left out, as it probably means {rows['meant'][0]}."
    remedy = "Mend the date." if is_mistyped else "It is used as it stands: if it is mistyped, mend it."
    raw.table.note("isolated_date", rows["series"], message, remedy, place)
