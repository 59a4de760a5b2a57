"""Checking a submission's file, name and metadata, and telling where each problem lies."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from wardcast.errors import InputError, logger, setting, suggest
from wardcast.hub import calendar
from wardcast.hub.cells import spell
from wardcast.hub.config import MODEL_ID, MODEL_ID_RULE, Hub
from wardcast.hub.metadata import (
    METADATA_ENDINGS,
    METADATA_FOLDER,
    SCHEMA,
    find_metadata,
    keeps_metadata,
    metadata_faults,
)
from wardcast.hub.output_rules import Violation
from wardcast.hub.table_rules import check_table
from wardcast.hub.tasks import ModelTask, Round
from wardcast.phrases import first_few
from wardcast.reading.forecasts.hubverse import FILE_FORMATS, split_file_name, twins
from wardcast.request.hubs import RoundOptions
from wardcast.runtime.paths import user_path

_log = logger(__name__)
_ROWS_NAMED = 6
_Problem = tuple[str, str, str, list[int]]
_PROBLEMS = pl.Schema({"check": pl.String(), "place": pl.String(), "message": pl.String(), "rows": pl.List(pl.Int64)})


def validate(hub: str | Path, file: str | Path, *, horizon_zero: int | None = None) -> pl.DataFrame:
    """Every problem of a submission and its model's metadata, or of a metadata file, a row each; none if it is valid.

    The columns are `check` (the kind of rule), `place`, `message`, and `rows`: all the rows concerned, as a CSV
    file's line numbers or another file's row numbers from 1. `horizon_zero` is as in `forecast`.
    """
    opened, path, asked = Hub.open(hub), user_path(file), RoundOptions(horizon_zero=horizon_zero)
    if not path.is_file():
        cause = "is a folder. Name the files in it" if path.is_dir() else "there is no such file. Name one submission"
        raise InputError(f"{path}: {cause}.")
    round_ = opened.round_of(path)
    problems: list[_Problem] = []
    if path.suffix in METADATA_ENDINGS:
        problems += _check_metadata(opened, path)
    else:
        unit = "line" if path.suffix.lower() == ".csv" else "row"
        for check, message, rows in _check_file(opened, path, asked.horizon_zero):
            listed = f", {unit}{'s' * (len(rows) > 1)} {first_few(rows, _ROWS_NAMED)}" if rows else ""
            problems.append((check, path.name + listed, message, list(rows)))
        if round_ and MODEL_ID.fullmatch(model := round_.model_of(path)):
            problems += _check_models_metadata(opened, path, model)
    _list_unchecked(opened, round_)
    return pl.DataFrame(problems, schema=_PROBLEMS, orient="row")


def _check_file(hub: Hub, path: Path, zero: int | None) -> Iterator[Violation]:
    """Here `rows` are numbered as the user finds them in the file."""
    round_, ending = hub.round_of(path), path.suffix.removeprefix(".")
    if round_:
        yield from _check_model_id(hub, path, round_)
    elif day := split_file_name(path)[1]:
        yield Violation("name", f"{day} is not one of the hub's rounds. {suggest(str(day), hub.rounds)}")
    else:
        example = f"{next(iter(hub.rounds))}-team-model.{hub.formats[0]}"
        yield Violation("name", f"the file's name does not begin with a round's id. Name it like {example}.")
    formats = (round_ and round_.formats) or hub.formats
    if ending not in formats:
        yield Violation("format", f"the hub does not take '.{ending}' files. Write {' or '.join(formats)}.")
    if ending.lower() not in FILE_FORMATS:
        return
    try:
        table, numbers = _read_strictly(path, ending.lower())
    except (pl.exceptions.PolarsError, OSError) as error:
        cause, kind = str(error).partition("\n")[0], "UTF-8 text with commas" if ending == "csv" else ending
        yield Violation("format", f"the file cannot be read ({cause}). Write it again as {kind}.")
        return
    if table.width == 1 and ending == "csv":
        yield Violation("format", "the columns are not separated by commas. Write it again with commas.")
    elif round_ := round_ or _round_in_content(hub, table):
        zeros = dict(_horizon_zeros(hub, round_, round_.model_of(path), zero))
        for violation in check_table(hub, round_, table, zeros, has_types=ending.lower() != "csv"):
            yield violation._replace(rows=[numbers[row] for row in violation.rows])


def _horizon_zeros(
    hub: Hub, round_: Round, model: str, given: int | None
) -> Iterator[tuple[tuple[ModelTask, str], int]]:
    dated = [(task, target) for task in round_.tasks for target in task.targets if target.step_days]
    for task, target in dated:
        days = calendar.horizon_zero(hub, round_, task, target, judged=model) if given is None else given
        if days is None:
            _log.info(
                "Not checked: the target dates, as the hub does not count horizons as usual. "
                f"Give {setting('horizon_zero')}."
            )
        else:
            yield (task, target.name), days


def _check_model_id(hub: Hub, path: Path, round_: Round) -> Iterator[Violation]:
    model, folder = round_.model_of(path), path.absolute().parent
    if not MODEL_ID.fullmatch(model):
        yield Violation("name", f"'{model}' in the file's name is not a model's id. Write {MODEL_ID_RULE}.")
        return
    if Path(hub.output_folder).name in (folder.name, folder.parent.name):
        if folder.name != model:
            yield Violation(
                "name", f"the file is in the folder '{folder.name}'. Move it to {hub.output_folder}/{model}."
            )
        for twin in twins(path):
            if twin.name != path.name:
                yield Violation("name", f"{twin.name} is for the same round and model. Keep one file.")


def _check_models_metadata(hub: Hub, submission: Path, model: str) -> Iterator[_Problem]:
    """The hub's file for the model, or the one that waits beside the submission's `model-output`."""
    beside = submission.absolute().parents[len(Path(hub.output_folder).parts) + 1 :][:1]
    if path := find_metadata(model, hub.folder, *beside):
        yield from _check_metadata(hub, path)
    elif keeps_metadata(hub):
        message = f"the hub's {METADATA_FOLDER} has no such file. Add it; 'hub forecast' writes a draft."
        yield "metadata", f"{model}.yml", message, []
    else:
        _log.info(f"Not checked: model metadata, as this copy of the hub has none. It will want {model}.yml.")


def _check_metadata(hub: Hub, path: Path) -> Iterator[_Problem]:
    if not (hub.folder / SCHEMA).exists():
        _log.info(f"Not checked: the metadata's fields, as the hub has no {SCHEMA.name}.")
    return (("metadata", path.name, message, []) for message in metadata_faults(hub, path))


def _list_unchecked(hub: Hub, round_: Round | None) -> None:
    own = [name for name, function in hub.own_checks(round_).items() if function != calendar.RULE_CHECK]
    in_r = f", and the hub's own checks in R: {', '.join(own)}" if own else ""
    _log.info(f"Not checked: the submission window{in_r}.")


def _read_strictly(path: Path, ending: str) -> tuple[pl.DataFrame, Sequence[int]]:
    """The table as the hub will read it, which forgives only empty lines; and each row's line or number."""
    content = path.read_bytes()
    if ending == "csv":
        lines = {number: line for number, line in enumerate(content.split(b"\n"), 1) if line.strip(b"\r")}
        text = b"".join(line.rstrip(b"\r") + b"\n" for line in lines.values())
        return pl.read_csv(text, infer_schema=False), list(lines)[1:]
    table = pl.read_parquet(content) if ending == "parquet" else pl.read_ipc(content)
    return table, range(1, table.height + 1)


def _round_in_content(hub: Hub, table: pl.DataFrame) -> Round | None:
    """The round that a misnamed file is for, so that its other problems are found too."""
    for round_ in hub.rounds.values():
        if round_.column in table.columns and table.height and spell(table[round_.column][0]) == round_.name:
            return round_
    return next(iter(hub.rounds.values())) if len(hub.rounds) == 1 else None
