"""Model-based uncertainty: the fixed effects' covariance, V₀, each location's refit, and draws from them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wardcast.curvefit.blocks import diagonal
from wardcast.curvefit.problem import Effects, Problem
from wardcast.curvefit.solvers import gauss_newton, quadratic_at
from wardcast.series import Floats

_LOCATIONS_PER_EFFECT = 3  # with fewer, V₀ is too rough to replace the prior


@dataclass(frozen=True, eq=False)
class Posterior:
    """A Gaussian approximation around `effects`.

    Attributes:
        prior_covariance: V₀, or the random effects' own prior where there are too few locations.
        fixed_root: A square root of the fixed effects' covariance, without the directions that the data leave open.
        undetermined: The fixed effects that those directions involve.
        random_covariance: Each location's, given the fixed effects.
        response: How each location's random effects make up for a change in the fixed ones.
    """

    problem: Problem
    effects: Effects
    prior_covariance: Floats
    fixed_root: Floats
    undetermined: Floats
    random_covariance: Floats
    response: Floats

    @classmethod
    def at(cls, problem: Problem, effects: Effects, prior_covariance: Floats) -> Self:
        quadratic = quadratic_at(problem, effects)
        if (nu := problem.model.student_degrees) is not None:  # from the reweighted curvature to Fisher's information
            quadratic = replace(quadratic, curvature=quadratic.curvature * (nu + 1) / (nu + 3))
        free = np.broadcast_to(problem.random.lower < problem.random.upper, effects.random.shape)
        inverse, _, information = quadratic.eliminate(free)
        moving = problem.fixed.lower < problem.fixed.upper
        scale = np.sqrt(np.where(diagonal(information) > 0, diagonal(information), 1.0))
        sizes, directions = np.linalg.eigh(information / np.outer(scale, scale) * np.outer(moving, moving))
        known = sizes > 1e-11
        root = directions * np.where(known, sizes, np.inf) ** -0.5 * (moving / scale)[:, None]
        undetermined = moving & ((directions[:, ~known] ** 2).sum(axis=1) > 1e-6)
        return cls(problem, effects, prior_covariance, root, undetermined, inverse, -inverse @ quadratic.curvature)

    @property
    def fixed_errors(self) -> Floats:
        return np.where(self.undetermined, np.inf, np.linalg.norm(self.fixed_root, axis=1))

    @property
    def random_errors(self) -> Floats:
        return np.sqrt(diagonal(self.random_covariance) + ((self.response @ self.fixed_root) ** 2).sum(axis=2))

    @property
    def total_covariance(self) -> Floats:
        """Of each location's fixed plus random effects, (J, K, K)."""
        shared = self.fixed_root + self.response @ self.fixed_root
        return self.random_covariance + shared @ shared.mT

    def curve_variances(self, jacobian: Floats, location: Floats) -> Floats:
        """The delta method, for derivatives (K, rows) that belong to these locations."""
        covariance = self.total_covariance
        variances = sum(
            row * np.einsum("nl,ln->n", covariance[location, k], jacobian) for k, row in enumerate(jacobian)
        )
        return np.maximum(variances, 0)

    def draw_fixed(self, count: int, random: np.random.Generator) -> Floats:
        noise = random.standard_normal((count, len(self.fixed_root)))
        return self.problem.fixed.clip(self.effects.fixed + noise @ self.fixed_root.T)

    def draw_totals(self, location: int, fixed: Floats, random: np.random.Generator) -> Floats:
        """One location's totals, (draws, K), given draws of the fixed effects. Both stay within their bounds."""
        sizes, directions = np.linalg.eigh(self.random_covariance[location])
        noise = random.standard_normal(fixed.shape) @ (directions * np.sqrt(np.maximum(sizes, 0))).T
        centre = self.effects.random[location] + (fixed - self.effects.fixed) @ self.response[location].T
        return fixed + self.problem.random.clip(centre + noise)


def model_uncertainty(problem: Problem, effects: Effects) -> Posterior:
    """Estimate V₀ from the fitted random effects, refit each location under N(0, V₀), and linearise there."""
    prior = problem.random
    free = prior.lower < prior.upper
    both = np.outer(free, free)
    covariance = np.linalg.inv(prior.precision * both + np.diag(~free)) * both
    if not 0 < _LOCATIONS_PER_EFFECT * free.sum() <= len(effects.random):
        return Posterior.at(problem, effects, covariance)
    departures = (effects.random - prior.mean) * free
    covariance = departures.T @ departures / len(departures) + 1e-10 * covariance
    precision = np.linalg.inv(covariance + np.diag(~free)) * both
    problem = replace(problem, random=prior._replace(precision=precision), zero_sum=np.zeros_like(problem.zero_sum))
    pinned = replace(problem, fixed=problem.fixed._replace(lower=effects.fixed, upper=effects.fixed))
    return Posterior.at(problem, gauss_newton(pinned, effects, iterations=50, tolerance=1e-7).effects, covariance)
