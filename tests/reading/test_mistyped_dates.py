"""Dates that a slip, a time zone or New Year puts on the wrong day are read right, or left out with a warning."""

from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from flag_words import raises, said

from wardcast.data.gaps import missing_reports
from wardcast.reading import read


def days_from(first, count, step=1):
    return [date.fromisoformat(first) + timedelta(days=step * at) for at in range(count)]


def counts(length):
    return np.random.default_rng(0).poisson(200, length).tolist()


def values(data, **options):
    return dict(read(data, **options).frame.drop_nulls("observed").select("date", "observed").rows())


def stamped(days, zone, clock=time(0), form="%Y-%m-%dT%H:%M:%SZ"):
    moments = [datetime.combine(day, clock, ZoneInfo(zone)).astimezone(UTC) for day in days]
    forms = {"typed": moments, "unix": [int(each.timestamp()) for each in moments]}
    cells = forms.get(form) or [each.strftime(form) for each in moments]
    return pl.DataFrame({"date": cells, "admissions": counts(len(days))})


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%d %H:%M:%S+00", "%m/%d/%Y %I:%M %p", "typed", "unix"]
)
@pytest.mark.parametrize(
    "zone", ["Europe/Lisbon", "Europe/Madrid", "Europe/Helsinki", "Australia/Hobart", "NZ", "America/Denver"]
)
@pytest.mark.parametrize(("first", "step"), [("2025-02-01", 1), ("2024-09-01", 1), ("2024-01-07", 7)])
def test_local_midnights_in_utc_over_a_change_of_the_clocks(zone, form, first, step):
    days = days_from(first, 90, step)
    assert values(stamped(days, zone, form=form)) == dict(zip(days, counts(90), strict=True))


@pytest.mark.parametrize(("zone", "named"), [("Asia/Seoul", "Asia/Tokyo"), ("Asia/Kolkata", "Asia/Kolkata")])
def test_a_zone_without_summer_time_is_named(zone, named, caplog):
    days = days_from("2025-02-01", 40)
    read(stamped(days, zone))
    assert f"--time-zone {named}." in said(caplog)
    assert list(values(stamped(days, zone), time_zone=named)) == days
    with raises(match="--time-zone: 'Tokio' is not a zone"):
        read(stamped(days, zone), time_zone="Tokio")


def test_european_midnights_within_one_season():
    days = days_from("2025-01-01", 40)
    assert list(values(stamped(days, "Europe/Paris"))) == days
    assert list(values(stamped(days, "UTC", time(23)), time_zone="UTC")) == days


def test_midnights_of_two_zones_are_refused_for_that_cause():
    days = days_from("2025-02-01", 90)
    data = pl.concat(
        stamped(days, zone).with_columns(site=pl.lit(zone)) for zone in ("Europe/Madrid", "Atlantic/Canary")
    )
    with raises(match="duplicate date.*--time-zone"):
        read(data)
    assert read(data, time_zone="Europe/Madrid").frame["date"].to_list() == 2 * days


def test_midnights_of_utc_as_seen_from_the_west():
    days = days_from("2025-02-01", 90)
    cells = [datetime.combine(day, time(0), UTC).astimezone(ZoneInfo("America/Chicago")).isoformat() for day in days]
    assert list(values(pl.DataFrame({"date": cells, "admissions": counts(90)}))) == days


@pytest.mark.parametrize("hour", [8, 12, 17, 20])
def test_a_report_at_a_fixed_local_hour_keeps_its_day(hour, caplog):
    days = days_from("2025-02-01", 90)
    assert list(values(stamped(days, "Europe/London", time(hour)))) == days
    assert "zone" not in said(caplog)


def swap(day):
    return date(day.year, day.day, day.month)


