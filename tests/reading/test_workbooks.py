"""What a sheet shows is what is read: merged dates, percentages, and either system of dates."""

import zipfile
from datetime import date, timedelta

import pytest
import xlsxwriter

from wardcast import InputError
from wardcast.reading import read

DAYS = [date(2025, 2, 1) + timedelta(days=at) for at in range(20)]
SITES = {"Fenwick": 500, "Marsh": 300, "Tor": 700}
MEASURES = {"Beds open": 50, "Beds closed": -290, "Beds occupied": 0}


@pytest.fixture
def book(tmp_path):
    return xlsxwriter.Workbook(tmp_path / "beds.xlsx")


def assert_beds(source):
    found = read(source, target="Beds occupied", capacity_column="Beds open")
    expected = [(site, day, size + at) for site, size in SITES.items() for at, day in enumerate(DAYS)]
    assert found.frame.rows() == expected
    assert found.capacities.sort("series", "date").rows() == [(*key, count + 50) for *key, count in expected]


@pytest.mark.parametrize("spelling", [None, "%d/%m/%Y", "%a %d %b %Y", "%B %d, %Y"])
@pytest.mark.parametrize("dates_above", [True, False])
def test_a_header_of_two_rows(book, spelling, dates_above):
    sheet, style = book.add_worksheet(), book.add_format({"num_format": "d-mmm-yy"})
    sheet.write_row(0, 1, ["Title:", "Daily beds"])
    sheet.write_row(3, 1, ["Region", "Name"])
    for row, site in enumerate(SITES, 4):
        sheet.write_row(row, 1, ["East", site])
    for at, day in enumerate(DAYS):
        for position, (measure, more) in enumerate(MEASURES.items()):
            column = 3 + (3 * at + position if dates_above else len(DAYS) * position + at)
            cell = day.strftime(spelling) if spelling else day
            above, below, is_first = (cell, measure, position == 0) if dates_above else (measure, cell, at == 0)
            sheet.write(2, column, above if is_first else None, style)
            sheet.write(3, column, below, style)
            sheet.write_column(4, column, [size + at + more for size in SITES.values()])
    book.close()
    assert_beds(book.filename)


@pytest.mark.parametrize("layout", ["merged", "repeated", "joined"])
def test_such_a_header_in_a_text_file(saved, layout):
    pairs = [(day, measure) for day in DAYS for measure in MEASURES]
    above = ["", *(str(day) * (layout == "repeated" or measure == "Beds open") for day, measure in pairs)]
    head = [above, ["Site", *(measure for _, measure in pairs)]]
    if layout == "joined":
        head = [["Site", *(f"{measure}_{day}" for day, measure in pairs)]]
    body = [[site, *(size + day.day - 1 + MEASURES[each] for day, each in pairs)] for site, size in SITES.items()]
    assert_beds(saved("\n".join(",".join(map(str, row)) for row in head + body)))


@pytest.mark.parametrize("rows_are", ["sites", "measures"])
def test_dates_that_are_merged_over_rows(book, rows_are):
    sheet, style = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd"})
    sheet.write_row(0, 0, ["Date", "Site", *MEASURES] if rows_are == "sites" else ["Date", "Site", "Measure", "Value"])
    row = 1
    for at, day in enumerate(DAYS):
        sheet.write(row, 0, day, style)
        for site, size in SITES.items():
            cells = {measure: size + at + more for measure, more in MEASURES.items()}
            for rest in [cells.values()] if rows_are == "sites" else cells.items():
                sheet.write_row(row, 1, [site, *rest])
                row += 1
    book.close()
    assert_beds(book.filename)


def test_merged_dates_over_columns_without_names_are_refused(saved):
    with pytest.raises(InputError, match="each date stands over several columns"):
        read(saved("site,2025-02-01,,2025-02-02,,2025-02-03,\nA,60,51,60,52,60,53\nB,30,21,30,22,30,23"))


def test_a_total_below_years_and_weeks(rows_of):
    rows = rows_of("year,week,admissions\n2023,51,2\n2023,52,3\n2024,1,4\nTotal,1040,9")
    assert [row[1:] for row in rows] == [("2023-12-24", 2), ("2023-12-31", 3), ("2024-01-07", 4)]


def test_years_that_are_merged_over_their_weeks(rows_of):
    rows = rows_of("year,week,admissions\n2023,50,1\n,51,2\n,52,3\n2024,1,4\n,2,5\n,3,6")
    assert [row[1:] for row in rows[2:4]] == [("2023-12-31", 3), ("2024-01-07", 4)]


@pytest.mark.parametrize(("form", "scale"), [(9, 100), (10, 100), ("0.0 %", 100), ('0.00"%"', 1), (r"0\%", 1)])
def test_percent_cells(book, form, scale):
    book.add_worksheet("Notes").write(0, 0, "Made up")
    sheet = book.add_worksheet("Beds & wards")
    sheet.write_row(2, 2, ["date", "full", "beds"])
    sheet.write_column(3, 2, DAYS[:3], book.add_format({"num_format": "yyyy-mm-dd"}))
    sheet.write_column(3, 3, [0.875, 1, 1.05], book.add_format({"num_format": form}))
    sheet.write_column(3, 4, [40, 40, 41])
    book.close()
    found = read(book.filename, target="full", indicators="beds")
    assert found.frame["observed"].to_list() == pytest.approx([0.875 * scale, scale, 1.05 * scale])
    assert (found.unit == "percent", found.frame["beds"].to_list()) == (scale == 100, [40, 40, 41])


def test_shares_of_one_in_a_text_file_are_named(saved):
    (finding,) = read(saved("date,occupancy\n2025-02-01,0.9\n2025-02-02,1.05")).findings
    assert "1 for full" in finding.remedy


def test_the_1904_date_system(tmp_path):
    """Excel also writes a second `workbookPr`, which hid the first from fastexcel 0.21."""
    with xlsxwriter.Workbook(tmp_path / "plain.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "hospitalized"])
        sheet.write_column(1, 0, DAYS, book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.write_column(1, 1, range(20))
    extension = b'<extLst><ext xmlns:x15="x15"><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst></workbook>'
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "excel.xlsx", "w") as excel:
        for member in plain.namelist():
            excel.writestr(member, plain.read(member).replace(b"</workbook>", extension))
    assert read(tmp_path / "excel.xlsx").frame["date"].to_list() == DAYS
