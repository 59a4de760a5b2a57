from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from samples import START, points, table, waves

import wardcast
from wardcast.forecasters.flatline import Flatline


@dataclass(frozen=True)
class InBatches:
    """Alone it forecasts the last value. In a batch it adds the batch's size, and so shows how it was asked."""

    def forecast(self, history, horizons, levels):
        return np.full((len(horizons), len(levels)), history.values[-1])

    def forecast_many(self, histories, horizons, levels):
        if any(each.values[-1] == 13 for each in histories):
            raise ValueError("one of them is of no use")
        return [self.forecast(each, horizons, levels) + len(histories) for each in histories]


@dataclass(frozen=True)
class FromPlan:
    needs = ("planned",)

    def forecast(self, history, horizons, levels):
        return np.tile(history.known["planned"][len(history) - 1 + horizons, None], len(levels))


@pytest.mark.parametrize(("last", "expected"), [(30, [13, 23, 33]), (13, [10, 20, 13])])
def test_the_series_of_one_origin_are_asked_for_at_once_or_else_alone(last, expected):
    data = table(a=[10] * 20, b=[20] * 20, c=[last] * 20)
    assert points(wardcast.forecast(data, InBatches(), horizons=1, jobs=1))["value"].to_list() == expected


def test_a_model_that_needs_a_known_input_runs_only_with_it():
    observations = wardcast.read(table(a=[10] * 20))
    days = [START + timedelta(day) for day in range(23)]
    known = pl.DataFrame({"series": "a", "variable": "planned", "date": days, "as_of": START, "value": np.arange(23.0)})
    found = wardcast.forecast(replace(observations, known=known), FromPlan(), horizons="1,3", jobs=1)
    assert points(found)["value"].to_list() == [20, 22]
    with pytest.raises(wardcast.InputError, match="no planned column"):
        wardcast.forecast(observations, FromPlan(), jobs=1)


@pytest.mark.parametrize(
    "options",
    [{"model": "flatline", "intervals": "calibrated"}, {"model": "ensemble_wis", "members": "flatline,renewal"}],
)
def test_a_briefing_makes_no_forecast_twice(options, monkeypatch, tmp_path):
    asked, forecast = Counter(), Flatline.forecast

    def counted(self, history, horizons, levels):
        asked.update((history.name, history.origin, int(horizon)) for horizon in horizons)
        return forecast(self, history, horizons, levels)

    monkeypatch.setattr(Flatline, "forecast", counted)
    wardcast.outlook(waves(days=150), capacity=300, total=True, briefing=tmp_path / "page.html", jobs=1, **options)
    assert len({origin for _, origin, _ in asked}) > 10
    assert max(asked.values()) == 1
