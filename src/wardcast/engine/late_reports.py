"""Forecasting where the latest reports are incomplete: through a nowcast, or over the unfinished steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl

from wardcast.data.archive import Archive
from wardcast.data.forecasts import Prediction
from wardcast.data.history import Floats, History, Integers, Memo, remember
from wardcast.data.observations import KEY, Observations
from wardcast.nowcasting import Nowcast, Nowcaster, as_reported


@dataclass(frozen=True)
class LateReports:
    """What is known at some origins of the steps that have not settled. It is worked out once, for all models.

    Attributes:
        nowcasts: By `as_of` and origin, each series' nowcast.
        unfinished: In data without versions, the count so far of each series and date that is still filling up.
        nowcaster: For the earlier origins that a model looks back to.
        indicators: The nowcaster of each indicator that has versions of its own.
    """

    nowcasts: Mapping[tuple[date, date], Mapping[str, Nowcast]] = field(default_factory=dict)
    unfinished: Mapping[tuple[str, date], float] = field(default_factory=dict)
    nowcaster: Nowcaster | None = None
    indicators: Mapping[str, Nowcaster] = field(default_factory=dict)

    @classmethod
    def of(
        cls, observations: Observations, origins: pl.DataFrame, nowcast: bool, pooled: bool, memo: Memo | None
    ) -> Self:
        rows = () if observations.unfinished is None else observations.unfinished.iter_rows()
        unfinished = {(name, day): count or 0 for name, day, count in rows}
        if observations.versions is None or not nowcast:
            return cls(unfinished=unfinished)
        indicators = dict(remember({} if memo is None else memo, Nowcaster, lambda: _nowcasters(observations, pooled)))
        nowcaster = indicators.pop("observed")
        return cls({view: nowcaster.at(*view) for view in _views(origins)}, unfinished, nowcaster, indicators)

    def only(self, origins: pl.DataFrame, pooled: bool) -> Self:
        """The part that these origins need."""
        kept = {view: self.nowcasts[view] for view in _views(origins)} if self.nowcasts else {}
        if not pooled:
            series = set(origins["series"])
            kept = {view: {name: each[name] for name in series & each.keys()} for view, each in kept.items()}
        return replace(self, nowcasts=kept)

    def correct(self, history: History, as_of: date, origin: date) -> History:
        nowcast = self.nowcasts.get((as_of, origin), {}).get(history.name)
        if not nowcast and self.nowcaster:
            nowcast = self.nowcaster.of(history.name, as_of, origin)
        history = nowcast.correct(history) if nowcast else history
        late = {name: each.of(history.name, as_of, origin) for name, each in self.indicators.items()}
        settled = {name: each.correct_indicator(history, name) for name, each in late.items() if each}
        return replace(history, covariates=history.covariates | settled) if settled else history

    def answer(
        self,
        forecast: Callable[[Sequence[History], Integers], list[Prediction]],
        histories: Sequence[History],
        view: tuple[date, date],
        horizons: Integers,
        levels: Floats,
    ) -> list[Prediction]:
        """For histories that end together: the nowcast up to their end, and the `forecast` beyond it.

        Horizons count from the view's origin, which is later than that end where unfinished steps are hidden.
        """
        steps = horizons + (view[1] - histories[0].origin).days // histories[0].step_days
        past, ahead, answers = steps[steps <= 0], steps[steps > 0], []
        forecasts = forecast(histories, ahead) if len(ahead) else []
        for place, history in enumerate(histories):
            nowcast, parts = self.nowcasts.get(view, {}).get(history.name), []
            if len(past):
                settled = (nowcast.quantiles if nowcast else as_reported)(history, past, levels)
                parts.append(Prediction(settled, np.full(len(past), None)))
            if len(ahead):
                own = forecasts[place]
                if nowcast:
                    paths = None if own.paths is None else nowcast.widen_paths(own.paths, history)
                    own = replace(own, quantiles=nowcast.widen(own.quantiles, history, levels), paths=paths)
                parts.append(self._with_counts_so_far(own, history, view[1], ahead))
            answers.append(Prediction.join(parts))
        return answers

    def _with_counts_so_far(
        self, prediction: Prediction, history: History, origin: date, ahead: Integers
    ) -> Prediction:
        """Only the last origin has unfinished counts: an earlier one's have since been finished.

        Events so far are a floor. People present are not, since some will have left by the day's end.
        """
        if history.kind == "stock" or origin == history.origin or (history.name, origin) not in self.unfinished:
            return prediction
        days = (history.origin + timedelta(days=int(step) * history.step_days) for step in ahead)
        so_far = [[self.unfinished.get((history.name, day), 0) * (day <= origin)] for day in days]
        paths = None if prediction.paths is None else np.maximum(prediction.paths, so_far)
        return replace(prediction, quantiles=np.maximum(prediction.quantiles, so_far), paths=paths)


def _nowcasters(observations: Observations, pooled: bool) -> dict[str, Nowcaster]:
    """The target's, as `observed`, and that of each indicator that has been revised."""
    assert observations.versions is not None
    real = pl.max_horizontal("as_of", "date", pl.lit(observations.first_version, pl.Date))
    found = {}
    for name in ("observed", *observations.indicators):
        versions = observations.versions.filter(variable=name).with_columns(real)
        if name == "observed" or versions.select(KEY).is_duplicated().any():
            archives = {series: each for (series, _), each in Archive.each(versions).items()}
            unit = observations.unit if name == "observed" else "count"
            found[name] = Nowcaster(archives, observations.step_days, pooled, unit, observations.holidays)
    return found


def _views(origins: pl.DataFrame) -> list[tuple[date, date]]:
    return origins.select("as_of", "origin").unique().sort("as_of", "origin").rows()
