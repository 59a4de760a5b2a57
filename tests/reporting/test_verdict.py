from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from made_up_runs import MODELS, START, forecasts_of, plain_run, run_of, waves

from wardcast.reporting.report.verdict import verdict

NAMES = [f"ward {index}" for index in range(12)]
WARDS = replace(waves(NAMES), worlds={name: name for name in NAMES})


def said(run):
    answer = verdict(run)
    return answer.headline, " ".join(answer.paragraphs)


def off_by(observations=WARDS, **errors):
    """Point masses that miss by a given amount, which is then their WIS."""
    exact = forecasts_of(observations, dict.fromkeys(errors, (0, 0)))
    miss = pl.coalesce(pl.when(pl.col("model") == model).then(error) for model, error in errors.items())
    return run_of(observations, exact.with_columns(pl.col("value") + miss))


def test_it_names_the_best_model_and_its_margins():
    headline, text = said(off_by(moving_average=10, good=3, fair=4))
    assert headline == "good is the best forecaster here"
    assert "70% lower than that of the baseline, moving_average" in text
    assert "25% lower than that of the runner-up, fair" in text
    assert "lowest in all 1,000 resamples of the 12 outbreaks" in text


def test_a_lead_that_rests_on_one_series_could_be_chance():
    lucky = pl.when(pl.col("series") == "ward 0").then(1).otherwise(10.2)
    headline, text = said(off_by(moving_average=10, lucky=lucky, poor=20))
    assert headline == "lucky leads, but moving_average may be as good"
    assert "could be chance" in text
    assert "clearly behind is poor" in text


def test_regions_of_one_epidemic_are_not_so_many_witnesses():
    in_spring = pl.when(pl.col("origin") < START + timedelta(days=60)).then(2).otherwise(10.5)
    regions = waves(NAMES, steps=300)
    headline, text = said(off_by(regions, moving_average=10, lucky=in_spring))
    assert headline == "lucky leads, but moving_average may be as good"
    assert "of the 8 blocks of time" in text
    assert "The lead is clear" in said(off_by(regions, moving_average=10, steady=9))[1]
    assert "too few independent stretches of time" in said(off_by(waves(NAMES), moving_average=10, steady=9))[1]


def test_it_says_where_another_model_is_ahead():
    _, text = said(off_by(moving_average=10, steady=4, sprinter=pl.when(pl.col("horizon") == 7).then(3).otherwise(9)))
    assert "Another model is ahead at 7 days (sprinter)." in text


def test_twins_share_the_lead_over_the_next_model():
    headline, text = said(off_by(moving_average=10, one=4, two=4, third=5))
    assert headline == "one and two are the best forecasters here"
    assert "Their score is 20% lower than that of the runner-up, third" in text


def test_equal_scores_are_level():
    headline, text = said(off_by(moving_average=0, copy=0))
    assert headline == "copy and moving_average are level"
    assert "No model beat the baseline" in text


@pytest.mark.parametrize(("claimed", "words"), [(0.03, "are too narrow"), (0.1, "hold"), (0.25, "are wider than")])
def test_it_judges_the_intervals(claimed, words):
    assert (
        f"The intervals of own {words}" in said(plain_run(models={"moving_average": (1, 1), "own": (0.1, claimed)}))[1]
    )


def test_a_handful_of_forecasts_proves_nothing():
    headline, text = said(plain_run(series=1, every=40))
    assert headline == "sharp leads, on little evidence"
    assert "too few forecasts to judge the intervals" in text


def test_one_model_is_described_and_not_ranked():
    headline, text = said(off_by(mine=7))
    assert headline == "How mine did"
    assert "off by 7.00 on average" in text


def test_without_the_baseline_no_model_is_called_one():
    _, text = said(off_by(a=8, b=2))
    assert "75% lower than that of a " in text
    assert "baseline" not in text


def test_points_alone_are_ranked_by_their_error():
    _, text = said(plain_run(models={name: (error, None) for name, (error, _) in MODELS.items()}))
    assert "sharp has the lowest mean absolute error" in text
    assert "no intervals to judge" in text


def test_a_winner_that_skipped_tasks_or_fell_back_is_flagged():
    early = pl.col("origin") < START + timedelta(days=30)
    forecasts = forecasts_of(WARDS, horizons=(7,)).remove((pl.col("model") == "sharp") & (pl.col("series") == "ward 0"))
    _, text = said(run_of(WARDS, forecasts.with_columns(fallback=pl.when(early).then(pl.lit("short")))))
    assert "only 99 of the 108 tasks" in text
    assert "stood in for 22%" in text


def test_a_run_scored_on_the_log_scale_is_ranked_on_it():
    run = off_by(moving_average=100, additive=12, relative=0.1 * pl.col("value"))
    assert verdict(run).headline.startswith("additive")
    assert "on the log scale (relative)" in said(run)[1]
    assert verdict(replace(run, settings={"log": True})).headline.startswith("relative")
