"""The skill of `auto` on hospitals' everyday load: beds, arrivals, totals around feasts, and chances of overflow.

Usage: python benchmarks/everyday.py DATA [PART ...]

The parts are skill, totals, overflow, useless and trees; by default all.
"""

import logging
import sys
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import polars as pl
from measuring import show
from sklearn.ensemble import HistGradientBoostingRegressor

import wardcast
from wardcast.data.history import Floats, Integers

DECILES = np.arange(1, 10) / 10
TASK = ["series", "origin", "horizon"]
# The file, how it is read, the origins, and the most that WIS should be.
SETS: dict[str, tuple[str, dict[str, Any], str, float]] = {
    "Castile": (
        "everyday/castile_beds.csv",
        {"target": "occupied", "holidays": "ES-CL"},
        "2024-01-03:2025-08-25:19",
        11.8,
    ),
    "Iowa": ("everyday/iowa_arrivals.csv", {"target": "arrivals", "holidays": "US"}, "2016-04-01:2018-03-15:11", 8.6),
    "England": ("england/all_cause_beds.csv", {"holidays": "GB-ENG"}, "30::21", 21.5),
}


@dataclass(frozen=True)
class BoostedTrees:
    """The peer: trees over all sites, on the calendar and recent means, with the errors of their last tenth of rows."""

    pools: ClassVar[bool] = True

    def forecast(self, history: wardcast.History, horizons: Integers, levels: Floats) -> Floats:
        pool = history.pool
        trees, errors = pool.remember(self, lambda: self._fit(pool.histories)) if pool else self._fit([history])
        rows, level = self._features(history, np.full(len(horizons), len(history) - 1), horizons)
        return np.expm1((level + trees.predict(rows))[:, None] + np.quantile(errors, levels)).clip(0)

    def _fit(self, histories: Any) -> tuple[Any, Floats]:
        random, tables, changes = np.random.default_rng(0), [], []
        for each in (each for each in histories if len(each) > 28):
            origins = np.repeat(np.arange(max(13, len(each) - 1100), len(each) - 14), 4)
            horizons = random.integers(1, 15, len(origins))
            rows, level = self._features(each, origins, horizons)
            tables.append(np.column_stack([rows, origins - len(each)]))
            changes.append(np.log1p(each.values[origins + horizons]) - level)
        rows, change = np.concatenate(tables), np.concatenate(changes)
        early = rows[:, -1] <= np.quantile(rows[:, -1], 0.9)
        trees = HistGradientBoostingRegressor(loss="absolute_error", max_iter=200, early_stopping=False)
        errors = change[~early] - trees.fit(rows[early, :-1], change[early]).predict(rows[~early, :-1])
        return trees.fit(rows[:, :-1], change), errors

    def _features(self, history: wardcast.History, origins: Integers, horizons: Integers) -> tuple[Floats, Floats]:
        logs, steps = np.log1p(history.values), origins + horizons
        sums, holiday = np.append(0, np.cumsum(logs)), history.known["holiday"]
        means = [
            (sums[origins + 1] - sums[(origins + 1 - span).clip(0)]) / np.minimum(span, origins + 1)
            for span in (7, 1, 3, 28, 91)
        ]
        days = history.origin.toordinal() - len(history) + 1 + steps
        same_weekday = [logs[(steps - 7 * (-(-horizons // 7) + back)).clip(0)] for back in range(3)]
        columns = [
            horizons,
            days % 7,
            days % 365.25,
            means[0],
            holiday[origins],
            *(holiday[steps + at] for at in (-1, 0, 1)),
        ]
        return np.column_stack([*columns, *(each - means[0] for each in means[1:] + same_weekday)]), means[0]


def read(data: Path, name: str, **options: Any) -> wardcast.Observations:
    return wardcast.read(data / SETS[name][0], series_column="series", **SETS[name][1], **options)


def scored(observations: wardcast.Observations, origins: str, model: Any = "auto") -> tuple[float, float]:
    """WIS over the deciles, and how often the 80% intervals held."""
    run = wardcast.backtest(observations, {"it": model}, origins=origins, horizons="1:14", jobs=1)
    chosen = run.forecasts.filter(pl.col("quantile").round(3).is_in(DECILES.round(3).tolist()), model="it")
    scores = run.scores.filter(model="it").join(chosen.sort("quantile").group_by(TASK).agg("value"), on=TASK)
    values, observed = np.array(scores["value"].to_list()), scores["observed"].to_numpy()
    return wardcast.wis(values, observed, DECILES).mean(), np.mean(
        (values[:, 0] <= observed) & (observed <= values[:, -1])
    )


def skill(data: Path) -> None:
    for name, (*_, most) in SETS.items():
        wis, held = scored(read(data, name), SETS[name][2])
        show(f"{name}, WIS", wis, at_most=most)
        show("  80% coverage", held, at_least=0.75, at_most=0.85)
        for model in ("everyday", "learned_pooled"):
            show(f"  {model}", scored(read(data, name), SETS[name][2], model)[0])


def trees(data: Path) -> None:
    for name in ("Castile", "Iowa"):  # England's first origins leave the trees nothing to learn from
        show(f"{name}, WIS of boosted trees", scored(read(data, name), SETS[name][2], BoostedTrees())[0])


def totals(data: Path) -> None:
    for name, origin, ahead in (
        ("Castile", "2024-12-18", 7),
        ("Castile", "2025-04-10", 7),
        ("England", "2020-12-26", 11),
    ):
        day = date.fromisoformat(origin) + timedelta(ahead)
        forecasts = wardcast.forecast(read(data, name, as_of=origin), total=True, horizons=[ahead])
        whole = read(data, name).frame.filter(pl.col("date") <= day).drop_nulls("observed")
        expected = forecasts.filter(quantile=0.5, target_date=day).sort("value")["value"][-1]
        came = whole.group_by("series").agg(pl.last("observed"))["observed"].sum()
        show(
            f"{name}'s total for {day} from {origin}, {expected:,.0f} against {came:,.0f}",
            100 * abs(expected / came - 1),
            "%",
            at_most=8,
        )


def overflow(data: Path) -> None:
    options = {"series_column": "series", "target": "occupied", "capacity_column": "beds_open", "holidays": "GB-ENG"}
    observations = wardcast.read(data / "everyday/england_winters.csv", **options)
    for origins, most in (("2021-12-13:2022-03-20:10", 0.102), ("2019-12-16:2020-02-16:10", None)):
        run = wardcast.backtest(observations, "auto", origins=origins, horizons="1:14", jobs=1)
        check = wardcast.check_planning(run, "beds_open")
        show(
            f"England from {origins[:10]}, Brier score", check.scores.filter(model="auto")["brier"].item(), at_most=most
        )
        for cases, chance, came in check.chances.filter(model="auto").select("cases", "chance", "frequency").rows():
            name = f"  {cases} cases at {chance:.0%} came {came:.0%} of the time, off by"
            show(name, 100 * abs(chance - came), "points", at_most=10 if cases >= 50 else None)


def useless(data: Path) -> None:
    for name in ("Castile", "Iowa"):
        frame, options = read(data, name).frame, SETS[name][1]
        noise = np.random.default_rng(0).normal(size=frame.height)
        table = frame.select("series", "date", pl.col("observed").alias(options["target"]), noise=noise)
        table = table.with_columns(drift=pl.col("noise").ewm_mean(span=30).over("series"))
        plain = scored(wardcast.read(table, **options), SETS[name][2])[0]
        for known in ("noise", "drift"):
            with_it = scored(wardcast.read(table, **options, known=known), SETS[name][2])[0]
            show(f"{name}, the cost of knowing useless {known}", 100 * (with_it / plain - 1), "%", at_most=1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (skill, totals, overflow, useless, trees)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]))
