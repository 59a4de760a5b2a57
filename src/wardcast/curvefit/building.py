"""From a specification and prepared rows to the arrays of an `Objective`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from wardcast.curvefit.functions import LINKS, Function, UserCurve
from wardcast.curvefit.objective import CurveFunction, CurveModel, FunctionPrior, Objective, Prior, Sample
from wardcast.curvefit.preparing import covariate_column
from wardcast.curvefit.shapes import SHAPES, Numbers, Sigmoid, is_logged
from wardcast.curvefit.spec import CurveEffect, CurveParameter, CurveSpec, arguments_of
from wardcast.data.history import Floats


class Term(NamedTuple):
    """One effect: its parameter, its covariate (None for the intercept) and its settings."""

    parameter: str
    covariate: str | None
    effect: CurveEffect

    @property
    def place(self) -> str:
        return f"parameters.{self.parameter}" + ("" if self.covariate is None else f".covariates.{self.covariate}")


def terms_of(spec: CurveSpec) -> list[Term]:
    terms = []
    for name in spec.names:
        parameter = spec.parameters.get(name, CurveParameter())
        terms += [Term(name, None, parameter)] if parameter.intercept else []
        terms += [Term(name, covariate, effect) for covariate, effect in parameter.covariates.items()]
    return terms


def link_of(spec: CurveSpec, name: str) -> str | Callable[..., Any]:
    given = spec.parameters[name].link if name in spec.parameters else None
    return given or ("exp" if isinstance(spec.curve, str) and name != "beta" else "identity")


def build_model(spec: CurveSpec) -> CurveModel:
    analytic, names, terms = spec.derivatives == "complex_step", spec.names, terms_of(spec)

    def link(chosen: str | Callable[..., Any], place: str) -> Function | None:
        if isinstance(chosen, str):
            return None if chosen == "identity" else Function(LINKS[chosen])
        return Function(chosen, place, analytic)

    curve: CurveFunction
    if isinstance(spec.curve, str):
        curve = Sigmoid(SHAPES[spec.curve], spec.space)
    else:
        call = _by_name(spec.curve, (next(iter(arguments_of(spec.curve))), *names))
        curve = UserCurve(Function(call, "curve", analytic), is_logged(spec.space))
    priors = tuple(
        FunctionPrior(Function(_by_name(prior.function, names), f"priors[{number}]", analytic), prior.mean, prior.sd)
        for number, prior in enumerate(spec.priors, start=1)
    )
    return CurveModel(
        curve,
        links=tuple(link(link_of(spec, name), f"parameters.{name}.link") for name in names),
        owners=tuple(names.index(term.parameter) for term in terms),
        effect_links=tuple(link(term.effect.effect_link, f"{term.place}.effect_link") for term in terms),
        function_priors=priors,
        student_degrees=spec.degrees_of_freedom if spec.loss == "student_t" else None,
    )


def build_sample(rows: pl.DataFrame, spec: CurveSpec) -> Sample:
    """Where the specification gives no standard errors, they start at a tenth of each location's level."""
    counts, ones = rows["observed"].to_numpy(), np.ones(rows.height)
    if isinstance(spec.standard_error, str):
        errors = rows["error"].to_numpy()
    elif spec.standard_error or is_logged(spec.space):
        errors = (spec.standard_error or 0.1) * ones
    else:
        levels = rows.select(pl.col("observed").abs().max().over("series")).to_series().to_numpy()
        errors = 0.1 * np.where(levels > 0, levels, levels[levels > 0].min(initial=1.0))
    names = [term.covariate for term in terms_of(spec)]
    return Sample(
        location=rows["series"].rle_id().to_numpy().astype(np.int64),
        time=rows["time"].to_numpy(),
        observed=np.log(counts) if is_logged(spec.space) else counts,
        errors=errors,
        covariates=np.array([ones if name is None else rows[covariate_column(name)].to_numpy() for name in names]),
    )


def build_objective(spec: CurveSpec, model: CurveModel, sample: Sample, wide: Floats) -> Objective:
    """`wide` is, for each effect, a standard deviation that says little about it."""
    terms = terms_of(spec)
    effects = [term.effect for term in terms]
    random_sds, random_bounds = [], []
    for (_, covariate, effect), default in zip(terms, wide, strict=True):
        wanted = covariate is None and len(sample.counts) > 1 if effect.random_sd is None else effect.random_sd > 0
        random_sds.append((effect.random_sd or default) if wanted else None)
        random_bounds.append(effect.random_bounds if wanted else (0.0, 0.0))
    fixed = Prior(
        np.array([effect.mean for effect in effects]),
        np.diag(_precisions([effect.sd for effect in effects])),
        *np.transpose([effect.bounds for effect in effects]),
    )
    random = Prior(
        np.array([effect.random_mean for effect in effects]),
        np.diag(_precisions(random_sds)),
        *np.transpose(random_bounds),
    )
    return Objective(model, sample, fixed, random, _precisions([effect.zero_sum_sd for effect in effects]))


def _precisions(sds: list[float | None]) -> Floats:
    return np.array([0.0 if sd is None else np.clip(sd, 1e-100, 1e100) ** -2.0 for sd in sds])


def _by_name(function: Callable[..., Any], names: tuple[str, ...]) -> Callable[..., Numbers]:
    """`function`, called with those of the values that it names."""
    taken = arguments_of(function)
    return lambda *values: function(**{name: value for name, value in zip(names, values, strict=True) if name in taken})
