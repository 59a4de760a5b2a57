"""Holidays and known inputs, from the file to what a model is shown."""

import pickle
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises

import wardcast
from wardcast.data.counts import in_counts

FIRST = date(2021, 12, 1)


def day(number):
    return FIRST + timedelta(number)


def ward(days=40, ahead=0, **columns):
    counts = [20 + step % 5 for step in range(days)] + [None] * ahead
    return pl.DataFrame({"date": list(map(day, range(days + ahead))), "hospitalized": counts, **columns})


def at(observations, number, pooled=False):
    origins = pl.DataFrame({"series": observations.frame["series"][:1], "origin": [day(number)]})
    return next(observations.at(origins, pooled=pooled))


class Echo:
    """Forecasts the planned admissions, plus 100 on Christmas Day and 1,000 for each holiday in the step."""

    needs = ("planned", "holiday")

    def forecast(self, history, horizons, levels):
        steps = len(history) - 1 + horizons
        named = [history.holidays.get(history.origin + timedelta(int(each))) == "Christmas Day" for each in horizons]
        values = history.known["planned"][steps] + 100 * np.array(named) + 1000 * history.known["holiday"][steps]
        return values[:, None] + 0 * levels


def test_holidays_have_english_names_whatever_the_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "es")
    holidays = wardcast.read(ward(), holidays="es-cl").holidays
    assert holidays[date(2022, 4, 15)] == "Good Friday"
    assert holidays[date(2022, 4, 23)] == "Castile and León Day"
    assert (min(holidays), max(holidays)) == (date(2020, 12, 7), date(2024, 1, 6))
    assert not wardcast.read(ward()).holidays
    assert not at(wardcast.read(ward()), 5).known


def test_a_history_counts_the_holidays_in_each_step_up_to_400_days_ahead():
    history = at(wardcast.read(ward(), holidays="GB-ENG"), 9)
    assert len(history.known["holiday"]) == 10 + 400
    assert np.flatnonzero(history.known["holiday"])[:6].tolist() == [24, 25, 26, 27, 31, 33]
    weeks = next(wardcast.read(ward().gather_every(7), holidays="GB-ENG").histories())
    assert weeks.known["holiday"][:7].tolist() == [0, 0, 0, 0, 4, 2, 0]


def test_what_a_model_sees_of_the_calendar_does_not_depend_on_where_the_data_end():
    short, long = (wardcast.read(ward(days), holidays="US") for days in (10, 900))
    seen = [at(short, 9), at(long, 9), at(long, 800).cut(10), pickle.loads(pickle.dumps(at(long, 500))).as_of(day(9))]
    assert len({each.digest for each in seen}) == 1
    assert all(dict(each.holidays) == dict(short.holidays) for each in seen)
    assert at(wardcast.read(ward(10), holidays="CA"), 9).digest != seen[0].digest
    rate = at(wardcast.read(ward(10).with_columns(pl.col("hospitalized") / 7), holidays="US", unit="rate"), 9)
    assert in_counts(rate).holidays == short.holidays


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("2021-12-08\n2021-12-24\n", "Holiday"),
        ("# ours\n2021-12-08 Saint's day\n\n2021-12-24\n", "Saint's day"),
        ("Tag;Datum;Name\nMi;08.12.2021;Saint's day\nFr;24.12.2021;\n", "Saint's day"),
        ("December 8, 2021\nDecember 24, 2021", "Holiday"),
        ("date\n20211208\n20211224", "Holiday"),
    ],
)
def test_a_file_of_holidays_adds_to_a_code(tmp_path, text, name):
    (file := tmp_path / "closed.txt").write_text(text)
    assert wardcast.read(ward(), holidays=file).holidays == {day(7): name, day(23): "Holiday"}
    both = wardcast.read(ward(), holidays=["DE", file]).holidays
    assert (both[day(7)], both[day(24)]) == (name, "Christmas Day")


