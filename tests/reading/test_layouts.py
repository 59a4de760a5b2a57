"""Where the dates, the series and the target are."""

import gzip
import io
import logging

import pytest
from flag_words import raises

from wardcast.reading import read, read_series

FIRST, SECOND, THIRD = "2021-03-30", "2021-03-31", "2021-04-01"
TWO = [("A", FIRST, 1), ("A", SECOND, 2), ("A", THIRD, 4), ("B", FIRST, 30), ("B", SECOND, 20), ("B", THIRD, 70)]


def long(header, line):
    rows = [line.format(row=at, name=name, code=ord(name), day=day, n=n) for at, (name, day, n) in enumerate(TWO, 1)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"Date,A,B\n{FIRST},1,30\n{SECOND},2,20\n{THIRD},4,70\nTotal,7,120", {}),
        (f",B,A\n{FIRST},30,1\n{SECOND},20,2\n{THIRD},70,4", {"target": "admissions"}),
        (f"date,A,B,icu\n{FIRST},1,30,0\n{SECOND},2,20,0\n{THIRD},4,70,0", {"target": "a,b"}),
        (f"Title\n,{FIRST},{SECOND},{THIRD}\nA,1,2,4\nB,30,20,70\n\nSource: us", {}),
        (
            "Country,Lat,Long,3/30/21,3/31/21,4/1/21,Sum\nA,1.5,2.5,1,2,4,7\nB,3.5,4.5,30,20,70,120",
            {"target": "deaths"},
        ),
        ("place,Day 1,Day 2,Day 3\nA,1,2,4\nB,30,20,70", {"first_date": FIRST}),
        ("place,44285,44286,44287\nA,1,2,4\nB,30,20,70", {}),
        (long("kraj,kdy,pocet", "{name},{day},{n}"), {}),
        (long(",regionID,region_name,day,n", "{row},{code},{name},{day},{n}"), {}),
        (long("area,date,updated,population,beds,n", "{name},{day},2021-05-01,5000,{code},{n}"), {}),
        (long("state,date,rate,value,note", "{name},{day},0.{n},{n},remark {row}"), {}),
        (long("state,date,icu,Hospitalised", "{name},{day},{row},{n}"), {}),
        (long("country,indicator,date,value", "{name},Beds,{day},{n}\n{name},ICU,{day},0"), {"target": "beds"}),
        (long("region,age,date,n", "{name},all,{day},{n}\n{name},65+,{day},0"), {"where": "AGE=All"}),
        (long("", "{name},{day},{n}"), {}),
        (long("place,date,n", "{name},{day},{n}") + "\n\nLast updated,2021-05-01\nRows,6", {}),
        (f"geo\t{FIRST} \t{SECOND} \t{THIRD} \nA\t1 p\t2 p\t4 e\nB\t30 \t20 \t70 p\n\nRows\t2", {}),
    ],
)
def test_layouts_of_two_series(rows_of, content, options):
    assert [row[:3] for row in rows_of(content, **options)] == TWO


def test_a_covariate_beside_the_locations_serves_them_all(rows_of):
    assert rows_of(f"date,A,travel,B\n{FIRST},5,0.8,7", mobility="travel") == [
        ("A", FIRST, 5, 0.8),
        ("B", FIRST, 7, 0.8),
    ]


def test_numeric_codes_across_the_header(rows_of):
    assert rows_of(f"Beds\ndate,01,02,04\n{FIRST},5,6,7") == [("01", FIRST, 5), ("02", FIRST, 6), ("04", FIRST, 7)]


def test_initials_are_places_even_if_they_spell_a_word(rows_of):
    assert [row[0] for row in rows_of(f"date,AR,ID,NY\n{FIRST},5,6,7")] == ["AR", "ID", "NY"]


def test_one_row_with_gaps_across_the_columns(rows_of):
    assert rows_of(f",{FIRST},{SECOND},{THIRD}\nA,1,,4") == [("A", FIRST, 1), ("A", SECOND, None), ("A", THIRD, 4)]


def test_variables_as_rows_with_day_numbers(saved):
    path = saved(",0,1,2\nn_hospitalized,5,6,8\ncases,50,70,90\nmobility,1,0.9,-0.2\nR_eff,1.1,1.2,1.3\n")
    observations = read(path, infectious="cases")
    assert observations.frame.drop("date").rows() == [("all", 5, 50, 1), ("all", 6, 70, 0.9), ("all", 8, 90, -0.2)]
    assert str(observations.frame["date"][0]) == "2000-01-01"


