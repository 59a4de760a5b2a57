"""Whether every model's forecasts are those of another checkout, as they must be after a mere restructuring.

Usage: python benchmarks/same_forecasts.py DATA OTHER_CHECKOUT [FOLDER]

Each checkout's forecasts are made in a process of its own. A FOLDER keeps the other's, so that they are made once.
"""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from measuring import show

import wardcast

KEY = ["case", "model", "series", "origin", "horizon", "quantile"]


def cases(data: Path) -> Iterator[tuple[str, pl.DataFrame]]:
    def backtest(observations: wardcast.Observations, models: object, origins: str, **settings: str) -> pl.DataFrame:
        return wardcast.backtest(observations, models, origins=origins, jobs=1, **settings).forecasts

    everyone = wardcast.models()["model"].to_list()
    italy = wardcast.read(data / "real/italy_occupancy.csv")
    published = wardcast.read(data / "published/outbreaks.parquet")
    trusts = wardcast.read(data / "england/trusts.csv", target="hospitalized", indicators="admissions", groups="region")
    castile = wardcast.read(data / "everyday/castile_beds.csv", target="occupied", series_column="series")
    yield "Italy", backtest(italy, everyone, "60::168")
    twelve = published.only(published.frame["series"].unique().sort()[::27])
    yield "Twelve published outbreaks", backtest(twelve, everyone, "40:280:60")
    yield "England's trusts", backtest(trusts, everyone, "150")
    yield "Italy, calibrated", backtest(italy, "auto,damped_trend", "90,97", intervals="calibrated")
    yield "Castile's five years", backtest(castile, "auto,own_past", "2024-06-03")


def forecasts_of(checkout: Path, data: Path, file: Path) -> pl.DataFrame:
    if not file.exists():
        environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
        subprocess.run([sys.executable, __file__, "--write", data, file], env=environment, check=True)
    return pl.read_parquet(file)


def compare(data: Path, other: Path, kept: Path | None = None) -> None:
    with TemporaryDirectory() as folder:
        theirs = forecasts_of(other, data, (kept or Path(folder)) / "other.parquet")
        ours = forecasts_of(Path(__file__).resolve().parents[1], data, Path(folder) / "this.parquet")
    gap = (pl.col("value") - pl.col("value_right")).abs() / pl.col("value").abs().clip(1)
    both = theirs.join(ours, on=KEY, how="left").with_columns(gap=gap.fill_null(float("inf")))
    for (case,), rows in both.group_by("case", maintain_order=True):
        name = f"{case}, {rows['model'].n_unique()} models, {rows.height:,} values: largest relative gap"
        show(name, rows["gap"].max(), at_most=1e-6)
        for model, largest in (
            rows.group_by("model").agg(pl.max("gap")).filter(pl.col("gap") > 1e-6).sort("model").rows()
        ):
            print(f"  {model}: {largest:.2g}")


if __name__ == "__main__":
    if sys.argv[1] == "--write":
        logging.disable(logging.WARNING)
        tables = (table.with_columns(case=pl.lit(name)) for name, table in cases(Path(sys.argv[2])))
        pl.concat(tables).write_parquet(sys.argv[3])
    else:
        compare(*map(Path, sys.argv[1:]))
