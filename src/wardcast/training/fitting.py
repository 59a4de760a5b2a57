"""Fitting the network by pinball loss, with PyTorch."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count, islice
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from wardcast.errors import logger
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, MEDIAN
from wardcast.forecasters.network.model import Operations, Weights, forward, ladder, standardise
from wardcast.runtime.seeds import stream
from wardcast.training.examples import Examples
from wardcast.training.hyperparameters import Hyperparameters
from wardcast.training.muon import Muon

_log = logger(__name__)
Tensor = Any
_WARM_UP_STEPS = 50
_STEPS_PER_NOTE = 250
_ROWS_IN_CACHE = 512
_LEVELS = torch.tensor(GRID_LEVELS).float()[:, None]
_LEVEL_WEIGHTS = 0.02 / (_LEVELS * (1 - _LEVELS)) ** 0.3


def operations(precision: Any) -> Operations:
    return Operations(
        linear=lambda inputs, weight, bias: functional.linear(inputs, weight.to(precision), bias.to(precision)),
        normalise=lambda state: functional.layer_norm(state, state.shape[1:]),
        silu=functional.silu,
        single=lambda values: values.float(),
        exp=torch.exp,
    )


@contextmanager
def _without_denormals() -> Iterator[None]:
    """They slow the training down. The setting holds for all of the thread's arithmetic, so it is taken back."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@_without_denormals()
def fit(examples: Examples, step_days: int, settings: Hyperparameters, seed: int) -> Weights:
    """Weights for one cadence. The examples' inputs are standardised in place."""
    torch.set_num_threads(1)
    rng = stream(seed, "fitting", step_days)
    scaling = _standardise_in_place(examples)
    weights = _initial_weights(rng, examples, settings)
    # bfloat16 is three times as fast where the processor has it, and far slower where it does not.
    precision = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
    optimisers = _optimisers(weights, settings, precision)
    use, importance = operations(precision), _horizon_importance(step_days)
    inputs, indicators, anchors, outcomes = map(torch.from_numpy, examples)
    offered = indicators[..., 0].count_nonzero(dim=1)
    mean_error = 0.0
    for step, batch in enumerate(_batches(rng, len(inputs), settings)):
        for optimiser in optimisers:
            optimiser.zero_grad()
            optimiser.param_groups[0]["lr"] = optimiser.defaults["lr"] * _rate_factor(step, settings.steps)
        # Sorted parts skip the indicators that they lack.
        for rows in batch[offered[batch].argsort(stable=True)].split(_ROWS_IN_CACHE):
            shown = indicators[rows, : offered[rows[-1]]]
            quantiles = forward(weights, inputs[rows].to(precision), shown.to(precision), use)
            slope, error = _pinball_slope(quantiles.detach(), outcomes[rows], anchors[rows])
            quantiles.backward(slope * (importance / settings.batch))
            mean_error += error * len(rows) / (settings.batch * _STEPS_PER_NOTE)
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
        for optimiser in optimisers:
            optimiser.step()
        if (step + 1) % _STEPS_PER_NOTE == 0:
            _log.info("Step %d of %d: mean error of the median %.4f", step + 1, settings.steps, mean_error)
            mean_error = 0.0
    return scaling | {name: values.detach().numpy() for name, values in weights.items()}


def _rate_factor(step: int, steps: int) -> float:
    """The learning rate rises, stays level, and falls evenly to 0 over the last three quarters or so."""
    return min((step + 1) / _WARM_UP_STEPS, 1, 1.3 * (1 - step / steps))


def _horizon_importance(step_days: int) -> Tensor:
    """Each horizon's weight in the loss: 1 up to two weeks, and less and less beyond."""
    days = GRID_HORIZONS[step_days] * step_days
    return torch.tensor(np.minimum(1, (14 / days) ** (1 if step_days == 1 else 0.5))).float()


