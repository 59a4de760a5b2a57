"""The briefing's sentences, held against the data, the tables and the charts."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from briefings import Normal, cards, part, text_of
from samples import START, table, waves
from scipy.stats import norm

import wardcast
from wardcast.cli.sentences import show_forecasts
from wardcast.jobs import outlook as outlook_job
from wardcast.reporting.briefing import evidence


def outlook(data, model=None, draws=400, **settings):
    return wardcast.outlook(data, model or Normal(), draws=draws, jobs=1, **settings)


def numbers(pattern, text):
    return [float(each.replace(",", "")) for each in re.search(pattern.replace("#", r"([\d,]*\d)"), text).groups()]


def drawn(card, line):
    """The values along one of a chart's lines, read off its axis."""
    ticks = re.findall(r'class="grid" d="M[\d.]+ ([\d.]+)H[^>]*><text[^>]*>([\d,]+)<', card)
    heights, values = np.array([(float(y), float(label.replace(",", ""))) for y, label in ticks[::-1]]).T
    moves = re.search(f'class="{line}" d="([^"]*)"', card)[1]
    return np.interp([float(y) for y in re.findall(r"[ML][\d.]+ ([\d.]+)", moves)], heights, values)


def test_sentences_tables_and_charts_give_the_same_figures(capsys):
    data, beds = waves(4, 70), {"ward0": 30, "ward1": 60, "ward2": 400, "ward3": 700}
    ahead = outlook(data, "flatline", capacity=beds)
    show_forecasts(ahead.projections, tables=False)
    said = {line.partition(":")[0]: line for line in capsys.readouterr().out.splitlines()}
    for row in ahead.summary.iter_rows(named=True):
        name, percent = row["series"], round(100 * row["overflow_chance"])
        card, past = cards(ahead.briefing)[name], data.filter(series=name)["hospitalized"]
        medians = ahead.forecasts.filter(series=name, quantile=0.5)["value"]
        peaks = ahead.paths.filter(series=name).group_by("path").agg(pl.max("value").round())["value"]
        assert (row["overflow_chance"], row["peak"]) == pytest.approx(
            ((peaks > beds[name]).mean(), peaks.median()), 0.01
        )
        for text in (text_of(card), said[name]):
            course = numbers(r"averaged # in the week to .*? \(# on that day\) .*? (?:near|about) # in the week", text)
            assert course == pytest.approx([past[-7:].mean(), past[-1], medians[-7:].mean()], abs=0.5)
            assert numbers(r"# in # beds \(#% full", text) == [past[-1], beds[name], round(100 * past[-1] / beds[name])]
        assert numbers(r"# \(# to #\) Beds needed #", text_of(card)) == [
            row[figure] for figure in ("peak", "peak_low", "peak_high", "beds_needed")
        ]
        assert numbers("have about #.*; # beds", said[name]) == [row["peak"], row["beds_needed"]]
        assert numbers(r"chance of .*? is (?:over |under )?#%", said[name]) == [np.clip(percent, 1, 99)]
        ranking = part(ahead.briefing, 'section id="ranking"')
        assert (f"{name} (" in ranking) == (percent < 10)
        assert percent < 10 or numbers(f"{name} (?:over )?#%", ranking) == [min(percent, 99)]
        assert drawn(card, "peak(?: dated)?") == pytest.approx(row["peak"], rel=0.01)
        assert drawn(card, "median")[1:] == pytest.approx(medians.to_numpy(), rel=0.01)


def test_a_site_that_is_above_capacity_and_falling_comes_first():
    data = table(emptying=np.arange(500, 100, -10), near=np.full(40, 200))
    page = outlook(data, "linear", capacity={"emptying": 105, "near": 200}).briefing
    assert part(page, "h1").startswith("1 of 2 sites is above capacity already")
    assert "emptying (110 against 105) is above capacity already." in part(page, "header")
    assert part(page, "tbody").startswith("emptying under 1% 105% already, falling")


