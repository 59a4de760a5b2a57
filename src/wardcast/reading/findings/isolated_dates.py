"""Mistyped dates: those that break the order of the rows, and those that lie far from all the others."""

import polars as pl

from wardcast.data.observations import KEY
from wardcast.phrases import counted, shown
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.values.dates import swapped
from wardcast.reading.variables import steps

_VALUE, _DATE = pl.col("value"), pl.col("date")
_FEW_DATES = 3  # at most so many make an isolated cluster
_DAY = _DATE.cast(pl.Int32)


def main_span(days: pl.Series) -> tuple[int, int]:
    """The first and the last day number, leaving aside a few at either end that lie far from all the others."""
    days = days.cast(pl.Int32).drop_nulls().unique().sort()
    # Swapping day and month scatters neighbouring days a month apart, and there may be more than a few of them.
    is_lone = (days.diff().fill_null(99) > 27) & (-days.diff(-1).fill_null(-99) > 27)
    days = days.filter(~is_lone) if is_lone.sum() > 1 and days.diff().quantile(0.75) == 1 else days
    gaps, few = days.diff().slice(1), min(_FEW_DATES, len(days) // 6)
    pause = max(gaps[few : len(gaps) - few], default=0)  # surveillance that rests each summer starts again each autumn
    far = (gaps > max(28, 8 * (gaps.quantile(0.75) or 0), 1.5 * pause)).arg_true()
    first = max((at + 1 for at in far if at < few), default=0)
    last = min((at for at in far if at >= len(gaps) - few), default=len(gaps))
    return days[first], days[last]


def in_order(rows: pl.DataFrame, raw: RawVariable, is_noted: bool) -> pl.DataFrame:
    """Without the rows whose dates break a series' order, where the rows around them leave just their place free."""
    if "as_of" in rows or raw.timeline.zero:
        return rows
    ordered = rows.drop("value") if rows["series"].is_sorted() else rows.drop("value").sort("series", "row")
    ordered = ordered.with_columns(step=pl.when(pl.col("series") == pl.col("series").shift()).then(_DAY.diff()))
    step = next((days for days in (1, -1, 7, -7) if 2 * (ordered["step"] == days).sum() > rows.height), None)
    if step is None or ordered["step"].drop_nulls().n_unique() == 1:
        return rows
    wrong = _misplaced(ordered.with_columns(run=pl.col("step").ne_missing(step).cum_sum()), step)
    wrong = wrong.join(rows.select("series", meant="date"), on=["series", "meant"], how="anti").sort("row")
    if wrong.height and is_noted:
        _note(wrong, raw, "is out of its order")
    return rows.join(wrong, on="row", how="anti", maintain_order="left")


def _misplaced(rows: pl.DataFrame, step: int) -> pl.DataFrame:
    """The rows that do not go on from those around them, with the date that would: `meant`.

    In a `run` of regular steps, each date less its position is the same `phase`. Runs without a gap between them have
    the same phase too, so the trusted runs above and below a row say what its own should be.
    """
    phase, size = pl.col("phase"), pl.col("size")
    rows = rows.with_columns(phase=_DAY - step * pl.int_range(pl.len()))
    runs = rows.group_by("series", "run", maintain_order=True).agg(phase.first(), size=pl.len())
    before, after = phase.shift(), phase.shift(-1)
    is_year_apart = pl.any_horizontal((phase - other).abs().is_in([365, 366]) for other in (before, after))
    # A run is not trusted if a neighbour is longer, and either both neighbours agree or it is a year off one.
    is_odd = ((before == after) | (is_year_apart & (size <= 31))) & (
        size < pl.max_horizontal(size.shift(), size.shift(-1))
    )
    trusted = pl.when((size > 1) & ~is_odd.fill_null(False)).then(phase)
    runs = runs.with_columns(
        above=trusted.forward_fill().over("series"), below=pl.coalesce(trusted.backward_fill(), after).over("series")
    )
    rows = rows.join(runs.filter(trusted.over("series").is_null()).drop("series", "phase"), on="run")
    from_above, from_below = ((_DAY - phase + pl.col(side)).cast(pl.Date) for side in ("above", "below"))
    fills_gap = (from_above == from_below) & ((phase - pl.col("above")).abs() > size * abs(step))
    # Where the two sides differ, or there is only one, the slip itself must show.
    is_above = fills_gap | _is_slip(_DATE, from_above)
    meant = pl.when(is_above).then(from_above).when(_is_slip(_DATE, from_below)).then(from_below)
    return rows.with_columns(meant=meant).filter(pl.col("meant") != _DATE)


def _is_slip(written: pl.Expr, meant: pl.Expr) -> pl.Expr:
    """Whether the year is mistyped, or day and month are swapped."""
    return (written.dt.strftime("%m%d") == meant.dt.strftime("%m%d")) | (swapped(written) == meant).fill_null(False)


def _with_meant(rows: pl.DataFrame, column: str, first: int, last: int) -> pl.DataFrame:
    """Each row once for each date from about `first` to `last` that a slip would turn into its `column`."""
    days = pl.select(meant=pl.int_range(first - 7, last + 8, dtype=pl.Int32).cast(pl.Date))
    pairs = rows.select(pl.col(column).unique()).join(days, how="cross")
    return rows.join(pairs.filter(_is_slip(pl.col(column), pl.col("meant"))), on=column)


def without_mistyped_releases(rows: pl.DataFrame, raw: RawVariable, are_increments: bool) -> pl.DataFrame:
    """Of versions' rows. A release far from all others is real if it restates totals, and no slip explains its date."""
    dated = rows.drop_nulls("value").with_columns(pl.col("as_of").cast(pl.Date)).drop_nulls("as_of")
    if dated.is_empty():
        return rows
    as_of, (first, last) = pl.col("as_of"), main_span(dated["as_of"])
    isolated = dated.filter(~as_of.cast(pl.Int32).is_between(first, last))
    releases = _with_meant(isolated.group_by("as_of").agg(_DATE.max()), "as_of", first, last)
    # A real release would have newer dates than a slip allows, or at least come after its own.
    is_wrong = as_of.is_in(releases.filter(pl.col("meant") >= _DATE)["as_of"].implode()) & (
        (as_of.cast(pl.Int32) > last) | (as_of < _DATE)
    )
    # An increment that is added to an old date long after the last release is a slip too, as is a value that came out
    # before its own date, if that date is far beyond the others.
    is_wrong |= are_increments & (as_of.cast(pl.Int32) > last) & (last >= _DAY)
    is_wrong |= (as_of < _DATE) & (main_span(dated["date"])[1] < _DAY)
    if (wrong := dated.filter(is_wrong).sort(KEY)).height:
        name, day, published = wrong.select(*KEY, "as_of").row(0)
        message = f"the value of {shown(name)} for {day} is said to have come out on {published}, and one of these is"
        is_first = (pl.col("series") == name) & (day == _DATE) & (as_of.cast(pl.Date) == published)
        others = f" ({counted(wrong.height, 'such value')})" if wrong.height > 1 else ""
        message += f" an isolated date, far from the others{others}. It is left out."
        place = raw.table.place(raw.rows_with().select(is_first.arg_true().first()).item())
        raw.table.note("isolated_date", wrong["series"], message, "Mend the date.", place)
    by_day = rows.with_columns(day=as_of.cast(pl.Date))
    return by_day.join(wrong.select(*KEY, day="as_of"), on=[*KEY, "day"], how="anti", maintain_order="left").drop("day")


def without_mistyped_dates(values: pl.DataFrame, raw: RawVariable) -> pl.DataFrame:
    """Name the dates that lie far from all others. Leave out those that a slip would put into a gap."""
    known = values.drop_nulls("value")
    if known.is_empty():
        return values
    first, last = main_span(known["date"])
    if (isolated := known.filter(~_DAY.is_between(first, last)).select(KEY)).is_empty():
        return values
    meant = _with_meant(isolated, "date", first, last)
    step_days = steps.find_cadence(known.filter(_DAY.is_between(first, last)), raw.table.name, True)
    # Several swapped dates may fill one gap together.
    swaps = meant.filter(pl.col("meant") == swapped(_DATE)).select("series", date="meant")
    neighbours = pl.concat([known.select(KEY), swaps])
    beside = pl.concat(
        neighbours.select("series", meant=_DATE + pl.duration(days=days)) for days in (step_days, -step_days)
    )
    meant = meant.join(beside, on=["series", "meant"], how="semi")
    meant = meant.join(known.select("series", meant="date"), on=["series", "meant"], how="anti").sort(KEY)
    for rows in (meant, isolated.join(meant, on=KEY, how="anti").sort(KEY)):
        if rows.height:
            # A forecast starts from the last date, so it hangs on that one.
            in_doubt = "meant" not in rows and rows.select((last < _DAY).any()).item()
            _note(rows, raw, "is an isolated date, far from the others", in_doubt)
    dates = meant["date"].unique().implode()  # with the blanks that other series have there
    return values.join(meant, on=KEY, how="anti", maintain_order="left").filter(
        _VALUE.is_not_null() | ~_DATE.is_in(dates)
    )


def _note(rows: pl.DataFrame, raw: RawVariable, fault: str, in_doubt: bool = False) -> None:
    """The rows are left out if it is known what they `meant`."""
    name, day = rows.select(KEY).row(0)
    lines = rows["row"] if "row" in rows else ((raw.series == name) & (raw.dates == day)).arg_true()
    others = f" ({counted(rows.height, 'such value')})" if rows.height > 1 else ""
    message, remedy = f"{day} in {shown(name)} {fault}{others}.", "It is used as it stands: if it is mistyped, mend it."
    if "meant" in rows:
        message, remedy = f"{message} It is left out, as it probably means {rows['meant'][0]}.", "Mend the date."
    raw.table.note("isolated_date", rows["series"], message, remedy, raw.table.place(*lines.head(1)), in_doubt)
