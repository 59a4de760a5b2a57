"""Series whose data are in doubt, and closed wards."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from briefings import Normal, cards, part, text_of
from samples import table

import wardcast
from wardcast.cli.sentences import show_forecasts
from wardcast.data.findings import Finding
from wardcast.errors import change
from wardcast.reading.variables import measures

SITES = table(calm=np.full(40, 20), busy=np.full(40, 58), odd=np.full(40, 90))
REASON = "'odd' doubled on the last day."


def doubted(data, series=("odd",), in_doubt=True):
    finding = Finding("jump", series, f"/home/a/beds.csv: {REASON}", f"Give {change(incomplete=1)}.", in_doubt=in_doubt)
    return replace(wardcast.read(data), findings=(finding,))


def outlook(data, **settings):
    return wardcast.outlook(data, Normal(), draws=200, jobs=1, **settings)


def printed(ahead, capsys):
    show_forecasts(ahead.projections, tables=False)
    return capsys.readouterr().out


@pytest.mark.parametrize(("beds", "chance"), [(60, 1), (500, 0)])
def test_a_site_in_doubt_is_neither_at_risk_nor_safe(beds, chance, capsys):
    ahead = outlook(doubted(SITES), capacity={"calm": 60, "busy": 60, "odd": beds})
    page = ahead.briefing
    assert part(page, "h1") == "1 of 2 sites assessed is likely to be above capacity by 23 April; check the data of odd"
    assert part(page, 'section id="doubts"') == f"Check the data odd : {REASON} For the analyst: Give --incomplete 1."
    assert "odd" not in part(page, 'section id="ranking"')
    assert part(cards(page)["odd"], "h3") == "odd check the data"
    assert ahead.summary.select("series", "overflow_chance", "check_the_data").row(2) == ("odd", chance, REASON)
    assert ahead.summary["check_the_data"].null_count() == 2

    first, *_, last = printed(ahead, capsys).splitlines()
    assert first == f"Check the data of odd. {REASON}"
    assert last.startswith(f"odd: Check the data. {REASON}")
    assert "chance" not in last


def test_a_mere_note_puts_no_site_in_doubt():
    page = outlook(doubted(SITES, in_doubt=False), capacity=60).briefing
    assert "heck the data" not in text_of(page)
    assert REASON in part(page, 'section id="data"')


@pytest.mark.parametrize("capacity", [None, 500])
@pytest.mark.parametrize("series", [("odd",), ()])
def test_the_only_series_doubt_is_the_first_sentence(capacity, series, capsys):
    ahead = outlook(doubted(SITES.filter(series="odd"), series), capacity=capacity)
    assert part(ahead.briefing, "header").startswith(
        f"Briefing · Patients in hospital · odd Check the data before acting on this forecast {REASON}"
    )
    assert printed(ahead, capsys).startswith(f"odd: Check the data. {REASON}")


def test_a_total_is_in_doubt_with_its_part(capsys):
    ahead = outlook(doubted(SITES), capacity=500, total=True)
    reason = "It includes odd, whose data are in doubt."
    assert f"All sites, together: check the data. {reason}" in part(ahead.briefing, "header")
    assert ahead.summary.filter(series="Total")["check_the_data"].item() == reason
    assert f"Total: Check the data. {reason}" in printed(ahead, capsys)


def test_among_many_sites_it_comes_last_with_its_figures(capsys):
    data = pl.concat([SITES, table(**{f"w{n}": np.full(40, 30) for n in range(5)})])
    last = printed(outlook(doubted(data), capacity=60), capsys).strip().splitlines()[-1]
    assert last.split()[:6] == ["odd", "90", "60", "150%", "over", "99%"]
    assert last.endswith("check the data")


def test_a_doubt_about_another_measure_holds_for_the_site(monkeypatch):
    def check(observations, table):
        table.note("jump", ["odd"], REASON, "Ask.", in_doubt=True)

    monkeypatch.setattr(measures, "CHECKS", (check,))
    ahead = outlook(SITES.with_columns(icu=5), measures="icu", capacity=500)
    assert part(ahead.briefing, "h1").endswith("check the data of odd")
    assert ahead.summary.drop_nulls("check_the_data").select("measure", "series", "check_the_data").rows() == [
        (measure, "odd", f"In 'icu', {REASON}") for measure in ("hospitalized", "icu")
    ]


def test_the_plot_marks_a_site_in_doubt():
    data = doubted(SITES)
    chart = wardcast.charts.forecast(data, outlook(data).forecasts)
    assert {row["panel"] for row in chart.data["values"]} == {"busy", "calm", "odd (check the data)"}


def wards(reopened=None):
    data = table(open=np.full(60, 20), shut=[*[27] * 40, *[0] * 20])
    data = data.with_columns(beds=pl.when(pl.col("hospitalized") > 0).then(60).otherwise(0))
    later = data.tail(1).with_columns(pl.col("date") + pl.duration(days=8), hospitalized=None, beds=reopened)
    return replace(wardcast.read(pl.concat([data, later], how="vertical_relaxed"), capacity_column="beds"), findings=())


def test_no_beds_and_no_patients_is_closed(capsys):
    ahead = outlook(wards(), capacity="beds", total=True)
    assert ahead.summary.filter(series="shut").select("overflow_chance", "peak_high").row(0) == (0, 0)
    assert ahead.forecasts.filter(series="shut")["value"].max() == 0
    assert ahead.summary.filter(series="Total")["peak"].item() == ahead.summary.filter(series="open")["peak"].item()
    assert "shut is closed, with no beds and no patients." in part(ahead.briefing, "header")
    assert "averaged" not in cards(ahead.briefing)["shut"]
    assert "shut: closed, with no beds and no patients on 2021-04-29.\n" in printed(ahead, capsys)


def test_a_closed_ward_is_empty_only_until_it_reopens():
    highest = outlook(wards(reopened=30), capacity="beds").forecasts.filter(series="shut", quantile=0.99)
    assert (highest["value"] > 0).to_list() == [False] * 7 + [True] * 7


@pytest.mark.parametrize("capacity", [12, "1.2x"])
def test_an_empty_ward_is_not_closed(capacity):
    assert "closed" not in text_of(outlook(table(a=np.tile([1, 0], 20)), capacity=capacity).briefing)
