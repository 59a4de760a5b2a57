from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from made_up_hubs import WEEKS, model_task, round_entry, versioned_series, write_hub

from wardcast.errors import InputError
from wardcast.hub import forecast


@dataclass(frozen=True)
class Echo:
    """The last value of `visits` plus the steps by which it is late, or 0 without it."""

    def forecast(self, history, horizons, levels):
        visits = history.indicators.get("visits")
        return np.full((len(horizons), len(levels)), visits.values[-1] + visits.late if visits else 0)


@pytest.fixture
def hub(tmp_path):
    """In the version of week v, `visits` are 30 v, and lack that week. `flu` is never revised."""
    flu = versioned_series()
    visits = flu.filter(pl.col("target_end_date") < pl.col("as_of"))
    data = pl.concat(
        [flu.with_columns(observation=50.0), visits.with_columns(pl.col("observation") * 3, target=pl.lit("visits"))]
    )
    return write_hub(tmp_path, round_entry(model_task(), model_task("visits")), data=data)


def echoes(hub, model=None, **options):
    rows = forecast(hub, name="a-x", model=model or Echo(), target="flu", jobs=1, **options).filter(location="02")
    return dict(rows.select("reference_date", "value").unique().rows())


@pytest.mark.parametrize("indicators", [None, "visits", ["visits"]])
def test_a_round_sees_the_other_targets_as_they_stood_at_its_deadline(hub, indicators):
    assert echoes(hub, indicators=indicators) == {WEEKS[9]: 241, WEEKS[10]: 271, WEEKS[11]: 301}


def test_indicators_can_be_turned_off_and_a_wrong_name_is_refused(hub):
    assert set(echoes(hub, indicators="none").values()) == {0}
    with pytest.raises(InputError, match="no step-ahead quantity 'visit'"):
        echoes(hub, indicators="visit")
    with pytest.raises(InputError, match="'flu' has no data with the series and the step of another target"):
        echoes(hub, indicators="flu")


def test_a_model_that_needs_another_target_gets_it(hub):
    class Needy(Echo):
        needs = ("visits",)

    assert echoes(hub, Needy()) == echoes(hub)
    with raises(match="Give --indicators visits"):
        echoes(hub, Needy(), indicators="none")
