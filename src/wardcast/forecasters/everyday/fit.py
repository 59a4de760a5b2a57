"""Fitting the load that the sites have in common, and then how each site departs from it.

A term's spread is the size that its effect is expected to have before any data are seen: 0.01 is 1% of the load.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats
from wardcast.data.kinds import Kind
from wardcast.forecasters.everyday.calendar import Calendar
from wardcast.forecasters.everyday.regression import (
    Design,
    Regression,
    Term,
    first_residuals,
    regress,
    variances_of,
    variogram,
)
from wardcast.numerics.fading import fading_sums

AHEAD_DAYS = 56
_OFFSET = 0.4  # about what makes the square root of a Poisson count's variance constant
# The proportions of the residuals' variance: noise, swings that fade in days to months, and trend.
_COMMON_SHAPE = {"stock": np.array([0.04, 0.08, 0.3, 0.4, 2.0, 0.25]), "flow": np.array([1, 0.2, 0.2, 0.3, 0.5, 0.1])}
_SITE_SHAPE = {"stock": np.array([0.08, 0.28, 0.4, 0.3, 0.7, 0.05]), "flow": np.array([1, 0.08, 0.05, 0.1, 0.2, 0.02])}
_HALF_SAY = 300.0  # a site of this size counts half as much in the index as the largest can
_EVEN_COUNT = 100.0  # at which a lone site's own ups and downs are as large as those that it shares with others
_COMMON_HALF_LIFE_DAYS = 600
_SITE_HALF_LIFE_DAYS = 365
_MOST_SITES_POOLED = 40
_MOST_SITE_DAYS = 4 * 365


class Panel(NamedTuple):
    """Some sites up to a day. `counts` are sites by steps, NaN in gaps; each `known` input goes on past them."""

    counts: Floats
    day: date
    step_days: int
    kind: Kind
    holidays: Mapping[date, str]
    known: Mapping[str, Floats]

    @property
    def ahead(self) -> int:
        return AHEAD_DAYS // self.step_days

    @property
    def usual(self) -> Floats:
        """Each site's mean in its last year of reports."""
        seen = ~np.isnan(self.counts)
        recent = seen & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] <= 364 // self.step_days)
        return np.where(recent, self.counts, 0).sum(axis=1) / recent.sum(axis=1).clip(1) + _OFFSET

    @property
    def loads(self) -> Floats:
        """The counts on a scale where 0 is usual, 0.1 is about 10% more, and the noise does not grow with the count."""
        usual = self.usual[:, None]
        return (((self.counts + _OFFSET) / usual) ** _power(usual) - 1) / _power(usual)

    def of(self, sites: NDArray[np.bool_]) -> "Panel":
        return self._replace(counts=self.counts[sites], known={name: each[sites] for name, each in self.known.items()})

    def calendar(self, holidays: Mapping[date, str]) -> Calendar:
        steps = self.counts.shape[1] + self.ahead
        return Calendar(self.day.toordinal() + AHEAD_DAYS, steps, self.step_days, self.kind, holidays)


def counts_from(loads: Floats, usual: Floats) -> Floats:
    return usual * (1 + loads * _power(usual)).clip(0) ** (1 / _power(usual)) - _OFFSET


def _power(usual: Floats) -> Floats:
    """Small counts have a long upper tail, which a square root evens out. A large hospital's walls leave it none."""
    return 0.5 + 0.5 * usual / (usual + 60)


class Common(NamedTuple):
    """The index of the sites' `load`, and its fit.

    Attributes:
        holidays: Those given, or else the dates that stood out every year.
        inputs: The sites' mean of each known input.
        site_shape: The proportions of the variance in a site's departures from the index.
    """

    load: Floats
    fit: Regression
    holidays: Mapping[date, str]
    inputs: Mapping[str, Floats]
    site_shape: Floats


