"""Every kind of finding, with its cause and its remedy. The manual's page of findings is made from this."""

from typing import NamedTuple

from wardcast.errors import change, setting


class FindingKind(NamedTuple):
    cause: str
    remedy: str


def _mend(text: str) -> str:
    return setting("mend", text, quoted=True)


NEWEST_VALUES = {
    "false_zero": FindingKind(
        "A series ends in sudden zeros, or a busy ward has lately had zeros between its reports. A week with no "
        "patients and no beds is a closed ward, and no fault.",
        f"Make the zeros a gap with {_mend('drop Oak on DATE')}, or confirm them with {_mend('keep Oak on DATE')}.",
    ),
    "unfinished": FindingKind(
        "A count of events ends far below what the weeks before suggest, or a list of stays "
        "ends in the middle of a day.",
        f"If the last steps are still filling up, give their number, as in {change(incomplete=1)}.",
    ),
    "jump": FindingKind(
        "A count changes by at least a quarter (daily events by 60%), and by six or seven times its usual ups and "
        "downs. It may be a typing error, a backlog, or two sites joined.",
        f"Drop the value, scale the past to the new level, or keep it, each with {setting('mend')}.",
    ),
    "capacity_jump": FindingKind(
        "The newest capacity has tripled, or has fallen far below the patients.",
        f"Drop that value with {_mend('drop Oak on DATE in beds_open')}, or keep it.",
    ),
    "batches": FindingKind(
        "A count of events that hardly had a zero now has zeros, and lumps that make up for them.",
        f"Share the lumps out with {_mend('spread Oak from DATE')}.",
    ),
    "new_code": FindingKind(
        "One series ends just as another starts at its level, or gains as many. A total would count them twice.",
        f"If they are one site, give {_mend('join Oak into Elm')}.",
    ),
    "fewer_reporting": FindingKind(
        "The count falls together with a column such as hospitals_reporting.",
        f"Set the steps that lack reports apart with {setting('incomplete')}.",
    ),
}

WHOLE_SERIES = {
    "stopped": FindingKind(
        "A series ends over a week or two before the others, or a lively count stands still. It is forecast from its "
        "own end.",
        f"Add its later values, or leave it out with {setting('where', 'site!=Oak', quoted=True)}.",
    ),
    "isolated_date": FindingKind(
        "A few dates break the order of the rows, or lie far from the rest. They are left out if another year, a swap "
        "of day and month, or the rows around them would put them in a gap. A last date that nothing explains is kept.",
        "Correct the dates in the file.",
    ),
    "cadence": FindingKind(
        "Daily reports turn weekly, or back. The days are summed, or the weekly totals are left out.",
        f"Choose with {setting('cadence')}, or start after the change with {setting('since')}.",
    ),
    "running_total": FindingKind(
        "A series hardly ever falls. A total of under 20 weeks that bends smoothly passes for a wave.",
        f"For each step's increase, give {change(cumulative=True)}. If it is no total, give its {setting('kind')}.",
    ),
    "kind": FindingKind(
        "A figure depends on whether people present or events are counted, and the data contradict the guess, or "
        "nothing supports it.",
        f"Give {change(kind='stock')} for people present, or {change(kind='flow')} for events.",
    ),
    "total_among_parts": FindingKind(
        "Rows of one date are summed, and one of them is already the total of the others.",
        f"Keep only the total's rows with {setting('where')}.",
    ),
    "percentage": FindingKind(
        "The values may be percentages or shares of 1, or a percentage has passed 100 and so is not capped there.",
        f"Give {change(unit='percent')}, or {change(unit='rate')} if it can pass 100.",
    ),
    "population": FindingKind(
        "A count exceeds its series' population.",
        "If the population is in thousands, write it in full. If it is no number of people, rename its column.",
    ),
    "absent_zeros": FindingKind(
        "Some dates have no row, no count is 0, and many are 1. The export may leave out the days without events.",
        f"If so, give {change(absent='zero')}, and otherwise {change(absent='gap')}.",
    ),
    "closed_days": FindingKind(
        "A count of events is always zero on some weekdays. Those days are forecast as zero.",
        f"If they are only not reported, give {change(absent='gap')}.",
    ),
    "suppressed": FindingKind(
        "Small counts are given as bounds, and are read as the middle of them.",
        "For exact scores, get the counts themselves.",
    ),
}

STAYS = {
    "ramp_up": FindingKind(
        "The export lacks the patients who came before its first day, so the first weeks look too empty.",
        f"Give the date that the finding names as {setting('since')}.",
    ),
    "finished_stays": FindingKind(
        "No stay is open. The list may hold only those who have left, so that its last weeks look too empty.",
        f"Export the patients who are still in too, or give the date that the finding names as {setting('as_of')}.",
    ),
    "day_unit": FindingKind(
        "Most patients leave on the day that they came, so the count at midnight misses them.",
        f"Count the day's fullest moment with {change(census='peak')}, or forecast the admissions.",
    ),
    "open_stay": FindingKind(
        "A stay has been open for months. It is counted as still in.", "If the patient has left, add the date."
    ),
    "reversed_stay": FindingKind("A discharge comes before its admission. The stay is left out.", "Correct the dates."),
    "undated_stay": FindingKind("A stay has no date of admission, or of report. It is left out.", "Add the date."),
    "repeated_stay": FindingKind(
        "A stay is listed twice. If one copy is open and the other is closed, the closed one counts.",
        "Remove the copies.",
    ),
    "transfer": FindingKind(
        "A patient's stay seems to be split over several rows, and each counts as an admission.",
        f"Name the column that tells patients apart as {setting('patient')}, which joins the rows that touch.",
    ),
    "counted_rows": FindingKind(
        "A column looks like a number of patients, but each row is read as one stay.",
        f"Leave out {setting('admitted')}, and give that column as {setting('target')}.",
    ),
}

_SAVE_AGAIN = f"If that is right, save the settings again with {setting('save_settings')}."
SAVED_SETTINGS = {
    "new_site": FindingKind("The data have a series that they lacked when the settings were saved.", _SAVE_AGAIN),
    "missing_site": FindingKind("The data no longer have a series, so it is in no forecast and no total.", _SAVE_AGAIN),
}

FINDING_KINDS = NEWEST_VALUES | WHOLE_SERIES | STAYS | SAVED_SETTINGS
