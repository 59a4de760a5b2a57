from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises, said
from made_up_hubs import LEVELS, model_task, optional, output, round_entry, samples, submit, write_hub
from samples import winters

from wardcast.hub import forecast, score, validate
from wardcast.hub.config import Hub
from wardcast.hub.rules import Rules

ROUND = date(2019, 12, 7)
WEEKS = [date(2019, 11, 23) + timedelta(weeks=week) for week in range(24)]
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
COUNT, CHANGE, WEEK, SIZE = "wk inc flu hosp", "wk flu hosp rate change", "peak week inc flu hosp", "peak inc flu hosp"
PEOPLE = {"02": 4_000_000, "US": 50_000_000}
DATA = winters(232, sites=2).select(
    "date", location=pl.col("series").replace({"A": "02", "B": "US"}), observation="admissions"
)


def flusight(folder, data=DATA, weeks=WEEKS, people=PEOPLE):
    ids = {
        "reference_date": optional(str(ROUND)),
        "horizon": optional(0, 1),
        "target_end_date": optional(*map(str, WEEKS)),
    }
    undated = ids | {"horizon": optional(), "target_end_date": optional(), "unit": None}
    paths = {"sample": samples(100, 100)["sample"] | {"is_required": False}}
    tasks = (
        model_task(CHANGE, {"pmf": output(CATEGORIES, is_required=False)}, **ids),
        model_task(COUNT, {"quantile": output(LEVELS)} | paths, **ids),
        model_task(SIZE, {"quantile": output(LEVELS, is_required=False)}, **undated),
        model_task(WEEK, {"pmf": output(list(map(str, weeks)), is_required=False)}, **undated),
    )
    hub = write_hub(folder, round_entry(*tasks), data=data.with_columns(target=pl.lit(COUNT)))
    if people:
        (hub / "auxiliary-data").mkdir()
        pl.DataFrame({"location": list(people), "population": list(people.values())}).write_csv(
            hub / "auxiliary-data/locations.csv"
        )
    return hub


def replay(hub, **options):
    return forecast(hub, **{"name": "a-x", "out": hub, "rules": "flusight", "jobs": 1} | options)


def observed(location, day):
    return DATA.filter(location=location, date=day)["observation"].item()


def test_every_target_is_valid_whole_and_from_the_same_paths(tmp_path):
    rows = replay(hub := flusight(tmp_path)).filter(location="02")
    assert validate(hub, next(hub.glob("model-output/a-x/*"))).is_empty()
    assert (rows.filter(pl.col("output_type") != "pmf")["value"] % 1 == 0).all()
    changes = rows.filter(output_type="sample", horizon=1)["value"] - observed("02", ROUND - timedelta(7))
    chances = dict(rows.filter(target=CHANGE, horizon=1).select("output_type_id", "value").iter_rows())
    # In 2019 the thresholds were 1 and 3 for each 100,000.
    assert chances["increase"] == pytest.approx(changes.is_between(40, 119).mean(), abs=0.02)
    assert chances["stable"] == pytest.approx(changes.is_between(-39, 39).mean(), abs=0.02)
    assert min(chances["increase"], chances["stable"]) > 0.05
    likeliest = rows.filter(target=WEEK).sort("value")["output_type_id"][-1]
    assert "2020-01-11" <= likeliest <= "2020-02-15"
    assert 280 < rows.filter(target=SIZE, output_type_id="0.5")["value"].item() < 600
    assert score(hub, rules="flusight", target=WEEK).ranking["rps"].item() < 1.5


def test_flusights_categories_by_hand(tmp_path):
    hub = Hub.open(flusight(tmp_path))
    target = next(each for task in hub.tasks() for each in task.targets if each.name == CHANGE)
    rules = Rules.load("flusight", hub)
    earlier, later = (rules.rule(target, date(year, 1, 6)) for year in (2024, 2025))
    changes = np.array([-170, -169, -30, -29, 0, 29, 30, 169, 170])
    assert later.categories(changes, 0, 10**7).tolist() == [0, 1, 1, 2, 2, 2, 3, 3, 4]
    assert earlier.categories(changes, 0, 10**7).tolist() == [1, 1, 2, 2, 2, 2, 2, 3, 3]
    assert later.categories(np.array([9, 10, -10]), 3, 100_000).tolist() == [2, 4, 0]


