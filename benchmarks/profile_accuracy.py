"""How rounding and noise in a 120-point profile change a head's buckling pressure. Takes about a minute."""

import numpy as np

from femshell.analyses.buckle import buckle

HEIGHT, COUNT = 0.4, 120


def pressure(**shell: object) -> float:
    case = {
        "shell": {"thickness": 0.002, **shell},
        "material": {"young": 1, "poisson": 0.3},
        "support": {"end": "clamped"},
        "load": {"kind": "internal_pressure"},
    }
    return buckle(case).critical.load


def heads() -> list[np.ndarray]:
    """Rows of (r, z), evenly spaced in angle, in arc length and in r."""
    fine, even = np.linspace(0, np.pi / 2, 20001), np.linspace(0, 1, COUNT)
    arc = np.append(0, np.cumsum(np.hypot(np.diff(np.sin(fine)), HEIGHT * np.diff(np.cos(fine)))))
    angles = even * np.pi / 2, np.interp(even * arc[-1], arc, fine), np.arcsin(even)
    return [np.column_stack([np.sin(angle), HEIGHT * np.cos(angle)]) for angle in angles]


def main() -> None:
    exact, clean = pressure(shape="head", radius=1, height=HEIGHT), heads()
    groups = {"exact": clean}
    for decimals in (6, 4):
        groups[f"rounded to 1e-{decimals}"] = [points.round(decimals) for points in clean]
    for noise in (1e-4, 5e-4):
        errors = [np.random.default_rng(seed).normal(0, noise, (COUNT, 2)) for seed in range(5)]
        groups[f"noise of {noise:g}"] = [clean[0] + error for error in errors]
    for name, profiles in groups.items():
        worst = max(abs(pressure(shape="profile", points=points) / exact - 1) for points in profiles)
        print(f"{name:18} {worst:.4%}")


if __name__ == "__main__":
    main()
