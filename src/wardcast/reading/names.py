"""What agencies call their columns. Names are compared folded: without case, accents, spaces or punctuation."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from fnmatch import fnmatchcase


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Where order matters, the likeliest comes first.
DATE = _names("date targetenddate weekending weekendingdate weekenddate weekend datum data fecha dato jour")
DAY = _names("day days daynumber dayindex t time step timestep tag dag dia giorno jour")
WEEK = _names(
    "week weeks wk weeknumber weekno isoweek epiweek mmwrweek yearweek woche kw kalenderwoche meldewoche vecka "
    "veckonummer uge uke viikko semaine semana settimana"
)
MONTH = _names("month monat mois mes mese maand manad")
YEAR = _names("year yr isoyear epiyear mmwryear jahr meldejahr annee ano anio anno ar aar jaar rok vuosi")
SEASON = _names("season saison temporada stagione seizoen sasong")
HOUR = _names("hour hours hr hourofday stunde heure hora ora uur")
WEEK_START = _names("start starting beginning begin commencing")
START = _names("start started begin from in since beginn von debut inicio inizio van fra fran")
END = _names("end ended stop finish to out until left ende bis fin fim fine tot til till")

VERSION = _names(
    "asof asofdate issue issuedate version versiondate vintage vintagedate snapshot snapshotdate datenstand"
)
# These may also be a table's own time axis.
PUBLICATION = _names(
    "reportdate reportingdate datereported datereport dateofreport reported reportedon reportweek reportingweek "
    "releasedate release publicationdate publishdate published datepublished dateofpublication extractdate"
)
DELAY = _names("delay lag reportdelay reportingdelay delaydays delayweeks lagdays verzug meldeverzug retard atraso")
UNFINISHED = _names(
    "incomplete provisional preliminary prelim partial unfinished inreportingdelayperiod reportingdelayperiod "
    "vorlaufig vorlaeufig unvollstandig provisoire incomplet provisorio provvisorio incompleto preliminar voorlopig"
)
FINISHED = _names("complete final finalised finalized consolidated vollstandig endgultig definitif definitivo")
STATUS = _names("status flag state note notes quality completeness statut estado stato")
YES = _names("true t yes y 1 x * ja wahr oui vrai si sim")
NO = _names("false f no n 0 nein falsch non faux nao nee")

SERIES = _names("series location region")
PLACE = _names(
    "series location region regione state country county province provincia district area areaname hospital site "
    "trust facility city canton kanton bundesland land jurisdiction geography geo entity dep departement municipality"
)
CLASS = _names("type typ level kind category tipo niveau ebene")  # of place, as in geography_type
CARE_SITE = _names(
    "site hospital ward unit facility clinic campus trust department station standort klinik krankenhaus hopital "
    "etablissement service reparto ospedale unidad afdeling"
)
AGE = _names("age alter edad idade eta leeftijd alder wiek")
COMPASS = _names("north south east west central centre center northern southern eastern western nord sud ost ouest")
CODE = _names("id code codice codigo kod fips uid nuts iso ags key")
INDICATOR = _names("indicator variable metric measure signal outcome target indikator")

HOSPITALIZED = _names("hospitalized hospitalised nhospitalized nhospitalised")
VALUE = _names("observed observation value")
TALLY = _names("n count counts freq anzahl nombre aantal antal admissions")
NAMED_INDICATORS = {"infectious": _names("infectious ninfectious"), "mobility": _names("mobility")}
NEVER_TARGET = (
    *_names("x index row rownumber unnamed0 lat latitude lon long lng longitude population reff truth"),
    *NAMED_INDICATORS["infectious"],
    *NAMED_INDICATORS["mobility"],
    *(DAY + WEEK + MONTH + YEAR + HOUR),
)
TOTAL = _names("total totals grandtotal sum subtotal summe gesamt insgesamt totale totalt summa totaal average mean")
_WHOLE = _names(
    "total totals grandtotal sum summe gesamt insgesamt totale totalt totaal all allages both bothsexes overall alle "
    "tous toutes ensemble todos ambos tutti razem"
)

_MEASURE_WORDS = _names(
    "case cases casi casos cas icu iva uci rea hosp bed beds ward test tests rate count value cum dead tot "
    "flu ili ari rsv covid covid19 antal anz percent pct mobility"
)
_MEASURE_STEMS = (
    "hospitali[sz]|ospedalizz|admi[st]|occup|patient|death|deced|deces|recover|ricover|infect|inciden|inzidenz|"
    "positiv|confirm|intensiv|ventilat|discharg|cumul|anzahl|faelle|avlid|fallecid|ingres|vaccin|tested|visits|"
    "wastewater|obito|interna[cd]|muert|sterbe|verstorb|todes|belegt|betten|opname|overled|besmet|indlag|innlag|inlagd|"
    "zgon|zakaz|przypad|nakaz|umrt|tapauk|kuole|заболе|госпитал|умер|смерт|感染|入院|死亡|重症|확진|사망|입원|"
    "temperat|^temp(?:min|max|mean|med)|humid|^umid|precip|rainfall"
)
_PERSONAL = (
    r"^(?:pat|patient|patienten|paciente|paziente|person|case|fall|encounter|visit|episode|spell|stay|admission|hadm|"
    r"subject|account|nhs|sejour)(?:id|identifier|key|ref|no|nr|num|number|nummer|name)$|^(?:patient|mrn|dob|ssn|"
    r"nhs|ipp|bsn|cpr|pesel)$|birthda|ofbirth|geburtsd|naissance|nacimiento|nascimento|datadinascita|surname|forename|"
    r"(?:first|last|full|given|family)name|(?:vor|nach)name|personnummer|medicalrecord"
)
_ADMISSION = "admi[st]|^adm|aufnahme|eintritt|entree|ingres|ricover|interna|entrada|opname|indlag|inskriv|arriv"
_DISCHARGE = "disch|^dis[cd]|entlass|austritt|sortie|egreso|alta$|dimissi|saida|ontslag|udskriv|utskriv|depart(?!e?m)"
_PERCENT = _names("percent percentage pct perc prozent procent pourcentage porcentaje percentual percentuale")
_RATE = _names("rate rates taux tasa tasso taxa quote inzidenz per100k 100k 100000 proportion prop share anteil ratio")


def fold(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())) or name


def words(name: str) -> list[str]:
    """`BundeslandID` has two. A percent sign is a word too."""
    return re.sub(r"[^\w%]|_|(?=%)|(?<=%)|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name).split()


def has_word(name: str, vocabulary: Collection[str]) -> bool:
    """Whether the name, or one of its words, is in the vocabulary."""
    return any(fold(word) in vocabulary for word in (name, *words(name)))


def _recognizer(stems: str, words: Collection[str] = ()) -> Callable[[str], bool]:
    """A test of whether a folded name holds the pattern `stems`, or a name has one of the `words`."""
    pattern = re.compile(stems)
    return lambda name: bool(pattern.search(fold(name))) or has_word(name, words)


is_measure = _recognizer(_MEASURE_STEMS, _MEASURE_WORDS)  # something that is counted, and not a place
is_personal = _recognizer(_PERSONAL)
is_discharge = _recognizer(_DISCHARGE)
is_cumulative = _recognizer("[ck]umul|acumul|runningtotal", ("cum", "todate", "ytd"))
is_occupancy = _recognizer("occupa(?:ncy|tion)|utili[sz]ation|auslastung|positivity|ocupa[cç]")
is_census = _recognizer("occup|ocupa|census|belegt|hospitali[sz]ed")  # no doubt that these are people present
is_rate = _recognizer("(?:per|pro|pour|por|je)(?:10+|million|capita)", _RATE)


def is_place(name: str) -> bool:
    return has_word(name, PLACE)


def is_count(name: str) -> bool:
    """Whether this could be a table's column of counts. In a table of stays, `ward` and `icu` are not."""
    is_counted = re.search(_MEASURE_STEMS, fold(name)) and not is_personal(name)
    return bool(is_counted) or has_word(name, (*VALUE, "n", "count", "number", "total", "cases", "beds", "rate"))


def is_number_of(name: str) -> bool:
    """Whether numbers under this name tell things apart. Those under `case_number` may count them."""
    return not fold(name).endswith(("number", "num", "no", "patient"))


def is_admission(name: str) -> bool:
    return bool(re.search(_ADMISSION, fold(name))) and not is_discharge(name)


def is_total(label: str) -> bool:
    return fold(label) in _WHOLE


def is_percent(name: str) -> bool:
    return "%" in name or has_word(name, _PERCENT)


def matches(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that `wanted` can mean: itself, or else in another case, folded, or without a bracketed unit."""
    names = list(names)
    for form in (str, str.casefold, fold):
        key = form(wanted)
        if found := [name for name in names if form(name) == key]:
            return found
    return [name for name in names if name.endswith((")", "]")) and fold(re.split(r"[(\[]", name)[0]) == key]


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that a list of patterns such as "beds_*,icu" means; none unless each pattern means one."""
    patterns = [part.strip().casefold() for part in wanted.split(",")]
    found = [name for name in names if any(fnmatchcase(name.casefold(), part) for part in patterns)]
    return found if all(any(fnmatchcase(name.casefold(), part) for name in found) for part in patterns) else []
