"""The compiled kernel of the native engine.

When an agent is infected, its whole course is drawn, and so is every exposure that it could cause: a contact, a day,
and the least susceptibility at which that contact would be infected. Exposures wait in a calendar, and on their day
they infect those who are susceptible enough by then. No work is done for an agent to whom nothing happens.

The compiled functions share one file because Numba's cache does not notice changes in another, such as `draws`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from wardcast.data.history import Floats, Integers
from wardcast.simulation import disease
from wardcast.simulation.draws import State, exponential, normal, uniform
from wardcast.simulation.population import Agents, Indices

Singles = NDArray[np.float32]

EXP2INF, INF2SYM, SYM2SEV, SEV2CRIT, ASYM2REC, MILD2REC, SEV2REC, CRIT2REC, CRIT2DIE = range(len(disease.DURATIONS))
_NEVER = np.iinfo(np.int16).max
_PAGE = 256
_USUAL_DAYS = 8  # of one viral load
_place = np.uint64  # an index that is not tested for being negative
# Chances are rounded up to one of these steps, whose hazards are known: a logarithm would cost more than a trial.
_STEPS = 2048
_HAZARDS = -np.log1p(-np.minimum(np.arange(1, _STEPS + 1) / _STEPS, 1 - 1e-12))

_compiled = njit(cache=True, nogil=True, error_model="numpy")
# Inlined, and without reference counts, which would be raised and lowered for every array in every call.
_inlined = njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


class Rules(NamedTuple):
    """One outbreak's parameters, as tables."""

    durations: NDArray[np.int32]  # by duration, its evenly spaced quantiles
    worsening: Floats  # by age and stage: the chance of symptoms, then of severe illness, critical illness, death
    beta: Floats  # by the source's age and day
    susceptibility: Floats  # by day and age
    most_susceptible: float
    antibody_curve: Floats


class Tally(NamedTuple):
    """By day, with one more place for whatever falls after the end."""

    hospitalized_change: Integers
    infectious_change: Integers
    infections: Integers
    reinfections: Integers
    admissions: Integers
    deaths: Integers


class Calendar(NamedTuple):
    """Pending exposures. Each day has a chain of pages; spent pages join the chain of an extra, last day."""

    contact: Indices  # by page and line: a place in the population's contacts
    threshold: Singles
    next_page: Integers  # by page; -1 ends a chain
    first_page: Integers  # by day
    lines_used: Integers  # by day, of its first page; the others are full


def empty_calendar(days: int, room: int) -> Calendar:
    pages = days + 1 + room // _PAGE
    next_page = np.append(np.arange(1, pages), -1)
    first_page = np.append(np.full(days, -1), 0)
    shape = (pages, _PAGE)
    return Calendar(
        np.empty(shape, np.uint32), np.empty(shape, np.float32), next_page, first_page, np.full(days, _PAGE)
    )


@_inlined
def _schedule(calendar: Calendar, day: np.uint64, contact: int, threshold: float) -> bool:
    """False if the calendar is full."""
    if calendar.lines_used[day] == _PAGE:
        spare = calendar.first_page[-1]
        if spare < 0:
            return False
        _move_page(calendar, -1, day)
        calendar.lines_used[day] = 0
    page, line = _place(calendar.first_page[day]), _place(calendar.lines_used[day])
    calendar.contact[page, line], calendar.threshold[page, line] = contact, threshold
    calendar.lines_used[day] += 1
    return True


@_inlined
def _move_page(calendar: Calendar, from_day: int, to_day: int | np.uint64) -> None:
    page = calendar.first_page[from_day]
    calendar.first_page[from_day] = calendar.next_page[page]
    calendar.next_page[page] = calendar.first_page[to_day]
    calendar.first_page[to_day] = page


@_inlined
def _take_page(
    calendar: Calendar, day: int, agents: Agents, contacts: Indices, rules: Rules, exposed: Indices, thresholds: Singles
) -> int:
    """Move one page of today's exposures to `exposed` and `thresholds`, less the hopeless ones; returns how many.

    Short loops without branches let the processor wait for many reads from memory at once.
    """
    page, lines = calendar.first_page[day], calendar.lines_used[day]
    for line in range(lines):
        exposed[line] = contacts[calendar.contact[page, line]]
    for line in range(lines):
        agent = agents[exposed[line]]
        thresholds[line] = rules.susceptibility[day, agent.age] * (agent.susceptible_from <= day)
    count = 0
    for line in range(lines):
        threshold = calendar.threshold[page, line]
        possible = threshold < thresholds[line]
        exposed[count], thresholds[count] = exposed[line], threshold
        count += possible
    _move_page(calendar, day, -1)
    calendar.lines_used[day] = _PAGE
    return count


