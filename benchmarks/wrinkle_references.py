"""The surface model at full size, measured against what is expected. Takes about a minute.

./run python benchmarks/wrinkle_references.py
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import femshell

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import surface_cases as cases

type Checks = Iterator[tuple[str, float, float, float]]
"""Name, measured, expected, and the relative difference allowed."""


def wrinkled_states() -> Checks:
    result = femshell.wrinkle(at=[0.05, 0.1])
    for (n, loss), (pressure, energy) in cases.WRINKLED.items():
        point = next(point for point in result.branches[n] if point.volume_loss == loss)
        yield f"energy, {n} wrinkles at {loss:.0%}", point.energy, energy, 5e-5
        yield f"pressure, {n} wrinkles at {loss:.0%}", point.pressure, pressure, 2e-3
    for state, n in zip(result.states, (4, 5), strict=True):
        yield f"wrinkles of least energy at {state.volume_loss:.0%}", state.wrinkles, n, 0.0


def onset() -> Checks:
    """The surface's own onset is where the square of its amplitude extrapolates to zero."""
    for n in (4, 5):
        fourier = femshell.deflate(theory="exact", wrinkles=n).secondary["exact"].by_wrinkles[n].volume_loss
        losses = fourier * np.array([1.01, 1.02, 1.03, 1.04])
        amplitudes = np.array([state.amplitude for state in femshell.wrinkle(wrinkles=n, at=losses).states])
        yield f"onset of {n} wrinkles", np.polyfit(amplitudes**2, losses, 2)[-1], fourier, 5e-3
        yield ("  exponent of the amplitude", np.polyfit(np.log(losses - fourier), np.log(amplitudes), 1)[0], 0.5, 0.05)


def pinched_hemisphere() -> Checks:
    forces = np.arange(10, 401, 10)
    found = 10 * cases.pinch(cases.hemisphere(0.004, 8), forces / cases.PINCHED_FORCE_UNIT)
    for force, published in cases.PINCHED.items():
        for name, measured, expected in zip(("outward", "inward"), found[forces == force][0], published, strict=True):
            yield f"pinched hemisphere, {name} at P = {force}", measured, expected, 0.02


def locking() -> Checks:
    """Nearly pure bending on one coarse mesh, and a dimple on its automatic one, as the wall thins."""
    for slenderness in (30, 100, 300, 1000):
        coarse, fine = (cases.compliance(1 / slenderness, *mesh) for mesh in ((5, 5), (12, 7)))
        yield f"R/t = {slenderness}: pinching, 50 cells against 288 of degree 7", coarse, fine, 0.01
        bending = slenderness**-2 / (12 * (1 - 1 / 9))
        # About four times the volume loss at which a dimple can first exist.
        base, state = cases.dimple(bending, 15 * bending**0.6)
        yield (
            "  dimple's energy, degree 5 against the meridian",
            cases.swept(base, state, 4).energy,
            state.energy,
            1e-4,
        )


def main() -> int:
    failed = 0
    print(f"{'':56}{'measured':>14}{'expected':>14}{'off by':>10}{'allowed':>10}")
    for checks in (wrinkled_states, onset, pinched_hemisphere, locking):
        for name, measured, expected, allowed in checks():
            failed += (missed := abs(off := measured / expected - 1) > allowed)
            print(
                f"{name:56}{measured:14.7g}{expected:14.7g}{off:10.1e}{allowed:10.0e}{' FAILED' * int(missed)}",
                flush=True,
            )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
