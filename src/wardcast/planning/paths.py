"""Joint sample paths: the model's own quantiles at each step, tied together as its errors are."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from typing import Self

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from wardcast.data.distribution import Distribution
from wardcast.data.forecasts import LEVELS, Prediction, target_date
from wardcast.data.history import Floats, Integers
from wardcast.data.observations import Observations
from wardcast.engine.forecasting import Forecasting
from wardcast.engine.plan import Plan
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, change, setting
from wardcast.forecasters.abilities import abilities
from wardcast.forecasters.seasons.course import NEAR_WEEKS, Course, draw_choices, draw_normals
from wardcast.phrases import counted
from wardcast.planning.dependence import Dependence, sizes
from wardcast.planning.past import PastForecasts
from wardcast.runtime.seeds import stream

_MOST_VALUES = 2**27  # a gigabyte
_ROWS_AT_ONCE = 500_000
_SHARED_COURSE = 0.5  # of what the analogues leave unexplained


@dataclass(frozen=True, eq=False)
class Paths:
    """`values` has a row for each of the `tasks`, and a column for each future, which is one for all the series.

    `tasks` are `series`, `origin`, `horizon` and `target_date`, with the rows of a series together and in order.
    """

    tasks: pl.DataFrame
    values: Floats

    @classmethod
    def join(cls, *parts: Self) -> Self:
        return cls(pl.concat(each.tasks for each in parts), np.concatenate([each.values for each in parts]))

    def where(self, condition: pl.Expr) -> Self:
        chosen = self.tasks.select(condition).to_series()
        return self if chosen.all() else type(self)(self.tasks.filter(chosen), self.values[chosen.to_numpy()])

    def table(self, model: str) -> pl.LazyFrame:
        """A row for each series, path and horizon. Paths count from 1.

        It is made a part at a time, since whole it takes ten times the values' memory. Write or collect it before
        you filter it: `parts` ignores what Polars would push down to it.
        """
        draws, lengths = self.values.shape[1], self.tasks["series"].rle().struct.field("len").cast(pl.Int64).to_numpy()
        firsts = lengths.cumsum() - lengths

        def part(start: int, stop: int) -> pl.DataFrame:
            places = np.arange(start, min(stop, self.values.size))
            series = np.searchsorted(firsts * draws, places, side="right") - 1
            paths, steps = np.divmod(places - firsts[series] * draws, lengths[series])
            rows = firsts[series] + steps
            table = self.tasks[rows].with_columns(model=pl.lit(model), path=paths + 1, value=self.values[rows, paths])
            return table.select("model", "series", "origin", "path", "horizon", "target_date", "value")

        def parts(*_: object) -> Iterator[pl.DataFrame]:
            return (part(start, start + _ROWS_AT_ONCE) for start in range(0, self.values.size, _ROWS_AT_ONCE))

        return register_io_source(parts, schema=part(0, 0).schema)


def spans(tasks: pl.DataFrame) -> Iterator[tuple[str, slice]]:
    """Each series, and its rows."""
    start = 0
    for length, name in tasks["series"].rle().struct.unnest().iter_rows():
        yield name, slice(start, start + length)
        start += length


def require_intervals(plan: Plan, asker: str) -> None:
    (name,) = plan.models
    if name in METHODS and METHODS[name].point_only:
        raise InputError(
            f"{asker}: {name} gives no intervals, so no chance can be told. Choose another {setting('model')}."
        )


def require_room(observations: Observations, series: int, horizons: Integers, draws: int) -> None:
    """Refuse more paths than fit in memory. They are drawn for every step from the origin to the furthest horizon."""
    steps = int(max(horizons.max(), 1) + max(1 - horizons.min(), 0))
    # Besides the paths: the normal draws of each group, and the work on one series.
    values = (series + 3 * len(set(observations.groups.values())) + 7) * steps + 16
    if draws > (most := _MOST_VALUES // values):
        raise InputError(
            f"{setting('draws', draws)}: too many paths to hold for {counted(series, 'series')} and "
            f"{counted(steps, 'step')}. Give at most {change(draws=most)}."
        )


def latest_paths(forecasting: Forecasting, horizons: list[int], past: PastForecasts | None, measure: int = 0) -> Paths:
    """From each series' last observation."""
    observations, plan = forecasting.observations, forecasting.plan
    has_own = abilities(forecasting.lineup[forecasting.model].forecaster).samples_paths
    courses = forecasting.courses if max(horizons) * observations.step_days > 7 * NEAR_WEEKS else {}
    near = [step for course in courses.values() for step in range(1, course.near_steps + 1)]
    tasks, prediction = forecasting.latest(sorted({*horizons, *near}), plan.draws if has_own else 0)
    newest = tasks["origin"].max()

    def dependence(origin: date) -> Dependence:
        if past is None:
            return Dependence.usual(observations.kind)
        # The newest origin sees the last version, which may have been published after its date.
        return past.dependence(observations, origin, plan.seed, as_of=date.max if origin == newest else origin)

    return draw(observations, tasks, prediction, dependence, plan.draws, plan.seed, measure, courses).where(
        pl.col("horizon").is_in(horizons)
    )


