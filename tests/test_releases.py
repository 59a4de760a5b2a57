"""What was written against an earlier release still runs. The files in `stored/` passed on their own release."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from public_interface import interface

RELEASES = sorted((Path(__file__).parent / "stored").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def test_its_program_and_its_commands_run(release, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    program = subprocess.run([sys.executable, release / "program.py"], capture_output=True, text=True)
    assert program.returncode == 0, program.stderr
    for line in (release / "commands.txt").read_text().splitlines():
        words = shlex.split(line)[1:]
        result = cli(*words)
        assert result.code == 0, f"{line}\n{result.err}"
        for flag in {"--out", "--plot", "--summary", "--paths", "--briefing", "--scenarios"}.intersection(words):
            assert Path(words[words.index(flag) + 1]).exists(), line


def test_its_names_attributes_and_flags_exist(release):
    then, now = json.loads((release / "interface.json").read_text()), interface()
    assert set(then["names"]) <= set(now["names"])
    lost = [
        f"{owner}: {name}"
        for part in ("classes", "commands")
        for owner, names in then[part].items()
        for name in names
        if name not in now[part][owner]
    ]
    assert not lost


def test_its_functions_take_the_same_arguments(release):
    functions = interface()["functions"]
    for name, then in json.loads((release / "interface.json").read_text())["functions"].items():
        now = functions[name]
        assert now["positional"][: len(then["positional"])] == then["positional"], name
        assert set(then["named"]) <= set(now["named"]), name
        assert set(now["required"]) <= set(then["required"]), name
