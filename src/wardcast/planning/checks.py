"""Whether the planning figures of past forecasts came true."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, partial
from typing import Self

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution, threshold
from wardcast.data.forecasts import LEVELS, Prediction
from wardcast.data.observations import Observations
from wardcast.notebook import display
from wardcast.planning.capacity import capacity_on
from wardcast.planning.dependence import Dependence
from wardcast.planning.figures import figures, step_weights
from wardcast.planning.past import PastForecasts
from wardcast.planning.paths import draw
from wardcast.planning.reserves import held_back

_FIFTHS = 5


@dataclass(frozen=True, eq=False)
class PlanningCheck:
    """Past planning figures beside what happened.

    Attributes:
        cases: A row for each model, series and origin whose steps were all observed: the planning figures,
            `largest_daily_chance`, `overflowed`, `was_full`, `observed_peak` and `observed_sum`. A case is judged by
            the capacity at its origin, whatever beds were opened later. `was_full` counts reaching it, too.
    """

    cases: pl.DataFrame

    def _repr_html_(self) -> str:
        return display(
            f"Planning figures in {self.cases.height:,} past cases", self.scores, "See also chances and cases."
        )

    @classmethod
    def of(
        cls,
        pasts: dict[str, PastForecasts],
        observations: Observations,
        capacities: pl.DataFrame | None,
        draws: int,
        seed: int,
        refit_days: int = 1,
    ) -> Self:
        """Each origin has the capacity that it had then, and the dependence of the errors up to its last refit."""
        return cls(
            pl.concat(
                _cases(past, observations, capacities, draws, seed, refit_days).select(
                    pl.lit(model).alias("model"), pl.all()
                )
                for model, past in pasts.items()
            )
        )

    @property
    def chances(self) -> pl.DataFrame:
        """For each model and fifth of the chances of overflow: the `cases`, their mean `chance`, the `frequency` of
        overflow, and how often the capacity was `full` or exceeded.
        """
        fifth = (pl.col("overflow_chance") * _FIFTHS).floor().clip(upper_bound=_FIFTHS - 1)
        return (
            self.cases.drop_nulls("overflow_chance")
            .group_by("model", low=fifth / _FIFTHS, high=(fifth + 1) / _FIFTHS)
            .agg(
                cases=pl.len(),
                chance=pl.mean("overflow_chance"),
                frequency=pl.mean("overflowed"),
                full=pl.mean("was_full"),
            )
            .sort("model", "low")
        )

    @property
    def scores(self) -> pl.DataFrame:
        """For each model: the `cases`, the `brier` score of overflow, and how often the 90% ranges held."""
        held = (
            pl.col(f"observed_{name}").is_between(f"{name}_low", f"{name}_high").mean().alias(f"{name}_coverage_90")
            for name in ("peak", "sum")
        )
        brier = (pl.col("overflow_chance") - pl.col("overflowed")).pow(2).mean().alias("brier")
        return self.cases.group_by("model").agg(pl.len().alias("cases"), brier, *held).sort("brier", "model")


def _cases(
    past: PastForecasts,
    observations: Observations,
    capacities: pl.DataFrame | None,
    draws: int,
    seed: int,
    refit_days: int,
) -> pl.DataFrame:
    origins, outcomes, steps = past.schedule.origins, past.outcomes(observations), len(past.schedule.horizons)
    capacity = capacity_on(capacities, origins, "origin")
    tasks, rows = past.schedule.tasks, past.quantiles.reshape(-1, len(LEVELS))
    let_in = held_back(rows, tasks, capacity.repeat(steps), capacities, observations).reshape(past.quantiles.shape)
    distribution = Distribution.of(let_in, tasks, observations)
    limits = threshold(capacity, distribution.whole)
    happened = origins.select(
        "series",
        "origin",
        largest_daily_chance=distribution.chance_above(capacity[:, None]).max(axis=1),
        overflowed=pl.when(pl.Series(~np.isnan(limits))).then(pl.Series(outcomes.max(axis=1) > limits)),
        observed_peak=outcomes.max(axis=1),
        observed_sum=outcomes @ step_weights(observations, steps),
        was_full=pl.when(pl.Series(~np.isnan(limits))).then(pl.Series(outcomes.max(axis=1) >= capacity)),
    ).fill_nan(None)
    fitted, first, found = cache(partial(past.dependence, observations, seed=seed)), min(origins["origin"]), []

    def dependence(day: date) -> Dependence:
        return fitted(day - timedelta((day - first).days % refit_days))

    for day in origins["origin"].unique().sort():
        chosen = (origins["origin"] == day).to_numpy()
        quantiles = past.quantiles[chosen].reshape(-1, len(LEVELS))
        prediction = Prediction(quantiles, np.full(len(quantiles), None))
        paths = draw(observations, tasks.filter(origin=day), prediction, dependence, draws, seed)
        beds = capacity[chosen].repeat(steps)
        paths = replace(paths, values=held_back(paths.values, paths.tasks, beds, capacities, observations))
        found.append(figures(paths, beds, observations))
    return pl.concat(found).join(happened.drop_nulls("observed_peak"), on=["series", "origin"]).sort("series", "origin")
