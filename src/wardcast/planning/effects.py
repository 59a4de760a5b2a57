"""What a what-if does to a site's expected count, as a ratio for each coming day."""

import numpy as np
from scipy.special import gammainc, gammaincc

from wardcast.data.history import Floats, History, continued
from wardcast.forecasters.stays.course import Course
from wardcast.forecasters.stays.rates import Ward, nights
from wardcast.planning.what_ifs import WhatIf

# As for the first COVID-19 variants, in days: between one infection and the next, to admission, and in a bed.
GENERATION_DAYS, DELAY_DAYS, STAY_DAYS = 8.0, 12.0, 16.0
_SPAN = 90


def on_flow(what_if: WhatIf, history: History, ward: Ward, course: Course, admissions: Floats) -> Floats:
    """The ratio of the beds. `admissions` are the site's past ones."""
    days = len(course.rates)
    chosen = np.array([what_if.type in (None, each) for each in ward.types])
    applies = what_if.applies(history.origin, days)[:, None] * chosen
    if what_if.quantity == "stay":
        paces = np.array([_pace(rates, what_if.factor) for rates in ward.rates])
        changed = course._replace(rates=1 - (1 - course.rates) ** (1 + applies * (paces - 1))[..., None])
    elif what_if.quantity == "admissions":
        changed = course._replace(mix=course.mix * (1 + applies * (what_if.factor - 1)))
    else:
        ratios = on_epidemic(what_if, history, np.append(admissions, course.arrivals.mean), days)
        changed = course._replace(mix=course.mix * (1 + chosen * (ratios[:, None] - 1)))
    return (changed.beds.mean + 1e-9) / (course.beds.mean + 1e-9)


def on_epidemic(what_if: WhatIf, history: History, curve: Floats, days: int, of_beds: bool = False) -> Floats:
    """The ratio of the admissions, or of the beds. `curve` has those for each past day, and for so many coming ones.

    The renewal equation gives the reproduction numbers that the curve implies. They are changed, and the epidemic is
    run again. That fewer infections leave more people susceptible is not allowed for.
    """
    delay, generation = _spread(DELAY_DAYS, 5), _spread(GENERATION_DAYS, 3.5)
    if of_beds:
        delay = np.convolve(delay, gammaincc(2, (np.arange(_SPAN) + 0.5) / (STAY_DAYS / 2)))[:_SPAN]
    lead = round(float(np.average(np.arange(_SPAN), weights=delay)))
    weekly = np.convolve(np.pad(curve, 3, "edge"), np.ones(7) / 7, "valid")[:-3]
    # Infections run ahead of the curve by the mean delay.
    infections = np.pad(continued(weekly, lead + 3, 1) + 0.1, (_SPAN, 0), "edge")[-days - _SPAN :]
    factors, changed = 1 + what_if.applies(history.origin, days) * (what_if.factor - 1), infections.copy()
    for day in range(days):
        before = slice(day + _SPAN, day, -1)
        changed[_SPAN + day] *= (
            factors[day] * (generation[1:] @ changed[before][1:]) / (generation[1:] @ infections[before][1:])
        )
    with_it, without = (np.convolve(each, delay, "valid")[-days:] for each in (changed, infections))
    return with_it / without


def _spread(mean: float, deviation: float) -> Floats:
    """A gamma distribution's share on each day."""
    return np.diff(gammainc((mean / deviation) ** 2, (np.arange(_SPAN + 1) - 0.5).clip(0) * mean / deviation**2))


def _pace(rates: Floats, factor: float) -> float:
    """How much faster patients must leave on every day of a stay, for the mean stay to change by a factor."""
    from scipy.optimize import brentq  # slow to import

    if factor == 1:
        return 1.0
    wanted = factor * nights(rates)
    return float(np.exp(brentq(lambda log: nights(1 - (1 - rates) ** np.exp(log)) - wanted, -8, 12)))
