"""Tables for reading, and their Markdown and LaTeX. A page's template makes the HTML."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import polars as pl

from wardcast.reporting.charts.colours import model_colour
from wardcast.reporting.wording import MISSING


class Column(NamedTuple):
    """`wording` puts a number into words. A column of text has none."""

    heading: str
    meaning: str = ""
    wording: Callable[[Any], str] | None = None


class Cell(NamedTuple):
    """`value` is what a column of numbers is sorted by."""

    text: str
    value: float | None = None
    colour: str | None = None


@dataclass(frozen=True)
class Listing:
    title: str
    columns: list[Column]
    rows: list[list[Cell]]

    @classmethod
    def of(cls, title: str, table: pl.DataFrame, columns: Mapping[str, Column]) -> Self:
        """These columns of the table, less the empty ones. Where it has a `NAME_text`, that is shown for `NAME`."""

        def cell(row: dict[str, Any], name: str) -> Cell:
            value, wording = row[name], columns[name].wording
            if wording is None:
                return Cell(value, colour=model_colour(value) if name == "model" else None)
            return Cell(row.get(f"{name}_text") or (MISSING if value is None else wording(value)), value)

        filled = {column.name.removesuffix("_text") for column in table if column.count()}
        shown = [name for name in columns if name in filled]
        rows = [[cell(row, name) for name in shown] for row in table.iter_rows(named=True)]
        return cls(title, [columns[name] for name in shown], rows)

    def markdown(self) -> str:
        rule = ["--:" if column.wording else ":--" for column in self.columns]
        headings, *rows = ([_markdown_text(text) for text in line] for line in self._texts())
        lines = [f"| {' | '.join(line)} |" for line in (headings, rule, *rows)]
        return "\n".join([f"**{_markdown_text(self.title)}**", "", *lines, ""])

    def latex(self) -> str:
        """A `tabular` for the booktabs package."""
        headings, *rows = (" & ".join(map(_latex_text, line)) + r" \\" for line in self._texts())
        return "\n".join(
            [
                rf"\begin{{tabular}}{{{''.join('r' if column.wording else 'l' for column in self.columns)}}}",
                rf"\multicolumn{{{len(self.columns)}}}{{l}}{{{_latex_text(self.title)}}} \\",
                r"\toprule",
                headings,
                r"\midrule",
                # Braces keep a row that starts with [ or * from being read as an option of the command before it.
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
