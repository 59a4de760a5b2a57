"""A Bayesian regression whose residuals are correlated in time, as a hospital's are by the length of stay."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from wardcast.data.history import Floats
from wardcast.forecasters.grid import USUAL_SIZE
from wardcast.numerics.kalman import Filter, correlations

_LAG_DAYS = {1: np.array([1, 2, 3, 5, 7, 10, 14, 21, 28, 42, 70, 130]), 7: 7 * np.array([1, 2, 3, 4, 6, 10, 19])}
_LEAST_VARIANCE = 1e-7
_VARIANCES_HALF_LIFE_DAYS = 300
_USUAL_STEPS = 20  # as many are taken to have been seen lately, with errors of the usual size
_ROUNDS = 4


class Term(NamedTuple):
    """Features, as steps by columns, with the prior mean and spread of their coefficients.

    The steps go on past the origin. Terms with the same `part` are reported together.
    """

    part: str
    columns: Floats
    spread: Floats | float
    mean: Floats | float = 0.0


class Design(NamedTuple):
    """All of a regression's terms, with the part of each column."""

    parts: np.ndarray
    columns: Floats
    spread: Floats
    mean: Floats

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "Design":
        tables = [term.columns.reshape(len(term.columns), -1) for term in terms]
        ends = np.cumsum([0, *(table.shape[1] for table in tables)])
        parts, spread, mean = np.empty(ends[-1], dtype="U8"), np.empty(ends[-1]), np.empty(ends[-1])
        for term, start, end in zip(terms, ends, ends[1:], strict=False):
            parts[start:end], spread[start:end], mean[start:end] = term.part, term.spread, term.mean
        return cls(parts, np.hstack(tables), spread, mean)

    def plus(self, terms: Sequence[Term]) -> "Design":
        if not terms:
            return self
        return Design(*(np.concatenate(pair, axis=-1) for pair in zip(self, Design.of(terms), strict=True)))


class Regression(NamedTuple):
    """A fit, and its forecast of each of the steps ahead.

    Attributes:
        errors: The one-step errors in standard deviations, NaN in gaps.
    """

    design: Design
    coefficients: Floats
    mean: Floats
    variance: Floats
    errors: Floats

    def effect(self, *parts: str) -> Floats:
        """What these parts add at each step, past and coming."""
        return self.design.columns @ (self.coefficients * np.isin(self.design.parts, parts))


def first_residuals(values: Floats, design: Design, shape: Floats, step_days: int, half_life_days: float) -> Floats:
    """Those of a rough fit, from which the residuals' variances are estimated. `shape` gives their proportions."""
    changes = np.diff(values[~np.isnan(values)])
    # For normal changes, π/4 times the square of their mean size is half their variance: the variogram at one step.
    usual = np.mean(np.abs(changes).clip(max=4 * np.quantile(np.abs(changes), 0.75) + 1e-3)) ** 2 * np.pi / 4
    variances = shape * max(usual, _LEAST_VARIANCE) / (shape @ (1 - correlations(np.array([step_days]))[0]))
    columns = np.column_stack([design.columns[: len(values)], values])
    away = values - np.nanmedian(values)
    if (design.parts == "yule").any():  # a holiday must not pass for an outlier before its effect is known
        plain = np.nan_to_num(columns * np.isfinite(values)[:, None]) / max(np.nanstd(values), 1e-3)
        away = values - columns[:, :-1] @ _solve(plain, design, step_days, half_life_days)[0]
    rough = Filter.robust(variances, step_days, away)
    coefficients, _ = _solve(rough.run(columns).errors, design, step_days, half_life_days)
    return values - columns[:, :-1] @ coefficients


def variogram(residuals: Floats, step_days: int) -> tuple[Floats, Floats]:
    """Half the variance of a change over each lag, robustly and recent years first, and the steps that it rests on."""
    lags, count = _LAG_DAYS[step_days] // step_days, len(residuals)
    padded = np.concatenate([np.full(lags[-1], np.nan), residuals])
    changes = np.abs(residuals - np.array([padded[lags[-1] - lag :][:count] for lag in lags]))
    weights = _fading(count, step_days, _VARIANCES_HALF_LIFE_DAYS) * ~np.isnan(changes)
    changes, seen = np.nan_to_num(changes), weights.sum(axis=1)
    # Each round caps the changes at three of the last round's standard deviations.
    size = np.full(len(lags), np.inf)
    for _ in range(3):
        size = (weights * np.minimum(changes, 3 * size[:, None])).sum(axis=1) / (USUAL_SIZE * seen + 1e-9)
    return np.maximum(size**2 / 2, _LEAST_VARIANCE), seen


