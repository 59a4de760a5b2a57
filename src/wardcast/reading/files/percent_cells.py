"""Cells that a workbook shows as percentages. It stores 105% as 1.05, and fastexcel does not tell of the format."""

import io
import re
import zipfile
from collections import defaultdict
from functools import reduce
from xml.etree import ElementTree

import polars as pl

_BUILT_IN = ("9", "10")  # the formats 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # a percent sign among these does not scale the number
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)>")
_STYLE, _ADDRESS = re.compile(rb"""\bs=["'](\d+)"""), re.compile(rb"""\br=["']([A-Z]+)(\d+)""")


def with_percent_signs(grid: pl.DataFrame, content: bytes, title: str, first_column: int) -> pl.DataFrame:
    """A sheet's cells, with those that are formatted as percentages written as they are shown."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            styles = _percent_styles(ElementTree.fromstring(archive.read("xl/styles.xml")))
            sheet = archive.read(_member_of(title, archive)) if styles else b""
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):  # an xls or ods file
        return grid
    rows = defaultdict(list)
    for cell in _CELL.finditer(sheet):
        if (style := _STYLE.search(cell[1])) and int(style[1]) in styles and (address := _ADDRESS.search(cell[1])):
            rows[column_number(address[1]) - 1 - first_column].append(int(address[2]) - 1)
    shown = []
    for position, name in enumerate(grid.columns):
        if position in rows:
            text = (100 * pl.col(name).cast(pl.Float64, strict=False)).round(7).cast(pl.String) + "%"
            is_percent = pl.int_range(pl.len()).is_in(rows[position])
            shown.append(pl.coalesce(pl.when(is_percent).then(text), name).alias(name))
    return grid.with_columns(shown)


def column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)


def _percent_styles(styles: ElementTree.Element) -> set[int]:
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    formats = {*_BUILT_IN, *(number for number, code in codes.items() if "%" in _LITERAL.sub("", code))}
    return {at for at, style in enumerate(styles.iterfind("{*}cellXfs/*")) if style.get("numFmtId") in formats}


def _member_of(title: str, archive: zipfile.ZipFile) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    links = {each.get("name"): link for each in sheets for key, link in each.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.get("Target", "") for each in relations}[links[title]]
    return target[1:] if target.startswith("/") else f"xl/{target}"
