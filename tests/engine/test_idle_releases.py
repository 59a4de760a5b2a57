"""Days on which nobody reports, and a census that is taken before the day is over."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from wardcast import forecast


def reports(share_on_the_last_days):
    """100 admissions a day, reported over four days. On 25 and 26 December, only a share of the usual reports comes."""
    rng, last, rows = np.random.default_rng(0), date(2024, 12, 26), []
    for back in range(90):
        for delay, mean in enumerate((30, 40, 20, 10)):
            if (published := last - timedelta(back - delay)) <= last:
                share = share_on_the_last_days if published >= date(2024, 12, 25) else 1
                rows.append((last - timedelta(back), published, rng.poisson(mean * share)))
    return pl.DataFrame(rows, ["reference_date", "report_date", "admissions"], orient="row")


@pytest.mark.parametrize(("share", "holidays"), [(0, ()), (0.15, "GB-ENG")])
def test_days_without_reports_are_no_fall(share, holidays):
    found = forecast(reports(share), horizons=range(-2, 1), reports="increments", holidays=holidays, model="flatline")
    assert found.filter(quantile=0.5)["value"].to_numpy() == pytest.approx(100, rel=0.3)


@pytest.mark.parametrize(("name", "is_floor"), [("occupied", False), ("admissions", True)])
def test_only_events_so_far_are_a_floor(name, is_floor):
    days = [date(2024, 3, 1) + timedelta(at) for at in range(60)]
    table = pl.DataFrame({"date": days, name: [*np.random.default_rng(0).poisson(80, 59), 110]})
    assert (forecast(table, incomplete=1, horizons=[0, 1]).filter(horizon=0)["value"].min() >= 110) == is_floor
