"""`auto`'s three stages: bias correction, weights and recalibration. Each judges the output of the one before."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Self

import numpy as np

from wardcast.data.history import Floats
from wardcast.errors import FitError
from wardcast.forecasters import own_past
from wardcast.forecasters.auto.bias import BiasCorrection, features_of
from wardcast.forecasters.auto.flow import has_stays
from wardcast.forecasters.auto.hindcasts import Hindcasts
from wardcast.forecasters.auto.recalibration import Record, recalibrate, record_of, with_wider_tails
from wardcast.forecasters.auto.steady import shares_of, wave_shares
from wardcast.forecasters.auto.waves import with_waves
from wardcast.forecasters.auto.weights import share_of
from wardcast.forecasters.blocks import Block, Candidate
from wardcast.forecasters.everyday.forecaster import Everyday
from wardcast.runtime.threads import one_thread

# Locations err together, so the pool's record counts as that of only so many.
_POOL_WORTH = 1.5
# The two views err in different ways, so an even mix is hard to beat. The hindcasts have a quarter of the say.
_USUAL_STAYS = 0.6
# The log odds for `everyday` before the hindcasts speak, by the days of data. A month's calm may be that before a wave.
_EVERYDAY_ODDS = (28, 84), (-8, 8)
_BEFORE_EVERY_LAG = timedelta(364)


@dataclass(frozen=True)
class Stages:
    """What a `sample` of a pool's blocks shows for all of them. A stage that has not been learned changes nothing.

    Attributes:
        forest: `own_past` as it was before the first hindcast.
        share: The weight of `own_past`.
        everyday: The weight of `everyday` on an ordinary day. On steady load it takes `own_past`'s place.
        flow: What gives a block's grids of `stays`.
        stays: Their weight.
        record: That of the pool's average location.
    """

    network: Candidate
    sample: Sequence[Block]
    correction: BiasCorrection | None = None
    forest: Candidate | None = None
    share: float = 0.0
    everyday: float = 0.0
    flow: Callable[[Block], Floats] | None = None
    stays: float = 0.0
    record: Record | None = None

    @classmethod
    def learn(
        cls,
        network: Candidate,
        sample: Sequence[Block],
        steady: bool = False,
        flow: Callable[[Block], Floats] | None = None,
    ) -> Self:
        stages, pooled, lags = cls(network, sample), bool(sample[0].neighbours), sample[0].lags
        if pooled:
            with one_thread():
                correction = BiasCorrection.learn(stages._so_far(), np.concatenate(list(map(features_of, sample))))
            stages = replace(stages, correction=correction)
        if not steady and (past := own_past.seasons_of(sample[0])):
            with suppress(FitError):
                forest = own_past.learn(past.at(past.day - _BEFORE_EVERY_LAG))
                seasonal = Hindcasts.join(Hindcasts.of(forest, block) for block in sample)
                stages = replace(stages, forest=forest, share=share_of(seasonal, stages._so_far(), lags))
        if steady:
            usual = Hindcasts.join(Hindcasts.of(Everyday(), block) for block in sample)
            odds = float(np.interp(sample[0].signals.target.shape[1] * sample[0].step_days, *_EVERYDAY_ODDS))
            stages = replace(stages, everyday=share_of(usual, stages._so_far(), lags, odds))
        if flow and all(map(has_stays, sample)):
            before = stages._so_far()
            flows = before._replace(grids=np.concatenate(list(map(flow, sample))))
            stages = replace(
                stages, flow=flow, stays=np.average([_USUAL_STAYS, share_of(flows, before, lags, 0)], weights=(3, 1))
            )
        if pooled:
            stages = replace(stages, record=Record(*np.mean(record_of(stages._so_far(), sample[0]), axis=1)))
        return stages

    def grids(self, block: Block) -> Floats:
        block = next((each for each in self.sample if each.histories is block.histories), block)  # it has its hindcasts
        blended = self.blended(block)
        grids = blended.grids[:, 0]
        if self.everyday:
            grids = with_waves(
                grids, Everyday().grids_from(block, block.latest), wave_shares(block), block, self.network
            )
        record = record_of(blended, block)
        if self.record:
            record = Record(*(own + _POOL_WORTH * others for own, others in zip(record, self.record, strict=True)))
        grids = recalibrate(grids, record, block.step_days)
        return grids if self.everyday or block.step_days > 1 else with_wider_tails(grids)

    def blended(self, block: Block) -> Hindcasts:
        """After the bias correction and the weights."""
        hindcasts = Hindcasts.of(self.network, block)
        if self.correction:
            hindcasts = self.correction.apply(hindcasts, features_of(block), block.step_days)
        if self.forest and self.share:
            seasonal = Hindcasts.of(self.forest, block).grids.copy()
            seasonal[:, 0] = own_past.OwnPast().grids(block)
            hindcasts = hindcasts.towards(seasonal, self.share)
        if self.everyday:
            hindcasts = hindcasts.towards(
                Hindcasts.of(Everyday(), block).grids, shares_of(block, self.everyday)[..., None]
            )
        if self.flow and has_stays(block):
            hindcasts = hindcasts.towards(self.flow(block), self.stays)
        return hindcasts

    def _so_far(self) -> Hindcasts:
        """What the next stage judges."""
        return Hindcasts.join(map(self.blended, self.sample))
