from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from made_up_versions import day, thinned, versions, waves as counted_waves
from polars.testing import assert_frame_equal
from samples import START, table, waves
from scipy.stats import norm, poisson

import wardcast
from wardcast import LEVELS, InputError


def outlook(data, model="flatline", **settings):
    return wardcast.outlook(data, model, **{"jobs": 1} | settings)


def by_path(paths, series):
    return paths.filter(series=series)["value"].to_numpy().reshape(paths["path"].max(), -1)


def walks(count, days=200, shared=0.0, seed=0):
    common, *own = np.random.default_rng(seed).normal(0, 8, (count + 1, days)).cumsum(axis=1)
    return {
        f"w{n}": np.rint(2000 + 900 * n + shared**0.5 * common + (1 - shared) ** 0.5 * own[n]) for n in range(count)
    }


@dataclass(frozen=True)
class Small:
    def forecast(self, history, horizons, levels):
        return np.tile(poisson(0.7).ppf(levels), (len(horizons), 1))


@dataclass(frozen=True)
class Zigzag:
    def forecast(self, history, horizons, levels):
        return np.tile(norm(history.values[-1], 5).ppf(levels), (len(horizons), 1))

    def sample_paths(self, history, horizons, draws, random):
        if history.name == "broken":
            raise ValueError("no paths today")
        return history.values[-1] + random.normal(0, 5, (draws, 1)) * (-1.0) ** horizons


@pytest.mark.parametrize("model", ["auto", Small()])
def test_the_margins_are_the_forecasts_quantiles(model):
    ahead = outlook(table(a=np.random.default_rng(0).poisson(0.7, 40), b=np.arange(40, 80)), model)
    drawn = np.concatenate([by_path(ahead.paths, name).T for name in "ab"])[:, None]
    quantiles = ahead.forecasts["value"].to_numpy().reshape(28, -1, 1)
    assert ((drawn < quantiles).mean(axis=2) <= LEVELS + 0.001).all()
    assert ((drawn <= quantiles).mean(axis=2) >= LEVELS - 0.001).all()
    assert (drawn % 1 == 0).all() == isinstance(model, Small)


def test_the_table_has_the_horizons_that_were_asked_for_and_the_figures_have_all():
    full, some = (outlook(waves(2), horizons=horizons, draws=50, capacity=90) for horizons in ("1:14", "7,14"))
    assert some.paths.columns == ["model", "series", "origin", "path", "horizon", "target_date", "value"]
    assert some.paths.equals(full.paths.filter(pl.col("horizon").is_in([7, 14])))
    assert some.summary.equals(full.summary)


def test_paths_depend_on_the_seed_and_not_on_the_workers():
    settings = {"members": "flatline,moving_average", "draws": 20}
    paths = [
        outlook(waves(6), "ensemble_mean", seed=seed, jobs=jobs, **settings).paths
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    ]
    assert paths[0].equals(paths[1])
    assert not paths[0].equals(paths[2])


@pytest.mark.parametrize(("shared", "low", "high"), [(0, -0.1, 0.25), (0.95, 0.8, 1)])
def test_series_go_together_as_their_past_errors_did(shared, low, high):
    paths = outlook(table(**walks(6, shared=shared))).paths
    assert low < np.corrcoef(by_path(paths, "w0")[:, 6], by_path(paths, "w3")[:, 6])[0, 1] < high


def test_horizons_go_together_as_their_past_errors_did():
    noise = table(**{f"w{n}": np.random.default_rng(n).poisson(500, 200) for n in range(6)})
    steady, walking = (
        np.corrcoef(by_path(outlook(data, "moving_average").paths, "w0")[:, 5:7].T)[0, 1]
        for data in (noise, table(**walks(6)))
    )
    assert steady < 0.35
    assert walking > 0.85


def test_separate_worlds_are_independent():
    paths = outlook(wardcast.read(table(**walks(2, shared=1)), worlds="separate")).paths
    assert abs(np.corrcoef(by_path(paths, "w0")[:, -1], by_path(paths, "w1")[:, -1])[0, 1]) < 0.1


