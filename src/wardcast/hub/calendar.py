"""Which date a horizon stands for. The configuration lists both, but does not say how they go together."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from itertools import islice
from pathlib import Path

from wardcast.errors import InputError
from wardcast.hub.cells import as_date
from wardcast.hub.config import Hub
from wardcast.hub.tasks import ModelTask, Round, Target
from wardcast.reading import load_table
from wardcast.reading.hubverse import Wanted, output_files, read_model_output

_MODELS_CONSULTED = 3


def horizon_zero(hub: Hub, round_: Round, task: ModelTask, target: Target, ignoring: Path | None = None) -> int | None:
    """The days from a round's date to the target date of horizon 0; None if that cannot be told.

    The hubverse's rule makes it 0, but some hubs count otherwise, so the hub's own submissions come first.
    """
    roles = task.roles
    if not (roles.horizon and roles.target_date):
        return 0
    votes = Counter(islice(_offsets_in_use(hub, task, target, ignoring), _MODELS_CONSULTED))
    if votes:
        return votes.most_common(1)[0][0]
    dates, day = set(map(as_date, task.task_ids[roles.target_date].allowed)), round_.day
    horizons = [int(cell) for cell in task.task_ids[roles.horizon].allowed if cell.removeprefix("-").isdigit()]
    step = timedelta(days=target.step_days or 1)
    return 0 if day and any(day + horizon * step in dates for horizon in horizons) else None


def _offsets_in_use(hub: Hub, task: ModelTask, target: Target, ignoring: Path | None) -> Iterator[int]:
    wanted = Wanted(task.roles, target.step_days or 1, target.keys)
    for folder in sorted(hub.submissions.glob("*/")):
        files = [file for file in output_files(folder) if not (ignoring and file.name == ignoring.name)]
        round_ = hub.round_of(files[-1]) if files else None
        with suppress(InputError):  # another team's broken file is no evidence
            if round_ and (rows := read_model_output(load_table(files[-1]), wanted, folder.name, round_.day)):
                days_ahead = (rows.frame["target_date"] - rows.frame["origin"]).dt.total_days()
                offsets = (days_ahead - rows.frame["horizon"] * wanted.step_days).unique()
                if len(offsets) == 1:
                    yield offsets[0]
