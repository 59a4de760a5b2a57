import numpy as np
import pytest
from flag_words import raises, said
from samples import START, table

import wardcast
from wardcast.engine import schedule


def seen(plan):
    return [(origin - START).days + 1 for origin in plan.origins["origin"]]


def rolling(values, origins, horizons="7,14", min_level=0):
    return schedule.rolling(wardcast.read(table(a=values)), origins, schedule.parse_horizons(horizons), min_level)


def test_origins_count_observations_and_include_both_ends():
    assert seen(rolling(np.ones(100), "20:60:20")) == [20, 40, 60]
    assert seen(rolling(np.ones(100), [50, 30])) == [30, 50]


@pytest.mark.parametrize(("length", "origins"), [(73, [20, 40]), (74, [20, 40, 60])])
def test_an_open_end_goes_as_far_as_the_longest_horizon_is_observed(length, origins):
    assert seen(rolling(np.ones(length), "20::20")) == origins


def test_a_gap_is_not_an_observation():
    assert seen(rolling([1, np.nan, np.nan, 1, 1, 1, 1], "2,3", horizons=1)) == [4, 5]


def test_the_least_level_is_included():
    assert seen(rolling([9, 10, 11, 3, 50, 50], "1::1", horizons=1, min_level=10)) == [2, 3, 5]


@pytest.mark.parametrize(
    ("given", "horizons"), [("14, 7,7", [7, 14]), ("1:3,10", [1, 2, 3, 10]), ("2:9:3", [2, 5, 8]), (np.int64(4), [4])]
)
def test_horizons(given, horizons):
    assert schedule.parse_horizons(given).tolist() == horizons


@pytest.mark.parametrize("given", ["0", "-1", "7.5", "", "1:", "5:2", "1:9:0", "367", "1:99999999999", [], [1.5], 7.5])
def test_bad_horizons_name_the_flag(given):
    with raises(match="--horizons"):
        schedule.parse_horizons(given)


def test_an_empty_schedule_says_why():
    with pytest.raises(wardcast.InputError, match="longest series has 25 observations"):
        rolling(np.ones(25), "20::20")
    with pytest.raises(wardcast.InputError, match="the highest has 4"):
        rolling(np.full(50, 4), "20::20", min_level=10)


def test_horizons_that_only_ever_reach_gaps_are_named(caplog):
    weekdays = np.tile([1, 1, 1, 1, 1, np.nan, np.nan], 8)
    with raises(match="--horizons 1: from every origin"):
        rolling(weekdays, "5::5", horizons=1)
    rolling(weekdays, "5::5", horizons="1,3")
    assert "--horizons 1: from every origin" in said(caplog)
