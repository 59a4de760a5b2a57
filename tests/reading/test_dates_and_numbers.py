from datetime import date, timedelta

import polars as pl
import pytest
from flag_words import raises, said
from hypothesis import given, strategies as st

from wardcast.reading import ReadingOptions, Table
from wardcast.reading.values.dates import week_end


def dates_of(cells, column="date", **options):
    table = Table(pl.DataFrame({column: cells}), "data", ReadingOptions(**options))
    return [day and str(day) for day in table.dates(column)]


def numbers_of(cells, point_is_usual=False, **options):
    return Table(pl.DataFrame({"n": cells}), "data", ReadingOptions(**options), point_is_usual=point_is_usual).numbers(
        "n"
    )


@pytest.mark.parametrize(
    "spelling",
    [
        *("2021-3-4", "04.03.2021", "4.3.21", "2021. 3. 4.", "4. März 2021", "4 mars 2021", "4 de marzo de 2021"),
        *("Thu, 04 Mar 2021 10:00:00 GMT", "March 4th, 2021", "2021-Mar-04", "04MAR2021", "2021-W09-4", "X2021.03.04"),
        *("20210304", "20210304.0", "44259", "44259.75", "1614859200", "1614859200000", "2021-03-04T23:59:59.5+09:00"),
    ],
)
def test_spellings_of_one_day(spelling):
    assert dates_of([spelling, None, "NA"]) == ["2021-03-04", None, None]


def test_one_telling_date_settles_the_order():
    assert dates_of(["03/04/2021", "13/04/2021"]) == ["2021-04-03", "2021-04-13"]
    assert dates_of(["03/04/2021", "03/13/2021"]) == ["2021-03-04", "2021-03-13"]


def test_another_column_settles_the_order():
    table = Table(pl.DataFrame({"origin": ["1/6/2024"], "target_date": ["1/13/2024"]}), "data")
    assert table.dates("origin").to_list() == [date(2024, 1, 6)]


def test_an_ambiguous_order_names_its_flag():
    with raises(match=r"row 2: '03/04/2021'.*2021-04-03 \(--date-order dmy\) or 2021-03-04"):
        dates_of(["03/03/2021", "03/04/2021"])
    assert dates_of(["03/04/2021"], date_order="mdy") == ["2021-03-04"]
    assert dates_of(["03/04/2021"], date_order="dmy") == ["2021-04-03"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/04/2021", "04/14/2021"], "row 2: '04/14/2021'.*does not fit the order dmy"),
        (["2021-02-28", "2021-02-30"], "row 2: '2021-02-30'.*not a date"),
        (["2021-01", "2021-02"], "looks like a month.*--weeks"),
        (["2021-W52", "2021-W53"], "row 2.*not a week of the ISO calendar"),
        (["9" * 400], "not a date"),
    ],
)
def test_bad_dates(cells, message):
    with raises(match=message):
        dates_of(cells)


@given(st.dates(date(1950, 1, 1), date(2100, 1, 1)))
def test_iso_weeks_agree_with_the_standard_library(day):
    year, week, weekday = day.isocalendar()
    assert week_end(year, week, "iso") == day + timedelta(days=7 - weekday)


@pytest.mark.parametrize(
    ("year", "week", "saturday"),
    [(2014, 53, date(2015, 1, 3)), (2015, 1, date(2015, 1, 10)), (2015, 53, None), (2023, 40, date(2023, 10, 7))],
)
def test_mmwr_weeks(year, week, saturday):
    assert week_end(year, week, "mmwr") == saturday


def test_the_calendar_of_weeks(caplog):
    assert dates_of(["2020-W53", "2021-W01"]) == ["2021-01-03", "2021-01-10"]
    assert dates_of([202053, 202101], "epiweek") == ["2021-01-02", "2021-01-09"]
    assert dates_of(["2020-W53"], weeks="mmwr") == ["2021-01-02"]
    assert dates_of(["2014-53"]) == ["2015-01-03"]  # only the MMWR year 2014 has that week
    assert not said(caplog)
    assert dates_of(["KW 5/2021", "2021v06"]) == ["2021-02-07", "2021-02-14"]
    assert "--weeks mmwr" in said(caplog)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "12,34,567.5"], [1234, 1234567.5]),
        (["1.230", "987"], [1230, 987]),
        (["1.231", "1.232", "1.233", "987"], [1231, 1232, 1233, 987]),
        (["1,234", "5000"], [1.234, 5000]),
        (["1 234 567,5", "−3", "+2", "12 %", "7*"], [1234567.5, -3, 2, 12, 7]),
        (["<5", "≤ 10", "*", "1-4", "-999999", "n/a", "..", "-", "#DIV/0!", "NaN", "3"], [None] * 10 + [3]),
    ],
)
def test_numbers(cells, expected):
    assert numbers_of(cells).to_list() == expected


def test_an_ambiguous_mark_names_its_flag(caplog):
    with raises(match=r"row 1: '1\.234'.*--decimal"):
        numbers_of(["1.234", "2.345"])
    assert numbers_of(["1.234"], decimal=",").to_list() == [1234]
    assert numbers_of(["1,234"], decimal=",").to_list() == [1.234]
    assert numbers_of(["1.234"], point_is_usual=True).to_list() == [1.234]
    assert not said(caplog)
    assert numbers_of(["1,234"], point_is_usual=True).to_list() == [1234]
    assert "--decimal" in said(caplog)


def test_another_column_settles_the_mark(rows_of):
    assert rows_of("date;beds;mobility\n2021-03-30;1.234;0,5\n") == [("all", "2021-03-30", 1234, 0.5)]


@pytest.mark.parametrize("cell", ["1,5", "1,2,3", "12 34", "about 5"])
def test_a_misplaced_mark_is_never_dropped(cell):
    with raises(match=r"row 3.*not a number"):
        numbers_of(["0.5", "0.25", cell])
