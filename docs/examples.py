"""Run the manual's examples. As a script, renew the output and the pictures that these pages, or all, show of them.

Python blocks share a namespace, and of shell blocks the `wardcast` lines are run. A comment can stand before a block:

    <!-- file: NAME -->    the block is written to that file
    <!-- not run -->       it is skipped
    <!-- output -->        it holds what the block before it printed

`<!-- findings: GROUP -->` is followed by the table of that group in `data/finding_kinds.py`.
A picture `pictures/NAME` is the file of that name that the page's examples wrote, or a screenshot of their HTML page.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from types import ModuleType

from wardcast.cli import main
from wardcast.data import finding_kinds
from wardcast.errors import Message

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(
    r"^(?:<!-- (?P<note>[^\n]*) -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.MULTILINE | re.DOTALL
)
_PROGRESS = re.compile(r"^.*% done, \d+:\d\d left\n", re.MULTILINE)
_COLUMNS = 100
_SCREEN = {"width": 900, "height": 760}


def is_run(block: re.Match[str]) -> bool:
    return not block["note"] and block["language"] in ("python", "sh")


def run_page(page: Path) -> str:
    """Run a page's examples in the current folder, and return its text with their output in place."""
    session, printed = ModuleType("__main__"), ""

    def visit(block: re.Match[str]) -> str:
        nonlocal printed
        note = block["note"] or ""
        if note == "output":
            lines = [textwrap.fill(line, _COLUMNS, break_on_hyphens=False) for line in printed.splitlines()]
            return "\n".join(["<!-- output -->", "```text", *lines, "```"])
        if note.startswith("file: "):
            Path(note.removeprefix("file: ")).write_text(block["code"])
        elif is_run(block):
            printed = _run_block(block["language"], block["code"], session)
        return block[0]

    # As in a user's script, the classes that a page defines belong to __main__.
    caller, sys.modules["__main__"] = sys.modules["__main__"], session
    try:
        return with_findings(BLOCK.sub(visit, page.read_text()))
    finally:
        sys.modules["__main__"] = caller


def with_findings(text: str) -> str:
    def spelled(text: str) -> str:
        return re.sub(
            r"--[a-z-]+(?: '[^']*'| (?:1|stock|flow|percent|rate|zero|gap|peak)\b)?",
            r"`\g<0>`",
            Message(text).with_flags,
        )

    def table(marker: re.Match[str]) -> str:
        kinds = getattr(finding_kinds, marker[2]).items()
        rows = [f"| `{name}` | {each.cause} | {spelled(each.remedy)} |\n" for name, each in kinds]
        return "".join([marker[1], "\n| Kind | Cause | Remedy |\n|---|---|---|\n", *rows])

    return re.sub(r"(<!-- findings: (\w+) -->\n)(?:\n(?:\|.*\n)+)?", table, text)


def _run_block(language: str, code: str, session: ModuleType) -> str:
    screen = io.StringIO()
    with contextlib.redirect_stdout(screen), contextlib.redirect_stderr(screen):
        if language == "python":
            exec(code, vars(session))
        else:
            for line in re.findall(r"^wardcast (.*)", code.replace("\\\n", " "), re.MULTILINE):
                try:
                    main(shlex.split(line, comments=True))
                except SystemExit as stop:
                    if stop.code:
                        raise RuntimeError(f"wardcast {line}\n{screen.getvalue()}") from None
    return _PROGRESS.sub("", screen.getvalue()).strip("\n")


def _renew(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = run_page(page)
        page.write_text(text)
        for name in re.findall(r"\]\(pictures/([\w.-]+)\)", text):
            picture = DOCS / "pictures" / name
            if written := next(Path().rglob(name), None):
                shutil.copy(written, picture)
            elif (html := Path(name).with_suffix(".html")).exists():
                _photograph(html, picture)


def _photograph(html: Path, picture: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=_SCREEN)
        tab.goto(html.resolve().as_uri())
        section = tab.locator(f"#{picture.stem}")  # a picture that is named for one part of the page shows only that
        (section if section.count() else tab).screenshot(path=picture)


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(DOCS.glob("*.md")):
        _renew(Path(path).resolve())
