"""A program written from the manual of Wardcast 0.1. It leaves the files that `commands.txt` names."""

import json
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import exp, sin
from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import norm
from sklearn.linear_model import Lasso

import wardcast
import wardcast.hub
from wardcast import CurveEffect, CurveParameter, CurvePrior, CurveSpec, charts


def has(table, columns):
    assert table.height
    assert set(columns.split()) <= set(table.columns), table.columns


@dataclass(frozen=True)
class Drift:
    window: int = 7

    def forecast(self, history, horizons, levels):
        assert (history.step_days, history.target, history.seed) == (1, "hospitalized", 4)
        assert history.origin == date(2024, 1, 1) + timedelta(len(history) - 1)
        assert len(history.recorded) == len(history.infectious) == len(history.mobility) == len(history)
        if history.name == "South" and len(history) < 50:
            raise wardcast.FitError("too short")
        logs = np.log1p(history.values)
        centre = logs[-1] + np.diff(logs[-self.window - 1 :]).mean() * horizons
        return np.minimum(np.expm1(centre[:, None] + 0.1 * norm.ppf(levels)), history.population)


# Reading
beds = pl.DataFrame(
    {"series": ward, "date": date(2024, 1, 1) + timedelta(day), "hospitalized": round(size * exp(sin(day / 25)))}
    for ward, size in {"North": 80, "South": 200}.items()
    for day in range(100)
).with_columns(infectious=pl.col("hospitalized") * 9, mobility=1.0)
beds.write_csv("beds.csv")
observations = wardcast.read("beds.csv", date_column="date", series_column="series", target="hospitalized")
has(observations.frame, "series date observed infectious mobility")
assert (observations.target, observations.step_days, observations.simulated) == ("hospitalized", 1, False)
history = next(observations.histories()).cut(60)
assert (history.name, len(history), history.values[0]) == ("North", 60, 80)
assert set(history.covariates) == {"infectious", "mobility"}
assert wardcast.forecaster("flatline").forecast(history, np.array([7, 14]), np.array([0.1, 0.5, 0.9])).shape == (2, 3)
Path("export.csv").write_text("day;total\n01/02/2024;1,5\n02/02/2024;4\n03/02/2024;9\n")
export = wardcast.read("export.csv", target="total", cumulative=True, date_order="dmy", decimal=",", encoding="utf-8")
assert export.frame["observed"].to_list()[-2:] == [2.5, 5]
try:
    wardcast.read("absent.csv")
except wardcast.InputError as error:
    refusal = error
assert isinstance(refusal, ValueError)

# Forecasting and scoring
ahead = wardcast.forecast(beds.filter(pl.col("date") < date(2024, 3, 1)), "flatline", horizons=[7, 14], capacity=250)
has(ahead, "model series origin horizon target_date quantile value fallback above_capacity")
assert ahead.filter(series="North", quantile=0.5)["value"].to_list() == [history.values[-1]] * 2
ahead.write_csv("forecasts.csv")
scored = wardcast.score("forecasts.csv", "beds.csv", baseline="flatline", weights={"median": 0, 50: 1})
has(scored.scores, "model series origin horizon observed predicted wis bias rank")
has(wardcast.forecast(observations, horizons="7", population=10_000, pool=False, seed=1, jobs=1), "value")
assert {"auto", "renewal", "sirh1", "curve_erf", "ensemble_median"} <= set(wardcast.models()["model"])
assert replace(wardcast.forecaster("renewal"), generation_days=3, delay_days=5, stay_days=5).stay_days == 5
assert replace(wardcast.forecaster("sirh1"), recovery=1 / 8, discharge=1 / 18).recovery == 1 / 8
assert replace(wardcast.forecaster("arima_search"), order=(2, 1, 2)).order == (2, 1, 2)

models = {
    "fortnight_mean": replace(wardcast.forecaster("moving_average"), window=14),
    "lasso": replace(wardcast.forecaster("ridge"), estimator=Lasso(alpha=0.01), lags=7),
    "calibrated": wardcast.Calibrated(wardcast.forecaster("flatline")),
    "drift": Drift(window=14),
    "ensemble_wis": "ensemble_wis",
}
wardcast.backtest(
    beds, models, origins="40::10", horizons=[7, 14], members="flatline,moving_average", seed=4, jobs=1, out="past"
)
run = wardcast.Run.open("past")
has(run.leaderboard, "model horizon n wis log_wis relative_wis rmse mae coverage_50 coverage_95 mean_rank")
assert 0 < run.leaderboard.filter(model="drift")["fallback_share"].max() < 0.5
has(run.weights, "model horizon regime member weight")
has(run.disagreement, "model series origin horizon disagreement")
assert run.forecast_scan.collect().height == run.forecasts.height
assert (run.kind, run.baseline, run.settings["seed"]) == ("backtest", "moving_average", 4)

