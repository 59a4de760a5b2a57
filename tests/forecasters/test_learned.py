"""The shipped weights, on outbreaks of kinds and from code that their training did not use."""

import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from samples import START, history, table, waves

import wardcast
from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Pool
from wardcast.forecasters.auto.forecaster import Auto
from wardcast.forecasters.flatline import Flatline
from wardcast.forecasters.learned import Learned
from wardcast.scoring import wis

WEEKS, MEDIAN = np.array([7, 14]), np.array([0.5])
both = pytest.mark.parametrize("model", [Learned(), Auto()], ids=["learned", "auto"])


def chain_binomial(random, days=220):
    """Beds, admissions and the infectious in a stochastic SEIRH model."""
    people = 500_000
    susceptible, exposed, infectious, ill, beds, rows = people, 30, 10, 0, 0, []
    beta, stay = random.uniform(0.28, 0.45), random.uniform(6, 14)
    for _ in range(days):
        chances = [beta * infectious / people, 1 / 3, 1 / 5, 1 / 4, 1 / stay]
        infected, onsets, ended, admitted, left = random.binomial(
            [susceptible, exposed, infectious, ill, beds], chances
        )
        susceptible, exposed, infectious = (
            susceptible - infected,
            exposed + infected - onsets,
            infectious + onsets - ended,
        )
        ill, beds = ill + random.binomial(ended, 0.03) - admitted, beds + admitted - left
        rows.append((beds, admitted, infectious))
    return np.array(rows, dtype=float).T


@pytest.fixture(scope="module")
def outbreaks():
    random = np.random.default_rng(0)
    return [chain_binomial(random) for _ in range(25)]


def trial(model, histories, lengths, horizons):
    """The mean log WIS and the coverage of the 90% interval."""
    cases = [(each, length) for each in histories for length in lengths if each.recorded[length - 1] >= 10]
    quantiles = np.log1p([model.forecast(each.cut(length), horizons, LEVELS) for each, length in cases])
    truth = np.log1p([each.values[length - 1 + horizons] for each, length in cases])
    return wis(quantiles, truth, LEVELS).mean(), np.mean((quantiles[..., 2] <= truth) & (truth <= quantiles[..., -3]))


@both
@pytest.mark.parametrize("kind", ["beds", "admissions", "weekly admissions", "beds with gaps"])
def test_it_beats_the_flat_line_by_far_with_intervals_that_hold(model, outbreaks, kind):
    lengths, horizons = range(40, 200, 25), WEEKS
    if kind == "weekly admissions":
        histories = [history(each[1, :217].reshape(-1, 7).sum(axis=1), 7) for each in outbreaks]
        lengths, horizons = range(6, 28, 3), np.array([1, 2, 3, 4])
    elif kind == "beds with gaps":
        histories = [history(np.where(np.isin(np.arange(220) % 7, (1, 2)), np.nan, each[0])) for each in outbreaks]
    else:
        histories = [history(each[int(kind == "admissions")]) for each in outbreaks]
    score, coverage = trial(model, histories, lengths, horizons)
    assert score < 0.45 * trial(Flatline(), histories, lengths, horizons)[0]
    assert 0.82 <= coverage <= 0.99


def test_knowing_the_infectious_helps(outbreaks):
    plain = [history(each[0]) for each in outbreaks]
    informed = [replace(one, covariates={"infectious": each[2]}) for one, each in zip(plain, outbreaks, strict=True)]
    with_them, without = (trial(Learned(), each, range(40, 200, 25), WEEKS)[0] for each in (informed, plain))
    assert with_them < 0.85 * without


@pytest.mark.parametrize("step_days", [1, 7])
def test_an_indicator_that_leads_helps_even_if_late_and_a_useless_one_costs_little(outbreaks, step_days):
    random, every = np.random.default_rng(8), slice(step_days - 1, None, step_days)
    lengths, horizons = np.arange(49, 190, 28) // step_days, WEEKS // step_days
    seen = [
        (random.binomial(beds.astype(int), 0.1), np.convolve(ill, np.ones(step_days))) for beds, _, ill in outbreaks
    ]

    def score(indicator, late=0):
        cases = []
        for beds, cases_found in seen:
            whole = history(beds[every], step_days)
            covariates = {"other": indicator(cases_found[:220][every])} if indicator else {}
            cases += [
                (replace(whole, covariates=covariates), length) for length in lengths if whole.values[length] >= 10
            ]
        losses = []
        for whole, length in cases:
            cut = whole.cut(length)
            hidden = {
                name: np.where(np.arange(length) < length - late, each, np.nan) for name, each in cut.covariates.items()
            }
            quantiles = Learned().forecast(replace(cut, covariates=hidden), horizons, LEVELS)
            losses.append(wis(np.log1p(quantiles), np.log1p(whole.values[length - 1 + horizons]), LEVELS))
        return np.mean(losses)

    without = score(None)
    assert score(np.array) < 0.9 * without
    assert score(np.array, late=1) < without
    assert score(lambda cases: random.poisson(200, len(cases)) * 1.0) < 1.01 * without