def test_several_columns_name_a_series(rows_of):
    content = long("region,age,date,n", "{name},young,{day},{n}\n{name},old,{day},100")
    assert sorted({row[0] for row in rows_of(content)}) == ["A / old", "A / young", "B / old", "B / young"]
    assert rows_of(content, series_column="age,region")[0] == ("old / A", FIRST, 100)
    assert rows_of(content, series_column="region", duplicates="sum") == [(*row[:2], row[2] + 100) for row in TWO]


def test_age_groups_are_not_hidden_counts(rows_of):
    content = "date,age,n\n" + "".join(f"{day},0-4,1\n{day},<1,2\n{day},5-14,3\n" for day in (FIRST, SECOND))
    assert rows_of(content)[::2] == [("0-4", FIRST, 1), ("5-14", FIRST, 3), ("<1", FIRST, 2)]


def test_the_index_that_pandas_writes_numbers_the_days(rows_of):
    assert rows_of(",n\n0,5\n1,6", first_date=FIRST) == [("all", FIRST, 5), ("all", SECOND, 6)]


def test_a_two_row_header_of_places_and_variables(rows_of):
    content = f",North,,South,\ndate,beds,icu,beds,icu\n{FIRST},5,1,7,2"
    assert rows_of(content, target="* beds") == [("North beds", FIRST, 5), ("South beds", FIRST, 7)]


@pytest.mark.parametrize(
    ("content", "options", "days"),
    [
        ("YEAR,WEEK,n\n2020,53,1\n2021,1,2", {"weeks": "mmwr"}, ["2021-01-02", "2021-01-09"]),
        ("MMWR Year,MMWR Week,n\n2020,53,1\n2021,1,2", {}, ["2021-01-02", "2021-01-09"]),
        ("Jahr;KW;n\n2020;53;1\n2021;1;2", {}, ["2021-01-03", "2021-01-10"]),
        ("y,w,n\n2020,53,1\n2021,1,2", {"date_column": "y,w"}, ["2021-01-03", "2021-01-10"]),
        ("epiweek,n\n202053,1\n202101,2", {}, ["2021-01-02", "2021-01-09"]),
        ("place,2020-W53,2021-W01\nA,1,2", {}, ["2021-01-03", "2021-01-10"]),
        ("week,n\n27 Dec 2020 - 2 Jan 2021,1\n2021-01-03/2021-01-09,2", {}, ["2021-01-02", "2021-01-09"]),
        ("week,n\n7,1\n8,2", {"first_date": "2021-01-02"}, ["2021-01-02", "2021-01-09"]),
        ("from,to,n\n2020-12-27,2021-01-02,1\n2021-01-03,2021-01-09,2", {}, ["2021-01-02", "2021-01-09"]),
    ],
)
def test_weekly_data(saved, content, options, days):
    observations = read(saved(content), **options)
    assert observations.step_days == 7
    assert [(str(day), count) for _, day, count in observations.frame.rows()] == list(zip(days, [1, 2], strict=True))


def test_year_month_and_day_columns(rows_of):
    assert rows_of("year,month,day,n\n2021,3,31,1\n2021,4,1,2") == [("all", SECOND, 1), ("all", THIRD, 2)]


def test_only_the_simulators_r_eff_marks_simulated_data(saved):
    def columns(header, cells, **options):
        return read(saved(f"date,hospitalized,deaths,{header}\n{FIRST},5,1,{cells}"), **options).frame.columns[3:]

    assert columns("r_eff,truth,population", "1.1,6,900") == ["population", "r_eff", "truth"]
    assert columns("R_eff,truth,population", "1.1,6,adults") == []
    assert columns("r_eff,truth", ",6") == []
    assert columns("r_eff,truth", "1.1,6", target="deaths") == ["r_eff"]
    assert columns("r_eff,truth,truth_of", "1.1,2,deaths", target="deaths") == ["r_eff", "truth"]
    assert columns("r_eff,truth,truth_of", "1.1,2,deaths") == ["r_eff"]


