"""From the names and objects that a user gives to the models of a run."""

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from wardcast import __version__
from wardcast.backtesting.blending import Recipe
from wardcast.backtesting.isolation import DEFAULT_TIME_LIMIT, Isolated
from wardcast.ensembles.calibrated import Calibrated
from wardcast.ensembles.methods import METHODS
from wardcast.ensembles.saved import SavedWeights
from wardcast.errors import InputError, suggest
from wardcast.forecasters.registry import CLASSIC, FORECASTERS
from wardcast.forecasts import BASELINE, Forecaster, needs, pools
from wardcast.plugins import load_object
from wardcast.series import COVARIATES

_log = logging.getLogger(__name__)

DEFAULT_MODEL = "auto"
INTERVALS = ("confidence", "prediction", "calibrated")
GROUPS = {
    "classic": tuple(CLASSIC),
    "ensembles": tuple(METHODS),
    "modern": ("flatline", "damped_trend", "renewal", "curve_logistic", "curve_erf", "learned", "auto"),
}
_ALL = {"all": (*GROUPS["classic"], *GROUPS["modern"], *GROUPS["ensembles"])}

Model = str | Forecaster
Models = Model | Iterable[Model] | Mapping[str, Model]


class Component(NamedTuple):
    """A model that forecasts from the history, and text that changes whenever its forecasts could."""

    forecaster: Forecaster
    definition: str


@dataclass(frozen=True)
class Lineup:
    """`listed` names the models whose results are wanted. `components` also holds members that are not listed."""

    listed: list[str]
    components: dict[str, Component]
    ensembles: dict[str, Recipe]
    baseline: Forecaster


@dataclass(frozen=True)
class Selection:
    """The models that a user asks for, and how they are to run. See `wardcast.backtest` for the fields."""

    models: Models
    intervals: str = "prediction"
    members: str | Sequence[str] | None = None
    weights: SavedWeights | None = None
    time_limit: float = DEFAULT_TIME_LIMIT

    def __post_init__(self) -> None:
        if self.intervals not in INTERVALS:
            raise InputError(f"--intervals: '{self.intervals}' is unknown. {suggest(self.intervals, INTERVALS)}")
        if not 0 < self.time_limit <= 86_400:
            raise InputError(
                f"--time-limit {self.time_limit:g}: give the seconds for one fit, above 0 and up to a day."
            )
        if not self._given:  # loads them now, so that a mistyped name is refused before any work
            raise InputError("--models: no model is named. 'wardcast models' lists them.")

    @cached_property
    def _given(self) -> dict[str, Model]:
        return dict(_named(self.models))

    @property
    def member_names(self) -> list[str] | None:
        return None if self.members is None else sorted(set(_expand(self.members)))

    def resolve(self, covariates: Sequence[str], earlier: Sequence[str] = ()) -> Lineup:
        """The lineup for data with these covariates, in a folder that already holds the `earlier` models."""
        given = self._given
        listed = list(dict.fromkeys([*earlier, *given]))
        kept = [name for name in earlier if name not in given and name not in METHODS]
        rosters = {name: self._roster(name, listed, covariates) for name in listed if name in METHODS}
        unlisted = {member: member for roster in rosters.values() for member in roster if member not in listed}
        components = {
            name: self._component(name, model) for name, model in (given | unlisted).items() if name not in METHODS
        }
        left_out = _leave_out(components, covariates, nothing_else=not kept and not rosters)
        recipes = {}
        for name, roster in rosters.items():
            members = [member for member in roster if member not in left_out]
            if not members:
                raise InputError(f"{name}: none of its members can run on these data. Choose other --members.")
            trained = self.weights is not None and METHODS[name].learn is not None
            recipes[name] = Recipe(members, self.weights.by_days(name, members) if self.weights and trained else None)
        return Lineup(
            [name for name in listed if name not in left_out],
            {name: component for name, component in components.items() if name not in left_out},
            recipes,
            self._component(BASELINE, BASELINE).forecaster,
        )

    def _roster(self, ensemble: str, listed: list[str], covariates: Sequence[str]) -> list[str]:
        method = METHODS[ensemble]
        if self.weights and method.learn:
            roster = self.weights.members(ensemble)
        else:
            roster = _default_members(listed, covariates) if self.member_names is None else self.member_names
            roster = [name for name in roster if name not in method.leaves_out] or roster
        for name in roster:
            if name in METHODS or (name not in listed and name not in FORECASTERS):
                choices = [choice for choice in [*FORECASTERS, *listed] if choice not in METHODS]
                raise InputError(
                    f"{ensemble}: '{name}' cannot be a member. A member is a built-in model other than an ensemble, or "
                    f"the name of one in --models. {suggest(name, choices)}"
                )
        return sorted(roster)  # the order of --models must not change a sum's rounding

    def _component(self, name: str, model: Model) -> Component:
        forecaster: Any = FORECASTERS[model].build() if isinstance(model, str) else model
        if self.intervals == "confidence" and dataclasses.is_dataclass(forecaster) and hasattr(forecaster, "intervals"):
            forecaster = dataclasses.replace(forecaster, intervals=self.intervals)  # type: ignore[type-var]
        if isinstance(model, str):
            definition = f"{model} {__version__}"
        else:
            from wardcast.backtesting.parcel import Parcel, identify

            definition = f"{identify(forecaster)}, at most {self.time_limit:g} s a fit"
            forecaster = Isolated(Parcel.pack(name, forecaster), self.time_limit, needs(forecaster), pools(forecaster))
        return Component(Calibrated(forecaster) if self.intervals == "calibrated" else forecaster, definition)


