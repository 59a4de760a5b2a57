"""A name hints at a kind, and the data are evidence. Where a figure hangs on a doubtful guess, a finding says so."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from wardcast import forecast
from wardcast.data.kinds import named_kind
from wardcast.reading import read
from wardcast.reading.findings.kinds import shown_kind

DAYS = [date(2024, 1, 1) + timedelta(days=at) for at in range(140)]


def events(mean=20, seed=0):
    return np.random.default_rng(seed).poisson(mean, len(DAYS))


def present(mean=20, stay=8, seed=0):
    """Poisson arrivals, each of whom leaves with the same chance every day."""
    rng, counts = np.random.default_rng(seed), [round(mean * stay)]
    for _ in DAYS[1:]:
        counts.append(rng.binomial(counts[-1], 1 - 1 / stay) + rng.poisson(mean))
    return np.array(counts)


def table(**columns):
    return pl.DataFrame({"date": DAYS, **columns})


def doubts(data, **options):
    return [(finding.kind, finding.in_doubt) for finding in read(data, **options).findings]


def sums(days):
    return days.reshape(-1, 7).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("stock", ["Delayed Discharges", "awaiting_admission", "fitForDischarge", "currently admitted", "beds_day"]),
        ("flow", ["Occupied bed days", "patient_nights", "Belegungstage", "new delayed discharges", "discharges"]),
    ],
)
def test_names(kind, names):
    assert {named_kind(name) for name in names} == {kind}


def test_the_data_show_their_kind_and_never_the_other():
    rng, shown = np.random.default_rng(1), {"stock": [], "flow": []}
    for seed in range(60):
        mean = 10 ** rng.uniform(0.9, 2.7)
        for kind, counts in (("flow", events(mean, seed)), ("stock", present(mean, rng.uniform(4, 20), seed))):
            shown[kind].append(shown_kind(table(series=["A"] * 140, value=counts.astype(float)), is_daily=True))
    for kind, found in shown.items():
        assert set(found) <= {kind, None}
        assert found.count(kind) >= 54


@pytest.mark.parametrize("cadence", [None, "weekly"])
def test_people_present_under_a_name_for_events(cadence):
    data = table(covid_cases=present())
    assert doubts(data, cadence=cadence) == [("kind", True)]
    assert read(data, cadence=cadence).findings[0].choices["kind"] == ["stock", "flow"]
    mended = read(data, cadence="weekly", kind="stock")
    assert (mended.frame["observed"].to_list(), mended.findings) == (present()[6::7].tolist(), ())


@pytest.mark.parametrize("name", ["patients", "Zugänge"])
def test_events_under_a_name_that_does_not_say_so(name):
    data = table(**{name: events()})
    assert doubts(data) == []  # by day, no figure depends on it
    assert doubts(data, cadence="weekly") == [("kind", True)]
    assert read(data, cadence="weekly", kind="flow").frame["observed"].to_list() == sums(events())


def test_guesses_that_leave_the_answer_standing():
    assert doubts(table(census=events()), cadence="weekly") == []
    assert doubts(table(Bestand=present()), cadence="weekly") == [("kind", False)]
    assert doubts(table(Bestand=events(1)), cadence="weekly") == [("kind", True)]  # too few to show anything
    planned = np.round(100 + 30 * np.sin(np.arange(140) / 20)) + np.arange(140) % 7
    rolling = np.convolve(events(), np.ones(7), "same")
    for name, counts in (("admissions", planned), ("admissions", rolling), ("bed_days", present())):
        assert doubts(table(**{name: counts})[:-3]) == []
    assert doubts(table(admissions_7d=rolling)[:-3], cadence="weekly") == []
    assert read(table(bed_days=present()), cadence="weekly").frame["observed"].to_list() == sums(present())


@pytest.mark.parametrize(
    ("columns", "target"),
    [
        (("admissions_north", "admissions_south"), "admissions_*"),
        (("North Admissions", "South Admissions"), "*"),
        (("admitted", "arrivals"), "admitted,arrivals"),
    ],
)
def test_a_column_for_each_series_has_the_kind_of_its_name(columns, target):
    found = read(table(**dict(zip(columns, (events(), events(50)), strict=True))), target=target, cadence="weekly")
    assert (found.frame["observed"].to_list(), found.findings) == (sums(events()) + sums(events(50)), ())
    assert read(found, target=target) is found


def test_names_of_places_say_nothing_of_the_kind():
    assert doubts(table(North=events(), South=events(50)), cadence="weekly") == [("kind", True)]


@pytest.mark.parametrize("kind", ["stock", "flow"])
def test_a_name_does_not_change_a_forecast_of_the_same_kind(kind):
    first, *others = (
        forecast(table(**{name: present()}), kind=kind, horizons=[1, 7], jobs=1)["value"].to_list()
        for name in ("hospitalized", "bed_days", "delayed_discharges", "n")
    )
    assert others == [first] * 3
