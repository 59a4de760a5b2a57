import numpy as np
import polars as pl
import pytest
from hypothesis import given, strategies as st
from made_up_versions import WEEKLY_SHARES, day, thinned, versions, waves
from scipy.special import stdtrit

import wardcast
from wardcast.data.archive import Archive, day_number
from wardcast.data.forecasts import LEVELS
from wardcast.data.history import History
from wardcast.nowcasting import Nowcast, Nowcaster

DAILY_SHARES = (0.3, 0.25, 0.2, 0.1, 0.1, 0.05)
INTERVAL = np.array([0.025, 0.5, 0.975])


class Published:
    def __init__(self, table, step_days, pooled=True):
        named = Archive.each(table.rename({"admissions": "value"}).with_columns(variable=pl.lit("observed")))
        self.archives, self.step_days = {name: archive for (name, _), archive in named.items()}, step_days
        self.nowcaster = Nowcaster(self.archives, step_days, pooled)

    def quantiles(self, step, back=3, as_of=None):
        """Series by steps (oldest first) by the levels of `INTERVAL`."""
        origin = day(step, self.step_days)
        nowcasts, found = self.nowcaster.at(as_of or origin, origin), []
        for name, archive in self.archives.items():
            dates = day_number(day(0)) + np.arange(step + 1) * self.step_days
            history = History(name, archive.on(dates, day_number(as_of or origin)), origin, self.step_days)
            found.append(nowcasts[name].quantiles(history, np.arange(1 - back, 1), INTERVAL))
        return np.array(found)

    def trial(self, truth, steps, back=3):
        """The quantiles at each of these origins, and what was true."""
        settled = np.array([truth[:, step + 1 - back : step + 1] for step in steps])
        return np.array([self.quantiles(step, back) for step in steps]), settled


def exactly(counts, shares):
    return np.rint(np.array(counts)[None, :, None] * np.cumsum(shares))


def test_fixed_shares_are_undone():
    counts = 1000 * np.array([50, 80, 65, 120, 90, 200, 140, 310, 170, 260])
    medians = Published(versions(exactly(counts, (0.6, 0.3, 0.1))), 1).quantiles(9)[0, :, 1]
    assert medians == pytest.approx(counts[-3:], rel=0.01)


def test_downward_corrections_are_foreseen():
    counts = waves(40, 5000)[0]
    medians = Published(versions(exactly(counts, (1.25, -0.2, -0.05)), 7), 7).quantiles(39)[0, :, 1]
    assert medians == pytest.approx(counts[-3:], rel=0.01)


def test_a_fall_is_not_expected_again_until_it_has_been_seen_twice():
    counts = waves(40, 5000)[0]
    reports = exactly(counts, (1.25, -0.25))
    once, twice = (Published(versions(reports, 7, releases=range(first, 40)), 7).quantiles(39) for first in (38, 37))
    assert once[0, -1, 1] == pytest.approx(1.25 * counts[-1], rel=0.01)
    assert twice[0, -1, 1] == pytest.approx(counts[-1], rel=0.01)


def test_two_versions_of_a_long_past_teach_every_delay():
    counts = waves(100, 20_000)[0]
    table = versions(exactly(counts, WEEKLY_SHARES), 7, releases=[98, 99])
    assert Published(table, 7).quantiles(99)[0, :, 1] == pytest.approx(counts[-3:], rel=0.01)


@pytest.mark.parametrize(
    ("step_days", "level", "shares", "closed", "releases"),
    [
        (7, 1000, WEEKLY_SHARES, (), None),
        (7, 3, WEEKLY_SHARES, (), None),
        (7, 1000, WEEKLY_SHARES, (), [step for step in range(90) if step % 5]),
        (1, 300, DAILY_SHARES, (5, 6), None),
        (1, 2, DAILY_SHARES, (5, 6), None),
        (1, 300, DAILY_SHARES, (), [step for step in range(90) if step % 7 < 5]),
        (1, 300, DAILY_SHARES, (), range(3, 90, 7)),
    ],
    ids=["weekly", "tiny weekly", "skipped weeks", "closed weekends", "tiny daily", "weekday releases", "one a week"],
)
def test_nowcasts_are_unbiased_and_their_intervals_hold(step_days, level, shares, closed, releases):
    truth = waves(90, level, series=6)
    so_far = thinned(truth, shares, closed=closed)
    steps = [step for step in releases or range(90) if step >= 45]
    quantiles, settled = Published(versions(so_far, step_days, releases), step_days).trial(truth, steps, back=2)
    reported = np.array([so_far[:, [step - 1, step], [1, 0]] for step in steps])
    low, median, high = np.moveaxis(quantiles, -1, 0)
    assert median.sum() == pytest.approx(settled.sum(), rel=0.02 if level > 10 else 0.08)
    assert ((low <= settled) & (settled <= high)).mean() >= 0.92
    assert (low >= reported).all()
    if level > 10:
        assert np.abs(median - settled).mean() < 0.15 * np.abs(reported - settled).mean()
        assert (high - low).mean() < 8 * np.abs(median - settled).mean()


