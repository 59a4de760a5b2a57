import subprocess
import sys
from pathlib import Path

import pytest
from samples import waves

from wardcast.runtime.parallel import Workers


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("horizons", ["1", "1:28"], ids=["within the buffer", "beyond it"])
def test_a_full_disk_behind_standard_output_gets_one_message(tmp_path, horizons):
    waves(1).write_csv(tmp_path / "data.csv")
    flags = ["--model", "flatline", "--horizons", horizons, "--no-track-record", "--jobs", "1", "--out", "-"]
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "wardcast", "forecast", tmp_path / "data.csv", *flags]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr.count("No space left")) == (2, 1)
    assert result.stderr.splitlines()[-1].startswith("Error: standard output: cannot be written")


@pytest.mark.parametrize(
    ("stop", "code", "words"), [(KeyboardInterrupt, 130, "Stopped.\n"), (MemoryError, 2, "or a larger machine.\n")]
)
def test_a_command_that_keeps_nothing_promises_no_resumption(tmp_path, cli, monkeypatch, stop, code, words):
    def run(*_):
        raise stop

    monkeypatch.setattr(Workers, "run", run)
    waves(1).write_csv(tmp_path / "data.csv")
    result = cli("forecast", tmp_path / "data.csv", "--model", "flatline")
    assert (result.code, result.err.endswith(words)) == (code, True)