def year_before(day):
    return day.replace(year=day.year - 1)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("first", "length", "rows", "slip"),
    [
        ("2024-01-11", 120, [92], swap),  # to after the end
        ("2024-01-11", 120, [51], swap),  # on to another row's date
        ("2024-01-11", 120, [119], swap),
        ("2024-01-11", 114, [113], swap),
        ("2024-01-11", 120, range(88, 93), swap),
        ("2024-01-11", 120, range(117, 120), swap),
        ("2024-01-11", 120, range(115, 120), lambda day: day.replace(year=2025)),
        ("2024-03-01", 60, [0], swap),
        ("2024-01-11", 120, [100], lambda day: day.replace(month=5)),
        ("2023-06-01", 600, range(580, 586), year_before),
        ("2023-06-01", 586, range(580, 586), year_before),
    ],
)
def test_dates_out_of_their_order(first, length, rows, slip, newest_first):
    days = days_from(first, length)
    written = [slip(day) if at in rows else day for at, day in enumerate(days)]
    data = pl.DataFrame({"date": written, "admissions": counts(length), "beds": range(1, length + 1)})
    found = read(data.reverse() if newest_first else data, target="admissions", capacity_column="beds")
    kept = [(day, count) for at, (day, count) in enumerate(zip(days, counts(length), strict=True)) if at not in rows]
    assert found.frame.drop_nulls().select("date", "observed").rows() == kept
    assert found.capacities["date"].max() == kept[-1][0]
    (finding,) = found.findings
    assert f"probably means {days[rows[-1 if newest_first else 0]]}" in finding.message
    assert not finding.in_doubt


def test_swapped_dates_that_were_sorted_to_the_end_and_one_that_nothing_explains():
    days = days_from("2024-01-11", 120)
    data = pl.DataFrame({"date": [*days[:88], *map(swap, days[88:93]), *days[93:]], "admissions": counts(120)}).sort(
        "date"
    )
    assert max(values(data)) == days[-1]
    late = pl.DataFrame({"date": [*days, date(2024, 8, 20)], "admissions": counts(121)})
    assert [finding.in_doubt for finding in read(late).findings] == [True]


@pytest.mark.parametrize(("length", "is_sorted"), [(100, False), (100, True), (366, False)])
def test_a_spreadsheet_that_swapped_every_date_that_it_could(length, is_sorted, caplog):
    days = days_from("2024-01-01", length)
    data = pl.DataFrame({"date": [swap(day) if day.day <= 12 else day for day in days], "admissions": counts(length)})
    assert values(data.sort("date") if is_sorted else data) == dict(zip(days, counts(length), strict=True))
    assert "Day and month are swapped" in said(caplog)


@pytest.mark.parametrize("reports", ["totals", "increments", "stays"])
@pytest.mark.parametrize(("column", "years"), [("reported", 1), ("reported", -1), ("reported", 10), ("day", 1)])
def test_a_mistyped_year_among_versions(reports, column, years):
    days = days_from("2024-11-01", 80)
    sizes = {"totals": (8, 11, 12), "increments": (8, 3, 1), "stays": (8, 3, 1)}[reports]
    rows = [
        {"day": day, "reported": day + timedelta(days=delay), "admissions": size}
        for day in days
        for delay, size in enumerate(sizes)
        if day + timedelta(days=delay) <= days[-1]
    ]
    rows[121][column] = rows[121][column].replace(year=2024 + years)
    data, options = pl.DataFrame(rows), {"as_of_column": "reported", "reports": reports}
    if reports == "stays":
        data = data.select(pl.col("day", "reported").repeat_by("admissions").explode())
        options = {"as_of_column": "reported", "admitted": "day"}
    found = read(data, **options)
    assert found.frame.tail(3).select("date", "observed").rows() == list(zip(days[-3:], (12, 11, 8), strict=True))
    assert (found.first_version, found.versions["as_of"].max()) == (days[0], days[-1])
    assert "isolated_date" in [finding.kind for finding in found.findings]


def test_a_last_release_a_year_later_is_kept():
    days = days_from("2024-01-07", 30, 7)
    rows = [(day, day + timedelta(days=7 * delay), 90 + delay) for day in days for delay in (0, 1)]
    rows += [(day, date(2025, 3, 3), 100) for day in days]
    found = read(pl.DataFrame(rows, ["date", "as_of", "admissions"], orient="row"))
    assert (set(found.frame["observed"]), found.findings) == ({100}, ())


def mmwr_week(day):
    wednesday = day + timedelta(days=3 - day.isoweekday() % 7)
    return (wednesday.timetuple().tm_yday + 6) // 7


