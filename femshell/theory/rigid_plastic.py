"""A rigid, perfectly plastic fibre, for limit analysis.

In plane stress, von Mises' material dissipates σ_y |g| with the flow g = (ε_s + ε_φ, (ε_s − ε_φ)/√3). That has a corner
at rest, which is rounded to σ_y ρ with ρ = √(|g|² + 1). Strains here count in the width of that rounding, and stresses
in σ_y.

Newton's method crawls on so sharp a function. It is fast if the stress is an unknown of its own, and enters the tangent
as the last step has predicted it (Chan, Golub and Mulet, SIAM J. Sci. Comput. 20, 1999).
"""

from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array

_TO_FLOW = np.array([[1.0, 1.0], [3**-0.5, -(3**-0.5)]])


class FibreFlow(NamedTuple):
    """The flow `g` of some fibres along the first axis, with ρ. A dual is a stress that does work on g."""

    g: Array
    rho: Array

    @classmethod
    def of(cls, strains: Array) -> "FibreFlow":
        """From the meridional and the hoop strains."""
        g = np.tensordot(_TO_FLOW, strains, 1)
        return cls(g, np.sqrt(g[0] ** 2 + g[1] ** 2 + 1))

    @property
    def dissipation(self) -> Array:
        """|g|, without the rounding."""
        return np.asarray(np.hypot(*self.g))

    @property
    def stresses(self) -> Array:
        """The meridional and the hoop stress."""
        return np.tensordot(_TO_FLOW.T, self.g / self.rho, 1)

    def moduli(self, dual: Array) -> Array:
        """The entries 11, 12 and 22 of the tangent (I − sym(dual ⊗ g)/ρ)/ρ, for the meridional and hoop strains."""
        first, second = (np.tensordot(_TO_FLOW.T, vector, 1) for vector in (dual, self.g / self.rho))
        identity = _TO_FLOW.T @ _TO_FLOW
        pairs = (0, 0), (0, 1), (1, 1)
        return (
            np.array([identity[i, j] - (first[i] * second[j] + first[j] * second[i]) / 2 for i, j in pairs]) / self.rho
        )

    def predicted_dual(self, dual: Array, after: "FibreFlow") -> Array:
        """The dual that this tangent predicts after a step, brought back within the yield surface."""
        change, direction = after.g - self.g, self.g / self.rho
        softening = (dual * (direction * change).sum(axis=0) + direction * (dual * change).sum(axis=0)) / 2
        predicted = direction + (change - softening) / self.rho
        return np.asarray(predicted / np.maximum(np.hypot(*predicted), 1.0))
