"""Which date a horizon stands for. The configuration lists both, but does not say how they go together."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from itertools import groupby, islice
from pathlib import Path

from wardcast.errors import InputError, logger
from wardcast.hub.cells import as_date
from wardcast.hub.config import Hub
from wardcast.hub.tasks import ModelTask, Round, Target
from wardcast.reading import load_table
from wardcast.reading.forecasts.hubverse import TargetFilter, output_files, read_model_output

_log = logger(__name__)
_TEAMS_CONSULTED = 5
RULE_CHECK = "opt_check_tbl_horizon_timediff"  # hubValidations' name for the check of the hubverse's rule


def horizon_zero(hub: Hub, round_: Round, task: ModelTask, target: Target, judged: str | None = None) -> int | None:
    """The days from a round's date to the target date of horizon 0; None if that cannot be told.

    The hubverse's rule makes it 0. Some hubs count otherwise, which shows in the files of most of their teams. One
    team is followed only where the rule is impossible, and never to find fault with the model `judged`.
    """
    if not (task.roles.horizon and task.roles.target_date) or RULE_CHECK in hub.own_checks(round_).values():
        return 0
    votes = Counter(islice(_offsets_in_use(hub, task, target, judged), _TEAMS_CONSULTED))
    by_rule = _rule_is_possible(round_, task, target)
    for days, teams in votes.most_common(1):
        if 2 * teams > votes.total() and (teams > 1 or not (by_rule or judged)):
            if days:
                _log.info(f"Horizon 0 is {days:+} days from a round's date, as in the hub's submissions.")
            return days
    return 0 if by_rule else None


def _rule_is_possible(round_: Round, task: ModelTask, target: Target) -> bool:
    dates = set(map(as_date, task.values(task.roles.target_date or "").allowed))
    horizons = [int(cell) for cell in task.values(task.roles.horizon or "").allowed if cell.removeprefix("-").isdigit()]
    day, step = round_.day, timedelta(days=target.step_days or 1)
    return day is not None and any(day + horizon * step in dates for horizon in horizons)


def _offsets_in_use(hub: Hub, task: ModelTask, target: Target, judged: str | None) -> Iterator[int]:
    """One for each team, as a team's models tend to share their code."""
    wanted = TargetFilter(task.roles, target.step_days or 1, target.keys)
    for team, folders in groupby(sorted(hub.submissions.glob("*/")), lambda folder: _team(folder.name)):
        if judged is None or team != _team(judged):
            offsets = (_offset(hub, folder, wanted) for folder in folders)
            yield from islice((days for days in offsets if days is not None), 1)


def _team(model: str) -> str:
    return model.partition("-")[0]


def _offset(hub: Hub, folder: Path, wanted: TargetFilter) -> int | None:
    """That of a model's last file, if all its rows agree."""
    files = output_files(folder)
    round_ = hub.round_of(files[-1]) if files else None
    with suppress(InputError):  # a broken file is no evidence
        if round_ and (rows := read_model_output(load_table(files[-1]), wanted, folder.name, round_.day)):
            days_ahead = (rows.frame["target_date"] - rows.frame["origin"]).dt.total_days()
            offsets = (days_ahead - rows.frame["horizon"] * wanted.step_days).unique()
            return offsets[0] if len(offsets) == 1 else None
    return None
