"""Fitting a mixed-effects curve model across locations."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from wardcast import __version__
from wardcast.curvefit.preparing import prepare
from wardcast.curvefit.results import CurveResult, fit_rows
from wardcast.curvefit.spec import CurveSpec
from wardcast.curvefit.totals import anchoring
from wardcast.errors import InputError
from wardcast.jobs.curve_data import read_curve_data
from wardcast.reading import DataSource, ReadingOptions
from wardcast.request.other_jobs import CurveOptions
from wardcast.runtime.files import together, write_table
from wardcast.runtime.folders import claim, fingerprint, write_record
from wardcast.runtime.keywords import takes
from wardcast.runtime.paths import user_path

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | CurveSpec | None


@takes(CurveOptions)
def curves(data: DataSource, spec: SpecSource = None, **given: Any) -> CurveResult:
    """Fit one curve to each location, with fixed effects that they share and random effects of their own.

    The columns that are named here override those of the specification.

    Args:
        data: A file or a data frame, with a location, a date or a numeric time, and a count in each row.
        spec: A TOML file, a mapping with the same keys, or a `CurveSpec`. By default, an error-function curve through
            the logarithms of cumulative counts, and a forecast that starts from the last observation.
    """
    asked, is_default = CurveOptions(**given), spec is None
    (spec, place), options, folder = _load(spec), ReadingOptions(**asked.given(ReadingOptions)), asked.out
    if options.cumulative:  # the fit takes the increases itself, if its space needs them
        spec, options = spec.model_copy(update={"recorded_as": "cumulative"}), replace(options, cumulative=False)
    read = read_curve_data(data, spec, options)
    rows = prepare(read.rows, spec, read.place)
    if is_default:
        spec = spec.model_copy(update=anchoring(rows))
    settings = {} if folder is None else {**_describe(spec), "data": fingerprint(rows)}
    with claim(folder, "curves", settings):
        try:
            result = fit_rows(rows, spec, read.step_days)
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        if folder is not None:
            _save(result, spec, read.target, folder)
            fit = {"objective": result.objective, "converged": result.converged, "iterations": result.iterations}
            record = {"kind": "curves", "settings": settings, "fit": fit, "versions": {"wardcast": __version__}}
            write_record(folder, record | {"complete": True})
    return result


def _load(source: SpecSource) -> tuple[CurveSpec, str]:
    place = "the specification"
    if isinstance(source, CurveSpec):
        return source, place
    if source is None or isinstance(source, Mapping):
        return CurveSpec.check(source or {}, place), place
    return CurveSpec.load(user_path(source)), str(source)


def _describe(spec: CurveSpec) -> dict[str, Any]:
    """The settings as strict JSON: functions by name, and infinite bounds as text."""
    text = json.dumps(
        spec.model_dump(warnings=False), default=lambda code: getattr(code, "__name__", type(code).__name__)
    )
    return json.loads(text, parse_constant=str)


@together()
def _save(result: CurveResult, spec: CurveSpec, target: str, folder: Path) -> None:
    from wardcast.reporting.charts.curves import curve_chart
    from wardcast.reporting.charts.style import save_chart

    for name in ("effects", "random_effects", "parameters", "curves"):
        write_table(getattr(result, name), folder / f"{name}.csv")
    if result.draws is not None:
        write_table(result.draws, folder / "draws.parquet")
    chart = curve_chart(result, spec, target)
    for ending in ("png", "html"):
        save_chart(chart, folder / f"curves.{ending}")
