"""How much is simulated and how long each network learns: the settings that made the shipped weights."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from wardcast.errors import import_extra
from wardcast.files import replacing
from wardcast.forecasters.network.model import WEIGHT_FILES, write_weights
from wardcast.training.examples import make_examples

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recipe:
    """`rows` examples are simulated, and `steps` batches of them are learned from."""

    rows: int
    steps: int
    width: int
    blocks: int
    batch: int = 3072
    learning_rate: float = 0.004

    def scaled(self, effort: float) -> "Recipe":
        return replace(
            self, rows=max(2 * self.batch, round(self.rows * effort)), steps=max(1, round(self.steps * effort))
        )


RECIPES = {
    1: Recipe(rows=5_500_000, steps=5200, width=256, blocks=3),
    7: Recipe(rows=2_000_000, steps=1500, width=192, blocks=3),
}


def train(folder: Path, cadences: Iterable[int], seed: int, effort: float = 1.0) -> Iterator[Path]:
    """Train and write each cadence's network, on one thread so that the result depends on the seed alone."""
    import_extra("torch", "train", "Training")
    fitting = import_module("wardcast.training.fitting")
    for step_days in cadences:
        recipe, path = RECIPES[step_days].scaled(effort), folder / WEIGHT_FILES[step_days]
        with replacing(path) as scratch, threadpool_limits(1):
            scratch.touch()  # a folder that cannot be written to shows now, not after the training
            log.info("%s: simulating %s examples", path.name, f"{recipe.rows:,}")
            write_weights(fitting.fit(make_examples(seed, step_days, recipe.rows), step_days, recipe, seed), scratch)
        yield path
