"""A forecaster that learns from the data's own past, pooled over locations and seasons."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from wardcast.data.history import YEAR_DAYS, Floats, History, Integers, Pool
from wardcast.errors import TOO_SHORT, FitError, require_length
from wardcast.forecasters.blocks import Block, BlockForecaster, Candidate
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, at_horizons
from wardcast.forecasters.network.signals import Neighbours, cadence, signals_of, spaced
from wardcast.forecasters.network.windows import Origins, Signals, filled, last_known, weekly_means
from wardcast.forecasters.weekdays import weekday_patterns
from wardcast.numerics.quantile_forest import QuantileForest
from wardcast.runtime.threads import one_thread

_MOST_YEARS = 12
_MOST_EXAMPLES = 6000
_MOST_SERIES = 64
_LEAST_STEPS = 12
_QUARTER_DAYS = 91
_LEAST_QUARTERS = 12
_GUIDING_DAYS = 28
_WEEKS_BACK = np.array([1, 2, 3, 5, 8])
# The weeks around this time of year at which earlier years are read.
_SEASON_WEEKS = np.arange(-4, 7)
_NOW = 4
_ODD_YEAR = 0.15  # a year's weekly growth counts for no more than this far from the median year's


@dataclass(frozen=True)
class OwnPast(BlockForecaster):
    """A quantile forest that finds the earlier weeks, in any location, that were most like this one."""

    def grids(self, block: Block) -> Floats:
        past = seasons_of(block) or Pool(_training_series(block), block.day, block.histories[0].memo)
        return learn(past).grids(block)


@dataclass(frozen=True)
class Fitted(Candidate):
    """`OwnPast` as it was on some day. Only its forecasts from later origins are fair."""

    forest: QuantileForest

    def grids_from(self, block: Block, origins: Origins) -> Floats:
        inputs, anchors = _describe(block.signals, origins, block.step_days)
        with one_thread():
            changes = self.forest.quantiles(inputs, GRID_LEVELS)
        horizons, reach = GRID_HORIZONS[block.step_days], changes.shape[1]
        if reach < len(horizons):
            changes = at_horizons(changes, horizons[:reach], horizons[None])
        return changes + anchors[..., None]


def seasons_of(block: Block) -> Pool | None:
    """The data to learn from, if they span three years. They grow a quarter at a time, so origins share a fit."""
    series = _training_series(block)
    days = max((block.day - each.origin).days + (len(each) - 1) * each.step_days for each in series)
    if days < _LEAST_QUARTERS * _QUARTER_DAYS:
        return None
    return Pool(series, block.day, series[0].memo).at(block.day - timedelta(days % _QUARTER_DAYS))


def learn(past: Pool) -> Fitted:
    return past.remember(OwnPast, lambda: Fitted(_fit(past)))


def _training_series(block: Block) -> tuple[History, ...]:
    return tuple(spaced(block.neighbours.members, _MOST_SERIES) if block.neighbours else block.histories)


def _fit(past: Pool) -> QuantileForest:
    step_days, signals = cadence(past.histories[0]), signals_of(past.histories, Neighbours(past))
    known = ~np.isnan(signals.target)
    require_length(longest := int(known.sum(axis=1).max()), _LEAST_STEPS)
    horizons = GRID_HORIZONS[step_days][GRID_HORIZONS[step_days] <= longest // 3]

    # An example needs some weeks before it, and outcomes that are not mostly drawn across a gap.
    seen, steps = known.cumsum(axis=1), np.arange(known.shape[1])
    settled = seen > min(longest // 4, 56 // step_days)
    places, steps = np.nonzero(known & settled & (steps + horizons[-1] <= last_known(signals.target)[:, -1:]))
    if not len(steps):
        raise FitError(f"{TOO_SHORT}: no value has enough others before and after it to learn from")
    followed = seen[places, steps + horizons[-1]] - seen[places, steps]
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(2 * followed >= followed.max()))[:_MOST_EXAMPLES]
    places, steps = places[chosen], steps[chosen]

    inputs, anchors = _describe(signals, Origins(places, steps), step_days)
    outcomes = filled(np.log1p(signals.target))[places[:, None], steps[:, None] + horizons]
    guiding = np.count_nonzero(horizons * step_days <= _GUIDING_DAYS)
    with one_thread():
        return QuantileForest(inputs, outcomes - anchors[:, : len(horizons)], int(guiding))


def _describe(signals: Signals, origins: Origins, step_days: int) -> tuple[Floats, Floats]:
    """The inputs, and the log levels that the outcomes are relative to, a column a horizon."""
    week, (places, steps) = 7 // step_days, origins
    logs = filled(np.log1p(signals.target))
    first = (~np.isnan(signals.target)).argmax(axis=1)[places]
    weekly = weekly_means(logs, week)
    columns = [_course(weekly, origins, first, step_days)]
    if signals.pooled is None:
        columns *= 2  # a location alone is its own pool
    else:
        # The pool's course is the same in every location.
        days, which = np.unique(steps, return_inverse=True)
        pooled = weekly_means(signals.pooled[:1], week)
        columns.append(_course(pooled, Origins(0 * days, days), 0 * days, step_days)[which])

    level = weekly[places, steps][:, None]
    chance = np.exp(-level / 2)  # the relative noise of a Poisson count, which makes its growth say less
    angle = (signals.first_day_of_year + steps[:, None] * step_days) * 2 * np.pi / YEAR_DAYS
    columns += [chance, chance * columns[0][:, :3], chance * columns[1][:, :3], np.sin(angle), np.cos(angle)]
    anchors = np.repeat(level, len(GRID_HORIZONS[step_days]), axis=1)
    if step_days == 1:
        days = logs[places[:, None], np.maximum(steps[:, None] - np.arange(56), 0)]
        weekdays = weekday_patterns(days, steps - first)
        columns.append(3 * (days[:, :3] - weekdays[:, :3] - level))
        anchors += weekdays[:, -GRID_HORIZONS[1] % 7]
    return np.hstack(columns), anchors


def _course(weekly: Floats, origins: Origins, first: Integers, step_days: int) -> Floats:
    """A signal's recent growth, its level against the last year's and the season's, and the season's usual growth."""
    week, (places, steps) = 7 // step_days, origins
    last_year = weekly[places[:, None], np.maximum(steps[:, None] - week * np.arange(52), first[:, None])]
    now = last_year[:, :1]

    # A year is no whole number of steps, and a holiday keeps its date, so earlier years are read between steps.
    years = np.arange(1, np.clip(weekly.shape[1] * step_days // 365, 1, _MOST_YEARS) + 1)
    when = steps[:, None, None] - years[:, None] * YEAR_DAYS / step_days + week * _SEASON_WEEKS
    seen = when[..., :1] >= first[:, None, None]
    before, after = (weekly[places[:, None, None], each(when).astype(int).clip(0)] for each in (np.floor, np.ceil))
    seasons, count = before + when % 1 * (after - before), seen.sum(axis=1)
    growth = np.diff(seasons)
    ordered = np.sort(np.where(seen, growth, np.inf), axis=1)
    middle = np.stack([np.maximum(count - 1, 0) // 2, count // 2], axis=1)
    median = np.where(count[:, None] > 0, np.take_along_axis(ordered, middle, axis=1).mean(axis=1, keepdims=True), 0)
    usual = (growth.clip(median - _ODD_YEAR, median + _ODD_YEAR) * seen).sum(axis=1) / (count + 0.5)
    path = np.pad(usual.cumsum(axis=1), ((0, 0), (1, 0)))
    above_season = ((now - seasons[:, :5, _NOW]) * seen[:, :5, 0]).sum(axis=1, keepdims=True) / count.clip(1, 5)
    return np.hstack(
        [
            now - last_year[:, _WEEKS_BACK],
            now - last_year.mean(axis=1, keepdims=True),
            above_season,
            path[:, _NOW + np.array([-4, -2, -1, 1, 2, 3, 4, 6])] - path[:, _NOW, None],
        ]
    )
