"""Forecasting where the latest reports are incomplete: through a nowcast, or over the unfinished steps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl

from wardcast.data.archive import Archive
from wardcast.data.forecasts import Prediction
from wardcast.data.history import Floats, History, Integers
from wardcast.data.observations import Observations
from wardcast.nowcasting import Nowcast, Nowcaster, as_reported


@dataclass(frozen=True)
class LateReports:
    """What is known at some origins of the steps that have not settled. It is worked out once, for all models.

    Attributes:
        nowcasts: By `as_of` and origin, each series' nowcast.
        unfinished: In data without versions, the count so far of each series and date that is still filling up.
    """

    nowcasts: Mapping[tuple[date, date], Mapping[str, Nowcast]] = field(default_factory=dict)
    unfinished: Mapping[tuple[str, date], float] = field(default_factory=dict)

    @classmethod
    def of(cls, observations: Observations, origins: pl.DataFrame, nowcast: bool, pooled: bool) -> Self:
        rows = () if observations.unfinished is None else observations.unfinished.iter_rows()
        unfinished = {(name, day): count or 0 for name, day, count in rows}
        if observations.versions is None or not nowcast:
            return cls(unfinished=unfinished)
        real = pl.max_horizontal("as_of", "date", pl.lit(observations.first_version, pl.Date))
        archives = Archive.each(observations.versions.filter(variable="observed").with_columns(real))
        nowcaster = Nowcaster({name: each for (name, _), each in archives.items()}, observations.step_days, pooled)
        return cls({view: nowcaster.at(*view) for view in _views(origins)}, unfinished)

    def only(self, origins: pl.DataFrame, pooled: bool) -> Self:
        """The part that these origins need."""
        kept = {view: self.nowcasts[view] for view in _views(origins)} if self.nowcasts else {}
        if not pooled:
            series = set(origins["series"])
            kept = {view: {name: each[name] for name in series & each.keys()} for view, each in kept.items()}
        return replace(self, nowcasts=kept)

    def correct(self, history: History, as_of: date, origin: date) -> History:
        nowcast = self.nowcasts.get((as_of, origin), {}).get(history.name)
        return nowcast.correct(history) if nowcast else history

    def answer(
        self,
        forecast: Callable[[History, Integers], Prediction],
        history: History,
        view: tuple[date, date],
        horizons: Integers,
        levels: Floats,
    ) -> Prediction:
        """The nowcast up to the history's end, and the `forecast` beyond it. Horizons count from the view's origin."""
        nowcast, origin = self.nowcasts.get(view, {}).get(history.name), view[1]
        hidden = (origin - history.origin).days // history.step_days
        steps, parts = horizons + hidden, []
        if len(past := steps[steps <= 0]):
            settled = (nowcast.quantiles if nowcast else as_reported)(history, past, levels)
            parts.append(Prediction(settled, np.full(len(past), None)))
        if len(ahead := steps[steps > 0]):
            prediction = forecast(history, ahead)
            quantiles, paths = prediction.quantiles, prediction.paths
            if nowcast:
                quantiles = nowcast.widen(quantiles, history, levels)
                paths = None if paths is None else nowcast.widen_paths(paths, history)
            # Only the last origin has unfinished counts: an earlier one's have since been finished.
            if hidden and (history.name, origin) in self.unfinished:
                days = (history.origin + timedelta(days=int(step) * history.step_days) for step in ahead)
                so_far = [[self.unfinished.get((history.name, day), 0) * (day <= origin)] for day in days]
                quantiles, paths = np.maximum(quantiles, so_far), None if paths is None else np.maximum(paths, so_far)
            parts.append(replace(prediction, quantiles=quantiles, paths=paths))
        return Prediction.join(parts)


def _views(origins: pl.DataFrame) -> list[tuple[date, date]]:
    return origins.select("as_of", "origin").unique().sort("as_of", "origin").rows()
