"""One round's joint paths, from which its samples, categories and peaks all come."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np

from wardcast.data.distribution import are_whole
from wardcast.data.history import Floats
from wardcast.engine.forecasting import Forecasting
from wardcast.planning.past import PastForecasts
from wardcast.planning.paths import latest_paths

_NOWCAST_STEPS = 12  # earlier ones are taken as reported


@dataclass(frozen=True, eq=False)
class Futures:
    """By series and date: the `drawn` paths, and what was `reported`."""

    drawn: dict[tuple[str, date], Floats]
    reported: dict[tuple[str, date], float]
    draws: int

    @classmethod
    def of(cls, forecasting: Forecasting, wanted: Iterable[tuple[str, date]], nowcasts: bool) -> Self:
        observations = forecasting.observations
        rows = observations.frame.select("series", "date", "observed").drop_nulls().rows()
        ends, step = {name: day for name, day, _ in rows}, timedelta(observations.step_days)
        steps = {(day - ends[name]) // step for name, day in wanted}
        steps = {each for each in steps if each > (-_NOWCAST_STEPS if nowcasts else 0)}
        drawn = {}
        if steps:
            paths = latest_paths(forecasting, sorted(steps), PastForecasts.of(forecasting, 1))
            values = np.rint(paths.values) if are_whole(observations) else paths.values
            drawn = dict(zip(paths.tasks.select("series", "target_date").iter_rows(), values, strict=True))
        return cls(drawn, {(name, day): value for name, day, value in rows}, forecasting.plan.draws)

    def at(self, series: str, days: Sequence[date]) -> Floats:
        """Days by paths. NaN where a past day has no report."""
        rows = (self.drawn.get((series, day), self.reported.get((series, day), np.nan)) for day in days)
        return np.array([np.broadcast_to(each, self.draws) for each in rows])
