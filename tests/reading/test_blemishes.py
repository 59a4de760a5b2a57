"""Gaps, corrections, duplicates and covariates: each has a rule, and none moves information to an earlier date."""

from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter
from flag_words import raises, said
from hypothesis import given, strategies as st

from wardcast.reading import read
from wardcast.reading.files import limits

START = date(2021, 3, 1)  # a Monday


def day(offset):
    return START + timedelta(days=offset)


def table(cells, name="hospitalized", offsets=None):
    return pl.DataFrame({"date": [day(offset) for offset in offsets or range(len(cells))], name: cells})


def observed(frame, **options):
    return read(frame, **options).frame["observed"].to_list()


def test_what_is_no_count_is_a_gap_and_is_counted(caplog):
    cells = [None, "9", "*", "*", "-3", "about 7", "inf", "8", "6", None, "NA"]
    assert observed(table(cells, offsets=[0, 1, 2, 3, 4, 5, 6, 7, 9, 10, 11])) == [9, *[None] * 5, 8, None, 6]
    for count in ("2 suppressed counts", "1 negative count", "2 unreadable numbers", "2 trailing blanks", "6 gaps"):
        assert count in said(caplog)
    assert "row 3: '*' in column 'hospitalized'" in said(caplog)


def test_a_broken_series_does_not_stop_the_others(rows_of, caplog):
    rows = rows_of("date,North,Empty,Broken,Short\n2021-03-01,1,,oops,\n2021-03-02,2,,oops,5\n2021-03-03,4,,3,")
    assert [(name, count) for name, _, count in rows] == [
        ("Broken", 3),
        ("North", 1),
        ("North", 2),
        ("North", 4),
        ("Short", 5),
    ]
    assert "line 2: 'oops' in column 'Broken'" in said(caplog)
    assert "1 series without a value left out: 'Empty'" in said(caplog)


def test_cumulative_counts(caplog):
    assert observed(table([10, 13, 13, None, 20, 26, 24, 29]), cumulative=True) == [3, 0, None, None, 6, None, 5]
    assert "1 negative correction" in said(caplog)


def test_a_total_does_not_run_on_into_the_next_series():
    frame = pl.DataFrame({"series": list("AABB"), "date": [day(n) for n in range(4)], "n": [1, 3, 10, 15]})
    assert observed(frame, cumulative=True) == [2, 5]


def test_exact_repeats_are_dropped(caplog):
    assert observed(table([1, 2, 2, None, 3], offsets=[0, 1, 1, 1, 2])) == [1, 2, 3]
    assert "row 3: 2 rows with a duplicate date dropped" in said(caplog)


def test_different_values_on_one_date_need_a_rule(saved):
    path = saved("date,n,note\n2021-03-01,1,\n2021-03-02,5,\n2021-03-03,3,\n2021-03-02,2,revised\n2021-03-02,2,\n")
    with raises(match=r"lines 3, 5: duplicate date.*2021-03-02 \(5, 2\).*--duplicates last"):
        read(path)
    for rule, value in {"first": 5, "last": 2, "sum": 9}.items():
        assert observed(path, duplicates=rule) == [1, value, 3]


def test_a_sum_that_lacks_a_part_is_a_gap():
    assert observed(table(["1", "2", "*", "3"], offsets=[0, 1, 1, 2]), duplicates="sum") == [1, None, 3]


def test_weekdays_only_is_daily_and_a_value_a_week_is_weekly():
    assert observed(table([1, 2, 3, 4], offsets=[3, 4, 7, 8])) == [1, 2, None, None, 3, 4]
    weekly = read(table([step if step % 7 == 0 else None for step in range(15)]))
    assert (weekly.step_days, weekly.frame["observed"].to_list()) == (7, [0, 7, 14])


def test_a_report_off_its_weekday_moves_only_later(caplog):
    offsets = [7 * week for week in range(20)]
    offsets[5], offsets[10] = 34, 71
    assert observed(table(offsets, offsets=offsets)) == [None if offset == 71 else offset for offset in offsets]
    assert "2 values off the usual weekday" in said(caplog)


