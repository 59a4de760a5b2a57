"""Every shape of revised data gives the same versions, and each date's view of them is what had been published."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises

from wardcast.reading import read

START = date(2024, 1, 7)
DAYS, DELAYS = 20, 4


def day(offset):
    return START + timedelta(days=int(offset))


def increments(seed=0, step=1, means=(50, 25, 10, 3)):
    rng = np.random.default_rng(seed)
    rows = [
        (name, day(step * at), day(step * (at + delay)), delay, float(rng.poisson(means[delay])))
        for name in ("a", "b")
        for at in range(DAYS)
        for delay in range(min(DELAYS, DAYS - at))
    ]
    return pl.DataFrame(rows, ["region", "date", "as_of", "delay", "n"], orient="row")


def totals(rows):
    return rows.with_columns(pl.col("n").cum_sum().over("region", "date"))


def snapshots(rows):
    days = rows["as_of"].unique().sort()
    return pl.concat(
        rows.filter(pl.col("as_of") <= each).group_by("region", "date").agg(pl.sum("n")).with_columns(as_of=each)
        for each in days
    )


def across(rows, header):
    return rows.with_columns(header=header).pivot("header", index=["region", "date"], values="n")


def by_hand(rows, until):
    found = {}
    for name, dated, published, _, count in rows.rows():
        if published <= until:
            found[name, dated] = found.get((name, dated), 0) + count
    return found


def cells(observations, column="observed"):
    return {
        (name, at): value for name, at, value in observations.frame.select("series", "date", column).drop_nulls().rows()
    }


SHAPES = {
    "long increments": lambda rows: rows.drop("delay").rename({"date": "reference_date", "as_of": "report_date"}),
    "changes": lambda rows: totals(rows).rename({"as_of": "issue", "delay": "lag"}),
    "snapshots": snapshots,
    "delays down": lambda rows: rows.drop("as_of"),
    "delays across": lambda rows: across(rows, pl.format("d{}", "delay")),
    "zeros for the future": lambda rows: across(rows, pl.format("delay_{}", "delay")).fill_null(0),
    "totals across": lambda rows: across(totals(rows), pl.format("{}", "delay")),
    "releases across": lambda rows: across(snapshots(rows), pl.col("as_of").cast(pl.String)),
    "dates across": lambda rows: snapshots(rows).sort("date").pivot("date", index=["region", "as_of"]),
    "a column for each series": lambda rows: snapshots(rows).pivot("region", index=["date", "as_of"]),
}


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape(saved, shape, step):
    rows = increments(step=step)
    path = saved(SHAPES[shape](rows).sample(fraction=1, shuffle=True, seed=1).write_csv())
    found = read(path)
    assert (found.step_days, found.first_version) == (step, START)
    assert found.versions.height == rows.filter(pl.col("n") > 0).height
    assert cells(found) == by_hand(rows, date.max)
    for until in (day(0), day(9 * step)):
        assert cells(found.as_of(until)) == cells(read(path, as_of=until)) == by_hand(rows, until)


def test_corrections_skipped_releases_and_a_withdrawn_value(saved):
    found = read(
        saved(
            "date,as_of,n\n2024-01-01,2024-01-02,100\n2024-01-01,2024-01-05,98\n2024-01-02,2024-01-05,50\n"
            "2024-01-03,2024-01-05,70\n2024-01-01,2024-01-06,98\n2024-01-02,2024-01-06,\n2024-01-03,2024-01-06,72\n"
        )
    )
    views = [found.as_of(date(2024, 1, at)).frame["observed"].to_list() for at in (4, 5, 6)]
    assert views == [[100], [98, 50, 70], [98, None, 72]]


def test_a_doubt_about_the_reports_is_put_to_the_user():
    rows = increments(means=(20, 20, 20, 20))
    with raises(match="--reports totals or --reports increments") as refusal:
        read(rows)
    assert refusal.value.choices == {"reports": ["totals", "increments"]}
    assert cells(read(rows, reports="increments")) == by_hand(rows, date.max)


@pytest.mark.parametrize("seed", range(3))
def test_increments_that_are_left_out_are_zeros_from_the_day_they_were_due(seed):
    rows = increments(seed, means=(0.8, 0.5, 0.3, 0.1)).drop("delay")
    rows = rows.with_columns(n=pl.col("n") + (pl.col("as_of") == START) + 9 * (pl.col("region") == "a"))
    found = read(rows.filter(pl.col("n") > 0), reports="increments")
    rows = rows.select("region", "date", "as_of", pl.lit(0), "n")
    for until in range(DAYS):
        assert cells(found.as_of(day(until))) == by_hand(rows, day(until))


@pytest.mark.parametrize("unversioned", [day(12), None])
def test_the_past_before_the_first_version_came_out_on_time(unversioned):
    rows = [(day(at), unversioned, 10.0 + at) for at in range(10)]
    rows += [(day(10), day(12), 15), (day(10), day(13), 20), (day(11), day(13), 16), (day(-1), day(13), 9)]
    found = read(pl.DataFrame(rows, {"date": pl.Date, "as_of": pl.Date, "n": pl.Float64}, orient="row"))
    assert found.first_version == day(12)
    assert found.as_of(day(5)).frame["observed"].to_list() == [10, 11, 12, 13]
    assert found.versions["as_of"][0] == day(13)  # a past that was added later is not put back


def test_indicators_have_their_own_versions():
    weekly = totals(increments(step=7)).drop("delay").with_columns(tests=2 * pl.col("n"))
    daily = pl.DataFrame({"date": [day(6), day(7), day(6)], "as_of": [day(7), day(8), day(14)], "sewage": [10, 20, 14]})
    found = read(weekly, target="n", indicators="tests,sewage", covariates=daily)
    seen = found.as_of(day(21))
    assert cells(seen, "tests") == {key: 2 * value for key, value in by_hand(increments(step=7), day(21)).items()}
    assert [cells(found.as_of(day(at)), "sewage")["a", day(7)] for at in (7, 8, 14)] == [10, 15, 17]


def test_a_running_total_is_differenced_within_each_version():
    rows = increments()
    running = snapshots(rows).sort("date").with_columns(pl.col("n").cum_sum().over("region", "as_of"))
    expected = {key: value for key, value in by_hand(rows, day(9)).items() if key[1] > START}
    assert cells(read(running, cumulative=True).as_of(day(9))) == expected


def test_one_version_or_one_row_a_date_has_no_versions():
    rows = increments()
    chosen = read(snapshots(rows), where=f"as_of={day(9)}")
    assert (chosen.versions, cells(chosen)) == (None, by_hand(rows, day(9)))
    assert read(totals(rows).unique(["region", "date"], keep="last").drop("delay")).versions is None
    days = pl.DataFrame({"report_date": [day(at) for at in range(21)], "n": range(21)})
    by_day = read(days.with_columns(week_start=pl.col("report_date").dt.truncate("1w")))
    assert (by_day.versions, by_day.frame["observed"].to_list()) == (None, list(range(21)))


def test_parts_are_summed_only_where_each_version_lists_them_all():
    rows, summed = increments(), {"series_column": "all", "duplicates": "sum"}
    assert read(snapshots(rows).with_columns(all=1), **summed).frame["observed"].sum() == rows["n"].sum()
    changes = totals(rows).sample(fraction=0.8, seed=1).with_columns(all=1)
    for options, message in (({}, "--reports totals"), ({"reports": "totals"}, "would miss the others")):
        with raises(match=message):
            read(changes, **summed, **options)


def test_releases_that_are_weeks_share_the_dates_calendar(saved):
    found = read(saved("epiweek,issue,n\n202001,202001,50\n202001,202002,52\n202002,202002,55\n"))
    assert found.versions["as_of"].to_list() == [date(2020, 1, 4), date(2020, 1, 11), date(2020, 1, 11)]


def test_numbered_wards_are_no_delays():
    wards = pl.DataFrame({"date": [day(0), day(1), day(2)], "w0": [3, 4, 5], "w1": [4, 5, 6], "w2": [5, 3, None]})
    assert read(wards).frame["series"].n_unique() == 3


def test_the_last_release_of_a_day_holds(saved):
    content = "date,version,n\n2024-01-01,2024-01-02 18:00,12\n2024-01-01,2024-01-02 09:00,10\n"
    assert read(saved(content)).versions["value"].to_list() == [12]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({}, {"incomplete": 2}),
        ({"in_reporting_delay_period": [False, True, False, True, True]}, {}),
        ({"is_complete": [1, 1, 1, 0, 0]}, {}),
        ({"Status": ["endgültig"] * 3 + ["vorläufig"] * 2}, {}),
        ({"kesken": [None, None, None, "x", "x"]}, {"incomplete": "kesken"}),
    ],
)
def test_unfinished_steps_are_set_apart(columns, options):
    table = pl.DataFrame({"date": [day(at) for at in range(5)], "n": [10, 12, 11, 7, 2]} | columns)
    found = read(table, **options)
    assert found.frame["observed"].to_list() == [10, 12, 11]
    assert found.unfinished.rows() == [("all", day(3), 7), ("all", day(4), 2)]
    assert found.as_of(day(2)).unfinished is None
    assert read(table, incomplete=0, target="n").unfinished is None


def test_a_whole_provisional_year_is_kept():
    table = pl.DataFrame({"date": [day(at) for at in range(99)], "n": 5, "provisional": [at > 9 for at in range(99)]})
    assert read(table).frame.height == 99
