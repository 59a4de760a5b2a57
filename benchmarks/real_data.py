"""The skill of `auto` on hubs, long histories and single hospitals, and what its indicators are worth.

Usage: python benchmarks/real_data.py DATA [PART ...]

The parts are hubs, germany, england, useless, seasonal and others; by default all.
"""

import logging
import sys
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl
from measuring import show

import wardcast
from wardcast.data.history import Floats, Integers

TRUSTS = {"origins": "65:219:7", "horizons": "1:14"}
BEDS = {"origins": "65:219:14", "horizons": "7,14", "min_level": 10}
GERMAN_LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
COVID = {"target": "wk inc covid hosp", "baseline": "CovidHub-baseline"}


@dataclass(frozen=True)
class SeasonalGrowth:
    """The peer: the last value, grown as is usual at this point of the year (daily data: week), with its own errors."""

    def forecast(self, history: wardcast.History, horizons: Integers, levels: Floats) -> Floats:
        logs, period, rows = np.log1p(history.values), 7 if history.step_days == 1 else 365.25 / 7, []
        for horizon in horizons:
            growth = np.append(logs[horizon:] - logs[:-horizon], [np.nan] * horizon)
            lags = np.rint(period * (np.ceil(horizon / period) + np.arange(10))).astype(int)
            earlier = np.arange(len(logs))[:, None] - lags
            usual = np.nanmedian(np.where(earlier >= 0, growth[earlier.clip(0)], np.nan), axis=1)
            rows.append(logs[-1] + usual[-1] + np.nanquantile(growth - usual, levels))
        return np.expm1(rows)


def backtest(data: wardcast.Observations, models: Any = "auto", **settings: Any) -> wardcast.Run:
    return wardcast.backtest(data, models, jobs=1, **settings)


def wis_at(run: wardcast.Run, levels: list[float]) -> pl.DataFrame:
    """The scores of `auto`, with `wis` over these levels alone."""
    task = ["series", "origin", "horizon"]
    chosen = run.forecasts.filter(pl.col("quantile").round(3).is_in(levels), model="auto")
    quantiles = chosen.sort("quantile").group_by(task).agg(pl.col("value"))
    scores = run.scores.filter(model="auto").join(quantiles, on=task)
    values = np.array(scores["value"].to_list())
    return scores.with_columns(wis=wardcast.wis(values, scores["observed"].to_numpy(), np.array(levels)))


def report(name: str, figure: float, scores: pl.DataFrame, at_most: float | None = None) -> None:
    show(name, figure, at_most=at_most)
    show("  95% coverage", scores["coverage_95"].mean(), at_least=0.92, at_most=0.98)


def compare(name: str, run: wardcast.Run) -> None:
    print(name)
    means = run.scores.group_by("model").agg(pl.col("wis", "log_wis", "coverage_95").mean()).sort("log_wis")
    for model, wis, log_wis, coverage in means.rows():
        print(f"  {model:15} wis {wis:<9.5g} log_wis {log_wis:.4f}  coverage_95 {coverage:.1%}", flush=True)


def replay(hub: Path, start: str, end: str, target: str, baseline: str, at_most: float, **options: Any) -> None:
    """Mean `log_wis` over the baseline's, on the same tasks."""
    with TemporaryDirectory() as out:
        wardcast.hub.forecast(hub, start=start, end=end, target=target, name="our-auto", out=out, jobs=1, **options)
        scores = wardcast.hub.score(hub, include=[out], target=target, log=True, exclude_locations="US").scores
    scores, task = scores.filter(pl.col("horizon") >= 0), ["series", "origin", "horizon"]
    both = scores.filter(model="our-auto").join(scores.filter(model=baseline), on=task)
    report(f"{hub.name} {options or ''}", both["log_wis"].mean() / both["log_wis_right"].mean(), both, at_most)


def hubs(data: Path) -> None:
    replay(data / "flusight-2024", "2024-11-23", "2025-05-31", "wk inc flu hosp", "FluSight-baseline", 0.59)
    replay(data / "covid-hub", "2025-11-22", "2026-05-30", at_most=0.65, **COVID)
    replay(data / "covid-hub", "2025-11-22", "2026-05-30", at_most=0.682, indicators="none", **COVID)


