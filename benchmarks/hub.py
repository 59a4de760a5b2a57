"""The FluSight hub's 2023-24 season: CDC's ranking, and a replay of the season that the hub's own tools can read.

Usage: python benchmarks/hub.py DATA/flusight [MODEL]

The last check needs the hubverse's `hubdata` package: pip install hubdata
"""

import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import polars as pl
from measuring import measure_wardcast, show

import wardcast.hub

NAME = "wardcast-replay"
CDC_RULES = {"log": True, "exclude_locations": "US,78", "as_of": "2024-04-27", "min_participation": 0.75}
CDC_FIGURES = {"FluSight-ensemble": 0.71, "UMass-flusion": 0.63}


def rank(hub: Path) -> None:
    flags = ["--log", "--exclude-locations", "US,78", "--as-of", "2024-04-27", "--min-participation", 0.75]
    show("hub score: time", measure_wardcast("hub", "score", hub, *flags).seconds, "s", at_most=5)
    relative = dict(wardcast.hub.score(hub, **CDC_RULES).ranking.select("model", "relative_wis").rows())
    for model, published in CDC_FIGURES.items():
        show(f"{model}: relative WIS", relative[model], at_least=published - 0.005, at_most=published + 0.005)


def replay(hub: Path, model: str, out: Path) -> None:
    flags = ["--from", "2023-10-14", "--to", "2024-05-04", "--name", NAME, "--model", model, "--out", out]
    measured = measure_wardcast("hub", "forecast", hub, *flags)
    show(f"Replay with {model}: time", measured.seconds, "s", at_most=180)
    show(f"Replay with {model}: memory", measured.gigabytes, "GB")
    files = sorted(out.glob(f"model-output/{NAME}/*.csv"))
    show("Rounds written", len(files), at_least=30)
    show("Problems in them", sum(wardcast.hub.validate(hub, file).height for file in files), at_most=0)

    ranking = wardcast.hub.score(hub, include=[out], **CDC_RULES).ranking
    ours, baseline = (
        ranking.row(by_predicate=pl.col("model") == name, named=True) for name in (NAME, "FluSight-baseline")
    )
    show("Tasks scored", ours["n"], at_least=baseline["n"])
    show("log_wis relative to FluSight-baseline", ours["log_wis"] / baseline["log_wis"], at_most=0.76)
    show("Coverage of the 50% interval", ours["coverage_50"])
    show("Coverage of the 95% interval", ours["coverage_95"])

    if not find_spec("hubdata"):
        print("Reading with hubdata: NOT CHECKED, as the package is not installed")
        return
    from hubdata import connect_hub

    (out / "hub-config").mkdir()
    for file in (hub / "hub-config").iterdir():
        shutil.copyfile(file, out / "hub-config" / file.name)
    read = pl.DataFrame(connect_hub(out).get_dataset().to_table()).drop_nulls().height
    written = sum(len(file.read_text().splitlines()) - 1 for file in files)
    show("Share of the rows that hubdata reads whole", read / written, at_least=1, at_most=1)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    rank(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as scratch:
        replay(Path(sys.argv[1]), (*sys.argv[2:], "auto")[0], Path(scratch))