def test_nothing_after_a_series_origin_reaches_its_paths():
    series = walks(3, 120)
    series["w0"] = series["w0"][:90]
    changed = series | {name: np.append(series[name][:90], np.tile([10, 9000], 15)) for name in ("w1", "w2")}
    first, second = (outlook(table(**each), draws=50).paths.filter(series="w0") for each in (series, changed))
    assert first.equals(second)


def test_a_models_own_paths_stay_whole_and_a_failure_is_said(caplog):
    ahead = outlook(table(a=np.full(10, 100), broken=np.full(10, 50)), Zigzag(), horizons="1:3", draws=200)
    own, drawn = by_path(ahead.paths, "a"), by_path(ahead.paths, "broken")
    assert own[:, 0] + own[:, 1] == pytest.approx(200)
    assert own.std() == pytest.approx(5, rel=0.2)
    assert np.corrcoef(drawn.T)[0, 1] > 0.5
    assert "no paths today" in caplog.text


def test_a_percentage_stays_at_most_100():
    data = wardcast.read(table(a=np.random.default_rng(0).uniform(93, 99.9, 50)), unit="percent")
    assert outlook(data).paths["value"].max() == 100


def test_data_with_versions_have_paths_from_the_nowcast():
    rows = [
        (name, START + timedelta(day), START + timedelta(day + delay), size * share)
        for name, size in (("a", 200), ("b", 100))
        for day in range(70)
        for delay, share in enumerate((0.5, 0.8, 1))
        if day + delay < 70
    ]
    data = pl.DataFrame(rows, ["series", "date", "as_of", "hospitalized"], orient="row")
    ahead = outlook(data, horizons="-1:7", total=True, capacity=250, draws=100)
    assert ahead.paths.filter(series="Total", horizon=0)["value"].median() == pytest.approx(300, rel=0.05)
    assert ahead.summary["latest"].to_list() == pytest.approx([200, 100, 300], rel=0.05)
    assert "still coming in" in ahead.briefing
    assert "expected to rise" not in ahead.briefing


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"draws": 0}, "draws=0"),
        ({"draws": 10**8}, "at most"),
        ({"model": "ensemble_linear", "members": "flatline"}, "no intervals"),
    ],
)
def test_paths_that_cannot_be_made_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        _ = outlook(waves(1, 10), **settings).paths


def late(steps=50, series=2):
    return versions(thinned(counted_waves(steps, 200, series), (0.4, 0.3, 0.2, 0.1)), releases=range(steps))


def test_a_steps_paths_do_not_depend_on_the_other_horizons():
    short, long, nowcast = (outlook(late(), horizons=each, total=True, draws=30) for each in ("-1:5", "1:21", "-3,0"))
    for first, second, shared in ((short, long, [1, 2, 3, 4, 5]), (short, nowcast, [0])):
        assert_frame_equal(*(each.paths.filter(pl.col("horizon").is_in(shared)) for each in (first, second)))
    assert_frame_equal(short.summary, outlook(late(), horizons="5", total=True, draws=30).summary)


@dataclass(frozen=True)
class Certain:
    def forecast(self, history, horizons, levels):
        return np.tile(history.values[-1] * horizons[:, None], len(levels))

    def sample_paths(self, history, horizons, draws, random):
        return np.tile(self.forecast(history, horizons, [0.5]).T, (draws, 1))


def test_a_models_own_paths_take_on_the_nowcasts_error():
    ahead = outlook(late(series=1), Certain(), horizons="0:2")
    now, first, second = by_path(ahead.paths, "s0").T
    assert second == pytest.approx(2 * first, abs=2)
    quantiles = ahead.forecasts.filter(horizon=2)["value"].to_numpy()
    assert quantiles[-1] > 1.1 * quantiles[0]
    assert np.quantile(second, LEVELS) == pytest.approx(quantiles, rel=0.01)
    assert np.corrcoef(now, first)[0, 1] > 0.3


