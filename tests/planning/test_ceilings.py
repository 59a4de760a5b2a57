"""Wards that the beds cap, alert levels, and hospitals that defend their last free beds."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises

from wardcast import outlook, read
from wardcast.data.walls import wall_of
from wardcast.planning.alerts import parse_alerts
from wardcast.planning.reserves import held_back


def ward(beds, rate, days=365, seed=0):
    """Patients stay five days on average, and are turned away when the ward is full."""
    rng, present, counts = np.random.default_rng(seed), min(5 * rate, beds), []
    for _ in range(days):
        present = min(rng.binomial(int(present), 0.8) + rng.poisson(rate), beds)
        counts.append(present)
    return np.array(counts, dtype=float)


def table(counts, **others):
    return pl.DataFrame(
        {"date": [date(2024, 2, 1) + timedelta(at) for at in range(len(counts))], "occupied": counts, **others}
    )


def test_walls_are_found_and_free_counts_have_none():
    assert [wall_of(ward(12, 2.4, seed=seed), 1) for seed in range(50)] == [12] * 50
    free = [
        wall_of(ward(10**6, rate, days, seed), 1)
        for rate in (0.4, 1, 3, 30)
        for days in (70, 365)
        for seed in range(50)
    ]
    assert np.isfinite(free).mean() <= 0.01
    assert wall_of(np.append(ward(12, 2.4), 13), 1) == math.inf


def test_a_capped_ward_gets_the_chance_of_being_full():
    ahead = outlook(table(ward(12, 2.4)), capacity=12)
    row = ahead.summary.row(0, named=True)
    assert ahead.forecasts["value"].max() == 12
    assert (row["overflow_chance"], row["ceiling"], row["beds_needed"]) == (0, 12, None)
    fortnights = ward(12, 2.4, 14 * 500, seed=1).reshape(-1, 14)
    assert row["full_chance"] == pytest.approx((fortnights == 12).any(axis=1).mean(), abs=0.2)
    assert "is likely to be full by" in ahead.briefing
    assert "turned away are not seen" in ahead.briefing


def test_each_chance_is_the_share_of_the_paths_that_pass_its_level():
    ahead = outlook(table(ward(10**6, 3)), capacity=20, alerts="85%,92%")
    peaks = np.rint(ahead.projections[0].paths.values.max(axis=0))
    names = ["alert_85_chance", "alert_92_chance", "full_chance", "overflow_chance"]
    shares = [(peaks >= count).mean() for count in (18, 19, 20, 21)]  # above 17, above 18.4, at 20, and above it
    assert list(ahead.summary.select(names).row(0)) == pytest.approx(shares)
    assert len(set(shares)) == 4
    assert "The chance of passing 85% of capacity is" in ahead.briefing


@pytest.mark.parametrize("given", ["92.5%, 85%", "85 92.5", [0.85, 0.925], ["85 %", 92.5]])
def test_alerts_may_be_written_in_any_usual_way(given):
    assert parse_alerts(given) == (85, 92.5)


def test_bad_alerts_are_explained():
    with raises("--alerts: 'high' is not a share"):
        parse_alerts("85%,high")
    with raises("Give --capacity too"):
        outlook(table(ward(12, 2.4)), alerts="85%")


@pytest.mark.parametrize(
    ("patients", "expected"),
    [(470, [460, 470, 495, 590]), (300, [460, 470, 500, 600]), (505, [460, 470, 500, 600])],
    ids=["nearly full", "half empty", "above its beds"],
)
def test_only_a_hospital_that_is_nearly_full_holds_back_a_sixth_of_a_rise(patients, expected):
    data = table([float(patients)] * 28, beds=[499, 501] * 14)
    observations = read(data, target="occupied", capacity_column="beds")
    tasks = pl.DataFrame({"series": ["all"], "origin": [data["date"][-1]], "horizon": [3]})
    found = held_back(
        np.array([[460.0, 470, 500, 600]]), tasks, np.array([500.0]), observations.capacities, observations
    )
    assert found[0] == pytest.approx(expected)


def test_capped_and_free_wards_are_ranked_together():
    wards = [table(ward(beds, 2.4, 150), ward=name) for name, beds in (("Capped", 12), ("Free", 10**6))]
    page = outlook(pl.concat(wards), capacity=12, horizons="1:21", draws=200).briefing
    assert "Capped has never been above capacity, so the chance there is that of being full" in page
    assert "full, at its ceiling" in page
