"""A hospital's own export, with a row for each stay. Only counts leave here: no message shows a cell."""

from dataclasses import replace

import polars as pl

from wardcast.data.flows import ONLY_TYPE
from wardcast.data.history import DEFAULT_TARGET
from wardcast.data.observations import KEY
from wardcast.errors import InputError, change, setting
from wardcast.phrases import counted, listed, shown
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.findings.isolated_dates import main_span
from wardcast.reading.stays.census import count_days, count_flows, minutes, require_times
from wardcast.reading.stays.columns import (
    columns_of_dates,
    discharge_column,
    identifies,
    is_varied,
    patient_column,
    stay_dates,
)
from wardcast.reading.stays.findings import EPOCH, UNLIKELY, check_export, note_extra_stays, note_stays
from wardcast.reading.structure.series_names import name_rows
from wardcast.reading.structure.timeline import Timeline, given_date
from wardcast.reading.structure.variables import split_names

_IN, _OUT = pl.col("admitted"), pl.col("discharged")
_MOST_TYPES = 30
_NEVER = 1_000_000  # a day number after every date


def count_stays(table: Table) -> tuple[Table, str, pl.DataFrame | None]:
    """A table of each series' `admissions`, `discharges` and `hospitalized` at each day's end, how it was made, and the
    flows behind that count.
    """
    options = table.options
    if not options.admitted:
        given = setting(
            next(name for name in ("discharged", "patient", "census", "stay_type") if getattr(options, name))
        )
        raise table.error(
            f"{given} needs {setting('admitted')}, the column of each stay's start.",
            {"admitted": [name for name in columns_of_dates(table) if name != table.find(str(options.discharged))]},
        )
    admitted = table.require(options.admitted, option="admitted")
    wanted = [options.target or "", *split_names(options.indicators, table.find)]
    needs_ends = (
        options.census
        or options.stay_type
        or any(names.fold(name) in (*names.HOSPITALIZED, "discharges") for name in wanted)
    )
    discharged = discharge_column(table, admitted) if options.discharged or options.patient or needs_ends else None
    naming = _naming_columns(table)
    stays = _read_stays(table, admitted, discharged, naming)
    first, last = main_span(stays["admitted"])
    stays = _leave_out(stays, last < _IN, table, "isolated_date", "admitted long after all the others")
    end = _last_day(stays, last)
    stays = _join_transfers(stays.with_columns(last_row="row"), table, admitted, end) if discharged else stays
    census, flows = options.census or "midnight", None
    if options.as_of_column:
        counts = _count_reports(stays, table, discharged)
    else:
        if discharged and census != "midnight":
            stays = require_times(stays, table, admitted, discharged)
        since, until = (_day_number(table, name) for name in ("since", "as_of"))
        start, stop = min(max(first, since or first), end), max(end, until or end) if options.absent == "zero" else end
        counts = count_days(stays, start, stop, table.name, census)
        counts = counts if discharged else counts.drop("discharges", DEFAULT_TARGET)
        flows = count_flows(stays, stop) if discharged and census == "midnight" else None
        check_export(stays, table, (admitted, discharged), first, end)
    if options.groups:
        groups = stays.group_by("series").agg(pl.col("group").sort_by("admitted").drop_nulls().first())
        counts = counts.join(groups.rename({"group": options.groups}), on="series", maintain_order="left")

    note = f"counted from {counted(stays.height, 'stay')} by {listed(filter(None, (admitted, discharged)))}"
    if census != "midnight":
        note += " at each day's fullest" if census == "peak" else f" at {census}"
    if naming:
        note += f", for each {listed(naming)}"
    elif sites := [name for name in table.frame.columns if names.has_word(name, names.CARE_SITE)]:
        note += f", all together (to tell them apart: {change(series_column=sites[0])})"
    if (stays["discharged"] > end).any():
        note += ", up to the last admission"
    # The counts are read on as an ordinary table, so the options must now describe that one.
    options = replace(
        options,
        admitted=None,
        discharged=None,
        patient=None,
        census=None,
        stay_type=None,
        date_column="date",
        series_column="series",
        target=options.target or (DEFAULT_TARGET if discharged else "admissions"),
        as_of_column=options.as_of_column and "as_of",
        reports=options.as_of_column and "increments",
    )
    return Table(counts.cast({"date": pl.Date}), table.name, options, findings=table.findings), note, flows


