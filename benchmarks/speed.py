"""Three long jobs from the shell, each beside another checkout of Wardcast, with the skill that both reach.

Usage: python benchmarks/speed.py DATA OTHER [study] [england] [many]

OTHER is that checkout's folder, as from `git worktree add OTHER COMMIT`. Run it on a machine with nothing else to do.
This checkout's study has `everyday` and `seasonal_naive` besides the models of `all`.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from forecast_speed import write_waves
from measuring import Measurement, measure_wardcast, show

OURS, OTHER = "this checkout", "the other"


def run(checkout: Path, *arguments: object) -> Measurement:
    os.environ["PYTHONPATH"] = str(checkout / "src")
    return measure_wardcast(*arguments)


def compare(job: str, checkouts: dict[str, Path], *arguments: object, out: Path, our_flags: Sequence[str] = ()) -> None:
    """Each checkout runs twice, in mirrored order, so that a drift in the machine's speed falls on both alike."""
    seconds = dict.fromkeys(checkouts, 0.0)
    for number, name in enumerate([*checkouts, *reversed(checkouts)]):
        folder = out.with_stem(f"{out.stem}{number}")
        measured = run(checkouts[name], *arguments, *(our_flags if name == OURS else ()), "--out", folder)
        seconds[name] += measured.seconds
        board = pl.read_csv(folder / "leaderboard.csv").filter(pl.col("model").is_in(["auto", "sirh4"]))
        skill = ", ".join(
            f"{model} {rows['log_wis'].mean():.4f}"
            for (model,), rows in board.sort("model").group_by("model", maintain_order=True)
        )
        show(
            f"{job}, {name}",
            measured.seconds,
            f"s; {measured.cpu_seconds:.0f} CPU-s; {measured.gigabytes:.2f} GB; log_wis: {skill}",
        )
    show(job, seconds[OTHER] / seconds[OURS], "times as fast", at_least=1)


def main(data: Path, other: Path, parts: list[str], scratch: Path) -> None:
    checkouts = {OTHER: other.resolve(), OURS: Path(__file__).resolve().parents[1]}
    for name, checkout in checkouts.items():
        run(checkout, "study", "--quick", "--out", scratch / name)  # compiles its kernels
    if "study" in parts:
        models = ("--models", "all,everyday,seasonal_naive")
        compare("study", checkouts, "study", out=scratch / "study", our_flags=models)
    if "england" in parts:
        backtest = ("backtest", data / "england/trusts.csv", "--models", "auto", "--origins", "65:219:3")
        compare("England's trusts", checkouts, *backtest, out=scratch / "england")
    if "many" in parts:
        many = write_waves(20_000, scratch / "many.csv", days=60)
        for name, checkout in checkouts.items():
            measured, ours = run(checkout, "forecast", many, "--out", scratch / f"{name}.parquet"), name == OURS
            show(f"20,000 series, {name}", measured.cpu_seconds, "CPU-s", at_most=30 if ours else None)
            show(f"20,000 series, {name}", measured.gigabytes, "GB", at_most=1 if ours else None)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or ["study", "england", "many"], Path(folder))
