"""The three searches for the four parameters whose outbreaks are the most diverse."""

from collections.abc import Sequence
from contextvars import Context
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice

import numpy as np
import polars as pl

from wardcast.data.history import Floats
from wardcast.request.other_jobs import DesignOptions
from wardcast.runtime import progress
from wardcast.runtime.folders import Parts
from wardcast.runtime.parallel import Workers
from wardcast.runtime.seeds import stream
from wardcast.simulation.chain import walk
from wardcast.simulation.disease import PARAMETERS
from wardcast.simulation.diversity import DISTANCES, died_out, distances, subset_diversities
from wardcast.simulation.outbreak_cache import OutbreakCache, ParameterSet, subsets_of
from wardcast.simulation.suite import STUDY_SCALINGS, Suite

SET_SIZE = 4
CHAIN_START = (0, 5, 10, 12)
_DEFAULT_OUTBREAK = len(PARAMETERS)  # its number among the one-at-a-time outbreaks
_NAMES = (*PARAMETERS, "default")
_ONE_AT_A_TIME = [*((number,) for number in range(len(PARAMETERS))), ()]


@dataclass(frozen=True, eq=False)
class Design:
    """The results of `design`.

    Attributes:
        parameters: The names in the best set.
        ranking: The sets that were evaluated, best first: `distance`, `rank`, `parameters`, `numbers`, `diversity`
            (the mean over replicates), `diversity_sd`, `best_rank`, `worst_rank` and `died_out` (a share).
        trace: For `mcmc`, the state after each `step`: `parameters`, `numbers`, `diversity`, `proposed`, `accepted`.
        diverse: The four most diverse outbreaks under each `distance`: `series`, `date`, `hospitalized`.
    """

    parameters: tuple[str, ...]
    ranking: pl.DataFrame
    trace: pl.DataFrame | None
    diverse: pl.DataFrame


def run_search(search: DesignOptions, suite: Suite, workers: Workers, parts: Parts) -> Design:
    """Search with outbreaks of `suite`'s population, dates, engine and replicates."""
    singly = search.search == "one-at-a-time"
    outbreaks = OutbreakCache(
        suite, (2.0,) if singly else tuple(factor for factor in STUDY_SCALINGS if factor != 1), workers, parts
    )
    trace = None
    if singly:
        ranking = _one_at_a_time(search, outbreaks)
    elif search.search == "mcmc":
        ranking, trace = _mcmc(search, outbreaks)
    else:
        ranking = _exhaustive(search, outbreaks)
    best = tuple(name for name in ranking["parameters"][0].split(", ") if name in PARAMETERS)
    scaled_sets = _ONE_AT_A_TIME if singly else subsets_of(tuple(map(PARAMETERS.index, best)))
    return Design(best, ranking, trace, _most_diverse(search, outbreaks, scaled_sets))


def _one_at_a_time(search: DesignOptions, outbreaks: OutbreakCache) -> pl.DataFrame:
    outbreaks.simulate(_ONE_AT_A_TIME)
    dead = np.mean([died_out(outbreaks.curves(_ONE_AT_A_TIME, number)) for number in outbreaks.replicates], axis=0)
    rankings = []
    for distance in sorted(DISTANCES, key=lambda name: name != search.distance):
        found = [
            subset_diversities(matrix, SET_SIZE) for matrix in _matrices(search, outbreaks, _ONE_AT_A_TIME, distance)
        ]
        subsets, values = found[0][0], np.transpose([sums for _, sums in found])
        rankings.append(_ranking(distance, subsets.tolist(), values, dead[subsets].mean(axis=1)))
    return pl.concat(rankings)


def _exhaustive(search: DesignOptions, outbreaks: OutbreakCache) -> pl.DataFrame:
    sets = list(combinations(range(len(PARAMETERS)), SET_SIZE))
    outbreaks.simulate(scaled for parameters in sets for scaled in subsets_of(parameters))
    values = {}
    with progress.track("Comparing", len(sets)) as advance:
        for parameters in sets:
            values[parameters] = _diversities(search, outbreaks, parameters)
            advance(1)
    return _rank_sets(search, outbreaks, values)