def _day_number(table: Table, option: str) -> int | None:
    given = getattr(table.options, option)
    return (given_date(given, option) - EPOCH).days if given else None


def _naming_columns(table: Table) -> list[str]:
    options = table.options
    given = options.series_column or table.find("series")
    naming = table.require_all(given, "series_column") if given else []
    group = [table.require(options.groups, option="groups")] if options.groups else []
    types = [table.require(options.stay_type, option="stay_type")] if options.stay_type else []
    for column in (*naming, *group, *types):
        is_site = names.has_word(column, names.CARE_SITE) or names.is_place(column)
        is_individual = identifies(table, column) or (is_varied(table, column) and not is_site)
        if names.is_personal(column) or names.fold(column) == "name" or is_individual:
            raise table.error(
                f"{shown(column)} tells patients apart, and would put their details into the results. "
                "Name a column of sites or wards instead."
            )
    if group and group[0] not in naming:  # two hospitals may each have an ICU
        pairs = table.frame.select(*naming, *group).drop_nulls().unique()
        if not naming or pairs.select(naming).is_duplicated().any():
            return [*group, *naming]
    return naming


def _read_stays(table: Table, admitted: str, discharged: str | None, naming: list[str]) -> pl.DataFrame:
    """Each usable stay's `row`, `series`, and day numbers. `discharged` is null for a patient who is still in."""
    row = pl.int_range(table.frame.height, dtype=pl.UInt32, eager=True)
    # With no two rows on one "date", a ward's spellings are always merged.
    stays = pl.DataFrame({"row": row, "series": name_rows(Timeline(table, row, ()), naming)}).with_columns(
        admitted=stay_dates(table, admitted).cast(pl.Int32),
        discharged=stay_dates(table, discharged).cast(pl.Int32) if discharged else pl.lit(None, pl.Int32),
        group=table.text(table.require(table.options.groups)) if table.options.groups else None,
        type=_types(table),
    )
    if not stays["admitted"].count():
        raise table.error(
            f"{shown(admitted)} has no dates. Name another column with {setting('admitted')}.",
            {"admitted": columns_of_dates(table)},
        )
    stays = _leave_out(stays, _IN.is_null(), table, "undated_stay", "without a date of admission")
    if discharged is None:
        return stays
    # A date ten years too early that several stays share, such as 12/31/99, stands for none.
    early = stays.filter(_OUT < _IN - 3650).filter(pl.len().over(_OUT) >= 3)["row"]
    stays = stays.with_columns(pl.when(~pl.col("row").is_in(early.implode())).then(_OUT))
    if 2 * (stays["discharged"] < stays["admitted"]).sum() > (stays["discharged"] != stays["admitted"]).sum() > 1:
        row = stays.filter(_OUT < _IN)["row"].head(1)
        raise InputError(
            f"{table.place(*row)}: the discharge is before the admission, as in most rows. Swap {setting('admitted')} "
            f"and {setting('discharged')}, or check {setting('date_order')}."
        )
    rows = stays.filter(_OUT == _IN)["row"]
    arrival, departure = (minutes(table, name, rows) for name in (admitted, discharged))
    reversed_rows = rows.filter((departure < arrival) & (departure > 0))  # 00:00 stands for a time unknown
    is_reversed = (_OUT < _IN) | pl.col("row").is_in(reversed_rows.implode())
    return _leave_out(stays, is_reversed, table, "reversed_stay", "with a discharge before the admission")


def _types(table: Table) -> pl.Series | pl.Expr:
    """Spellings that differ only in case are one type. Rare types are one too, as little can be learned of each."""
    if not table.options.stay_type:
        return pl.lit(ONLY_TYPE)
    cells = table.text(table.require(table.options.stay_type)).str.to_lowercase().replace("", None).alias("type")
    rows = cells.value_counts().drop_nulls().sort("count", "type", descending=[True, False])
    return cells.replace_strict(
        {each: each for each in rows["type"].head(_MOST_TYPES)}, default="other", return_dtype=pl.String
    ).fill_null("other")


def _leave_out(stays: pl.DataFrame, faulty: pl.Expr, table: Table, kind: str, fault: str) -> pl.DataFrame:
    if (found := stays.filter(faulty)).height == stays.height:
        raise InputError(f"{table.place(found['row'][0])}: there are only stays {fault}. Mend the dates.")
    note_stays(found, table, kind, f"{fault} left out", "Mend the dates.")
    return stays.filter(~faulty.fill_null(False))