def germany(data: Path) -> None:
    weeks = wardcast.read(data / "real/germany_weekly_versions.csv")
    run = backtest(weeks, origins="2024-10-13:2025-03-23:7", horizons="1:4")
    asked = ~pl.col("origin").is_in([date(2024, 12, 22), date(2024, 12, 29)])
    scores = wis_at(run, GERMAN_LEVELS).filter(asked, series="00+")
    report("German consultations: WIS", scores["wis"].mean(), scores, 140_000)


def trusts(data: Path, target: str, indicators: str | None) -> wardcast.Observations:
    return wardcast.read(data / "england/trusts.csv", target=target, indicators=indicators, groups="region")


def england(data: Path) -> None:
    scores = wis_at(backtest(trusts(data, "admissions", "hospitalized"), **TRUSTS), [0.05, 0.25, 0.5, 0.75, 0.95])
    report("English admissions, with beds and regions: WIS", scores["wis"].mean(), scores, 2.80)
    beds = trusts(data, "hospitalized", "admissions")
    for name, observations in (("admissions", replace(beds, groups={})), ("admissions and regions", beds)):
        scores = backtest(observations, **BEDS).scores
        for horizon, bound in ((7, 0.102), (14, 0.174)):
            own = scores.filter(model="auto", horizon=horizon)
            report(f"English beds, with {name}: log_wis at {horizon} days", own["log_wis"].mean(), own, bound)


def useless(data: Path) -> None:
    """What an indicator costs that is noise, or a random walk."""
    rng, weekly = np.random.default_rng(1), {"origins": "2022-10-01:2024-03-30:14", "horizons": "1:4"}
    flu = wardcast.read(data / "as-saved/flusight_admissions_asof_2024-04-27.csv", target="value")
    for name, plain, settings in (
        ("English beds", trusts(data, "hospitalized", None), BEDS),
        ("Influenza", flu, weekly),
    ):
        without = backtest(plain, **settings).scores.filter(model="auto")["log_wis"].mean()
        steps = plain.frame.select("series", step=rng.normal(0, 0.04 * plain.step_days**0.5, plain.frame.height))
        walks = steps.select(pl.col("step").cum_sum().over("series")).to_series()
        for kind, logs in (("noise", 3 * steps["step"]), ("a random walk", walks)):
            frame = plain.frame.with_columns(other=(300 * logs.exp()).round())
            scores = backtest(replace(plain, frame=frame, indicators=("other",)), **settings).scores
            cost = scores.filter(model="auto")["log_wis"].mean() / without
            show(f"{name}, with {kind}: log_wis over that without", cost, at_most=1.01)


def with_peer() -> dict[str, Any]:
    return {name: name for name in ("auto", "own_past") if name in wardcast.models()["model"]} | {
        "seasonal_growth": SeasonalGrowth()
    }


def seasonal(data: Path) -> None:
    beds = wardcast.read(data / "england/all_cause_beds.csv")
    compare("Beds for any cause", backtest(beds, with_peer(), origins="35::11", horizons="1:14"))
    visits = wardcast.read(data / "as-saved/us_ilinet_states.csv", target="ILITOTAL", series_column="REGION")
    compare("ILINet, 2022-25", backtest(visits, with_peer(), origins="2022-10-01:2025-05-01:35", horizons="1:4"))


def others(data: Path) -> None:
    weeks = wardcast.read(data / "real/germany_weekly_versions.csv")
    ages = weeks.only(set(weeks.frame["series"]) - {"00+"})
    compare("German age groups", backtest(ages, with_peer(), origins="2023-10-01:2025-03-23:21", horizons="1:4"))
    compare("English ventilated beds", backtest(trusts(data, "ventilated", "hospitalized,admissions"), **BEDS))
    versions = pl.read_parquet(data / "covid-hub/target-data/time-series.parquet").filter(target=COVID["target"])
    covid = wardcast.read(versions.drop("target"), target="observation", kind="flow")
    compare("COVID-19 admissions, 2025", backtest(covid, origins="2025-01-04:2025-10-18:14", horizons="1:4"))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (hubs, germany, england, useless, seasonal, others)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]))
