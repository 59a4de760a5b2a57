import re

import pytest


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_flags_are_listed_once_by_task_after_an_example_that_uses_real_ones(cli, command):
    text = cli(command, "--help").out
    parts = re.split(r"^(\w[\w ]+):$", text, flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    flags = {title: re.findall(r"^  (--[\w-]+)", body, re.MULTILINE) for title, body in sections.items()}
    assert list(sections)[:3] == ["Example", "Arguments", "Most often needed"]
    assert flags.pop("Other options") == ["--help"]
    assert max(map(len, flags.values())) <= 12
    listed = [flag for each in flags.values() for flag in each]
    assert len(listed) == len(set(listed))
    assert set(re.findall(r"--[\w-]+", sections["Example"])) <= set(listed)
