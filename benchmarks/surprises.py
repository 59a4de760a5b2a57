"""Where `learned` and `auto` fail: 14-day forecasts around a lockdown and a new variant that no covariate announces.

The outbreaks come from the agent-based simulator, which had no part in the training.

Usage: python benchmarks/surprises.py
"""

from datetime import date, timedelta

import polars as pl

import wardcast

START, CHANGE_DAY, HORIZON = date(2021, 1, 1), 70, 14
SURPRISES = {
    "A lockdown cuts transmission by 60% overnight": ([0.009, 0.01], {"transmissibility": 0.4}),
    "A variant raises it by 70% over three weeks": ([0.0065, 0.0075], {"transmissibility": 1.7, "ramp_days": 21}),
}
OFFSETS = (-14, 0, 7, 14, 21, 28, 35)


def measure(betas: list[float], change: dict[str, float]) -> pl.DataFrame:
    suite = {
        "population": 300_000,
        "initial_infections": 300,
        "start": START,
        "days": CHANGE_DAY + OFFSETS[-1] + HORIZON + 1,
        "replicates": 15,
        "grid": {"beta": betas},
        "interventions": [{"start": START + timedelta(days=CHANGE_DAY), **change}],
    }
    outbreaks = wardcast.simulate(suite).drop("mobility")
    origins = [CHANGE_DAY + offset for offset in OFFSETS]
    scores = pl.concat(
        wardcast.backtest(data, "auto,learned", origins=origins, horizons=[HORIZON]).scores.with_columns(
            given=pl.lit(given)
        )
        for given, data in (("beds", outbreaks.drop("infectious")), ("beds, infectious", outbreaks))
    )
    days_after = (pl.col("origin") - START).dt.total_days() + 1 - CHANGE_DAY
    return (
        scores.group_by("given", "model", days_after=days_after)
        .agg(pl.col("log_wis", "coverage_95").mean(), over_truth=(pl.col("predicted") / pl.col("observed")).median())
        .sort("given", "model", "days_after")
    )


if __name__ == "__main__":
    for title, surprise in SURPRISES.items():
        with pl.Config(tbl_rows=-1, float_precision=2, tbl_hide_dataframe_shape=True, tbl_hide_column_data_types=True):
            print(title, measure(*surprise), sep="\n")
