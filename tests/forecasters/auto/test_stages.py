"""Each stage judges the output of the one before, so an error that one has mended is not allowed for again."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from wardcast.data.history import History, Pool
from wardcast.forecasters.auto.stages import Stages
from wardcast.forecasters.blocks import Block, Candidate
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, MEDIAN
from wardcast.forecasters.network.signals import Neighbours

END, NOISE = date(2024, 6, 2), 0.05


@dataclass(frozen=True)
class Biased(Candidate):
    """It knows the size of the noise. It forecasts each location's mean, and exaggerates how far that is from 1,000."""

    exaggeration: float = 0.0

    def grids_from(self, block, origins):
        means = np.log1p(block.signals.target).mean(axis=1)[origins.places]
        medians = means + self.exaggeration * (means - np.log(1000))
        return np.tile(medians[:, None, None] + NOISE * norm.ppf(GRID_LEVELS), (len(GRID_HORIZONS[7]), 1))


def forecast(candidate, logs):
    """The medians and the standard deviations of a week ahead, in logs."""
    counts = np.exp(logs + np.random.default_rng(0).normal(0, NOISE, logs.shape)).round()
    histories = tuple(History(f"s{place:02}", row, END, 7, "admissions") for place, row in enumerate(counts))
    block = Block(histories, Neighbours(Pool(histories, END)))
    grids = Stages.learn(candidate, [block]).grids(block)[:, 0]
    return grids[:, MEDIAN], (grids[:, -1] - grids[:, 0]) / np.ptp(norm.ppf(GRID_LEVELS))


def test_a_bias_that_is_corrected_does_not_widen_the_intervals():
    logs = np.log(1000) + np.tile([-1.0, 1.0], 16)[:, None] + np.zeros(60)
    medians, spreads = forecast(Biased(exaggeration=0.06), logs)
    assert np.abs(medians - logs[:, -1]).mean() < 0.025
    # The errors before the correction are 1.6 times the noise.
    assert spreads.mean() == pytest.approx(NOISE, rel=0.15)


def test_the_intervals_fit_the_blend_and_not_the_candidate_that_it_has_left_out():
    season = np.log(1000) + np.sin(np.arange(261) * 2 * np.pi * 7 / 365.25)
    medians, spreads = forecast(Biased(), np.tile(season[:-1], (12, 1)))
    assert medians == pytest.approx(season[-1], abs=2 * NOISE)
    assert NOISE * 0.8 < spreads.mean() < NOISE * 1.6
