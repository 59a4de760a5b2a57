"""From counts as recorded to observations in the fit's space, saying what had to be changed or left out."""

import polars as pl

from wardcast.curvefit.shapes import is_daily, is_logged
from wardcast.curvefit.spec import CurveSpec
from wardcast.errors import InputError, logger, setting
from wardcast.phrases import first_few

_log = logger(__name__)
_OBSERVED, _TIME = pl.col("observed"), pl.col("time")


def covariate_column(name: str) -> str:
    """Users' names are kept apart from the table's own."""
    return f"covariate {name}"


def time_step(rows: pl.DataFrame) -> float:
    """The usual time between a location's observations."""
    return rows.select(_TIME.diff().over("series").quantile(0.5, "lower")).item() or 1.0


def prepare(rows: pl.DataFrame, spec: CurveSpec, place: str) -> pl.DataFrame:
    """The rows to fit, with `observed` as the counts that the curve describes (not yet their logarithms).

    `rows` is sorted and has `series`, `time`, `observed` and each covariate; and `date`, `error` and `population`
    where they apply.
    """
    locations = rows["series"].unique(maintain_order=True)
    for name in spec.covariates:
        rows = _filled(rows, covariate_column(name), f"the covariate '{name}'", place)
    if spec.population:
        rows = _filled(rows, "population", f"the population '{spec.population}'", place)
        _require_positive(rows, "population", f"the population '{spec.population}'", place)
        rows = rows.with_columns(_OBSERVED / pl.col("population"))
    rows = _converted(rows.drop_nulls("observed"), spec, place)
    if spec.threshold is not None:
        rows = rows.filter((spec.threshold <= _OBSERVED).cum_max().over("series"))
        rows = rows.with_columns(_TIME - _TIME.min().over("series"))
    if is_logged(spec.space):
        if (lost := rows.filter(_OBSERVED <= 0)).height:
            _log.warning(
                f"{place}: zero or negative counts have no logarithm and are left out ({_where(lost)}). "
                f'To keep them, set space = "{spec.space.removeprefix("log_")}".'
            )
        rows = rows.filter(_OBSERVED > 0)
    reason = "positive value" if is_logged(spec.space) else "value"
    reason += "" if spec.threshold is None else f" that reaches the threshold of {spec.threshold:g}"
    if rows.is_empty():
        raise InputError(
            f"{place}: there is no {reason} to fit. Check {setting('target')}, and the space and the threshold."
        )
    if empty := locations.filter(~locations.is_in(rows["series"].unique().implode())).to_list():
        _log.warning(f"{place}: left out, having no {reason}: {first_few(empty)}.")
    if "error" in rows.columns:
        _require_positive(rows, "error", f"the standard error '{spec.standard_error}'", place)
    return rows


def _converted(rows: pl.DataFrame, spec: CurveSpec, place: str) -> pl.DataFrame:
    elapsed = _TIME.diff().over("series")
    if is_daily(spec.recorded_as or spec.space):
        if is_daily(spec.space):
            return rows
        steps = (elapsed / time_step(rows)).fill_null(1)
        if (gaps := rows.filter(steps > 1.5)).height:
            _log.warning(f"{place}: in the running total, a gap counts like the value after it ({_where(gaps)}).")
        return rows.with_columns(observed=_OBSERVED * steps).with_columns(_OBSERVED.cum_sum().over("series"))
    increase = _OBSERVED.diff().over("series")
    if (falls := rows.filter(increase < 0)).height:
        _log.warning(
            f"{place}: the cumulative count falls ({_where(falls)}), and is taken as recorded. If those are "
            'mistakes, loss = "student_t" resists them; if the counts are not cumulative, set recorded_as = "daily".'
        )
    return rows.with_columns(observed=increase / elapsed).drop_nulls("observed") if is_daily(spec.space) else rows


def _filled(rows: pl.DataFrame, column: str, what: str, place: str) -> pl.DataFrame:
    values = pl.col(column)
    filled = rows.with_columns(values.forward_fill().backward_fill().over("series"))
    if absent := filled.filter(values.is_null())["series"].unique(maintain_order=True).to_list():
        raise InputError(f"{place}: {what} is missing for {first_few(absent)}. Fill it in, or remove those rows.")
    if (blank := rows.filter(values.is_null() & _OBSERVED.is_not_null())).height:
        _log.warning(f"{place}: {what} is missing ({_where(blank)}); the location's last value, or its first, is used.")
    return filled


def _require_positive(rows: pl.DataFrame, column: str, what: str, place: str) -> None:
    if (bad := rows.filter(pl.col(column).fill_null(0) <= 0)).height:
        raise InputError(f"{place}: {what} is missing or not positive ({_where(bad)}). Give it a positive value.")


def _where(rows: pl.DataFrame) -> str:
    first = rows.row(0, named=True)
    when = f"on {first['date']}" if "date" in first else f"at time {first['time']:g}"
    return f"{first['series']} {when}" + (f", and {rows.height - 1} more" if rows.height > 1 else "")
