import errno

import polars as pl
import pytest
from hypothesis import given, strategies as st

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
