"""Locations that follow the standard curve model, with known effects."""

import numpy as np
import polars as pl
from scipy.special import ndtr

# log α, β, γ (days of delay for each unit of `distancing`) and log p
MEANS, SDS = np.array([-2.7, 25.0, 1.2, 6.0]), np.array([0.2, 3.0, 0.1, 0.7])


def standard(alpha=(), beta=(), gamma=(), p=(), **settings):
    """The true model, with these further settings for each effect and for the whole."""
    parameters = {
        "alpha": {"random_sd": SDS[0], **dict(alpha)},
        "beta": {"random_sd": SDS[1], "covariates": {"distancing": {"random_sd": SDS[2], **dict(gamma)}}, **dict(beta)},
        "p": {"random_sd": SDS[3], **dict(p)},
    }
    return {"standard_error": 0.1, "draws": 200, "horizon": 3, "parameters": parameters, **settings}


def locations(count=6, days=70, seed=0, noise=0.1, every=2):
    """A table of cumulative deaths, and each location's α, β and p."""
    random = np.random.default_rng(seed)
    distancing = random.uniform(0, 15, count)
    log_alpha, beta, gamma, log_p = random.normal(MEANS, SDS, (count, 4)).T
    truth = np.column_stack([np.exp(log_alpha), beta + gamma * distancing, np.exp(log_p)])
    place, step = np.indices((count, days // every)).reshape(2, -1)
    alpha, beta, p = truth[place].T
    deaths = p * ndtr(np.sqrt(2) * alpha * (every * step - beta)) * random.lognormal(0, noise, len(step))
    table = {
        "region": [f"r{j:03}" for j in place],
        "t": every * step,
        "deaths": deaths,
        "distancing": distancing[place],
    }
    return pl.DataFrame(table), truth


def estimates(result):
    return result.parameters["estimate"].to_numpy().reshape(result.parameters["series"].n_unique(), -1)
