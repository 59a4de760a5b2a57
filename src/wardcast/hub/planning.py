"""What each round is to forecast, and which data it may see."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple, Self

import polars as pl

from wardcast.data.history import LocalMemo, Memo
from wardcast.data.observations import Observations
from wardcast.engine.forecasting import line_up_one
from wardcast.engine.models import Model
from wardcast.engine.plan import Plan
from wardcast.errors import InputError, change, logger, setting
from wardcast.hub.arguments import Day, items, parse_day
from wardcast.hub.calendar import horizon_zero
from wardcast.hub.cells import readable
from wardcast.hub.config import Hub
from wardcast.hub.derived import Derived
from wardcast.hub.indicators import can_foretell, read_indicators, with_indicators
from wardcast.hub.outputs import chosen_outputs
from wardcast.hub.rounds import Assignment
from wardcast.hub.rules import Change, Peak, Rules
from wardcast.hub.target_data import TargetData, read_target_data
from wardcast.hub.target_files import ORACLE, TIME_SERIES, find_sources, unobserved
from wardcast.hub.tasks import ModelTask, Round, Target
from wardcast.phrases import counted, first_few
from wardcast.request.hubs import HubForecastOptions
from wardcast.scoring.checks import warn_of_daily_data

_log = logger(__name__)
_LATEST_DEADLINE = timedelta(days=6)  # a later one is a window for replaying the past, and says nothing of the data
_DAY, _WEEK = timedelta(days=1), timedelta(days=7)
_SEASON = timedelta(weeks=20)
_LONGEST_EXTENSION = timedelta(days=28)


class _OldData(NamedTuple):
    """A round whose deadline came before the data that it would usually have."""

    round: Round
    deadline: date
    last: date


@dataclass(frozen=True, eq=False)
class Planner:
    """`data` has the targets to forecast, and `indicators` those that may foretell the others."""

    hub: Hub
    plan: Plan
    lineup: Mapping[str, Model]
    data: Mapping[str, TargetData]
    indicators: Mapping[str, TargetData]
    asked: HubForecastOptions
    deadlines: Mapping[Round, date]
    rules: Rules
    _reasons: dict[str, str] = field(default_factory=dict)
    _memo: Memo = field(default_factory=LocalMemo)
    _zeros: dict[tuple[ModelTask, str], int] = field(default_factory=dict)
    _old: dict[str, dict[Round, _OldData]] = field(default_factory=dict)

    @classmethod
    def prepare(cls, hub: Hub, plan: Plan, asked: HubForecastOptions) -> Self:
        deadlines, rules = _deadlines(hub, asked.deadlines), Rules.load(asked.rules, hub)
        target = asked.target and rules.sources.get(asked.target, asked.target)
        sources, targets = find_sources(hub, asked.data, (TIME_SERIES, ORACLE), target), hub.dated_targets(target)
        found = {
            name: series
            for name, entry in targets.items()
            if (series := read_target_data(*entry, sources, versions=True))
        }
        if not found:
            raise unobserved(sources, targets)
        _check_series(hub, list(found.values()))
        shown = read_indicators(hub, asked.indicators, sources, found)
        if not all(series.versioned for series in (found | shown).values()):
            cut = f"before horizon 0 ({setting('data_lag')} sets another cut)" if asked.data_lag is None else "by date"
            _log.warning(f"The target data have no versions (as_of): rounds are cut {cut}, but see later revisions.")
        return cls(hub, plan, line_up_one(plan, list(shown), flagged=()), found, shown, asked, deadlines, rules)

    def assignments(self, rounds: Sequence[Round]) -> dict[Round, list[Assignment]]:
        """The assignments of each round that has any."""
        planned = {each: assignments for each in rounds if (assignments := list(self._assignments(each)))}
        if not planned:
            first = min(series.releases["as_of"][0] for series in self.data.values())
            raise InputError(
                f"{self.hub.folder}: no round from {rounds[0].name} to {rounds[-1].name} has a target with data by its "
                f"deadline and outputs that quantiles can give. The data's first version is of {first}; choose later "
                f"rounds, or give other {setting('data')}."
            )
        if idle := [each.name for each in rounds if each not in planned]:
            skipped = counted(len(idle), "round")
            _log.warning(f"Skipped {skipped}, from {idle[0]}: no version of the data existed by the deadline.")
        return planned

    def warn_of_old_data(self, written: Iterable[Round]) -> None:
        rounds = set(written)
        for target, by_round in self._old.items():
            if old := [each for each in by_round.values() if each.round in rounds]:
                _log.warning(_describe_old(target, self.data[target], old))

    def _assignments(self, round_: Round) -> Iterator[Assignment]:
        for task in round_.tasks:
            for target in task.targets:
                series = self.data.get(target.name)
                if series is None or not task.timing or not chosen_outputs(task):
                    continue
                if (observations := self._seen(round_, task, target)) is not None:
                    if observations.step_days != target.step_days:
                        warn_of_daily_data()
                    zero = self._horizon_zero(round_, task, target)
                    outputs = chosen_outputs(task, self.rules.samples) if self._is_asked(target) else []
                    made = (
                        self.plan,
                        self.lineup,
                        self._memo,
                        outputs,
                        list(self._derived(round_, target, observations)),
                    )
                    yield Assignment(round_, task, target, zero, observations, series.ids, *made)

    def _is_asked(self, target: Target) -> bool:
        return self.asked.target in (None, target.name)

    def _derived(self, round_: Round, source: Target, seen: Observations) -> Iterator[Derived]:
        day, people = round_.day or date.max, self.rules.people(seen.frame["series"].unique().to_list())
        for task, target in [(own, each) for own in round_.tasks for each in own.targets]:
            if not (rule := self.rules.rule(target, day)) or rule.of != source.name or not self._is_asked(target):
                continue
            if isinstance(rule, Change):
                reason = f"its thresholds are rates, and {self.rules.source} has no populations for its locations"
                is_possible = bool(people or not rule.per) and bool(task.roles.horizon)
            elif (weeks := rule.weeks(round_)) and (weeks[0] - seen.frame["date"][0]).days % seen.step_days:
                reason = f"its first week is dated on a {weeks[0]:%A}, and the data's on a {seen.frame['date'][0]:%A}"
                is_possible = False
            elif weeks:
                reason = f"the hub lists the weeks from {weeks[0]} to {weeks[-1]}, which are of another season"
                is_possible = weeks[0] - _SEASON <= day <= weeks[-1] + _SEASON
            else:
                reason, is_possible = "neither the hub nor the rules say which weeks count", False
            if is_possible:
                yield Derived(round_, task, target, rule, self.data[source.name].ids, people)
            else:
                self._reasons[target.name] = reason

    def name_skipped(self, written: Mapping[Round, set[str]]) -> None:
        """Each target that some of these rounds asked for, and did not get."""
        skipped: dict[str, list[tuple[ModelTask, Target]]] = {}
        for round_, names in written.items():
            asked = {each.name: (task, each) for task in round_.tasks for each in task.targets if self._is_asked(each)}
            for name in asked.keys() - names:
                skipped.setdefault(name, []).append(asked[name])
        for name, cases in sorted(skipped.items()):
            where = f" in {counted(len(cases), 'round')}" * (len(cases) < len(written))
            _log.warning(f"Left out '{name}'{where}: {self._reasons.get(name) or self._reason(*cases[0])}.")

    def _reason(self, task: ModelTask, target: Target) -> str:
        source = self.rules.sources.get(target.name)
        if not source and not (task.timing and target.step_days and task.outputs.keys() - {"pmf"}):
            return (
                f"tasks.json does not say how it follows from the counts. Give {change(rules='flusight')}, or a file "
                "of the hub's own rules"
            )
        if (source or target.name) not in self.data:
            return f"the target data have no observations of {f'{source!r}' if source else 'it'}"
        if isinstance(self.rules.rule(target, date.min), Peak):
            return "the peak may be months away, and only auto forecasts that far, from the data's earlier seasons"
        return "it had no recent data" if source or chosen_outputs(task) else "it needs outputs that cannot be made"

    def _seen(self, round_: Round, task: ModelTask, target: Target) -> Observations | None:
        """What a team had by the round's deadline, if anything."""
        data, day = self.data[target.name], round_.day or date.min
        deadline = self._last_day_seen(round_, task, target, data)
        observations = data.observations.as_of(deadline, until=day)
        if observations.frame.is_empty():
            return None
        last = observations.frame.select(pl.max("date")).item()
        if min(deadline - data.usual_delay, day) - last >= _WEEK:
            self._old.setdefault(target.name, {})[round_] = _OldData(round_, deadline, last)
        others = [
            other.observations.as_of(self._last_day_seen(round_, task, target, other), until=day)
            for other in self.indicators.values()
            if can_foretell(other, data)
        ]
        return with_indicators(observations, others)

    def _last_day_seen(self, round_: Round, task: ModelTask, target: Target, data: TargetData) -> date:
        """The last day whose version of `data` a forecast of the target may see."""
        day = round_.day or date.min
        if self.asked.data_lag is not None and round_ not in self.deadlines:
            return day - timedelta(days=self.asked.data_lag)
        usual = round_.due if round_.due and round_.due <= day + _LATEST_DEADLINE else day
        deadline = self.deadlines.get(round_, usual) - (timedelta() if data.versioned else _DAY)
        if data.timed:
            return deadline
        # Horizon 0 may have been out by then, but nothing shows it.
        return min(deadline, day + timedelta(days=self._horizon_zero(round_, task, target)) - _DAY)

    def _horizon_zero(self, round_: Round, task: ModelTask, target: Target) -> int:
        key = task, target.name
        if key not in self._zeros:
            given = self.asked.horizon_zero
            days = horizon_zero(self.hub, round_, task, target) if given is None else given
            if days is None:
                raise InputError(
                    f"Round {round_.name}: whole horizons from its date reach none of the hub's target dates. Give "
                    f"{setting('horizon_zero')}, the days from a round's date to the target date of horizon 0."
                )
            self._zeros[key] = days
        return self._zeros[key]


