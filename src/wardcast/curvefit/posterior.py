"""Model-based uncertainty: the fixed effects' covariance, V₀, each location's refit, and draws from them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wardcast.curvefit.blocks import Mask, diagonal
from wardcast.curvefit.objective import Effects, Objective
from wardcast.curvefit.solvers import gauss_newton, quadratic_at
from wardcast.data.history import Floats, Integers

_LOCATIONS_PER_EFFECT = 3  # with fewer, V₀ is too rough to replace the prior


@dataclass(frozen=True, eq=False)
class Posterior:
    """A Gaussian approximation around `effects`.

    Attributes:
        objective: Its random effects' prior is N(0, V₀), unless there are too few locations to estimate V₀.
        degrees: The degrees of freedom behind V₀.
        fixed_root: A square root of the fixed effects' covariance, without the directions that the data leave open.
        undetermined: The fixed effects that those directions involve.
        conditional_covariance: Of each location's random effects, given the fixed effects.
        response: How each location's random effects make up for a change in the fixed ones.
    """

    objective: Objective
    effects: Effects
    degrees: float
    fixed_root: Floats
    undetermined: Mask
    conditional_covariance: Floats
    response: Floats

    @classmethod
    def at(cls, objective: Objective, effects: Effects, degrees: float = np.inf) -> Self:
        quadratic = quadratic_at(objective, effects)
        if (nu := objective.model.student_degrees) is not None:  # from the reweighted curvature to Fisher's information
            quadratic = replace(quadratic, curvature=quadratic.curvature * (nu + 1) / (nu + 3))
        free = np.broadcast_to(objective.random.lower < objective.random.upper, effects.random.shape)
        inverse, _, information = quadratic.eliminate(free)
        moving = objective.fixed.lower < objective.fixed.upper
        # Random effects take information from the fixed ones but never all, so the data alone show what is left open.
        pooled = quadratic.curvature.sum(axis=0) + objective.fixed.precision
        basis = _inverse_root(pooled * np.outer(moving, moving)) * moving[:, None]
        root = basis @ _inverse_root(basis.T @ information @ basis)
        # The product projects onto what the data determine, so its diagonal is 1 for an effect wholly within that.
        undetermined = moving & (diagonal(basis @ basis.T @ pooled) < 1 - 1e-4)
        return cls(objective, effects, degrees, root, undetermined, inverse, -inverse @ quadratic.curvature)

    @property
    def fixed_errors(self) -> Floats:
        return np.where(self.undetermined, np.inf, np.linalg.norm(self.fixed_root, axis=1))

    @property
    def random_sds(self) -> Floats:
        prior = self.objective.random
        return np.sqrt(diagonal(_inverse(prior.precision, prior.lower < prior.upper)))

    @property
    def random_covariance(self) -> Floats:
        shared = self.response @ self.fixed_root
        return self.conditional_covariance + shared @ shared.mT

    @property
    def total_covariance(self) -> Floats:
        """Of each location's fixed plus random effects, (J, K, K)."""
        shared = self.fixed_root + self.response @ self.fixed_root
        return self.conditional_covariance + shared @ shared.mT

    def curve_variances(self, jacobian: Floats, location: Integers) -> Floats:
        """The delta method, for derivatives (K, rows) that belong to these locations."""
        covariance = self.total_covariance
        variances = sum(
            row * np.einsum("nl,ln->n", covariance[location, k], jacobian) for k, row in enumerate(jacobian)
        )
        return np.maximum(variances, 0)

    def draw_fixed(self, count: int, random: np.random.Generator) -> Floats:
        noise = random.standard_normal((count, len(self.fixed_root)))
        return self.objective.fixed.clip(self.effects.fixed + noise @ self.fixed_root.T)

    def draw_totals(self, location: int, fixed: Floats, random: np.random.Generator) -> Floats:
        """One location's totals, (draws, K), given draws of the fixed effects. Both stay within their bounds."""
        sizes, directions = np.linalg.eigh(self.conditional_covariance[location])
        noise = random.standard_normal(fixed.shape) @ (directions * np.sqrt(np.maximum(sizes, 0))).T
        centre = self.effects.random[location] + (fixed - self.effects.fixed) @ self.response[location].T
        return fixed + self.objective.random.clip(centre + noise)


def model_uncertainty(objective: Objective, effects: Effects) -> Posterior:
    """Estimate V₀ from the fitted random effects, refit each location under N(0, V₀), and linearise there."""
    prior = objective.random
    free = prior.lower < prior.upper
    # Under the zero-sum prior, the mean of all locations would seem known.
    objective = replace(objective, zero_sum=np.zeros_like(objective.zero_sum))
    if not 0 < _LOCATIONS_PER_EFFECT * free.sum() <= len(effects.random):
        return Posterior.at(objective, effects)

    def under(covariance: Floats) -> Objective:
        floor = 1e-10 * _inverse(prior.precision, free)
        return replace(objective, random=prior._replace(precision=_inverse(covariance + floor, free)))

    departures = effects.random - prior.mean
    fitted = departures.T @ departures / len(departures)
    # Fitted effects are shrunk toward zero, so their mean square alone gives intervals that are too narrow.
    objective = under(fitted + Posterior.at(under(fitted), effects).random_covariance.mean(axis=0))
    pinned = replace(objective, fixed=objective.fixed._replace(lower=effects.fixed, upper=effects.fixed))
    refitted = gauss_newton(pinned, effects, iterations=50, tolerance=1e-7).effects
    return Posterior.at(objective, refitted, degrees=len(departures) - np.bincount(objective.model.owners).max())


def _inverse(matrix: Floats, free: Mask) -> Floats:
    """The inverse among the `free` rows and columns, and zero elsewhere."""
    both = np.outer(free, free)
    return np.linalg.inv(matrix * both + np.diag(~free)) * both


def _inverse_root(information: Floats) -> Floats:
    """A square root of the pseudo-inverse, whatever the units of the effects."""
    scale = np.sqrt(np.where(diagonal(information) > 0, diagonal(information), 1.0))
    sizes, directions = np.linalg.eigh(information / np.outer(scale, scale))
    return directions * np.where(sizes > 1e-11, sizes, np.inf) ** -0.5 / scale[:, None]
