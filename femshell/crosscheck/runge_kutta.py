"""Many initial value problems at once, by Dormand and Prince's method of order 8 in equal steps.

Equal steps make the end a smooth function of the start, which Newton's method needs, and let NumPy advance
every segment of a multiple shooting together.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from femshell.runtime.arrays import Array


def integrate(rate: Callable[[Any, Array], Array], t: Any, y: Array, length: Any, steps: int) -> Array:
    """The solution of y′ = rate(t, y) at `t + length`. The arrays `t` and `length` broadcast against `y`."""
    size = length / steps
    stages = np.empty((len(DOP853.B), y.size), y.dtype)

    def advanced(weights: Array) -> Array:
        return y + size * (weights @ stages[: len(weights)]).reshape(y.shape)

    for step in range(steps):
        for stage, (weights, share) in enumerate(zip(DOP853.A, DOP853.C, strict=True)):
            stages[stage] = rate(t + (step + share) * size, advanced(weights[:stage])).ravel()
        y = advanced(DOP853.B)
    return y