def test_a_models_own_paths_stay_where_it_did_not_fail():
    @dataclass(frozen=True)
    class Short(Zigzag):
        def forecast(self, history, horizons, levels):
            return np.where(horizons[:, None] < 3, super().forecast(history, horizons, levels), np.nan)

    paths = by_path(outlook(table(a=np.full(10, 100)), Short(), horizons="1:3", draws=50).paths, "a")
    assert paths[:, 0] + paths[:, 1] == pytest.approx(200)
    assert paths[:, 2] == pytest.approx(100)


def test_a_multiple_of_the_last_value_is_one_of_its_nowcast():
    summary = outlook(late(), capacity="1.2x", draws=30).summary
    assert summary["capacity"].to_numpy() == pytest.approx(1.2 * summary["latest"].to_numpy())
    assert summary["latest"].to_numpy() == pytest.approx(counted_waves(50, 200, 2)[:, -1], rel=0.2)


def test_past_forecasts_are_not_judged_by_incomplete_reports():
    steady = np.tile([100, 200, 300, 400], (1, 60, 1))
    sites = np.tile(steady, (4, 1, 1))  # one site has too few cases for a verdict
    ahead = outlook(versions(sites, releases=range(60)), horizons="1:7", draws=10)
    assert ahead.projections[0].outcomes.frame["observed"].to_numpy() == pytest.approx(400, abs=5)
    assert "within the range given for it 100% of the time" in ahead.briefing
    assert ahead.track_record.coverage_95 == 1


def test_a_site_that_missed_the_latest_releases_is_as_incomplete_as_in_its_last():
    data = versions(np.tile([100, 200, 300, 400], (2, 60, 1)), releases=range(60))
    data = data.filter((pl.col("series") == "s0") | (pl.col("as_of") < day(58)))
    assert outlook(data, total=True, draws=30).summary["latest"].to_list() == pytest.approx([400, 400, 800], rel=0.03)


def test_own_paths_of_unfinished_steps_are_never_below_the_count_so_far():
    """Only the last of many series reaches the unfinished step, so that some batches ask the model for nothing."""
    data = table(**{f"w{n:03}": np.full(9, 100) for n in range(100)}, z=np.append(np.full(9, 100), 103))
    paths = outlook(wardcast.read(data, incomplete=1, kind="flow"), Zigzag(), horizons="0", draws=40).paths
    assert (paths.filter(series="w000")["value"] == 100).all()
    assert by_path(paths, "z").min() == 103 < by_path(paths, "z").max()


def test_too_many_draws_are_refused_before_any_forecast_and_the_advised_number_works(monkeypatch, tmp_path):
    monkeypatch.setattr("wardcast.planning.paths._MOST_VALUES", 200_000)
    options = {"summary": tmp_path / "s.csv", "total": True, "jobs": 1}
    with monkeypatch.context() as patch:
        patch.setattr("wardcast.engine.forecasting.predict", lambda *_, **__: pytest.fail("a model was asked"))
        with pytest.raises(wardcast.InputError, match="too many paths") as refusal:
            wardcast.outlook(waves(), "flatline", draws=10**9, **options)
    (most,) = refusal.value.choices["draws"]
    assert wardcast.outlook(waves(), "flatline", draws=most, **options).paths["path"].max() == most
    with pytest.raises(wardcast.InputError, match="too many paths"):
        wardcast.outlook(waves(), "flatline", draws=most + 1, **options)


def test_the_table_of_paths_is_the_same_in_parts_as_whole(monkeypatch, tmp_path, capsys):
    options = {"draws": 11, "horizons": "1,2,5", "total": True, "jobs": 1}
    ahead = wardcast.outlook(waves(), "flatline", **options)
    values = ahead.projections[0].paths.values.reshape(4, 3, 11)  # series, horizons, paths
    assert ahead.paths["value"].to_list() == values.transpose(0, 2, 1).ravel().tolist()
    monkeypatch.setattr("wardcast.planning.paths._ROWS_AT_ONCE", 7)
    for place in (tmp_path / "p.csv", "-"):
        wardcast.outlook(waves(), "flatline", paths=place, **options)
    assert capsys.readouterr().out == (tmp_path / "p.csv").read_text() == ahead.paths.write_csv()
