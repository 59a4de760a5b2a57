"""The manual's examples print what it shows, and it leaves no link dangling and no name or page out."""

import re
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

import pytest
from examples import BLOCK, DOCS, is_run, run_page, with_findings

import wardcast
from wardcast.data.finding_kinds import FINDING_KINDS
from wardcast.forecasters.registry import FORECASTERS, built_in

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if any(map(is_run, BLOCK.finditer(page.read_text())))]
# What another processor may round the other way: decimals, percentages and large numbers, but not a count or a date.
ROUNDED = re.compile(r"(\(?)(-?[\d,]+\.\d+|\d+(?=%)|\d[\d,]+\d)(%?\)?[.,;:]?)")


def outputs(text):
    return [block["code"] for block in BLOCK.finditer(text) if block["note"] == "output"]


def differences(shown, printed):
    """The pairs of words that differ by more than one in a figure's last digit. Spacing and wrapping do not count."""
    pairs = zip_longest(shown.split(), printed.replace("\\", "/").split(), fillvalue="")
    return [pair for pair in pairs if not agree(*pair)]


def agree(shown, printed):
    first, second = ROUNDED.fullmatch(shown), ROUNDED.fullmatch(printed)
    if not (first and second) or first.group(1, 3) != second.group(1, 3):
        return shown == printed
    expected, found = (Decimal(match[2].replace(",", "")) for match in (first, second))
    return abs(expected - found) <= Decimal(1).scaleb(expected.as_tuple().exponent)


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.name == "your-model.md":  # with the smallest weights in the place of Chronos-2, whose rows then differ
        pytest.importorskip("chronos")
        monkeypatch.setitem(FORECASTERS, "chronos2", built_in("chronos2:amazon/chronos-bolt-tiny"))
    for pair in zip(outputs(page.read_text()), outputs(run_page(page)), strict=True):
        shown, printed = (re.sub(r"(?m)^.*chronos2.*\n|^ {4}\d ", "", each) for each in pair)
        assert printed.strip()
        assert not differences(shown, printed), f"If this is right, run docs/examples.py docs/{page.name}:\n{printed}"


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("1,068)", "1,069)", False),
        ("0.134", "0.133", False),
        ("9%", "10%", False),
        (" to ", "   to\n", False),
        ("trial/", "trial\\", False),
        ("1,068)", "1,070)", True),
        ("0.134", "0.136", True),
        ("0.134", "-0.134", True),
        ("9%", "11%", True),
        ("9%", "9", True),
        ("14 days", "15 days", True),
        ("07-13", "07-14", True),
        ("rise", "fall", True),
        (" trial/report.html", "", True),
        (".html", ".html Done.", True),
    ],
)
def test_only_a_last_digit_and_the_spacing_may_differ(old, new, matters):
    shown = "A rise in 14 days (429 to 1,068), by 2020-07-13: 9% and 0.134. trial/report.html"
    assert bool(differences(shown, shown.replace(old, new))) == matters


def test_output_is_renewed_and_a_failed_command_stops_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = Path("page.md")
    page.write_text("```python\nprint(6 * 7)\n```\n\n<!-- output -->\n```text\nstale\n```\n")
    assert run_page(page) == page.read_text().replace("stale", "42")
    page.write_text("```sh\nwardcast forecast absent.csv\n```\n")
    with pytest.raises(RuntimeError, match=r"Error: absent\.csv"):
        run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", BLOCK.sub("", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_page_of_findings_is_that_of_the_code():
    page, source = (DOCS / "findings.md").read_text(), "".join(each.read_text() for each in ROOT.glob("src/**/*.py"))
    assert with_findings(page) == page
    assert re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE) == list(FINDING_KINDS)
    assert [kind for kind in FINDING_KINDS if source.count(f'"{kind}"') < 2] == []


def test_the_reference_has_every_public_name():
    assert set(re.findall(r"^::: wardcast\.(\w+)", (DOCS / "api.md").read_text(), re.MULTILINE)) == {*wardcast.__all__}


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text()))
    assert listed == {page.name for page in DOCS.glob("*.md")} - {"index.md"}


def test_the_citation_is_of_this_version():
    assert f"\nversion: {wardcast.__version__}\n" in (ROOT / "CITATION.cff").read_text()
