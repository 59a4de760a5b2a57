import json
import re
import shlex
import tomllib
from dataclasses import fields
from html import unescape

import polars as pl
import pytest

from wardcast.app.answers import answer
from wardcast.app.messages import buttons, in_words
from wardcast.app.settings import CONTROLS, SETTINGS
from wardcast.errors import Message, change, setting
from wardcast.reading import ReadingOptions


def ask(content, job="read", **settings):
    return answer(json.dumps({"job": job, "name": "a.csv", **settings}).encode() + b"\n" + content.encode())


def test_each_reading_option_has_a_control_or_a_reason():
    found_by_name, other_sources = {"infectious", "mobility"}, {"covariates", "query"}
    assert {field.name for field in fields(ReadingOptions)} - CONTROLS.keys() == found_by_name | other_sources


def test_no_setting_that_can_name_a_file_or_code_has_a_control():
    plain = {
        "str",
        "int",
        "float",
        "bool",
        "date",
        "Kind",
        "Sequence[str]",
        "Sequence[float]",
        "Mapping[str, str]",
        "None",
    }
    others = {name for name, each in SETTINGS.items() if not plain.issuperset(each.annotation.split(" | "))}
    assert others == {"model"}  # the page takes only the built-in ones


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        ("a.csv: is empty.", "The file is empty."),
        (
            f"a.csv, line 3: odd. Give {change(absent='zero')}.",
            "Line 3: odd. Choose “A date with no row: Counts as zero”.",
        ),
        (
            f"Use {change(decimal='.')} or {change(decimal=',')}",
            "Use “Decimal mark: Point, as in 1.5” or “Comma, as in 1,5”",
        ),
        (f"Name a stay's end with {setting('discharged')}.", "Name a stay's end with “End of a stay”."),
        (f"Not '--kind': give {change(target='a --unit b')}.", "Not '--kind': choose “What to forecast: a --unit b”."),
        (f"Or give {change(where='sex=0')} instead.", "Or choose “Rows to use: sex is 0” instead."),
        (f"Drop it with {setting('where', 'COLUMN!=NAME')} now.", "Drop it with “Rows to use” now."),
        (f"Check {setting('date_column')} and {setting('horizons')}.", "Check “Column of dates” and “Look ahead”."),
    ],
    ids=range(8),  # a message holds a token that differs between processes
)
def test_messages_name_controls_and_not_flags(message, worded):
    assert "".join(piece.text for piece in in_words(Message(message), "a.csv")) == worded


def test_a_remedy_of_two_settings_is_one_button_and_one_without_a_control_is_none():
    message = Message(f"Give {change(cadence='weekly', kind='flow')}, {change(kind='stock')} or {change(out='a')}.")
    assert buttons(message, message.choices()) == {
        "Time step: Weeks; What the numbers count: New events, such as admissions": {
            "cadence": "weekly",
            "kind": "flow",
        },
        "What the numbers count: People present": {"kind": "stock"},
    }


@pytest.mark.parametrize(
    "reading",
    [
        {},
        {"admitted": ["admitted"]},
        {"admitted": ["admitted"], "discharged": ["discharged"], "series_column": ["ward"]},
        {"admitted": ["admitted"], "series_column": ["surname"]},
        {"admitted": ["surname"]},
        {"admitted": ["admitted"], "where": ["diagnosis=flu"]},
        {"date_column": ["surname"]},
        {"target": ["age"]},
    ],
)
def test_no_patients_field_is_shown(reading):
    rows = [
        f"Secret{n},Secret name {n},{20 + n},Secret illness {n % 3},{'AB'[n % 2]},2024-01-{1 + n % 28:02},2024-02-01"
        for n in range(60)
    ]
    content = "\n".join(["patient_id,surname,age,diagnosis,ward,admitted,discharged", *rows])
    assert "Secret" not in ask(content, reading=reading)["html"]


def test_patients_under_an_unknown_heading_are_not_offered_as_sites():
    rows = [f"Secret {n},{'AB'[n % 2]},{20 + n % 7},2024-01-{1 + n % 9:02}" for n in range(90)]
    for reading in ({}, {"duplicates": ["sum"], "target": ["kg"]}):
        html = ask("\n".join(["who,ward,kg,day", *rows]), reading=reading)["html"]
        assert 'value="ward"' in html
        assert 'value="who"' not in html
        assert "Secret" not in html


def test_the_other_columns_are_offered_unless_they_are_the_sites(beds):
    def indicators(table):
        return re.findall(r'name="indicators" value="(.*?)"', ask(table.write_csv())["html"])

    table = beds(["North", "South"])
    assert indicators(table) == ["admissions"]
    assert indicators(table.pivot("site", index="date", values="hospitalized")) == []


def test_options_that_are_not_text_reach_the_reader_and_the_settings(beds):
    reading = {"target": ["admissions"], "window": ["7"], "cumulative": ["True"], "incomplete": ["2"]}
    table = beds().with_columns(pl.col("admissions").cum_sum())
    saved = ask(table.write_csv(), "forecast", reading=reading, model="flatline")["files"]["a-forecast.toml"]
    assert {"target": "admissions", "cumulative": True, "window": 7}.items() <= tomllib.loads(saved).items()


def test_a_refused_run_says_why_in_the_pages_words(beds):
    refusal = ask(beds(["A", "B"]).write_csv(), "forecast", reading={"unit": ["rate"]}, total=True)["error"]
    assert refusal.startswith("“Also all sites together”: 'hospitalized' is a rate")


@pytest.mark.parametrize("name", ["-", "~", "--out=x", "$(a) `b` 'c' \"d\";.csv"])
def test_any_files_name_is_safe_in_the_command(beds, name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(content := beds().write_csv())
    result = ask(content, "forecast", name=name, model="flatline", capacity=99.5)
    *made, _, (settings, text) = result["files"].items()
    (tmp_path / settings).write_text(text)
    assert cli(*shlex.split(unescape(re.search("<code>(.*)</code>", result["html"])[1]))[1:]).code == 0
    for download, text in made:
        assert re.fullmatch(r"\w[\w-]*\.\w+", download)
        assert (tmp_path / download).read_text() == text


def test_only_models_that_can_run_on_the_file_are_offered(beds):
    def offered(table):
        menu = re.search(r'(?s)<select id="model".*?</select>', ask(table.write_csv())["html"])[0]
        return {"auto", "ensemble_median", "seir_mobility", "var"}.intersection(re.findall('value="(.*?)"', menu))

    assert offered(beds()) == {"auto", "ensemble_median"}
    assert offered(beds().with_columns(mobility=0.8)) == {"auto", "ensemble_median", "seir_mobility"}


def test_a_file_too_short_to_compare_on_is_told_of_a_control_that_exists(beds):
    refusal = ask(beds(days=10).write_csv(), "compare")["error"]
    assert refusal.startswith("No origin leaves room")
    assert refusal.endswith("has 10 observations. Choose shorter “Look ahead”.")


@pytest.mark.parametrize(("value", "shown"), [(0.00417, "0.0042"), (12.345678, "12.35"), (1200, "1,200")])
def test_a_sites_latest_value_is_not_rounded_away(beds, value, shown):
    html = ask(beds(["A", "B"]).with_columns(hospitalized=value).write_csv())["html"]
    assert re.findall("<small>latest (.*?)</small>", html) == [shown] * 2