# Charts
assert charts.calibration(run, horizon=7).to_dict()
charts.save(charts.fans(run, series="North", model="drift", log=True).properties(title="North"), "north.html")
charts.save(charts.forecast(beds, ahead, capacity={"North": 250, "South": 600}), "ahead.html")

# Simulating
suite = {"population": 5_000, "initial_infections": 50, "days": 60, "grid": {"sev2rec": [0.5, 2]}}
outbreaks = wardcast.simulate(suite, noise="mild", seed=2, jobs=1)
has(outbreaks, "series date hospitalized infectious mobility infections reinfections admissions deaths r_eff truth")
Path("study.toml").write_text(
    'format_version = 1\nmodels = ["moving_average", "flatline"]\norigins = "30::10"\nhorizons = [7]\nmin_level = 0\n'
    '[suite]\npopulation = 5000\ninitial_infections = 50\ndays = 60\nmobility = ["constant", "lockdown"]\n'
    '[noise]\nclean = "none"\nlate = { delay_days = 3, count_noise = 0.05 }\n'
)
study = wardcast.study("study.toml", jobs=1)
has(study.scenarios, "series outbreak noise mobility")
has(study.scores, "regime")


# Curves
def gompertz(t, rate, peak, size):
    return size * np.exp(-np.exp(-rate * (t - peak)))


pl.DataFrame(
    {"series": f"town {town}", "date": date(2020, 3, 1) + timedelta(day), "distancing": town, "deaths": deaths}
    for town in range(3)
    for day, deaths in enumerate(np.diff(gompertz(np.arange(41), 0.1, 20 + town, 900)).round())
).write_csv("towns.csv")
spec = CurveSpec(
    curve=gompertz,
    recorded_as="daily",
    threshold=3,
    parameters={
        "rate": CurveParameter(link="exp", random_sd=0.5),
        "peak": CurveParameter(random_sd=5, covariates={"distancing": CurveEffect(bounds=(0, 3))}),
        "size": CurveParameter(link="exp"),
    },
    priors=[CurvePrior(function=lambda rate, peak: rate * peak, mean=2, sd=1)],
)
fit = wardcast.curves("towns.csv", spec, target="deaths")
has(fit.curves, "series date horizon observed predicted lower upper")
assert fit.converged
assert fit.effects.height
assert fit.parameters.height
Path("curve.toml").write_text('curve = "erf"\ntarget = "deaths"\nrecorded_as = "daily"\n')

# A hub
weeks = [str(date(2023, 10, 7) + timedelta(weeks=week)) for week in range(16)]
task = {
    "task_ids": {
        "reference_date": {"required": None, "optional": weeks[12:14]},
        "horizon": {"required": [0, 1], "optional": None},
        "location": {"required": None, "optional": ["01"]},
    },
    "output_type": {
        "quantile": {
            "output_type_id": {"required": [0.025, 0.25, 0.5, 0.75, 0.975]},
            "is_required": True,
            "value": {"type": "double", "minimum": 0},
        }
    },
    "target_metadata": [{"target_id": "admissions", "is_step_ahead": True, "time_unit": "week"}],
}
due = {"relative_to": "reference_date", "start": -6, "end": -3}
rounds = [{"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": [task], "submissions_due": due}]
rows = [f"{as_of},{weeks[week]},01,{20 + week**2}" for last, as_of in enumerate(weeks) for week in range(last + 1)]
Path("hub/hub-config").mkdir(parents=True)
Path("hub/hub-config/tasks.json").write_text(json.dumps({"rounds": rounds}))
Path("hub/target-data").mkdir()
Path("hub/target-data/time-series.csv").write_text("\n".join(["as_of,date,location,observation", *rows]))
submissions = wardcast.hub.forecast("hub", name="demo-baseline", model="flatline", out="hub", jobs=1)
has(submissions, "reference_date horizon location output_type output_type_id value")
assert wardcast.hub.validate("hub", "hub/model-output/demo-baseline/2023-12-30-demo-baseline.csv").is_empty()
ranked = wardcast.hub.score("hub", log=True)
assert isinstance(ranked, wardcast.hub.HubRun)
has(ranked.ranking, "model wis relative_wis")
