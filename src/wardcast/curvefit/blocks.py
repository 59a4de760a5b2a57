"""The quadratic model of the objective, minimised within bounds in time linear in the locations.

A location touches only the fixed effects and its own random ones, so its block is eliminated by itself and a small
system in the fixed effects remains (the Schur complement).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.curvefit.objective import Effects
from wardcast.data.history import Floats

Mask = NDArray[np.bool_]
_RIDGE = 1e-13
_MOST_PASSES = 50


class Elimination(NamedTuple):
    """Each location's inverse block, its coupling to the fixed effects, and their information once all are gone."""

    inverse: Floats
    coupling: Floats
    information: Floats


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The data's gradient and curvature in each location's totals, and the priors' in the effects."""

    gradient: Floats
    curvature: Floats
    prior_gradient: Effects
    fixed_precision: Floats
    random_precision: Floats
    zero_sum: Floats

    def slopes(self, step: Effects) -> tuple[Floats, Effects]:
        """The data's and the priors' gradients after `step`."""
        fixed = self.prior_gradient.fixed + step.fixed @ self.fixed_precision
        random = self.prior_gradient.random + step.random @ self.random_precision + self.zero_sum * step.random.sum(0)
        return self.gradient + times(self.curvature, step.totals), Effects(fixed, random)

    def decrease(self, step: Effects) -> float:
        # A quadratic changes by exactly its slope at the midpoint times the step.
        data, prior = self.slopes(Effects(step.fixed / 2, step.random / 2))
        return -float((data * step.totals).sum() + prior.fixed @ step.fixed + (prior.random * step.random).sum())

    def eliminate(self, free: Mask) -> Elimination:
        """Eliminate the random effects that are `free`, (J, K).

        The local unknowns are the totals, not the random effects: precise data would cancel the priors' digits.
        """
        own, shared = free[:, :, None], ~free[:, :, None]
        both = own & own.mT
        inverse = np.linalg.inv(_regular(self.curvature + self.random_precision, free)) * both
        prior = self.random_precision * both
        coupling = self.curvature * (own & shared.mT) - prior
        direct = self.curvature * (shared & shared.mT) + prior
        return Elimination(inverse, coupling, self.fixed_precision + (direct - coupling.mT @ inverse @ coupling).sum(0))

    def minimise(self, lower: Effects, upper: Effects) -> Effects:
        """The best step within these limits, by a primal-dual active set."""
        step = Effects(np.zeros_like(lower.fixed), np.zeros_like(lower.random))
        free = [low < high for low, high in zip(lower, upper, strict=True)]
        if all(np.isinf(limit[mask]).all() for limit, mask in zip((*lower, *upper), free * 2, strict=True)):
            return self._newton(step, *free)  # nothing can reach a bound
        for _ in range(_MOST_PASSES):
            wanted = self._newton(step, *free)
            step = Effects(*(np.minimum(np.maximum(x, a), b) for x, a, b in zip(wanted, lower, upper, strict=True)))
            data, prior = self.slopes(wanted)
            slopes = (data.sum(axis=0) + prior.fixed, data + prior.random)
            settled, free = free, list(map(_stays_free, free, wanted, slopes, lower, upper))
            if all((was == now).all() for was, now in zip(settled, free, strict=True)):
                break
        return step

    def _newton(self, start: Effects, free_fixed: Mask, free: Mask) -> Effects:
        data, prior = self.slopes(start)
        inverse, coupling, information = self.eliminate(free)
        # A location's free totals move by `local`, plus `response` times the fixed effects' step.
        local = -times(inverse, data + prior.random)
        response = -inverse @ coupling
        slope = prior.fixed + (np.where(free, -prior.random, data) + times(coupling.mT, local)).sum(axis=0)
        if self.zero_sum.any():
            # The prior on the sums couples all locations, but has rank K: it is eliminated last (Woodbury).
            root = np.sqrt(self.zero_sum)
            stiffness = root[:, None] * np.linalg.inv(np.eye(len(root)) + np.outer(root, root) * inverse.sum(0)) * root
            sum_response, sum_local = response.sum(axis=0) - np.diag(free.sum(axis=0)), local.sum(axis=0)
            information = information + sum_response.T @ stiffness @ sum_response
            slope = slope + sum_response.T @ stiffness @ sum_local
            local = local - inverse @ stiffness @ sum_local
            response = response - inverse @ stiffness @ sum_response
        fixed = -np.linalg.solve(_regular(information, free_fixed), slope * free_fixed)
        return Effects(start.fixed + fixed, start.random + (local + response @ fixed - fixed) * free)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("jkl,jl->jk", matrices, vectors)


def diagonal(matrices: Floats) -> Floats:
    return matrices.diagonal(axis1=-2, axis2=-1)


def _regular(matrices: Floats, free: Mask) -> Floats:
    """The free rows and columns, made invertible, with the identity in place of the others."""
    entries = diagonal(matrices)
    added = np.where(free & (entries > 0), _RIDGE * entries, 1.0)
    return matrices * (free[..., :, None] & free[..., None, :]) + added[..., None] * np.eye(free.shape[-1])


def _stays_free(free: Mask, wanted: Floats, slope: Floats, lower: Floats, upper: Floats) -> Mask:
    """A free effect is held once it crosses a bound, and a held one is freed once the cost falls inward from it."""
    released = (lower < upper) & np.where(wanted <= lower, slope < 0, slope > 0)
    return np.where(free, (lower <= wanted) & (wanted <= upper), released)
