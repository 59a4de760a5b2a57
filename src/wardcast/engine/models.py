"""A model as a run holds it, from its naming to its last prediction."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wardcast import __version__
from wardcast.data.history import Floats
from wardcast.engine.naming import ModelSource
from wardcast.ensembles.calibrated import Calibrated
from wardcast.ensembles.methods import METHODS
from wardcast.forecasters.abilities import Forecaster
from wardcast.forecasters.chronos import Chronos
from wardcast.forecasters.registry import built_in


@dataclass(frozen=True)
class Model:
    """A forecaster; or an ensemble of `members`; or, with neither, one whose predictions a folder already holds.

    Attributes:
        definition: Text that changes whenever its forecasts could.
        weights: An ensemble's, by horizon in days, where they are given and not to be learned.
        options: The members and weights that the user chose for an ensemble, as JSON values.
        listed: Whether its results are wanted, and it is not only an ensemble's member.
    """

    definition: str
    forecaster: Forecaster | None = None
    members: tuple[str, ...] = ()
    weights: Mapping[int, Floats] | None = None
    options: dict[str, Any] | None = None
    listed: bool = True

    @classmethod
    def of(cls, name: str, source: ModelSource, intervals: str, time_limit: float) -> "Model":
        if name in METHODS:
            return cls(name)  # its members depend on the data: see `line_up`
        entry = built_in(source) if isinstance(source, str) else None
        forecaster: Any = entry.build() if entry else source
        if intervals == "confidence" and dataclasses.is_dataclass(forecaster) and hasattr(forecaster, "intervals"):
            forecaster = dataclasses.replace(forecaster, intervals=intervals)  # type: ignore[type-var]
        if type(forecaster) is Chronos:
            forecaster.load()  # missing weights are refused now, and do not become fallbacks
            definition = f"{forecaster.checkpoint} {__version__}"
        elif isinstance(source, str):
            definition = f"{source} {__version__}"
        else:  # these import libraries that nothing else here needs
            from wardcast.engine.own_models.isolation import Isolated
            from wardcast.engine.own_models.points import WithIntervals

            forecaster = WithIntervals(isolated := Isolated.of(name, forecaster, time_limit))
            definition = f"{type(source).__name__} {isolated.digest}, at most {time_limit:g} s a fit"
        return cls(definition, Calibrated(forecaster) if intervals == "calibrated" else forecaster)

    @classmethod
    def from_record(cls, name: str, entry: Mapping[str, Any]) -> "Model":
        members = entry["definition"].removeprefix(f"{name} of ").split(", ") if name in METHODS else ()
        return cls(entry["definition"], members=tuple(members), options=entry.get("options"))

    def as_record(self, seconds: float) -> dict[str, Any]:
        """Its entry in a run's record."""
        options = {"options": self.options} if self.members else {}
        return {"definition": self.definition, **options, "seconds": round(seconds, 3)}
