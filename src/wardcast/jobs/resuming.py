"""Taking up what a finished run left in its folder, so that only new or changed models are computed."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wardcast.backtesting.answers import from_forecasts
from wardcast.backtesting.engine import Results
from wardcast.backtesting.lineup import Lineup
from wardcast.ensembles.methods import METHODS
from wardcast.folders import Parts, read_record
from wardcast.runs import Run

_log = logging.getLogger(__name__)
OBSERVATIONS_PART = "observations"

StoredModels = Mapping[str, Mapping[str, Any]]


def set_aside(folder: Path | None, parts: Parts) -> StoredModels:
    """Copy a finished run's results into its parts, where they outlive a crash while its tables are replaced."""
    if folder is None:
        return {}
    record = read_record(folder)
    if record.get("complete"):
        run = Run.open(folder)
        parts[OBSERVATIONS_PART] = run.observations.frame
        for name, model in run.models.items():
            if name not in METHODS:
                parts[_key(name, model)] = from_forecasts(run.forecast_scan, name)
    return {
        name: model for name, model in record.get("models", {}).items() if name in METHODS or _key(name, model) in parts
    }


def take_up(stored: StoredModels, lineup: Lineup, parts: Parts) -> Results:
    """The stored results that still hold."""
    results = Results()
    for name, model in stored.items():
        if name in lineup.components and lineup.components[name].definition != model["definition"]:
            _log.warning("%s has changed since it was run in this folder; its results there are replaced.", name)
        elif name not in METHODS:
            results.answers[name], results.seconds[name] = parts[_key(name, model)], model["seconds"]
    if results.answers:
        _log.info("Kept from the earlier run in this folder: %s.", ", ".join(results.answers))
    return results


def _key(name: str, model: Mapping[str, Any]) -> str:
    return f"{name}\n{model['definition']}"
