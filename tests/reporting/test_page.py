"""Awkward runs still give a sensible page."""

import json
import re
from dataclasses import replace
from html import unescape

import polars as pl
import pytest
import vl_convert
from made_up_runs import forecasts_of, run_of, waves

from wardcast.reporting.report.page import write_report

WARDS = waves(["a", "b"], steps=60)
MODEL, VALUE = pl.col("model"), pl.col("value")


def awkward(observed="observed", value="value", keep=True, **options):
    observations = replace(WARDS, frame=WARDS.frame.with_columns(observed=observed))
    forecasts = forecasts_of(WARDS, **{"horizons": (7,), "every": 7} | options)
    return run_of(observations, forecasts.with_columns(value=value).filter(keep))


RUNS = {
    "all zero": (lambda: awkward(observed=0.0, value=0.0), "are level"),
    "a perfect model": (
        lambda: awkward(observed=5.0, value=pl.when(MODEL == "vague").then(5.0).otherwise(VALUE)),
        "100% lower than that of the baseline",
    ),
    "a perfect baseline": (
        lambda: awkward(observed=5.0, value=pl.when(MODEL == "moving_average").then(5.0).otherwise(VALUE)),
        "How moving_average did",
    ),
    "gaps": (lambda: awkward(observed=pl.when(pl.int_range(pl.len()) % 3 > 0).then("observed")), "sharp leads"),
    "negative": (lambda: awkward(observed=pl.col("observed") - 2000, value=VALUE - 2000), "sharp leads"),
    "enormous": (lambda: awkward(value=pl.when(MODEL == "vague").then(1e200).otherwise(VALUE)), "sharp leads"),
    "no median": (lambda: awkward(levels=[0.05, 0.95]), "its 90% intervals"),
    "no shared task": (
        lambda: awkward(keep=(MODEL == "moving_average") == (pl.col("series") == "a")),
        "only model here that can be ranked",
    ),
    "a horizon without the baseline": (
        lambda: awkward(keep=(MODEL != "moving_average") | (pl.col("horizon") == 1), horizons=(1, 2)),
        "sharp leads",
    ),
}


@pytest.mark.parametrize("case", RUNS)
def test_the_answer_makes_sense_and_the_leading_chart_draws(case, tmp_path):
    make, words = RUNS[case]
    page = write_report(make(), tmp_path).read_text(encoding="utf-8")
    text = unescape(re.sub(r"<(script|style).*?</\1>|<.*?>", " ", page, flags=re.DOTALL))
    assert words in text
    assert not re.search(r"\b(nan|inf|None)\b", text)
    leading = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    leading = leading["specs"]["linear"] if "specs" in leading else leading
    assert "NaN" not in vl_convert.vegalite_to_svg(leading)
