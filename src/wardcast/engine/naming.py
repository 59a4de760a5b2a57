"""The ways in which a user names models: built-in names, groups, references to code, and objects."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, setting, suggest
from wardcast.forecasters.abilities import Forecaster
from wardcast.forecasters.registry import CLASSIC, FORECASTERS, built_in
from wardcast.runtime.plugins import load_object

DEFAULT_MODEL = "auto"
GROUPS = {
    "classic": tuple(CLASSIC),
    "modern": ("flatline", "damped_trend", "renewal", "curve_logistic", "curve_erf", "learned", DEFAULT_MODEL),
    "ensembles": tuple(METHODS),
}
_SHORTHANDS = GROUPS | {"all": tuple(name for names in GROUPS.values() for name in names)}

ModelSource = str | Forecaster
ModelSources = ModelSource | Iterable[ModelSource] | Mapping[str, ModelSource]


def name_models(models: ModelSources, known: Iterable[str] = ()) -> dict[str, ModelSource]:
    """Each model by its name: a built-in one as its name, a user's as an object. `known` are further valid names."""
    choices = [*FORECASTERS, *METHODS, *known]
    if isinstance(models, Mapping):
        labelled = [(str(name), _load(model, choices)) for name, model in models.items()]
    else:
        loaded = [(given, _load(given, choices)) for given in _entries(models)]
        labelled = [(model if isinstance(model, str) else _name_of(model, given), model) for given, model in loaded]
    labelled = [(name, model if isinstance(model, str) else _adapted(model, name)) for name, model in labelled]
    names = [name for name, _ in labelled]
    for name, model in labelled:
        renamed = not isinstance(model, str) or model != name
        reserved = name in (*FORECASTERS, *METHODS, *_SHORTHANDS) or (isinstance(model, str) and model in METHODS)
        if names.count(name) > 1 or not name.strip() or (renamed and reserved):
            raise InputError(
                f"{setting('models')}: the name '{name}' is taken or not allowed. Give each of your models its own "
                "class name or `name` attribute; ensembles keep their names."
            )
    return dict(labelled)


def split_names(names: str | Iterable[str]) -> list[str]:
    """From text with commas, or a list, with groups spelled out."""
    each = [name.strip() for text in ([names] if isinstance(names, str) else names) for name in text.split(",")]
    return [member for name in each if name for member in _SHORTHANDS.get(name, [name])]


def _entries(models: Any) -> Iterator[Any]:
    seen: set[str] = set()
    for model in [models] if _is_one(models) else models:
        if not isinstance(model, str):
            yield model
            continue
        for name in split_names(model):
            if name not in seen:
                seen.add(name)
                yield name


def _is_one(models: Any) -> bool:
    """A forest can be iterated over too, for its trees."""
    return isinstance(models, str) or not isinstance(models, Iterable) or hasattr(models, "predict")


def _load(model: Any, choices: list[str]) -> ModelSource:
    if isinstance(model, str) and built_in(model):
        return model
    if isinstance(model, str) and ":" not in model:
        if model.endswith(".py"):
            raise InputError(f"Model {model}: name its class too, as {model}:Class.")
        if model not in choices:
            remedy = suggest(model, [*choices, *_SHORTHANDS])
            raise InputError(f"Unknown model '{model}'. {remedy} Name one of your own as file.py:Class.")
        return model
    place = model if isinstance(model, str) else getattr(model, "__name__", type(model).__name__)
    found = load_object(model) if isinstance(model, str) else model
    if not any(callable(getattr(found, method, None)) for method in ("forecast", "predict")):
        raise InputError(f"Model {place}: has no method forecast(self, history, horizons, levels). Add it.")
    try:
        return found() if isinstance(found, type) else found
    except Exception as error:
        raise InputError(f"Model {place}: cannot be made ({error}). Give each of its settings a default.") from error


def _adapted(model: Any, place: str) -> Forecaster:
    if any(each.__module__.startswith("statsforecast.models") for each in type(model).__mro__):
        from wardcast.forecasters.statsforecast_model import StatsForecastModel

        return StatsForecastModel(model)
    if type(model).__module__.startswith("statsforecast."):
        raise InputError(
            f"Model {place}: holds several of statsforecast's models. Give its list `models` in its place."
        )
    if hasattr(model, "forecast"):
        return model
    if not (hasattr(model, "fit") and hasattr(model, "get_params")):
        raise InputError(f"Model {place}: is no scikit-learn regressor, and has no method forecast. Add that method.")
    from wardcast.forecasters.regressor import Regressor

    # Changes can be negative, which a Poisson or a gamma regression cannot learn.
    tags = model.__sklearn_tags__() if hasattr(model, "__sklearn_tags__") else None
    return Regressor(model, relative=not (tags and tags.target_tags.positive_only))


def _name_of(model: Any, given: Any) -> str:
    """A library's estimator has no name of its own, so it takes that of the variable which it was given as."""
    is_variable = isinstance(given, str) and not hasattr(model, "forecast")
    usual = given.rpartition(":")[2] if is_variable else type(model).__name__
    return str(getattr(model, "name", getattr(model, "alias", usual)))