@intrinsic
def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the processor's cache, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hints = map(cgutils.int32_t, (0, 2, 1))  # to be read, fairly soon, as data
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *hints])

    return types.void(array, types.intp), emit


@_inlined
def _look_ahead(calendar: Calendar, day: int, agents: Agents, contacts: Indices, first: int, stop: int) -> None:
    """Fetch the agents on these lines of today's next page, and the contacts on those of the next, and the third page.

    Done a few lines at a time between infections, the wait for memory overlaps with their work.
    """
    page = calendar.first_page[day]
    if page < 0 or first >= stop:
        return
    after = calendar.next_page[page]
    _prefetch(calendar.threshold, page * _PAGE + first)
    if after >= 0:
        _prefetch(calendar.contact, max(calendar.next_page[after], 0) * _PAGE + first)
    for line in range(first, stop):
        _prefetch(agents, contacts[calendar.contact[page, _place(line)]])
        if after >= 0:
            _prefetch(contacts, calendar.contact[after, _place(line)])


@_inlined
def _antibodies(agent: Any, day: int, rules: Rules) -> float:
    elapsed = day - agent.infected_day
    level = agent.peak_antibodies * rules.antibody_curve[elapsed]
    if elapsed < disease.ANTIBODY_GROWTH_DAYS:
        return min(level + agent.prior_antibodies, agent.peak_antibodies)
    return level


@_inlined
def _unprotected(antibodies: float, against: tuple[float, float]) -> float:
    return 1 / (1 + math.exp(against[0] + against[1] * math.log(antibodies))) if antibodies > 0 else 1.0


@_inlined
def _resists(threshold: float, susceptibility: float, antibodies: float) -> bool:
    """Most who resist are told without a power, since a geometric mean is at least the harmonic one."""
    intercept, slope = disease.AGAINST_INFECTION
    # The odds hold antibodies^slope, which is a weighted geometric mean of the antibodies and 1.
    least_odds = math.exp(intercept) * antibodies / (slope + (1 - slope) * antibodies)
    if threshold * (1 + least_odds) >= susceptibility:
        return True
    return threshold >= susceptibility * _unprotected(antibodies, disease.AGAINST_INFECTION)


@_inlined
def high_load_days(period: int) -> int:
    # Covasim holds this share in single precision, which adds a day to many periods, and so to the epidemic's pace.
    share = np.float32(min(disease.HIGH_LOAD_SHARE, disease.HIGH_LOAD_MOST_DAYS / max(period, 1)))
    return math.ceil(np.float64(share) * period)


@_inlined
def _duration(which: int, rules: Rules, random: State) -> int:
    return rules.durations[_place(which), _place(int(uniform(random) * rules.durations.shape[1]))]


@_inlined
def _infect(agent: Any, day: int, antibodies: float, rules: Rules, tally: Tally, random: State) -> tuple[int, int]:
    """Draw and tally a case's course. Returns the day on which it turns infectious and the day on which it ends."""
    after = len(tally.deaths) - 1
    onset = day + _duration(EXP2INF, rules, random)
    end, last_stage, severity, admitted = onset, ASYM2REC, 0, 0
    if uniform(random) < rules.worsening[agent.age, 0] * _unprotected(antibodies, disease.AGAINST_SYMPTOMS):
        end += _duration(INF2SYM, rules, random)
        last_stage, severity = MILD2REC, 1
        if uniform(random) < rules.worsening[agent.age, 1] * _unprotected(antibodies, disease.AGAINST_SEVERITY):
            end += _duration(SYM2SEV, rules, random)
            last_stage, severity, admitted = SEV2REC, 2, end
            if uniform(random) < rules.worsening[agent.age, 2]:
                end += _duration(SEV2CRIT, rules, random)
                last_stage = CRIT2DIE if uniform(random) < rules.worsening[agent.age, 3] else CRIT2REC
    end += _duration(last_stage, rules, random)

    # A change of state shows on the day after the infection at the earliest.
    over = min(max(end, day + 1), after)
    tally.infectious_change[min(max(onset, day + 1), after)] += 1
    tally.infectious_change[over] -= 1
    if severity == 2:
        admitted = min(max(admitted, day + 1), after)
        tally.admissions[admitted] += 1
        tally.hospitalized_change[admitted] += 1
        tally.hospitalized_change[over] -= 1
        tally.deaths[over] += last_stage == CRIT2DIE

    if agent.peak_antibodies > 0:
        agent.peak_antibodies *= disease.ANTIBODY_BOOST
    else:
        doublings = disease.ANTIBODY_LOG2_SD * normal(random)
        agent.peak_antibodies = disease.ANTIBODY_MEDIANS[severity] * math.exp(math.log(2) * doublings)
    agent.prior_antibodies, agent.infected_day = antibodies, day
    agent.susceptible_from = _NEVER if last_stage == CRIT2DIE else over
    agent.infectious_days = min(end - onset, _NEVER)
    return onset, end


