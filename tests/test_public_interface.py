import inspect
import subprocess
import sys
from dataclasses import fields
from importlib.metadata import version

import pytest

import wardcast
from wardcast.engine.plan import Plan

COMMANDS = ["study", "simulate", "design", "backtest", "forecast", "score", "curves", "report", "models"]


@pytest.mark.parametrize("name", wardcast.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(wardcast, name).__doc__


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_and_a_function_of_the_same_name(cli, name):
    assert cli(name, "--help").out.startswith(f"Usage: wardcast {name}")
    assert getattr(wardcast, name).__name__ == name


def test_help_imports_no_numerical_library():
    script = "import sys, wardcast.cli; print(sorted({'numpy', 'polars', 'pydantic', 'rich'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_models_lists_what_each_needs(cli):
    lines = {line.split()[0]: line for line in cli("models").out.splitlines() if line}
    assert "infectious, mobility" in lines["var"]
    assert {"auto", "sird", "ensemble_wis"} < lines.keys()


def test_the_version_is_that_of_the_installed_package(cli):
    assert cli("--version").out == f"wardcast {version('wardcast')}\n"


def test_each_setting_of_the_plan_is_a_documented_keyword_and_a_flag(cli):
    names, usage = {field.name for field in fields(Plan)} - {"levels", "draws"}, cli("backtest", "--help").out
    assert names <= inspect.signature(wardcast.backtest).parameters.keys()
    assert all(f"{name}: " in wardcast.backtest.__doc__ and f"--{name.replace('_', '-')}" in usage for name in names)
    with pytest.raises(TypeError, match="Did you mean 'horizons'"):
        wardcast.forecast("beds.csv", horizon=7)
