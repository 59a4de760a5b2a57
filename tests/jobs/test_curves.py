import json
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from made_up_curves import estimates, locations, standard

import wardcast
from wardcast import CurveEffect, CurveParameter, CurveSpec, InputError, curves

DATA, TRUTH = locations()
FIRST = pl.col("region") == "r000"


def changed(column, where, value):
    return DATA.with_columns(pl.when(where).then(value).otherwise(column).alias(column))


def test_italy_reaches_the_known_minimum(public_data):
    starts = {"alpha": (-3, 0.5), "beta": (25, 10), "p": (6, 2)}
    parameters = {name: {"start": start, "random_sd": sd} for name, (start, sd) in starts.items()}
    result = curves(public_data / "curves/italy_deaths.csv", {"standard_error": 0.1, "parameters": parameters})
    assert result.objective == pytest.approx(952.1704, abs=1e-4)
    reference = pl.read_csv(public_data / "curves/italy_deaths_fit.csv").drop("region").to_numpy()
    assert estimates(result) == pytest.approx(reference, rel=0.005)


def test_the_command_reads_a_european_file_and_a_users_curve_and_writes_everything(cli, tmp_path):
    DATA.drop("distancing").write_csv(tmp_path / "deaths.csv", separator=";", decimal_comma=True)
    (tmp_path / "mine.py").write_text(
        "from scipy.special import erfc\n"
        "def wave(t, speed, peak, size):\n    return size / 2 * erfc(speed * (peak - t))\n"
    )
    (tmp_path / "spec.toml").write_text('curve = "mine.py:wave"\n[parameters.size]\nlink = "exp"\nbounds = [0, inf]\n')
    out = tmp_path / "out"
    done = cli("curves", tmp_path / "deaths.csv", "--spec", tmp_path / "spec.toml", "--out", out)
    assert done.code == 0, done.err
    assert pl.read_csv(out / "parameters.csv")["estimate"].to_numpy() == pytest.approx(TRUTH.ravel(), rel=0.1)
    assert pl.read_csv(out / "curves.csv").height == DATA.height + 6 * 14
    assert (out / "curves.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((out / "run.json").read_text())["fit"]["converged"]


def test_a_refused_specification_leaves_the_folder_free_for_the_mended_one(tmp_path):
    for function in (np.abs, np.fabs):
        with pytest.raises(InputError, match="not analytic"):
            curves(DATA, standard(p={"link": function}), out=tmp_path)


def test_python_objects_say_what_a_mapping_says():
    beta = CurveParameter(random_sd=3, covariates={"distancing": CurveEffect(random_sd=0.1)})
    parameters = {"alpha": CurveParameter(random_sd=0.2), "beta": beta, "p": CurveParameter(random_sd=0.7)}
    assert (
        curves(DATA, CurveSpec(standard_error=0.1, parameters=parameters)).objective
        == curves(DATA, standard()).objective
    )


def test_weekly_dates_count_in_weeks_and_keep_their_covariates():
    data, _ = locations(every=1, days=60)
    dated = data.with_columns(when=date(2021, 1, 4) + pl.duration(weeks="t")).drop("t").reverse()
    result = curves(dated, standard(), target="deaths", series_column="region", date_column="when")
    assert estimates(result) == pytest.approx(estimates(curves(data, standard())))
    assert result.curves["date"].max() == date(2021, 1, 4) + timedelta(weeks=62)


def test_observations_and_daily_counts_give_the_fit_of_their_running_total():
    data, _ = locations(every=1, noise=0)
    increases = pl.col("deaths").diff().fill_null(pl.col("deaths")).over("region")
    daily = data.select(series="region", date=date(2021, 1, 4) + pl.duration(days="t"), hospitalized=increases)
    result = curves(wardcast.read(daily), {"recorded_as": "daily", "standard_error": 0.1})
    assert estimates(result) == pytest.approx(estimates(curves(data, {"standard_error": 0.1}, target="deaths")))


def test_a_population_makes_rates_and_a_threshold_restarts_the_clock():
    data, truth = locations(noise=0)
    spec = {"population": "people", "threshold": 1e-4, "target": "deaths"}
    result = curves(data.with_columns(people=2e5), spec)
    first = data.filter(pl.col("deaths") >= 20).group_by("region", maintain_order=True).agg(pl.min("t"))["t"].to_numpy()
    assert estimates(result) == pytest.approx(truth / [1, 1, 2e5] - np.outer(first, [0, 1, 0]), rel=1e-4)


def test_a_covariate_may_change_over_time_and_its_last_value_is_held():
    data = pl.DataFrame({"t": np.arange(10), "open": [0, 0, 1, 1, 0, 2, 2, 1, 3, 3]}).with_columns(
        n=5 + 2 * pl.col("open")
    )
    spec = {"curve": lambda t, level: level, "space": "daily", "parameters": {"level": {"covariates": {"open": {}}}}}
    result = curves(data, spec)
    assert result.effects["estimate"].to_numpy() == pytest.approx([5, 2])
    assert result.curves["predicted"][-1] == pytest.approx(11)


def test_a_location_with_one_observation_borrows_from_the_others(caplog):
    result = curves(DATA.filter(~FIRST | (pl.col("t") == 30)), standard())
    assert result.converged
    alone = result.parameters.filter(series="r000")
    assert ((alone["lower"].to_numpy() < TRUTH[0]) & (TRUTH[0] < alone["upper"].to_numpy())).all()
    assert "rest on the priors and the others: r000." in caplog.text


def test_a_single_observation_in_all_gives_a_curve_through_it_and_a_warning(caplog):
    result = curves(pl.DataFrame({"t": [3], "n": [12]}))
    assert result.curves["predicted"][0] == pytest.approx(12)
    assert "do not determine" in caplog.text


def test_zeros_in_log_space_are_left_out_and_named(caplog):
    result = curves(changed("deaths", FIRST | (pl.col("t") < 4), 0), standard())
    assert estimates(result) == pytest.approx(TRUTH[1:], rel=0.1)
    assert "no logarithm and are left out (r000 at time 0, and 44 more)" in caplog.text
    assert "left out, having no positive value: r000." in caplog.text


@pytest.mark.parametrize("space", ["log_cumulative", "log_daily", "daily"])
def test_a_falling_cumulative_count_is_named_and_fitted(space, caplog):
    data, truth = locations(noise=0)
    data = data.with_columns(pl.when(FIRST & (pl.col("t") == 50)).then(pl.col("deaths") * 0.9).otherwise("deaths"))
    result = curves(data, standard(space=space, recorded_as="cumulative", loss="student_t"))
    assert estimates(result) == pytest.approx(truth, rel=0.06)
    assert "the cumulative count falls (r000 at time 50)" in caplog.text


def test_a_covariate_given_once_serves_the_whole_location(caplog):
    result = curves(changed("distancing", pl.col("t") != 6, None), standard())
    assert result.objective == curves(DATA, standard()).objective
    assert "'distancing' is missing (r000 at time 0" in caplog.text


@pytest.mark.parametrize(
    ("data", "spec", "message"),
    [
        (DATA.rename({"distancing": "distance"}), standard(), "'distancing'.*Did you mean 'distance'"),
        (changed("distancing", FIRST, None), standard(), "covariate 'distancing' is missing for r000"),
        (DATA, standard(beta={"bounds": [30, 20]}), r"parameters\.beta\.bounds: the bounds contradict"),
        (DATA, standard(gamma={"random_bounds": [1, -1]}), r"distancing\.random_bounds: the bounds contradict"),
        (DATA, standard(p={"random_sd": 0, "random_bounds": [1, 2]}), "no random effects"),
        (DATA, standard(p={"mean": 5}), "without its sd"),
        (DATA, standard(p={"lnk": "exp"}), "Did you mean 'link'"),
        (DATA, {"parameters": {"alfa": {}}}, "no parameter 'alfa'. Did you mean 'alpha'"),
        (DATA, {"curve": "logistik"}, "Did you mean 'logistic'"),
        (DATA, standard(standard_error=0), "Give a positive number"),
        (DATA.with_columns(se=0.0), standard(standard_error="se"), "'se' is missing or not positive"),
        (DATA.with_columns(deaths=0), standard(), "no positive value to fit"),
        (pl.concat([DATA, DATA.head(1)]), standard(), "two values for one location and time"),
        (changed("t", pl.col("t") == 8, None), standard(), "the time is blank"),
        (DATA.filter(t=30), standard(uncertainty="predictive_validity"), "needs a location with two observations"),
    ],
)
def test_bad_input_is_named(data, spec, message):
    with pytest.raises(InputError, match=message):
        curves(data, spec)


def test_dated_logarithms_and_covariates_may_be_negative():
    data = locations(every=1)[0].with_columns(pl.col("deaths") / 1e6, pl.col("distancing") - 8)
    dated = data.with_columns(pl.col("deaths").log(), date=date(2021, 1, 4) + pl.duration(days="t")).drop("t")
    result = curves(dated, standard(recorded_as="log_cumulative"), target="deaths")
    assert estimates(result) == pytest.approx(estimates(curves(data, standard())))


def test_a_prior_that_holds_estimates_outside_their_intervals_is_pointed_out(caplog):
    data = locations(count=12)[0].drop("distancing")
    curves(data, {"standard_error": 0.1})
    assert "outside their intervals" not in caplog.text
    curves(data, {"standard_error": 0.1, "parameters": {"beta": {"random_sd": 0.3}}})
    assert "outside their intervals" in caplog.text
