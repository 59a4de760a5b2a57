"""Starting values: a guess from each location's data, improved by fitting each location alone."""

import itertools
from dataclasses import replace

import numpy as np

from wardcast.curvefit.building import link_of, terms_of
from wardcast.curvefit.objective import CurveModel, Effects, Objective, Prior, Sample
from wardcast.curvefit.shapes import SHAPES, is_daily, is_logged
from wardcast.curvefit.solvers import gauss_newton
from wardcast.curvefit.spec import CurveSpec
from wardcast.data.history import Floats
from wardcast.runtime.seeds import stream

_WIDE_IN_LOGS = 2.0
_MOST_PATTERNS = 2500
_PATTERNS_KEPT = 3
_ROWS_TO_TRY = 300


def guess_totals(spec: CurveSpec, model: CurveModel, sample: Sample) -> list[Floats]:
    """Rough effects for each location, (J, K): one guess for a built-in curve, and a few for a user's."""
    counts = np.exp(sample.observed) if is_logged(spec.space) else sample.observed
    if isinstance(spec.curve, str):
        return [_totals_for(_from_moments(spec, sample, counts), spec, model, sample)]
    return [_totals_for(guess, spec, model, sample) for guess in _from_scales(spec, model, sample, counts)]


def wide_sds(spec: CurveSpec, sample: Sample, totals: Floats) -> Floats:
    """For each effect, a standard deviation that leaves the data to decide."""
    sds = np.where(totals.any(axis=0), np.abs(totals).max(axis=0), 1.0)
    for k, term in enumerate(terms_of(spec)):
        if {link_of(spec, term.parameter), term.effect.effect_link} & {"exp", "expit"}:
            sds[k] = _WIDE_IN_LOGS
        elif isinstance(spec.curve, str) and term.parameter == "beta":
            sds[k] = (np.ptp(sample.time) or 1.0) / (np.abs(sample.covariates[k]).mean() or 1.0)
    return sds


def start_from_locations(spec: CurveSpec, objective: Objective, guesses: list[Floats], wide: Floats) -> Effects:
    """Fit each location alone. The medians start the fixed effects, unless the specification starts them."""
    fixed, random, zeros = objective.fixed, objective.random, np.zeros_like(wide)
    leading = np.diff(objective.model.owners, prepend=-1) > 0  # one location cannot tell a covariate from an intercept
    given = _given_starts(spec)
    fits = []
    for guess in guesses:
        guess = _cheaper(objective, guess, np.where(np.isnan(given), np.median(guess, axis=0), given))
        lower = np.where(leading, fixed.lower + random.lower, guess)
        upper = np.where(leading, fixed.upper + random.upper, guess)
        alone = replace(
            objective,
            fixed=Prior(zeros, np.diag(zeros), zeros, zeros),
            random=Prior(guess, np.diag(wide**-2), lower, upper),
            zero_sum=zeros,
        )
        fits.append(gauss_newton(alone, Effects(zeros, guess), iterations=25, tolerance=1e-4))
    totals = min(fits, key=lambda fit: fit.cost).effects.totals
    centre = fixed.clip(np.where(np.isnan(given), np.median(totals, axis=0), given))
    own = centre + random.clip(totals - centre)
    return Effects(centre, _cheaper(objective, own, centre + random.clip(zeros)) - centre)


def _cheaper(objective: Objective, totals: Floats, common: Floats) -> Floats:
    """For each location, its own totals or the common ones, whichever fit it better."""
    others = np.broadcast_to(common, totals.shape)
    return np.where((objective.location_costs(totals) <= objective.location_costs(others))[:, None], totals, others)


def _given_starts(spec: CurveSpec) -> Floats:
    return np.array([np.nan if term.effect.start is None else term.effect.start for term in terms_of(spec)])


