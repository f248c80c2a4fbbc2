"""Where along a meridian a sampled quantity is greatest, as the user typed that place."""

from typing import NamedTuple

import numpy as np

from femshell.results.record import Table, Upright
from femshell.runtime.arrays import Array

_EQUAL = 1e-3  # Equal peaks differ by up to this share, since each is sampled at other points.
_UNEVEN = 10.0  # Steps that differ by more than this factor lie beside a joint or the end of a part.
_HAIR = 1e-5  # Samples keep about this share of the radius, or less, from the ends of their cells.


class Peak(NamedTuple):
    """The undeformed r and z, and the nearest `row` of the samples."""

    r: float
    z: float
    row: int


def peak(values: Array, columns: Table, upright: Upright | None) -> Peak:
    """The peak of values at the `columns` s0, r0 and z0. Of the equal peaks of a symmetric shell it is the first."""
    row = int(np.argmax(np.append(values[:-1] >= values[1:], True) & (values >= (1 - _EQUAL) * values.max())))
    s = _summit(columns["s0"], values, row)
    r, z = (np.interp(s, columns["s0"], columns[name]) for name in ("r0", "z0"))
    place = np.array([r, (upright or Upright()).height(z)])
    # A sample a hair's breadth from a pole or an edge would print as a tiny number in place of 0.
    r, z = np.where(np.abs(place) > _HAIR * columns["r0"].max(), place, 0.0).tolist()
    return Peak(r, z, row)


def _summit(s: Array, values: Array, row: int) -> float:
    """The top of the parabola through a greatest sample and its neighbours, if they lie on one smooth stretch."""
    steps = np.diff(s[max(row - 1, 0) : row + 2])
    if len(steps) < 2 or steps.max() > _UNEVEN * steps.min():
        return float(s[row])
    rising, falling = np.diff(values[row - 1 : row + 2]) / steps
    if not rising > 0 >= falling:
        return float(s[row])
    # The slope falls linearly from the middle of one step to that of the next.
    return float(s[row] - steps[0] / 2 + steps.mean() * rising / (rising - falling))
