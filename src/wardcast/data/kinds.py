"""What a column's name says about the thing that it counts."""

import re
from typing import Literal

Kind = Literal["stock", "flow"]

_ADMISSIONS = r"admi[st]|\badm\b|aufnahme|eintritt|entr[eé]e|ingres|opname|new hosp"
_PERSON_TIME = (
    r"(bed|patient|care|hospital|icu|occupied) ?(days|nights)\b|\b(obds?|estancias|journ[ée]es|giornate)\b|"
    r"(belegungs|pflege|behandlungs|betten|patienten)tage|(verpleeg|lig)dagen|v[åa]rddygn|ligged[øo]gn|sengedage"
)
# The first that matches decides. "New" makes a flow of anything, and those who wait for an event are a stock.
_KIND_WORDS: tuple[tuple[Kind, str], ...] = (
    ("flow", rf"{_PERSON_TIME}|increase|\b(new|newly|inc|incid|neue?|nuovi|nuev[ao]s|nouvelles|nouveaux)\b"),
    ("stock", r"waiting|delayed (dis|tra)|currently|wartend|wachtend|\b(pending|ready|fit|attente|espera|attesa)\b"),
    (
        "flow",
        r"admi|death|died|avlidna|todes|verstorb|d[ée]c[èe]s|fallecid|[óo]bitos|discharg|in[cz]iden|aufnahm|arrival|opname|\b(ingress?[io]s?|entr[ée]es)\b",
    ),
    ("stock", r"hospitali[sz]ed|occup|census|current|active|\b(beds?|inpatients?|patients?)\b"),
    ("flow", r"case|visit|consult|attendance|\b(ili|ilitotal|ari|sari|tests?|infections|cas|casi|casos|f(ä|ae)lle)\b"),
)


def guess_kind(target: str) -> Kind:
    """From a target's name, where nobody has said. A name that tells nothing is a stock."""
    return named_kind(target) or "stock"


def named_kind(target: str) -> Kind | None:
    return next((kind for kind, pattern in _KIND_WORDS if re.search(pattern, _words(target))), None)


def is_admissions(name: str) -> bool:
    """Whether a column's name says that it counts the patients who came in."""
    return bool(re.search(_ADMISSIONS, _words(name))) and guess_kind(name) == "flow"


def is_person_time(target: str) -> bool:
    """Bed-days add up as events do, and move as people present do."""
    return bool(re.search(_PERSON_TIME, _words(target)))


def _words(name: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower()
