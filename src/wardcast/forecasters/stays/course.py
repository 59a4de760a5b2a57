"""What becomes of a ward's patients in the coming days."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from wardcast.data.flows import LONG_STAY
from wardcast.data.history import Floats, Integers
from wardcast.forecasters.stays.rates import Ward

_DRIFT_HALF_LIFE_DAYS = 21
_PACE_SPREAD = 0.05  # how far all the coming discharge rates may be off together


class Arrivals(NamedTuple):
    """For each coming day: the mean admissions, the variance of its own `noise`, and the `doubt` about their level.

    The doubt is a standard deviation, and every day errs with it in the same direction.
    """

    mean: Floats
    noise: Floats
    doubt: Floats

    @classmethod
    def of(cls, quantiles: Floats, levels: Floats) -> "Arrivals":
        """From a forecast of each day's admissions that has the levels 0.1, 0.5 and 0.9."""
        low, median, high = (quantiles[:, np.abs(levels - level).argmin()] for level in (0.1, 0.5, 0.9))
        mean = 0.3 * (low + high) + 0.4 * median  # Swanson's rule
        variance = ((high - low) / (2 * ndtri(0.9))) ** 2
        # What tomorrow's variance has beyond a Poisson count's is mostly noise too. Doubt is what grows with time.
        noise = mean * (1 + 0.7 * max(variance[0] / max(mean[0], 1e-9) - 1, 0))
        return cls(mean, noise, 0.9 * np.sqrt((variance - noise).clip((0.05 * mean) ** 2)))


class Moments(NamedTuple):
    mean: Floats
    variance: Floats

    def quantiles(self, levels: Floats) -> Floats:
        """Days by levels. A count's square root is about normal."""
        # The 0.4 is about Anscombe's 3/8. By the delta method the root has the variance `spread`, and its centre is
        # lowered so that its square keeps the mean.
        mean = self.mean[:, None] + 0.4
        spread = np.minimum(self.variance[:, None] / (4 * mean), 0.8 * mean)
        return ((np.sqrt(mean - spread) + np.sqrt(spread) * ndtri(levels)).clip(0) ** 2 - 0.4).clip(0)


class Course(NamedTuple):
    """`rates` are by coming day, type and day of stay, and `mix` by coming day and type. A what-if changes those."""

    present: Floats
    rates: Floats
    mix: Floats
    arrivals: Arrivals

    @classmethod
    def of(cls, ward: Ward, days: Integers, arrivals: Arrivals) -> "Course":
        """`days` are the coming days' places in the ward's calendar."""
        factors = ward.calendar[days] * ward.drift ** (0.5 ** (np.arange(len(days)) / _DRIFT_HALF_LIFE_DAYS))
        return cls(ward.present, (factors[:, None, None] * ward.rates).clip(max=0.999), ward.mix[days], arrivals)

    @property
    def beds(self) -> Moments:
        """At each day's end."""
        old, new = self._staying()
        moments = self._moments(old, new)
        # Faster discharges lower each patient's chance of staying by that chance times its logarithm.
        pace = self._moments(*(each * np.log(each.clip(1e-12)) for each in (old, new))).mean
        return Moments(moments.mean, moments.variance + (_PACE_SPREAD * pace) ** 2)

    @property
    def discharges(self) -> Moments:
        old, new = self._staying()
        # The chance of leaving on a day is that day's fall in the chance of staying, which is 1 on arrival.
        just_in = np.eye(len(new))[..., None]
        moments = self._moments(-np.diff(old, axis=0, prepend=1), just_in - np.diff(new, axis=0, prepend=0))
        return Moments(moments.mean, moments.variance + (2 * _PACE_SPREAD * moments.mean) ** 2)

    def sample(self, draws: int, random: np.random.Generator) -> Floats:
        """Draws by days of the beds in use. Each patient leaves or stays by chance."""
        pace = np.exp(_PACE_SPREAD * random.standard_normal((draws, 1, 1)))
        spread = np.sqrt(np.log1p((self.arrivals.doubt / self.arrivals.mean.clip(1e-9)) ** 2))
        means = self.arrivals.mean * np.exp(spread * random.standard_normal((draws, 1)) - spread**2 / 2)
        # Inferred patients come in fractions. Rounding their running sum keeps the total.
        whole = np.diff(np.rint(np.cumsum(self.present)), prepend=0).astype(int).reshape(self.present.shape)
        present, beds = np.broadcast_to(whole, (draws, *whole.shape)), np.empty((draws, len(self.rates)))
        for day, rates in enumerate(self.rates):
            aged = np.dstack([random.poisson(means[:, day, None] * self.mix[day]), present[..., :-1]])
            aged[..., -1] += present[..., -1]
            present = random.binomial(aged, (1 - rates) ** pace)
            beds[:, day] = present.sum(axis=(1, 2))
        return beds

    def _staying(self) -> tuple[Floats, Floats]:
        """The chance of still being in at each day's end: by type and day of stay, and by day of arrival and type."""
        days, stay = np.arange(len(self.rates))[:, None], (1 - self.rates).swapaxes(1, 2)
        old = stay[days, np.minimum(days + 1 + np.arange(LONG_STAY + 1), LONG_STAY)].swapaxes(1, 2)
        has_come = (days >= days.T)[..., None]
        new = np.where(has_come, stay[days, (days - days.T).clip(0, LONG_STAY)], 1)
        return old.cumprod(axis=0), new.cumprod(axis=0) * has_come

    def _moments(self, old: Floats, new: Floats) -> Moments:
        """Of the number of patients to whom something happens, given its chances as `_staying` lays them out."""
        each = (new * self.mix).sum(axis=2)
        arriving = each @ self.arrivals.mean
        # Those present are binomial. Arrivals kept with the chance p have the variance p·mean + p²·(noise − mean), and
        # the doubt adds up over the days before it is squared.
        unsure = each**2 @ (self.arrivals.noise - self.arrivals.mean) + (each @ self.arrivals.doubt) ** 2
        variance = np.tensordot(old * (1 - old), self.present, 2) + arriving + unsure
        return Moments(np.tensordot(old, self.present, 2) + arriving, variance)
