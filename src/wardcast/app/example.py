"""A simulated file to try the page on: a winter wave that reaches three hospitals in turn."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from wardcast.runtime.seeds import stream

EXAMPLE = "simulated-example.csv"
_FIRST, _DAYS = date(2025, 9, 1), 130
_STAY_DAYS, _WAVE_DAYS = 8, 24
# Daily admissions at the peak, the peak's day, and the beds.
_HOSPITALS = {"City Hospital": (34, 138, 300), "Lakeside": (16, 112, 160), "Northfield": (12, 150, 85)}


def example() -> str:
    rows = []
    for name, (height, peak, beds) in _HOSPITALS.items():
        random, present = stream(0, "example", name), height
        wave = height * (0.12 + np.exp(-0.5 * ((np.arange(_DAYS) - peak) / _WAVE_DAYS) ** 2))
        for day, admitted in enumerate(random.poisson(wave).tolist()):
            present += admitted - int(random.binomial(present, 1 / _STAY_DAYS))
            rows.append((_FIRST + timedelta(days=day), name, present, admitted, beds))
    return pl.DataFrame(rows, ["date", "hospital", "hospitalized", "admissions", "capacity"], orient="row").write_csv()
