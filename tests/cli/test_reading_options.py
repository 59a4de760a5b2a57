import subprocess
import sys

import pytest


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
