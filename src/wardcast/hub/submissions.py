"""A round's answers as the table that the hub takes, and its file."""

import io
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from wardcast.errors import InputError, change, setting
from wardcast.hub.cells import TYPES, typed
from wardcast.hub.config import Hub
from wardcast.hub.outputs import joined
from wardcast.hub.rounds import Answer, Assignment
from wardcast.hub.table_rules import check_table
from wardcast.hub.tasks import ModelTask, Round
from wardcast.reading.forecasts.hubverse import FILE_FORMATS, twins
from wardcast.runtime.files import replacing


def submission_table(hub: Hub, assignments: Sequence[Assignment], answered: Sequence[Answer]) -> pl.DataFrame | None:
    """One round's rows in the hub's types, checked by the hub's rules."""
    parts: dict[ModelTask, list[pl.DataFrame]] = {}
    for task, rows in (entry for part in answered for entry in part.rows.items()):
        parts.setdefault(task, []).extend(rows)
    if not parts:
        return None
    cells, round_ = joined(parts), assignments[0].round
    zeros = {(each.task, each.target.name): each.zero for each in assignments}
    zeros |= {(each.task, each.target.name): own.zero for own in assignments for each in own.derived}
    if problem := next(check_table(hub, round_, cells, zeros, has_types=False), None):
        raise InputError(
            f"Round {round_.name}: the hub would refuse the submission, as {problem.message.partition('. ')[0]}. "
            f"Wardcast forecasts quantities that have recent target data; check {setting('target')} and "
            f"{setting('data')}."
        )
    # Among locations, NA is Namibia.
    series_ids = set.intersection(*(set(assignment.task.roles.series) for assignment in assignments))
    text = [name for name in series_ids if hub.types[name] == "character"]
    ids = (column if column.name in text else typed(column, hub.types[column.name]) for column in cells.drop("value"))
    return pl.DataFrame([*ids, cells["value"].cast(TYPES[hub.types["value"]])])


def submission_path(hub: Hub, round_: Round, name: str, out: Path, file_format: str | None) -> Path:
    formats = round_.formats or hub.formats
    accepted = [ending for ending in FILE_FORMATS if ending in formats]
    if not accepted or (file_format is not None and file_format not in accepted):
        raise InputError(f"{setting('file_format', file_format)}: the hub takes {' or '.join(formats)}. Choose one.")
    return out / hub.output_folder / name / f"{round_.name}-{name}.{file_format or accepted[0]}"


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Choose another {setting('out')}.") from error


def write_submission(table: pl.DataFrame, path: Path, overwrite: bool) -> None:
    content = io.BytesIO()
    if path.suffix == ".csv":
        # Cells come from the hub's own lists and must stay exactly so. Whole numbers lose their ".0" for R's sake.
        values = pl.col("value").cast(pl.String).str.strip_suffix(".0")
        table.with_columns(values).write_csv(content, null_value="NA")
    elif path.suffix == ".parquet":
        table.write_parquet(content)
    else:
        table.write_ipc(content, compat_level=pl.CompatLevel.oldest())
    others = [old for old in twins(path) if old != path or not old.is_file() or old.read_bytes() != content.getvalue()]
    if others and not overwrite:
        raise InputError(
            f"{others[0]}: holds another submission for this round. Give {change(overwrite=True)} to replace it, or "
            f"choose another {setting('name')} or {setting('out')}."
        )
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())
    for old in others:
        if old != path:
            old.unlink()
