import json

import polars as pl
import pytest

from wardcast import InputError
from wardcast.runtime.folders import claim, fingerprint, read_record

PART = pl.DataFrame({"value": [1.5]})


def interrupt(folder, settings, part=None):
    def work():
        with claim(folder, "backtest", settings) as parts:
            if part:
                parts[part] = PART
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        work()


def test_parts_outlive_an_interruption_and_not_a_finish(tmp_path):
    interrupt(tmp_path / "run", {"seed": 1}, part="../../a name/with slashes")
    with claim(tmp_path / "run", "backtest", {"seed": 1}) as parts:
        assert parts["../../a name/with slashes"].equals(PART)
    assert [path.name for path in tmp_path.rglob("[!.]*")] == ["run", "run.json"]


def test_other_settings_are_refused_by_name(tmp_path):
    interrupt(tmp_path, {"min_level": 1}, part="a")
    with (
        pytest.raises(InputError, match=r"min level \(1 there, 2 now\)"),
        claim(tmp_path, "backtest", {"min_level": 2}),
    ):
        pass


def test_a_start_that_made_nothing_does_not_hold_the_folder(tmp_path):
    interrupt(tmp_path, {"seed": 1})
    with claim(tmp_path, "backtest", {"seed": 2}):
        assert read_record(tmp_path)["settings"] == {"seed": 2}


def test_two_runs_cannot_write_to_one_folder(tmp_path):
    with claim(tmp_path, "study", {}), pytest.raises(InputError, match="another run"), claim(tmp_path, "study", {}):
        pass


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"), claim(tmp_path, "study", {}):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        read_record(tmp_path)


def test_the_fingerprint_follows_the_values_and_not_their_storage():
    table = pl.DataFrame({"series": ["a", "bc"], "value": [1, None]})
    assert fingerprint(table) == fingerprint(pl.concat([table[:1], table[1:]]).cast({"value": pl.Float64}))
    assert fingerprint(table) != fingerprint(table.fill_null(0))
    assert fingerprint(table) != fingerprint(table.with_columns(series=pl.Series(["ab", "c"])))