def test_one_line_says_what_was_understood(saved, caplog):
    caplog.set_level(logging.INFO)
    path = saved("Title\n" + long("region,day,beds,mobility", "{name},{day},{n},1"))
    observations = read(path)
    assert caplog.messages == [
        f"{path}: 2 daily series, {FIRST} to {THIRD}; target from 'beds'; "
        "a stock, as counts (guessed: see `kind`, `unit`); mobility from 'mobility'; "
        "series from 'region'; dates from 'day'; 1 line of titles, totals or notes skipped."
    ]
    assert read_series(observations) is observations


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (f"date,icu,deaths\n{FIRST},1,2", {}, "several could be the target: 'icu', 'deaths'. Choose one with --target"),
        (f"series,date,a,b\nA,{FIRST},1,2", {}, "several could be the target"),
        (f"date,metric,value\n{FIRST},a,1\n{FIRST},b,2", {}, "several could be the target: 'a', 'b'"),
        (f",{FIRST},{SECOND}\nicu,1,2\ndeaths,3,4", {}, "several could be the target: 'icu', 'deaths'"),
        (f",{FIRST},{SECOND}\nicu,1,2\ndeaths,3,4", {"target": "admissions"}, "no column or row 'admissions'"),
        (f"series,date,infectious\nA,{FIRST},1", {}, "no column 'hospitalized'.*--target"),
        (f"date,beds\n{FIRST},1", {"target": "bed"}, r"no column 'bed' \(--target\). Did you mean 'beds'"),
        (f"date,A,B\n{FIRST},1,2", {"target": "C"}, "no column 'C'"),
        (f"date,beds\n{FIRST},1", {"mobility": "travel"}, r"no column 'travel' \(--mobility\)"),
        (f"date,beds\n{FIRST},1", {"series_column": "place"}, r"no column 'place' \(--series-column\)"),
        (f"date,beds\n{FIRST},1", {"target": "date"}, "holds the dates or the series"),
        (f"date,beds,note\n{FIRST},1,fine", {"target": "note"}, "line 2: 'fine' in column 'note' is not a number"),
        (f"date,hospitalized,hospitalized\n{FIRST},1,2", {}, "could be.*Rename all but one"),
        ("series,hospitalized\nA,1\nA,2", {}, "no dates were found.*--date-column"),
        (f"onset,report,n\n{FIRST},{THIRD},1\n{SECOND},2021-04-09,2", {}, "several columns hold dates.*--date-column"),
        (f"date,n\n{FIRST},1\n2021-03-3l,2", {}, "line 3: '2021-03-3l' in column 'date' is not a date"),
        (f"date,n\n2021-03-3l,2\n{FIRST},1\n{THIRD},1", {}, "line 2: '2021-03-3l' in column 'date' is not a date"),
        ("date,n\n2021-01-31,1\n2021-02-28,2\n2021-03-31,2", {}, "a month or more apart"),
        ("week,n\n51,1\n52,2\n1,3", {}, "pass New Year"),
        ("week,n\n3,1\n2,2\n51,3\n50,4", {}, "pass New Year"),
        ("region,52,53,1,2\nA,1,2,3,4", {}, "header pass New Year"),
        ("day,n\n364,1\n365,2\n1,3", {}, "pass New Year"),
        (f"date,n\n{FIRST},1\n{SECOND},1,234\n{THIRD},3", {}, "line 3: has more fields than the header's 2"),
        (f'series,date,n\nA,{FIRST},1\n"A,{SECOND},2\nA,{THIRD},3', {}, "line 3: a field does not end"),
        (f"date,n,age\n{FIRST},1,all", {"where": "age=al"}, "no row has 'al' in 'age'. Did you mean 'all'"),
        (f"date,n\n{FIRST},1", {"duplicates": "mode"}, "--duplicates: 'mode' is unknown"),
        (f"date,n\n{FIRST},1", {"encoding": "klingon"}, "--encoding: 'klingon' is unknown"),
        (f"date,hospitalized\n{FIRST},\n{SECOND},*", {}, "no usable value"),
        ("date,hospitalized\n", {}, "no rows of data"),
        ("\n \n", {}, "is empty"),
        ('[{"date": "2021-03-30"}]', {}, "JSON"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x02", {}, "neither text nor a known kind of table"),
        (b"PAR1 cut short", {}, "damaged"),
        (b"PK\x03\x04 cut short", {}, "not a workbook"),
        (b"\x1f\x8b cut short", {}, "damaged gzip"),
    ],
)
def test_refusals_name_the_cause(saved, content, options, message):
    with raises(match=message):
        read(saved(content), **options)


def test_an_open_file_is_read_from_memory_and_called_by_its_name():
    content = gzip.compress(b"date,beds\n2024-03-01,4\n2024-03-02,7\n")
    assert read(io.BytesIO(content)).frame["observed"].to_list() == [4, 7]
    empty = io.BytesIO()
    empty.name = "upload.csv"
    with raises(match=r"^upload\.csv: is empty"):
        read(empty)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with raises(match="cannot be read"):
            read(path)
