from dataclasses import replace

import numpy as np
import pytest
from samples import history
from scipy.stats import norm

from wardcast.errors import FitError
from wardcast.forecasters.auto.forecaster import Auto
from wardcast.forecasters.auto.recalibration import Record, recalibrate
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, counts_at, distribution
from wardcast.forecasters.learned import Learned
from wardcast.forecasters.network import model

GRID_SCORES = norm.ppf(GRID_LEVELS)
# What Wardcast 0.1.0 forecast with the made-up weights below.
FORMAT_1 = {1: [[218.733, 277.941], [241.033, 313.476]], 7: [[207.284, 275.428], [190.106, 250.599]]}


def test_the_shipped_weights_fit_in_ten_megabytes():
    assert sum((model.WEIGHTS_FOLDER / name).stat().st_size for name in model.WEIGHT_FILES.values()) <= 10e6


def test_weights_of_another_format_are_refused(tmp_path):
    np.savez(tmp_path / "daily.npz", format_version=model.FORMAT_VERSION + 1)
    with pytest.raises(FitError, match=r"daily\.npz has weights of format 3, not 1 to 2"):
        model.read_weights(tmp_path / "daily.npz")


@pytest.mark.parametrize(("step_days", "inputs"), [(1, 394), (7, 243)])
def test_weights_of_format_1_forecast_as_they_did(tmp_path, step_days, inputs):
    random, horizons = np.random.default_rng(0), len(GRID_HORIZONS[step_days])
    shapes = {"input": (8, inputs), "median": (horizons, 8), "gaps": (8 * horizons, 8)}
    weights = {"centre": np.zeros(inputs), "scale": np.ones(inputs), "ladder": model.ladder()}
    for name, shape in (shapes | dict.fromkeys(["0.gate", "0.value", "0.merge"], (8, 8))).items():
        weights[f"{name}.weight"] = random.normal(0, 0.3 / shape[1] ** 0.5, shape)
        weights[f"{name}.bias"] = np.full(shape[0], -2.0 * (name == "gaps"))
    halves = {name: values.astype(np.float16) for name, values in weights.items()}
    np.savez(tmp_path / model.WEIGHT_FILES[step_days], format_version=1, **halves)
    time = np.arange(130)
    beds = np.where(time % 11 == 3, np.nan, np.rint(200 + 90 * np.sin(time / 9) + 7 * (time % 3)))
    covariates = {"infectious": np.rint(900 + 500 * np.cos(time / 8)), "mobility": 1 - time / 400, "visits": 3 * beds}
    seen = replace(history(beds, step_days), covariates=covariates)
    asked = np.array([1, 8]), np.array([0.1, 0.5])
    np.testing.assert_allclose(Learned(tmp_path).forecast(seen, *asked), FORMAT_1[step_days], rtol=1e-4)
    np.testing.assert_allclose(
        Auto(tmp_path).forecast(seen, *asked)[:, 1], np.array(FORMAT_1[step_days])[:, 1], rtol=0.3
    )


def test_gaps_add_up_outwards_from_the_median():
    np.testing.assert_array_equal(model.ladder() @ np.arange(1, 9), [-10, -9, -7, -4, 0, 5, 11, 18, 26])


def test_any_level_and_horizon_of_a_log_normal_forecast():
    grids = 5 + 0.1 * np.sqrt(GRID_HORIZONS[7])[:, None] * GRID_SCORES
    horizons, levels = np.array([2, 8, 30]), np.array([0.001, 0.33, 0.5, 0.96, 0.9999])
    expected = np.expm1(norm.ppf(levels, 5, 0.1 * np.sqrt(horizons)[:, None]))
    np.testing.assert_allclose(counts_at(grids[None], 7, horizons[None], levels)[0], expected)


def test_normal_scores_undo_the_quantiles_of_a_lopsided_law():
    def lopsided(scores):
        return 2 + np.where(scores < 0, 0.1, 0.7) * scores

    scores = np.array([-4, -1.1, 0, 0.3, 2.1, 5])
    np.testing.assert_allclose(
        distribution(np.tile(lopsided(GRID_SCORES), (6, 1))).scores_of(lopsided(scores)), scores, atol=1e-9
    )


@pytest.mark.parametrize("spread", [0.5, 1.0, 1.3])
def test_a_long_record_sets_the_width_to_the_errors_seen(spread):
    sizes = np.abs(np.random.default_rng(0).normal(0, spread, (20_000, 5))).clip(max=3)
    claimed = 4 + np.tile(GRID_SCORES, (8, 1))
    corrected = recalibrate(claimed, Record(np.full(5, 20_000.0), sizes.sum(axis=0)), 7)
    np.testing.assert_allclose(corrected - 4, spread * (claimed - 4), rtol=0.03)
