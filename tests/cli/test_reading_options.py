import dataclasses
import inspect
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

import wardcast
from wardcast.cli.reading_options import reads_data
from wardcast.reading import ReadingOptions


def test_flags_reach_the_command_as_one_layout():
    app, received = typer.Typer(), []

    @app.command()
    @reads_data
    def command(data: "str", layout: "ReadingOptions", level: "int" = 3):
        received.append((data, layout, level))

    CliRunner().invoke(
        app, "x.csv --target beds --where a=1 --where b=2 --cumulative --level 4", catch_exceptions=False
    )
    assert received == [("x.csv", ReadingOptions(target="beds", where=("a=1", "b=2"), cumulative=True), 4)]


def test_the_flags_and_the_function_offer_every_option():
    @reads_data
    def command(layout: ReadingOptions): ...

    options = [field.name for field in dataclasses.fields(ReadingOptions)]
    assert list(inspect.signature(command).parameters) == options[:-1]  # --capacity gives the last
    assert list(inspect.signature(wardcast.read).parameters) == ["source", *options]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("series,date,infectious\nA,2021-03-01,1\n", "no column 'hospitalized'"),
        ("series,hospitalized\nA,1\n", "--date-column"),
        ("series,date,hospitalized\nA,2021-03-01,1\nA,2021-03-01,2\n", "lines 2, 3: duplicate date"),
    ],
)
def test_bad_data_get_one_message_and_exit_2(cli, tmp_path, content, cause):
    (tmp_path / "data.csv").write_text(content)
    result = cli("forecast", tmp_path / "data.csv", "--model", "moving_average")
    assert (result.code, result.out, len(result.err.splitlines())) == (2, "", 1)
    assert cause in result.err


def test_the_reader_imports_nothing_heavy():
    heavy = {"fastexcel", "charset_normalizer", "pandas", "pyarrow", "scipy", "numba"}
    script = f"import sys, wardcast.reading; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