def _mcmc(search: DesignOptions, outbreaks: OutbreakCache) -> tuple[pl.DataFrame, pl.DataFrame]:
    values = {}

    @cache
    def value(parameters: ParameterSet) -> float:
        Context().run(outbreaks.simulate, subsets_of(parameters))  # a fresh context shows no progress of its own
        values[parameters] = _diversities(search, outbreaks, parameters)
        return float(values[parameters].mean())

    def row(state: ParameterSet, proposed: str | None, accepted: bool | None) -> dict[str, object]:
        return {**_labels(state), "diversity": value(state), "proposed": proposed, "accepted": accepted}

    with progress.track("Walking", search.steps) as advance:
        rows = [row(CHAIN_START, None, None)]
        for step in islice(
            walk(value, CHAIN_START, len(PARAMETERS), stream(outbreaks.suite.seed, "chain")), search.steps
        ):
            rows.append(row(step.state, _labels(step.proposed)["numbers"], step.accepted))
            advance(1)
    return _rank_sets(search, outbreaks, values), pl.DataFrame(rows).with_row_index("step")


def _matrices(
    search: DesignOptions, outbreaks: OutbreakCache, scaled_sets: list[ParameterSet], distance: str
) -> list[Floats]:
    """What each pair of the sets' outbreaks adds to a diversity, in each replicate."""
    power = 2 if search.squared else 1
    return [
        distances(outbreaks.curves(scaled_sets, replicate), distance) ** power for replicate in outbreaks.replicates
    ]


def _diversities(search: DesignOptions, outbreaks: OutbreakCache, parameters: ParameterSet) -> Floats:
    matrices = _matrices(search, outbreaks, subsets_of(parameters), search.distance)
    return np.array([matrix.sum() / 2 for matrix in matrices])


def _rank_sets(search: DesignOptions, outbreaks: OutbreakCache, values: dict[ParameterSet, Floats]) -> pl.DataFrame:
    dead = [
        np.mean([died_out(outbreaks.curves(subsets_of(parameters), replicate)) for replicate in outbreaks.replicates])
        for parameters in values
    ]
    return _ranking(search.distance, list(values), np.array(list(values.values())), np.array(dead))


def _ranking(distance: str, sets: Sequence[Sequence[int]], values: Floats, dead: Floats) -> pl.DataFrame:
    """`values` has a row for each set and a column for each replicate."""
    ranks = pl.DataFrame(values, orient="row").select(pl.all().rank("min", descending=True))
    return (
        pl.DataFrame(map(_labels, sets))
        .with_columns(
            diversity=values.mean(axis=1),
            diversity_sd=values.std(axis=1, ddof=1) if values.shape[1] > 1 else pl.lit(None, pl.Float64),
            best_rank=ranks.min_horizontal(),
            worst_rank=ranks.max_horizontal(),
            died_out=dead,
        )
        .sort("diversity", descending=True, maintain_order=True)
        .with_row_index("rank", 1)
        .select(pl.lit(distance).alias("distance"), pl.all())
    )


def _labels(members: Sequence[int]) -> dict[str, str]:
    return {
        "parameters": ", ".join(_NAMES[number] for number in members),
        "numbers": " ".join(str(number) for number in members if number != _DEFAULT_OUTBREAK),
    }


def _most_diverse(search: DesignOptions, outbreaks: OutbreakCache, scaled_sets: list[ParameterSet]) -> pl.DataFrame:
    """Chosen on the mean over replicates; the curves are the first replicate's."""
    names, curves, dates = outbreaks.names(scaled_sets), outbreaks.curves(scaled_sets, 1), outbreaks.suite.dates
    tables = []
    for distance in DISTANCES:
        subsets, sums = subset_diversities(
            np.mean(_matrices(search, outbreaks, scaled_sets, distance), axis=0), SET_SIZE
        )
        tables += [
            pl.DataFrame({"distance": distance, "series": names[row], "date": dates, "hospitalized": curves[row]})
            for row in subsets[sums.argmax()]
        ]
    return pl.concat(tables)
