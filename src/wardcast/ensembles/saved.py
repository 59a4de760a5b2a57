"""Learned weights as a table, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from wardcast.data.forecasts import REGIMES
from wardcast.data.history import Floats
from wardcast.data.observations import Observations
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, setting
from wardcast.runs import Run
from wardcast.runtime.paths import user_path

WeightsSource = Run | str | Path

_REVISIONS = 0.02  # how much a value may since have been corrected, and still be the same series'
_SCHEMA = {"model": pl.String, "horizon": pl.Int64, "regime": pl.String, "member": pl.String, "weight": pl.Float64}


def weights_table(model: str, members: Sequence[str], by_horizon: Mapping[int, Floats]) -> pl.DataFrame:
    rows = [
        (model, horizon, REGIMES[regime] if len(weights) > 1 else None, member, weight)
        for horizon, weights in by_horizon.items()
        for regime, row in enumerate(weights)
        for member, weight in zip(members, row, strict=True)
    ]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


@dataclass(frozen=True)
class SavedWeights:
    """An earlier run's weights table, the data that it learned from, and the path that named it, if any."""

    table: pl.DataFrame
    source: Observations
    path: str | None

    @property
    def place(self) -> str:
        """For a message."""
        return setting("weights", self.path)

    @classmethod
    def load(cls, source: WeightsSource) -> Self:
        if isinstance(source, Run):
            run, path = source, None
        else:
            folder = user_path(source)
            run, path = Run.open(folder.parent if folder.is_file() else folder), str(source)
        if run.weights is None:
            raise InputError(
                f"{setting('weights', path)}: that run has no weights. Run a backtest with a trained ensemble, such as "
                "ensemble_wis."
            )
        return cls(run.weights, run.observations, path)

    def members(self, model: str) -> list[str]:
        if model not in self.table["model"]:
            raise InputError(
                f"{self.place}: has no weights for {model}, only for {', '.join(self.table['model'].unique().sort())}. "
                f"Run a backtest with {model} first."
            )
        return self.table.filter(pl.col("model") == model)["member"].unique(maintain_order=True).to_list()

    def seen_at(self, observations: Observations, origins: pl.DataFrame) -> pl.Series:
        """Whether the weights learned from this very series after each origin (`series`, `origin`)."""
        theirs = self.source.frame.select("series", "date", theirs="observed")
        shared = observations.frame.join(theirs, on=["series", "date"]).filter(pl.col("theirs") > 0)
        alike = (pl.col("observed") - pl.col("theirs")).abs() <= _REVISIONS * pl.col("theirs")
        seen = shared.group_by("series").agg(until=pl.col("date").max(), same=alike.mean() > 0.5).filter("same")
        joined = origins.join(seen, on="series", how="left", maintain_order="left")
        return (joined["origin"] < joined["until"]).fill_null(False)

    def by_days(self, model: str, available: Sequence[str]) -> dict[int, Floats]:
        """The weights of the `available` members. A missing member's share is spread over the others."""
        members = self.members(model)
        missing = [member for member in members if member not in available]
        if missing and METHODS[model].point_only:
            raise InputError(
                f"{self.place}: {model} was fitted with {', '.join(missing)}, which these data cannot serve, and its "
                f"weights mean nothing without them. Give the covariates, or fit it again with other "
                f"{setting('members')}."
            )
        found = {}
        for (horizon,), rows in self.table.filter(pl.col("model") == model).group_by("horizon", maintain_order=True):
            weights = (
                rows["weight"].to_numpy().reshape(-1, len(members))[:, [members.index(name) for name in available]]
            )
            if missing:
                weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
                weights /= weights.sum(axis=1, keepdims=True)
            found[horizon * self.source.step_days] = weights
        return found
