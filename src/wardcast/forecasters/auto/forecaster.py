"""The default forecaster: its candidates' forecasts, passed through stages that learn from their hindcasts."""

from dataclasses import dataclass
from pathlib import Path

from wardcast.data.history import Floats
from wardcast.forecasters.auto.stages import Stages
from wardcast.forecasters.auto.steady import is_steady, steady_ones
from wardcast.forecasters.blocks import Block, BlockForecaster
from wardcast.forecasters.learned import LearnedPooled
from wardcast.forecasters.network.model import WEIGHTS_FOLDER
from wardcast.forecasters.network.signals import spaced

_MOST_BLOCKS_JUDGED = 6


@dataclass(frozen=True)
class Auto(BlockForecaster):
    """`weights` is a folder that `python -m wardcast.training` wrote."""

    weights: Path = WEIGHTS_FOLDER

    def grids(self, block: Block) -> Floats:
        network, neighbours = LearnedPooled(self.weights), block.neighbours
        if not neighbours:
            steady = is_steady(block.histories[0])
            block = Block(block.histories, fixed_dates=steady)
            return Stages.learn(network, [block], steady).grids(block)
        steady = neighbours.pool.remember(is_steady, lambda: bool(steady_ones(neighbours.members).mean() >= 0.5))
        sample = [Block(members, neighbours, steady) for members in spaced(neighbours.blocks, _MOST_BLOCKS_JUDGED)]
        stages = neighbours.pool.remember(self, lambda: Stages.learn(network, sample, steady))
        return stages.grids(Block(block.histories, neighbours, steady))
