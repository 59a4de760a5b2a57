"""Telling a table of stays from one of counts, and reading its dates and times."""

import re
from contextlib import suppress
from dataclasses import replace

import polars as pl

from wardcast.errors import InputError, change, setting
from wardcast.phrases import listed
from wardcast.reading import names
from wardcast.reading.files.outline import CellType
from wardcast.reading.files.table import Table
from wardcast.reading.structure.series_names import usual_type
from wardcast.reading.structure.timeline import holds_dates

_MOST_COLUMNS = 300
_YEARS_OF_LIFE = 15 * 365  # in days: less than the usual patient's age, and more than a table's span
_MANY = 20  # distinct patients or ages
# What patient systems write for a date that has not come.
_NO_DATE = (
    r"(?i)^(?:still.*|in ?(?:patient|hospital|house)|current.*|open|ongoing|active|admitted|pending|not? .*|offen|"
    r"station.*|noch .*|en cours|in corso|ingresado|internado|0+|0+[-/.]0+[-/.]0+.*)$|"
    r"\b(?:[2-9]999|[3-9]000|4712|2099|2100|1900|1899|1753|0001)(?:[-/.]\d\d?[-/.]|1231|0101)|"
    r"^\d\d?[-/.]\d\d?[-/.](?:[2-9]999|[3-9]000|4712|2099|2100|1900|1899|1753|0001)\b|^1970-01-01"
)


def refuse_stays(table: Table) -> None:
    """A table of stays must not be read as counts: its ages would be summed, and its patients named as series."""
    header = table.frame.columns
    if len(header) > _MOST_COLUMNS:
        return
    counts = table.find(table.options.target) if table.options.target else table.find(*names.HOSPITALIZED, *names.VALUE)
    has_counts = counts and usual_type(table, counts) is CellType.NUMBER and not _is_age(counts)
    if has_counts and not any(map(names.is_discharge, header)):
        return
    dated = dates_of_events(table)
    starts = list(filter(names.is_admission, dated))
    # Where nobody has left yet, the column of discharges is empty. A plural would be one of counts.
    empty = [name for name in header if not (table.frame[name].count() or name.lower().endswith("s"))]
    ends = list(filter(names.is_discharge, dated + empty))
    if has_counts:
        is_stays = starts and ends and _names_patients(table, dated)
    else:
        is_stays = dated and ((starts and ends) or _names_patients(table, dated) or _counts_nothing(table, dated))
        is_stays = is_stays or _has_periods(table, dated)
    if is_stays:
        raise stays_error(table, dated + ends, f"name their column with {setting('target')}")


def dates_of_events(table: Table) -> list[str]:
    """The columns of dates, less any of birth. Without a telling name, those lie years before the row's other dates."""
    dated = [name for name in columns_of_dates(table) if not names.is_personal(name)]
    if len(dated) < 2 or (days := _first_days(table, dated)).width < 2:
        return dated
    before = days.select((pl.all() - pl.max_horizontal(days.columns)).abs().median().fill_null(0))
    is_birth = {
        name: before[name].item() > _YEARS_OF_LIFE and days[name].n_unique() > 0.3 * days.height
        for name in days.columns
    }
    return [name for name in dated if not is_birth.get(name)]


def stays_error(table: Table, dated: list[str], otherwise: str) -> InputError:
    """Name the options that count stays, with the likeliest of these columns."""
    dated = _in_order_of_events(table, list(dict.fromkeys(dated)))
    ends = list(filter(names.is_discharge, dated[::-1]))
    starts = list(filter(names.is_admission, dated)) or [name for name in dated if name not in ends] or dated
    ends = ends or [name for name in dated[::-1] if name != starts[0]]
    census = f", and for the patients present {change(discharged=ends[0], quoted=True)}" if ends else ""
    census += f" (or {listed(ends[1:])}, if that is when they leave)" if ends[1:] else ""
    return table.error(
        f"seems to have a row for each patient or stay. To count them by day, give "
        f"{change(admitted=starts[0], quoted=True)}{census}. If it does hold counts, {otherwise}.",
        {"admitted": starts, "discharged": ends},
    )


def _first_days(table: Table, dated: list[str]) -> pl.DataFrame:
    """The day numbers in the first rows of those columns that can be read."""
    head, days = table.take(pl.int_range(min(table.frame.height, 2000), eager=True)), {}
    for name in dated:
        with suppress(InputError):
            days[name] = stay_dates(head, name).cast(pl.Int32)
    return pl.DataFrame(days)