def fit_common(panel: Panel, alone: bool) -> Common:
    index = _index(panel.loads, panel.usual, panel.step_days)
    inputs = {name: _standardised(values, panel).mean(axis=0) for name, values in panel.known.items()}
    shape = _COMMON_SHAPE[panel.kind]
    if alone:
        shape = shape + _SITE_SHAPE[panel.kind] * _EVEN_COUNT / panel.usual.mean()
    profile = _weekday_profile(index, panel)

    # One year's wave cannot be told from a season, so the season has little say until there are two.
    season = 0.03 if np.isfinite(index).sum() * panel.step_days > 700 else 0.008

    def fitted(holidays: Mapping[date, str]) -> Regression:
        calendar = panel.calendar(holidays)
        design = Design.of(
            [
                Term("level", np.ones(len(index) + panel.ahead), 1.0),
                *calendar.week(len(index), spread=0.5, drift=0.008),
                Term(
                    "week", calendar.in_steps(profile[calendar.weekdays, None]) * calendar.season(2, 1, 0).columns, 0.05
                ),
                *calendar.holiday_terms(profile),
                *calendar.feast_terms(profile),
                calendar.season(harmonics=12, spread=season, power=1),
                calendar.summer(0.01),
                *(_input_term(values, panel) for values in inputs.values()),
            ]
        )
        residuals = first_residuals(index, design, shape, panel.step_days, _COMMON_HALF_LIFE_DAYS)
        variances = variances_of(*variogram(residuals, panel.step_days), shape, panel.step_days, prior=2)
        return regress(index, design, residuals, variances, panel.step_days, _COMMON_HALF_LIFE_DAYS)

    fit, holidays = fitted(panel.holidays), panel.holidays
    if not holidays and panel.step_days == 1 and (holidays := _fixed_dates(fit.errors, panel.calendar({}))):
        fit = fitted(holidays)
    return Common(index, fit, holidays, inputs, _site_shape(panel, index))


