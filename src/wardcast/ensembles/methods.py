"""The ensembles by name, and how each combines its members."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from wardcast.data.history import Floats, History, Integers
from wardcast.ensembles import weights as learning
from wardcast.ensembles.cases import Cases, States
from wardcast.forecasters.abilities import Forecaster, abilities
from wardcast.forecasters.guard import ask


@dataclass(frozen=True)
class Method:
    """`average` serves where there are no weights, as for a trained method that has nothing to learn from yet."""

    summary: str
    learn: Callable[[Cases, Floats], Floats] | None = None
    average: Callable[..., Floats] = np.median
    point_only: bool = False
    leaves_out: tuple[str, ...] = ()

    def combine(self, cases: Cases, weights: Floats | None = None) -> Floats:
        """Cases by levels; one level if the method gives only a point."""
        if weights is None:
            combined = self.average(cases.quantiles, axis=1)
        else:
            rows = weights[cases.states.regime if len(weights) > 1 else np.zeros(len(cases), dtype=int)]
            combined = np.einsum("cml,cm->cl", cases.fenced, rows)
            # Negative weights can reach far beyond every member.
            combined = np.clip(combined, cases.fenced.min(axis=1) / 2, cases.fenced.max(axis=1) * 2)
        combined = np.minimum(combined, cases.states.ceiling[:, None])
        return cases.points(combined)[:, None] if self.point_only else np.sort(combined, axis=1)


METHODS = {
    "ensemble_linear": Method(
        "The least-squares combination of the members' points; no intervals",
        learning.least_squares,
        point_only=True,
        leaves_out=("exponential", "exponential_multi"),
    ),
    "ensemble_mean": Method("The members' mean at each level", average=np.mean),
    "ensemble_median": Method("The members' median at each level"),
    "ensemble_rmse": Method("The weighted mean with the least RMSE on past forecasts", learning.least_rmse),
    "ensemble_wis": Method("The weighted mean with the least WIS on past forecasts", learning.least_wis),
    "ensemble_rank": Method("The five best-ranked members of the current regime", learning.best_ranked),
}


@dataclass(frozen=True)
class Ensemble:
    """An ensemble as a forecaster. A backtest combines its members' stored forecasts instead, to the same effect.

    `weights` are by horizon in days, with a column for each member.
    """

    method: str
    members: Mapping[str, Forecaster]
    weights: Mapping[int, Floats] | None = None

    @property
    def pools(self) -> bool:
        return any(abilities(member).pools for member in self.members.values())

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        asked = np.union1d(levels, [0.5])
        members = [
            member
            for member in self.members.values()
            if self.weights or set(abilities(member).needs) <= history.covariates.keys()
        ]
        quantiles = np.stack([ask(member, history, horizons, asked).quantiles for member in members], axis=1)
        state = States.of([history])
        combined = [
            METHODS[self.method].combine(
                Cases(at_horizon[None], asked, state), nearest(self.weights, horizon * history.step_days)
            )
            for horizon, at_horizon in zip(horizons, quantiles, strict=True)
        ]
        every_level = np.broadcast_to(np.concatenate(combined), (len(horizons), len(asked)))
        return every_level[:, np.isin(asked, levels)]


def nearest(weights: Mapping[int, Floats] | None, days: int) -> Floats | None:
    """The weights learned at the horizon closest to `days`."""
    return weights[min(weights, key=lambda learned: abs(learned - days))] if weights else None
