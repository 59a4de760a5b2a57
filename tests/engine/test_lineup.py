import pytest
from flag_words import raises

from wardcast.data.history import NAMED_INDICATORS
from wardcast.engine.lineup import line_up
from wardcast.engine.plan import Plan

NEED_COVARIATES = {"var", "exponential_multi", "sirh_multi1", "sirh_multi2", "seir_mobility"}


def listed(models, indicators=NAMED_INDICATORS):
    return sorted(name for name, model in line_up(Plan.of(models), indicators).items() if model.listed)


def members(models, ensemble="ensemble_median", indicators=NAMED_INDICATORS, **options):
    return list(line_up(Plan.of(models, **options), indicators)[ensemble].members)


def test_an_ensemble_is_of_the_classic_models_whatever_else_is_named():
    classic = listed("classic")
    assert len(classic) == 14
    for others in ("all", "arima", "arima,moving_average", "linear,flatline,auto"):
        assert members(f"{others},ensemble_median") == members("ensemble_median") == classic
    assert members("all", members="learned, arima") == ["arima", "learned"]
    assert set(classic) - set(members("all", "ensemble_linear")) == {"exponential", "exponential_multi"}


def test_models_that_lack_their_covariates_are_left_out_in_one_line(caplog):
    assert len(names := listed("classic,ensemble_median", [])) == 10
    (line,) = caplog.messages
    assert all(name in line for name in NEED_COVARIATES)
    assert not NEED_COVARIATES & {*names, *members("ensemble_median", indicators=[])}


def test_mobility_alone_serves_the_model_that_needs_no_more():
    assert NEED_COVARIATES & set(listed("classic", ["mobility"])) == {"seir_mobility"}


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
    with raises(match=message):
        line_up(Plan.of(models, **options), [])


def test_a_command_is_not_advised_a_flag_that_it_lacks():
    with raises(match="Give --indicators infectious,mobility, or"):
        line_up(Plan.of("var"), [], flagged=())
