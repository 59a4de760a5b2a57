"""A user's model joins by one class, sees nothing after its origin, and cannot bring a run down."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from samples import START, points, table

import wardcast

MISBEHAVING = """
import os, sys, time
import numpy as np

print("loading")

class Moody:
    def forecast(self, history, horizons, levels):
        print("thinking")
        good = np.full((len(horizons), len(levels)), 42.0)
        match len(history):
            case 1: raise ValueError("no\\nluck")
            case 2: time.sleep(600)
            case 3: os._exit(1)
            case 4: sys.exit()
            case 5: return "soon"
            case 6: return good[:, :3]
            case 7: return good * np.nan
            case 8: return good * 1e9
            case 9: history.values[0] = 0
            case 10: return good * (0.25 - levels)
        return good
"""


def test_every_misbehaviour_becomes_a_recorded_fallback(cli, tmp_path):
    (tmp_path / "moody.py").write_text(MISBEHAVING)
    table(a=np.arange(1, 13)).write_csv(tmp_path / "data.csv")
    result = cli(
        *("backtest", tmp_path / "data.csv", "--models", f"{tmp_path}/moody.py:Moody,moving_average", "--jobs", 1),
        *("--origins", "1::1", "--horizons", 1, "--time-limit", 3, "--out", tmp_path / "run"),
    )
    assert result.code == 0
    assert "loading" not in result.out
    forecasts = wardcast.Run.open(tmp_path / "run").forecasts
    moody, baseline = (forecasts.filter(model=name) for name in ("Moody", "moving_average"))
    assert points(moody)["fallback"].to_list() == [
        "ValueError: no luck",
        "no answer within the time limit of 3 s",
        "the model's process died",
        "the model's process died",
        "returned str, not an array of numbers",
        "returned shape (1, 3), not (horizons, levels) = (1, 23)",
        "non-finite forecast",
        "forecast above the population",
        "ValueError: assignment destination is read-only",
        None,
        None,
    ]
    assert moody["value"][: 9 * 23].equals(baseline["value"][: 9 * 23])
    crossing = moody["value"][9 * 23 : 10 * 23]
    assert crossing.is_sorted()
    assert (crossing.min(), crossing.max()) == (0, pytest.approx(42 * 0.24))
    assert points(moody)["value"][-1] == 42


@dataclass(frozen=True)
class PoolTotal:
    scale: float = 1.0
    pools = True

    def forecast(self, history, horizons, levels):
        everyone = history.pool.histories if history.pool else [history]
        return np.full((len(horizons), len(levels)), self.scale * sum(each.values.sum() for each in everyone))


def test_a_pooling_model_gets_the_others_cut_at_the_same_date():
    data = table(a=[1, 2, 3, 4], b=[10, 20, 30, 40]).filter((pl.col("series") == "a") | (pl.col("date") > START))
    run = wardcast.backtest(data, {"total": PoolTotal(scale=2)}, origins="1,2", horizons=1, jobs=1)
    assert points(run.forecasts)["value"].to_list() == [2 * 1, 2 * 23, 2 * 23, 2 * 56]


class Shortsighted:
    def forecast(self, history, horizons, levels):
        if 5 in horizons:
            raise wardcast.FitError("too far")
        return np.outer(np.where(horizons == 3, np.inf, 42), np.ones(len(levels)))


def test_only_the_horizons_that_fail_fall_back():
    forecasts = points(wardcast.forecast(table(a=[7, 7, 7]), Shortsighted, horizons="1,3,5,6"))
    assert forecasts["value"].to_list() == [42, 7, 7, 42]
    assert forecasts["fallback"].to_list() == [None, "non-finite forecast", "too far", None]


def test_r_eff_turns_pooling_off_and_says_so(caplog):
    data = table(a=[1, 2, 3], b=[10, 20, 30]).with_columns(r_eff=1.1)
    assert points(wardcast.forecast(data, PoolTotal, horizons=1))["value"].to_list() == [6, 60]
    assert "r_eff suggests simulated outbreaks, so the series are not pooled" in caplog.text
    assert points(wardcast.forecast(data, PoolTotal, horizons=1, pool=True))["value"].to_list() == [66, 66]


def test_a_model_in_a_package_is_found_from_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "ward_lab").mkdir()
    (tmp_path / "ward_lab" / "seven.py").write_text(
        "import numpy as np\nclass Seven:\n    name = 'lucky'\n"
        "    def forecast(self, history, horizons, levels):\n        return 7 + 0 * np.outer(horizons, levels)"
    )
    monkeypatch.chdir(tmp_path)
    forecasts = wardcast.forecast(table(a=[1, 2, 3]), "ward_lab.seven:Seven", horizons=1)
    assert forecasts.select("model", "value", "fallback").unique().rows() == [("lucky", 7, None)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("class Mine:\n    pass", "has no method forecast"),
        ("class Mien:\n    pass", "Did you mean 'Mien'"),
        ("\n\n1 / 0", r"line 3: cannot be imported \(ZeroDivisionError"),
        ("class Mine(", "cannot be imported .SyntaxError"),
        ("class Mine:\n    def __init__(self, size): pass\n    def forecast(self): pass", "settings a default"),
        ("class Mine:\n    needs = ('mobilty',)\n    def forecast(self): pass", "Did you mean 'mobility'"),
        ("class Mine:\n    name = 'arima'\n    def forecast(self): pass", "'arima' is taken"),
    ],
)
def test_a_broken_model_file_is_refused_before_any_work(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(wardcast.InputError, match=message):
        wardcast.backtest(table(a=np.ones(60)), f"{tmp_path}/mine.py:Mine", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


STEADY = """
import numpy as np
import wardcast
class Steady:
    def forecast(self, history, horizons, levels):
        return history.values[-1] + np.outer(horizons, levels - 0.5)
wrapped = wardcast.Calibrated(Steady())
"""


def test_a_users_class_runs_inside_a_wrapper(tmp_path):
    (tmp_path / "steady.py").write_text(STEADY)
    forecasts = wardcast.forecast(table(a=np.arange(50)), f"{tmp_path}/steady.py:wrapped", horizons=1)
    assert points(forecasts).select("value", "fallback").rows() == [(pytest.approx(49), None)]


def test_weights_that_include_a_users_model_serve_a_forecast(tmp_path):
    (tmp_path / "steady.py").write_text(STEADY)
    steady = f"{tmp_path}/steady.py:Steady"
    run = wardcast.backtest(
        table(a=np.arange(60)), "ensemble_wis", members=["moving_average", steady], origins="10::1", jobs=1
    )
    new = table(b=np.arange(100, 140))
    with raises(match=r"--members file\.py:Steady"):
        wardcast.forecast(new, "ensemble_wis", weights=run)
    forecasts = wardcast.forecast(new, "ensemble_wis", weights=run, members=steady, horizons=7, jobs=1)
    assert points(forecasts)["value"].item() == pytest.approx(139, abs=0.01)