def draw(
    observations: Observations,
    tasks: pl.DataFrame,
    prediction: Prediction,
    dependence: Callable[[date], Dependence],
    draws: int,
    seed: int,
    measure: int = 0,
    courses: Mapping[str, Course] | None = None,
) -> Paths:
    """Paths for tasks with one origin for each series, and the same horizons.

    Measures of different numbers have only the trend in common. Where a series has a course, its later steps rise
    and fall as seasons do. Its tasks must then have all the first steps.
    """
    require_room(observations, tasks["series"].n_unique(), tasks["horizon"].unique().to_numpy(), draws)
    values, dependence = np.empty((tasks.height, draws)), cache(dependence)
    separate = bool(observations.worlds or observations.simulated)
    distribution = Distribution.of(prediction.quantiles, tasks, observations)

    # Scores are drawn for every step, outwards from the origin, so that none depends on which others are asked for.
    horizons = tasks["horizon"].to_numpy()
    ahead, behind = max(horizons.max(), 1), max(1 - horizons.min(), 0)
    days = np.append(1 + np.arange(ahead), -np.arange(behind)) * observations.step_days
    places = np.where(horizons > 0, horizons - 1, ahead - horizons)

    def normals(*names: str) -> Floats:
        parts = {("trend",): 1, ("steps", measure): 2 * ahead, ("nowcast", measure): 2 * behind}
        return np.vstack([stream(seed, *part, *names).standard_normal((rows, draws)) for part, rows in parts.items()])

    common = cache(normals)
    choices = lru_cache(1)(lambda *names: draw_choices(stream(seed, "analogues", *names)))
    season = lru_cache(2)(lambda *names: draw_normals(stream(seed, "season", *names), draws))
    for name, rows in spans(tasks):
        quantiles, group = prediction.quantiles[rows], None if separate else observations.groups.get(name)
        expected = np.zeros(len(days))
        expected[places[rows]] = sizes(quantiles, observations.unit)
        scores = dependence(tasks["origin"][rows.start]).draw(
            days,
            expected,
            normals("world", name) if separate else common(),
            None if group is None else common("group", group),
            normals("series", name),
        )[places[rows]]
        values[rows] = distribution.rows(rows).ordered_like(scores)
        if course := (courses or {}).get(name):
            steps, world = horizons[rows], ("world", name) if separate else ()
            mixed = np.sqrt(_SHARED_COURSE) * season(*world) + np.sqrt(1 - _SHARED_COURSE) * season("series", name)
            later = course.go_on(values[rows][(steps > 0) & (steps <= course.near_steps)], choices(*world), mixed)
            scores[steps > course.near_steps] = later[course.places(steps[steps > course.near_steps])]
            values[rows] = distribution.rows(rows).ordered_like(scores)
        if prediction.paths is not None:
            _put_own(values[rows], prediction.paths[rows], scores)
    return Paths(tasks.with_columns(target_date=target_date(observations.step_days)), values)


def _put_own(values: Floats, own: Floats, scores: Floats) -> None:
    """At the steps that have them. They stay whole, and are only numbered so that high futures come together."""
    steps = np.flatnonzero(~np.isnan(own).any(axis=1))
    values[np.ix_(steps, scores[steps].sum(axis=0).argsort())] = own[steps][:, own[steps].sum(axis=0).argsort()]


def quantiles_of(paths: Paths) -> Prediction:
    return Prediction(np.quantile(paths.values, LEVELS, axis=1).T, np.full(paths.tasks.height, None))