def _default_members(listed: Sequence[str], covariates: Sequence[str]) -> list[str]:
    """The classic models, so that an ensemble means the same in every run; but a run without them has its own."""
    own = [name for name in listed if name not in METHODS and name != DEFAULT_MODEL]
    absent = [name for name in CLASSIC if name not in own and set(needs(CLASSIC[name].build())) <= set(covariates)]
    return own if absent and len(own) > 1 else list(CLASSIC)


def _named(models: Models) -> Iterator[tuple[str, Model]]:
    """Each model with its name: a built-in one as its name, a user's as an object."""
    if isinstance(models, Mapping):
        labelled = [(str(name), _load(model)) for name, model in models.items()]
    else:
        each = [models] if isinstance(models, str) or not isinstance(models, Iterable) else models
        entries = [part for model in each for part in (_expand(model) if isinstance(model, str) else [model])]
        distinct = [
            entry for at, entry in enumerate(entries) if not isinstance(entry, str) or entry not in entries[:at]
        ]
        labelled = [(model if isinstance(model, str) else _name_of(model), model) for model in map(_load, distinct)]
    names = [name for name, _ in labelled]
    for name, model in labelled:
        reserved = (
            name in FORECASTERS or name in METHODS or name in GROUPS or (isinstance(model, str) and model in METHODS)
        )
        if names.count(name) > 1 or not name.strip() or (reserved and not (isinstance(model, str) and model == name)):
            raise InputError(
                f"--models: the name '{name}' is taken or not allowed. Give each of your models its own class name or "
                "`name` attribute; ensembles keep their names."
            )
        yield name, model


def _expand(names: str | Sequence[str]) -> Iterator[str]:
    for name in names.split(",") if isinstance(names, str) else names:
        if name.strip():
            yield from (GROUPS | _ALL).get(name.strip(), [name.strip()])


def _load(model: Any) -> Model:
    if isinstance(model, str) and ":" not in model:
        if model not in FORECASTERS and model not in METHODS:
            remedy = suggest(model, [*FORECASTERS, *METHODS, *GROUPS, *_ALL])
            raise InputError(f"Unknown model '{model}'. {remedy} Name one of your own as file.py:Class.")
        return model
    place = model if isinstance(model, str) else getattr(model, "__name__", type(model).__name__)
    found = load_object(model) if isinstance(model, str) else model
    if not callable(getattr(found, "forecast", None)):
        raise InputError(f"Model {place}: has no method forecast(self, history, horizons, levels). Add it.")
    try:
        forecaster = found() if isinstance(found, type) else found
    except Exception as error:
        raise InputError(f"Model {place}: cannot be made ({error}). Give each of its settings a default.") from error
    for covariate in needs(forecaster):
        if covariate not in COVARIATES:
            raise InputError(f"Model {place}: needs '{covariate}', which is unknown. {suggest(covariate, COVARIATES)}")
    return forecaster


def _name_of(forecaster: Forecaster) -> str:
    return str(getattr(forecaster, "name", type(forecaster).__name__))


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
