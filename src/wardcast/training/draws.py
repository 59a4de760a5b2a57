"""Random quantities and paths that the training worlds are made of."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import gammainc, ndtr

from wardcast.data.history import Floats
from wardcast.training.kernels import wander


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def chance(rng: Generator, probability: float) -> bool:
    return rng.random() < probability


def waits(rng: Generator, mean: float, variation: float) -> Floats:
    """The chances of waiting 0, 1, 2 ... days, under a gamma or a log-normal law with this mean and sd / mean."""
    edges = np.arange(math.ceil(mean * (1 + 4.5 * variation)) + 2) + 0.5
    if chance(rng, 0.5):
        reached = gammainc(variation**-2, edges / (mean * variation**2))
    else:
        variance = math.log1p(variation**2)
        reached = ndtr((np.log(edges / mean) + variance / 2) / math.sqrt(variance))
    reached[1:] -= reached[:-1].copy()
    return reached / reached.sum()


def still_waiting(chances: Floats) -> Floats:
    """The share who have not left after 0, 1, 2 ... days, from the chances that `waits` gives."""
    return (1 - chances.cumsum()).clip(0)


def drift(rng: Generator, places: int, days: int, size: float, memory_days: tuple[float, float]) -> Floats:
    """Noise with standard deviation `size`, a memory in this range and a random smoothness."""
    memory = log_uniform(rng, *memory_days)
    return size * wander(rng, places, days, memory, memory * log_uniform(rng, 0.03, 0.6))


def jumps(rng: Generator, places: int, days: int, size: float, every_days: float) -> Floats:
    """A level that moves at random times, by normal steps of standard deviation `size`."""
    steps = np.zeros(places * days)
    count = rng.poisson(places * days / every_days)
    steps[rng.integers(places * days, size=count)] = rng.normal(0, size, count)
    return steps.reshape(places, days).cumsum(axis=1)


def log_mobility(rng: Generator, days: int) -> Floats:
    """An imposed path of log mobility: steps, a ramp, a weekly random walk or smooth swings. It is never constant."""
    time, kind = np.arange(days), rng.random()
    if kind < 0.55:
        changes = np.sort(rng.integers(5, days, size=1 + rng.poisson(days / log_uniform(rng, 40, 400))))
        levels = np.append(0.0, np.log(rng.uniform(0.25, 1.4, len(changes))) * rng.uniform(0.4, 1.1))
        path = levels[np.searchsorted(changes, time, side="right")]
        if chance(rng, 0.3):
            ramp = rng.integers(2, 30)
            path = np.convolve(np.append(np.zeros(ramp - 1), path), np.full(ramp, 1 / ramp), "valid")
        return path
    if kind < 0.78:
        fall = rng.uniform(-1.1, 0.1) / (1 + np.exp((rng.uniform(5, 100) - time) / rng.uniform(2, 15)))
        path = fall + drift(rng, 1, days, rng.uniform(0.05, 0.35), (30, 200))[0]
        held = 7 if chance(rng, 0.6) else 1
        return (path + rng.normal(0, rng.uniform(0, 0.06), days))[time // held * held]
    periods, phases = np.exp(rng.uniform(4.4, 6.8, (3, 1))), rng.uniform(0, 2 * np.pi, (3, 1))
    sizes = rng.uniform(0.1, 0.7) * rng.dirichlet(np.ones(3))
    return np.log1p(sizes @ np.sin(2 * np.pi * time / periods + phases))
