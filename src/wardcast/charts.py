"""Every chart of the reports, as a function that returns an Altair chart.

Where a function takes a `horizon`, None means all of the run's horizons together. A run that lacks what a chart shows
raises `InputError`.
"""

from wardcast.reporting.charts.design import design_ranking, design_trace, diverse_outbreaks
from wardcast.reporting.charts.diagnostics import calibration, fallbacks, run_time, wis_parts
from wardcast.reporting.charts.ensembles import disagreement, ensemble_weights
from wardcast.reporting.charts.forecast import forecast_chart as forecast
from wardcast.reporting.charts.rankings import by_horizon, by_mobility, by_noise, by_regime, ranks, relative_wis
from wardcast.reporting.charts.series import fans
from wardcast.reporting.charts.style import save_chart as save
from wardcast.reporting.charts.suites import mobility_patterns, outbreaks

__all__ = [
    "by_horizon",
    "by_mobility",
    "by_noise",
    "by_regime",
    "calibration",
    "design_ranking",
    "design_trace",
    "disagreement",
    "diverse_outbreaks",
    "ensemble_weights",
    "fallbacks",
    "fans",
    "forecast",
    "mobility_patterns",
    "outbreaks",
    "ranks",
    "relative_wis",
    "run_time",
    "save",
    "wis_parts",
]
