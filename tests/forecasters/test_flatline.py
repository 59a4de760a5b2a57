from itertools import product

import numpy as np
import polars as pl
import pytest
from samples import history
from scipy.stats import norm

from wardcast.data.forecasts import LEVELS
from wardcast.forecasters.flatline import Flatline


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_quantiles_are_those_of_every_sum_of_signed_changes(steps):
    changes, levels = [3, -3, 10, -10, 41, -41], np.array([0.03, 0.2, 0.41, 0.59, 0.8, 0.97])
    sums = [sum(path) for path in product(changes, repeat=steps)]
    quantiles = Flatline().forecast(history([500, 503, 493, 534]), np.array([steps]), levels)
    np.testing.assert_allclose(quantiles[0], 534 + np.quantile(sums, levels, method="inverted_cdf"), atol=0.2)


def test_many_steps_approach_the_normal_law():
    values = 1e5 + np.random.default_rng(0).exponential(20, 300).cumsum()
    quantiles = Flatline().forecast(history(values), np.array([200]), LEVELS)[0]
    spread = np.sqrt(200 * np.mean(np.diff(values) ** 2))
    np.testing.assert_allclose((quantiles - values[-1]) / spread, norm.ppf(LEVELS), atol=0.02)


def test_the_median_is_the_last_value_and_nothing_is_negative():
    quantiles = Flatline().forecast(history([40, 2, 31, 5]), np.array([1, 4]), LEVELS)
    assert (quantiles[:, 11] == 5).all()
    assert (quantiles[:, 0] == 0).all()


def test_a_change_across_a_gap_counts_only_if_there_is_no_other():
    upper = np.array([0.9])
    assert Flatline().forecast(history([10, 12, np.nan, 90]), np.array([1]), upper).item() == pytest.approx(92)
    assert Flatline().forecast(history([10, *[np.nan] * 3, 90]), np.array([1]), upper).item() == pytest.approx(130)


def test_it_is_close_to_what_the_flusight_baseline_submitted(public_data):
    hub = public_data / "flusight"
    versions = pl.read_parquet(hub / "target-data/time-series.parquet")
    seen = versions.filter(pl.col("as_of") == pl.date(2024, 1, 6), location="36").sort("target_end_date")
    submitted = pl.read_parquet(hub / "model-output/FluSight-baseline/2024-01-13-FluSight-baseline.parquet")
    theirs = submitted.filter(location="36", horizon=2)["value"].sort().to_numpy()
    ours = Flatline().forecast(history(seen["observation"], 7), np.array([3]), LEVELS)[0]
    np.testing.assert_allclose(ours[2:-2], theirs[2:-2], rtol=0.08)
