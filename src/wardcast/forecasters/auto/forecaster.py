"""The default forecaster: its candidates' forecasts, passed through stages that learn from their hindcasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wardcast.data.counts import from_counts, in_counts
from wardcast.data.history import Floats, History, Integers, remember
from wardcast.forecasters.auto.far import with_seasons
from wardcast.forecasters.auto.flow import admissions_block, flow_grids
from wardcast.forecasters.auto.stages import Stages
from wardcast.forecasters.auto.steady import is_steady, steady_ones
from wardcast.forecasters.blocks import Block, BlockForecaster
from wardcast.forecasters.grid import GRID_LEVELS
from wardcast.forecasters.learned import LearnedPooled
from wardcast.forecasters.network.model import WEIGHTS_FOLDER
from wardcast.forecasters.network.signals import spaced
from wardcast.forecasters.seasons.course import NEAR_WEEKS, Course
from wardcast.runtime.threads import one_thread

_MOST_BLOCKS_JUDGED = 6
_STEADY_SPACINGS, _REVISED_SPACINGS = [20] * 7, [6] * 5 + [12] * 3 + [30] * 3


@dataclass(frozen=True)
class Auto(BlockForecaster):
    """`weights` is a folder that `python -m wardcast.training` wrote."""

    weights: Path = WEIGHTS_FOLDER

    def grids(self, block: Block) -> Floats:
        if _is_steady(block) or block.revised:
            block = block.on_fixed_dates(_STEADY_SPACINGS if _is_steady(block) else _REVISED_SPACINGS)
        return self._stages(block).grids(block)

    def forecast_many(self, histories: Sequence[History], horizons: Integers, levels: Floats) -> Floats:
        near = np.arange(1, NEAR_WEEKS * 7 // histories[0].step_days + 1)
        if horizons.max() <= len(near):
            return super().forecast_many(histories, horizons, levels)
        both = super().forecast_many(histories, np.append(near, horizons), np.append(GRID_LEVELS, levels))
        firsts, quantiles = both[:, : len(near), : len(GRID_LEVELS)], both[:, len(near) :, len(GRID_LEVELS) :]
        with one_thread():
            for history, first, own in zip(histories, firsts, quantiles, strict=True):
                if course := self.course(history):
                    shown = in_counts(history)
                    most = from_counts(np.array(shown.population), history)
                    own[:] = np.minimum(with_seasons(course, first, own, horizons, levels, is_steady(shown)), most)
        return quantiles

    def course(self, history: History) -> Course | None:
        return Course.of(history)

    def _stages(self, block: Block) -> Stages:
        network, neighbours = LearnedPooled(self.weights), block.neighbours
        if not neighbours:
            return Stages.learn(network, [block], _is_steady(block), self._flow)
        sample = [Block(members, neighbours, block.lags) for members in spaced(neighbours.blocks, _MOST_BLOCKS_JUDGED)]
        key = self, block.lags.tobytes()
        return neighbours.pool.remember(key, lambda: Stages.learn(network, sample, _is_steady(block), self._flow))

    def _flow(self, block: Block) -> Floats:
        """The grids of `stays`, whose admissions are forecast as any other series is."""

        def made() -> Floats:
            admissions = admissions_block(block)
            return flow_grids(block, admissions, self._stages(admissions).blended(admissions).grids)

        return remember(block.memo, flow_grids, made)


def _is_steady(block: Block) -> bool:
    if not (neighbours := block.neighbours):
        return is_steady(block.histories[0])
    return neighbours.pool.remember(is_steady, lambda: bool(steady_ones(neighbours.members).mean() >= 0.5))
