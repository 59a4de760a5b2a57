"""The built-in forecasters by name. Each is imported only when it is asked for."""

from importlib import import_module
from typing import Any, NamedTuple

from wardcast.forecasts import Forecaster


class Entry(NamedTuple):
    """`home` is `module:Class` within this package; `settings` are the class's arguments."""

    home: str
    summary: str
    settings: tuple[tuple[str, Any], ...] = ()

    def build(self) -> Forecaster:
        module, name = self.home.split(":")
        return getattr(import_module(f"wardcast.forecasters.{module}"), name)(**dict(self.settings))


CLASSIC: dict[str, Entry] = {
    "moving_average": Entry("moving_average:MovingAverage", "The mean of the last 7 values; the baseline"),
}

FORECASTERS: dict[str, Entry] = {
    **CLASSIC,
}