@pytest.mark.parametrize("cell", ["2021-13-45", "soon"])
def test_a_bad_date_among_holidays_is_named_by_its_line(tmp_path, cell):
    (file := tmp_path / "closed.csv").write_text(f"date,name\n2021-12-08,a\n{cell},b\n")
    with raises(f"closed.csv, line 3: '{cell}' in column 'date' is not a date"):
        wardcast.read(ward(), holidays=file)


@pytest.mark.parametrize(
    ("code", "hint"),
    [
        ("UK", "GB"),
        ("England", "GB-ENG"),
        ("GB-EN", "GB-ENG"),
        ("Spain", "ES"),
        ("US-Iowa", "US-IA"),
        ("UK-SCT", "GB-SCT"),
    ],
)
def test_an_unknown_code_gets_a_suggestion(code, hint):
    with raises(f"Did you mean '{hint}'"):
        wardcast.read(ward(), holidays=code)


def test_known_inputs_go_on_past_the_origin_and_words_become_numbers(caplog):
    rows = ward(4, 2, planned=[1, 2, None, 4, 5, 6], strike=["No", "no", "YES", "no", "yes", None], open=[True] * 6)
    observations = wardcast.read(rows.rename({"hospitalized": "load"}), known="planned,strike,open", kind="stock")
    assert observations.frame["series"].n_unique() == 1
    assert "trailing" not in caplog.text
    for history in (
        at(observations, 1),
        at(observations, 3).cut(2),
        at(observations, 3, pooled=True).pool.histories[0],
    ):
        np.testing.assert_array_equal(history.known["planned"], [1, 2, np.nan, 4, 5, 6])
        assert history.known["strike"].tolist() == [0, 0, 1, 0, 1]
        assert history.known["open"].tolist() == [1] * 6
        assert not history.versions


def test_a_known_input_with_versions_is_seen_from_its_publication_and_counts_as_a_revision():
    plans = [(day(step), day(0), 10.0) for step in range(12)] + [(day(9), day(5), 30.0), (day(12), day(7), 40.0)]
    plans = pl.DataFrame(plans, ["date", "as_of", "planned"], orient="row")
    observations = wardcast.read(ward(9), known="planned", covariates=plans)
    assert [at(observations, origin).versions.revised for origin in (4, 5)] == [False, True]
    assert at(observations, 8).known["planned"][9:].tolist() == [30, 10, 10, 40]
    assert at(observations, 8).cut(5).known["planned"][9:].tolist() == [10, 10, 10]


def test_a_week_has_the_mean_of_its_days_also_in_the_weeks_to_come():
    rows = ward(19, 14, planned=range(33))  # from a Wednesday to a Sunday
    history = next(wardcast.read(rows, known="planned", cadence="weekly").histories())
    assert history.origin == day(18)
    assert history.known["planned"][len(history) - 2 :].tolist() == [8, 15, 22, 29]


def test_the_target_is_not_known_ahead():
    with raises("is what is forecast"):
        wardcast.read(ward(), known="hospitalized")


def test_a_users_model_in_a_worker_sees_both_for_every_measure():
    rows = ward(23, 3, planned=range(26), icu=[3] * 23 + [None] * 3)
    options = {"known": "planned", "holidays": "DE", "measures": "icu", "horizons": "1:3", "jobs": 2}
    medians = wardcast.outlook(rows, Echo(), **options).forecasts.filter(quantile=0.5)
    assert medians["value"].to_list() == [23, 1124, 1025] * 2


def test_a_run_folder_keeps_both_and_is_not_resumed_with_others(tmp_path):
    rows = ward(40, planned=range(40))
    options = {"known": "planned", "holidays": "DE", "origins": "25", "horizons": "2", "jobs": 1, "out": tmp_path}
    run = wardcast.backtest(rows, "flatline", **options)
    stored = wardcast.Run.open(tmp_path).observations
    assert at(stored, 30).digest == at(run.observations, 30).digest
    assert stored.holidays
    wardcast.backtest(rows, "flatline", **options)
    with raises("differs in its holidays"):
        wardcast.backtest(rows, "flatline", **options | {"holidays": "FR"})
    with raises("differs in its known"):
        wardcast.backtest(rows.with_columns(pl.col("planned") + 1), "flatline", **options)