def test_scores_by_hand(tmp_path, cli):
    hub, season = flusight(tmp_path), DATA.filter(pl.col("date").is_in(WEEKS), location="02").sort("observation")
    top, peak = season["date"][-1], season["observation"][-1]

    def rows(target, kind, values, horizon=None):
        day = None if horizon is None else ROUND + timedelta(weeks=horizon)
        cells = {
            "reference_date": ROUND,
            "target": target,
            "horizon": horizon,
            "location": "02",
            "target_end_date": day,
        }
        return pl.DataFrame(
            cells | {"output_type": kind, "output_type_id": list(map(str, values)), "value": list(values.values())}
        )

    parts = [
        rows(CHANGE, "pmf", dict(zip(CATEGORIES[::-1], [0.1, 0.2, 0.4, 0.3, 0.0], strict=True)), 0),
        rows(WEEK, "pmf", {top: 0.25, top + timedelta(weeks=2): 0.75}),
        rows(SIZE, "quantile", {0.25: peak - 40.0, 0.5: peak - 10.0, 0.75: peak + 20.0}),
    ]
    submit(hub, "b-y", pl.concat(parts, how="vertical_relaxed"))
    assert 40 <= observed("02", ROUND) - observed("02", ROUND - timedelta(7)) < 80  # so it is an increase
    change, week, size = (
        score(hub, rules="flusight", target=each).ranking.row(0, named=True) for each in (CHANGE, WEEK, SIZE)
    )
    assert (change["rps"], change["log_score"]) == pytest.approx((0.3**2 + 0.7**2 + 0.1**2, -np.log(0.2)))
    assert (week["rps"], week["log_score"]) == pytest.approx((2 * 0.75**2, -np.log(0.25)))
    assert size["wis"] == pytest.approx(2 * (0.25 * 40 + 0.5 * 10 + 0.25 * 20) / 3)
    weighted = score(hub, rules="flusight", target=SIZE, weights="median=0,50=1").ranking.row(0, named=True)
    assert (weighted["wis"], weighted["relative_wis"]) == pytest.approx((60 / 1.5, 1))
    shown = cli("hub", "score", hub, "--rules", "flusight", "--target", WEEK, "--out", tmp_path / "scores")
    assert "1.125" in shown.out
    assert pl.read_csv(tmp_path / "scores/ranking.csv")["rps"].item() == 1.125


@pytest.mark.parametrize(
    ("hub", "options", "target", "reason"),
    [
        ({}, {"rules": None}, CHANGE, "tasks.json does not say how it follows from the counts. Give --rules flusight"),
        ({"people": None}, {}, CHANGE, "its thresholds are rates, and"),
        (
            {"weeks": [each + timedelta(weeks=104) for each in WEEKS]},
            {},
            WEEK,
            "the hub lists the weeks from 2021-11-20",
        ),
        (
            {"data": DATA.filter(pl.col("date") > date(2019, 6, 1))},
            {"model": "auto"},
            SIZE,
            "the peak may be months away",
        ),
    ],
)
def test_a_skipped_target_is_named_with_the_reason(tmp_path, caplog, hub, options, target, reason):
    rows = replay(flusight(tmp_path, **hub), **{"model": "flatline"} | options)
    assert target not in rows["target"]
    assert f"Left out '{target}': {reason}" in said(caplog)


def test_a_hubs_own_rules(tmp_path):
    hub, rules = flusight(tmp_path / "hub"), tmp_path / "rules.toml"
    text = f'[[change]]\ntarget = "{CHANGE}"\nof = "{COUNT}"\nthresholds = {{ 1 = [1e6, 2e6] }}\n'
    rules.write_text(text)
    rows = replay(hub, rules=rules, target=CHANGE, model="flatline")
    assert rows.select("target", "horizon").unique().rows() == [(CHANGE, 1)]
    assert (rows.filter(output_type_id="stable")["value"] > 0.99).all()
    for old, new, message in [
        (", 2e6", "", "has 5 categories, which the thresholds of horizon 1 do not make"),
        ("of =", "off =", "change.of: field required"),
        (COUNT, "wk inc flu", "the hub has no target 'wk inc flu'"),
        ("]]", "]", "not valid TOML"),
    ]:
        rules.write_text(text.replace(old, new))
        with raises(message):
            replay(hub, rules=rules)
    with raises("If it follows from one, give --rules"):
        replay(hub, rules=None, target=WEEK)
