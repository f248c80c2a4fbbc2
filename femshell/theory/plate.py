"""Wrinkling of the paper's curved plate under a parabolic compression, in its reduced units."""

from femshell.theory.energy import Expr


def equations(trial: Expr, test: Expr, y: Expr, k: Expr, curvature: Expr, tension: Expr) -> Expr:
    """Δ²W − k² τ̂ (1 − y²) W + â_c k² y Φ = 0 and Δ²Φ − â_c k² y W = 0, with Δ = ∂_y² − k².

    It is a weak form in (W, ΔW, Φ, ΔΦ).
    """
    w, lap_w, phi, lap_phi = (trial[index] for index in range(4))
    sources = (lap_w, k**2 * (tension * (1 - y**2) * w - curvature * y * phi), lap_phi, k**2 * curvature * y * w)
    return sum(
        trial[index].dx(0) * test[index].dx(0) + (k**2 * trial[index] + source) * test[index]
        for index, source in enumerate(sources)
    )
