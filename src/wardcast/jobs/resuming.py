"""Taking up what a finished run left in its folder, so that only new or changed models are computed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from wardcast.data.forecasts import Prediction
from wardcast.engine.lineup import line_up
from wardcast.engine.models import Model
from wardcast.engine.naming import split_names
from wardcast.engine.plan import Plan
from wardcast.engine.tables import from_forecasts, restored, stored
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.runs import Run
from wardcast.runtime.folders import Parts, read_record

_log = logger(__name__)
_OBSERVATIONS = "observations"
_UNLISTED = "members"


class EarlierWork:
    """A claimed folder's finished results, copied into its parts to outlive a crash while the tables are replaced.

    Attributes:
        lineup: The plan's models, and the folder's.
    """

    def __init__(self, folder: Path | None, parts: Parts, plan: Plan, indicators: Sequence[str]) -> None:
        self.parts, self.plan, self._unlisted = parts, plan, Parts(folder and folder / _UNLISTED)
        record = read_record(folder) if folder else {}
        self._entries = record.get("models", {})
        models = {name: Model.from_record(name, entry) for name, entry in self._entries.items()}
        if folder and record.get("complete"):
            run = Run.open(folder)
            parts[_OBSERVATIONS] = run.observations.frame
            for name in models.keys() - METHODS:
                parts[_key(name, models[name])] = from_forecasts(run.forecast_scan, name)
        self._models = {name: each for name, each in models.items() if each.members or _key(name, each) in parts}
        self.lineup = line_up(plan, indicators, self._models)

    @property
    def observations(self) -> pl.DataFrame | None:
        return self.parts[_OBSERVATIONS] if _OBSERVATIONS in self.parts else None  # noqa: SIM401

    def take_up(self) -> dict[str, Prediction]:
        """The stored predictions that still hold."""
        redo, computed = split_names(self.plan.redo), [n for n, m in self.lineup.items() if m.forecaster or m.members]
        for name in set(redo).difference(computed):
            raise InputError(
                f"{setting('redo')}: '{name}' is not among this command's models. {suggest(name, computed)}"
            )
        kept = {}
        for name, model in self.lineup.items():
            key, before = _key(name, model), self._models.get(name, model)
            if before.options != model.options and name not in self.plan.models:
                raise InputError(
                    f"The folder's {name} was made with other {setting('members')} or {setting('weights')}. Give "
                    f"those again, or name it in {setting('models')} to replace it."
                )
            if (before.definition, before.options) != (model.definition, model.options):
                _log.warning("%s has changed since it was run in this folder; its results there are replaced.", name)
            elif name in self._models and not model.members and name not in redo:
                kept[name] = replace(restored(self.parts[key]), seconds=self._entries[name]["seconds"])
            elif key in self._unlisted and name not in redo:
                kept[name] = restored(self._unlisted[key])
        if kept:
            _log.info("Kept from the earlier run in this folder: %s.", ", ".join(kept))
        return kept

    def keep_unlisted(self, predictions: Mapping[str, Prediction], tasks: pl.DataFrame) -> None:
        """Store the ensembles' members that have no place in the run's tables."""
        for name, model in self.lineup.items():
            if not model.listed:
                self._unlisted[_key(name, model)] = stored(predictions[name], tasks)


def _key(name: str, model: Model) -> str:
    return f"{name}\n{model.definition}"
