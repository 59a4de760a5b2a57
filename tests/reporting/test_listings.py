import polars as pl
import pytest
from hypothesis import given, strategies as st
from made_up_runs import forecasts_of, run_of, waves
from markdown_it import MarkdownIt

from wardcast.reporting.report.listings import Cell, Column, Listing
from wardcast.reporting.report.tables import fallback_table
from wardcast.reporting.wording import number, percent


def listing(name):
    return Listing("Title", [Column("Model"), Column("50%", wording=str)], [[Cell(name), Cell("1–2")]])


@given(st.text("ab1_*`[]()<>|&~$\\!#;/", min_size=1))
def test_markdown_shows_any_name_as_text(name):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    cells = [token.children for token in parser.parse(listing(name).markdown()) if token.type == "inline"]
    assert [(part.type, part.content) for part in cells[-2]] == [("text", name)]


def test_latex_escapes_commands_and_options():
    lines = listing("[a]_b\n\\input{x} & 5% ^~<").latex().splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[3] == r"Model & 50\% \\"
    assert lines[5] == (
        r"{[}a]\_b \textbackslash{}input\{x\} \& 5\% \textasciicircum{}\textasciitilde{}\textless{} & 1--2 \\"
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (0.9996, "1.00"), (1234.6, "1,235"), (3.21e12, "3.2e12"), (2e-7, "2.0e-7")],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text


def test_a_share_is_never_rounded_to_none_or_all():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_rare_reasons_for_fallbacks_are_counted_together():
    observations = waves(list("abcdefghij"))
    reasons = dict(zip("abcdefgh", ["x", "x", "x", "y", "y", "r1", "r2", "r3"], strict=True))
    forecasts = forecasts_of(observations, {"mine": (0.1, 0.1)}, horizons=(7,), every=100)
    run = run_of(observations, forecasts.with_columns(fallback=pl.col("series").replace_strict(reasons, default=None)))
    assert [[cell.text for cell in row[1:]] for row in fallback_table(run).rows] == [
        ["x", "3", "30%"],
        ["y", "2", "20%"],
        ["r1", "1", "10%"],
        ["other reasons", "2", "20%"],
    ]
