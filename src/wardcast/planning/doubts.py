"""The series whose answer hangs on a finding. A doubt about one measure of a site holds for all its measures."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wardcast.data.findings import Finding
from wardcast.data.observations import Observations
from wardcast.errors import Message
from wardcast.phrases import first_few, shown


class Doubt(NamedTuple):
    """A finding in the words of a page or a table."""

    series: tuple[str, ...]
    reason: str
    remedy: str


def doubts_of(measures: Sequence[Observations]) -> tuple[Doubt, ...]:
    """From the findings that are `in_doubt`. One that names no series is about them all."""
    every, seen, doubts = measures[0].frame["series"].unique().sort(), set(), []
    for measure in measures:
        for finding in measure.findings:
            if finding.in_doubt and finding not in seen:
                seen.add(finding)
                doubt = worded(finding, measure, name_measure=len(measures) > 1)
                if series := tuple(every.filter(every.is_in(list(finding.series))) if finding.series else every):
                    doubts.append(doubt._replace(series=series))
    return tuple(doubts)


def worded(finding: Finding, measure: Observations, name_measure: bool) -> Doubt:
    """With the series' names in the place of their codes."""
    reason, labels = finding.reason, measure.source.labels
    for code in set(finding.series) & set(labels):
        reason = reason.replace(shown(code), shown(labels[code]))
    reason = f"In {shown(measure.target)}, {reason}" if name_measure else reason[:1].upper() + reason[1:]
    return Doubt(finding.series, reason, Message(finding.remedy).with_flags)


def reasons_by_series(
    doubts: Sequence[Doubt], totals: Mapping[str, Sequence[str]], labels: Mapping[str, str]
) -> dict[str, str]:
    """A total is in doubt if any of its parts is."""
    reasons = defaultdict(list)
    for doubt in doubts:
        for name in doubt.series:
            reasons[name].append(doubt.reason)
    for total, parts in totals.items():
        if doubted := [labels.get(part, part) for part in parts if part in reasons]:
            reasons[total] = [f"It includes {first_few(doubted)}, whose data are in doubt."]
    return {name: " ".join(each) for name, each in reasons.items()}
