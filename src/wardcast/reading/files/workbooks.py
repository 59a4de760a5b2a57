"""Spreadsheets. Every cell is read as text, so that a sheet follows the same rules as a CSV file."""

import io
import re
import zipfile
import zlib
from dataclasses import replace

import polars as pl

from wardcast.errors import InputError, setting, suggest
from wardcast.phrases import listed, shown
from wardcast.reading import names
from wardcast.reading.files import limits
from wardcast.reading.files.cells import name_columns
from wardcast.reading.files.outline import HEAD_ROWS, Outline, count_values
from wardcast.reading.files.percent_cells import column_number, with_percent_signs
from wardcast.reading.files.table import Table
from wardcast.reading.options import ReadingOptions

_LEAST_VALUES = 6  # a sheet of notes has a date or two


def read_workbook(content: bytes, name: str, options: ReadingOptions) -> Table:
    import fastexcel

    try:
        if content.startswith(b"PK"):
            _check_size(content, name)
        workbook = fastexcel.read_excel(content)
        titles = workbook.sheet_names
        if options.sheet is not None:
            titles = names.matches(options.sheet, titles)[:1]
            if not titles:
                remedy = suggest(options.sheet, workbook.sheet_names)
                raise InputError(
                    f"{name}: there is no sheet {shown(options.sheet)}. {remedy}", {"sheet": workbook.sheet_names}
                )
        sheets = [workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string") for title in titles]
        visible = [sheet for sheet in sheets if sheet.visible == "visible"] or sheets
        grids = {sheet.name: sheet.to_polars() for sheet in visible if sheet.width and sheet.height}
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name}: is not a workbook that can be read. If it is an archive, unpack it; if it is damaged or has a "
            "password, save it again as xlsx or CSV."
        ) from error
    if not grids:
        raise InputError(f"{name}: is empty. Export the data again.")
    title = _choose_sheet(grids, name, options)
    first_column = next(sheet for sheet in sheets if sheet.name == title).selected_columns[0].absolute_index
    grid = with_percent_signs(grids[title], content, title, first_column)
    head = grid.head(HEAD_ROWS).rows()
    outline = Outline(head)
    header = outline.header_row()
    start = 0 if header is None else header + 1
    place = name if len(workbook.sheet_names) == 1 else f"{name}, sheet {shown(title)}"
    body = Table(grid.slice(start), place, options, pl.int_range(start + 1, grid.height + 1, eager=True))
    return replace(name_columns(body, head[:start], outline), sheets=workbook.sheet_names)


def _check_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.WORKBOOK_BYTES.check(sum(member.file_size for member in archive.infolist()), name)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                with archive.open(member) as sheet:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4000))
                if corner:  # a sheet is held as a full rectangle, however few cells it has
                    limits.SHEET_CELLS.check(column_number(corner[1]) * int(corner[2]), name)


def _choose_sheet(grids: dict[str, pl.DataFrame], name: str, options: ReadingOptions) -> str:
    """The only sheet with data, or the only one that mentions the target."""
    heads = {title: grid.head(HEAD_ROWS).rows() for title, grid in grids.items()}
    values = {title: sum(map(count_values, head)) for title, head in heads.items()}
    titles = [title for title in grids if values[title] >= min(_LEAST_VALUES, max(values.values()))]
    if len(titles) > 1:
        wanted = [names.fold(options.target)] if options.target else names.HOSPITALIZED
        mentions = [
            title for title in titles if any(names.fold(cell or "") in wanted for row in heads[title] for cell in row)
        ]
        if len(mentions) != 1:
            raise InputError(
                f"{name}: several sheets hold data: {listed(titles, 20)}. Choose one with {setting('sheet')}.",
                {"sheet": titles},
            )
        return mentions[0]
    return titles[0]