def test_delays_that_drift_are_followed():
    counts = waves(80, 10_000)[0]
    so_far = np.concatenate([exactly(counts[:45], (0.6, 0.4)), exactly(counts[45:], (0.9, 0.1))], axis=1)
    assert Published(versions(so_far, 7), 7).quantiles(79)[0, -1, 1] == pytest.approx(counts[-1], rel=0.02)


def test_a_jump_in_all_series_at_once_is_put_down_to_reporting_where_it_has_been():
    truth, draws = waves(90, 20_000, series=8), np.random.default_rng(2)
    truth = np.rint(truth * np.exp(draws.normal(0, 0.04, truth.shape).cumsum(axis=1)))
    first = np.rint(truth * draws.uniform(0.72, 0.88, 90))
    table = versions(np.stack([first, truth], axis=2), 7)
    trials = (Published(table, 7, pooled).trial(truth, range(50, 90), back=1) for pooled in (True, False))
    together, apart = (np.abs(np.log(quantiles[..., 1] / settled)).mean() for quantiles, settled in trials)
    assert together < 0.85 * apart < 0.85 * np.abs(np.log(first / 0.8 / truth))[:, 50:].mean()


def test_revisions_that_cancel_are_left_alone():
    truth = waves(80, 50_000, series=3)
    first = np.rint(truth * np.random.default_rng(3).normal(1, 0.03, truth.shape))
    quantiles, _ = Published(versions(np.stack([first, truth], axis=2), 7), 7).trial(truth, range(30, 80), back=1)
    assert np.abs(np.log(quantiles[:, :, 0, 1] / first[:, 30:].T)).mean() < 0.002


def test_a_restatement_of_the_whole_past_is_not_expected_again():
    truth = waves(60, 5000)
    table = versions(thinned(truth, WEEKLY_SHARES), 7, releases=range(40, 60))
    restated = pl.concat(
        [
            table.filter(pl.col("as_of") < day(55, 7)).with_columns((pl.col("admissions") * 0.8).round()),
            versions(thinned(truth, WEEKLY_SHARES), 7, releases=range(55, 60)),
        ]
    ).sort("date", "as_of")
    assert Published(restated, 7).quantiles(59, back=8)[0, :, 1] == pytest.approx(truth[0, -8:], rel=0.04)


def test_small_series_borrow_delays_and_an_unrevised_one_does_not():
    truth = waves(6, 8, series=41)
    so_far = thinned(truth, (0.5, 0.5))
    so_far[0] = truth[0, :, None]
    table = versions(so_far, 7)
    together, apart = (Published(table, 7, pooled).quantiles(2, back=1)[:, 0] for pooled in (True, False))
    assert (together[0] == truth[0, 2]).all()
    assert np.abs(together[:, 1] - truth[:, 2]).mean() < np.abs(apart[:, 1] - truth[:, 2]).mean()


def test_a_version_in_midweek_is_compared_with_earlier_midweeks():
    counts = waves(30, 10_000)[0]
    mondays = versions(exactly(counts, (0.5, 0.5)), 7)
    thursdays = versions(exactly(counts, (0.9,)), 7).with_columns(pl.col("as_of") + pl.duration(days=3))
    published = Published(pl.concat([mondays, thursdays]).sort("date", "as_of"), 7)
    for as_of in (day(29 * 7), day(29 * 7 + 3)):
        assert published.quantiles(29, as_of=as_of)[0, -1, 1] == pytest.approx(counts[-1], rel=0.02)


def test_a_series_that_starts_later_changes_no_earlier_nowcast():
    table = versions(thinned(waves(20, 50_000, series=3), WEEKLY_SHARES), 7)
    joined_late = table.filter((pl.col("series") != "s2") | (pl.col("date") > day(10, 7)))
    among, alone = (
        Published(each, 7).nowcaster.at(day(8, 7), day(8, 7))["s0"]
        for each in (joined_late, table.filter(pl.col("series") != "s2"))
    )
    assert among.spread == pytest.approx(alone.spread, rel=1e-12)
    assert among.expected == pytest.approx(alone.expected, rel=1e-12)