@_inlined
def _expose(
    agent: Any, first: int, stop: int, strength: float, rules: Rules, calendar: Calendar, random: State
) -> bool:
    """Schedule a case's exposures on days `first` to `stop`, of one viral load. False if the calendar is full.

    Each contact on each day is a trial. Trials succeed with an upper bound of their chance, so the gaps between
    successes are geometric and can be skipped; each success's threshold then thins it to the true chance.
    """
    days = stop - first
    if days <= 0 or strength == 0:
        return True
    beta, most_beta = rules.beta[agent.age], 0.0
    for later in range(max(days, _USUAL_DAYS)):  # the processor foresees the end of a loop that seldom varies
        most_beta = max(most_beta, beta[_place(min(first + later, stop - 1))])
    wait = exponential(random)
    for layer in range(3):
        weight = strength * disease.LAYER_WEIGHTS[layer]
        step = min(int(weight * most_beta * rules.most_susceptible * _STEPS), _STEPS - 1)
        bound, hazard = (step + 1) / _STEPS, _HAZARDS[_place(step)]
        trial, trials = 0, days * agent.contact_count[layer]
        while wait < hazard * (trials - trial):
            trial = min(trial + int(wait / hazard), trials - 1)
            # This is trial // days without a slow integer division. The half guards against rounding.
            contact = int((trial + 0.5) / days)
            day = _place(first + trial - contact * days)
            threshold = uniform(random) * bound / (weight * beta[day])
            if threshold < rules.most_susceptible and not _schedule(
                calendar, day, agent.first_contact[layer] + contact, threshold
            ):
                return False
            trial += 1
            wait = exponential(random)
        # An exponential wait has no memory, so what is left of it serves the next layer.
        wait -= hazard * (trials - trial)
    return True


@_compiled
def spread(
    agents: Agents,
    contacts: Indices,
    first_cases: Integers,
    rules: Rules,
    calendar: Calendar,
    tally: Tally,
    random: State,
) -> float:
    """Run the epidemic. Returns the mean infectious period of the agents' latest infections; -1 for a full calendar."""
    days = len(calendar.lines_used)
    exposed, thresholds = np.empty(_PAGE, np.uint32), np.empty(_PAGE, np.float32)
    seeded, infected, infectious_days = 0, 0, 0
    for day in range(days):
        while seeded < len(first_cases) or calendar.first_page[day] >= 0:
            count, seeding = 0, seeded < len(first_cases)
            if seeding:
                while count < _PAGE and seeded < len(first_cases):
                    # Nobody resists a negative threshold.
                    exposed[count], thresholds[count] = first_cases[seeded], -1
                    count, seeded = count + 1, seeded + 1
            else:
                count = _take_page(calendar, day, agents, contacts, rules, exposed, thresholds)
            stride = _PAGE // max(count, 1) + 1
            for line in range(count):
                if not seeding:
                    _look_ahead(calendar, day, agents, contacts, line * stride, min((line + 1) * stride, _PAGE))
                agent = agents[exposed[line]]
                if agent.susceptible_from > day:
                    continue
                again = agent.peak_antibodies > 0
                antibodies = _antibodies(agent, day, rules)
                if _resists(thresholds[line], rules.susceptibility[day, agent.age], antibodies):
                    continue
                tally.infections[day] += not seeding
                tally.reinfections[day] += again
                infected += not again
                infectious_days -= agent.infectious_days
                onset, end = _infect(agent, day, antibodies, rules, tally, random)
                infectious_days += agent.infectious_days
                strength = agent.transmissibility * disease.TRANSMISSIBILITY_STEP
                strength *= disease.REINFECTED_TRANSMISSIBILITY if again else 1.0
                easing = onset + high_load_days(end - onset)
                for first, stop, load in ((onset, easing, disease.HIGH_LOAD), (easing, end, disease.LOW_LOAD)):
                    first, stop = max(first, day + 1), min(stop, days)
                    if not _expose(agent, first, stop, strength * load, rules, calendar, random):
                        return -1.0
    return infectious_days / max(infected, 1)
