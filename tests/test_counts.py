from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from samples import history, points, table

import wardcast
from wardcast.data.counts import count_scale, in_counts


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([0, 0], 1),
        ([30, np.nan, 80], 1),
        ([3, 4, 4.5, 5, 6], 1),  # counts, one of them imputed
        ([0.2, 0, 1.5], 0.1),
        ([3 / 7, 10 / 7, 4 / 7], 1 / 7),
        ([0.37, 0.37], 0.000037),
        ([1, np.e, np.pi], np.pi / 10_000),
        ([0, 1.23457, 2.00001], 0.00200001),
    ],
)
def test_the_scale_is_one_patient(values, scale):
    assert count_scale(np.array(values, dtype=float)) == pytest.approx(scale)


@given(st.integers(0, 1000), st.floats(1e-7, 1e4) | st.sampled_from([0.5, 1, 10]), st.sampled_from([3, 300, 30_000]))
def test_the_counts_behind_a_rate_come_back(seed, factor, level):
    counts = np.random.default_rng(seed).poisson(level, 40)
    assert in_counts(replace(history(counts * factor), unit="rate")).recorded.tolist() == counts.tolist()


def test_counts_stay_as_they_are_although_they_share_a_factor():
    assert in_counts(history([10, 30, 70])).recorded.tolist() == [10, 30, 70]


@dataclass(frozen=True)
class OneMore:
    def forecast(self, history, horizons, levels):
        return history.values[-1] + np.outer(horizons, np.ones(len(levels)))


def test_a_users_model_is_shown_counts_and_answers_in_the_datas_unit():
    forecasts = wardcast.forecast(table(a=np.array([3, 8, 20]) / 400), OneMore, horizons="1,2")
    assert points(forecasts)["value"].to_list() == pytest.approx([21 / 400, 22 / 400])


def test_a_percentage_stays_at_most_100():
    rising = replace(wardcast.read(table(a=[99.1, 99.5, 99.8])), unit="percent")
    assert points(wardcast.forecast(rising, OneMore, horizons="1,5"))["value"].to_list() == pytest.approx([99.9, 100])


def test_a_percentage_that_has_passed_100_is_not_capped():
    rising = replace(wardcast.read(table(a=[99.1, 101.5, 99.8])), unit="percent")
    assert points(wardcast.forecast(rising, OneMore, horizons="1,5"))["value"].to_list() == pytest.approx([99.9, 100.3])


@pytest.mark.parametrize(("population", "expected"), [(204, [204, 204]), (150, [204, 208])])
def test_a_population_that_the_counts_have_passed_is_no_ceiling(population, expected):
    @dataclass(frozen=True)
    class UpToThePopulation(OneMore):
        def forecast(self, history, horizons, levels):
            return np.minimum(super().forecast(history, horizons, levels), history.population)

    data = table(a=[190, 197, 203]).with_columns(population=population)
    assert points(wardcast.forecast(data, UpToThePopulation, horizons="1,5"))["value"].to_list() == expected
