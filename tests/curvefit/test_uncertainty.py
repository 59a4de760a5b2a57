import numpy as np
import polars as pl
import pytest
from made_up_curves import MEANS, SDS, locations, standard

from wardcast import curves


def inside(table, truth):
    return (table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())


def test_a_linear_model_has_the_standard_errors_of_generalised_least_squares():
    time, random = np.arange(8.0), np.random.default_rng(3)
    data = pl.DataFrame({"series": ["a"] * 8 + ["b"] * 5, "t": np.r_[time, time[:5]], "n": random.normal(20, 2, 13)})
    parameters = {"level": {"random_sd": 1.5}, "slope": {"random_sd": 0, "mean": 0.2, "sd": 0.3}}
    spec = {"curve": lambda t, level, slope: level + slope * t, "space": "daily", "standard_error": 2}
    result = curves(data, spec | {"parameters": parameters, "draws": 20_000})

    design, group = np.c_[np.ones(13), data["t"]], np.c_[np.arange(13) < 8, np.arange(13) >= 8].astype(float)
    weights = np.linalg.inv(4 * np.eye(13) + 1.5**2 * group @ group.T)
    covariance = np.linalg.inv(design.T @ weights @ design + np.diag([0, 0.3**-2]))
    fixed = covariance @ (design.T @ weights @ data["n"].to_numpy() + [0, 0.2 / 0.3**2])
    assert result.effects["estimate"].to_numpy() == pytest.approx(fixed, abs=1e-4)
    assert result.effects["standard_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)))

    whole = np.c_[design, group]
    joint = np.linalg.inv(whole.T @ whole / 4 + np.diag([0, 0.3**-2, 1.5**-2, 1.5**-2]))
    assert result.random_effects["standard_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(joint)[2:]))
    for t in (2, 10):  # one fitted, one forecast
        row, gradient = result.curves.filter(series="b", time=t).row(0, named=True), np.array([1, t, 0, 1])
        variance = gradient @ joint @ gradient
        assert row["curve_upper"] - row["curve_lower"] == pytest.approx(3.92 * variance**0.5, rel=0.03)
        assert row["upper"] - row["lower"] == pytest.approx(3.92 * (variance + 4) ** 0.5, rel=0.03)


def test_intervals_cover_the_truth_over_many_simulations():
    effects, parameters, observations = [], [], []
    for seed in range(60):
        data, truth = locations(24, days=60, seed=seed, every=3)
        result = curves(data.filter(pl.col("t") < 51), standard())
        effects.append(inside(result.effects, MEANS))
        parameters.append(inside(result.parameters, truth.ravel()))
        later = data.filter(pl.col("t") >= 51)["deaths"].to_numpy()
        observations.append(inside(result.curves.filter(pl.col("horizon") > 0), later))
    for covered in (effects, parameters, observations):
        assert 0.92 <= np.mean(covered) <= 0.98


def test_many_locations_give_the_effects_their_spread_and_the_noise():
    data, _ = locations(300, noise=0.04)
    result = curves(data, {"parameters": {"beta": {"covariates": {"distancing": {}}}}, "draws": 20})
    assert (np.abs(result.effects["estimate"] - MEANS) < 3 * result.effects["standard_error"]).all()
    assert result.effects["random_sd"].to_numpy() == pytest.approx(SDS * [1, 1, 0, 1], rel=0.15)
    fitted = result.curves.filter(horizon=0)
    assert (fitted["upper"] / fitted["predicted"]).log().median() == pytest.approx(1.96 * 0.04, rel=0.08)


def test_a_covariate_that_does_not_vary_is_reported(caplog):
    result = curves(locations()[0].with_columns(distancing=3.0), standard())
    assert result.effects["standard_error"].is_infinite().to_list() == [False, True, True, False]
    assert "do not determine parameters.beta, parameters.beta.covariates.distancing" in caplog.text


@pytest.mark.parametrize(("space", "anchor"), [("log_cumulative", False), ("cumulative", True)])
def test_predictive_validity_covers_where_the_curve_is_wrong_and_the_model_does_not(space, anchor):
    random, time = np.random.default_rng(5), np.arange(2.0, 82, 2)
    walks = np.exp(random.normal(0, 0.02, (30, len(time))).cumsum(axis=1))
    deaths = 900 * np.exp(-np.exp(-0.06 * (time - random.uniform(20, 30, (30, 1))))) * walks
    data = pl.DataFrame(
        {"series": [f"s{j:02}" for j in range(30) for _ in time], "t": np.tile(time, 30), "n": deaths.ravel()}
    )
    coverage = {}
    for uncertainty in ("model", "predictive_validity"):
        spec = {"space": space, "anchor": anchor, "horizon": 10, "draws": 200, "uncertainty": uncertainty}
        forecast = curves(data.filter(pl.col("t") <= 60), spec).curves.filter(pl.col("horizon") > 0)
        coverage[uncertainty] = inside(forecast, deaths[:, 30:].ravel()).mean()
    assert coverage["model"] < 0.8
    assert coverage["predictive_validity"] > 0.9


@pytest.mark.parametrize("uncertainty", ["model", "predictive_validity"])
def test_kept_draws_are_those_behind_the_intervals(uncertainty):
    result = curves(locations(3, every=5)[0], standard(keep_draws=True, draws=4000, uncertainty=uncertainty))
    limits = result.draws.group_by("series", "horizon", maintain_order=True).agg(pl.col("value").quantile(0.975))
    expected = result.curves.filter(pl.col("horizon") > 0)["upper"]
    assert limits["value"].to_numpy() == pytest.approx(expected.to_numpy(), rel=0.03)


def test_an_anchored_total_that_never_fell_is_not_forecast_to():
    data = locations()[0].with_columns(pl.col("deaths").cum_max().over("region"))
    table = curves(data, standard(anchor=True, keep_draws=True)).curves
    last = table.with_columns(pl.col("observed").forward_fill()).filter(pl.col("horizon") > 0)
    assert last["lower"].to_numpy() == pytest.approx(last["observed"].to_numpy())
    assert (last["upper"] > 1.1 * last["observed"]).all()
