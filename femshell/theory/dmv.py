"""Stability in the shallow-shell theory of Donnell, Mushtari and Vlasov, in the paper's two statements.

Both live on the deformed meridian, with arc length s, and take w along the inward normal.
"""

import ufl

from femshell.theory import axisymmetric
from femshell.theory.axisymmetric import Deformation
from femshell.theory.energy import Expr, Wall
from femshell.theory.harmonic import PHASES, Harmonic


class _Shape:
    """The deformed shape with its curvatures κ and its tensions τ, as the paper defines them.

    `flare` is cos ψ / r, and `waves` is the wave number n / r.
    """

    def __init__(self, base: Deformation, wall: Wall, harmonic: Harmonic) -> None:
        e = axisymmetric.strain(base)
        forces = wall.resultants(e, axisymmetric.bending_strain(base))[0]
        self.stretch = 1 + e[0, 0]
        self.r = base.r
        self.area = self.r * self.stretch
        self.flare = ufl.cos(base.slope) / self.r
        self.waves = harmonic.wrinkles / self.r
        self.kappa_s = base.curvature / self.stretch
        self.kappa_phi = ufl.sin(base.slope) / self.r
        self.tau_s = harmonic.prestress * forces[0, 0] / (1 + e[1, 1])
        self.tau_phi = harmonic.prestress * forces[1, 1] / self.stretch

    def d(self, field: Expr) -> Expr:
        """∂/∂s."""
        return field.dx(0) / self.stretch

    def diffusion(self, f: Expr, g: Expr, along: Expr = 1, around: Expr = 1) -> Expr:
        """∇g · diag(along, around) ∇f, the weak form of −div(diag(along, around) ∇f)."""
        return along * self.d(f) * self.d(g) + around * self.waves**2 * f * g


def energy(base: Deformation, wall: Wall, harmonic: Harmonic, mode: Expr) -> Expr:
    """The `dmv_energy` theory, for a `mode` (u, v, w, θ, multiplier) in which θ stands for ∂w/∂s.

    ε = sym ∇(u, v) − κ w + ½ ∇w ∇w and K = ∇∇w, with the energy density w(ε, K) + τ:ε.
    """
    shape = _Shape(base, wall, harmonic)
    u, v, w, theta, multiplier = (mode[index] for index in range(5))
    d, waves, flare = shape.d, shape.waves, shape.flare
    u4, v4, w4 = map(axisymmetric.quartic, (u, v, w))
    total = shape.area * axisymmetric.hourglass_energy(flare * u4 + waves * v4 - shape.kappa_phi * w4, wall)
    for cos, sin in PHASES:
        shear = (d(v) - flare * v - waves * u) * sin / 2
        twist = waves * (flare * w - d(w)) * sin
        hoop = (flare * u + waves * v - shape.kappa_phi * w) * cos
        e = ufl.as_matrix([[(d(u) - shape.kappa_s * w) * cos, shear], [shear, hoop]])
        k = ufl.as_matrix([[d(theta) * cos, twist], [twist, (flare * theta - waves**2 * w) * cos]])
        work = (shape.tau_s * (d(w) * cos) ** 2 + shape.tau_phi * (waves * w * sin) ** 2) / 2
        no_shear = axisymmetric.constraint((d(w) - theta) * cos, harmonic.constrained * multiplier * cos, wall)
        total += shape.area * (wall.density(e, k) + work + no_shear)
    return total


def equations(base: Deformation, wall: Wall, harmonic: Harmonic, trial: Expr, test: Expr) -> Expr:
    """The `dmv` theory, which is not self-adjoint, as a weak form in (W, ΔW, Φ, ΔΦ).

    E_B Δ²W = ∇_κ²Φ + (τ_s D_ss + τ_φ D_φφ) W and Δ²Φ = −E H₀ ∇_κ²W, where ∇_κ² = div(diag(κ_φ, κ_s) ∇·),
    D_φφ = (cos ψ / r) ∂_s − n²/r², and D_ss W = ΔW − D_φφ W.
    """
    shape = _Shape(base, wall, harmonic)
    w, lap_w, phi, lap_phi = (trial[index] for index in range(4))
    around = shape.flare * shape.d(w) - shape.waves**2 * w
    load = shape.tau_s * (lap_w - around) + shape.tau_phi * around

    def vlasov(f: Expr, g: Expr) -> Expr:
        return shape.diffusion(f, g, shape.kappa_phi, shape.kappa_s)

    return shape.area * (
        (shape.diffusion(w, test[0]) + lap_w * test[0])
        + (wall.bending * shape.diffusion(lap_w, test[1]) - vlasov(phi, test[1]) + load * test[1])
        + (shape.diffusion(phi, test[2]) + lap_phi * test[2])
        + (shape.diffusion(lap_phi, test[3]) + wall.stretching * vlasov(w, test[3]))
    )
