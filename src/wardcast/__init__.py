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
    "Design": "jobs.design",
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
__all__ = [
    "LEVELS",
    "Calibrated",
    "CurveEffect",
    "CurveParameter",
    "CurvePrior",
    "CurveResult",
    "CurveSpec",
    "Design",
    "Finding",
    "FitError",
    "Forecaster",
    "History",
    "InputError",
    "Observations",
    "Outlook",
    "PlanningCheck",
    "Run",
    "TrackRecord",
    "backtest",
    "charts",
    "check_planning",
    "curves",
    "design",
    "forecast",
    "forecaster",
    "hub",
    "leaderboard",
    "models",
    "outlook",
    "read",
    "report",
    "score",
    "simulate",
    "study",
    "wis",
]

if TYPE_CHECKING:
    from wardcast import charts, hub
    from wardcast.curvefit.results import CurveResult
    from wardcast.curvefit.spec import CurveEffect, CurveParameter, CurvePrior, CurveSpec
    from wardcast.data.forecasts import LEVELS
    from wardcast.data.history import History
    from wardcast.data.observations import Finding, Observations
    from wardcast.ensembles.calibrated import Calibrated
    from wardcast.errors import FitError, InputError
    from wardcast.forecasters.abilities import Forecaster
    from wardcast.jobs.backtest import backtest
    from wardcast.jobs.check_planning import check_planning
    from wardcast.jobs.curves import curves
    from wardcast.jobs.design import Design, design
    from wardcast.jobs.leaderboard import leaderboard
    from wardcast.jobs.models import forecaster, models
    from wardcast.jobs.outlook import Outlook, forecast, outlook
    from wardcast.jobs.report import report
    from wardcast.jobs.score import score
    from wardcast.jobs.simulate import simulate
    from wardcast.jobs.study import study
    from wardcast.jobs.track_record import TrackRecord
    from wardcast.planning.checks import PlanningCheck
    from wardcast.reading import read
    from wardcast.runs import Run
    from wardcast.scoring import wis
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'wardcast' has no attribute {name!r}")
        module = import_module(f"wardcast.{_HOMES[name]}")
        return module if name in ("charts", "hub") else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__
