"""The built-in models."""

import polars as pl

from wardcast.engine.naming import GROUPS
from wardcast.ensembles.methods import METHODS, Ensemble
from wardcast.ensembles.saved import SavedWeights, WeightsSource
from wardcast.errors import InputError, setting, suggest
from wardcast.forecasters.abilities import Forecaster, abilities
from wardcast.forecasters.registry import CLASSIC, FORECASTERS, built_in


def models() -> pl.DataFrame:
    """A row for each built-in model: `model`, its `group`, the indicators that it `needs`, and a `summary`."""
    group_of = {name: group for group, names in GROUPS.items() for name in names}
    rows = [
        (
            name,
            group_of.get(name, ""),
            ", ".join(abilities(forecaster(name)).needs if name in FORECASTERS else ()),
            entry.summary,
        )
        for name, entry in (FORECASTERS | METHODS).items()
    ]
    return pl.DataFrame(rows, schema=["model", "group", "needs", "summary"], orient="row")


def forecaster(name: str, weights: WeightsSource | None = None) -> Forecaster:
    """A built-in model as an object, to call, wrap, or vary with `dataclasses.replace`.

    A trained ensemble needs `weights`: a run, or its folder, that learned them for built-in members.
    """
    if entry := built_in(name):
        return entry.build()
    if name not in METHODS:
        raise InputError(f"Unknown model '{name}'. {suggest(name, [*FORECASTERS, *METHODS])}")
    if not METHODS[name].learn:
        return Ensemble(name, {member: forecaster(member) for member in sorted(CLASSIC)})
    if weights is None:
        raise InputError(
            f"{name}: has no weights of its own. Give {setting('weights')}, a backtest or study that included it."
        )
    saved = SavedWeights.load(weights)
    members = saved.members(name)
    return Ensemble(name, {member: forecaster(member) for member in members}, saved.by_days(name, members))
