"""From the models that a user asks for to the forecasters and ensembles of a run."""

import dataclasses
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from wardcast import __version__
from wardcast.backtesting.blending import Recipe
from wardcast.backtesting.isolation import DEFAULT_TIME_LIMIT, Isolated
from wardcast.backtesting.naming import DEFAULT_MODEL, Model, Models, name_models
from wardcast.ensembles.calibrated import Calibrated
from wardcast.ensembles.methods import METHODS
from wardcast.ensembles.saved import SavedWeights
from wardcast.errors import InputError, suggest
from wardcast.folders import fingerprint
from wardcast.forecasters.registry import CLASSIC, FORECASTERS
from wardcast.forecasts import BASELINE, Forecaster, needs, pools

_log = logging.getLogger(__name__)
_INTERVALS = ("confidence", "prediction", "calibrated")
_LONGEST_TIME_LIMIT = 86_400


class Component(NamedTuple):
    """A model that forecasts from the history, and text that changes whenever its forecasts could."""

    forecaster: Forecaster
    definition: str


@dataclass(frozen=True)
class Lineup:
    """The models of a run.

    Attributes:
        named: Those that this command names.
        listed: Those whose results are wanted: the named ones that can run, and the folder's earlier ones.
        components: Those to ask at each origin, with the ensembles' members that are not listed.
        ensemble_options: The members and weights that the user chose, as JSON values.
    """

    named: list[str]
    listed: list[str]
    components: dict[str, Component]
    ensembles: dict[str, Recipe]
    ensemble_options: dict[str, Any]
    baseline: Forecaster


@dataclass(frozen=True)
class Selection:
    """The models that a user asks for, and how they are to run. See `wardcast.backtest` for the fields."""

    models: Models
    intervals: str = "prediction"
    members: Models | None = None
    weights: SavedWeights | None = None
    time_limit: float = DEFAULT_TIME_LIMIT

    def __post_init__(self) -> None:
        if self.intervals not in _INTERVALS:
            raise InputError(f"--intervals: '{self.intervals}' is unknown. {suggest(self.intervals, _INTERVALS)}")
        if not 0 < self.time_limit <= _LONGEST_TIME_LIMIT:
            raise InputError(
                f"--time-limit {self.time_limit:g}: give the seconds for one fit, above 0 and up to a day."
            )
        if not self._given:  # loads them now, so that a mistyped name is refused before any work
            raise InputError("--models: no model is named. 'wardcast models' lists them.")

    @cached_property
    def _given(self) -> dict[str, Model]:
        return name_models(self.models)

    def resolve(self, covariates: Sequence[str], earlier: Sequence[str] = ()) -> Lineup:
        """The lineup for data with these covariates, in a folder that already holds the `earlier` models."""
        listed = list(dict.fromkeys([*earlier, *self._given]))
        chosen = {} if self.members is None else name_models(self.members, listed)
        rosters = {name: self._roster(name, listed, chosen, covariates) for name in listed if name in METHODS}
        if not rosters and (self.members is not None or self.weights):
            raise InputError(
                "--members and --weights are for ensembles, and no model is one. Name one, or drop the flag."
            )
        unlisted = {
            name: chosen.get(name, name) for roster in rosters.values() for name in roster if name not in listed
        }
        components = {
            name: self._component(name, model)
            for name, model in (self._given | unlisted).items()
            if name not in METHODS
        }
        left_out = _leave_out(components, covariates, nothing_else=not earlier and not rosters)
        return Lineup(
            list(self._given),
            [name for name in listed if name not in left_out],
            {name: component for name, component in components.items() if name not in left_out},
            {name: self._recipe(name, [each for each in rosters[name] if each not in left_out]) for name in rosters},
            {"members": sorted(chosen), "weights": self.weights and fingerprint(self.weights.table)},
            self._component(BASELINE, BASELINE).forecaster,
        )

    def _roster(
        self, ensemble: str, listed: list[str], chosen: Mapping[str, Model], covariates: Sequence[str]
    ) -> list[str]:
        method = METHODS[ensemble]
        if self.weights and method.learn:
            roster = self.weights.members(ensemble)
        else:
            roster = _default_members(listed, covariates) if self.members is None else list(chosen)
            roster = [name for name in roster if name not in method.leaves_out] or roster
        for name in roster:
            if name in METHODS:
                raise InputError(
                    f"{ensemble}: {name} is an ensemble too, and cannot be a member. Choose other --members."
                )
            if name not in (*listed, *chosen, *FORECASTERS):
                raise InputError(
                    f"{ensemble}: its weights need your model {name}. Give it as --members file.py:{name}."
                )
        return sorted(roster)  # the order of --models must not change a sum's rounding

    def _recipe(self, ensemble: str, members: list[str]) -> Recipe:
        if not members:
            raise InputError(f"{ensemble}: none of its members can run on these data. Choose other --members.")
        saved = self.weights if METHODS[ensemble].learn else None
        return Recipe(members, saved.by_days(ensemble, members) if saved else None)

    def _component(self, name: str, model: Model) -> Component:
        forecaster: Any = FORECASTERS[model].build() if isinstance(model, str) else model
        if self.intervals == "confidence" and dataclasses.is_dataclass(forecaster) and hasattr(forecaster, "intervals"):
            forecaster = dataclasses.replace(forecaster, intervals=self.intervals)  # type: ignore[type-var]
        if isinstance(model, str):
            definition = f"{model} {__version__}"
        else:
            from wardcast.backtesting.inventory import Inventory  # both import libraries that nothing else here needs
            from wardcast.backtesting.parcel import Parcel

            inventory = Inventory(forecaster)
            definition = f"{type(forecaster).__name__} {inventory.digest}, at most {self.time_limit:g} s a fit"
            parcel = Parcel.pack(name, forecaster, inventory.modules)
            forecaster = Isolated(parcel, self.time_limit, needs(forecaster), pools(forecaster))
        return Component(Calibrated(forecaster) if self.intervals == "calibrated" else forecaster, definition)


def _default_members(listed: Sequence[str], covariates: Sequence[str]) -> list[str]:
    """The classic models, so that an ensemble means the same in every run; but a run without them has its own."""
    own = [name for name in listed if name not in METHODS and name != DEFAULT_MODEL]
    absent = (name for name in CLASSIC if name not in own and set(needs(CLASSIC[name].build())) <= set(covariates))
    return own if len(own) > 1 and any(absent) else list(CLASSIC)


def _leave_out(components: Mapping[str, Component], covariates: Sequence[str], nothing_else: bool) -> list[str]:
    """The models that need covariates which the data lack."""
    lacks = {name: set(needs(component.forecaster)) - set(covariates) for name, component in components.items()}
    left_out = [name for name, lacking in lacks.items() if lacking]
    if left_out:
        lacking = sorted(set().union(*lacks.values()))
        flags = " and ".join(f"--{covariate}" for covariate in lacking)
        cause = f"the data have no {' or '.join(lacking)} column"
        if nothing_else and len(left_out) == len(components):
            raise InputError(f"{', '.join(left_out)} cannot run: {cause}. Give {flags}, or choose another model.")
        _log.warning("Left out %s: they need covariates, and %s.", ", ".join(left_out), cause)
    return left_out
