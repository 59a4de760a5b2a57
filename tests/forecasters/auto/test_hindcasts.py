from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from wardcast.forecasters.auto.hindcasts import Hindcasts
from wardcast.forecasters.blocks import LAGS, Block, Candidate
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS
from wardcast.forecasters.network.signals import Neighbours

WEEKS = [date(2024, 1, 6) + timedelta(weeks=week) for week in range(30)]
SETTLED = {"a": 200 + 10 * np.arange(30), "b": 900 - 20 * np.arange(30)}


@dataclass(frozen=True)
class LastValue(Candidate):
    def grids_from(self, block, origins):
        last = np.log1p(block.signals.target[origins])
        return np.tile(last[:, None, None], (len(GRID_HORIZONS[7]), len(GRID_LEVELS)))


def versions(first_share):
    """Each week comes out four days after its end, and is complete a week later. `b` begins in the tenth week."""
    rows = [
        (name, day, day + timedelta(delay), share * counts[week])
        for name, counts in SETTLED.items()
        for week, day in enumerate(WEEKS)
        for delay, share in ((4, first_share), (11, 1.0))
        if (name == "a" or week >= 9) and (delay == 4 or week < 29)
    ]
    return wardcast.read(pl.DataFrame(rows, ["series", "date", "as_of", "admissions"], orient="row"))


@pytest.mark.parametrize("first_share", [0.8, 1.0])
@pytest.mark.parametrize("pooled", [True, False])
def test_a_hindcast_starts_from_the_first_report_and_is_judged_by_the_newest(first_share, pooled):
    newest = pl.DataFrame({"series": ["a", "b"], "origin": WEEKS[-1]})
    for history in versions(first_share).at(newest, pooled=True):
        pool = history.pool
        block = Block(pool.histories, Neighbours(pool)) if pooled else Block([replace(history, pool=None)])
        place = "ab".index(history.name) if pooled else 0
        grids, outcomes = (np.expm1(each[place]) for each in Hindcasts.of(LastValue(), block))

        weeks, counts = 29 - LAGS[7], SETTLED[history.name]
        begun = weeks >= (0 if history.name == "a" else 9)
        assert grids[begun, 0, 0] == pytest.approx(first_share * counts[weeks[begun]])
        assert outcomes[begun, 0][2:] == pytest.approx(counts[weeks[begun][2:] + 1])
        assert np.isnan(grids[~begun]).all()
