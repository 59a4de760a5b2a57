"""Forecast hospital load, and find out which forecaster to trust.

The names in `__all__` are the public interface. They load on first use, so that the command line starts quickly.
"""

import ast
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from wardcast import charts as charts, hub as hub
    from wardcast.curvefit.results import CurveResult as CurveResult
    from wardcast.curvefit.spec import (
        CurveEffect as CurveEffect,
        CurveParameter as CurveParameter,
        CurvePrior as CurvePrior,
        CurveSpec as CurveSpec,
    )
    from wardcast.data.forecasts import LEVELS as LEVELS
    from wardcast.data.history import History as History
    from wardcast.data.observations import Finding as Finding, Observations as Observations
    from wardcast.ensembles.calibrated import Calibrated as Calibrated
    from wardcast.errors import FitError as FitError, InputError as InputError
    from wardcast.forecasters.abilities import Forecaster as Forecaster
    from wardcast.forecasters.regressor import Regressor as Regressor
    from wardcast.forecasters.statsforecast_model import StatsForecastModel as StatsForecastModel
    from wardcast.jobs.backtest import backtest as backtest
    from wardcast.jobs.check_planning import check_planning as check_planning
    from wardcast.jobs.curves import curves as curves
    from wardcast.jobs.design import design as design
    from wardcast.jobs.leaderboard import leaderboard as leaderboard
    from wardcast.jobs.models import forecaster as forecaster, models as models
    from wardcast.jobs.outlook import Outlook as Outlook, forecast as forecast, outlook as outlook
    from wardcast.jobs.report import report as report
    from wardcast.jobs.score import score as score
    from wardcast.jobs.simulate import simulate as simulate
    from wardcast.jobs.study import study as study
    from wardcast.jobs.track_record import TrackRecord as TrackRecord
    from wardcast.planning.checks import PlanningCheck as PlanningCheck
    from wardcast.reading import read as read
    from wardcast.runs import Run as Run
    from wardcast.scoring import wis as wis
    from wardcast.simulation.searches import Design as Design
else:
    # The imports above are the only list of the public names, so each name's module is read from this file.
    _HOMES = {
        alias.asname: node.module
        for node in ast.walk(ast.parse(__spec__.loader.get_source(__name__)))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'wardcast' has no attribute {name!r}")
        home = _HOMES[name]
        return import_module(f"{home}.{name}") if home == __name__ else getattr(import_module(home), name)

    def __dir__() -> list[str]:
        return __all__