def _pinball_slope(quantiles: Tensor, outcomes: Tensor, anchors: Tensor) -> tuple[Tensor, float]:
    """The gradient of a weighted pinball loss in the quantiles, and the median's mean absolute error.

    Each forecast is weighted by the inverse of its own width, so that smooth series count as much as noisy ones. The
    weight depends on the inputs alone, which keeps the loss proper. Below a count of zero there is no loss.
    """
    recorded = ~outcomes.isnan()
    outcomes = outcomes.nan_to_num()
    width = quantiles[:, MEDIAN + 1] - quantiles[:, MEDIAN - 1]
    weight = recorded / (width + 0.04)
    zero = outcomes + anchors < 1e-4
    above = (quantiles - outcomes[:, None]).sign_().clamp_(min=0)
    # This is weight · (above − level), except that a quantile below an outcome of zero is not pulled up.
    slope = above * (weight[:, None] * (1 - _LEVELS * zero[:, None])) - _LEVELS * (weight * ~zero)[:, None]
    error = ((quantiles[:, MEDIAN].maximum(-anchors) - outcomes).abs() * recorded).sum() / recorded.sum()
    return slope.mul_(_LEVEL_WEIGHTS), float(error)


def _standardise_in_place(examples: Examples) -> dict[str, Any]:
    sample = examples.inputs[:: max(1, len(examples.inputs) // 50_000)].astype(np.float32)
    # Rounded as they will be stored.
    scaling = {
        "centre": sample.mean(axis=0).astype(np.float16).astype(np.float32),
        "scale": np.maximum(sample.std(axis=0), 0.1).astype(np.float16).astype(np.float32),
    }
    for part in torch.from_numpy(examples.inputs).split(2048):
        part.copy_(torch.from_numpy(standardise(scaling, part.float().numpy())))
    return scaling


def _initial_weights(rng: np.random.Generator, examples: Examples, settings: Hyperparameters) -> dict[str, Tensor]:
    width, narrow, horizons = settings.width, settings.width // 2, examples.outcomes.shape[1]
    layers = {  # outputs, inputs and gain
        "input": (width, examples.inputs.shape[1], 0.5),
        "indicator": (narrow, examples.indicators.shape[2], 0.7),
        "context": (narrow, width, 0.3),
        "trust": (narrow, narrow, 1.0),
        "evidence": (narrow, narrow, 1.0),
        "findings": (width, narrow, 0.2),
        "median": (horizons, width, 0.0),
        "gaps": ((len(GRID_LEVELS) - 1) * horizons, width, 0.0),
    }
    for block in range(settings.blocks):
        for name, gain in (("gate", 1.0), ("value", 1.0), ("merge", 0.3)):
            layers[f"{block}.{name}"] = (width, width, gain)
    weights = {}
    for name, (outputs, fan_in, gain) in layers.items():
        weights[f"{name}.weight"] = rng.normal(0, gain / math.sqrt(fan_in), (outputs, fan_in))
        weights[f"{name}.bias"] = np.full(outputs, -1.8 if name == "gaps" else 0.0)
    learned = {name: torch.tensor(values, dtype=torch.float32, requires_grad=True) for name, values in weights.items()}
    return learned | {"ladder": torch.from_numpy(ladder())}


def _optimisers(weights: dict[str, Tensor], settings: Hyperparameters, precision: Any) -> list[Any]:
    """Muon for the hidden matrices, Adam for the outputs and the biases."""
    hidden = [name for name in weights if name.endswith(".weight") and not name.startswith(("median", "gaps"))]
    rest = [values for name, values in weights.items() if name not in hidden and values.requires_grad]
    return [
        Muon([weights[name] for name in hidden], settings.learning_rate, precision),
        torch.optim.AdamW(rest, settings.learning_rate / 4, betas=(0.9, 0.98), weight_decay=0.05, fused=True),
    ]


def _batches(rng: np.random.Generator, rows: int, settings: Hyperparameters) -> Iterator[Tensor]:
    """Shuffled passes over most of the rows, then one over the rest.

    A network is too sure of examples that it has seen before. Ending on new ones widens its intervals again.
    """
    batches = rows // settings.batch
    fresh = min(batches, settings.steps) // 5
    repeated = (batches - fresh) * settings.batch

    def shuffled(start: int, stop: int) -> list[Tensor]:
        return list(torch.from_numpy(start + rng.permutation(stop - start)).split(settings.batch))

    yield from islice(chain.from_iterable(shuffled(0, repeated) for _ in count()), settings.steps - fresh)
    yield from shuffled(repeated, rows)[:fresh]
