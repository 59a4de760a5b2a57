"""The network: gated residual blocks that give ordered quantiles of the change in log(1 + count)."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wardcast.errors import FitError
from wardcast.forecasters.grid import GRID_LEVELS, MEDIAN
from wardcast.forecasters.network.windows import Singles

FORMAT_VERSION = 2
WEIGHTS_FOLDER = Path(__file__).parent
WEIGHT_FILES = {1: "daily.npz", 7: "weekly.npz"}

INPUT_LIMIT = 8.0

Array = TypeVar("Array", bound=Any)
Weights = Mapping[str, Singles]


class Operations(NamedTuple):
    """The few functions that differ between NumPy and PyTorch, so that both run the same `forward`."""

    linear: Callable[[Any, Any, Any], Any]
    normalise: Callable[[Any], Any]
    silu: Callable[[Any], Any]
    single: Callable[[Any], Any]
    exp: Callable[[Any], Any]


def _linear(inputs: Singles, weight: Singles, bias: Singles) -> Singles:
    rows = inputs.reshape(-1, inputs.shape[-1])  # one large product is far faster than a stack of small ones
    return (rows @ weight.T + bias).reshape(*inputs.shape[:-1], -1)


def _normalise(state: Singles) -> Singles:
    centred = state - state.mean(axis=1, keepdims=True)
    return centred / np.sqrt(np.square(centred).mean(axis=1, keepdims=True) + 1e-5)


NUMPY = Operations(
    linear=_linear,
    normalise=_normalise,
    # This is gate · sigmoid(gate), in a form that cannot overflow.
    silu=lambda gate: gate / 2 * (1 + np.tanh(gate / 2)),
    single=lambda values: values,
    exp=np.exp,
)


def forward(weights: Mapping[str, Array], inputs: Array, indicators: Array, use: Operations = NUMPY) -> Array:
    """Quantiles (rows by `GRID_LEVELS` by horizons) from standardised inputs and `describe_indicators`."""

    def layer(name: str, values: Array) -> Array:
        return use.linear(values, weights[f"{name}.weight"], weights[f"{name}.bias"])

    state = layer("input", inputs)
    if indicators.shape[1] and "indicator.weight" in weights:
        # The same layers weigh each indicator in the light of the target, and what they find is added up.
        each = layer("indicator", indicators) + layer("context", use.normalise(state))[:, None]
        found = use.silu(layer("trust", each)) * layer("evidence", each) * indicators[..., :1]
        state = state + layer("findings", found.sum(1)) * indicators[:, 0, :1]
    for block in range(sum(name.endswith("gate.weight") for name in weights)):
        seen = use.normalise(state)
        state = state + layer(f"{block}.merge", use.silu(layer(f"{block}.gate", seen)) * layer(f"{block}.value", seen))
    median = use.single(layer("median", state))[:, None, :]
    log_gaps = use.single(layer("gaps", state)).reshape(len(inputs), len(GRID_LEVELS) - 1, -1)
    return median + weights["ladder"] @ use.exp(log_gaps.clip(-12, 3))


def ladder() -> Singles:
    """The matrix that adds up the gaps between neighbouring quantiles, outwards from the median."""
    below = np.tri(len(GRID_LEVELS), len(GRID_LEVELS) - 1, -1, dtype=np.float32)
    return below - below[MEDIAN]


def standardise(weights: Weights, inputs: Singles) -> Singles:
    known = inputs[:, : len(weights["centre"])]
    return ((known - weights["centre"]) / weights["scale"]).clip(-INPUT_LIMIT, INPUT_LIMIT)


def write_weights(networks: Sequence[Weights], path: Path) -> None:
    halves: dict[str, Any] = {name: np.array([each[name] for each in networks], np.float16) for name in networks[0]}
    with path.open("wb") as file:
        np.savez(file, format_version=FORMAT_VERSION, **halves)


@cache
def read_weights(path: Path) -> list[Weights]:
    """The networks whose quantiles are averaged. Format 1 holds one, and later formats stack them on a first axis."""
    with np.load(path, allow_pickle=False) as stored:
        version = int(stored["format_version"]) if "format_version" in stored else None
        if version not in range(1, FORMAT_VERSION + 1):
            raise FitError(
                f"{path.name} has weights of format {version}, not 1 to {FORMAT_VERSION}: "
                "run python -m wardcast.training"
            )
        arrays = {name: stored[name].astype(np.float32) for name in stored.files if name != "format_version"}
    networks = [arrays.values()] if version == 1 else zip(*arrays.values(), strict=True)
    # Stored by columns, a layer takes a few rows of inputs twice as fast.
    return [dict(zip(arrays, map(np.asfortranarray, layers), strict=True)) for layers in networks]
