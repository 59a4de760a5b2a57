"""The courses that this season might take: earlier ones at any site, a little earlier or later, and simulated ones."""

from datetime import date

import numpy as np

from wardcast.data.history import Floats, Integers
from wardcast.forecasters.seasons.record import YEAR_WEEKS, Record
from wardcast.forecasters.seasons.simulated import gatherings, simulate_seasons

WEEKS_BEHIND, WEEKS_AHEAD = 16, 30
WINDOW: Integers = np.arange(1 - WEEKS_BEHIND, WEEKS_AHEAD + 1)
ANALOGUES = 384

_FADING = 0.85  # the weight of a season, beside that of the one after it
# What each guess is worth in recorded seasons: simulated shapes, a peak in midwinter, a site being like the rest.
_SIMULATED_WORTH, _MIDWINTER_WORTH, _POOL_WORTH = 6, 10, 1.5
_SHIFT_WEEKS, _SIZE_SPREAD, _PEAK_WEEKS = 2, 0.08, 3.5
_FEW_PATIENTS = 5
_MIDWINTER, _NEW_YEAR = date(2001, 1, 28), date(2000, 12, 31)


class Analogues:
    """For a record with an earlier season. A shape runs from 0 at a site's usual low to 1 at its usual peak."""

    def __init__(self, record: Record) -> None:
        self.record, random = record, np.random.default_rng(0)
        sites, years = np.nonzero(record.earlier)
        low, high = _usual_range(record)
        shapes, seasons = (record.smooth - low[:, None]) / (high - low)[:, None], len(set(years))
        # A site with hardly any patients has no season to tell of, only a highest week by chance.
        sizes = (np.exp(high) - record.floors)[sites].clip(1e-3)
        says = sizes / (sizes + _FEW_PATIENTS)
        says /= np.bincount(years, says)[years]
        weights = _FADING**years * says
        peaks = record.weeks[record.of_each_season(-np.inf).argmax(axis=2)][sites, years] + YEAR_WEEKS * years
        peak = float(np.average(peaks, weights=weights))
        spread = float(np.sqrt(np.average((peaks - peak) ** 2, weights=weights)))

        count = round(ANALOGUES * seasons / (seasons + _SIMULATED_WORTH))
        chosen, same_weeks = random.choice(len(sites), count, p=weights / weights.sum()), _same_weeks(years)
        shifts = _SHIFT_WEEKS * max(1, spread / 5) * random.standard_t(4, (count, 1))
        self._real = _read(shapes, sites[chosen], same_weeks[chosen] + shifts)
        self._real *= random.lognormal(0, _SIZE_SPREAD, (count, 1))
        self._swing = float(np.quantile((high - low)[sites], 0.5, weights=says, method="inverted_cdf"))

        # A holiday keeps its date when a season comes early, so what smoothing took out is added back unshifted.
        rough = np.where(record.usual, np.nan_to_num(record.logs - record.smooth), 0) / (high - low)[:, None]
        self._calendar = np.average(_read(rough, sites, same_weeks), axis=0, weights=weights) * seasons / (seasons + 1)
        self._typical = np.zeros((record.earlier.shape[1], len(WINDOW)))
        np.add.at(self._typical, years, _read(shapes, sites, same_weeks) * says[:, None])

        # To the nearest midwinter, in either hemisphere.
        to_winter = ((_MIDWINTER - record.day).days / 7 - peak + YEAR_WEEKS / 4) % (YEAR_WEEKS / 2) - YEAR_WEEKS / 4
        peak += to_winter * _MIDWINTER_WORTH / (_MIDWINTER_WORTH + seasons) * (abs(to_winter) < 10)
        self._simulated = simulate_seasons(random, ANALOGUES - count, WINDOW, peak, max(_PEAK_WEEKS, spread - 1.5))
        self._simulated *= gatherings(random, ANALOGUES - count, np.subtract(WINDOW, (_NEW_YEAR - record.day).days / 7))

    def scaled_to(self, own: Record) -> tuple[Floats, float]:
        """One site's logarithms under each analogue, by the `WINDOW`; and its usual swing from low to peak."""
        years = np.flatnonzero(own.earlier[0, : len(self._typical)])
        if len(years):
            (low,), (high,) = _usual_range(own)
            shapes = _read((own.smooth - low) / (high - low), 0 * years, _same_weeks(years))
            swing, habit = high - low, (shapes - self._typical[years]).sum(axis=0) / (len(years) + _POOL_WORTH)
        else:  # a new site is taken to swing as the others do
            lately = own.smooth[0, -WEEKS_BEHIND:]
            usual = self._real[:, WEEKS_BEHIND - len(lately) : WEEKS_BEHIND].mean(axis=0)
            low, swing, habit = np.mean(lately - self._swing * usual), self._swing, 0
        curves = np.vstack([swing * self._real, np.log1p(np.expm1(swing) * self._simulated)])
        return low + curves + swing * (habit + self._calendar), float(swing)


def _usual_range(record: Record) -> tuple[Floats, Floats]:
    """Each site's lowest and highest logarithm in a season, with more weight on the later seasons."""
    weights = record.earlier * _FADING ** np.arange(record.earlier.shape[1])
    weights = weights / (weights.sum(axis=1, keepdims=True) + 1e-300)
    low = (weights * np.nan_to_num(record.of_each_season(np.inf).min(axis=2), posinf=0)).sum(axis=1)
    high = (weights * np.nan_to_num(record.of_each_season(-np.inf).max(axis=2), neginf=0)).sum(axis=1)
    return low, np.maximum(high, low + 0.02)


def _same_weeks(years_back: Integers) -> Floats:
    return WINDOW - YEAR_WEEKS * years_back[:, None]


def _read(table: Floats, rows: Integers, weeks: Floats) -> Floats:
    """Between the weeks by straight lines, since a year is no whole number of them. The last column is week 0."""
    place = (weeks + table.shape[1] - 1).clip(0, table.shape[1] - 1)
    before, after = (table[rows[:, None], edge(place).astype(int)] for edge in (np.floor, np.ceil))
    return before + place % 1 * (after - before)
