"""Amazon's pretrained Chronos models, through their own library."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from wardcast.data.distribution import Distribution
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import InputError
from wardcast.runtime.paths import user_path

# Histories of like length go together, since a batch is padded to its longest.
_BATCH = {"cpu": 64, "gpu": 256}


@dataclass(frozen=True)
class Chronos:
    """`checkpoint` is a name on the Hugging Face hub, or a folder. Only Chronos-2 takes indicators and known inputs."""

    checkpoint: str = "amazon/chronos-2"
    in_process: ClassVar[bool] = True

    def load(self) -> None:
        _pipeline(self.checkpoint)

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        return self.forecast_many([history], horizons, levels)[0]

    def forecast_many(self, histories: Sequence[History], horizons: Integers, levels: Floats) -> Floats:
        pipeline, threads = _pipeline(self.checkpoint)
        import torch

        torch.set_num_threads(threads)  # a job keeps its own small matrices to one
        # Chronos-2 forecasts whole patches of steps, and a later patch changes the earlier ones a little. Each horizon
        # is asked for with no more patches than it needs, so that it does not depend on the other horizons.
        patch = getattr(pipeline, "model_output_patch_size", None)
        lengths = -(-horizons // patch) * patch if patch else np.full_like(horizons, horizons[-1])
        quantiles = np.empty((len(histories), len(horizons), len(levels)))
        for length in np.unique(lengths).tolist():
            asked = np.flatnonzero(lengths == length)
            for places in _batches(histories, pipeline):
                inputs = [_with_inputs(histories[at], length) if patch else _target(histories[at]) for at in places]
                quantiles[np.ix_(np.array(places), asked)] = _predict(pipeline, inputs, length, levels)[
                    :, horizons[asked] - 1
                ]
        return np.minimum(quantiles, [[[each.population]] for each in histories])


def _batches(histories: Sequence[History], pipeline: Any) -> list[list[int]]:
    """The places of histories that have the same inputs. A model that samples gets one at a time, with its own seed."""
    size = _BATCH["cpu" if pipeline.model.device.type == "cpu" else "gpu"] if hasattr(pipeline, "quantiles") else 1
    alike = defaultdict(list)
    for place in sorted(range(len(histories)), key=lambda place: len(histories[place])):
        alike[tuple(histories[place].indicators), tuple(histories[place].known)].append(place)
    return [places[start : start + size] for places in alike.values() for start in range(0, len(places), size)]


def _target(history: History) -> Any:
    import torch

    return torch.tensor(history.recorded, dtype=torch.float32)


def _with_inputs(history: History, steps: int) -> dict[str, Any]:
    """Gaps stay NaN, which the model takes for missing."""
    now = len(history)
    known = {name: np.append(each, np.full(now + steps, np.nan))[: now + steps] for name, each in history.known.items()}
    past = {name: history.covariates[name].copy() for name in history.indicators}
    return {
        "target": _target(history),
        "past_covariates": past | {name: each[:now] for name, each in known.items()},
        "future_covariates": {name: each[now:] for name, each in known.items()},
    }


def _predict(pipeline: Any, inputs: list[Any], steps: int, levels: Floats) -> Floats:
    """Inputs by steps by levels. Past the levels that the model was trained on, the tails go on as a normal's."""
    import torch

    own = np.array(getattr(pipeline, "quantiles", (0.1, 0.2, 0.8, 0.9)))
    inner = np.union1d(levels[(levels >= own[0]) & (levels <= own[-1])], own[[0, 1, -2, -1]])
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        found = pipeline.predict_quantiles(inputs, prediction_length=steps, quantile_levels=inner.tolist())[0]
    quantiles = np.stack([each.float().cpu().numpy().reshape(steps, -1) for each in found]).astype(np.float64)
    return Distribution(np.sort(quantiles, axis=-1), inner).at(levels)


@lru_cache(maxsize=4)
def _pipeline(checkpoint: str) -> tuple[Any, int]:
    """The model, on a GPU if there is one, and the threads that PyTorch would take by itself."""
    try:
        import torch
        from chronos import BaseChronosPipeline
        from transformers.utils.logging import disable_progress_bar
    except ImportError as error:
        raise InputError(
            f"chronos2 needs the extra 'pretrained', and {error.name} is not installed. In Wardcast's checkout, run: "
            'pip install ".[pretrained]"'
        ) from error
    disable_progress_bar()
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)  # it reports each attempt that fails
    folder = user_path(checkpoint)
    device = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    try:
        if not folder.is_dir() and (Path(checkpoint).is_absolute() or checkpoint.startswith((".", "~"))):
            raise FileNotFoundError("there is no such folder")
        pipeline = BaseChronosPipeline.from_pretrained(
            str(folder) if folder.is_dir() else checkpoint, device_map=device
        )
    except Exception as error:  # the libraries raise many kinds, for a network, a name or a damaged file
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:200].rstrip(". ")
        raise InputError(
            f"chronos2: the weights '{checkpoint}' cannot be loaded ({cause}). Check the name and the network. Or "
            "download them elsewhere, and name their folder as chronos2:FOLDER."
        ) from error
    return pipeline, torch.get_num_threads()
