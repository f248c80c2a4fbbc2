"""The symmetry of a shell about its axis, which the angles of the quadrature must share.

Sums over a few angles alias the products of high harmonics. If the angles lack a symmetry that the shell has, that
error acts as an imperfection: it rounds a bifurcation off, or turns it into a limit point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array

_FAINT = 1e-3  # A harmonic below this share of the strongest does not count, so 51.43° passes for a seventh of a turn.
_TIE = 1e-6  # Of angles that do equally well, this weight on the mirror image's likeness picks a true mirror plane.


class Symmetry(NamedTuple):
    """The shell repeats `order` times around its axis. If it has a mirror plane, one lies at the `angle`.

    So does the axis of a half turn that swaps its two ends. A shell with neither still has an `angle` that turns with
    it, and a `sense` that its mirror image reverses. So it is computed alike however it is turned or mirrored.
    """

    order: int = 1
    angle: float = 0.0
    sense: int = 1

    @classmethod
    def of(cls, field: Callable[[Array], Array], highest: int) -> "Symmetry":
        """That of a field with a row for each place along the meridian, given at any angles, up to a harmonic."""
        if not highest:
            return cls()
        # A dent's spectrum is down to 2% at its highest harmonic. What aliases onto that comes from thrice as high.
        angles = np.linspace(0, 2 * np.pi, 4 * highest + 16, endpoint=False)
        series = np.fft.rfft(field(angles))[:, 1 : highest + 1]
        harmonics, sizes = np.arange(1, highest + 1), np.linalg.norm(series, axis=0)
        order = int(np.gcd.reduce(harmonics[sizes >= _FAINT * sizes.max()]))
        # Seen from an angle of symmetry each harmonic's sum of squares is real. The strongest gives the candidates.
        squares = (series**2).sum(axis=0)
        strongest = np.abs(squares).argmax()
        candidates = (np.pi * np.arange(2 * strongest + 2) - np.angle(squares[strongest])) / (2 * strongest + 2)
        seen = squares * np.exp(2j * np.outer(candidates, harmonics))
        # Of two opposite angles, the one on the deeper side is taken.
        sums = np.exp(1j * np.outer(candidates, harmonics)) @ series.sum(axis=0)
        best = np.argmin(np.abs(seen.imag).sum(axis=1) - _TIE * (seen.real.sum(axis=1) + sizes.max() * sums.real))
        return cls(order, float(candidates[best]), 1 if sums[best].imag >= 0 else -1)


ROUND = Symmetry()