def _from_moments(spec: CurveSpec, sample: Sample, counts: Floats) -> list[Floats]:
    """α, β and p from the spread, the mean and the sum of each location's increases."""
    assert isinstance(spec.curve, str)
    elapsed = np.diff(sample.time, prepend=sample.time[0])
    elapsed[sample.first] = usual = np.median(elapsed[elapsed > 0]) if (elapsed > 0).any() else 1.0
    if is_daily(spec.space):
        increases = counts * elapsed
    else:
        increases = np.diff(counts, prepend=0)
        increases[sample.first] = counts[sample.first]
    floor = 1e-9 * (np.abs(counts).max() or 1.0)
    total = np.maximum(sample.sums(increases), floor)
    # Signed increases, so that noise on a plateau cancels.
    mean = np.clip(sample.sums(increases * sample.time) / total, sample.time[sample.first], sample.time[sample.last])
    span = sample.time[sample.last] - sample.time[sample.first] + usual
    variance = sample.sums(increases * (sample.time - mean[sample.location]) ** 2) / total
    deviation = np.sqrt(np.clip(variance, np.maximum(span / 8, usual) ** 2, span**2))
    return [SHAPES[spec.curve].width / deviation, mean, total]


def _from_scales(spec: CurveSpec, model: CurveModel, sample: Sample, counts: Floats) -> list[list[Floats]]:
    """Nothing is known of a user's parameters, so try each as a rate, a pure number, a time and a level."""
    begin, end = sample.time[sample.first], sample.time[sample.last]
    span = np.where(end > begin, end - begin, 1.0)
    level, ones = np.maximum.reduceat(np.abs(counts), sample.first), np.ones_like(span)
    scales = [1 / span, 6 / span, -3 / span, ones, 4 * ones, span / 6, begin + span / 2, level / 20, level]
    starts = _given_starts(spec)
    given = model.parameters(
        np.tile(np.where(np.isnan(starts), _resting(spec), starts)[:, None], len(span)),
        sample.covariates[:, sample.last],
    )
    choices = []
    for index, link in enumerate(model.links):
        reachable = [scale if link is None else link(link.invert(scale)) for scale in scales]
        choices.append(reachable if np.isnan(starts[model.owners.index(index)]) else [given[index]])
    sizes = [len(choice) for choice in choices]
    patterns = list(itertools.islice(itertools.product(*map(range, sizes)), _MOST_PATTERNS + 1))
    if len(patterns) > _MOST_PATTERNS:
        patterns = list(stream(spec.seed, "patterns").integers(sizes, size=(_MOST_PATTERNS, len(sizes))))
    rows = np.unique(np.linspace(0, len(counts) - 1, _ROWS_TO_TRY).astype(int))
    picked = [np.array(choice)[:, sample.location[rows]] for choice in choices]
    parameters = [values[column].ravel() for values, column in zip(picked, np.transpose(patterns), strict=True)]
    predicted = model.curve.values(np.tile(sample.time[rows], len(patterns)), parameters).reshape(len(patterns), -1)
    misfits = np.abs((predicted - sample.observed[rows]) / sample.errors[rows]).sum(axis=1)
    best = np.argsort(misfits)[:_PATTERNS_KEPT]
    return [[choice[index] for choice, index in zip(choices, patterns[number], strict=True)] for number in best]


def _resting(spec: CurveSpec) -> Floats:
    effects = [term.effect for term in terms_of(spec)]
    return np.array([np.clip(each.mean if each.start is None else each.start, *each.bounds) for each in effects])


def _totals_for(parameters: list[Floats], spec: CurveSpec, model: CurveModel, sample: Sample) -> Floats:
    """Totals that give these parameters, by moving the first effect of each."""
    covariates = sample.covariates[:, sample.last]
    totals = np.tile(_resting(spec)[:, None], len(sample.last))
    predictors = model.predictors(totals, covariates)
    for index, (wanted, link) in enumerate(zip(parameters, model.links, strict=True)):
        k = model.owners.index(index)
        effect_link = model.effect_links[k]
        change = ((link.invert(wanted) if link else wanted) - predictors[index]) / covariates[k]
        moved = effect_link.invert(effect_link(totals[k]) + change) if effect_link else totals[k] + change
        totals[k] = np.where(np.isfinite(change), moved, totals[k])
    return totals.T
