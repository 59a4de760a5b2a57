from typing import Annotated

from typer import Option

from wardcast.cli.options import Jobs, OutFolder, Scheduler
from wardcast.cli.terminal import say, show_table

_ROWS_SHOWN = 10


def command(
    out: OutFolder,
    search: Annotated[str, Option(metavar="one-at-a-time|mcmc|exhaustive", help="How to search.")] = "exhaustive",
    distance: Annotated[str, Option(metavar="l1|l2|l3|l4", help="How two curves are compared.")] = "l2",
    squared: Annotated[bool, Option("--squared", help="Sum squared distances, as the published study did.")] = False,
    replicates: Annotated[int, Option(metavar="N", help="Seeds for each outbreak, to show the spread.")] = 1,
    steps: Annotated[int, Option(metavar="N", help="The length of the mcmc chain.")] = 200,
    population: Annotated[int, Option(metavar="N", help="The number of agents in each outbreak.")] = 10_000,
    engine: Annotated[str, Option(metavar="native|covasim", help="The simulator.")] = "native",
    seed: Annotated[int, Option(metavar="N", help="The seed of every random stream.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the four parameters that make the most diverse suite."""
    from wardcast.jobs.design import design

    ranking = design(
        search,
        distance,
        squared=squared,
        replicates=replicates,
        steps=steps,
        population=population,
        engine=engine,
        seed=seed,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
    ).ranking
    spread = ["diversity_sd", "best_rank", "worst_rank"] if replicates > 1 else []
    if search == "one-at-a-time":
        best = ranking.filter(rank=1).select("distance", "parameters", "diversity", *spread)
        show_table(best, "The four most diverse outbreaks under each distance")
    else:
        best = ranking.head(_ROWS_SHOWN).select("rank", "parameters", "diversity", *spread)
        show_table(best, f"The most diverse of {ranking.height} sets under {'squared ' * squared}{distance}")
    say(f"The report is {out / 'report.html'}, and the best set's suite is {out / 'suite.toml'}.")