@both
def test_the_names_order_and_units_of_indicators_do_not_matter(model, outbreaks):
    beds, admissions, infectious = outbreaks[0][:, :90]
    random = np.random.default_rng(9)
    columns = [admissions, infectious, random.normal(0, 5, 90), random.poisson(30, 90) * 1.0, np.full(90, np.nan)]

    def forecast(names, columns):
        return model.forecast(replace(history(beds), covariates=dict(zip(names, columns, strict=True))), WEEKS, LEVELS)

    expected = forecast("abcde", columns)
    np.testing.assert_array_equal(forecast("xbqaz", columns[::-1]), expected)
    np.testing.assert_allclose(forecast("abcde", [each / 977 for each in columns]), expected, rtol=1e-4)
    assert not np.allclose(forecast("", []), expected, rtol=1e-3)


@both
@pytest.mark.parametrize("last_weeks", [[0], [0, 0], [40]])
def test_a_week_that_was_not_reported_is_not_believed(model, last_weeks):
    weeks, levels = np.random.default_rng(10).poisson(np.linspace(1500, 2000, 60)), np.array([0.025, 0.5, 0.975])
    low, median, high = model.forecast(history([*weeks, *last_weeks], 7), np.array([1]), levels)[0]
    assert 500 < low < 0.99 * model.forecast(history(weeks, 7), np.array([1]), levels)[0, 0]
    assert median == pytest.approx(2000, rel=0.2)
    assert high < 6000


@both
def test_a_steady_series_stays_and_a_weekday_pattern_goes_on(model):
    pattern = np.array([500, 430, 400, 410, 380, 200, 160])[np.arange(107) % 7]
    values = np.random.default_rng(1).poisson(pattern[:100])
    np.testing.assert_allclose(model.forecast(history(values), np.arange(1, 8), MEDIAN)[:, 0], pattern[100:], rtol=0.15)
    np.testing.assert_allclose(model.forecast(history(np.full(100, 250)), WEEKS, MEDIAN), 250, rtol=0.03)


@both
def test_silent_weekends_are_foreseen_and_one_false_zero_is_not_believed(model):
    random = np.random.default_rng(6)
    pattern = np.array([900, 300, 300, 300, 300, 0, 0])[np.arange(107) % 7]
    medians = model.forecast(history(random.poisson(pattern[:100])), np.arange(1, 8), MEDIAN)[:, 0]
    np.testing.assert_allclose(medians, pattern[100:], rtol=0.15, atol=1)
    beds = np.rint(300 + random.normal(0, 4, 90).cumsum())
    assert model.forecast(history([*beds, 0]), np.array([7]), MEDIAN).item() == pytest.approx(beds[-1], rel=0.2)


@both
def test_the_units_of_rates_and_of_mobility_do_not_matter(model, outbreaks):
    rates, mobility = outbreaks[0][0, :80] / 977, np.linspace(1, 0.6, 80)

    def forecast(values, mobility):
        return model.forecast(replace(history(values), covariates={"mobility": mobility}), WEEKS, LEVELS)

    expected = forecast(rates, mobility)
    np.testing.assert_allclose(forecast(rates / 100, mobility) * 100, expected, rtol=1e-3)
    np.testing.assert_allclose(forecast(rates, 100 * mobility), expected, rtol=1e-3)
    np.testing.assert_allclose(forecast(rates, 100 * (mobility - 1)), expected, rtol=1e-3)


@both
def test_other_horizons_and_levels_change_nothing(model, outbreaks):
    seen = history(outbreaks[0][0, :90])
    everything = model.forecast(seen, np.arange(1, 100), LEVELS)
    np.testing.assert_array_equal(model.forecast(seen, np.array([14, 70]), LEVELS[3:5]), everything[[13, 69], 3:5])


