"""Finding a history's admissions and its ward, whether it has stays or only a column of admissions."""

from dataclasses import replace
from datetime import timedelta

from wardcast.data.archive import day_number
from wardcast.data.history import History, Pool, remember, sealed_copy
from wardcast.data.kinds import is_admissions
from wardcast.forecasters.network.windows import filled
from wardcast.forecasters.stays.course import Arrivals, Course
from wardcast.forecasters.stays.rates import LEAST_DAYS, Ward, days_of_calendar, from_counts, from_stays

NEEDS = "daily counts of beds with their stays, or with a column of admissions as an indicator"
_LATEST_DAYS = 3  # by which the admissions may end before the beds


def admissions_of(history: History) -> History | None:
    """The same site's daily admissions, as a history of their own. None if it has none that a flow can be built on."""
    return history.remember(admissions_of, lambda: _admissions(history))


def admissions_pool(pool: Pool) -> Pool:
    def made() -> Pool:
        return Pool(tuple(filter(None, map(admissions_of, pool.histories))), pool.day, pool.memo)

    return pool.remember(admissions_pool, made)


def ward_of(history: History, length: int | None = None) -> Ward | None:
    """After the history's first `length` days, by default all. None if those are too few, or without admissions."""
    length = len(history) if length is None else length
    if length < LEAST_DAYS or not (admissions := admissions_of(history)):
        return None
    if history.flows:
        day = history.origin - timedelta(len(history) - length)
        flows = history.flows.until(day_number(day))
        # Later origins ask for the same day again.
        key = Ward, day, length, flows.digest, tuple(each for each in history.holidays if each <= day)
        ward = remember(history.memo, key, lambda: from_stays(history, flows, length))
        if ward.present.sum() == history.recorded[length - 1]:  # otherwise the count has been mended
            return ward
    return from_counts(*(filled(each.recorded[None, :length])[0] for each in (history, admissions)))


def course_of(history: History, ward: Ward, arrivals: Arrivals, back: int = 0) -> Course:
    """From so many days before the history's origin."""
    return Course.of(
        ward, days_of_calendar(history, history.origin + timedelta(1 - back), len(arrivals.mean)), arrivals
    )


def _admissions(history: History) -> History | None:
    if (history.step_days, history.kind, history.unit) != (1, "stock", "count"):
        return None
    if history.flows:
        counts = history.flows.arrivals(day_number(history.origin), len(history))
    elif names := [name for name in history.indicators if is_admissions(name)]:
        if (late := history.indicators[names[0]].late) > _LATEST_DAYS:
            return None
        counts = history.covariates[names[0]].clip(0)
        counts[len(counts) - late :] = history.indicators[names[0]].values[-7:].mean()
    else:
        return None
    bare = replace(history, covariates={}, flows=None, pool=None, known_population=None).with_versions(None)
    return replace(bare, recorded=sealed_copy(counts), target="admissions", kind="flow")
