"""Quantile networks that have only ever seen simulated outbreaks."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from wardcast.data.history import Floats
from wardcast.forecasters.blocks import Block, Candidate
from wardcast.forecasters.network.features import describe, describe_indicators
from wardcast.forecasters.network.model import WEIGHT_FILES, WEIGHTS_FOLDER, forward, read_weights, standardise
from wardcast.forecasters.network.windows import Origins, look_back
from wardcast.runtime.paths import user_path
from wardcast.runtime.threads import one_thread

_STANDARD_ERRORS, _WEEKS_MATCHED = 2.3, (8, 40)
# The anchors carry the whole weekday pattern. Shown a stronger one than this, the networks add to it.
_WEEKDAY_LIMIT = 0.2


@dataclass(frozen=True)
class Learned(Candidate):
    """The networks on one series and its indicators. `weights` is a folder that `python -m wardcast.training` wrote."""

    weights: Path = WEIGHTS_FOLDER
    pools: ClassVar[bool] = False

    def grids_from(self, block: Block, origins: Origins) -> Floats:
        step_days = block.step_days
        networks = read_weights(user_path(self.weights) / WEIGHT_FILES[step_days])
        windows, pairings = look_back(block.signals, origins, step_days)
        format_1 = "indicator.weight" not in networks[0]
        inputs, anchors = describe(windows, step_days, np.inf if format_1 else _WEEKDAY_LIMIT)
        indicators = describe_indicators(pairings, len(inputs), step_days)
        if pairings:
            # An indicator's mere presence sways the network, so one that matches no better than chance is left out.
            weeks = (windows.target.status[:, 2, None, None] * step_days / 7).clip(*_WEEKS_MATCHED)
            indicators *= indicators[..., 1:2] >= _STANDARD_ERRORS / np.sqrt(weeks)
        # Earlier origins are nearly all of the work, and one network's errors there say what their mean's would.
        averaged = origins.steps == block.latest.steps[origins.places]
        with one_thread():
            changes = forward(networks[0], standardise(networks[0], inputs), indicators)
            for each in networks[1:]:
                changes[averaged] += forward(each, standardise(each, inputs[averaged]), indicators[averaged])
        changes[averaged] /= len(networks)
        return changes.transpose(0, 2, 1).astype(np.float64) + anchors[:, :, None]


@dataclass(frozen=True)
class LearnedPooled(Learned):
    """The same networks, which are also shown what the other locations and the series' group are doing."""

    pools: ClassVar[bool] = True
