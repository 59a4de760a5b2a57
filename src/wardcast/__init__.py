"""Forecast hospital load in an epidemic, and find out which forecaster to trust.

The names in `__all__` are the public interface. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_HOMES = {
    "backtest": "jobs.backtest",
    "check_planning": "jobs.check_planning",
    "curves": "jobs.curves",
    "design": "jobs.design",
    "forecast": "jobs.outlook",
    "leaderboard": "jobs.leaderboard",
    "outlook": "jobs.outlook",
    "wis": "scoring",
    "forecaster": "jobs.models",
    "models": "jobs.models",
    "read": "reading",
    "report": "jobs.report",
    "score": "jobs.score",
    "simulate": "jobs.simulate",
    "study": "jobs.study",
    "charts": "charts",
    "hub": "hub",
    "Calibrated": "ensembles.calibrated",
    "CurveEffect": "curvefit.spec",
    "CurveParameter": "curvefit.spec",
    "CurvePrior": "curvefit.spec",
    "CurveResult": "curvefit.results",
    "CurveSpec": "curvefit.spec",
    "Design": "simulation.searches",
    "Finding": "data.observations",
    "FitError": "errors",
    "Forecaster": "forecasters.abilities",
    "History": "data.history",
    "InputError": "errors",
    "Observations": "data.observations",
    "LEVELS": "data.forecasts",
    "Outlook": "jobs.outlook",
    "PlanningCheck": "planning.checks",
    "Run": "runs",
    "TrackRecord": "jobs.track_record",
}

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
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'wardcast' has no attribute {name!r}")
        module = import_module(f"wardcast.{_HOMES[name]}")
        return module if name in ("charts", "hub") else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__
