"""The chance of discharge on each day of a stay: counted from the stays, or inferred from admissions and beds."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wardcast.data.archive import day_number
from wardcast.data.flows import LONG_STAY, ONLY_TYPE, Flows
from wardcast.data.history import Floats, History, Integers

_MOST_DAYS = 540
LEAST_DAYS = 14
_HALF_LIFE_DAYS = 180
_DRIFT_HALF_LIFE_DAYS = 21
_MIX_HALF_LIFE_DAYS = 56
_HOLIDAY, _SUNDAY = 7, 6
_DAYS_OF_STAY = np.arange(LONG_STAY + 1)
_LOGS = np.log1p(_DAYS_OF_STAY)
_NEARBY = [
    (np.exp(-0.5 * ((_LOGS[:, None] - _LOGS) / width) ** 2), is_by_type)
    for width, is_by_type in ((0.4, False), (1.0, True), (0.25, True), (0.001, True))
]
# An estimate from a wider group counts as so many discharges.
_PRIOR_DISCHARGES = 15
_PRIOR_FOR_DRIFT = 300


class Ward(NamedTuple):
    """A site at the end of a day. Arrays are by type and day of stay, unless they say otherwise.

    Attributes:
        rates: The chance of leaving on that day of a stay, on an average day.
        calendar: The factor on it for each weekday from Monday, and then for a holiday.
        drift: The factor on it in the last weeks.
        present: The patients, by the day of stay that they have just ended.
        mix: By day of the `calendar` and type: the patients whom one admission brings.
    """

    types: tuple[str, ...]
    rates: Floats
    calendar: Floats
    drift: float
    present: Floats
    mix: Floats

    @property
    def length_of_stay(self) -> float:
        """The mean number of nights."""
        return float(np.average(nights(self.rates), weights=self.mix[:7].sum(axis=0) + 1e-12))


def nights(rates: Floats) -> Floats:
    """The mean length of stay for each row of rates. The last rate holds from its day on."""
    staying = np.cumprod(1 - rates, axis=-1)
    return staying[..., :-1].sum(axis=-1) + staying[..., -1] / rates[..., -1]


def days_of_calendar(history: History, first: date, count: int) -> Integers:
    """Each day's place in `Ward.calendar`."""
    days = (first.weekday() + np.arange(count)) % 7
    offsets = np.array([(each - first).days for each in history.holidays], dtype=int)
    days[offsets[(offsets >= 0) & (offsets < count)]] = _HOLIDAY
    return days


def from_stays(history: History, flows: Flows, length: int) -> Ward:
    """After the history's first `length` days. A stay that is still open counts for the days that it has lasted."""
    day, count = history.origin - timedelta(len(history) - length), min(length, _MOST_DAYS)
    at_risk, left = flows.tally(day_number(day), count)
    days, ago = np.eye(8)[days_of_calendar(history, day - timedelta(count - 1), count)], np.arange(count)[::-1]
    weights, lately = 0.5 ** (ago / _HALF_LIFE_DAYS), 0.5 ** (ago / _DRIFT_HALF_LIFE_DAYS)
    discharges, daily, calendar = np.tensordot(weights, left, 1), left.sum(axis=(1, 2)), np.ones(8)
    for _ in range(3):  # each factor in turn, given the other
        rates = _smoothed(discharges, np.tensordot(weights * (days @ calendar), at_risk, 1))
        usual = np.tensordot(at_risk, rates, 2)
        seen, expected = (weights * daily) @ days, (weights * usual) @ days
        calendar = (seen + _PRIOR_DISCHARGES) / (expected + _PRIOR_DISCHARGES)
        # Holidays are few, so their factor is shrunk toward Sunday's instead of toward 1.
        calendar[_HOLIDAY] = (seen[_HOLIDAY] + _PRIOR_DISCHARGES) / (
            expected[_HOLIDAY] + _PRIOR_DISCHARGES / calendar[_SUNDAY]
        )
    drift = (lately @ daily + _PRIOR_FOR_DRIFT) / (lately @ (usual * (days @ calendar)) + _PRIOR_FOR_DRIFT)

    arrivals = days.T @ (0.5 ** (ago[:, None] / _MIX_HALF_LIFE_DAYS) * at_risk[..., 0]) + 1e-9
    arrivals[_HOLIDAY] += arrivals[_SUNDAY]
    mix = arrivals + 3 * arrivals.sum(axis=0) / arrivals.sum()
    return Ward(flows.types, rates, calendar, drift, at_risk[-1] - left[-1], mix / mix.sum(axis=1, keepdims=True))


