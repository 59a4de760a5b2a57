from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, strategies as st

from wardcast.simulation.observation import Noise, observe, publish_late


def series(counts, name="a"):
    days = np.arange(len(counts))
    dates = [date(2020, 3, 1) + timedelta(days=int(day)) for day in days]  # from a Sunday
    return pl.DataFrame(
        {"series": name, "date": dates, "hospitalized": counts, "infectious": 3 * days, "mobility": days / 10}
    )


def recorded(counts, **noise):
    return observe(series(counts), Noise(**noise), 1)["hospitalized"]


def test_no_noise_changes_nothing():
    table = pl.concat([series([0, 7, 10**7], "b"), series([5, 2])])
    assert observe(table, Noise.model_validate("none"), 1).equals(table)


def test_delay_share_and_weekday_by_hand():
    assert recorded([640, 0, 320, 0], delay_days=1).to_list() == [320, 160, 240, 120]
    assert recorded([100] * 3, reported_share=0.5, weekday=(2, 3, 1, 1, 1, 1, 0.5)).to_list() == [25, 100, 150]


def test_the_noise_has_its_stated_moments():
    counts = recorded([200] * 20_000, count_noise=0.1, missing_share=0.2)
    assert counts.mean() == pytest.approx(200, rel=0.005)
    assert counts.var() == pytest.approx(200 + 20**2, rel=0.04)
    assert counts.null_count() == pytest.approx(4000, rel=0.05)
    assert recorded([1] * 20_000, reported_share=0.3).mean() == pytest.approx(0.3, abs=0.01)


def test_covariates_are_seen_every_few_days_and_the_ends_always():
    table = observe(series([4] * 7), Noise(covariates_every=3, missing_share=0.999), 1)
    assert table["infectious"].to_list() == [0, None, None, 9, None, None, 18]
    assert table["hospitalized"].to_list() == [4, None, None, None, None, None, 4]


@given(st.lists(st.integers(0, 10_000), min_size=30, max_size=30), st.integers(1, 29))
def test_a_record_depends_on_neither_the_future_nor_other_series(counts, day):
    heavy = Noise.model_validate("heavy")
    other_future = pl.concat([series(counts, "z"), series(counts[:day] + [77] * (30 - day))])
    changed = observe(other_future, heavy, 5).filter(series="a")
    assert changed.head(day).equals(observe(series(counts), heavy, 5).head(day))


def test_late_records_come_in_geometrically_until_all_are_there():
    versions = publish_late(series([10**6, 0, 7]), Noise(publication_days=3), 1)
    first = versions.filter(date=date(2020, 3, 1))["hospitalized"]
    assert first[:4].to_numpy() == pytest.approx(10**6 * (1 - 0.75 ** np.arange(1, 5)), rel=0.01)
    assert versions.group_by("date", maintain_order=True).last()["hospitalized"].to_list() == [10**6, 0, 7]
    assert versions.filter(pl.col("as_of") == pl.col("date")).height == 3


def test_the_record_of_prompt_noise_has_the_keys_that_folders_are_resumed_by():
    assert "publication_days" not in Noise().model_dump()
    assert Noise.model_validate("late").model_dump()["publication_days"] == 3