def _in_order_of_events(table: Table, dated: list[str]) -> list[str]:
    """Within a stay, the earliest date first. One that is the same for all, as the export's own is, is left out."""
    days = _first_days(table, dated)
    varied = [name for name in days.columns if days[name].drop_nulls().n_unique() != 1]
    if len(varied) < 2:
        return dated
    after = days.select((pl.col(varied) - pl.min_horizontal(varied)).median().fill_null(float("inf")))
    return sorted(varied, key=lambda name: after[name].item()) + [name for name in dated if name not in days]


def _has_periods(table: Table, dated: list[str]) -> bool:
    """Whether rows start and end, and last as long as they like. Weeks and months of counts do not."""
    starts, ends = ([name for name in dated if names.has_word(name, words)] for words in (names.START, names.END))
    if not (starts and ends) or (days := _first_days(table, [starts[0], ends[-1]])).width < 2:
        return False
    lengths = (days[ends[-1]] - days[starts[0]]).drop_nulls()
    return lengths.n_unique() > 4 and 2 * lengths.unique_counts().sort()[-1] < len(lengths) * 1.5


def _names_patients(table: Table, dated: list[str]) -> bool:
    personal = [name for name in table.frame.columns if names.is_personal(name) and name not in dated]
    labels = [name for name in personal if usual_type(table, name) is not CellType.NUMBER or names.is_number_of(name)]
    # Patients come back, and have a row for each ward or day.
    return any(identifies(table, name) or table.frame[name].n_unique() >= _MANY for name in labels)


def _counts_nothing(table: Table, dated: list[str]) -> bool:
    """Whether the rows look like events or periods, and no column like their counts."""
    types = {name: usual_type(table, name) for name in table.frame.columns if name not in dated}
    numeric = [name for name, held in types.items() if held is CellType.NUMBER and not names.has_word(name, names.CODE)]
    is_labelled = any(identifies(table, name) for name, held in types.items() if held is CellType.TEXT)
    if len(numeric) > 1 or not all(map(_is_age, numeric)):
        has_open_periods = len(dated) > 1 and any(table.frame[name].has_nulls() for name in dated)
        has_ages = any(_is_age(name) and table.frame[name].n_unique() >= _MANY for name in numeric)
        has_ages = has_ages and table.frame[dated[0]].n_unique() < table.frame.height / 2
        return (has_ages or (is_labelled and has_open_periods)) and not any(map(names.is_count, numeric))
    return table.frame.height > 5 and (is_labelled or len(dated) > 1 or table.frame[dated[0]].is_duplicated().any())


def _is_age(column: str) -> bool:
    """With a number, the name is that of an age group's counts."""
    return names.has_word(column, names.AGE) and not re.search(r"\d", column) and not names.is_count(column)


def is_varied(table: Table, column: str) -> bool:
    """Whether it has too many values for wards. A patient may have several rows, but a ward has many."""
    return table.frame[column].n_unique() > max(20, table.frame.height / 12)


def identifies(table: Table, column: str) -> bool:
    """Whether most rows have a value of their own."""
    cells = table.frame[column].head(2000)
    return len(cells) >= 8 and cells.drop_nulls().n_unique() > 0.6 * len(cells)


def patient_column(table: Table) -> str | None:
    """The column of patients' or stays' numbers. Names and birthdays are shared by chance."""
    ids = [name for name in table.frame.columns if names.is_personal(name) or names.fold(name) == "id"]
    return next((name for name in ids if "name" not in name.lower() and not holds_dates(table, name)), None)


def columns_of_dates(table: Table) -> list[str]:
    return [name for name in table.frame.columns[:_MOST_COLUMNS] if holds_dates(table, name)]


def discharge_column(table: Table, admitted: str) -> str:
    if given := table.options.discharged:
        return table.require(given, option="discharged")
    others = [name for name in columns_of_dates(table) if name != admitted and not names.is_personal(name)]
    if len(named := list(filter(names.is_discharge, others))) == 1:
        return named[0]
    among = f", such as {listed(named or others)}" if others else ""
    raise table.error(
        f"counting the patients present needs each stay's end. Name its column with {setting('discharged')}{among}.",
        {"discharged": named or others},
    )


def stay_dates(table: Table, column: str) -> pl.Series:
    """Null where a cell is blank, or stands for a date that has not come."""
    cells = table.frame[column]
    if cells.dtype.is_temporal():
        days = table.dates(column)
        return days.set(~days.dt.year().is_between(1971, 2098).fill_null(True), None)
    cells = table.text(column)
    if table.sample(column).str.contains(r"^\d{5}[.,]\d+$").any():  # a spreadsheet's days, with their times
        cells = cells.str.replace(r"^(\d{5})[.,]\d+$", "$1")
    cells = cells.set(cells.str.contains(_NO_DATE).fill_null(False), None)
    return replace(table, frame=table.frame.with_columns(cells)).dates(column)
