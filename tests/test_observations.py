import pickle
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from samples import START, points, table

import wardcast
from wardcast.data.kinds import guess_kind


def day(number):
    return START + timedelta(days=number)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("stock", ["hospitalized", "hospitalized_cases", "FZHosp", "ICU beds", "active cases", "x", "province"]),
        ("flow", ["admissions", "new_hospitalized", "wk inc flu hosp", "newCases", "ED visits", "increase in beds"]),
    ],
)
def test_the_kind_that_a_name_suggests(kind, names):
    assert {name: guess_kind(name) for name in names} == dict.fromkeys(names, kind)


def test_observations_made_by_hand_get_the_usual_roles():
    frame = wardcast.read(table(a=[1, 2])).frame.with_columns(mobility=1.0, infectious=None, tests=3.0)
    made = wardcast.Observations(frame, "admissions")
    assert (made.kind, made.covariates, made.simulated, made.worlds) == ("flow", ("mobility",), False, {})


def test_as_of_leaves_out_later_dates_and_ends_each_series_on_a_value():
    then = wardcast.read(table(a=[1, 2, np.nan, 4], b=[5, 6, 7, 8])).as_of(day(2))
    assert then.frame["observed"].to_list() == [1, 2, 5, 6, 7]


def test_as_of_gives_each_value_as_it_had_been_published():
    rows = [("observed", 0, 0, 3), ("observed", 0, 2, 5), ("observed", 1, 1, 4), ("observed", 1, 4, 9)]
    rows += [("observed", 2, 3, 6), ("tests", 0, 1, 20), ("tests", 0, 4, 30)]
    versions = pl.DataFrame(
        [("a", variable, day(date), day(as_of), float(value)) for variable, date, as_of, value in rows],
        schema=["series", "variable", "date", "as_of", "value"],
        orient="row",
    )
    frame = wardcast.read(table(a=[5, 9, 6])).frame.with_columns(tests=pl.Series([30.0, None, None]))
    data = wardcast.Observations(frame, indicators=("tests",), versions=versions)
    seen = [data.as_of(day(number)).frame.select("observed", "tests").rows() for number in (0, 2)]
    assert seen == [[(3, None)], [(5, 20), (4, None)]]
    assert data.as_of(day(4)).frame.equals(frame)
    assert data.as_of(day(4), until=day(1)).frame["observed"].to_list() == [5, 9]


def test_a_model_is_shown_the_data_as_of_its_origin():
    data = wardcast.read(table(a=[1, 2, np.nan, 4, 5], b=[5, 6, 7, 8, 9]))
    for shown in data.at(pl.DataFrame({"series": "b", "origin": [day(2), day(3)]}), pooled=True):
        then = list(data.as_of(shown.origin).histories())
        np.testing.assert_equal([each.recorded for each in shown.pool.sources], [each.recorded for each in then])
        np.testing.assert_equal(shown.recorded, then[1].recorded)


class LastVisits:
    needs = ("visits",)

    def forecast(self, history, horizons, levels):
        visits = history.indicators["visits"]
        assert visits.last_date == history.origin - timedelta(days=visits.late)
        return np.full((len(horizons), len(levels)), visits.values[-1] + visits.late / 10 + len(history.group))


def test_any_model_is_shown_the_named_indicators_and_its_group():
    plain = wardcast.read(table(a=[1, 2, 3, 4]))
    frame = plain.frame.with_columns(visits=pl.Series([10.0, 20, None, None]))
    data = replace(plain, frame=frame, indicators=("visits",), groups={"a": "north"})
    assert set(wardcast.forecast(data, LastVisits, horizons=1)["value"]) == {25.2}
    with raises(match="--indicators visits"):
        wardcast.forecast(plain, LastVisits)


@pytest.mark.parametrize("model", ["sirh_multi1", "sirh_multi2", "var"])
def test_a_late_indicator_is_not_taken_for_a_flat_one(model):
    growth = np.exp(0.1 * np.arange(67))
    infectious = pl.Series(np.round(90 * growth[:53])).extend_constant(None, 7)
    data = table(a=np.round(10 * growth[:60])).with_columns(infectious=infectious, mobility=1.0)
    found = points(wardcast.forecast(data, model, horizons=7, population=1e8))
    assert found.select("value", "fallback").row(0) == (pytest.approx(10 * growth[-1], rel=0.03), None)


def test_late_infectious_counts_go_on_growing_and_late_mobility_holds():
    late = np.append(100 * 1.1 ** np.arange(10) - 1, [np.nan] * 3)
    shown = wardcast.History("a", np.ones(13), START, covariates={"infectious": late, "mobility": late})
    assert shown.infectious[-3:] == pytest.approx(100 * 1.1 ** np.arange(10, 13) - 1)
    assert shown.mobility[-3:].tolist() == [late[9]] * 3


def test_an_indicator_that_stopped_weeks_ago_is_declined():
    data = table(a=np.arange(60)).with_columns(infectious=pl.Series([*range(30), *[None] * 30]), mobility=1.0)
    assert wardcast.forecast(data, "var", horizons=7)["fallback"][0] == "no infectious up to the origin"


def origin_at(step):
    return pl.DataFrame({"series": "a", "origin": [START + timedelta(days=step)]})


def test_a_history_has_the_newest_population_that_was_dated_by_its_origin():
    people = pl.Series([None, None, 500, None, 700, 900], dtype=pl.Float64)
    observations = wardcast.read(table(a=[3, 4, 5, 6, 7, 8]).with_columns(population=people))
    expected = [None, None, 500, 500, 700, 900]
    assert [next(observations.at(origin_at(step))).known_population for step in range(6)] == expected
    assert [next(observations.histories()).cut(step + 1).known_population for step in range(6)] == expected


def test_a_history_has_its_dates_and_the_known_inputs_that_had_been_published():
    days = [START + timedelta(days=step) for step in range(7)]
    rows = [(days[2], days[0], 10.0), (days[4], days[1], 20.0), (days[4], days[3], 25.0), (days[6], days[4], 30.0)]
    known = pl.DataFrame(rows, ["date", "as_of", "value"], orient="row")
    known = known.with_columns(series=pl.lit("a"), variable=pl.lit("planned"))
    history = next(replace(wardcast.read(table(a=[3, 4, 5, 6, 7])), known=known).at(origin_at(3)))
    assert history.dates.tolist() == days[:4]
    np.testing.assert_array_equal(history.known["planned"], [np.nan, np.nan, 10, np.nan, 25])
    np.testing.assert_array_equal(history.cut(2).known["planned"], [np.nan, np.nan, 10, np.nan, 20])
    assert pickle.loads(pickle.dumps(history)).cut(1).known["planned"][-1] == 10
