"""Which charts a run has, by name."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from altair.utils.schemapi import debug_mode

from wardcast.reporting.charts.diagnostics import calibration, fallbacks, run_time, wis_parts
from wardcast.reporting.charts.ensembles import disagreement, ensemble_weights
from wardcast.reporting.charts.rankings import by_horizon, by_mobility, by_noise, by_regime, ranks, relative_wis
from wardcast.reporting.charts.style import Chart
from wardcast.reporting.charts.suites import mobility_patterns, outbreaks
from wardcast.reporting.ranking.standings import NothingToShow, horizons
from wardcast.runs import Run

BY_HORIZON = (
    *(relative_wis, ranks, by_regime, by_mobility, by_noise),
    *(calibration, wis_parts, ensemble_weights, disagreement),
)
WHOLE_RUN = (by_horizon, fallbacks, run_time, mobility_patterns, outbreaks)
_MOST_HORIZONS = 6


def available(functions: Iterable[Callable[..., Chart]], *arguments: Any) -> dict[str, Chart]:
    """The charts that have something to show, by their functions' names."""
    charts = {}
    for function in functions:
        # The tests check the charts against Vega-Lite's schema, which Altair would do again for each part.
        with suppress(NothingToShow), debug_mode(False):
            charts[function.__name__] = function(*arguments)
    return charts


def views(run: Run) -> list[int | None]:
    """None for all horizons together; then each horizon alone, or a few of many, whole weeks if there are such."""
    every = horizons(run)
    if len(every) > _MOST_HORIZONS:
        weeks = [horizon for horizon in every[1:-1] if horizon * run.observations.step_days % 7 == 0]
        every = [every[0], *(weeks or every[1:-1]), every[-1]]
    spread = np.linspace(0, len(every) - 1, min(len(every), _MOST_HORIZONS)).round().astype(int)
    return [None, *(every[index] for index in spread)] if len(every) > 1 else [None]