@pytest.mark.parametrize("step_days", [1, 7])
def test_a_small_location_follows_the_others(step_days):
    random, time = np.random.default_rng(2), np.arange(0, 280, step_days)
    wave = np.exp(np.sin(time / 25))
    own = history(random.poisson(5 * wave), step_days)

    def median(lately):
        others = [
            history(random.poisson(400 * wave * np.exp(lately * (time - 258).clip(0))), step_days) for _ in "abcdef"
        ]
        pool = Pool((own, *others), own.origin)
        return Auto().forecast(replace(own, pool=pool), np.array([14 // step_days]), MEDIAN).item()

    assert median(0.04) > 1.3 * median(-0.04)


@pytest.mark.parametrize("step_days", [1, 7])
def test_a_small_location_follows_its_own_group(step_days):
    random, time = np.random.default_rng(2), np.arange(0, 280, step_days)
    turn, sway = 0.04 * (time - 258).clip(0), np.sin(time / 13) / 3

    def site(name, size, group, side):
        counts = random.poisson(size * np.exp(np.sin(time / 25) + side * turn + sway * (group == "own")))
        return replace(history(counts, step_days), name=name, group=group)

    own = site("small", 5, "own", 0)

    def median(side):
        others = [site(f"{n}", 400, *(("own", side) if n % 2 else ("other", -side))) for n in range(10)]
        seen = replace(own, pool=Pool((*others, own), own.origin))
        return Auto().forecast(seen, np.array([14 // step_days]), MEDIAN).item()

    assert median(1) > 1.3 * median(-1)


def test_a_location_gets_the_same_forecast_in_a_block_as_alone():
    random = np.random.default_rng(7)
    sites = [replace(history(random.poisson(40, days)), name=f"{days}") for days in (30, 60, 90)]
    sites = [replace(each, origin=START, covariates={"visits": 3 * each.recorded + 1}) for each in sites]
    pool = Pool(tuple(sites), START)
    for site in sites:
        among, alone = (replace(site, name=name, pool=pool) for name in (site.name, "a stranger"))
        np.testing.assert_allclose(*(Auto().forecast(each, WEEKS, LEVELS) for each in (among, alone)), rtol=1e-4)
    doubled = replace(sites[0], recorded=2 * sites[0].recorded, pool=pool)
    assert Auto().forecast(doubled, WEEKS, MEDIAN) == pytest.approx(80, rel=0.2)


def test_last_years_season_tells_when_the_next_begins():
    def median(last_onset):
        weeks = np.arange(150)
        seasons = 30 + 900 * np.exp(-(((weeks - last_onset + 26) % 52 - 26 - 9) ** 2) / 40)
        seasons[-25:] = 30
        seen = history(np.random.default_rng(3).poisson(seasons), 7)
        return Auto().forecast(replace(seen, origin=START.replace(month=10, day=20)), np.array([4]), MEDIAN).item()

    assert median(last_onset=98) > 1.1 * median(last_onset=108)


def test_intervals_widen_where_the_network_has_been_too_sure():
    # A smooth curve whose growth turns about every 11 days, which no outbreak does.
    growth = 0.05 * np.random.default_rng(4).choice([-1, 1], 20).repeat(11)
    seen = history(np.rint(5e4 * np.exp(growth.cumsum())))
    seen = replace(seen, known_population=1e12)
    own, corrected = (np.log(model.forecast(seen, WEEKS, np.array([0.25, 0.75]))) for model in (Learned(), Auto()))
    assert (np.diff(corrected) > 1.15 * np.diff(own)).all()


def test_pooled_forecasts_do_not_depend_on_other_origins_or_on_the_future():
    data = waves(count=4, days=90)
    many = wardcast.backtest(data, "auto", origins="30:70:10", horizons="7", jobs=1).forecasts
    day = START + timedelta(days=49)
    alone = wardcast.backtest(
        data.filter(data["date"] <= day + timedelta(7)), "auto", origins=[50], horizons="7", jobs=1
    )
    assert many.filter(origin=day).equals(alone.forecasts)
    assert many["fallback"].is_null().all()


def test_locations_that_start_late_end_early_or_are_empty_are_all_served():
    full = np.random.default_rng(5).poisson(50, 120).astype(float)
    data = table(long=full, ended=full[:60], behind=full[:117], late=np.append([np.nan] * 118, [4, 6]), none=0 * full)
    forecasts = wardcast.forecast(data, "auto", horizons="7", jobs=1).filter(quantile=0.5)
    assert forecasts["fallback"].is_null().all()
    medians = dict(forecasts.select("series", "value").rows())
    assert [medians[name] for name in ("long", "ended", "behind")] == pytest.approx([50] * 3, rel=0.2)
    assert medians["none"] < 0.5


def test_forecasting_imports_nothing_heavy():
    code = "import sys, wardcast.forecasters.auto; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"torch", "numba", "sklearn", "scipy.stats"} & set(loaded)