def _smoothed(discharges: Floats, exposure: Floats) -> Floats:
    """From coarse to fine: all stays, those of about that length, those of that type too, and then that very day."""
    rates = np.full(discharges.shape, (discharges.sum() + 1) / (exposure.sum() + 7))
    for nearby, is_by_type in _NEARBY:
        seen, expected = (
            each @ nearby if is_by_type else each.sum(axis=0) @ nearby for each in (discharges, exposure * rates)
        )
        rates = rates * (seen + _PRIOR_DISCHARGES) / (expected + _PRIOR_DISCHARGES)
    return rates.clip(1e-4, 0.999)


def _weibull_stays() -> Floats:
    """The shares still in at the end of each day of stay, for typical stays of half a day to two months."""
    scales, shapes = np.geomspace(0.5, 60, 90)[:, None, None], np.array([0.8, 1.1, 1.5])[:, None]
    return np.exp(-(((np.arange(3 * LONG_STAY) + 0.5) / scales) ** shapes)).reshape(-1, 3 * LONG_STAY)


_STAYS = _weibull_stays()
_UNCOUNTED_SPREAD = 0.1  # admissions may miss some patients, such as those who fell ill on the ward


def from_counts(beds: Floats, admissions: Floats) -> Ward:
    """By the length of stay with which the last half year's admissions best explain the beds. Neither has gaps."""
    count, span = min(len(beds), _HALF_LIFE_DAYS), _STAYS.shape[1]
    # The admissions before the first day are unknown, so they are taken to have been as in the first week.
    padded = np.append(np.full(span - 1, admissions[:7].mean()), admissions)
    earlier = sliding_window_view(padded, span)[-count:, ::-1]
    table = np.column_stack([earlier @ _STAYS.T, beds[-count:]])
    # A surplus of patients lasts for days, so only what is new in it is evidence.
    weights = 0.5 ** (np.arange(count - 1)[::-1] / _MIX_HALF_LIFE_DAYS) / (table[1:, -1] + 3)
    news = table[1:] - 0.8 * table[:-1]
    # For each candidate stay, least squares gives the patients whom one counted admission brings.
    factors = (weights @ (news[:, :-1] * news[:, -1:]) + 1e-9) / (weights @ news[:, :-1] ** 2 + 1e-9)
    factors = factors.clip(0.2, 5)
    misfit = weights @ (news[:, -1:] - factors * news[:, :-1]) ** 2 + 1e-9
    # This is −2·log posterior, with a log-normal prior on the factor. The fading weights add up to about 80 days.
    best = np.argmin(min(count, 80) * np.log(misfit) + (np.log(factors) / _UNCOUNTED_SPREAD) ** 2)
    staying = _STAYS[best] + 1e-300
    rates = (1 - staying / np.append(1, staying[:-1]))[: LONG_STAY + 1].clip(1e-4, 0.999)
    present = np.bincount(np.minimum(np.arange(span), LONG_STAY), (earlier[-1] + 1e-6) * staying).astype(float)
    present = present * (beds[-1] / present.sum())
    return Ward((ONLY_TYPE,), rates[None], np.ones(8), 1.0, present[None], np.full((8, 1), factors[best]))
