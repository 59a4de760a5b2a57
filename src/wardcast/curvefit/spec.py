"""The specification of a curve model: the same classes check a TOML file and serve as Python objects."""

import inspect
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator

from wardcast.curvefit.functions import LINKS
from wardcast.curvefit.shapes import PARAMETERS, SHAPES, Space, is_daily
from wardcast.errors import suggest
from wardcast.runtime.plugins import load_object
from wardcast.runtime.settings import Settings


def _function_or(names: Mapping[str, object]) -> PlainValidator:
    def resolve(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str) and ":" in value:
            value = load_object(value, (info.context or {}).get("folder", Path()))
        if callable(value) or (isinstance(value, str) and value in names):
            return value
        built_in = f" {suggest(str(value), names)}" if names else ""
        raise ValueError(f"{value!r} is not a function.{built_in} Name your own as file.py:function.")

    return PlainValidator(resolve)


def _check_bounds(bounds: tuple[float, float]) -> tuple[float, float]:
    lower, upper = bounds
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise ValueError(
            f"the bounds contradict each other: no value is from {lower:g} up to {upper:g}. Put the lower first."
        )
    return bounds


def _check_error(value: Any) -> Any:
    if value is None or isinstance(value, str) or (isinstance(value, int | float) and 0 < value < math.inf):
        return value
    raise ValueError(f"{value!r} is not allowed. Give a positive number, or the name of a column.")


def _check_anchor(value: Any) -> Any:
    if isinstance(value, str) and value not in ("wave", "true", "false"):
        raise ValueError(f'{value!r} is not allowed. Give true, false or "wave".')
    return value


Positive = Annotated[float, Field(gt=0)]
Limit = Annotated[float, Field(allow_inf_nan=True)]
Bounds = Annotated[tuple[Limit, Limit], AfterValidator(_check_bounds)]
Link = Annotated[str | Callable[..., Any], _function_or(LINKS)]
UNBOUNDED = (-math.inf, math.inf)


class CurveEffect(Settings):
    """A fixed effect and the random effects around it: one term, covariate · effect_link(fixed + random).

    Starts, priors and bounds are those of the effects, before any link.

    Attributes:
        start: Where the fixed effect starts. By default it comes from fitting each location alone.
        mean: That of the fixed effect's Gaussian prior.
        sd: That prior's standard deviation; without it the prior is flat.
        bounds: The fixed effect's bounds. Equal ones pin it.
        random_mean: That of the random effects' Gaussian prior.
        random_sd: That prior's standard deviation; 0 leaves them out. By default a covariate or a lone location has
            none, and an intercept wide ones: 2 under "exp" or "expit", the span of the times for the built-in β, and
            otherwise the size of its start.
        random_bounds: The random effects' bounds.
        zero_sum_sd: The standard deviation of a prior that holds the random effects' sum near zero.
        effect_link: "identity", "exp", "expit", or a function.
    """

    start: float | None = None
    mean: float = 0.0
    sd: Positive | None = None
    bounds: Bounds = UNBOUNDED
    random_mean: float = 0.0
    random_sd: Annotated[float, Field(ge=0)] | None = None
    random_bounds: Bounds = UNBOUNDED
    zero_sum_sd: Positive | None = None
    effect_link: Link = "identity"

    @model_validator(mode="after")
    def _check_priors(self) -> Self:
        if self.mean and self.sd is None:
            raise ValueError("a prior's mean has no effect without its sd. Add sd, or use start for a starting value.")
        shaped = self.random_mean or self.zero_sum_sd or self.random_bounds not in (UNBOUNDED, (0, 0))
        if shaped and (self.random_sd == 0 or (self.random_sd is None and not isinstance(self, CurveParameter))):
            raise ValueError("it has settings for random effects, but no random effects. Give a positive random_sd.")
        return self


class CurveParameter(CurveEffect):
    """A curve's parameter: link(intercept + the covariates' terms). It has its intercept's `CurveEffect` settings.

    Attributes:
        link: "identity", "exp", "expit", or a function. By default "exp" for the built-in α and p, else "identity".
        covariates: The effect of each covariate, by the name of its column.
        intercept: False leaves the intercept out.
    """

    link: Link | None = None
    covariates: dict[str, CurveEffect] = Field(default_factory=dict)
    intercept: bool = True

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if not self.intercept and not self.covariates:
            raise ValueError("it has neither an intercept nor a covariate. Give it one.")
        if not self.intercept and (unused := sorted(self.model_fields_set & set(CurveEffect.model_fields))):
            raise ValueError(f"'{unused[0]}' belongs to the intercept, which is left out. Move it to a covariate.")
        return self


class CurvePrior(Settings):
    """A Gaussian prior on a function of each location's parameters, which names those that it takes."""

    function: Annotated[Callable[..., Any], _function_or({})]
    mean: float
    sd: Positive


