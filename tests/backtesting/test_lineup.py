import pytest

from wardcast import InputError
from wardcast.backtesting.lineup import Selection
from wardcast.series import COVARIATES

NEED_COVARIATES = {"var", "exponential_multi", "sirh_multi1", "sirh_multi2", "seir_mobility"}


def members(models, ensemble="ensemble_median", **options):
    return Selection(models, **options).resolve(COVARIATES).ensembles[ensemble].members


def test_an_ensemble_is_of_the_classic_models_unless_the_run_has_its_own():
    classic = sorted(Selection("classic").resolve(COVARIATES).listed)
    assert len(classic) == 14
    assert members("ensemble_median") == members("all") == members("arima,auto,ensemble_median") == classic
    assert members("linear,flatline,auto,ensemble_median") == ["flatline", "linear"]
    assert members("all", members="learned, arima") == ["arima", "learned"]
    assert set(classic) - set(members("all", "ensemble_linear")) == {"exponential", "exponential_multi"}


def test_models_that_lack_their_covariates_are_left_out_in_one_line(caplog):
    lineup = Selection("classic,ensemble_median").resolve([])
    assert len(lineup.listed) == 10
    assert not NEED_COVARIATES & {*lineup.listed, *lineup.ensembles["ensemble_median"].members}
    (line,) = caplog.messages
    assert all(name in line for name in NEED_COVARIATES)


def test_mobility_alone_serves_the_model_that_needs_no_more():
    assert NEED_COVARIATES & set(Selection("classic").resolve(["mobility"]).listed) == {"seir_mobility"}


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ("arma", {}, "Did you mean 'arima'"),
        (" , ", {}, "no model is named"),
        ("var", {}, "Give --infectious and --mobility"),
        ("ensemble_mean", {"members": "ensemble_wis"}, "cannot be a member"),
        ("ensemble_mean", {"members": "var"}, "none of its members"),
        ("arima", {"members": "linear"}, "no model is one"),
        ("mine.py", {}, "mine.py:Class"),
        ("arima", {"intervals": "calibrate"}, "Did you mean 'calibrated'"),
        ("arima", {"time_limit": 0}, "--time-limit"),
    ],
)
def test_a_bad_selection_names_its_remedy(models, options, message):
    with pytest.raises(InputError, match=message):
        Selection(models, **options).resolve([])
