"""What forecasts made elsewhere must satisfy before they are scored."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wardcast.data.forecasts import TASK_COLUMNS
from wardcast.data.history import Floats, Integers
from wardcast.errors import InputError, logger
from wardcast.phrases import counted, first_few
from wardcast.scoring.blocks import Arrangement
from wardcast.scoring.formulas import exact_levels

Locate = Callable[[Integers], str]
_log = logger(__name__)
_TWICE = "the level {level:g} is given twice"


def unscorable(forecasts: pl.DataFrame, arrangement: Arrangement, locate: Locate) -> NDArray[np.bool_]:
    """Which rows belong to forecasts whose score is undefined. They are named in a warning; if they are all, an error.

    `locate` says where rows came from.
    """
    levels = arrangement.levels
    if len(outside := np.flatnonzero(~((levels >= 0) & (levels <= 1))[arrangement.level_of_row])):
        raise InputError(f"{locate(outside)}: the level is not between 0 and 1. Write 95% as 0.95.")
    left_out = np.zeros(forecasts.height, dtype=bool)
    examples: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for fault, rows, cells in _faults(forecasts, arrangement, locate):
        cells = cells & ~left_out[rows]  # a forecast counts under its first fault only
        faulty = np.flatnonzero(cells.any(axis=1))
        left_out[rows[faulty]] = True
        counts[fault] += len(faulty)
        if len(faulty) and fault not in examples:
            at = rows[faulty[0], cells[faulty[0]]][: 2 if fault == _TWICE else 1]
            level = levels[arrangement.level_of_row[at[0]]]
            cause = fault.format(level=level, pair=1 - level)
            examples[fault] = f"{locate(at)}: {cause} for {_describe(forecasts, at[0])}."
    for fault, example in examples.items():
        if left_out.all():
            raise InputError(
                f"{example} No forecast can be scored: each needs one value for both ends of each interval."
            )
        _log.warning(f"{example} Left out {counted(counts[fault], 'such forecast')}, until mended.")
    return left_out


def repaired(
    forecasts: pl.DataFrame, arrangement: Arrangement, locate: Locate, *, may_be_negative: bool = False
) -> pl.DataFrame:
    """The table with exact levels, negative values raised to 0, and crossing quantiles sorted; each with a warning."""
    values = forecasts["value"].to_numpy()
    if not may_be_negative and len(negative := np.flatnonzero(values < 0)):
        _log.warning(f"{locate(negative)}: negative values, down to {values.min():g}. They are scored as 0.")
        values = np.maximum(values, 0)
    crossing = []
    for _, rows, _ in arrangement.blocks():
        quantiles = values[rows]
        falls = np.diff(quantiles, axis=1) < 0
        if falls.any():
            crossing += [rows[:, :-1][falls], rows[:, 1:][falls]]
            values = np.require(values, requirements="W")
            values[rows] = np.sort(quantiles, axis=1)
    if crossing:
        _log.warning(
            f"{locate(np.unique(np.concatenate(crossing)))}: crossing quantiles, where a higher level has a lower "
            "value. Each such forecast is scored with its values sorted."
        )
    return forecasts.with_columns(quantile=arrangement.levels[arrangement.level_of_row], value=values)


def check_timing(forecasts: pl.DataFrame, step_days: int, locate: Locate) -> None:
    """Models must agree on the date of each task, or they would be ranked on different outcomes. A row a forecast."""
    day = pl.col("target_date")
    usual = forecasts.select(day.mode().min().over(TASK_COLUMNS)).to_series()
    if len(astray := (forecasts["target_date"] != usual).arg_true()):
        raise InputError(
            f"{locate(astray.to_numpy())}: the target date of {_describe(forecasts, astray[0])} is "
            f"{forecasts['target_date'][astray[0]]}, and other models have {usual[astray[0]]}. Mend it, or leave that "
            "model out."
        )
    days, horizon = (day - pl.col("origin")).dt.total_days(), pl.col("horizon")
    a_week_apart = days.max() - days.min() >= 7 * (horizon.max() - horizon.min()).clip(1)
    # The only sign that a single horizon gives. Teams forecast up to two days after the week ends.
    whole_weeks = ((7 * horizon - days).is_between(0, 2) & (horizon != 0)).all()
    if step_days == 1 and forecasts.select(a_week_apart | whole_weeks).item():
        warn_of_daily_data()


def warn_of_daily_data() -> None:
    _log.warning(
        "The horizons count weeks and the data are daily, so each target is the value of one day. That suits beds "
        "occupied; for weekly totals, give the data by week."
    )


def without_stray_points(scores: pl.DataFrame) -> pl.DataFrame:
    """Less the point-only forecasts of models that give intervals elsewhere, which would pass for tasks with a WIS."""
    stray = scores.select(pl.col("wis").is_null() & pl.col("wis").is_not_null().any().over("model")).to_series()
    if not stray.any():
        return scores
    count, models = counted(int(stray.sum()), "forecast"), first_few(scores["model"].filter(stray).unique().sort())
    _log.warning(f"Left out {count} without intervals, of {models}, whose other forecasts have them.")
    return scores.filter(~stray)


def _faults(
    forecasts: pl.DataFrame, arrangement: Arrangement, locate: Locate
) -> Iterator[tuple[str, Integers, NDArray[np.bool_]]]:
    """Each fault of each block: its cause, the block's rows, and which of those have it."""
    values, target_dates = forecasts["value"].to_numpy(), forecasts["target_date"].to_physical().to_numpy()
    for _, rows, places in arrangement.blocks():
        levels = arrangement.levels[places]
        is_twice = levels[:, 1:] == levels[:, :-1]
        _refuse_two_files(forecasts, rows, is_twice, locate)
        faults = {
            "the value is empty or not a finite number": ~np.isfinite(values[rows]),
            "the target date differs from that of the other levels": target_dates[rows] != target_dates[rows[:, :1]],
            _TWICE: np.pad(is_twice, [(0, 0), (1, 0)]) | np.pad(is_twice, [(0, 0), (0, 1)]),
            "the level {level:g} is without its pair {pair:g}": _unpaired(levels),
        }
        yield from ((fault, rows, cells) for fault, cells in faults.items() if cells.any())


def _refuse_two_files(forecasts: pl.DataFrame, rows: Integers, is_twice: NDArray[np.bool_], locate: Locate) -> None:
    """Leaving out both would hide a whole round for the sake of a stray copy."""
    if is_twice.any():
        files = forecasts["file"].to_numpy()[rows]
        for forecast, place in np.argwhere(is_twice & (files[:, 1:] != files[:, :-1]))[:1]:
            pair = rows[forecast, place : place + 2]
            raise InputError(f"{locate(pair)}: {_describe(forecasts, pair[0])} is given twice. Keep one of the files.")


def _unpaired(levels: Floats) -> NDArray[np.bool_]:
    """`levels` has a sorted row for each forecast."""
    partners, unpaired = exact_levels(1 - levels), np.zeros(levels.shape, dtype=bool)
    lopsided = (partners[:, ::-1] != levels).any(axis=1)
    unpaired[lopsided] = (partners[lopsided, :, None] != levels[lopsided, None, :]).all(axis=2)
    return unpaired


def _describe(forecasts: pl.DataFrame, row: int) -> str:
    cells = forecasts.row(int(row), named=True)
    return f"model '{cells['model']}', series '{cells['series']}', origin {cells['origin']}, horizon {cells['horizon']}"
