"""The default forecaster: its candidates' forecasts, passed through stages that learn from their hindcasts."""

from dataclasses import dataclass
from pathlib import Path

from wardcast.data.history import Floats
from wardcast.forecasters.auto.stages import Stages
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
            return Stages.learn(network, [block]).grids(block)
        sample = [Block(members, neighbours) for members in spaced(neighbours.blocks, _MOST_BLOCKS_JUDGED)]
        return neighbours.pool.remember(self, lambda: Stages.learn(network, sample)).grids(block)
