"""The default forecaster: the network, shown the other locations and corrected by its own past errors."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from wardcast.forecasters.network.model import WEIGHTS_FOLDER
from wardcast.forecasters.network.pooling import pool_signals
from wardcast.forecasters.network.prediction import as_counts, cadence, predict, quantiles_at, signals_of
from wardcast.forecasters.network.windows import look_back
from wardcast.series import Floats, History, Integers, Pool


@dataclass(frozen=True)
class Auto:
    """`weights` is a folder that `python -m wardcast.training` wrote."""

    weights: Path = WEIGHTS_FOLDER
    pools: ClassVar[bool] = True

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        step_days = cadence(history)
        windows = look_back(signals_of(history, _pooled(history)), np.array([len(history) - 1]), step_days)
        return quantiles_at(predict(windows, step_days, self.weights)[0], history, horizons, levels)


def _pooled(history: History) -> Floats | None:
    pool = history.pool
    if pool is None:
        return None
    signals = pool.remember("pool signals", lambda: _pool_signals(pool))
    return None if signals is None else signals[:, -len(history) :]


def _pool_signals(pool: Pool) -> Floats | None:
    histories = pool.histories
    if len(histories) < 2:
        return None
    behind = [(pool.day - each.origin).days // each.step_days for each in histories]
    steps = max(len(each) + lag for each, lag in zip(histories, behind, strict=True))
    counts = np.full((len(histories), steps), np.nan)
    for row, each, lag in zip(counts, histories, behind, strict=True):
        row[steps - lag - len(each) : steps - lag] = as_counts(each.recorded)
    return pool_signals(counts, cadence(histories[0]))
