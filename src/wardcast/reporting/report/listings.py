"""Tables for reading, and their Markdown and LaTeX. A page's template makes the HTML."""

import re
from dataclasses import dataclass
from typing import NamedTuple


class Column(NamedTuple):
    heading: str
    meaning: str = ""
    numeric: bool = True


class Cell(NamedTuple):
    """`value` is what a numeric column is sorted by."""

    text: str
    value: float | None = None
    colour: str | None = None


@dataclass(frozen=True)
class Listing:
    title: str
    columns: list[Column]
    rows: list[list[Cell]]

    def markdown(self) -> str:
        rule = ["--:" if column.numeric else ":--" for column in self.columns]
        headings, *rows = ([_markdown_text(text) for text in line] for line in self._texts())
        lines = [f"| {' | '.join(line)} |" for line in (headings, rule, *rows)]
        return "\n".join([f"**{_markdown_text(self.title)}**", "", *lines, ""])

    def latex(self) -> str:
        """A `tabular` for the booktabs package."""
        # The braces keep a row that starts with [ or * from being read as an option of the command before it.
        headings, *rows = (" & ".join(map(_latex_text, line)) + r" \\" for line in self._texts())
        return "\n".join(
            [
                rf"\begin{{tabular}}{{{''.join('r' if column.numeric else 'l' for column in self.columns)}}}",
                rf"\multicolumn{{{len(self.columns)}}}{{l}}{{{_latex_text(self.title)}}} \\",
                r"\toprule",
                headings,
                r"\midrule",
                *(re.sub(r"^\s*([\[*])", r"{\1}", row) for row in rows),
                r"\bottomrule",
                r"\end{tabular}",
                "",
            ]
        )

    def _texts(self) -> list[list[str]]:
        lines = [[column.heading for column in self.columns], *([cell.text for cell in row] for row in self.rows)]
        return [[" ".join(text.split()) for text in line] for line in lines]


_LATEX = str.maketrans(
    {mark: rf"\{mark}" for mark in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
    }
)


def _latex_text(text: str) -> str:
    return text.translate(_LATEX)


def _markdown_text(text: str) -> str:
    # An underscore between two letters or digits is never emphasis, and most models' names have one.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