def test_a_rate_is_nowcast_as_its_counts_are():
    table = versions(thinned(waves(40, 30), WEEKLY_SHARES), 7, releases=range(20, 40))
    rates = table.with_columns(pl.col("admissions") / 7.3)
    assert Published(rates, 7).quantiles(39) * 7.3 == pytest.approx(Published(table, 7).quantiles(39))


@given(st.integers(0, 10**6), st.sampled_from([1, 7]), st.sampled_from([0.5, 5, 5000]))
def test_wild_versions_give_ordered_nowcasts_that_no_later_version_or_other_origin_changes(seed, step_days, level):
    draws = np.random.default_rng(seed)
    so_far = draws.poisson(level * draws.gamma(0.5, size=(2, 24, 4))).astype(float)
    releases = np.union1d(draws.choice(24, 12), [4, 6, 15])
    table = versions(so_far, step_days, releases)
    known = table.filter(pl.col("as_of") <= day(15, step_days))
    whole = Published(table, step_days)
    whole.nowcaster.at(day(23, step_days), day(23, step_days))
    if whole.nowcaster.at(day(15, step_days), day(15, step_days)):
        quantiles = whole.quantiles(15)
        assert (np.diff(quantiles, prepend=0) >= 0).all()
        assert quantiles.max() < 200 * (so_far.max() + 1)
        assert (quantiles == Published(known, step_days).quantiles(15)).all()


def plain(expected, level_error=0.0):
    zeros = np.zeros(len(expected))
    return Nowcast(day(4), np.array(expected), zeros, zeros, zeros, zeros, level_error)


def test_small_corrections_add_up_to_whole_patients():
    history = History("a", np.array([3.0, 1, np.nan, 0, 2]), day(4))
    corrected = plain([2.4, 0.4, np.nan, 1.3]).correct(history).recorded
    np.testing.assert_array_equal(corrected, [3, 1, np.nan, 1, 2])


def test_the_nowcasts_error_and_the_forecasts_add_as_variances():
    history, scores = History("a", np.full(5, 500.0), day(4)), stdtrit(3.5, LEVELS)
    widened = plain([500.0], level_error=0.12).widen(600 * np.exp(0.05 * scores[None]) - 1, history, LEVELS)
    assert widened[0] == pytest.approx(600 * np.exp(0.13 * scores) - 1)


def test_intervals_hold_where_whole_hospitals_report_late():
    random, truth = np.random.default_rng(0), waves(40, 300, series=20)
    late = np.rint(truth * random.uniform(0, 0.3, truth.shape) * (random.random(truth.shape) < 0.12))
    so_far = truth[..., None] - late[..., None] * (np.arange(5) < random.integers(1, 5, truth.shape)[..., None])
    quantiles, settled = Published(versions(so_far, 7), 7).trial(truth, range(6, 40, 2))
    held = ((quantiles[..., 0] <= settled) & (settled <= quantiles[..., 2])).mean()
    assert held > 0.9
    if held < 0.93:
        pytest.xfail("with lumps of up to 30%, the 95% intervals hold only about 91%")


def test_newest_weeks_of_zero_neither_pull_the_level_to_zero_nor_blow_up_the_forecast():
    shares, uppers, levels = [0, 0.01, 0.04, 0.07, 0.13, 0.25, 0.25, 0.25], [], []
    for seed in range(4):
        counts = np.random.default_rng(seed).poisson(np.append(np.full(40, 80), np.geomspace(80, 10, 10)))[None]
        late = versions(thinned(counts, shares, seed), 7, releases=range(20, 50))
        table = wardcast.forecast(late, "damped_trend", horizons="0:1", jobs=1)
        levels += table.filter(horizon=0, quantile=0.5)["value"].to_list()
        uppers += table.filter(horizon=1, quantile=0.975)["value"].to_list()
    assert min(levels) >= 2
    assert max(uppers) < 200


def test_a_late_indicator_is_corrected_too():
    class Echo:
        def forecast(self, history, horizons, levels):
            return np.full((len(horizons), len(levels)), history.indicators["visits"].values[-1])

    admissions, visits = (
        versions(exactly(np.full(30, count), shares), 7, releases=range(30))
        for count, shares in ((100, (0.9, 0.1)), (1000, (0.6, 0.4)))
    )
    late = admissions.join(visits.rename({"admissions": "visits"}), on=["series", "date", "as_of"])
    seen = wardcast.forecast(late, Echo(), target="admissions", indicators="visits", horizons=1, jobs=1)
    assert seen.filter(quantile=0.5)["value"].item() == pytest.approx(1000, rel=0.02)
