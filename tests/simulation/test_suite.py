from datetime import date

import numpy as np
import polars as pl
import pytest

from wardcast import InputError
from wardcast.simulation.interventions import Intervention, age_effects
from wardcast.simulation.scenarios import list_scenarios, scenario_table
from wardcast.simulation.suite import Suite


def load(folder, text):
    (folder / "suite.toml").write_text(text)
    return Suite.load(folder / "suite.toml")


def test_the_presets():
    study, first, second = (Suite.model_validate(name) for name in ("study", "pandemic1", "pandemic2"))
    table = scenario_table(study)
    assert table.height == 324
    assert table.filter(series="lockdown-17").row(0) == ("lockdown-17", "lockdown", 2, 0.5, 1, 1)
    assert (study.dates[0], study.dates[-1]) == (date(2020, 3, 1), date(2020, 12, 31))
    assert (first.length, first.initial_infections, first.target) == (122, 20, "deaths")
    assert (second.dates[-1], second.initial_infections) == (date(2021, 1, 1), 100)


def test_the_study_has_the_published_scenarios_and_mobility(public_data):
    study = Suite.model_validate("study")
    assert scenario_table(study).equals(pl.read_csv(public_data / "published" / "scenarios.csv"))
    published = pl.read_parquet(public_data / "published" / "outbreaks.parquet")
    for pattern in study.mobility:
        expected = published.filter(series=f"{pattern.name}-00")["mobility"]
        np.testing.assert_allclose(pattern.daily(study.start, 306), expected)


def test_a_mobility_file_holds_each_value_and_acts_a_day_later(tmp_path):
    (tmp_path / "buses.csv").write_text("date,mobility\n2020-02-26,0.9\n2020-03-04,0.5\n2020-03-11,1.2\n")
    suite = load(tmp_path, 'days = 14\nbeta = 0.01\nmobility = ["buses.csv", "constant"]')
    scenario = list_scenarios(suite)[0]
    assert scenario.name == "buses-00"
    assert scenario.outbreak(suite).beta[:14] == pytest.approx([0.01] + [0.009] * 3 + [0.005] * 7 + [0.012] * 3)
    (tmp_path / "buses.csv").unlink()
    assert Suite.model_validate(suite.model_dump(mode="json")).mobility[0].values == (0.9, 0.5, 1.2)


@pytest.mark.parametrize(
    ("content", "entry"),
    [
        ("Datum;Resor\n01.03.2020;1,0\n16.03.2020;0,5\n01.05.2020;0,8\n", '"trips.csv"'),
        ("place,Date,Mobility\nx,2020-05-01,0.8\nx,2020-04-01,\nx,2020-03-16,0.5\nx,2020-03-01,1\n", '"trips.csv"'),
        ("date,a,b\n2020-03-01,2,1\n2020-03-16,2,0.5\n2020-05-01,2,0.8\n", '{file = "trips.csv", column = "b"}'),
    ],
)
def test_mobility_files_as_people_save_them(tmp_path, content, entry):
    (tmp_path / "trips.csv").write_text(content)
    (pattern,) = load(tmp_path, f"mobility = {entry}").mobility
    assert pattern.daily(date(2020, 3, 1), 64).tolist() == [1] * 15 + [0.5] * 46 + [0.8] * 3


def test_interventions_ramp_up_end_and_multiply():
    campaign = Intervention(start=date(2020, 3, 3), ages=(65, 120), susceptibility=0.2, ramp_days=4)
    closure = Intervention(start=date(2020, 2, 1), end=date(2020, 3, 4), ages=(6, 65), susceptibility=0.5)
    effects = age_effects([campaign, closure], date(2020, 3, 1), 7)
    assert effects.susceptibility[:, 66] == pytest.approx([1, 1, 0.8, 0.6, 0.4, 0.2, 0.2])
    assert effects.susceptibility[:, 65] == pytest.approx([0.5, 0.5, 0.4, 0.3, 0.4, 0.2, 0.2])
    assert np.all(effects.susceptibility[:, 5] == 1)
    assert np.all(effects.transmissibility == 1)


def test_an_option_replaces_the_grids_values():
    suite = Suite(grid={"population": [1000, 2000], "beta": [0.01, 0.02]}).overridden({"population": 500, "seed": None})
    assert [(each.population(suite), each.outbreak(suite).beta[0]) for each in list_scenarios(suite)] == [
        (500, 0.01),
        (500, 0.02),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("popluation = 5000", "Did you mean 'population'"),
        ("sym2sev = [1, 2]", r"in the \[grid\] table"),
        ("beta = [0.01, 0.02]", r"in the \[grid\] table"),
        ("[grid]\nsym2sve = [2]", "Did you mean 'sym2sev'"),
        ("[grid]\nseed = 2", r"above the \[grid\] line"),
        ("[grid]\nsym2sev = [0]", "from 0.01 to 100"),
        ("[grid]\nsym2sev = [2, 2]", "each once"),
        ("[grid]\npopulation = [1000.5]", "whole numbers"),
        ('mobility = "lockdwon"', "Did you mean 'lockdown'"),
        ('mobility = "absent.csv"', "absent.csv"),
        ('mobility = ["constant", "constant"]', "a name of its own"),
        ('mobility = {name = "a", dates = [2020-03-01], values = [-40]}', "as a multiplier"),
        ('mobility = {name = "a", dates = [2020-03-02], values = [1]}', "begins on 2020-03-02"),
        ('mobility = {name = "a", dates = [2019-03-02], values = [1]}', "ends on 2019-03-02"),
        ("days = 50\nend = 2020-05-01", "Keep one"),
        ("end = 2020-01-01", "Mend the dates"),
        ("population = 100\ninitial_infections = 101", "exceed the population"),
        ("[[interventions]]\nstart = 2020-04-01\nsuceptibility = 0.5", "Did you mean 'susceptibility'"),
        ("[[interventions]]\nstart = 2020-04-01", "changes nothing"),
        ("[[interventions]]\nstart = 2024-04-01\nsusceptibility = 0.5", "lies outside"),
        ("[[interventions]]\nstart = 2020-04-01\nsusceptibility = 0.5\nages = [70, 20]", "nobody has"),
        ('observation = "heavvy"', "Did you mean 'heavy'"),
        ("[observation]\ndelay = 2", "Did you mean 'delay_days'"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as raised:
        load(tmp_path, text)
    assert "suite.toml" in str(raised.value)
