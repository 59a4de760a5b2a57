"""How much each candidate counts."""

import numpy as np

from wardcast.data.history import Floats, Integers
from wardcast.forecasters.auto.hindcasts import Hindcasts
from wardcast.forecasters.grid import GRID_LEVELS

_SHARES = np.linspace(0, 1, 11)
# A share whose loss is higher by one part in this many is 1/e as likely to be the best.
_EVIDENCE = 40


def share_of(second: Hindcasts, first: Hindcasts, lags: Integers, prior: float | None = None) -> float:
    """The second candidate's weight: the mean of all the shares, each by how well its mix of the two has done.

    `prior` is the log of the odds for the second alone against the first alone. Without one, the second needs evidence.
    """
    known = ~np.isnan(first.outcomes + second.judged[..., 0])
    if known.sum() < _EVIDENCE:
        return 0.0 if prior is None else float(np.average(_SHARES, weights=np.exp(prior * _SHARES)))
    ones, others, outcomes = first.judged[known], second.judged[known], first.outcomes[known, None]
    # Each origin speaks for the steps up to the next one, so that the last few weeks do not outvote the rest.
    spans = np.diff(lags, prepend=0)[np.nonzero(known)[1]]
    mixes = (ones + share * (others - ones) for share in _SHARES)
    losses = np.array([spans @ _pinball(outcomes - mix.clip(0)) for mix in mixes]) + 1e-9
    odds = (prior or 0) * _SHARES - _EVIDENCE * (losses / losses.min() - 1)
    return float(np.average(_SHARES, weights=np.exp(odds)))


def _pinball(errors: Floats) -> Floats:
    return np.maximum(GRID_LEVELS * errors, (GRID_LEVELS - 1) * errors).mean(axis=1)