class CurveSpec(Settings):
    """A mixed-effects curve model, how to fit it, and what to forecast. A TOML file has the same keys.

    At location j a parameter is link(Σₖ covariateₖ · effect_link(fixedₖ + randomₖⱼ)).

    Attributes:
        curve: "erf", which is (p/2)(1 + erf(α(t − β))); "logistic", p/(1 + exp(−α(t − β))); or a function.
        space: What is fitted: "log_cumulative", "cumulative", "daily" (the increase per unit of time) or "log_daily".
        parameters: Each parameter's settings, by its name: `alpha`, `beta` and `p` for the built-in curves.
        priors: Priors on functions of the parameters.
        loss: "normal", or "student_t", which resists outliers: ½(ν + 1)·log(1 + r²/ν) in place of ½r².
        degrees_of_freedom: That ν.
        series_column: The column of locations. Like the next two, by default found in the table.
        time_column: The column of dates or numeric times.
        target: The column of counts.
        recorded_as: What the data hold, as one of the spaces. By default `space` without its logarithm.
        population: A column to divide the counts by.
        threshold: Each location starts, at time 0, with its first count or rate of at least this.
        standard_error: A number or a column, in the fit's space. By default estimated for each location.
        solver: "gauss_newton", or "lbfgsb", the slow reference.
        derivatives: "complex_step", or "differences" for functions that are not analytic.
        starts: Those after the first are random; the best result is kept.
        max_iterations: By default 500, and 20,000 for "lbfgsb".
        horizon: The steps to forecast.
        anchor: True shifts each forecast to start from the last observation; a total that has never fallen then stays
            at or above it. "wave" adds the current wave's increases to it, taking a step of numeric time for a day.
        uncertainty: "model", or "predictive_validity", which leaves a forecast's `curve_lower` and `curve_upper` empty.
        level: That of the intervals.
        draws: The random draws behind the intervals.
        keep_draws: Keep the forecast's trajectories, to add locations up for instance.
        seed: That of the draws and the starts.
    """

    curve: Annotated[str | Callable[..., Any], _function_or(SHAPES)] = "erf"
    space: Space = "log_cumulative"
    parameters: dict[str, CurveParameter] = Field(default_factory=dict)
    priors: tuple[CurvePrior, ...] = ()
    loss: Literal["normal", "student_t"] = "normal"
    degrees_of_freedom: Positive = 3.0

    series_column: str | None = None
    time_column: str | None = None
    target: str | None = None
    recorded_as: Space | None = None
    population: str | None = None
    threshold: float | None = None
    standard_error: Annotated[float | str | None, BeforeValidator(_check_error)] = None

    solver: Literal["gauss_newton", "lbfgsb"] = "gauss_newton"
    derivatives: Literal["complex_step", "differences"] = "complex_step"
    starts: Annotated[int, Field(ge=1)] = 1
    max_iterations: Annotated[int, Field(ge=1)] | None = None

    horizon: Annotated[int, Field(ge=0, le=10_000)] = 14
    anchor: Annotated[bool | Literal["wave"], BeforeValidator(_check_anchor)] = False
    uncertainty: Literal["model", "predictive_validity"] = "model"
    level: Annotated[float, Field(gt=0, lt=1)] = 0.95
    draws: Annotated[int, Field(ge=20, le=100_000)] = 500
    keep_draws: bool = False
    seed: Annotated[int, Field(ge=0)] = 0

    @property
    def names(self) -> tuple[str, ...]:
        """The curve's parameters, in its own order."""
        if isinstance(self.curve, str):
            return PARAMETERS
        arguments = list(arguments_of(self.curve).items())[1:]
        return tuple(name for name, required in arguments if required or name in self.parameters)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for parameter in self.parameters.values() for name in parameter.covariates))

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if not self.names:
            raise ValueError("the curve has no parameters. Write it as f(t, a, b, ...), with a name for each.")
        wanted = [name for prior in self.priors for name, required in arguments_of(prior.function).items() if required]
        for name in (*self.parameters, *wanted):
            if name not in self.names:
                raise ValueError(f"the curve has no parameter '{name}'. {suggest(name, self.names)}")
        if "degrees_of_freedom" in self.model_fields_set and self.loss == "normal":
            raise ValueError('degrees_of_freedom belongs to the Student-t loss. Add loss = "student_t".')
        if self.anchor == "wave" and is_daily(self.space):
            raise ValueError('anchor = "wave" forecasts a total. Set a cumulative space, or anchor = true.')
        return self


def arguments_of(function: Callable[..., Any]) -> dict[str, bool]:
    """A function's named arguments, and whether each is required."""
    return {
        name: argument.default is argument.empty
        for name, argument in inspect.signature(function).parameters.items()
        if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    }
