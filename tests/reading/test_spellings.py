"""However a table is saved, it reads as the clean one does."""

import csv
import gzip
import io
import sys
from datetime import date, datetime, timedelta

import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from flag_words import raises, said
from hypothesis import given, settings, strategies as st

from wardcast import InputError
from wardcast.reading import load_table, read
from wardcast.runtime.files import write_table

DAYS = [date(2021, 3, 30) + timedelta(days=step) for step in range(4)]
COUNTS = {"Kärnten": [987.0, 1002.0, 1230.0, 1234567.0], "Wien": [0.0, 7.0, 12.5, 40.0]}
ROWS = [(name, day, count) for name, counts in COUNTS.items() for day, count in zip(DAYS, counts, strict=True)]
HEADER = ["series", "date", "hospitalized"]
CLEAN = "series,date,hospitalized\n" + "".join(f"{name},{day},{count:.10g}\n" for name, day, count in ROWS)

DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M:%S", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
DATE_FORMATS += ["%m/%d/%y", "%d-%b-%y", "%y-%m-%d", "%Y-%m-%dT23:30:00-05:00", "%A %d %B %Y", "%d%b%Y", "%Y年%m月%d日"]
TITLES = ["", "Beds\n\n", "Beds, by region, daily\n", "Exported,2021-04-03\nSource,Agency\nRows,8\n\n", "# beds\n"]
FOOTERS = [
    "",
    "\nSource: the agency, its hospitals, their wards, and others\n2021-04-03 08:00\n",
    "Total,,99\n",
    ",,\n",
]


@settings(max_examples=150)
@given(
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]),
    date_format=st.sampled_from(DATE_FORMATS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(TITLES),
    footer=st.sampled_from(FOOTERS),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    rows=st.permutations([*ROWS, None]),
    order=st.permutations(range(3)),
)
def test_any_mix_of_spellings(
    tmp_path_factory, separator, marks, date_format, encoding, line_end, title, footer, case, quoting, rows, order
):
    if "年" in date_format and not encoding.startswith("utf"):
        encoding = "utf-8"
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerow([case(HEADER[at]) for at in order])
    for row in rows:
        number = row and f"{row[2]:,.10g}".translate({ord("."): marks[0], ord(","): marks[1]})
        writer.writerow([(row[0], row[1].strftime(date_format), number)[at] for at in order] if row else [])
    footer = separator.join(("Total", "", "99")[at] for at in order) if footer.startswith("Total") else footer
    content = title.replace(",", separator) + text.getvalue() + footer.replace(",", separator)
    path = tmp_path_factory.getbasetemp() / "spelled.csv"
    path.write_bytes(content.replace("\n", line_end).encode(encoding))
    observations = read(path)
    assert observations.frame.rows() == ROWS
    assert (observations.target, observations.step_days) == ("hospitalized", 1)


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",2021-", ', "2021-')
        .replace("-30,", '-30",')
        .replace("-31,", '-31",')
        .replace("-01,", '-01",')
        .replace("-02,", '-02",'),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("hospitalized\n", "hospitalized\n,(day),(persons)\n"),
        CLEAN.replace("hospitalized\n", "Hospitalized (persons)\n"),
        "Place and time,,Counts\n" + CLEAN,
        "```csv\n" + CLEAN + "```\n",
        CLEAN.replace("Wien,2021-03-30", "series,date,hospitalized\nWien,2021-03-30"),
        CLEAN.replace("Kärnten", "Ka\u0308rnten", 1),
        CLEAN.replace("Wien", "WIEN", 1),
        CLEAN.replace("987", "９８７").replace("1002", "1.002e3"),
        CLEAN.replace("2021-03-30", "44285").replace("2021-04-01", "1. April 2021"),
        CLEAN.encode().replace("ä".encode(), b"\xe4", 1),
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=range(16),
)
def test_blemishes_of_form(saved, content):
    assert read(saved(content)).frame.rows() == ROWS


@pytest.mark.parametrize(
    ("encoding", "places"),
    [
        ("cp1250", ["Łódzkie", "Śląskie"]),
        ("cp1250", ["Jihočeský", "Středočeský"]),
        ("cp1254", ["Muğla", "İzmir"]),
        ("cp1252", ["Île-de-France", "Rhône-Alpes"]),
        ("cp1251", ["Москва", "Новосибирская область"]),
        ("cp932", ["北海道", "東京都"]),
        ("gbk", ["上海市", "北京市", "广东省"]),
        ("cp949", ["부산광역시", "서울특별시"]),
    ],
)
def test_a_code_page_is_guessed_aloud(saved, caplog, encoding, places):
    path = saved(("region,date,beds\n" + "".join(f"{place},2021-03-30,5\n" for place in places)).encode(encoding))
    assert set(read(path).frame["series"]) == set(places)
    assert "--encoding" in said(caplog)
    caplog.clear()
    assert set(read(path, encoding=encoding).frame["series"]) == set(places)
    assert "--encoding" not in said(caplog)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read("-").frame.rows() == ROWS


def test_parquet_is_known_by_its_content(tmp_path):
    frame = pl.DataFrame(ROWS, schema=HEADER, orient="row").cast({"series": pl.Categorical, "date": pl.Datetime})
    frame.with_columns(tags=pl.lit(["a"])).write_parquet(tmp_path / "data[1].csv")
    assert read(tmp_path / "data[1].csv").frame.rows() == ROWS


