"""What each reading option could be for one table, so that a page can offer it before any error asks."""

import re
from contextlib import suppress
from dataclasses import replace

from wardcast.data.history import DEFAULT_TARGET
from wardcast.errors import InputError
from wardcast.reading import names
from wardcast.reading.files.outline import CellType
from wardcast.reading.files.table import Table
from wardcast.reading.options import UNAIDED, ReadingOptions
from wardcast.reading.stays.columns import (
    columns_of_dates,
    dates_of_events,
    identifies,
    is_varied,
    patient_column,
    refuse_stays,
)
from wardcast.reading.structure.series_names import is_code, usual_type
from wardcast.reading.structure.triangles import find_releases
from wardcast.reading.structure.variables import Variables
from wardcast.reading.variables.capacities import may_name_column
from wardcast.runtime.declarations import settings_of

_MOST_COLUMNS = 100
_MOST_LABELS = 300


def choices_for(table: Table, is_read: bool) -> dict[str, list[str]]:
    """The values to offer, by keyword of `read`.

    Only `where` quotes cells. It waits until the table `is_read`, as only then is it known whether the rows are
    patients; and of theirs it quotes only sites and wards.
    """
    of_patients, dated = table.options.has_patients or _seems_stays(table), columns_of_dates(table)
    impersonal = [name for name in table.frame.columns[:_MOST_COLUMNS] if not names.is_personal(name)]
    labels = [name for name in impersonal if name not in dated and _holds_labels(table, name)]
    dated = dates_of_events(table)
    found = {option: list(each.choices) for option, each in settings_of(ReadingOptions).items()}
    found |= {"sheet": list(table.sheets) if len(table.sheets) > 1 else [], "as_of_column": dated, "admitted": dated}
    if dated or of_patients:  # a label of its own makes a row a site only where the dates run across
        labels = [name for name in labels if not identifies(table, name)]
    if of_patients:
        labels = [name for name in labels if not _is_patients_own(table, name)]
        found |= _of_stays(table, dated)
    else:
        found |= {"date_column": dated, **_of_counts(table)}
    found |= {"series_column": labels, "groups": labels}
    if is_read:
        quoted = [name for name in labels if names.has_word(name, names.CARE_SITE) or not of_patients]
        found["where"] = [rule for name in quoted for rule in _rules(table, name)]
    return {option: values for option, values in found.items() if values}


def _is_patients_own(table: Table, column: str) -> bool:
    """A name or a diagnosis, by the column's title or by its cells."""
    if names.has_word(column, names.CARE_SITE):
        return False
    has_codes = table.text(column).head(200).str.contains(r"^[A-TV-Z]\d\d(\.?\d{1,2})?$").mean()
    return bool(
        re.search("^name$|diagn|icd|disease|condition", names.fold(column))
        or _is_individual(table, column)
        or has_codes == 1
    )


def _is_individual(table: Table, column: str) -> bool:
    return identifies(table, column) or is_varied(table, column)


def _seems_stays(table: Table) -> bool:
    try:
        refuse_stays(replace(table, options=UNAIDED))
    except InputError:
        return True
    return False


def _holds_labels(table: Table, column: str) -> bool:
    held = usual_type(table, column)
    return held is CellType.TEXT or (held is CellType.NUMBER and is_code(table, column))


def _of_stays(table: Table, dated: list[str]) -> dict[str, list[str]]:
    options, patient = table.options, patient_column(table)
    found = {"discharged": dated, "patient": [patient] if patient else []}
    if options.admitted:
        texts = [name for name in table.frame.columns[:_MOST_COLUMNS] if usual_type(table, name) is CellType.TEXT]
        found["stay_type"] = [
            name for name in texts if name not in dated and not (names.is_personal(name) or _is_individual(table, name))
        ]
        counted = [DEFAULT_TARGET, "admissions", "discharges"] if options.discharged else ["admissions"]
        others = [name for name in counted if name != (options.target or counted[0])]
        return found | {"target": counted, "indicators": others}
    # It may hold counts after all, unless a column is about patients.
    has_patients = any(map(names.is_personal, table.frame.columns))
    numeric = [name for name in table.frame.columns[:_MOST_COLUMNS] if usual_type(table, name) is CellType.NUMBER]
    return found | {"target": [] if has_patients else numeric}


def _of_counts(table: Table) -> dict[str, list[str]]:
    found = {}
    with suppress(InputError):  # what cannot be known yet is not offered
        variables = Variables(find_releases(table.narrowed(table.options.where)))
        found["target"] = counts = variables.choices()
        target = variables.target()
        if target.table.headers is None or variables.timeline.cells:  # else the other columns are its series
            others = [name for name in counts if name not in (target.name, target.column)]
            found |= {"indicators": others, "known": others, "capacity_column": list(filter(may_name_column, others))}
    return found


def _rules(table: Table, column: str) -> list[str]:
    cells = table.text(column).drop_nulls().unique()
    is_remark = 2 * table.frame[column].null_count() > table.frame.height
    if is_remark or "=" in column or not 1 < len(cells) <= _MOST_LABELS:
        return []
    return [f"{column}{sign}{cell}" for sign in ("=", "!=") for cell in cells.sort()]
