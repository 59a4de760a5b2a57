"""A quantile network that has only ever seen simulated outbreaks."""

from dataclasses import dataclass
from pathlib import Path

from wardcast.data.counts import on_counts
from wardcast.data.history import Floats, History, Integers
from wardcast.forecasters.network.model import WEIGHTS_FOLDER
from wardcast.forecasters.network.prediction import latest, predict, quantiles_at
from wardcast.forecasters.network.signals import cadence, signals_of


@dataclass(frozen=True)
class Learned:
    """The network on one series and its indicators. `weights` is a folder that `python -m wardcast.training` wrote."""

    weights: Path = WEIGHTS_FOLDER

    @on_counts
    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        signals = signals_of([history])
        origins, skipped = latest(signals)
        knots = predict(signals, origins, cadence(history), Path(self.weights))
        return quantiles_at(knots[0], history, horizons + skipped[0], levels)
