"""The store of hindcasts: what a model would have forecast from each earlier origin, made once.

`auto`'s stages, calibrated intervals, the paths' dependence, the track record and the ensembles' weights all read it.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.data.forecasts import Prediction
from wardcast.data.history import Floats, History, Integers, Memo, remember
from wardcast.forecasters.abilities import Forecaster
from wardcast.forecasters.blocks import Block
from wardcast.forecasters.guard import ask_many
from wardcast.forecasters.network.windows import Origins


class HindcastStore:
    """One model's forecasts, kept in a memo by their origin and horizon.

    `model` and each origin are keys, which must differ wherever the forecasts could. The rows of a prediction are
    those of each origin in turn, with one for each horizon.
    """

    def __init__(self, memo: Memo, model: Hashable, levels: Floats) -> None:
        self._kept: dict[Hashable, tuple[list[int], Prediction]]
        self._kept = memo.setdefault((HindcastStore, model, levels.tobytes()), {})

    def lacking(self, origins: Sequence[Hashable], horizons: Integers) -> NDArray[np.bool_]:
        """Origins by horizons: whether that forecast is still to be made."""
        lacks, wanted = np.ones((len(origins), len(horizons)), dtype=bool), horizons.tolist()
        for row, origin in zip(lacks, origins, strict=True):
            if origin in self._kept:
                row[:] = [horizon not in self._kept[origin][0] for horizon in wanted]
        return lacks

    def add(self, origins: Sequence[Hashable], horizons: Integers, prediction: Prediction) -> None:
        steps = horizons.tolist()
        for start, origin in zip(range(0, len(prediction.quantiles), len(steps)), origins, strict=True):
            rows = prediction.rows(slice(start, start + len(steps)))
            earlier = self._kept.get(origin)
            self._kept[origin] = (earlier[0] + steps, Prediction.join([earlier[1], rows])) if earlier else (steps, rows)

    def get(self, origins: Sequence[Hashable], horizons: Integers) -> Prediction:
        wanted = horizons.tolist()
        return Prediction.join(
            [
                rows if steps == wanted else rows.rows([steps.index(horizon) for horizon in wanted])
                for steps, rows in map(self._kept.__getitem__, origins)
            ]
        )


def hindcast(
    forecaster: Forecaster, histories: Sequence[History], horizons: Integers, levels: Floats, key: Hashable = None
) -> Prediction:
    """The forecasts from these histories, which `as_of` or `cut` made. Those that the store lacks are made now.

    Forecasters with an equal `key` share their hindcasts. Without one, each object has its own.
    """
    memo = histories[0].memo
    if key is None:
        key = id(forecaster)
        memo[HindcastStore, key] = forecaster  # so that no other object can come to have its id
    store, by_origin = HindcastStore(memo, key, levels), defaultdict(list)
    origins = [history.digest for history in histories]
    for history, lacks in zip(histories, store.lacking(origins, horizons), strict=True):
        if lacks.any():
            by_origin[history.origin, id(history.pool)].append(history)
    for alike in by_origin.values():
        made = Prediction.join(ask_many(forecaster, alike, horizons, levels))
        store.add([history.digest for history in alike], horizons, made)
    return store.get(origins, horizons)


class View(NamedTuple):
    """Some of a block's hindcasts, with the data that they are made from.

    Attributes:
        then: The block as it stood.
        origins: Those in `then`.
        now: The same origins in the block as it stands, which has their outcomes.
        lags: The place of each among the block's `lags`.
    """

    then: Block
    origins: Origins
    now: Origins
    lags: Integers


def views_of(block: Block) -> list[View]:
    return remember(block.memo, View, lambda: list(_each_version(block))) if block.revised else [_one_pass(block)]


def at_each_lag(block: Block, key: Hashable, compute: Callable[[Block, Origins], Floats]) -> Floats:
    """What `compute` gives for each origin, such as a quantile grid, `by_lag`. It is kept under `key`."""

    def made(then: Block, origins: Origins) -> Floats:
        return remember(then.memo, (key, *(each.tobytes() for each in origins)), lambda: compute(then, origins))

    return by_lag(block, [made(view.then, view.origins) for view in views_of(block)])


def by_lag(block: Block, rows: Sequence[Floats]) -> Floats:
    """The rows of each of a block's views, as locations by its `lags`. NaN where there is no hindcast."""
    table = np.full((len(block.histories), len(block.lags), *rows[0].shape[1:]), np.nan)
    for view, own in zip(views_of(block), rows, strict=True):
        table[view.now.places, view.lags] = own
    return table


def _one_pass(block: Block) -> View:
    """Where nothing was revised, every earlier version is the first part of this one."""
    steps = block.latest.steps - block.lags[:, None]
    lags, places = np.nonzero((steps >= 0) & ~np.isnan(block.signals.target[block.latest.places, steps.clip(0)]))
    origins = Origins(places, steps[lags, places])
    return View(block, origins, origins, lags)


def _each_version(block: Block) -> Iterator[View]:
    step = timedelta(block.histories[0].step_days)
    place_of = {each.name: place for place, each in enumerate(block.histories)}
    for lag, back in enumerate(block.lags.tolist()):
        if then := block.at(block.day - back * step) if back else block:
            places = np.array([place_of[each.name] for each in then.histories])
            steps = block.signals.target.shape[1] - 1 - (block.day - then.day) // step - then.unbelieved
            # A location that was further behind than it is now would only repeat an earlier origin.
            if len(used := np.flatnonzero(steps >= (block.latest.steps[places] - back).clip(0))):
                origins = Origins(used, then.latest.steps[used])
                yield View(then, origins, Origins(places[used], steps[used]), np.full(len(used), lag))
