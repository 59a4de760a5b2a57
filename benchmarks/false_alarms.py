"""The findings on public files, whole and cut at earlier dates. Some are true faults, so this bounds the false alarms.

    python benchmarks/false_alarms.py DATA [--cuts 40] [--only NAME] [--examples N]

With an earlier release first on PYTHONPATH, it counts that release's findings.
"""

import argparse
import logging
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import wardcast

BEDS = {"series_column": "series", "target": "occupied", "capacity_column": "beds_open"}
FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "Italy, beds": ("real/italy_occupancy.csv", {}),
    "England, admissions": ("england/trusts.csv", {"target": "admissions"}),
    "England, COVID-19 beds": ("england/trusts.csv", {"target": "hospitalized"}),
    "England, all beds": ("england/all_cause_beds.csv", {}),
    "England, winters": ("everyday/england_winters.csv", BEDS),
    "Castile, beds": ("everyday/castile_beds.csv", BEDS),
    "Castile, intensive care": (
        "everyday/castile_beds.csv",
        BEDS | {"target": "icu_occupied", "capacity_column": "icu_open"},
    ),
    "Iowa, arrivals": ("everyday/iowa_arrivals.csv", {"target": "arrivals"}),
    "Austria, beds": ("as-saved/austria_hosp_semicolon.csv", {"target": "FZHosp"}),
    "Switzerland, beds": ("as-saved/switzerland_hosp_wide.csv", {}),
    "FluSight, admissions": ("as-saved/flusight_admissions_asof_2024-04-27.csv", {"target": "value", "kind": "flow"}),
    "ILINet, visits": ("as-saved/us_ilinet_states.csv", {"target": "ILITOTAL", "kind": "flow"}),
    "Germany, consultations": ("real/germany_weekly_versions.csv", {}),
}
FEWEST_STEPS = 21


def count(path: Path, options: dict[str, Any], cuts: int, examples: int) -> str:
    source: Any = path
    if "versions" in path.name:  # as a user without the versions would have it
        source = pl.read_csv(path).sort("as_of").unique(["series", "date"], keep="last").drop("as_of")
    whole = wardcast.read(source, **options)
    days = whole.frame.drop_nulls("observed")["date"].unique().sort()[FEWEST_STEPS:-1]
    chosen = days.gather(np.sort(np.random.default_rng(0).permutation(len(days))[:cuts]))
    kinds, series, found, doubted, shown = Counter[str](), 0, 0, 0, []
    for day in chosen:
        then = wardcast.read(source, as_of=day, **options)
        series += then.frame["series"].n_unique()
        kinds.update(each.kind for each in then.findings for _ in each.series)
        found += len({name for each in then.findings for name in each.series})
        doubts = [each for each in then.findings if getattr(each, "in_doubt", False)]
        doubted += len({name for each in doubts for name in each.series})
        shown += [(then, each) for each in doubts]
    for then, each in shown[:: len(shown) // examples + 1] if examples else ():
        last = then.frame.filter(series=each.series[0]).tail(18)
        values = " ".join("-" if value is None else f"{value:g}" for value in last["observed"])
        print(f"    {each.reason[:130]}\n      to {last['date'][-1]}: {values}")
    named = ", ".join(f"{kind} {number}" for kind, number in kinds.most_common())
    now = len({name for each in whole.findings for name in each.series})
    shares = f"{found / series:.1%} with a finding, {doubted / series:.1%} in doubt"
    return f"whole file {now} series; cut: {series} series, {shares} ({named})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--cuts", type=int, default=40, help="the number of earlier dates")
    parser.add_argument("--only", default="", help="a part of the data's name")
    parser.add_argument("--examples", type=int, default=0, help="show so many doubts, with the last values")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for name, (file, options) in FILES.items():
        if arguments.only in name:
            print(f"{name}: {count(arguments.data / file, options, arguments.cuts, arguments.examples)}", flush=True)


if __name__ == "__main__":
    main()