@dataclass(frozen=True)
class Wave:
    """Peaks on the seventh day, and ends below where it began."""

    def forecast(self, history, horizons, levels):
        return np.interp(horizons, [0, 7, 8], [100, 150, 40])[:, None] + norm.ppf(levels)


@pytest.mark.parametrize(
    ("model", "sentence", "mark"),
    [
        (Normal(slope=-5), r"It is falling, and the busiest day still to come is likely to have about 9\d;", "peak"),
        (Normal(), r"The busiest day is likely to have about 10\d, on no particular date;", "peak"),
        (Normal(spread=0), r"The busiest day is likely to have about 100, on no particular date;", "peak"),
        (Normal(spread=1, slope=5), r"The busiest day is likely to have about 170, around 27 Mar;", "peak dated"),
        (Wave(), r"The busiest day is likely to have about 150, around 20 Mar;", "peak dated"),
    ],
)
def test_the_busiest_day_has_a_date_only_where_one_is_likelier(model, sentence, mark):
    page = outlook(table(a=np.full(13, 100)), model).briefing
    assert re.search(sentence, part(page, "header"))
    assert drawn(cards(page)["a"], mark) == pytest.approx(numbers("have about #", text_of(page))[0], rel=0.01)


@pytest.mark.parametrize(("overflows", "title"), [(94, "is unlikely to"), (96, "may"), (496, "is likely to")])
def test_a_chance_is_ranked_as_it_is_shown(overflows, title):
    spread = 10.5 / norm.isf(overflows / 1000)
    page = outlook(table(a=np.full(13, 10**6)), Normal(spread), 1000, capacity=10**6 + 10, horizons=1).briefing
    assert f"Capacity {title} be exceeded" in part(page, "h1")
    assert f"is {round(overflows / 10)}%." in part(page, "header")


def test_nearly_full_is_never_shown_as_full():
    page = outlook(table(a=np.full(13, 999), b=np.full(13, 1000)), Normal(0), capacity=1000).briefing
    assert "a (99% full), b (100% full)" in part(page, 'section id="ranking"')


def admissions(**columns):
    data = table(7, **{"01": np.arange(30) * 10, "02": np.full(30, 50)}).rename({"hospitalized": "admissions"})
    spelled = {name: pl.col("series").replace({"01": one, "02": two}) for name, (one, two) in columns.items()}
    return data.with_columns(**spelled).drop("series")


@pytest.mark.parametrize(
    ("columns", "title", "largest"),
    [
        ({"state_code": ("01", "02"), "state_name": ("Ohio", "Iowa")}, "in 1 of 2 states", "in Ohio"),
        ({"location": ("01", "US"), "location_name": ("Ohio", "US")}, "in 1 of 2 places", "in Ohio"),
        ({"hospital": ("RKE", "R0A"), "name": ("Royal", "General")}, "at 1 of 2 hospitals", "at Royal"),
        ({"hospital": ("RKE", "R0A"), "manager_name": ("Ann Lee", "Bo Ek")}, "at 1 of 2 hospitals", "at RKE"),
        ({"Altersgruppe": ("00-04", "60+")}, "in 1 of 2 age groups", "in 00-04"),
        ({"county": ("Kent", "Cork")}, "in 1 of 2 counties", "in Kent"),
        ({"pathogen": ("RSV", "Flu")}, "in 1 of 2 groups", "in RSV"),
    ],
)
def test_the_words_fit_what_is_counted(columns, title, largest):
    page = outlook(admissions(**columns), "linear", series_column=next(iter(columns))).briefing
    assert f"A rise is expected {title} by 18 October It is largest {largest}." in part(page, "header")
    assert not re.search(r"(?i)\b(beds?|sites?|capacity|Ann Lee)\b", text_of(page))


def test_summers_that_are_left_out_are_no_missing_reports():
    winter = np.full(30, 50.0)
    data = table(a=[*winter, *[np.nan] * 200, *winter], b=[*winter, *[np.nan] * 201, *winter[1:]])
    found = part(outlook(data).briefing, 'section id="data"')
    assert "The data leave out the time between 30 March 2021 and 17 October 2021." in found
    assert "1 daily report is missing at 1 site, none in the last four weeks." in found


