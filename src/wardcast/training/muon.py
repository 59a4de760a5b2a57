"""The optimiser of the hidden matrices: momentum, with each step made nearly orthogonal (Jordan and others, 2024)."""

import math
from typing import Any

import torch

Tensor = Any
_MOMENTUM = 0.95
_WEIGHT_DECAY = 0.1
_ITERATIONS = 4
_QUINTIC = 3.4445, -4.775, 2.0315  # lifts small singular values fast, and leaves them all near 1


class Muon(torch.optim.Optimizer):  # type: ignore[misc]
    """PyTorch's own always computes in bfloat16, which takes forty times as long on a processor that lacks it."""

    def __init__(self, matrices: list[Tensor], rate: float, precision: Any) -> None:
        super().__init__(matrices, {"lr": rate})
        self._precision = precision

    @torch.no_grad()
    def step(self, closure: None = None) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            if matrix.grad is not None:
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
                direction = _orthogonal(matrix.grad.lerp(momentum, _MOMENTUM).to(self._precision))
                size = 0.2 * math.sqrt(max(matrix.shape))  # that of Adam's steps, so that both take one rate
                matrix.mul_(1 - group["lr"] * _WEIGHT_DECAY).add_(direction, alpha=-group["lr"] * size)


def _orthogonal(matrix: Tensor) -> Tensor:
    """By Newton and Schulz's iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix
