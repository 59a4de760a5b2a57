"""The built-in models."""

import polars as pl

from wardcast.backtesting.lineup import GROUPS
from wardcast.ensembles.methods import METHODS, Ensemble
from wardcast.errors import InputError, suggest
from wardcast.forecasters.registry import CLASSIC, FORECASTERS
from wardcast.forecasts import Forecaster, needs


def models() -> pl.DataFrame:
    """A row for each built-in model: `model`, its `group`, the covariates that it `needs`, and a `summary`."""
    group_of = {name: group for group, names in GROUPS.items() for name in names}
    rows = [
        (name, group_of.get(name, ""), ", ".join(needs(forecaster(name))), entry.summary)
        for name, entry in (FORECASTERS | METHODS).items()
    ]
    return pl.DataFrame(rows, schema=["model", "group", "needs", "summary"], orient="row")


def forecaster(name: str) -> Forecaster:
    """A built-in model as an object, to call, wrap, or vary with `dataclasses.replace`."""
    if name in FORECASTERS:
        return FORECASTERS[name].build()
    if name in METHODS:
        members = sorted(set(CLASSIC) - set(METHODS[name].leaves_out))
        return Ensemble(name, {member: forecaster(member) for member in members})
    raise InputError(f"Unknown model '{name}'. {suggest(name, [*FORECASTERS, *METHODS])}")
