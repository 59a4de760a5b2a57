"""AutoETS and AutoARIMA for skill.py. It needs only statsforecast, so it can run in an environment of its own.

Standard input: JSON with `pasts`, `horizons` and `levels`. Standard output: each model's quantiles for each past.
"""

import json
import sys
import warnings
from statistics import NormalDist

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS


def quantiles(model: AutoETS | AutoARIMA, past: list[float], horizons: list[int], levels: list[float]) -> list:
    """Both models' intervals are normal, so one of them gives every level."""
    forecast = model.forecast(np.array(past), max(horizons), level=[80])
    mean, upper = (np.asarray(forecast[part])[np.array(horizons) - 1, None] for part in ("mean", "hi-80"))
    scores = np.array([NormalDist().inv_cdf(level) for level in levels])
    return (mean + (upper - mean) * scores / NormalDist().inv_cdf(0.9)).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    request = json.load(sys.stdin)
    answers = {
        type(model).__name__: [
            quantiles(model, past, request["horizons"], request["levels"]) for past in request["pasts"]
        ]
        for model in (AutoETS(), AutoARIMA())
    }
    json.dump(answers, sys.stdout)