def _check_series(hub: Hub, found: Sequence[TargetData]) -> None:
    """Refuse data whose series all have other names than the hub's, such as states for their codes."""
    if all(hub.series(data.ids).isdisjoint(data.observations.frame["series"]) for data in found):
        data = found[0]
        given, known = data.observations.frame["series"][0], min(hub.series(data.ids))
        raise InputError(
            f"{data.source}: has none of the hub's series. It has '{readable(given)}', and the hub has such as "
            f"'{readable(known)}'. Write {' and '.join(data.ids)} as tasks.json does."
        )


def _deadlines(hub: Hub, given: Mapping[str | date, Day] | Iterable[str]) -> dict[Round, date]:
    pairs = given.items() if isinstance(given, Mapping) else (entry.partition("=")[::2] for entry in items(given))
    return dict(_deadline(hub, str(name), day) for name, day in pairs)


def _deadline(hub: Hub, name: str, given: Day) -> tuple[Round, date]:
    if not given or not (deadline := parse_day(given, "deadlines")):
        raise InputError(
            f"{setting('deadlines', name)}: names no new deadline. Write ROUND=DATE, like 2024-12-28=2024-12-26."
        )
    if name not in hub.rounds:
        raise InputError(
            f"{setting('deadlines')}: the hub has no round '{name}'. Name it as its files do, like {min(hub.rounds)}."
        )
    round_ = hub.rounds[name]
    if round_.day and deadline > round_.day + _LONGEST_EXTENSION:
        raise InputError(
            f"{setting('deadlines', f'{name}={deadline}')}: is weeks after the round has ended. Check the date."
        )
    return round_, deadline


def _describe_old(target: str, data: TargetData, old: Sequence[_OldData]) -> str:
    worst = max(old, key=lambda each: each.deadline - each.last)
    version = data.releases.filter(pl.col("as_of") <= worst.deadline)["as_of"].max()
    sees = f"the version of {version!s}, which ends" if data.versioned else "data that end"
    extensions = []
    for round_, deadline, last in old if data.timed else ():
        # A version that has the round's own date is no longer one for which a hub would wait.
        later = data.releases.filter(pl.col("last") > last, pl.col("last") < round_.day)["as_of"]
        if len(later) and deadline < later[0] < deadline + _WEEK:
            extensions.append(f"{round_.name}={later[0]}")
    if extensions:
        remedy = f"If the hub waited for late data, give {change(deadlines=','.join(extensions))}"
    else:
        remedy = f"If there are newer data, update the hub or give {setting('data')}"
    return (
        f"Old data of '{target}' in {counted(len(old), 'round')} ({first_few(each.round.name for each in old)}): the "
        f"round {worst.round.name} sees {sees} on {worst.last}, and is forecast from there. {remedy}."
    )