NUMBERINGS = {
    "ISO": (lambda day: day.isocalendar().week, "iso"),
    "MMWR": (mmwr_week, "mmwr"),
    "from the first Monday": (lambda day: int(day.strftime("%W")), "iso"),
    "from the first Sunday": (lambda day: int(day.strftime("%U")), "mmwr"),
}


def weeks_around(year, calendar, before=20, after=8):
    """The days of whole weeks, each with its count and its week's end."""
    start = date(year, 1, 1) - timedelta(weeks=before)
    days = days_from(str(start - timedelta(days=(start.weekday() + (calendar == "mmwr")) % 7)), 7 * (before + after))
    return [
        (day, count, days[at // 7 * 7 + 6]) for at, (day, count) in enumerate(zip(days, counts(len(days)), strict=True))
    ]


def grouped(days, number):
    """As a query gives it that groups by the calendar year and the week; and the true sums."""
    parts, weeks = Counter(), Counter()
    for day, count, end in days:
        parts[day.year, number(day)] += count
        weeks[end] += count
    rows = [(*key, count) for key, count in parts.items()]
    return pl.DataFrame(rows, ["year", "week", "admissions"], orient="row"), dict(weeks)


@pytest.mark.parametrize("numbering", NUMBERINGS)
@pytest.mark.parametrize("year", range(2020, 2028))
def test_the_calendar_year_beside_the_week(numbering, year):
    number, calendar = NUMBERINGS[numbering]
    data, weeks = grouped(weeks_around(year, calendar), number)
    text = data.select(
        week=pl.format("{}-W{}", "year", pl.col("week").cast(pl.String).str.zfill(2)), admissions="admissions"
    )
    for saved in (data, data.reverse(), data.sort("year", "week"), text):
        assert values(saved, weeks=calendar) == weeks


@pytest.mark.parametrize("numbering", NUMBERINGS)
@pytest.mark.parametrize("year_of", [0, 6])
def test_years_of_weeks_that_have_the_year_of_their_first_or_last_day(numbering, year_of):
    number, calendar = NUMBERINGS[numbering]
    days = weeks_around(2020, calendar, after=330)
    rows = [(days[at + year_of][0].year, number(days[at + year_of][0]), at) for at in range(0, len(days), 7)]
    data = pl.DataFrame(rows, ["year", "week", "admissions"], orient="row")
    data = pl.concat(data.with_columns(region=pl.lit(name)) for name in "AB")
    assert values(data, weeks=calendar, kind="flow") == {days[at][2]: at for at in range(0, len(days), 7)}


def test_the_weeks_of_a_spreadsheet():
    def weeknum(day):
        return (day.timetuple().tm_yday - 1 + date(day.year, 1, 1).isoweekday() % 7) // 7 + 1

    data, weeks = grouped(weeks_around(2025, "mmwr"), weeknum)
    assert values(data) == weeks


def test_a_split_week_in_the_header():
    data = pl.DataFrame({"site": "A", "2024-W51": 7, "2024-W52": 8, "2024-W01": 2, "2025-W01": 4, "2025-W02": 9})
    assert list(values(data, kind="flow").values()) == [7, 8, 6, 9]


def test_a_split_week_of_people_present_has_its_later_part():
    data = pl.DataFrame({"year": [2024, 2024, 2025, 2025], "week": [52, 53, 0, 1], "occupied": [50, 52, 57, 60]})
    assert list(values(data).values()) == list(values(data.reverse()).values()) == [50, 57, 60]
    assert list(values(data, kind="flow").values()) == [50, 109, 60]


def test_summers_that_the_file_leaves_out_are_no_missing_reports(caplog):
    days = [*days_from("2022-12-01", 60), *days_from("2023-12-01", 60)]
    data = pl.concat(pl.DataFrame({"series": name, "date": days, "occupied": counts(120)}) for name in "AB")
    frame = read(data.filter(~pl.int_range(240).is_in([5, 59, 180]))).frame
    assert missing_reports(frame).select("series", "date").rows() == [("A", days[5]), ("A", days[59]), ("B", days[60])]
    assert "1 period left out of all series, as between 2023-01-29 and 2023-12-01; 3 gaps in 2" in said(caplog)
