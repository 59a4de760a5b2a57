"""Discharge rates against a survival library and a made-up hospital; beds, discharges and what-ifs against theory."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from polars.testing import assert_frame_equal
from statsmodels.duration.survfunc import SurvfuncRight

from wardcast import backtest, forecast, outlook, read
from wardcast.data.archive import day_number
from wardcast.forecasters.stays.forecaster import coming
from wardcast.forecasters.stays.wards import ward_of

START, DAYS = date(2024, 1, 1), 280
END = START + timedelta(DAYS - 1)
STAYS = {"admitted": "came", "discharged": "left", "stay_type": "kind"}
# The chance of leaving on the first days of a stay, and from then on.
RATES = {"elective": [0.1, 0.5, 0.3], "emergency": [0.05, 0.1, 0.15]}
ARRIVALS = {"elective": 20, "emergency": 30}
# By hand: 0.9 + 0.45 / 0.3 nights, and 0.95 + 0.855 / 0.15.
NIGHTS = {"elective": 2.4, "emergency": 6.65}
BEDS = sum(ARRIVALS[kind] * NIGHTS[kind] for kind in RATES)


def hospital(on_sunday=1.0, seed=0, days=DAYS):
    """With every stay's true end, even if that comes after the last day."""
    rng, tables = np.random.default_rng(seed), []
    for kind, rates in RATES.items():
        came = np.repeat(np.arange(days), rng.poisson(ARRIVALS[kind], days))
        nights = np.arange(150)
        chances = np.array(rates)[nights.clip(max=2)] * np.where((came[:, None] + nights) % 7 == 6, on_sunday, 1)
        left = came + (rng.random(chances.shape) < chances).argmax(axis=1)
        tables.append(pl.DataFrame({"kind": kind, "came": came, "left": left}))
    return pl.concat(tables).with_columns((pl.col("came", "left") + day_number(START)).cast(pl.Date))


def exported(table, day=END):
    return table.filter(pl.col("came") <= day).with_columns(left=pl.when(pl.col("left") <= day).then("left"))


def history_of(table, **options):
    (history,) = read(table, **options).histories()
    return history


@pytest.fixture(scope="module")
def data():
    return read(exported(hospital()), **STAYS)


def test_the_counts_give_the_kaplan_meier_curve_of_censored_stays():
    table = exported(hospital(days=40), day := START + timedelta(39))
    at_risk, left = history_of(table, admitted="came", discharged="left").flows.tally(day_number(day), 40)
    nights = (table["left"].fill_null(day) - table["came"]).dt.total_days().to_numpy()
    peer = SurvfuncRight(nights, table["left"].is_not_null().to_numpy())
    assert table["left"].null_count() > 200
    ours = np.cumprod(1 - left.sum(axis=(0, 1)) / at_risk.sum(axis=(0, 1)).clip(1))
    assert ours[peer.surv_times] == pytest.approx(peer.surv_prob)
    smoothed = np.cumprod(1 - ward_of(history_of(table, admitted="came", discharged="left")).rates[0])
    assert smoothed[peer.surv_times] == pytest.approx(peer.surv_prob, abs=0.015)


def test_rates_by_type_and_weekday_are_recovered():
    ward = ward_of(history_of(exported(hospital(on_sunday=0.4)), **STAYS))
    on_weekdays = ward.calendar[:6].mean()
    assert ward.calendar[6] / on_weekdays == pytest.approx(0.4, abs=0.04)
    for kind, rates in RATES.items():
        assert on_weekdays * ward.rates[ward.types.index(kind), :4] == pytest.approx([*rates, rates[-1]], abs=0.02)


def test_the_length_of_stay_is_found_from_admissions_and_beds_alone():
    counted = read(exported(hospital()), **STAYS, indicators="admissions").frame
    table = counted.select("date", "admissions", hospitalized="observed")
    ward = ward_of(history_of(table, indicators="admissions"))
    assert ward.length_of_stay == pytest.approx(BEDS / 50, rel=0.1)
    found = forecast(table, "stays", indicators="admissions").filter(quantile=0.5, horizon=14)
    assert (found["value"].item(), found["fallback"].item()) == (pytest.approx(BEDS, rel=0.07), None)


def test_a_stay_that_ended_later_is_still_open_at_an_origin():
    origin, table = START + timedelta(150), hospital()
    later = backtest(read(exported(table), **STAYS), "stays,auto", origins=[origin], horizons="1:7", jobs=1).forecasts
    for model in ("stays", "auto"):
        then = forecast(exported(table, origin), model, **STAYS, horizons="1:7")
        assert later.filter(model=model)["value"].to_numpy() == pytest.approx(then["value"].to_numpy())


