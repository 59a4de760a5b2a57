"""The default forecaster: the network, shown other locations, corrected, recalibrated and blended with `own_past`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from wardcast.data.counts import on_counts
from wardcast.data.history import Floats, History, Integers, Pool
from wardcast.errors import FitError
from wardcast.forecasters import own_past
from wardcast.forecasters.auto.bias import Correction, traits_of
from wardcast.forecasters.auto.recalibration import Record, recalibrate, record_of
from wardcast.forecasters.auto.review import Review, forecast_and_review
from wardcast.forecasters.blocks import in_block
from wardcast.forecasters.network.model import KNOT_LEVELS, WEIGHTS_FOLDER
from wardcast.forecasters.network.prediction import latest, predict, quantiles_at
from wardcast.forecasters.network.signals import Neighbours, cadence, indicator_names, signals_of, spaced
from wardcast.forecasters.network.windows import Origins, Signals, outcomes_of
from wardcast.runtime.threads import one_thread

_MOST_BLOCKS_REVIEWED, _MOST_TRIED = 6, 12
# Locations err together, so the pool's record counts as that of only so many.
_POOL_WORTH = 1.5
_SHARES = np.linspace(0, 1, 11)
_TRIAL_DAYS = 364
_TRIAL_HORIZONS = {1: np.array([7, 14, 21, 28]), 7: np.array([1, 2, 3, 4])}
# A share whose loss over the trial is higher by one part in this many is 1/e as likely to be the best.
_TRIAL_WORTH = 40


class _Reviewed(NamedTuple):
    block: Sequence[History]
    signals: Signals
    knots: Floats
    review: Review
    record: Record
    traits: Floats | None


class _Lessons(NamedTuple):
    """What some of a pool's blocks teach all of them."""

    reviewed: list[_Reviewed]
    record: Record
    correction: Correction


@dataclass(frozen=True)
class Auto:
    """`weights` is a folder that `python -m wardcast.training` wrote."""

    weights: Path = WEIGHTS_FOLDER
    pools: ClassVar[bool] = True

    @on_counts
    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        knots, skipped = in_block(history, self, self._forecast_block)
        return quantiles_at(knots, history, horizons + skipped, levels)

    def _forecast_block(self, block: Sequence[History], neighbours: Neighbours | None) -> list[tuple[Floats, int]]:
        step_days = cadence(block[0])
        lessons = neighbours and neighbours.pool.remember(self, lambda: self._lessons(neighbours))
        reviewed = next((each for each in lessons.reviewed if each.block is block), None) if lessons else None
        _, signals, knots, _, record, traits = reviewed or self._review(block, neighbours)
        origins, skipped = latest(signals)
        if lessons and traits is not None:
            knots = lessons.correction.apply(knots, traits[:, 0], step_days)
            record = Record(*(own + _POOL_WORTH * others for own, others in zip(record, lessons.record, strict=True)))
        knots = recalibrate(knots, record, step_days)

        past = own_past.seasons_of(block[0], neighbours)
        if past and (share := past.remember((self, "share"), lambda: self._share_of_own_past(past))):
            knots += share * (own_past.predict(own_past.learn(past), signals, origins, step_days) - knots)
        return list(zip(knots, skipped, strict=True))

    def _review(self, block: Sequence[History], neighbours: Neighbours | None) -> _Reviewed:
        step_days, signals = cadence(block[0]), signals_of(block, neighbours)
        knots, review = forecast_and_review(signals, step_days, Path(self.weights))
        traits = None
        if neighbours:
            # Every block has the pool's traits, even if a wrapper has given its history other indicators.
            own = {name: each.counts for name, each in zip(indicator_names(block), signals.indicators, strict=True)}
            absent = np.full_like(signals.target, np.nan)
            indicators = [own.get(name, absent) for name in indicator_names(neighbours.members)]
            traits = traits_of([signals.target, *indicators], step_days)
        return _Reviewed(block, signals, knots, review, record_of(review, step_days), traits)

    def _lessons(self, neighbours: Neighbours) -> _Lessons:
        reviewed = [self._review(block, neighbours) for block in spaced(neighbours.blocks, _MOST_BLOCKS_REVIEWED)]
        *_, reviews, records, traits = zip(*reviewed, strict=True)
        review = Review(*map(np.concatenate, zip(*reviews, strict=True)))
        record = Record(*np.concatenate(records, axis=1).mean(axis=1))
        with one_thread():
            return _Lessons(reviewed, record, Correction.learn(review, np.concatenate(traits)))

    def _share_of_own_past(self, past: Pool) -> float:
        """The weight that did best over the last year, in a trial of a forest that had not seen that year."""
        neighbours, step_days = Neighbours(past), cadence(past.histories[0])
        try:
            forest = own_past.learn(past.at(past.day - timedelta(_TRIAL_DAYS)))
        except FitError:
            return 0.0
        signals = signals_of(spaced(past.histories, _MOST_TRIED), neighbours)
        back = np.arange(signals.target.shape[1])[::-1]
        tried = (back * step_days <= _TRIAL_DAYS) & (back % (6 if step_days == 1 else 1) == 0)  # every weekday
        origins, horizons = Origins(*np.nonzero(tried & ~np.isnan(signals.target))), _TRIAL_HORIZONS[step_days]
        outcomes = outcomes_of(signals.target, origins, horizons)
        if (known := ~np.isnan(outcomes)).sum() < _TRIAL_WORTH:
            return 0.0
        network = predict(signals, origins, step_days, Path(self.weights))[:, horizons - 1][known]
        own = own_past.predict(forest, signals, origins, step_days)[:, horizons - 1][known]
        errors = outcomes[known][:, None] - (network + _SHARES[:, None, None] * (own - network)).clip(0)
        losses = np.maximum(KNOT_LEVELS * errors, (KNOT_LEVELS - 1) * errors).mean(axis=(1, 2)) + 1e-9
        return float(np.average(_SHARES, weights=np.exp(-_TRIAL_WORTH * (losses / losses.min() - 1))))
