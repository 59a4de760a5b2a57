"""Ensembles in a backtest: combining the members' predictions, with weights that never saw the case at hand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from wardcast.data.forecasts import Prediction, target_date
from wardcast.data.history import Floats
from wardcast.data.observations import KEY, Observations
from wardcast.engine.late_reports import LateReports
from wardcast.engine.models import Model
from wardcast.engine.schedule import Schedule
from wardcast.ensembles import out_of_sample
from wardcast.ensembles.cases import Cases, States
from wardcast.ensembles.methods import METHODS, nearest
from wardcast.ensembles.out_of_sample import FOLDS, LEAST_CASES, Mask


@dataclass(frozen=True)
class Blender:
    observations: Observations
    schedule: Schedule
    late: LateReports
    levels: Floats
    _shown_at: dict[tuple[str, date, date], pl.DataFrame] = field(default_factory=dict, init=False)

    def blend(self, name: str, model: Model, predictions: Sequence[Prediction]) -> Prediction:
        """From the predictions of the model's members."""
        method, horizons = METHODS[name], self.schedule.horizons
        shape = (self.schedule.origins.height, len(horizons))
        members = [member.quantiles.reshape(*shape, -1) for member in predictions]
        combined = np.empty((*shape, 1 if method.point_only else len(self.levels)))
        disagreement, final = np.empty(shape), {}
        for column, horizon in enumerate(horizons.tolist()):
            cases = Cases(np.stack([member[:, column] for member in members], axis=1), self.levels, self._states)
            if horizon <= 0:  # the members share one nowcast, so there is nothing to weigh
                middle = np.median(cases.quantiles, axis=1)
                combined[:, column] = middle[:, self.levels == 0.5] if method.point_only else middle
                disagreement[:, column] = cases.disagreement
                continue
            weights = nearest(model.weights, horizon * self.observations.step_days)
            combined[:, column], disagreement[:, column] = method.combine(cases, weights), cases.disagreement
            if method.learn and weights is None:
                targets = self._targets(horizon)
                observed = targets["observed"].to_numpy()
                known = ~np.isnan(observed)
                for past, present, outcomes in self._splits(targets, known):
                    if past.sum() >= LEAST_CASES and present.any():
                        learned = method.learn(cases.where(past), outcomes[past])
                        combined[present, column] = method.combine(cases.where(present), learned)
                if known.sum() >= LEAST_CASES:
                    weights = method.learn(cases.where(known), observed[known])
            if weights is not None:
                final[horizon] = weights
        quantiles = combined.reshape(disagreement.size, -1)
        return Prediction(quantiles, self._inherited(quantiles, predictions), 0.0, disagreement.ravel(), final)

    @cached_property
    def _states(self) -> States:
        return States.of(self.observations.at(self.schedule.origins, correct=self.late.correct))

    def _inherited(self, combined: Floats, members: Sequence[Prediction]) -> np.ndarray:
        """Where the ensemble's forecast is just the stand-in of a member that fell back, that member's reason."""
        own_levels = self.levels == 0.5 if combined.shape[1] == 1 else np.ones(len(self.levels), dtype=bool)
        reasons = np.full(len(combined), None)
        for member in reversed(members):
            same = member.fallbacks.astype(bool) & np.isclose(combined, member.quantiles[:, own_levels], atol=0).all(
                axis=1
            )
            reasons[same] = "its members fell back: " + member.fallbacks[same]
        return reasons

    def _targets(self, horizon: int) -> pl.DataFrame:
        # What was observed, not a study's hidden truth: an ensemble knows no more than a user would.
        outcomes = self.observations.frame.select("series", "date", "observed")
        return (
            self.schedule.origins.with_columns(horizon=horizon)
            .with_columns(date=target_date(self.observations.step_days))
            .join(outcomes, on=["series", "date"], how="left", maintain_order="left")
        )

    def _splits(self, targets: pl.DataFrame, known: Mask) -> Iterator[tuple[Mask, Mask, Floats]]:
        """The cases to learn from, those to forecast, and the outcomes as they were known by then."""
        data, settled = self.observations, targets["observed"].to_numpy()
        if len(set(data.worlds.values())) >= FOLDS:  # only separate worlds may learn from each other's futures
            splits = out_of_sample.by_outbreak(targets["series"].replace_strict(data.worlds), known)
        elif not data.unsettled:
            splits = out_of_sample.by_date(targets["origin"], targets["date"], known)
        else:
            for past, present in out_of_sample.by_date(targets["origin"], targets["date"], np.ones_like(known)):
                earliest = self.schedule.origins.filter(present).sort("as_of", "origin").row(0)
                outcomes = targets.join(self._shown(earliest), on=KEY, how="left", maintain_order="left")["value"]
                yield past & ~np.isnan(outcomes.to_numpy()), present, outcomes.to_numpy()
            return
        yield from ((past, present, settled) for past, present in splits)

    def _shown(self, origin: tuple[str, date, date]) -> pl.DataFrame:
        """`series`, `date` and `value` of all that the models were shown at one of the schedule's origins."""
        if origin not in self._shown_at:
            row = pl.DataFrame([origin], self.schedule.origins.schema, orient="row")
            (history,) = self.observations.at(row, pooled=True, correct=self.late.correct)
            assert history.pool
            self._shown_at[origin] = pl.concat(
                pl.DataFrame({"series": each.name, "date": each.dates, "value": each.recorded})
                for each in history.pool.histories
            )
        return self._shown_at[origin]