def test_auto_knows_that_a_rush_of_short_stays_will_soon_be_gone():
    rush = pl.DataFrame({"kind": "elective", "came": [END] * 60, "left": END + timedelta(1)})
    observations = read(exported(pl.concat([hospital(), rush])), **STAYS)
    counts = observations.frame.select("date", hospitalized="observed")
    with_stays, without = (
        forecast(each).filter(quantile=0.5, horizon=1)["value"].item() for each in (observations, counts)
    )
    (history,) = observations.histories()
    assert abs(with_stays - coming(history, 1).beds.mean[0]) < 0.7 * abs(without - coming(history, 1).beds.mean[0])


def test_its_paths_have_the_moments_of_its_quantiles(data):
    course = coming(*data.histories(), 14)
    paths = course.sample(4000, np.random.default_rng(0))
    assert paths.mean(axis=0) == pytest.approx(course.beds.mean, rel=0.01)
    assert paths.std(axis=0) == pytest.approx(np.sqrt(course.beds.variance), rel=0.1)
    assert np.corrcoef(paths[:, 6], paths[:, 7])[0, 1] > 0.7


def test_discharges_balance_the_admissions_and_free_beds_the_capacity(data):
    ahead = outlook(data, capacity=280)
    last = ahead.discharges.row(-1, named=True)
    assert (last["discharges"], last["length_of_stay"]) == pytest.approx((50, BEDS / 50), rel=0.08)
    assert last["discharges_high"] - last["discharges_low"] == pytest.approx(2 * 1.645 * 50**0.5, rel=0.3)
    assert last["free_beds"] == pytest.approx(280 - ahead.forecasts.filter(quantile=0.5)["value"][-1], abs=1)
    assert f"The mean length of stay is {last['length_of_stay']:.1f} days" in ahead.briefing


@pytest.mark.parametrize(
    ("text", "ratio"),
    [
        ("admissions +20%", 1.2),
        ("stay -20%", 0.8),
        ("Elective admissions -50%", 1 - 0.5 * 20 * NIGHTS["elective"] / BEDS),
        ("emergency stay +10%", 1 + 0.1 * 30 * NIGHTS["emergency"] / BEDS),
        (f"admissions -80% to {END + timedelta(5)}", 1),
    ],
)
def test_after_six_weeks_a_what_if_has_moved_the_beds_as_littles_law_says(data, text, ratio):
    found = forecast(data, what_if=text, horizons=[42]).filter(quantile=0.5)
    assert found["what_if"].to_list() == ["baseline", text]
    assert found["value"][1] / found["value"][0] == pytest.approx(ratio, abs=0.012)


def test_a_what_if_shares_its_draws_and_begins_on_its_date(data):
    later = f"stay -30% from {END + timedelta(5)}"
    ahead = outlook(data, what_if=["admissions 0%", later], capacity=270, draws=200)
    baseline, same, changed = (each.drop("what_if") for each in ahead.paths.partition_by("what_if"))
    assert_frame_equal(baseline, same)
    is_before = (baseline["horizon"] < 5).to_numpy()
    assert (changed["value"] < baseline["value"] - 1e-6).to_numpy().tolist() == (~is_before).tolist()
    assert ahead.summary["beds_saved"][1] == 0 < ahead.summary["beds_saved"][2]
    assert later in ahead.briefing
    assert "It has no track record" in ahead.briefing


def test_a_cut_in_transmission_compounds_in_each_generation():
    days = [START + timedelta(at) for at in range(70)]
    table = pl.DataFrame({"date": days, "admissions": np.round(20 * 1.03 ** np.arange(70))})
    found = forecast(table, what_if="transmission -30%", horizons=[2, 30, 37]).filter(quantile=0.5)["value"].to_numpy()
    soon, later, a_week_on = found[3:] / found[:3]
    assert soon > 0.99
    assert a_week_on / later == pytest.approx(0.7 ** (7 / 8), abs=0.04)


@pytest.mark.parametrize(
    ("text", "has_stays", "words"),
    [
        ("stay -10%", False, "a count of beds does not show how long patients stay"),
        ("elective admissions -10%", False, "the column of types as --stay-type"),
        ("electve admissions -10%", True, "Did you mean 'elective'"),
        ("transmission -30%", True, "steady for months"),
        ("stay 10%", True, "a rise or a fall"),
        ("stay -100%", True, "from -90%"),
        ("beds +10%", True, "write it like"),
        ("stay -10% from 2031-01-01", True, "none of its days is forecast"),
        ("stay -10% from 1.1.2031", True, "dates like 2025-01-06"),
    ],
)
def test_what_the_data_cannot_support_is_refused(data, text, has_stays, words):
    with raises(words):
        forecast(data if has_stays else data.frame.select("date", hospitalized="observed"), what_if=text)


def test_a_run_folder_holds_no_stay(data, tmp_path):
    backtest(data, "stays", origins=[200], horizons=[7], out=tmp_path / "run", jobs=1)
    for file in (tmp_path / "run").rglob("*.parquet"):
        assert not {"came", "left", "day_of_stay", "type"} & set(pl.read_parquet_schema(file))
