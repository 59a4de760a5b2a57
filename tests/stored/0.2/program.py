"""A program written from the manual of Wardcast 0.2. It leaves the files that `commands.txt` names."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from math import exp, sin
from pathlib import Path

import numpy as np
import polars as pl

import wardcast
from wardcast import charts

START = date(2024, 1, 1)


def has(table, columns):
    assert table.height
    assert set(columns.split()) <= set(table.columns), table.columns


@dataclass(frozen=True)
class Level:
    def forecast(self, history, horizons, levels):
        assert (history.kind, history.unit, history.group) == ("stock", "count", "Coast")
        assert len(history.indicators["visits"].values) == len(history.values)
        assert (history.indicators["visits"].last_date, history.indicators["visits"].late) == (history.origin, 0)
        assert history.cut(10).origin == START + timedelta(9)
        return history.values[-1] * np.tile(0.5 + levels, (len(horizons), 1))


# Reading
beds = pl.DataFrame(
    {"site": site, "date": START + timedelta(day), "hospitalized": round(size * exp(sin(day / 25))), "beds": 2 * size}
    for site, size in {"North": 80, "South": 200}.items()
    for day in range(100)
).with_columns(region=pl.lit("Coast"), visits=pl.col("hospitalized") * 3, icu=pl.col("hospitalized") // 5)
beds.write_csv("beds.csv")
roles = {"series_column": "site", "target": "hospitalized", "groups": "region", "indicators": "visits"}
observations = wardcast.read(beds, **roles, kind="stock", unit="count", capacity_column="beds")
assert (observations.kind, observations.unit, observations.window) == ("stock", "count", 1)
assert (observations.indicators, observations.groups) == (("visits",), {"North": "Coast", "South": "Coast"})
assert (observations.versions, observations.unfinished, observations.stopped) == (None, None, {})
has(observations.capacities, "series date value")
assert observations.as_of(date(2024, 1, 10)).frame.height == 20
assert [history.name for history in observations.only(["South"]).histories()] == ["South"]

stopped = wardcast.read(beds.head(150), **roles)
(finding,) = (each for each in stopped.findings if each.kind == "stopped")
assert isinstance(finding, wardcast.Finding)
assert finding.series == ("South",)
assert all(isinstance(text, str) for text in (finding.message, finding.remedy, *finding.choices))

Path("small.csv").write_text("date,hospitalized\n2024-01-01,7\n2024-01-02,<5\n2024-01-04,6\n")
assert wardcast.read("small.csv").frame["observed"].to_list() == [7, 2, None, 6]
Path("stays.csv").write_text("ward,in,out\nA,2024-01-01,2024-01-03\nA,2024-01-01,2024-01-01\nA,2024-01-03,\n")
census = wardcast.read("stays.csv", admitted="in", discharged="out", series_column="ward", indicators="admissions")
assert census.frame.select("observed", "admissions").rows() == [(1, 2), (1, 0), (1, 1)]

pl.DataFrame(
    {"date": START + timedelta(day), "published": START + timedelta(day + delay), "admissions": so_far + day % 5}
    for day in range(60)
    for delay, so_far in enumerate([60, 90, 100])
).write_csv("late.csv")
late = wardcast.read("late.csv", as_of_column="published", as_of=date(2024, 2, 20))
has(late.versions, "series variable date as_of value")
assert late.frame["observed"].to_list()[-3:] == [103, 94, 60]

# Planning
outlook = wardcast.outlook(observations, "flatline", capacity="beds", total=True, horizons=[7], draws=100, jobs=1)
assert isinstance(outlook, wardcast.Outlook)
has(outlook.forecasts, "model series origin horizon target_date quantile value fallback above_capacity")
assert outlook.forecasts["quantile"].unique().sort().to_list() == list(wardcast.LEVELS)
has(outlook.paths, "model series origin path horizon target_date value")
has(outlook.summary, "series origin latest capacity overflow_chance first_overflow_date beds_needed bed_days_above")
has(outlook.summary, "peak_low peak peak_high peak_date sum_low sum sum_high")
assert isinstance(outlook.track_record, wardcast.TrackRecord)
origins, series, ratio, coverage_95, fallback_share = outlook.track_record
assert (series, fallback_share) == (2, 0)
outlook.write_briefing("briefing.html")
assert "North" in outlook.briefing
both = wardcast.outlook(beds, "flatline", target="hospitalized", measures="icu", horizons=7, jobs=1)
assert set(both.forecasts["measure"]) == {"hospitalized", "icu"}
nowcast = wardcast.outlook(late, "flatline", horizons="-1:3", nowcast=True, jobs=1)
assert nowcast.with_nowcast.filter(horizon=0, quantile=0.5)["value"].item() > 90
charts.save(charts.forecast(nowcast.observations, nowcast.with_nowcast, 120), "late.html")
wardcast.forecast(beds.filter(pl.col("date") < date(2024, 3, 1)), "flatline", target="hospitalized").write_csv("f.csv")

# Ranking
run = wardcast.backtest(observations, {"level": Level(), "flat": "flatline"}, origins="50::14", horizons="1:7", jobs=1)
board = wardcast.leaderboard(run, by="group", baseline="flat", log=True)
has(board, "model group n wis log_wis relative_wis rmse mae coverage_50 coverage_95 mean_rank fallback_share")
assert board.filter(model="flat")["relative_wis"].item() == 1
assert board["fallback_share"].max() == 0
has(wardcast.leaderboard(run.scores.filter(series="North"), by=()), "model relative_wis")
check = wardcast.check_planning(run, "1.2x", draws=100)
assert isinstance(check, wardcast.PlanningCheck)
has(check.scores, "model peak_coverage_90")
has(check.chances, "model low high cases chance frequency")
assert wardcast.report(run, out="redrawn") == Path("redrawn/report.html")
assert np.allclose(wardcast.wis([[1, 2, 4]], [5], [0.25, 0.5, 0.75]), (1.5 + 0.25 * 7) / 1.5)
Path("study.toml").write_text(
    'models = ["moving_average", "flatline"]\norigins = "30::10"\nmin_level = 0\n'
    'noise = { prompt = { count_noise = 0.05 }, late = "late" }\n'
    "[suite]\npopulation = 5_000\ninitial_infections = 50\ndays = 60\n"
    "interventions = [{ start = 2020-04-15, ages = [65, 99], susceptibility = 0.3, ramp_days = 60 }]\n"
)

# Curves, from a specification that is a dictionary
spec = {"curve": "logistic", "recorded_as": "daily", "parameters": {"alpha": {"random_sd": 0.5}}}
assert wardcast.curves(beds.select("site", "date", "hospitalized"), spec).effects.height

# A hub
weeks = pl.DataFrame({"date": START + timedelta(weeks=week), "observation": 20 + week**2} for week in range(20))
task = {
    "task_ids": {
        "reference_date": {"optional": weeks["date"].cast(pl.String).to_list()[12:16:3]},
        "horizon": {"required": [0, 1, 2]},
        "location": {"optional": ["01"]},
    },
    "output_type": {
        "quantile": {"output_type_id": {"required": [0.025, 0.25, 0.5, 0.75, 0.975]}, "value": {"type": "double"}}
    },
    "target_metadata": [{"target_id": "admissions", "is_step_ahead": True, "time_unit": "week"}],
}
due = {"relative_to": "reference_date", "start": -6, "end": -3}
rounds = [{"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": [task], "submissions_due": due}]
Path("hub/hub-config").mkdir(parents=True)
Path("hub/hub-config/tasks.json").write_text(json.dumps({"rounds": rounds}))
Path("hub/target-data").mkdir()
weeks.with_columns(location=pl.lit("01"), as_of="date").write_csv("hub/target-data/time-series.csv")
wardcast.hub.forecast("hub", name="demo-baseline", model="flatline", indicators="none", nowcast=False, out="hub")
