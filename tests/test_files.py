import errno
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, strategies as st
from samples import waves

import wardcast
from wardcast import InputError
from wardcast.runtime.files import escape_formulas, replacing, unescape_formulas, write_table


def test_text_that_a_spreadsheet_would_run_stays_text(tmp_path):
    write_table(pl.DataFrame({"=name": ["=1+1", "@x", "-a", "+b", "plain"], "n": [-1, 2, 3, 4, 5]}), tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines == ["'=name,n", "'=1+1,-1", "'@x,2", "'-a,3", "'+b,4", "plain,5"]


@given(st.lists(st.text("'=+-@a\t\n", max_size=4), min_size=1))
def test_escaping_can_be_undone_exactly(texts):
    assert unescape_formulas(escape_formulas(pl.DataFrame({"text": texts})))["text"].to_list() == texts


def test_a_full_disk_leaves_the_old_file_and_a_clear_message(tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("old")

    def write_half():
        with replacing(path) as scratch:
            scratch.write_text("ha")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=r"kept\.txt: cannot be written \(No space left on device\)"):
        write_half()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.txt", "old")]


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The home folder, with `b.csv` in it. The working folder is another, empty one."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    waves().write_csv(tmp_path / "home" / "b.csv")
    return tmp_path / "home"


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


QUICK = ("--model", "flatline", "--jobs", 1, "--no-track-record")


@pytest.mark.parametrize(
    ("data", "out"),
    [("~/b.csv", "{}/b.csv"), ("{}/b.csv", "~/b.csv"), ("~/b.csv", "../home/b.csv"), ("~/b.csv", "~/link.csv")],
)
def test_no_spelling_of_the_input_replaces_it(home, cli, data, out):
    (home / "link.csv").symlink_to("b.csv")
    before = contents(home)
    result = cli("forecast", data.format(home), "--out", out.format(home), *QUICK)
    assert result.code == 2
    assert "is also an input" in result.err
    assert contents(home) == before


def test_an_open_file_and_a_table_of_capacities_are_inputs_too(home):
    (home / "beds.csv").write_text("series,capacity\nward0,100\n")
    with (home / "b.csv").open("rb") as file, pytest.raises(InputError, match="is also an input"):
        wardcast.forecast(file, "flatline", out="~/b.csv")
    with pytest.raises(InputError, match="is also an input"):
        wardcast.forecast("~/b.csv", "flatline", capacity="~/beds.csv", summary=home / "beds.csv")


def test_every_command_takes_the_tilde_for_the_home_folder(home, cli):
    (home / "beds.csv").write_text("series,capacity\nward0,100\n")
    commands = [
        ("forecast", "~/b.csv", "--capacity", "~/beds.csv", "--out", "~/f.csv", "--briefing", "~/new/p.html", *QUICK),
        ("backtest", "~/b.csv", "--models", "flatline", "--jobs", 1, "--out", "~/run"),
        ("report", "~/run", "--out", "~/again"),
        ("score", "~/run/forecasts.parquet", "~/b.csv", "--out", "~/scored"),
    ]
    assert [cli(*command).code for command in commands] == [0] * 4
    assert {"f.csv", "new", "run", "again", "scored"} <= {path.name for path in home.iterdir()}
    assert wardcast.Run.open("~/run").kind == "backtest"
    assert not list(Path().iterdir())


def test_a_name_that_only_starts_with_a_tilde_is_a_name(home):
    for name in ("~$b.csv", "./~/b.csv"):
        wardcast.forecast("~/b.csv", "flatline", out=name, jobs=1)
    assert set(map(Path, contents(Path()))) == {Path("~$b.csv"), Path("~"), Path("~/b.csv")}


OUTPUTS = ("--out", "f.csv", "--paths", "new/deep/p.csv", "--summary", "s.csv", "--briefing", "b.html")


@pytest.mark.parametrize("locked", ["f.csv", "s.csv", "b.html"])
def test_a_file_that_is_open_in_excel_leaves_all_the_old_outputs(home, cli, monkeypatch, locked):
    for name in ("f.csv", "s.csv", "b.html"):
        Path(name).write_text(f"last week's {name}")
    before, replace = contents(Path()), Path.replace

    def as_on_windows(source, target):
        if target.name == locked:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    result = cli("forecast", "~/b.csv", *OUTPUTS, *QUICK)
    assert result.code == 2
    assert f"{locked}: cannot be written (it is open in Excel or another program). Close it" in " ".join(
        result.err.split()
    )
    assert contents(Path()) == before


def test_a_full_disk_at_the_last_output_leaves_all_the_old_ones(home, cli, monkeypatch):
    Path("f.csv").write_text("last week's")

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    assert "Free some space" in " ".join(cli("forecast", "~/b.csv", *OUTPUTS, *QUICK).err.split())
    assert contents(Path()) == {"f.csv": b"last week's"}


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions_and_its_link(tmp_path, mode):
    (real := tmp_path / f"{'long' * 60}.csv").write_text("old")
    real.chmod(mode)
    (link := tmp_path / "latest.csv").symlink_to(real)
    write_table(pl.DataFrame({"n": [1]}), link)
    assert (real.read_text(), real.stat().st_mode & 0o777, link.is_symlink()) == ("n\n1\n", mode, True)


def test_a_new_file_has_the_usual_permissions(tmp_path):
    write_table(pl.DataFrame({"n": [1]}), tmp_path / "new.csv")
    (tmp_path / "usual.csv").touch()
    assert (tmp_path / "new.csv").stat().st_mode == (tmp_path / "usual.csv").stat().st_mode
