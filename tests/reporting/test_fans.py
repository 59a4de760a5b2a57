"""The model of a fan chart, and that its renderers draw the same. The explorer is compared in `test_browser`."""

import re
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from wardcast import charts
from wardcast.reporting.charts.fans import EDGES, Bands, FanChart
from wardcast.reporting.charts.sketches import sketches

SPREAD = {0.025: -8, 0.25: -2, 0.5: 0, 0.75: 3, 0.975: 20}


def day(number):
    return date(2024, 1, 1) + timedelta(days=number)


HISTORY = pl.DataFrame({"series": "a", "date": map(day, range(7)), "observed": [30.0, 34, None, 41, None, 38, 36]})


def forecasts(medians):
    """From the origin 6, by horizon."""
    return pl.DataFrame(
        {"model": "m", "series": "a", "origin": day(6), "target_date": day(6 + horizon), "quantile": level}
        | {"value": median + float(offset)}
        for horizon, median in medians.items()
        for level, offset in SPREAD.items()
    )


def chart_of(table, history=HISTORY, **options):
    bands = Bands.of(table)
    return FanChart.of(history, bands, bands.steps(table), **options)


def fan(chart):
    return chart.rows.drop_nulls("origin").select("part", "opening", pl.col("date").dt.day() - 1, *EDGES).rows()


def test_a_fan_opens_from_the_last_observation():
    assert fan(chart_of(forecasts({2: 50}))) == [
        ("forecast", True, 6, 36, 36, 36, 36, 36),
        ("forecast", False, 8, 42, 48, 50, 53, 70),
    ]


def test_a_fan_opens_from_its_nowcast():
    assert fan(chart_of(forecasts({-1: 40, 0: 44, 1: 50}))) == [
        ("nowcast", False, 5, 32, 38, 40, 43, 60),
        ("nowcast", False, 6, 36, 42, 44, 47, 64),
        ("forecast", True, 6, 36, 42, 44, 47, 64),
        ("forecast", False, 7, 42, 48, 50, 53, 70),
    ]


def test_nothing_opens_from_a_gap_and_a_point_forecast_has_no_band():
    assert len(fan(chart_of(forecasts({2: 50}), HISTORY.head(5)))) == 1
    assert fan(chart_of(forecasts({2: 50}).filter(quantile=0.5)))[0][3:] == (None, None, 36, None, None)


def test_a_capacity_holds_until_it_changes():
    capacities = pl.DataFrame({"series": "a", "date": [day(-9), day(3), day(40)], "value": [45.0, 60, 99]})
    rows = chart_of(forecasts({2: 50}), capacities=capacities).rows.filter(part="capacity")
    assert rows["date", "capacity"].rows() == [(day(0), 45), (day(3), 60), (day(8), 60)]


def test_the_axis_has_room_for_the_lines_and_cuts_a_wild_band():
    wild = forecasts({2: 50}).with_columns(pl.col("value").replace(70, 9000))
    assert chart_of(forecasts({2: 50})).ranges == {"a": (30, 70)}
    assert chart_of(wild).ranges == {"a": (30, 150)}
    assert chart_of(wild, in_hindsight=True).ranges == {"a": (0, 61.5)}


@pytest.mark.parametrize("medians", [{1: 40, 4: 55}, {-1: 40, 0: 44, 1: 50, 4: 47}], ids=["forecast", "nowcast"])
def test_altair_and_the_sketch_draw_the_same_shapes(medians, tmp_path):
    table, capacities = forecasts(medians), pl.DataFrame({"series": "a", "date": day(0), "value": 62.0})
    sketch = sketches(chart_of(table, capacities=capacities), "count", str)["a"]["paths"]
    charts.save(charts.forecast(wardcast.read(HISTORY, target="observed"), table, 62), tmp_path / "chart.svg")
    marks = re.findall(r'description="(?:area|line) mark" [^>]*?\bd="([^"]+)"', (tmp_path / "chart.svg").read_text())

    def points(path):
        return np.array(re.findall(r"[ML](-?[\d.]+)[ ,](-?[\d.]+)", path), float)

    # Each has its own pixels, so one is laid over the other by their histories.
    (history,) = (path for path in marks if path.count("M") == 3)
    assert sketch["past"].count("M") == 3
    ours, theirs = points(sketch["past"]), points(history)
    scales = [np.polyfit(theirs[:, axis], ours[:, axis], 1) for axis in (0, 1)]
    theirs = points("".join(marks))
    theirs = np.column_stack([np.polyval(scale, theirs[:, axis]) for axis, scale in enumerate(scales)])
    _, level, right, _ = map(float, re.fullmatch(r"M(.+) (.+)h0H(.+)V(.+)", sketch["capacity"]).groups())
    ours = np.vstack([points("".join(sketch.values())), (right, level)])
    apart = np.linalg.norm(ours[:, None] - theirs, axis=2)
    assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 0.5


def test_a_briefing_needs_no_altair():
    script = "import sys, wardcast.reporting.briefing.page; assert 'altair' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
