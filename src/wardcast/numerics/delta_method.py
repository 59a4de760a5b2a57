"""The delta method: how the errors in the data reach a least-squares forecast through its parameters."""

from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats

# Directions that the data determine this much worse than the best one count as not determined at all.
_RANK_TOLERANCE = 1e-9


class Jacobian(NamedTuple):
    """A Jacobian J (n, d) of rank r, factored so that its pseudo-inverse is `inverse @ basis.T`."""

    basis: Floats  # (n, r), orthonormal columns
    inverse: Floats  # (d, r)

    @classmethod
    def of(cls, jacobian: Floats) -> "Jacobian":
        # Columns of equal length make the rank independent of the parameters' units.
        lengths = np.sqrt(np.einsum("nd,nd->d", jacobian, jacobian))
        lengths[lengths == 0] = 1
        left, singular, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
        rank = np.count_nonzero(singular > _RANK_TOLERANCE * singular[0])
        return cls(left[:, :rank], right[:rank].T / singular[:rank] / lengths[:, None])

    @classmethod
    def within_reach(cls, jacobian: Floats, noise: float, reach: Floats) -> "Jacobian":
        """For a non-linear model, whose linearisation holds only within about `reach` (d,) of the estimate.

        The covariance s²(JᵀJ)⁻¹ becomes (JᵀJ/s² + reach⁻²)⁻¹: the same where the data determine the parameters, and
        finite where J is nearly singular.
        """
        left, singular, right = np.linalg.svd(jacobian * reach, full_matrices=False)
        least = max(noise, _RANK_TOLERANCE * singular[0], 1e-150)
        return cls(left, reach[:, None] * right.T / np.hypot(singular, least))

    def solve(self, observed: Floats) -> Floats:
        """Least-squares coefficients."""
        return self.inverse @ (self.basis.T @ observed)

    def influence(self, gradient: Floats) -> Floats:
        """gᵀ(JᵀJ)⁻¹Jᵀ: the change in a forecast with gradient g (..., d) per unit of each observation (..., n).

        Its squares sum to gᵀ(JᵀJ)⁻¹g, which times s² is the delta method's variance.
        """
        return gradient @ self.inverse @ self.basis.T
