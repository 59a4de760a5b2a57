import numpy as np
import polars as pl
import pytest
from briefings import part
from made_up_versions import thinned, versions
from samples import table
from scipy.stats import gamma

import wardcast
from wardcast.planning.trend import reproduction_number, trends


def summary(data, **settings):
    return wardcast.outlook(data, "flatline", jobs=1, kind="flow", **{"trend": True} | settings).summary


@pytest.mark.parametrize(("step_days", "rate", "trend"), [(1, 0.05, "growing"), (7, -0.03, "declining")])
def test_a_known_growth_is_recovered_whatever_the_weekdays_do(step_days, rate, trend):
    days = np.arange(0, 84, step_days)
    counts = np.random.default_rng(0).poisson(2000 * np.exp(rate * (days - 42)) * np.where(days % 7 == 6, 0.5, 1))
    row = summary(table(step_days, a=counts)).row(0, named=True)
    assert row["growth_rate"] == pytest.approx(rate, rel=0.08)
    assert row["doubling_days"] == pytest.approx(np.log(2) / rate, rel=0.08)
    assert (row["trend"], round(row["growing_chance"], 2)) == (trend, rate > 0)
    assert "rt" not in row


def test_the_reproduction_number_solves_the_renewal_equation():
    days = np.arange(0.005, 100, 0.01)
    expected = 1 / (gamma.pdf(days, 4, scale=5 / 4) * np.exp(-0.08 * days)).sum() / 0.01
    assert reproduction_number(np.array(0.08), 5, 0.5) == pytest.approx(expected, rel=1e-4)
    counts = np.random.default_rng(0).poisson(50 * np.exp(0.08 * np.arange(60)))
    row = summary(table(a=counts), trend=False, generation_time=5).row(0, named=True)
    assert row["rt_low"] < expected < row["rt_high"] < 1.8
    assert row["rt"] == pytest.approx(expected, rel=0.03)


def test_the_chance_of_growing_comes_true():
    random = np.random.default_rng(0)
    slopes = random.normal(0, 0.003, (150, 56)).cumsum(axis=1)
    counts = random.poisson(40 * np.exp(slopes.cumsum(axis=1) - slopes.sum(axis=1, keepdims=True)))
    data = wardcast.read(table(**{f"s{at:03}": each for at, each in enumerate(counts)}), kind="flow")
    chances, grows = trends(data, None, None)["growing_chance"].to_numpy(), slopes[:, -1] > 0
    sureness = np.maximum(chances, 1 - chances)
    assert ((chances > 0.5) == grows).mean() == pytest.approx(sureness.mean(), abs=0.07)
    assert sureness.mean() > 0.75


def test_late_reports_are_not_taken_for_a_decline():
    counts = np.random.default_rng(0).poisson(500 * np.exp(0.02 * np.arange(90)), (2, 90))
    late = versions(thinned(counts, [0.3, 0.25, 0.2, 0.1, 0.1, 0.05]), releases=range(90))
    corrected, raw = (summary(late, nowcast=nowcast, total=True)["growth_rate"] for nowcast in (True, False))
    np.testing.assert_allclose(corrected, 0.02, atol=0.008)
    assert (raw < 0).all()


def test_too_few_patients_have_no_trend_and_the_words_agree_with_the_table(cli, tmp_path):
    data = table(busy=np.rint(100 * np.exp(0.0495 * np.arange(40))), quiet=np.arange(40) == 3).fill_null(0)
    ahead = wardcast.outlook(data, "flatline", jobs=1, kind="flow", trend=True)
    assert ahead.summary.filter(pl.col("trend").is_null())["series"].to_list() == ["quiet"]
    data.write_csv(tmp_path / "data.csv")
    said = cli("forecast", tmp_path / "data.csv", "--model", "flatline", "--kind", "flow", "--trend").out
    for text in (said, part(ahead.briefing, 'section id="sites"')):
        assert "It is growing, by 41% a week, which would double it in 14 days" in text
