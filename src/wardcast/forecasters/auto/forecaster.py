"""The default forecaster: its candidates' forecasts, passed through stages that learn from their hindcasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats
from wardcast.forecasters.auto.bias import BiasCorrection, features_of
from wardcast.forecasters.auto.hindcasts import Hindcasts
from wardcast.forecasters.auto.recalibration import Record, recalibrate, record_of
from wardcast.forecasters.auto.weights import share_of_own_past
from wardcast.forecasters.blocks import Block, BlockForecaster
from wardcast.forecasters.learned import LearnedPooled
from wardcast.forecasters.network.model import WEIGHTS_FOLDER
from wardcast.forecasters.network.signals import Neighbours, spaced
from wardcast.forecasters.own_past import OwnPast, seasons_of
from wardcast.runtime.threads import one_thread

_MOST_BLOCKS_JUDGED = 6
# Locations err together, so the pool's record counts as that of only so many.
_POOL_WORTH = 1.5


class _Stages(NamedTuple):
    """What a sample of a pool's blocks shows for all of them."""

    sample: Sequence[tuple[Block, Hindcasts]]
    correction: BiasCorrection
    record: Record


@dataclass(frozen=True)
class Auto(BlockForecaster):
    """`weights` is a folder that `python -m wardcast.training` wrote."""

    weights: Path = WEIGHTS_FOLDER

    def grids(self, block: Block) -> Floats:
        network, neighbours, step_days = LearnedPooled(self.weights), block.neighbours, block.step_days
        stages = neighbours and neighbours.pool.remember(self, lambda: self._learn(neighbours))
        made = next((each for own, each in stages.sample if own.histories is block.histories), None) if stages else None
        hindcasts = made or Hindcasts.of(network, block)
        grids, record = hindcasts.grids[:, 0], record_of(hindcasts, step_days)
        if stages:
            grids = stages.correction.apply(grids, features_of(block)[:, 0], step_days)
            record = Record(*(own + _POOL_WORTH * others for own, others in zip(record, stages.record, strict=True)))
        grids = recalibrate(grids, record, step_days)
        past = seasons_of(block)
        if past and (share := past.remember((self, "share"), lambda: share_of_own_past(network, past))):
            grids += share * (OwnPast().grids(block) - grids)
        return grids

    def _learn(self, neighbours: Neighbours) -> _Stages:
        blocks = [Block(members, neighbours) for members in spaced(neighbours.blocks, _MOST_BLOCKS_JUDGED)]
        made = [Hindcasts.of(LearnedPooled(self.weights), block) for block in blocks]
        hindcasts = Hindcasts(*map(np.concatenate, zip(*made, strict=True)))
        with one_thread():
            correction = BiasCorrection.learn(hindcasts, np.concatenate(list(map(features_of, blocks))))
        record = Record(*np.mean(record_of(hindcasts, blocks[0].step_days), axis=1))
        return _Stages(list(zip(blocks, made, strict=True)), correction, record)
