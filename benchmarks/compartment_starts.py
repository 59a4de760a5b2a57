"""How the choice of start changes the compartment models' skill, on every eleventh published outbreak and on Italy.

python benchmarks/compartment_starts.py DATA    # the folder that holds published/ and real/
"""

import argparse
from dataclasses import replace
from pathlib import Path

import polars as pl

import wardcast

STARTS = ("seeded", "auto", "fitted")
PLAIN = ("sirh1", "sirh2", "sirh3", "sirh4")
WITH_COVARIATES = ("sirh_multi1", "sirh_multi2", "seir_mobility")


def compare(data: pl.DataFrame, every: int, names: tuple[str, ...], origins: str, jobs: int | None) -> pl.DataFrame:
    sample = data.filter(pl.col("series").is_in(data["series"].unique().sort().gather_every(every).to_list()))
    variants = {
        f"{name}-{start}": replace(wardcast.forecaster(name), start=start) for name in names for start in STARTS
    }
    run = wardcast.backtest(sample, variants, origins=origins, horizons="7,14", min_level=10, jobs=jobs)
    return (
        run.leaderboard.filter(pl.col("model").is_in(list(variants)))
        .with_columns(pl.col("model").str.split("-").list.to_struct(fields=["model", "start"]).struct.unnest())
        .pivot("start", index=["model", "horizon", "n"], values="log_wis")
        .select("model", "horizon", "n", *STARTS)
        .sort("model", "horizon")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    outbreaks = pl.read_parquet(arguments.data / "published" / "outbreaks.parquet")
    italy = pl.read_csv(arguments.data / "real" / "italy_occupancy.csv", try_parse_dates=True)
    with pl.Config(tbl_rows=-1, float_precision=3, tbl_formatting="ASCII_MARKDOWN"):
        print(
            "log_wis, published outbreaks", compare(outbreaks, 11, PLAIN + WITH_COVARIATES, "20:280:20", arguments.jobs)
        )
        print("log_wis, every third Italian region", compare(italy, 3, PLAIN, "60::28", arguments.jobs))


if __name__ == "__main__":
    main()