def test_pandas_frames_need_no_pyarrow(monkeypatch):
    frame = pd.DataFrame(ROWS, columns=HEADER).astype({"series": object})
    stamped = frame.assign(date=pd.to_datetime(frame["date"]).dt.tz_localize("Asia/Tokyo"))
    wide = stamped.pivot(index="date", columns="series", values="hospitalized")
    forms = [frame, stamped.set_index(["series", "date"]), stamped.astype({"series": "category"})[::-1], wide]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for form in [*forms, wide.rename_axis(None).T]:
        assert read(form).frame.rows() == ROWS
    assert read(wide["Wien"]).frame["observed"].to_list() == COUNTS["Wien"]


def test_a_workbook_with_notes_a_title_and_merged_names(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"default_date_format": "d mmm"}) as book:
        book.add_worksheet("About").write_row(0, 0, ["Updated", datetime(2021, 4, 3)])
        sheet = book.add_worksheet("Data")
        sheet.write(1, 1, "Beds in use")
        sheet.write_row(3, 1, HEADER)
        for at, (name, day, count) in enumerate(ROWS):
            sheet.write_row(4 + at, 1, [None if at % 4 else name, day, count])
        sheet.write(14, 1, "Source: the agency")
    assert read(tmp_path / "book.xlsx").frame.rows() == ROWS
    assert load_table(tmp_path / "book.xlsx").place(2).endswith("book.xlsx, sheet 'Data', row 7")


def test_several_sheets_of_data_need_a_choice(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for title, factor in (("Ward", 1), ("ICU", 2)):
            pl.DataFrame({"date": DAYS, title: [factor * n for n in (1, 2, 3, 5)]}).write_excel(book, title)
    with raises(match=r"'Ward', 'ICU'.*--sheet"):
        read(tmp_path / "book.xlsx")
    for options in ({"sheet": "icu"}, {"target": "icu"}):
        assert read(tmp_path / "book.xlsx", **options).frame["observed"].to_list() == [2, 4, 6, 10]


def test_codes_stay_text(rows_of):
    content = "location,date,value\nNA,2021-03-30,1\n01,2021-03-30,2\n1,2021-03-30,3\n1e3,2021-03-30,4\n"
    assert [(name, count) for name, _, count in rows_of(content)] == [("01", 2), ("1", 3), ("1e3", 4), ("NA", 1)]


@pytest.mark.parametrize("name", ["x^2", "^beds$", "*", "[b]{0}"])
def test_a_column_may_have_any_name(rows_of, name):
    assert rows_of(f"{name},date\n5,2021-03-30\n") == [("all", "2021-03-30", 5)]


def test_our_own_escapes_are_undone(tmp_path):
    places = ["'=quoted", "+north", "-south", "=1+1", "@home", "d'Aosta"]
    write_table(pl.DataFrame({"series": places, "date": DAYS[0], "=beds": 3}), tmp_path / "ours.csv")
    observations = read(tmp_path / "ours.csv")
    assert (observations.frame["series"].to_list(), observations.target) == (places, "=beds")


def test_lines_are_counted_through_titles_blanks_and_line_breaks(saved):
    content = 'Title\n\ndate,beds,note\n2021-03-30,1,"two\nlines"\n\n2021-03-31,many,\n2021-04-01,3,\n'
    for ending in ("", "a,ragged,footer,of,text\n"):
        with raises(match="line 7: 'many' in column 'beds' is not a number"):
            load_table(saved(content + ending)).numbers("beds")


def test_a_large_file_takes_numbers_directly_or_falls_back(saved, monkeypatch):
    monkeypatch.setattr("wardcast.reading.files.delimited._LARGE", 0)
    table = load_table(saved("code,Value\n01,1.5\nNA,NA\n02,2\n"), numeric=["value", "absent"])
    assert table.frame.rows() == [("01", 1.5), ("NA", None), ("02", 2)]
    table = load_table(saved("code;Value\n01;1,5\n02;NA\n"), numeric=["value"])
    assert table.numbers("Value").to_list() == [1.5, None]


def test_row_numbers_that_the_header_leaves_out(saved):
    assert load_table(saved('"date" "beds"\n"1" 2021-03-30 4\n"2" 2021-03-31 6\n')).frame["beds"].to_list() == [
        "4",
        "6",
    ]


SEEDS = [CLEAN, "x,0,1,2\nhospitalized,1,2,3\nmobility,1,1,1\n", "year;week;A;B\n2021;1;1,5;2\n2021;2;3;4\n"]
SPLINTERS = [
    "",
    ",",
    ";",
    "\n",
    '"',
    " ",
    "-",
    ".",
    "0",
    "99999999999",
    "e",
    "NA",
    "\0",
    "^",
    "$",
    "*",
    "é",
    "٣",
    "²",
    "W",
]


@settings(max_examples=100)
@given(
    content=st.sampled_from(SEEDS),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(SPLINTERS)), min_size=1, max_size=5),
)
def test_a_damaged_file_is_refused_or_gives_valid_series(tmp_path_factory, content, edits):
    for share, cut, splinter in edits:
        at = int(share * len(content))
        content = content[:at] + splinter + content[at + cut :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(content.encode())
    try:
        observations = read(path)
    except InputError:
        return
    for _, rows in observations.frame.group_by("series"):
        assert (rows["date"].diff().drop_nulls() == timedelta(days=observations.step_days)).all()
        assert None not in (rows["observed"][0], rows["observed"][-1])
        assert (rows["observed"].is_finite() & (rows["observed"] >= 0)).all()
