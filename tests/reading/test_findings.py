"""Each doubt names its series, its remedy leads to the right number, and ordinary data raise none."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises, said

from wardcast import Run, backtest
from wardcast.reading import read

START = date(2024, 1, 1)  # a Monday


def day(offset):
    return START + timedelta(days=int(offset))


def table(cells, name="admissions", offsets=None, series="A"):
    offsets = range(len(cells)) if offsets is None else offsets
    return pl.DataFrame({"series": series, "date": [day(at) for at in offsets], name: cells})


def counts(mean=100, length=84, seed=0):
    return np.random.default_rng(seed).poisson(mean, length)


def only(data, kind, **options):
    (finding,) = read(data, **options).findings
    assert finding.kind == kind
    return finding


def followed(data, doubt, **options):
    """Read again with the first choice."""
    name, values = next(iter(doubt.choices.items()))
    found = read(data, **options, **{name: values[0]})
    assert not found.findings
    return found.frame["observed"].to_list()


@pytest.mark.parametrize("step", [1, 7])
def test_ordinary_waves_raise_no_alarm(step):
    rng, alarms = np.random.default_rng(step), 0
    for _ in range(60):
        steps = np.arange(rng.integers(15, 200 // step + 15))
        mean = 10 ** rng.uniform(0, 4) * np.exp(-(((step * steps - 100) / 50) ** 2)) + 0.5
        mean *= np.where(step * steps % 7 > 4, rng.choice([0, 0.5, 1]), 1)
        data = table(rng.poisson(mean), rng.choice(["admissions", "hospitalized"]), step * steps)
        alarms += len(read(data).findings)
    assert alarms == 0


def test_a_series_that_stopped(caplog):
    data = pl.concat([table(counts()), table(counts()[:60], series="B"), table(counts()[:81], series="C")])
    assert only(data, "stopped").series == ("B",)
    assert "'B' stopped on 2024-02-29, 24 days before" in said(caplog)


@pytest.mark.parametrize(("step", "years"), [(1, 1), (1, -10), (7, 1)])
def test_a_mistyped_year_is_named_and_left_out(step, years):
    data = table(counts(length=40), offsets=range(0, 40 * step, step))
    wrong = data.with_columns(data["date"].scatter(29, day(29 * step).replace(year=2024 + years)))
    assert "row 30" in only(wrong, "isolated_date").message
    assert read(wrong).frame["observed"].to_list() == [*data["admissions"][:29], None, *data["admissions"][30:]]


def test_a_report_after_a_long_pause_is_named_and_kept():
    data = table(counts(length=41), offsets=[*range(40), 200])
    assert "row 41" in only(data, "isolated_date").message
    assert read(data).frame["date"].max() == day(200)


@pytest.mark.parametrize("mean", [0.7, 100])
def test_a_running_total(mean):
    data = table(counts(mean).cumsum())
    assert followed(data, only(data, "running_total")) == counts(mean)[1:].tolist()


@pytest.mark.parametrize("weeks", [1, 5, 200])
def test_days_that_turn_into_weekly_totals(weeks):
    daily = counts(length=7 * (6 + weeks))
    totals = daily.reshape(-1, 7).sum(axis=1)
    data = table([*daily[2:42], *totals[6:]], "value", [*range(2, 42), *range(48, len(daily), 7)])
    assert f"weekly totals on {day(48)}" in only(data, "cadence").message
    found = read(data)
    assert (found.step_days, found.kind, found.frame["observed"].to_list()) == (7, "flow", totals[1:].tolist())


def test_other_turns_of_cadence():
    daily = counts()
    totals = daily.reshape(-1, 7).sum(axis=1)
    to_daily = table([*totals[:6], *daily[42:]], offsets=[*range(6, 42, 7), *range(42, 84)])
    assert read(to_daily).frame["observed"].to_list() == daily[42:].tolist()
    assert followed(to_daily, only(to_daily, "cadence")) == totals.tolist()
    with_zeros = table([*daily[:42], *np.kron(totals[6:], [0] * 6 + [1])])
    assert followed(with_zeros, only(with_zeros, "cadence")) == totals.tolist()
    mixed = pl.concat([table(daily), table(totals, offsets=range(6, 84, 7), series="B")])
    assert followed(mixed, only(mixed, "cadence")) == [*totals, *totals]
    offsets = [*range(42), *range(48, 84, 7)]
    census = table(daily[offsets], "beds", offsets)
    assert followed(census, only(census, "cadence")) == daily[48::7].tolist()
    assert read(census, cadence="weekly").frame["observed"].to_list() == daily[6::7].tolist()


def test_days_without_events_that_have_no_row():
    rare, busy = [1, *counts(0.4)[1:-3], 0, 0, 0], counts(3) + 1
    data = pl.concat([table(rare), table(busy, series="B")]).filter(pl.col("admissions") > 0)
    finding = read(data).findings[0]
    assert (finding.kind, finding.series) == ("absent_zeros", ("A",))
    assert followed(data, finding) == [*rare, *busy]
    totals = table([3, 5, 9], offsets=[0, 1, 4])
    assert read(totals, cumulative=True, absent="zero").frame["observed"].to_list() == [2, 0, 0, 4]


def test_percentages():
    assert only(table(["70%", "75%"], "beds"), "percentage").choices == {"unit": ["percent", "rate"]}
    assert only(table([70.5, 75.1], "occupancy"), "percentage").choices == {"unit": ["percent"]}
    passed = only(table(["70%", "105%"], "% full"), "percentage")
    assert passed.choices == {"unit": ["rate"]}
    assert "passed 100 in 'A', and is not capped there" in passed.message
    assert not read(table([70.5, 75.1], "% full")).findings


@pytest.mark.parametrize(("step", "shares"), [(1, [0.75, 0.5, 0.2]), (1, [0.4]), (7, [0.5])])
def test_last_steps_that_look_unfinished(step, shares):
    whole = counts(400)
    data = table((whole * [*[1] * (84 - len(shares)), *shares]).round(), offsets=range(0, 84 * step, step))
    assert followed(data, only(data, "unfinished")) == whole[: -len(shares)].tolist()


def test_small_series_that_are_unfinished_together():
    data = pl.concat(table(counts([*[6] * 83, 2], seed=seed), series=str(seed)) for seed in range(40))
    assert len(only(data, "unfinished").series) == 40


def test_a_false_last_zero():
    data = pl.concat([table([*counts(), 0]), table([*counts(2), 0], series="B")])
    assert only(data, "false_zero").series == ("A",)


def test_suppressed_counts_are_bounds():
    cells = ["7", "<5", "1-4", "≤ 5", "< 10", "unter 3", "0", "-999999", "*", "<5"]
    found = read(table(cells))
    assert found.frame["observed"].to_list() == [7, 2, 2, 3, 5, 1, 0, 2, None, 2]
    assert found.suppressed["date"].to_list() == [day(at) for at in (1, 2, 3, 4, 5, 7, 9)]
    assert "scores use them" in only(table(cells), "suppressed").message
    assert read(table(cells), suppressed="1-9").frame["observed"][8] == 5
    assert read(table(["<5"] * 3)).frame["observed"].to_list() == [2, 2, 2]


@pytest.mark.parametrize("apart", [False, True])
def test_hourly_rows(apart):
    hours = [datetime(2024, 1, 1) + timedelta(hours=at) for at in range(84)]
    data = pl.DataFrame({"when": hours, "census": range(84)})
    if apart:
        data = data.with_columns(pl.col("when").dt.date(), clock=pl.col("when").dt.strftime("%H:%M"))
    with raises(match=r"is hourly.*--duplicates mean.*--duplicates max"):
        read(data)
    assert followed(data, only(data, "unfinished", duplicates="max"), duplicates="max") == [23, 47, 71]
    assert read(data, duplicates="mean").frame["observed"][0] == 11.5


def test_a_total_among_its_parts():
    men, women = counts(40), counts(50, seed=1)
    parts = {9: men + women + counts(0.3), 1: men, 2: women}
    data = pl.concat(table(cells).with_columns(kjonn=code) for code, cells in parts.items())
    with raises(match="'9' in 'kjonn' is the total") as refusal:
        read(data, target="admissions")
    assert "sum" not in str(refusal.value)
    for doubt in (refusal.value, only(data, "total_among_parts", target="admissions", duplicates="sum")):
        assert followed(data, doubt, target="admissions") == parts[9].tolist()
    assert not read(data.filter(pl.col("kjonn") < 9), target="admissions", duplicates="sum").findings


@pytest.mark.parametrize(
    ("columns", "are_places"),
    [
        ({"Ankara": counts(300), "İzmir": counts(40), "Van": counts(15)}, True),
        ({"ankara": counts(90), "izmir": counts(40)}, True),
        ({"vaka": counts(3000), "yatan": counts(200), "vefat": counts(9)}, False),
        ({"Vaka": counts(30), "Sıcaklık": counts(200) / 9.7}, False),
        ({"Vaka": counts(3000), "Nüfus": [50_000] * 84}, False),
    ],
)
def test_columns_are_places_only_on_evidence(columns, are_places):
    data = pl.DataFrame({"tarih": [day(at) for at in range(84)]} | columns)
    if not are_places:
        with raises(match="Choose one with --target"):
            read(data)
    assert read(data, target=None if are_places else "*").frame["series"].n_unique() == len(columns)


@pytest.mark.parametrize("header", ["YEAR,MMWR-YEAR,MMWR-WEEK", "Season,note,epiweek"])
def test_a_season_is_no_year(rows_of, header):
    year = "{}" if "YEAR" in header else ""
    rows = [f"2022-23,{year.format(y)},{week},{week}" for y, week in ((2022, 51), (2022, 52), (2023, 1))]
    assert [row[1] for row in rows_of("\n".join([f"{header},n", *rows]))] == ["2022-12-24", "2022-12-31", "2023-01-07"]


def test_a_place_is_named_by_its_name_and_not_its_type(rows_of):
    assert rows_of("area_type,area_label,date,n\nNation,Northland,2024-01-01,3")[0][0] == "Northland"


def wave(length, height=200):
    return counts(height * np.exp(-(((np.arange(length) / length - 0.6) / 0.35) ** 2)) + 5, length)


def test_running_totals_of_other_shapes():
    weekly = table(wave(40, 20_000).cumsum(), "casos", range(0, 280, 7))
    assert followed(weekly, only(weekly, "running_total")) == wave(40, 20_000)[1:].tolist()
    small = table(counts(0.3).cumsum(), "n")
    assert followed(small, only(small, "running_total")) == counts(0.3)[1:].tolist()
    corrected = table(counts().cumsum() - 400 * (np.arange(84) >= 30), "n")
    assert "hardly ever" in only(corrected, "running_total").message
    assert only(table(counts(length=40).cumsum(), "hospitalized"), "running_total")
    one = pl.concat([table(counts()), table(counts(seed=1).cumsum(), series="B")])
    assert (only(one, "running_total").series, list(only(one, "running_total").choices)) == (("B",), ["kind"])
    assert read(one, where="series!=A", cumulative=True).frame["observed"].to_list() == counts(seed=1)[1:].tolist()


def test_beds_that_fill_for_six_weeks_are_no_running_total():
    assert not read(table(wave(42, 60).cumsum(), "hospitalized")).findings


def test_a_last_report_that_is_carried_forward():
    data = pl.concat([table([*counts(length=60), *[117] * 24]), table([*counts(1, 60), *[1] * 24], series="B")])
    assert only(data, "stopped").series == ("A",)
    assert f"117 since {day(60)}" in only(data, "stopped").message


def test_weekly_totals_between_daily_counts():
    daily, offsets = counts(), [*range(35), 41, 48, *range(49, 84)]
    totals = daily.reshape(-1, 7).sum(axis=1)
    data = table([*daily[:35], *totals[5:7], *daily[49:]], offsets=offsets)
    assert read(data).frame["observed"].to_list() == [*daily[:35], *[None] * 14, *daily[49:]]
    assert followed(data, only(data, "cadence")) == totals.tolist()
    assert not read(table(daily[offsets], offsets=offsets)).findings


def test_regular_pauses_raise_no_alarm():
    weeks = [7 * week for week in range(106) if week % 52 < 33]
    assert not read(table(counts(length=len(weeks)), offsets=weeks)).findings
    weekdays = [at for at in range(84) if at % 7 < 5]
    assert not read(table(counts(0.6, 60) + 1, "hospitalized", weekdays)).findings


def test_one_silent_series_does_not_cost_the_others_their_weeks():
    data = pl.concat([table([*counts(length=64), *[0] * 20]), table(counts(), series="B")])
    assert "--incomplete" not in only(data, "false_zero").remedy


def test_a_run_folder_keeps_findings_and_suppressed_counts(tmp_path):
    data = read(
        pl.concat(
            [table([*map(str, counts(9, 82)), "<5", "7"]), table([*map(str, counts(length=83)), "0"], series="B")]
        )
    )
    backtest(data, models="moving_average", horizons=[1], origins=[70], jobs=1).save(tmp_path)
    reopened = Run.open(tmp_path).observations
    assert [finding.kind for finding in reopened.findings] == ["suppressed", "false_zero"]
    assert reopened.findings == data.findings
    assert reopened.suppressed.rows() == [("A", day(82))]


def test_counts_above_the_population():
    data = pl.concat([table([140, 203, 180]), table([14, 20, 18], series="B")])
    finding = only(data.with_columns(population=pl.Series([150, None, None] * 2)), "population")
    assert finding.series == ("A",)
    assert "203 of 150" in finding.message
    assert not read(data.with_columns(population=150_000)).findings
    assert not read(data.with_columns(population=150), unit="rate").findings


def test_keeping_another_columns_value_does_not_answer_the_targets_finding():
    random, days = np.random.default_rng(0), pl.date_range(date(2025, 1, 1), date(2025, 3, 21), eager=True)
    beds = random.poisson(200, 80) * np.where(np.arange(80) == 79, 3, 1)
    data = pl.DataFrame({"date": days, "hospitalized": beds, "icu": random.poisson(20, 80)})
    for column, kinds in (("icu", ["jump"]), ("hospitalized", [])):
        found = read(data, indicators="icu", mend=f"keep on 2025-03-21 in {column}").findings
        assert [each.kind for each in found] == kinds
