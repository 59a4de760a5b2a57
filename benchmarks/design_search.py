"""The exhaustive search's time, and where the published study's sets rank among the 715.

    python benchmarks/design_search.py [--parts time,ranks] [--replicates 10]

Each replicate, and the timing, takes about a CPU-minute.
"""

import argparse
import tempfile

import numpy as np
from measuring import measure_wardcast, show

from wardcast.request.other_jobs import DesignOptions
from wardcast.runtime.folders import Parts
from wardcast.runtime.parallel import Workers
from wardcast.simulation.searches import run_search
from wardcast.simulation.suite import Suite

PUBLISHED = {"2 4 9 10": "the study's choice", "0 5 10 12": "its chain's start"}


def time_search() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = measure_wardcast("design", "--search", "exhaustive", "--jobs", 2, "--out", folder)
    show("wardcast design --search exhaustive", run.seconds, "s", at_most=300)
    show("Its memory", run.gigabytes, "GB")


def rank_sets(replicates: int, jobs: int | None) -> None:
    suite, outbreaks = Suite(population=10_000, days=365, replicates=replicates), Parts()
    for squared in (False, True):
        search = DesignOptions(search="exhaustive", distance="l2", squared=squared)
        ranking = run_search(search, suite, Workers(jobs), outbreaks).ranking
        print(f"\n{'Squared ' * squared}l2, mean of {replicates} seeds ± one seed's standard deviation")
        for row in ranking.iter_rows(named=True):
            if row["rank"] <= 5 or row["numbers"] in PUBLISHED:
                print(
                    f"{row['rank']:4}  {row['numbers']:11}{row['diversity']:9,.0f} ± {row['diversity_sd']:<9,.0f}"
                    f"ranks {row['best_rank']} to {row['worst_rank']}  {PUBLISHED.get(row['numbers'], '')}"
                )
        noise = np.mean(ranking["diversity_sd"].to_numpy() ** 2)
        between = ranking["diversity"].var() - noise / replicates
        print(f"Seed noise is {noise / (noise + between):.0%} of the variance among one seed's 715 values.")
        print(f"{ranking['best_rank'].eq(1).sum()} different sets came first for some seed.")
        holding = ranking["parameters"].str.contains("rel_symp_prob, rel_severe_prob")
        print(f"{holding.head(55).sum()} of the best 55 are among the 55 sets that hold both 9 and 10.")
    print(f"{ranking['died_out'].mean():.1%} of a set's outbreaks die out, on average.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", default="time,ranks")
    parser.add_argument("--replicates", type=int, default=10, help="at least 2")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if "time" in options.parts:
        time_search()
    if "ranks" in options.parts:
        rank_sets(options.replicates, options.jobs)
