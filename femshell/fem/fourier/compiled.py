"""The calls of product.c and its parts.

That code keeps amplitudes in `Lanes`, with a harmonic in each lane of the processor's vectors. They are indexed by
block of harmonics, degree of freedom, real or imaginary part, and lane. The lanes beyond the last harmonic hold zeros.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femshell.fem import jit
from femshell.fem.kernels import GROUP
from femshell.fem.meridian.grid import GAUSS, SLOPES_AT_GAUSS, VALUES_AT_GAUSS
from femshell.runtime.arrays import Array, Complex, Indices

type Lanes = Array

SOURCE = Path(__file__).with_name("product.c")
_CACHE_LINE = 64  # In bytes. A vector that straddles two lines is read at half the speed.
_PARTS, _ROWS = (
    8,
    10,
)  # The room that jets.c needs: for the values and slopes, and for nine pairs of numbers and a spare.
_C_TYPES = {"d": "double[]", "D": "double[]", "f": "float[]", "l": "int64_t[]"}  # By NumPy's letter for a type.


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    """An empty array that starts on a line of the cache."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


class Split(NamedTuple):
    """Values at all points, as `split_off_means` in product.c keeps them."""

    means: Array
    differences: Array

    def by_ring(self, rings: int) -> Array:
        """The means, by entry and ring."""
        return self.means.swapaxes(0, 1).reshape(self.means.shape[1], -1)[:, :rings]


class Compiled:
    """The code for one space. `nodes` has the first degree of freedom of each cell's nodes."""

    def __init__(
        self, nodes: Indices, widths: Array, radii: Array, harmonics: Indices, phases: Complex, angles: int, size: int
    ) -> None:
        self._ffi, self._library = ffi, library = jit.loops(SOURCE)
        library.count_lanes(count := ffi.new("int64_t *"))
        self.lanes, self._count, self._angles, self._rings = count[0], len(harmonics), angles, len(radii)
        blocks = -(-len(harmonics) // self.lanes)
        self.shape = blocks, size, 2, self.lanes
        arrays = {
            "nodes": nodes.astype(np.int64),
            "values": VALUES_AT_GAUSS.T,
            "slopes": 2 * SLOPES_AT_GAUSS.T,
            "per_width": np.repeat(1 / widths, len(GAUSS)),
            "per_radius": np.append(1 / radii, np.zeros(GROUP)),
            "waves": np.append(harmonics, np.full(self.lanes, float(harmonics[-1]))),
            "roots": np.exp(1j * math.tau * np.arange(angles) / angles),
            "phases": self.to_lanes(phases[:, None]),
            "spectra": aligned((blocks * self.lanes, _PARTS, 2, self.lanes)),
            "fields": aligned((_ROWS, angles + 1, 2, self.lanes)),
        }
        self._pointers = {name: self.pointer(np.ascontiguousarray(array)) for name, array in arrays.items()}
        counts = {"harmonics": len(harmonics), "blocks": blocks, "size": size, "rings": len(radii), "angles": angles}
        self._space = ffi.new("struct space *", counts | self._pointers)

    def pointer(self, array: Array | Complex | Indices) -> Any:
        """It keeps its array alive, and spares the conversion in a call that is made often."""
        return self._ffi.from_buffer(_C_TYPES[array.dtype.char], array)

    def call(self, function: str, *arguments: Any) -> None:
        """One of the functions that take the space first. None stands for a null pointer."""
        converted = (
            self.pointer(each) if isinstance(each, np.ndarray) else self._ffi.NULL if each is None else each
            for each in arguments
        )
        getattr(self._library, function)(self._space, *converted)

    def zeros(self) -> Lanes:
        lanes = aligned(self.shape)
        lanes.fill(0.0)
        return lanes

    def to_lanes(self, values: Complex) -> Lanes:
        """From values whose first axis is the harmonic's."""
        lanes = aligned((-(-self._count // self.lanes), values[0].size, 2, self.lanes))
        rows = np.ascontiguousarray(values, complex).reshape(self._count, -1)
        self._library.to_lanes(self._count, 2 * values[0].size, self.pointer(rows), self.pointer(lanes))
        return lanes

    def from_lanes(self, lanes: Lanes) -> Complex:
        rows = np.empty((self._count, self.shape[1]), complex)
        self._library.from_lanes(self._count, 2 * self.shape[1], self.pointer(lanes), self.pointer(rows))
        return rows

    def places(self, rows: Indices, dofs: Indices) -> Indices:
        """Where some amplitudes are among flattened lanes, in the order of their own real view."""
        block, lane = np.divmod(rows[..., None], self.lanes)
        return np.asarray(np.ravel_multi_index((block, dofs[..., None], np.arange(2), lane), self.shape)).ravel()

    def keep_idle(self, source: Lanes, target: Lanes) -> None:
        """Copy the places that stand for no unknown: the spare lanes, and the harmonic 0's imaginary part."""
        target[0, :, 1, 0] = source[0, :, 1, 0]
        if used := self._count % self.lanes:
            target[-1, ..., used:] = source[-1, ..., used:]

    def empty_split(self, entries: int) -> Split:
        blocks = -(-self._rings // GROUP) * GROUP // self.lanes
        return Split(
            aligned((blocks, entries, self.lanes)), aligned((blocks, self._angles, entries, self.lanes), np.float32)
        )

    def fill_split(self, split: Split, first: int, values: Array) -> None:
        """`values` are indexed by group of rings from the `first` on, angle, entry and ring."""
        targets = (self.pointer(part[first * GROUP // self.lanes :]) for part in split)
        self._library.split_off_means(*values.shape[:3], self.pointer(np.ascontiguousarray(values)), *targets)