def variances_of(halves: Floats, seen: Floats, shape: Floats, step_days: int, prior: float) -> Floats:
    """The parts' variances that fit a variogram best, held to the proportions of `shape` where it says little."""
    days = _LAG_DAYS[step_days]
    # Changes over a long lag overlap, so fewer of them are independent.
    basis, weights = 1 - correlations(days), seen / (days / step_days + 1) + 1e-9
    usual = shape * (weights @ (halves / (basis @ shape))) / weights.sum()
    variances = usual
    for _ in range(16):  # multiplicative updates of a gamma likelihood, which keep every variance positive
        fitted = basis @ variances
        wanted, held = (weights * halves / fitted**2) @ basis, (weights / fitted) @ basis
        variances = variances * ((wanted * variances + prior * usual / variances) / (held * variances + prior)) ** 0.8
    return variances


def regress(
    values: Floats, design: Design, residuals: Floats, variances: Floats, step_days: int, half_life_days: float
) -> Regression:
    """`residuals` are those of an earlier fit, which show the outliers."""
    count, robust = len(values), Filter.robust(variances, step_days, residuals)
    filtered = robust.run(np.column_stack([design.columns[:count], values]))
    coefficients, covariance = _solve(filtered.errors, design, step_days, half_life_days)
    if (doubted := design.parts == "known").any():
        # An input keeps only as much of its effect as chance could not explain, so a useless one costs next to nothing.
        proven = (coefficients**2 - 3 * covariance.diagonal()).clip(1e-12)
        design = design._replace(spread=np.where(doubted, np.sqrt(proven), design.spread))
        coefficients, covariance = _solve(filtered.errors, design, step_days, half_life_days)

    errors = np.where(np.isnan(values), np.nan, filtered.errors[:, -1] - filtered.errors[:, :-1] @ coefficients)
    carried, variance = robust.ahead(filtered, np.arange(1, len(design.columns) - count + 1))
    # The forecast is x·β plus the filter's forecast of y − x·β. The filter is linear, so β and its uncertainty act only
    # on the part of each column that the filter does not carry forward.
    new = design.columns[count:] - carried[:, :-1]
    variance = variance * _volatility(errors, step_days) + ((new @ covariance) * new).sum(axis=1)
    return Regression(design, coefficients, carried[:, -1] + new @ coefficients, variance, errors)


def _solve(whitened: Floats, design: Design, step_days: int, half_life_days: float) -> tuple[Floats, Floats]:
    """The coefficients' mean and covariance. The target is the last column, and old rows count less."""
    rows = whitened * np.sqrt(_fading(len(whitened), step_days, half_life_days))[:, None]
    products, spread = rows.T @ rows, design.spread
    gram, evidence = products[:-1, :-1], products[:-1, -1] - products[:-1, :-1] @ design.mean
    parts = [found for each in ("holiday", "yule", "easter") if (found := design.parts == each).any()]
    for _ in range(_ROUNDS):
        # In units of the prior's spreads the system is the identity plus a Gram matrix, so Cholesky's method suits it
        # however collinear the columns are. LAPACK fills only the upper triangle.
        inverse, _ = lapack.dpotri(lapack.dpotrf(spread[:, None] * gram * spread + np.eye(len(spread)))[0])
        covariance = spread[:, None] * (inverse + np.triu(inverse, 1).T) * spread
        shifts, learned, widened = covariance @ evidence, 1 - inverse.diagonal(), design.spread.copy()
        # Where a part's effects are far larger than its prior expects, the prior widens (MacKay's evidence rule).
        for part in parts:
            widened[part] *= np.sqrt(max((((shifts / widened)[part] ** 2).sum() + 2) / (learned[part].sum() + 2), 1))
        if (widened < 1.2 * spread).all():
            break
        spread = widened
    return design.mean + shifts, covariance


def _volatility(errors: Floats, step_days: int) -> float:
    """How much larger the last weeks' errors were than usual, as a ratio of variances."""
    weights = _fading(len(errors), step_days, 21) * ~np.isnan(errors)
    sizes = np.abs(np.nan_to_num(errors)).clip(max=3) / USUAL_SIZE
    return ((weights @ sizes + _USUAL_STEPS) / (weights.sum() + _USUAL_STEPS)) ** 2


def _fading(count: int, step_days: int, half_life_days: float) -> Floats:
    return np.exp2(np.arange(1 - count, 1) * (step_days / half_life_days))