def test_the_track_record_says_which_beds_it_compares_with_and_counts_being_full():
    opening = table(a=np.arange(100, 300)).with_columns(beds="hospitalized")
    record = part(outlook(opening, capacity="beds").briefing, 'section id="record"')
    assert "the beds that were open when the forecast was made, even if more were opened later" in record
    assert set(re.findall(r"(\d+)% of the time (\d+)%", record)) == {("100", "100")}
    always_full = outlook(table(a=np.full(200, 12)), capacity=12).briefing
    assert part(always_full, 'section id="record"').endswith(" 0% of the time 100%")


def test_a_risk_is_said_to_ignore_beds_that_are_opened_as_needed():
    data, caveat = table(a=np.tile([100, 104, 102], 4)).with_columns(beds="hospitalized"), "more may be opened"
    assert caveat in part(outlook(data, capacity="beds").briefing, "header")
    assert caveat not in part(outlook(data, capacity=104).briefing, "header")


def test_a_thin_track_record_says_so():
    record = part(outlook(table(a=np.full(60, 20)), capacity=90).briefing, 'section id="record"')
    assert "too few cases to judge by" in record
    assert record.endswith("0% to 20% (on average under 1%) 5 too few cases to tell")


def test_a_briefing_without_the_track_record_does_not_work_it_out(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(outlook_job, "try_on_past", lambda *_: pytest.fail("the record was worked out"))
    monkeypatch.setattr(evidence, "_planning_check", lambda *_: pytest.fail("the chances were checked"))
    waves(1).write_csv(tmp_path / "data.csv")
    flags = ("--model", "flatline", "--capacity", 90, "--jobs", 1, "--briefing", tmp_path / "b.html")
    assert cli("forecast", tmp_path / "data.csv", *flags, "--no-track-record").code == 0
    assert "such forecasts did" not in (tmp_path / "b.html").read_text()


@pytest.mark.parametrize(("step", "late"), [(1, 6), (7, 2)])
def test_a_late_site_is_assessed_for_the_same_coming_days(step, late, capsys):
    data, newest = table(step, a=np.full(40, 200), b=np.full(40 - late, 200)), START + timedelta(39 * step)
    cut, end = newest + timedelta(3 * step), newest + timedelta(4 * step)
    beds = [("a", START, 400), ("b", START, 400), ("b", cut, 150)]
    ahead = outlook(data, capacity=pl.DataFrame(beds, ["series", "date", "beds"], orient="row"), horizons="1:4")
    assert ahead.summary.select("overflow_chance", "first_overflow_date").rows() == [(0, None), (1, cut)]
    assert ahead.summary["sum"].to_list() == pytest.approx([800 * step] * 2, rel=0.01)
    assert "1 of 2 sites is likely" in part(ahead.briefing, "h1")
    assert len(drawn(cards(ahead.briefing)["b"], "median")) == 1 + late + 4
    show_forecasts(ahead.projections, tables=True)
    said = capsys.readouterr().out
    assert (said.count(f"up to {end} is"), said.count(f"\n{end} ")) == (2, 2)


def test_no_first_overflow_is_in_the_past():
    data = table(a=np.full(60, 200), late=np.full(55, 200), stopped=np.full(30, 200))
    ahead, tomorrow = outlook(data, capacity=100), date(2021, 4, 30)
    assert ahead.summary["first_overflow_date"].to_list() == [tomorrow, tomorrow, None]
    assert "chance" not in text_of(cards(ahead.briefing)["stopped"])


def test_a_comparisons_report_names_its_file_and_dates(tmp_path):
    waves(1, 60).write_csv(tmp_path / "beds.csv")
    wardcast.backtest(tmp_path / "beds.csv", "flatline", out=tmp_path / "run", jobs=1)
    made = (tmp_path / "run" / "report.html").read_text()
    for page in (made, wardcast.report(tmp_path / "run").read_text()):
        assert "Data beds.csv, 1 Mar 2021 to 29 Apr 2021" in part(page, "header")
