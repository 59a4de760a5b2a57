"""The manual's examples run, page by page, each page in an empty folder.

Python blocks share a namespace, and of shell blocks the `wardcast` lines are run. A block after `<!-- file: NAME -->`
is written to that file, and one after `<!-- not run -->` is skipped.
"""

import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- (?P<note>[^\n]*) -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.MULTILINE | re.DOTALL
)


def examples(page):
    blocks = [match.groupdict("") for match in BLOCK.finditer(page.read_text())]
    return [
        block
        for block in blocks
        if block["note"] != "not run" and (block["note"] or block["language"] in ("python", "sh"))
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", session)
    for block in examples(page):
        if block["note"].startswith("file: "):
            path = Path(block["note"].removeprefix("file: "))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(block["code"])
        elif block["language"] == "python":
            exec(compile(block["code"], page.name, "exec"), vars(session))
        else:
            for line in block["code"].replace("\\\n", " ").splitlines():
                if line.startswith("wardcast "):
                    result = cli(*shlex.split(line, comments=True)[1:])
                    assert result.code == 0, f"{line}\n{result.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", BLOCK.sub("", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
