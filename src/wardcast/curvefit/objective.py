"""The objective of a mixed-effects curve model, as arrays.

With K effects and J locations, `fixed` has shape (K,) and `random` (J, K). The data see only their sum, the `totals`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from wardcast.curvefit.functions import Function, UserCurve
from wardcast.curvefit.shapes import Numbers
from wardcast.data.history import Floats, Integers


class CurveFunction(Protocol):
    def values(self, time: Floats, parameters: list[Numbers]) -> Numbers: ...

    def partials(self, time: Floats, parameters: list[Floats]) -> list[Floats]: ...


class FunctionPrior(NamedTuple):
    function: Function
    mean: float
    sd: float


@dataclass(frozen=True)
class CurveModel:
    """From effects to a curve. A link of None is the identity; `owners` gives each effect's parameter."""

    curve: CurveFunction
    links: tuple[Function | None, ...]
    owners: tuple[int, ...]
    effect_links: tuple[Function | None, ...]
    function_priors: tuple[FunctionPrior, ...] = ()
    student_degrees: float | None = None

    def predictors(self, totals: Numbers, covariates: Floats) -> list[Numbers]:
        """Each parameter before its link. Both arguments have the effects on their first axis."""
        terms = [_through(link, totals[k]) * covariates[k] for k, link in enumerate(self.effect_links)]
        predictors: dict[int, Numbers] = {}
        for owner, term in zip(self.owners, terms, strict=True):
            predictors[owner] = predictors[owner] + term if owner in predictors else term
        return list(predictors.values())

    def parameters(self, totals: Numbers, covariates: Floats) -> list[Numbers]:
        return list(map(_through, self.links, self.predictors(totals, covariates)))

    def jacobian(self, partials: list[Floats], totals: Floats, covariates: Floats) -> Floats:
        """The chain rule: from derivatives in the parameters to derivatives in the effects."""
        slopes = list(map(_slope, self.links, self.predictors(totals, covariates)))
        return np.array(
            [
                partials[owner] * slopes[owner] * covariates[k] * _slope(self.effect_links[k], totals[k])
                for k, owner in enumerate(self.owners)
            ]
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """Observations in the fit's space, by location and then time. `covariates` is (K, rows), 1 for an intercept."""

    location: Integers
    time: Floats
    observed: Floats
    errors: Floats
    covariates: Floats

    @cached_property
    def counts(self) -> Integers:
        return np.bincount(self.location)

    @cached_property
    def last(self) -> Integers:
        return self.counts.cumsum() - 1

    @cached_property
    def first(self) -> Integers:
        return self.last + 1 - self.counts

    def sums(self, values: Numbers) -> Numbers:
        return np.add.reduceat(values, self.first, axis=-1)

    def by_row(self, totals: Numbers) -> Numbers:
        return np.repeat(totals.T, self.counts, axis=-1)

    def take(self, rows: NDArray[np.bool_]) -> "Sample":
        """These rows, among which every location must keep one."""
        return Sample(
            self.location[rows], self.time[rows], self.observed[rows], self.errors[rows], self.covariates[:, rows]
        )


class Prior(NamedTuple):
    """A Gaussian prior with a (K, K) precision, and bounds. Equal bounds pin an effect."""

    mean: Floats
    precision: Floats
    lower: Floats
    upper: Floats

    def gradient(self, effects: Floats) -> Floats:
        return (effects - self.mean) @ self.precision

    def costs(self, effects: Floats) -> Floats:
        return (self.gradient(effects) * (effects - self.mean)).sum(axis=-1) / 2

    def clip(self, effects: Floats) -> Floats:
        return np.minimum(np.maximum(effects, self.lower), self.upper)


class Effects(NamedTuple):
    fixed: Floats
    random: Floats

    @property
    def totals(self) -> Floats:
        return self.fixed + self.random


class Solution(NamedTuple):
    effects: Effects
    cost: float
    converged: bool
    iterations: int


@dataclass(frozen=True, eq=False)
class Objective:
    """What a fit minimises. `zero_sum` is the precision of each random effect's sum over the locations, or 0."""

    model: CurveModel
    sample: Sample
    fixed: Prior
    random: Prior
    zero_sum: Floats

    def clip(self, effects: Effects) -> Effects:
        return Effects(self.fixed.clip(effects.fixed), self.random.clip(effects.random))

    def predict(self, totals: Numbers) -> Numbers:
        parameters = self.model.parameters(self.sample.by_row(totals), self.sample.covariates)
        return self.model.curve.values(self.sample.time, parameters)

    def latest_parameters(self, totals: Numbers) -> list[Numbers]:
        """Each location's parameters under its last covariates."""
        return self.model.parameters(totals.T, self.sample.covariates[:, self.sample.last])

    def location_costs(self, totals: Numbers) -> Numbers:
        """Each location's loss and priors on functions; infinite where the curve is undefined."""
        squares = ((self.predict(totals) - self.sample.observed) / self.sample.errors) ** 2
        nu = self.model.student_degrees
        costs = self.sample.sums(squares if nu is None else (nu + 1) * np.log1p(squares / nu)) / 2
        for function, mean, sd in self.model.function_priors:
            costs = costs + ((function(*self.latest_parameters(totals)) - mean) / sd) ** 2 / 2
        return np.where(np.isfinite(costs), costs, np.inf)

    def prior_cost(self, effects: Effects) -> float:
        zero_sum = self.zero_sum @ effects.random.sum(axis=0) ** 2 / 2
        return float(self.fixed.costs(effects.fixed) + self.random.costs(effects.random).sum() + zero_sum)

    def prior_gradient(self, effects: Effects) -> Effects:
        zero_sum = self.zero_sum * effects.random.sum(axis=0)
        return Effects(self.fixed.gradient(effects.fixed), self.random.gradient(effects.random) + zero_sum)

    def jacobian(self, totals: Floats) -> Floats:
        """The curve's derivatives in the effects, (K, rows)."""
        model, sample, by_row = self.model, self.sample, self.sample.by_row(totals)
        partials = model.curve.partials(sample.time, model.parameters(by_row, sample.covariates))
        return model.jacobian(partials, by_row, sample.covariates)

    def linearise(self, totals: Floats) -> tuple[Floats, Floats]:
        """The gradient (J, K) and the Gauss-Newton curvature (J, K, K) of `location_costs`."""
        sample, nu = self.sample, self.model.student_degrees
        residuals = (self.predict(totals) - sample.observed) / sample.errors
        jacobian = self.jacobian(totals) / sample.errors
        weighted = jacobian if nu is None else jacobian * (nu + 1) / (nu + residuals**2)
        gradient = sample.sums(weighted * residuals).T
        curvature = np.array([sample.sums(weighted * row) for row in jacobian]).T
        for function, mean, sd in self.model.function_priors:
            latest = self.latest_parameters(totals)
            partials = [function.partial(latest, index) / sd for index in range(len(latest))]
            row = self.model.jacobian(partials, totals.T, sample.covariates[:, sample.last]).T
            gradient = gradient + row * ((function(*latest) - mean) / sd)[:, None]
            curvature = curvature + row[:, :, None] * row[:, None, :]
        return gradient, curvature

    def check_analytic(self, totals: Floats) -> None:
        model, covariates, by_row = self.model, self.sample.covariates, self.sample.by_row(totals)
        inputs = [*totals.T, *model.predictors(by_row, covariates)]
        for link, values in zip((*model.effect_links, *model.links), inputs, strict=True):
            if link:
                link.check_analytic([values])
        if isinstance(model.curve, UserCurve):
            model.curve.function.check_analytic([self.sample.time, *model.parameters(by_row, covariates)], first=1)
        for prior in model.function_priors:
            prior.function.check_analytic(self.latest_parameters(totals))


def _through(link: Function | None, values: Numbers) -> Numbers:
    return values if link is None else link(values)


def _slope(link: Function | None, values: Floats) -> Floats | float:
    return 1.0 if link is None else link.partial([values])
