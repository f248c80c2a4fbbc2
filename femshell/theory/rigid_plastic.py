"""A rigid, perfectly plastic fibre, for limit analysis.

In plane stress, von Mises' material dissipates σ_y |g| with the flow g = (ε₁₁ + ε₂₂, 2ε₁₂/√3, (ε₁₁ − ε₂₂)/√3). That has
a corner at rest, which is rounded to σ_y ρ with ρ = √(|g|² + 1). Strains here count in the width of that rounding, and
stresses in σ_y.

Newton's method crawls on so sharp a function. It is fast if the stress is an unknown of its own, and enters the tangent
as the last step has predicted it (Chan, Golub and Mulet, SIAM J. Sci. Comput. 20, 1999).
"""

from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array

_TO_FLOW = np.array([[1.0, 0.0, 1.0], [0.0, 2 * 3**-0.5, 0.0], [3**-0.5, 0.0, -(3**-0.5)]])
_TO_STRESS = _TO_FLOW.T * [[1.0], [0.5], [1.0]]  # The shear stress works on both ε₁₂ and ε₂₁.
_ENTRIES = (0, 0), (0, 2), (2, 2), (1, 1), (0, 1), (2, 1)  # Laminate theory's 11, 12, 22, 66, 16 and 26.


class FibreFlow(NamedTuple):
    """The flow `g` of some fibres along the first axis, with ρ. A dual is a stress that does work on g."""

    g: Array
    rho: Array

    @classmethod
    def of(cls, strains: Array) -> "FibreFlow":
        """From the entries 11, 12 and 22 of the strain."""
        g = np.tensordot(_TO_FLOW, strains, 1)
        return cls(g, np.sqrt(_dot(g, g) + 1))

    @property
    def dissipation(self) -> Array:
        """|g|, without the rounding."""
        return np.asarray(np.sqrt(_dot(self.g, self.g)))

    @property
    def stresses(self) -> Array:
        return np.tensordot(_TO_STRESS, self.g / self.rho, 1)

    def moduli(self, dual: Array) -> Array:
        """The tangent (I − sym(dual ⊗ g)/ρ)/ρ, for the strains."""
        first, second = (np.tensordot(_TO_FLOW.T, vector, 1) for vector in (dual / 2, self.g / self.rho))
        identity = _TO_FLOW.T @ _TO_FLOW
        return np.array(
            [(identity[i, j] - first[i] * second[j] - first[j] * second[i]) / self.rho for i, j in _ENTRIES]
        )

    def predicted_dual(self, dual: Array, after: "FibreFlow") -> Array:
        """The dual that this tangent predicts after a step, brought back within the yield surface."""
        change, direction = after.g - self.g, self.g / self.rho
        softening = (dual * _dot(direction, change) + direction * _dot(dual, change)) / 2
        predicted = direction + (change - softening) / self.rho
        return np.asarray(predicted / np.maximum(np.sqrt(_dot(predicted, predicted)), 1.0))


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("i...,i...->...", first, second))