def _site_shape(panel: Panel, index: Floats) -> Floats:
    """One site's past says little about its slow swings, so the sites' departures are pooled."""
    shape, recent = _SITE_SHAPE[panel.kind], (panel.loads - index)[:, -(_MOST_SITE_DAYS // panel.step_days) :]
    if len(recent) < 2:
        return shape
    spaced = recent[:: -(-len(recent) // _MOST_SITES_POOLED)]
    if panel.step_days == 1:  # each site's own weekdays are no swing
        spaced = spaced.copy()
        for weekday in (spaced[:, day::7] for day in range(7)):
            weekday -= np.nansum(weekday, axis=1, keepdims=True) / np.isfinite(weekday).sum(axis=1, keepdims=True).clip(
                1
            )
    halves, seen = map(np.array, zip(*(variogram(each, panel.step_days) for each in spaced), strict=True))
    # Only the shape is shared, so each site's variogram is divided by its size at the shortest lags.
    pooled = (seen * halves / halves[:, :3].mean(axis=1, keepdims=True)).sum(axis=0) / (seen.sum(axis=0) + 1e-9)
    return variances_of(pooled + 1e-9, seen.sum(axis=0), shape, panel.step_days, prior=2)


class Sites(NamedTuple):
    """Sites by steps. The forecast has the steps ahead, and the effects have the past ones too."""

    mean: Floats
    variance: Floats
    feasts: Floats
    errors: Floats


def fit_sites(panel: Panel, common: Common, alone: bool) -> Sites:
    fit, step_days = common.fit, panel.step_days
    count = min(panel.counts.shape[1], len(common.load), _MOST_SITE_DAYS // step_days)
    kept = slice(-count - panel.ahead, None)
    feasts = fit.effect("holiday", "yule", "easter")[kept]
    if alone:
        return Sites(fit.mean[None], fit.variance[None], feasts[None], fit.errors[None, -count:])

    departures = panel.loads[:, -count:] - common.load[-count:]
    calendar = panel._replace(counts=panel.counts[:, -count:]).calendar(common.holidays)
    explained = (fit.design.columns @ fit.coefficients)[kept]
    unexplained = np.nan_to_num(np.append(common.load[-count:], fit.mean) - explained)
    parts = [fit.effect(*each)[kept] for each in (("week", "holiday"), ("yule", "easter"), ("season",))]
    lately = np.exp(-np.abs(np.arange(-count, panel.ahead)) * step_days / 21)
    design = Design.of(
        [
            Term("swing", unexplained, 0.05),
            Term("level", np.ones(len(explained)), 1.0),
            Term("gain", np.column_stack(parts), 0.25),
            Term("week", parts[0] * lately, 0.25),  # planned surgery comes and goes, and the week's rhythm with it
            *calendar.week(count, spread=0.012, drift=0.005),
            Term("holiday", calendar.in_steps(calendar.near_holidays(calendar.is_holiday)[:, 1:3]), 0.015),
            calendar.season(harmonics=6, spread=0.016, power=0.5),
            calendar.summer(0.025),
            *(_input_term(values[kept], panel) for values in common.inputs.values()),
        ]
    )
    inputs = [
        _standardised(values, panel)[:, kept] - common.inputs[name][kept]
        for name, values in panel.known.items()
        if name in common.inputs
    ]

    sites = Sites(
        *(np.full((len(departures), size), np.nan) for size in (panel.ahead, panel.ahead, len(feasts), count))
    )
    shape = common.site_shape
    for place in np.flatnonzero((~np.isnan(departures)).sum(axis=1) >= 3):
        own = design.plus([_input_term(each[place], panel) for each in inputs])
        residuals = first_residuals(departures[place], own, shape, step_days, _SITE_HALF_LIFE_DAYS)
        variances = variances_of(*variogram(residuals, step_days), shape, step_days, prior=4)
        site = regress(departures[place], own, residuals, variances, step_days, _SITE_HALF_LIFE_DAYS)
        # Coefficient 0 is the site's extra share of the common swing, and 3 is that of Christmas and Easter.
        sites.mean[place] = fit.mean + site.mean
        sites.variance[place] = (1 + site.coefficients[0]) ** 2 * fit.variance + site.variance
        sites.feasts[place] = feasts * (1 + site.coefficients[3])
        sites.errors[place] = site.errors
    return sites


def _index(loads: Floats, usual: Floats, step_days: int) -> Floats:
    """The sites' weighted mean, which neither one site's gap nor its typing error moves. NaN where few reported."""
    if len(loads) == 1:
        return loads[0]
    seen, steps = ~np.isnan(loads), np.arange(loads.shape[1])
    ordered, reports = np.sort(loads, axis=0), seen.sum(axis=0)
    middle = (ordered[(reports - 1) // 2, steps] + ordered[reports // 2, steps]) / 2
    total, weights = np.zeros(len(steps)), 1 / (1 / usual + 1 / _HALF_SAY)
    # Each site's departure from the median is cleared of lone spikes, and carried across its gaps.
    for own, known, weight in zip(loads - middle, seen, weights, strict=True):
        if len(values := own[known]) > 2:
            before, after = np.append(values[0], values[:-1]), np.append(values[1:], values[-2])
            near = values.clip(np.minimum(before, after), np.maximum(before, after))
            limit = 5 * np.abs(np.diff(values)).mean()
            total += weight * np.interp(steps, steps[known], np.where(np.abs(values - near) > limit, near, values))
    begun = (seen.cumsum(axis=1) > 0).sum(axis=0)
    return np.where(3 * reports >= begun, middle + total / weights.sum(), np.nan)


def _weekday_profile(index: Floats, panel: Panel) -> Floats:
    """How far each weekday, from Monday, has lately been from the week around it."""
    profile = np.zeros(7)
    if panel.step_days == 1 and len(recent := index[-730:]) >= 14:
        above = recent[3:-3] - np.convolve(recent, np.ones(7) / 7, "valid")
        weekdays = (panel.day.weekday() - 3 - np.arange(len(above))[::-1]) % 7
        for weekday in range(7):
            if len(own := above[(weekdays == weekday) & ~np.isnan(above)]):
                profile[weekday] = np.median(own)
    return profile


def _fixed_dates(errors: Floats, calendar: Calendar) -> dict[date, str]:
    """The dates on which the load fell in every year, by more than chance explains."""
    dates = calendar.dates_in_year()
    used = ~np.isnan(errors) & (calendar.weekdays[: len(errors)] < 5)
    past = dates[: len(errors)][used]
    years, sums = np.bincount(past, minlength=1232), np.bincount(past, errors[used].clip(-3, 3), 1232)
    found = (years >= 2) & (sums < -3.3 * np.sqrt(years))
    return {
        date.fromordinal(day): str(each) for day, each in zip(calendar.days.tolist(), dates, strict=True) if found[each]
    }


def _standardised(values: Floats, panel: Panel) -> Floats:
    """Each site's input about its past mean, in past standard deviations. Where it is missing, it is as of late."""
    count, table = panel.counts.shape[1], np.zeros(values.shape)
    for row, own in zip(table, values, strict=True):
        past = own[:count][~np.isnan(own[:count])]
        if len(past) > 1 and (spread := past.std()) > 1e-9 * np.abs(past).max():
            row[:] = (own - past.mean()) / spread
            known = ~np.isnan(row)
            keep = 0.5 ** (panel.step_days / 14)
            lately = fading_sums(np.nan_to_num(row), keep) / (fading_sums(1.0 * known, keep) + 1e-3)
            row[~known] = lately[~known]
    return table


def _input_term(values: Floats, panel: Panel) -> Term:
    """An input acts on its own step and, as admissions fill beds, on those after it."""
    keeps = (0.0, 0.6**panel.step_days, 0.87**panel.step_days)
    columns = [(1 - keep) * fading_sums(values, keep, lag=int(keep > 0)) for keep in keeps]
    return Term("known", np.column_stack(columns), 0.2)
