"""The hubverse's rules for which rows a submission may and must have.

The rules see a frame with `row`, the `value` as a number, and every other column as spelled cells.
"""

from collections.abc import Iterator, Mapping

import polars as pl

from wardcast.errors import suggest
from wardcast.hub.cells import spell_number, typed
from wardcast.hub.output_rules import Violation, check_output, example, violations
from wardcast.hub.sample_rules import TaskSamples, check_samples
from wardcast.hub.tasks import ModelTask, Output, Round
from wardcast.reading.forecasts.rows import match_names

_MOST_EXAMPLES = 10


def check_rows(cells: pl.DataFrame, round_: Round, zeros: Mapping[tuple[ModelTask, str], int]) -> Iterator[Violation]:
    """`zeros` holds the days from the origin to horizon 0, for each task and target where that is known."""
    numbered = {name for task in round_.tasks for name, output in task.outputs.items() if _has_numbers_as_ids(output)}
    ids = pl.col("output_type_id")
    spellings = {cell: spell_number(cell) for cell in cells["output_type_id"].unique()}
    cells = cells.with_columns(
        pl.when(pl.col("output_type").is_in(numbered)).then(ids.replace(spellings)).otherwise(ids)
    )
    unclaimed, samples = cells, []
    for task in round_.tasks:
        allowed = _allowed(round_, task)
        rows, unclaimed = unclaimed.filter(allowed), unclaimed.filter(~allowed)
        derived = {*round_.derived, *([task.roles.target_date] if task.roles.horizon else [])}
        keys = [name for name in round_.task_ids if name not in derived]
        yield from _missing(rows, cells, round_, task, keys)
        columns = [*keys, "output_type", "output_type_id"]
        repeated = rows.filter(pl.struct(columns).is_duplicated())
        yield from violations("unique", repeated, columns, "duplicate rows", "Keep one of each")
        yield from _misdated(rows, task, zeros)
        for name, output in task.outputs.items():
            if (own := rows.filter(output_type=name)).height:
                yield from check_output(own, output, keys)
                if output.samples:
                    samples.append(TaskSamples(own, output.samples, keys))
    yield from check_samples(samples)
    yield from _not_allowed(unclaimed, round_)


def _has_numbers_as_ids(output: Output) -> bool:
    return output.ids.used and all(cell == spell_number(cell) for cell in output.ids.allowed)


def _allowed(round_: Round, task: ModelTask) -> pl.Expr:
    outputs = (
        (pl.col("output_type") == name)
        & (True if output.samples else pl.col("output_type_id").is_in(output.ids.allowed))
        for name, output in task.outputs.items()
    )
    ids = (pl.col(name).is_in(round_.values(task, name).allowed) for name in round_.task_ids)
    return pl.all_horizontal(*ids, pl.any_horizontal(False, *outputs))


def _not_allowed(rows: pl.DataFrame, round_: Round) -> Iterator[Violation]:
    outputs = [output for task in round_.tasks for output in task.outputs.values()]
    choices = [
        (name, pl.lit(True), [cell for task in round_.tasks for cell in round_.values(task, name).allowed])
        for name in round_.task_ids
    ]
    choices.append(("output_type", pl.lit(True), [output.name for output in outputs]))
    for kind in dict.fromkeys(output.name for output in outputs if not output.samples):
        allowed = [cell for output in outputs if output.name == kind for cell in output.ids.allowed]
        choices.append(("output_type_id", pl.col("output_type") == kind, allowed))
    unexplained = rows
    for name, applies, allowed in choices:
        wrong = applies & ~pl.col(name).is_in(allowed)
        unexplained = unexplained.filter(~wrong)
        groups = rows.filter(wrong).partition_by(name)
        for group in groups[:_MOST_EXAMPLES]:
            cell, known = group[name][0], dict.fromkeys(allowed)
            spelled = match_names([cell], known)[cell]
            remedy = f"Write '{spelled}'." if spelled in known else suggest(cell, known)
            yield Violation("values", f"{name} '{cell}' is not allowed in this round. {remedy}", group["row"].to_list())
        if rest := groups[_MOST_EXAMPLES:]:
            message = f"{len(rest):,} more values of {name} are not allowed. Use those in tasks.json."
            yield Violation("values", message, pl.concat(rest)["row"].sort().to_list())
    columns, cause = [*round_.task_ids, "output_type", "output_type_id"], "no model task has this combination"
    yield from violations("values", unexplained, columns, cause, "Use one that tasks.json lists")


def _missing(
    rows: pl.DataFrame, everything: pl.DataFrame, round_: Round, task: ModelTask, keys: list[str]
) -> Iterator[Violation]:
    """Whatever optional values a model gives, it must give them with every required one."""
    required = {name: cells for name in keys if (cells := round_.values(task, name).required)}
    # As in hubValidations, a model task can be left out whole if any of its task ids requires nothing.
    compulsory = all(values.required or not values.used for values in (round_.values(task, n) for n in round_.task_ids))
    for name, output in task.outputs.items():
        given = rows if output.required else rows.filter(pl.col("output_type") == name)
        tasks = given.select(keys).unique()
        if tasks.is_empty() and output.required and compulsory:
            first = ", ".join(f"{key} '{cells[0]}'" for key, cells in required.items())
            yield Violation("required", f"the required {name} rows for {first} are missing. Add them.")
        for key, cells in required.items():
            with_each = tasks.join(pl.DataFrame({key: cells}), how="cross", suffix=" wanted")
            tasks = pl.concat([tasks, with_each.with_columns(pl.col(f"{key} wanted").alias(key)).select(keys)]).unique()
        wanted = tasks.with_columns(output_type=pl.lit(name))
        if output.ids.required:
            wanted = wanted.join(pl.DataFrame({"output_type_id": output.ids.required}), how="cross")
        # A row that is wrong only in a derived id is reported as that, and not again as missing.
        absent = wanted.join(everything, on=wanted.columns, how="anti").sort(wanted.columns)
        for group in absent.partition_by(keys)[:_MOST_EXAMPLES] if absent.height else []:
            ids = f" {', '.join(group['output_type_id'])}" if output.ids.used and output.ids.required else ""
            yield Violation("required", f"the required {name}{ids} is missing for {example(group, keys)}. Add it.")
        if (more := absent.select(keys).n_unique() - _MOST_EXAMPLES) > 0:
            yield Violation("required", f"required {name} rows are missing for {more:,} more tasks. Add them.")


def _misdated(rows: pl.DataFrame, task: ModelTask, zeros: Mapping[tuple[ModelTask, str], int]) -> Iterator[Violation]:
    roles = task.roles
    for target in task.targets:
        zero = zeros.get((task, target.name))
        if zero is None or not (roles.origin and roles.horizon and roles.target_date and target.step_days):
            continue
        own = rows.filter(True, *(pl.col(name) == cell for name, cell in target.keys.items()))
        days = typed(own[roles.origin], "Date").cast(pl.Int32) + typed(own[roles.horizon], "integer") * target.step_days
        own = own.with_columns(expected=(days + zero).cast(pl.Date).cast(pl.String))
        wrong = own.filter(pl.col("expected") != pl.col(roles.target_date))
        cause = f"{roles.target_date} does not follow from {roles.origin} and {roles.horizon}"
        yield from violations("dates", wrong, [roles.horizon, roles.target_date, "expected"], cause, "Mend it")
