"""The array types that every layer passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]
type Indices = NDArray[np.integer[Any]]
type Mask = NDArray[np.bool_]
type Complex = NDArray[np.inexact[Any]]  # Real amplitudes are welcome wherever complex ones are.