def test_daily_covariates_are_averaged_over_the_week_up_to_each_date():
    second = table([float(n * n) for n in range(20)], "mobility")
    frame = read(table([5, 6], offsets=[2, 9]), covariates=second).frame
    assert frame["mobility"].to_list() == pytest.approx([(0 + 1 + 4) / 3, (9 + 16 + 25 + 36 + 49 + 64 + 81) / 7])


def test_weekly_covariates_stay_on_the_last_day_of_their_week():
    for column, offsets in (("date", [6, 13]), ("week_start", [0, 7])):
        second = table([70, 90], "cases", offsets).rename({"date": column})
        frame = read(table(list(range(15))), covariates=second, infectious="cases").frame
        assert frame["infectious"].to_list() == [*[None] * 6, 70, *[None] * 6, 90, None]


def test_covariates_find_their_series(saved, caplog):
    main = saved("location,date,beds\n01,2021-03-01,1\n02,2021-03-01,2\n04,2021-03-01,3\n")
    for content in ("Tag;Name;FIPS;cases\n1.3.2021;B;2;20,5\n1.3.2021;A;1;10\n", "date,01,02\n2021-03-01,10,20.5\n"):
        wanted = "cases" if "cases" in content else "infectious"
        frame = read(main, covariates=saved(content, "second.csv"), infectious=wanted).frame
        assert frame["infectious"].to_list() == [10, 20.5, None]
    assert "no infectious for 1 series: '04'" in said(caplog)
    assert read(main, covariates=table([-20.0], "mobility")).frame["mobility"].to_list() == [-20] * 3
    with raises(match="do not match"):
        read(main, covariates=saved("region,date,mobility\nX,2021-03-01,1\nY,2021-03-01,1\n", "second.csv"))
    with raises(match=r"no indicator was found.*--infectious"):
        read(main, covariates=table([1], "cases"))


def test_day_numbers_mean_the_same_in_both_files():
    main, second = pl.DataFrame({"day": [5, 6], "n": [1, 2]}), pl.DataFrame({"day": [4, 5, 6], "mobility": [4, 5, 6]})
    assert read(main, covariates=second, first_date=START).frame.rows() == [("all", START, 1, 5), ("all", day(1), 2, 6)]


@given(
    rises=st.lists(st.integers(-5, 30), min_size=40, max_size=40),
    steps=st.tuples(st.sampled_from([1, 7]), st.sampled_from([1, 7])),
    phase=st.integers(0, 6),
    origin=st.integers(14, 39),
)
def test_later_data_change_nothing_earlier(rises, steps, phase, origin):
    def up_to_origin(later):
        totals = [500 + sum(rises[:n]) + 200 * (n >= 1) + later * (n > origin) for n in range(40)]
        main, second = table(totals)[:: steps[0]], table(totals, "mobility")[phase :: steps[1]]
        frame = read(main, covariates=second, cumulative=True).frame
        return frame.filter(pl.col("date") <= day(origin)).drop_nulls("observed").rows()

    assert up_to_origin(later=0) == up_to_origin(later=1000)


@pytest.mark.parametrize("name", ["FILE_BYTES", "COLUMNS", "ROWS", "SERIES", "STEPS", "TOTAL_STEPS"])
def test_each_limit_is_checked(saved, monkeypatch, name):
    path = saved("series,date,n\nA,2021-03-01,1\nA,2021-03-02,3\nB,2021-03-02,4\n")
    monkeypatch.setattr(limits, name, limits.Limit(1, name, "Use less."))
    with raises(match=f"exceeds the limit of 1 {name}"):
        read(path)


def test_a_mistyped_year_is_refused_before_the_gaps_are_made(saved):
    with raises(match=r"from 2021-03-01 to 2121-03-03: exceeds.*mistyped year"):
        read(saved("date,n\n2021-03-01,1\n2021-03-02,1\n2121-03-03,1\n"))


def test_a_stray_cell_far_from_the_table_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("CV600000", "stray")
    with raises(match="cells in a sheet"):
        read(tmp_path / "book.xlsx")
