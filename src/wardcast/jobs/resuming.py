"""Taking up what a finished run left in its folder, so that only new or changed models are computed."""

import logging
from collections.abc import Collection
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.backtesting.answers import from_forecasts
from wardcast.backtesting.engine import Results
from wardcast.backtesting.lineup import Lineup
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, suggest
from wardcast.folders import Parts, read_record
from wardcast.runs import Run

_log = logging.getLogger(__name__)
_OBSERVATIONS = "observations"
_UNLISTED = "members"


class EarlierWork:
    """A claimed folder's finished results, copied into its parts to outlive a crash while the tables are replaced.

    Attributes:
        models: The record's entry for each model.
    """

    def __init__(self, folder: Path | None, parts: Parts) -> None:
        self._parts, self._unlisted = parts, Parts(folder and folder / _UNLISTED)
        record = read_record(folder) if folder else {}
        if folder and record.get("complete"):
            run = Run.open(folder)
            parts[_OBSERVATIONS] = run.observations.frame
            for name in run.models.keys() - METHODS:
                parts[_key(name, run.models[name]["definition"])] = from_forecasts(run.forecast_scan, name)
        self.models: dict[str, dict[str, Any]] = {
            name: model
            for name, model in record.get("models", {}).items()
            if name in METHODS or _key(name, model["definition"]) in parts
        }

    @property
    def observations(self) -> pl.DataFrame | None:
        return self._parts[_OBSERVATIONS] if _OBSERVATIONS in self._parts else None  # noqa: SIM401

    def take_up(self, lineup: Lineup, redo: Collection[str]) -> Results:
        """The stored results that still hold."""
        for name in redo:
            if name not in lineup.components and name not in lineup.ensembles:
                raise InputError(
                    f"--redo: '{name}' is not among this command's models. {suggest(name, lineup.components)}"
                )
        results = Results()
        for name, model in self.models.items():
            if name in lineup.ensembles:
                self._check_options(name, lineup)
            elif name in lineup.components and lineup.components[name].definition != model["definition"]:
                _warn_of_change(name)
            elif name not in redo:
                results.answers[name] = self._parts[_key(name, model["definition"])]
                results.seconds[name] = model["seconds"]
        for name, component in lineup.components.items():
            if name not in (*results.answers, *redo) and (key := _key(name, component.definition)) in self._unlisted:
                table = self._unlisted[key]
                results.answers[name], results.seconds[name] = table.drop("seconds"), table["seconds"][0]
        if results.answers:
            _log.info("Kept from the earlier run in this folder: %s.", ", ".join(results.answers))
        return results

    def keep_unlisted(self, lineup: Lineup, results: Results) -> None:
        """Store the ensembles' members that have no place in the run's tables."""
        for name in lineup.components.keys() - lineup.listed:
            table = results.answers[name].with_columns(seconds=results.seconds[name])
            self._unlisted[_key(name, lineup.components[name].definition)] = table

    def _check_options(self, name: str, lineup: Lineup) -> None:
        if self.models[name]["options"] == lineup.ensemble_options:
            return
        if name not in lineup.named:
            raise InputError(
                f"The folder's {name} was made with other --members or --weights. Give those again, or name it in "
                "--models to replace it."
            )
        _warn_of_change(name)


def _warn_of_change(name: str) -> None:
    _log.warning("%s has changed since it was run in this folder; its results there are replaced.", name)


def _key(name: str, definition: str) -> str:
    return f"{name}\n{definition}"
