"""`everyday`: a forecaster for load that returns to a level, and follows the calendar and the known inputs."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from wardcast.data.history import Floats, History, Integers, remember
from wardcast.data.holidays import HOLIDAY, Holidays
from wardcast.errors import TOO_SHORT, FitError
from wardcast.forecasters.blocks import Block, Candidate
from wardcast.forecasters.everyday.fit import AHEAD_DAYS, Panel, Sites, counts_from, fit_common, fit_sites
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS
from wardcast.forecasters.network.signals import counts_of
from wardcast.forecasters.network.windows import Origins
from wardcast.runtime.threads import one_thread

_LEAST_STEPS = {1: 14, 7: 6}
_MOST_DAYS = 6 * 365
_DEGREES = 8  # of Student's t: a hospital has more odd days than a normal distribution allows
_SCORES = stdtrit(_DEGREES, GRID_LEVELS) * np.sqrt(1 - 2 / _DEGREES)
_RUN_DAYS = (5, 10, 20)


@dataclass(frozen=True)
class Everyday(Candidate):
    """A regression on the calendar with correlated errors, for the sites' common load and for each one's departure."""

    def grids(self, block: Block) -> Floats:
        if np.isnan(grids := super().grids(block)).all():
            raise FitError(f"{TOO_SHORT}: it needs {_LEAST_STEPS[block.step_days]} observations")
        return grids

    def grids_from(self, block: Block, origins: Origins) -> Floats:
        return self._rows(block, origins)[..., :-2]

    def feasts_from(self, block: Block, origins: Origins) -> Floats:
        """By origin and horizon: how much of the forecast change, as a share of the load, is due to holidays."""
        return self._rows(block, origins)[..., -2]

    def surges_from(self, block: Block, origins: Origins) -> Floats:
        """By origin: how far the last days have run above the model's forecasts, in standard deviations."""
        return self._rows(block, origins)[:, 0, -1]

    def _rows(self, block: Block, origins: Origins) -> Floats:
        rows = np.full((len(origins.steps), len(GRID_HORIZONS[block.step_days]), len(GRID_LEVELS) + 2), np.nan)
        for step in np.unique(origins.steps).tolist():
            asked = origins.steps == step
            if fitted := _fitted(block, origins.places[asked], block.signals.target.shape[1] - 1 - step):
                rows[asked] = fitted.rows
        return rows


def panels_of(block: Block, places: Integers, back: int) -> tuple[Panel, Panel]:
    """These sites, and those that make the common load, up to so many steps before the block's day."""
    histories = [block.histories[place] for place in places]
    own = _panel(histories, block.signals.target[places], block, back)
    if not block.neighbours:
        return own, own
    members = block.neighbours.members
    counts = remember(block.memo, counts_of, lambda: counts_of(members, block.day))
    return own, _panel(members, counts, block, back)


def usual_counts(block: Block, places: Integers, back: int) -> Floats:
    """The expected counts at every step ahead, as seen so many steps before the block's day. NaN for want of data."""
    if not len(places) or not (fitted := _fitted(block, places, back)):
        return np.full((len(places), AHEAD_DAYS // block.step_days), np.nan)
    return counts_from(fitted.mean, fitted.usual[:, None])


class _Fitted(NamedTuple):
    """What is kept of a fit."""

    rows: Floats
    mean: Floats
    usual: Floats


def _fitted(block: Block, places: Integers, back: int) -> _Fitted | None:
    own, pooled = panels_of(block, places, back)
    reported = (~np.isnan(pooled.counts)).sum(axis=1) >= _LEAST_STEPS[block.step_days]
    if not reported.any() or not own.counts.size:
        return None
    alone, memo, digest = own is pooled, block.histories[0].memo, _digest(pooled)

    def made() -> _Fitted:
        with one_thread():
            common = remember(memo, (fit_common, digest, alone), lambda: fit_common(pooled.of(reported), alone))
            sites = fit_sites(own, common, alone)
        return _Fitted(_rows_of(sites, common.fit.errors, own), sites.mean, own.usual)

    return remember(memo, (fit_sites, digest, _digest(own), alone), made)


def _rows_of(sites: Sites, common_errors: Floats, panel: Panel) -> Floats:
    """Sites by horizons by columns: the quantiles at `GRID_LEVELS`, then the feasts' change, then the surge."""
    steps = GRID_HORIZONS[panel.step_days] - 1
    loads = sites.mean[:, steps, None] + np.sqrt(sites.variance[:, steps, None]) * _SCORES
    grids = np.log1p(counts_from(loads, panel.usual[:, None, None]))
    feasts = sites.feasts[:, -panel.ahead :][:, steps] - sites.feasts[:, -panel.ahead - 1, None]
    surges = np.maximum(_surge(sites.errors, panel.step_days), _surge(common_errors, panel.step_days))
    return np.dstack([grids, feasts, np.broadcast_to(surges[:, None], feasts.shape)])


def _surge(errors: Floats, step_days: int) -> Floats:
    """The largest sum of the last errors, over the square root of their number. No single day makes a surge."""
    spans = [max(days // step_days, 2) for days in _RUN_DAYS]
    return np.max([np.nansum(errors[..., -span:].clip(-3, 3), axis=-1) / np.sqrt(span) for span in spans], axis=0)


def _panel(histories: Sequence[History], counts: Floats, block: Block, back: int) -> Panel:
    step_days, first = block.step_days, histories[0]
    day = block.day - timedelta(back * first.step_days)
    counts = counts[:, : max(counts.shape[1] - back, 0)][:, -(_MOST_DAYS // step_days) :]
    names = sorted({name for each in histories for name in each.known} - {HOLIDAY})
    steps = np.arange(1 - counts.shape[1], AHEAD_DAYS // step_days + 1)
    known = {name: np.array([_known(each, name, day, steps) for each in histories]) for name in names}
    holidays = dict(Holidays.of(first.holidays).seen_from(day)) if first.holidays else {}
    return Panel(counts, day, step_days, first.kind or "stock", holidays, known)


def _known(history: History, name: str, day: date, steps: Integers) -> Floats:
    """A known input at so many steps from a day. NaN where it has no value."""
    values = np.append(history.known.get(name, ()), np.nan)
    places = len(history) - 1 + (day - history.origin).days // history.step_days + steps
    return values[np.where((places >= 0) & (places < len(values)), places, -1)]


def _digest(panel: Panel) -> bytes:
    """The same past gives the same fit, whichever later origin asks for it."""
    facts = repr((panel.counts.shape, panel.day, panel.step_days, panel.kind, panel.holidays, list(panel.known)))
    arrays = (panel.counts, *panel.known.values())
    return hashlib.blake2b(facts.encode() + b"".join(each.tobytes() for each in arrays), digest_size=16).digest()
