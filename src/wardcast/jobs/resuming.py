"""Taking up what a finished run left in its folder, so that only new or changed models are computed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.data.forecasts import Prediction
from wardcast.data.holidays import Holidays
from wardcast.data.observations import Observations
from wardcast.engine.lineup import line_up
from wardcast.engine.models import Model
from wardcast.engine.naming import split_names
from wardcast.engine.plan import Plan
from wardcast.engine.tables import from_forecasts, restored, stored
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.runs import Run
from wardcast.runtime.folders import RECORD, Parts, claim, fingerprint, read_record, refuse_other_work, write_record

_log = logger(__name__)
_OBSERVATIONS = "observations"
_UNLISTED = "members"
# These have no bearing on the scores, and the step shows in the dates.
_WITHOUT_BEARING = (
    "findings",
    "capacities",
    "measure_capacities",
    "measures",
    "weekly_highs",
    "source",
    "suppressed",
    "step_days",
)
# Releases 0.1 and 0.2 left these out of a run's settings. The values are those that 0.1 always assumed.
_ADDED_SETTINGS = {"unit": "count", "window": 1, "first_version": None}


def data_settings(observations: Observations) -> dict[str, Any]:
    """All that decides a run's results in the data, as JSON values. A new field of `Observations` counts unasked.

    What the table alone would give is left out, as it is in the folders of earlier releases.
    """
    usual = Observations(observations.frame, observations.target, observations.step_days)
    settings = {"data": fingerprint(observations.frame), "target": observations.target}
    for name in (field.name for field in fields(Observations) if field.name not in ("frame", *_WITHOUT_BEARING)):
        if isinstance(value := getattr(observations, name), pl.DataFrame):
            settings[name] = fingerprint(value)
        elif isinstance(value, Holidays) and value:
            settings[name] = fingerprint(value.table)
        elif name == "skipped_seasons" and value:
            settings[name] = ",".join(f"{first}/{last}" for first, last in value)
        elif name in _ADDED_SETTINGS or value != getattr(usual, name):
            settings[name] = str(value) if isinstance(value, date) else value
    return settings


@contextmanager
def resumed(folder: Path | None, kind: str, settings: Mapping[str, Any]) -> Iterator[Parts]:
    """As `claim`, for settings with `data_settings` among them, of which an earlier release recorded only some."""
    record = read_record(folder) if folder and (folder / RECORD).exists() else None
    # A record with a unit has all the settings. An older one is compared without the added ones, and then gets them.
    if folder is None or record is None or "unit" in record["settings"]:
        with claim(folder, kind, settings) as parts:
            yield parts
        return
    with claim(folder, kind, {name: value for name, value in settings.items() if name not in _ADDED_SETTINGS}) as parts:
        record, added = read_record(folder), {name: settings[name] for name in _ADDED_SETTINGS}
        if "data" in record:  # it was finished once, and so says how its data were read
            stored = _ADDED_SETTINGS | record["data"] | record["data"].get("roles", {})
            refuse_other_work(folder, record | {"settings": {name: stored[name] for name in added}}, kind, added)
        else:
            _log.warning(f"{folder}: an earlier release stopped here without noting the unit, so the run starts again.")
            parts.clear()
            Parts(folder / _UNLISTED).clear()
        write_record(folder, record | {"settings": settings})
        yield parts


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