def _join_transfers(stays: pl.DataFrame, table: Table, admitted: str, end: int) -> pl.DataFrame:
    """With `patient`, one stay for a patient's rows in one series that touch or overlap. Without, a finding."""
    given = table.options.patient
    column = table.require(given, option="patient") if given else patient_column(table)
    if column is None:
        return stays
    patients = table.text(column).gather(stays["row"])
    if not (recurs := patients.is_duplicated() & patients.is_not_null()).any():
        return stays
    start = table.text(admitted).gather(stays["row"])
    rows = stays.with_columns(patient=patients, start=start).filter(recurs)
    # Where exports were pasted together, an open row is an older copy of the closed one that began at the same moment.
    # With dates alone, a stay that ended on its first day may be another.
    closed = _OUT.filter((_OUT > _IN) | pl.col("start").str.contains(":0?[1-9]|[1-9]0?:")).max()
    rows = rows.with_columns(is_outdated=_OUT.is_null() & closed.over("patient", "start").is_not_null())
    outdated, rows = rows.filter("is_outdated"), rows.filter(~pl.col("is_outdated"))
    rows = rows.with_columns(end=_OUT.fill_null(_NEVER))
    rows = rows.sort("series", "patient", "admitted", "end").with_columns(
        pl.struct("series", "patient").rle_id().alias("patient")
    )
    # Raising each patient's days above the last one's lets one running maximum serve them all.
    floor = pl.col("patient").cast(pl.Int64) * 2 * _NEVER
    rows = rows.with_columns(goes_on=(floor + _IN <= (floor + pl.col("end")).cum_max().shift()).fill_null(False))
    if given:
        joined = rows.group_by(stay=(~pl.col("goes_on")).cum_sum()).agg(
            pl.exclude("discharged", "last_row").first(), pl.col("discharged", "last_row").sort_by("end", "row").last()
        )
        return pl.concat([stays.filter(~recurs), joined.select(stays.columns)]).sort("row")
    fate = "counted as new, though the same patient was in on that day, as at a transfer"
    remedy = f"To join such rows, give {change(patient=column)}."
    # Of two rows that only touch, one has ended, and the count of those present is right.
    is_double = (floor + _IN < (floor + pl.col("end")).cum_max().shift()) & (pl.col("end").shift() > end)
    note_extra_stays(
        rows.filter("goes_on").sort("row"), stays, table, ("transfer", fate, remedy), rows.filter(is_double)
    )
    fate = "counted as still in, though another row has the same patient and start, and a discharge"
    note_extra_stays(outdated, stays, table, ("repeated_stay", fate, remedy))
    return stays


def _last_day(stays: pl.DataFrame, last_admission: int) -> int:
    """Discharges go on after an export's last admission, as if nobody came. A small ward may truly have had none."""
    recent = stays.filter(last_admission - 28 < _IN)
    a_day = recent.height / (last_admission - stays.select(_IN.min().clip(last_admission - 27)).item() + 1)
    last_event = stays.select(pl.max_horizontal(_OUT.max(), last_admission)).item()
    return int(last_event if (last_event - last_admission) * a_day < UNLIKELY else last_admission)


def _count_reports(stays: pl.DataFrame, table: Table, discharged: str | None) -> pl.DataFrame:
    """A reporting triangle of admissions."""
    if discharged:
        raise table.error(
            f"{setting('as_of_column')} says when admissions were reported, but not discharges. Leave it "
            f"out, or count admissions alone, without {setting('discharged')}."
        )
    reported = stay_dates(table, table.require(str(table.options.as_of_column), option="as_of_column"))
    stays = stays.with_columns(as_of=reported.gather(stays["row"]))
    stays = _leave_out(stays, pl.col("as_of").is_null(), table, "undated_stay", "without a date of report")
    is_isolated = ~pl.col("as_of").cast(pl.Int32).is_between(*main_span(stays["as_of"]))
    stays = _leave_out(stays, is_isolated, table, "isolated_date", "reported long before or after all the others")
    return stays.group_by("series", "as_of", date="admitted").len("admissions").sort(*KEY, "as_of")
