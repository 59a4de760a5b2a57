import io

import numpy as np
import polars as pl
import pytest
from briefings import text_of
from samples import table, waves

import wardcast

SITES = table(calm=np.full(60, 20), full=np.full(60, 70), old=np.full(30, 90), rising=np.arange(1, 61) + 40)
BEDS = {"calm": 50, "full": 60, "old": 10, "rising": 105}


def briefing(data, model="linear", **settings):
    return wardcast.outlook(data, model, draws=100, jobs=1, **settings).briefing


def test_it_opens_with_the_sites_at_risk_in_order():
    text = text_of(briefing(SITES, capacity=BEDS, total=True))
    assert "1 of 3 sites assessed is above capacity already, and 1 more is likely to be by 13 May" in text
    assert "full (70 against 60) is above capacity already. Next at risk is rising (over 99% chance)." in text
    assert "full over 99% 117% already 70 60 70 70 rising over 99% 95% 5 May 100 105 114 114" in text
    assert "A chance under 10%: calm (40% full)" in text
    assert "no current forecast for old" in text
    assert "'old' stopped on 2021-03-30" in text
    assert (
        "The sites that still report, together: the count averaged 187 in the week to 29 Apr (190 on that day)" in text
    )


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        (table(a=[0, 0, 0]), {"capacity": 0}, "too short to try"),
        (table(7, a=np.arange(30, 60)), {"capacity": 61}, "on some week up to 18 Oct"),
        (table(a=np.arange(30, 60)), {"horizons": 3}, "A rise is expected by 2 April"),
        (SITES, {}, "A rise is expected at 1 of 3 sites"),
        (SITES, {"capacity": 500}, "No site that could be assessed is likely"),
        (SITES, {"capacity": {"old": 5}}, "A rise is expected at 1 of 3 sites"),
        (SITES.with_columns(admissions=3), {"measures": "admissions"}, "Admissions 42 (42 to 42) in all"),
    ],
)
def test_other_kinds_of_data(data, settings, words):
    assert words in text_of(briefing(data, **settings))


def test_names_stay_text():
    page = briefing(table(**{"<script>x</script>": np.full(20, 5), 'a"b': np.full(20, 6)}), capacity=3)
    assert "<script" not in page
    assert 'a"b' not in page


def test_the_command_writes_each_file_and_ranks_many_series_in_one_table(cli, tmp_path):
    waves(8, 40).write_csv(tmp_path / "data.csv")
    files = ("--summary", "-", "--paths", tmp_path / "p.csv", "--briefing", tmp_path / "b.html")
    flags = ("--model", "flatline", "--capacity", 300, "--total", "--draws", 20, "--jobs", 1)
    result = cli("forecast", tmp_path / "data.csv", *files, *flags, "--plot", tmp_path / "plot.html")
    chances = dict(pl.read_csv(io.StringIO(result.out)).select("series", "overflow_chance").iter_rows())
    listed = [line.split()[0] for line in result.err.splitlines() if line.startswith("ward")]
    assert [chances[name] for name in listed] == sorted((chances[f"ward{n}"] for n in range(8)), reverse=True)
    assert pl.read_csv(tmp_path / "p.csv").height == 9 * 14 * 20
    assert (tmp_path / "b.html").read_text().count("<svg") == 9
    assert "one would be lost" in cli("forecast", tmp_path / "data.csv", *files, "--out", tmp_path / "p.csv").err


def test_it_gives_no_all_clear_for_sites_without_a_capacity():
    text = text_of(briefing(SITES, capacity={"calm": 50}))
    assert "No site with a known capacity is likely to go above it by 13 May" in text
    assert "No capacity was given for rising and full, so the risk there is unknown." in text
    assert "No capacity was given for rising, so" in text_of(briefing(SITES, capacity={"calm": 50, "full": 60}))


def test_it_gives_no_all_clear_where_only_a_total_is_current():
    text = text_of(briefing(table(a=np.arange(40), b=2 * np.arange(40), Total=3 * np.arange(70))))
    assert text.startswith("No site has current data")
