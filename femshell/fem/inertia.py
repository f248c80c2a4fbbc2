"""The inertia of a symmetric pencil at many harmonics and levels, in one compiled pass.

PETSc can count the negative pivots of one matrix at a time. A search asks for thousands of such counts, on matrices
that differ only in how a few assembled ones are weighted, and inertia.c takes sixteen of them at the cost of one.
"""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from femshell.fem import jit
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.solvers.banded import Band

SOURCE = Path(__file__).with_name("inertia.c")
TESTS_AT_ONCE = 2 * jit.MOST_LANES  # inertia.c works on two vectors at a time.
_NODES = 3  # A quartic in n that is even or odd is fixed by its values at so many harmonics.
_KINDS = 3  # The supports differ between the harmonics 0, 1, and all higher ones.


@lru_cache(maxsize=4096)
def harmonic_weights(nodes: tuple[int, ...], n: int) -> tuple[tuple[float, ...], ...]:
    """The weights of the values at the harmonics `nodes` in the even polynomial through them at n, and in the odd one.

    Either n is one of the nodes, or those are 0 and two more. Missing nodes have the weight 0.
    """
    even, odd = [0.0] * _NODES, [0.0] * _NODES
    for index, node in enumerate(nodes):
        even[index] = 1.0
        odd[index] = n / node if node else 0.0
        for other in set(nodes) - {node}:
            factor = (n**2 - other**2) / (node**2 - other**2)
            even[index] *= factor
            odd[index] *= factor if other else 1.0
    return tuple(even), tuple(odd)


class Inertia:
    """For matrices on a band, without its one border, that are quartic in the harmonic n.

    The entries of −n are those of n, except that the unknowns in `reversed` change their sign. `fixed` has the
    unknowns that are held in the harmonics 0, 1, and all higher ones.
    """

    def __init__(self, band: Band, reversed: Mask, fixed: Sequence[Indices]) -> None:
        self._ffi, self._library = ffi, _ = jit.loops(SOURCE)
        self._size = band.size - 1
        self._room = band.front
        held = np.zeros(band.size, np.uint8)
        for kind, unknowns in enumerate(fixed):
            held[band.positions[unknowns]] |= 1 << kind
        self._structure = [ffi.from_buffer("int[]", part) for part in (band.starts, band.columns)]
        self._structure += [ffi.from_buffer("uint8_t[]", part) for part in (reversed, held)]

    def negative_pivots(
        self, nodes: tuple[int, ...], stiffness: list[Array], scale: list[Array], tests: Sequence[tuple[int, float]]
    ) -> list[int]:
        """Those of K(n) − level·M(n) for each test (n, level), or −1 where that is singular.

        `stiffness` and `scale` have the values of K and M at the harmonics `nodes`. If all levels are 0, `scale` may
        be empty.
        """
        ffi = self._ffi
        # A loop of fixed length is faster, so terms without weight stand in for the missing ones.
        terms = [*(stiffness * _NODES)[:_NODES], *((scale or stiffness) * _NODES)[:_NODES]]
        buffers = [ffi.from_buffer("double[]", values) for values in terms]
        weights: list[float] = []
        for n, level in tests:
            for first, second, third in harmonic_weights(nodes, n):
                weights += first, second, third, -level * first, -level * second, -level * third
        kinds = [min(n, _KINDS - 1) for n, _ in tests]
        work = ffi.from_buffer("double[]", np.empty(TESTS_AT_ONCE * (2 * self._room + 1)))
        row_offsets = ffi.from_buffer("int64_t[]", np.empty(self._size, np.int64))
        counts = ffi.new("int64_t[]", len(tests) + TESTS_AT_ONCE)
        self._library.negative_pivots(
            self._size, *self._structure, buffers, len(tests), weights, kinds, self._room, work, row_offsets, counts
        )
        return list(ffi.unpack(counts, len(tests)))
