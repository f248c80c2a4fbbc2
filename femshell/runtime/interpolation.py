"""Polynomial interpolation through a few values."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array


def lagrange(nodes: Sequence[float], x: Any) -> Array:
    """The weights of the values at `nodes` in their interpolating polynomial at `x`, by node and then as `x`."""
    return np.array([math.prod((x - other) / (at - other) for other in nodes if other != at) + 0 * x for at in nodes])
