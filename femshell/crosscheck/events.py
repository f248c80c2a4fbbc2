"""Points on the branch that shooting has located, each with the error that a finer discretisation shows.

Among them are the onsets of wrinkling: by the DMV determinant, and by the curved plate.
"""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from femshell.crosscheck import dmv, plate
from femshell.crosscheck.dimpled_branch import ShootingBranch, Test, Zero
from femshell.crosscheck.multiple_shooting import Shape
from femshell.crosscheck.plate_criterion import Ridge, ridge
from femshell.results.point import outline
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError

FEWEST_WRINKLES = 4  # DMV theory does not hold for fewer.
_LEVELS = 5  # A point that has not settled on so many discretisations, each twice as fine as the last, is given up.
_CUTOFF_RADII = 20  # Wrinkles decay like r⁻ⁿ, so ending the meridian at so many rim radii moves an onset by under 1e-7.
_REPORTED_DEPTH = 1.1  # Harmonics that buckle within this multiple of the first onset's depth are reported too.
_POINTS_PER_LENGTH = 8  # The coarsest grid resolves the ridge with so many points in each bending length.
_SECANT_PRECISION = 1e-6  # Fourth differences lose so many digits that smaller steps would only follow the rounding.


class LocatedShape(NamedTuple):
    """A located shape, and its estimated relative error."""

    shape: Shape
    error: float


def precision(tolerance: float) -> float:
    """How closely zeros are found. No error estimate is smaller."""
    return min(tolerance / 10, 1e-6)


def _converge(shapes: Iterable[Shape], tolerance: float) -> LocatedShape:
    """The first of ever finer shapes whose reported quantities are all within `tolerance` of the shape before."""
    error = math.inf
    coarse = None
    for shape in shapes:
        fine = np.array(list(outline(shape).values()))
        if coarse is not None:
            error = float(np.abs(coarse / fine - 1).max())
            if error <= tolerance:
                return LocatedShape(shape, max(error, precision(tolerance)))
        coarse = fine
    fault = f"shooting still moved a point by {error:.1g} on its finest grid, more than the tolerance of {tolerance:g}"
    raise SolverError(f"{fault}: ask for a larger one.")


def refine(branch: ShootingBranch, root: Zero, test: Test, tolerance: float) -> LocatedShape:
    """Halve the integrator's steps, and find the zero of `test` again, until it stays put."""

    def zeros(zero: Zero) -> Iterator[Shape]:
        for level in range(_LEVELS):
            zero = branch.polish(zero, test, level, precision(tolerance))
            yield zero.shape

    return _converge(zeros(root), tolerance)


def rim(shape: Shape, length: float) -> float:
    """About the arc length at which the dimple ends: that of a mirrored cap, and a bending length more."""
    return math.acos(max(1 - shape.dent / 2, 0.0)) + length


class Determinants:
    """Scans a branch for the first zero of each harmonic's determinant.

    `found` has the onset of each wrinkle number. `never_stable` has the wrinkle numbers that are unstable from the
    start of the branch.
    """

    def __init__(self, branch: ShootingBranch, tolerance: float) -> None:
        self._branch = branch
        self._tolerance = tolerance
        self._material = branch.shooting.material
        self.found: dict[int, LocatedShape] = {}
        self.never_stable: set[int] = set()
        self.scanned: dict[tuple[int, int], float] = {}
        """The determinant by wrinkle number and index on the branch."""

    @property
    def critical(self) -> int | None:
        """The wrinkle number that buckles first."""
        if max(self.never_stable, default=0) >= FEWEST_WRINKLES:
            return None
        valid = [n for n in self.found if n >= FEWEST_WRINKLES]
        return min(valid, key=lambda n: self.found[n].shape.dent, default=None)

    def run(self, fold: int, asked: Iterable[int] = ()) -> None:
        """Scan from the fold until the first harmonic, those soon after it, and those asked for have crossed."""
        wanted = set(asked)
        length = self._material.length
        last_depth = math.inf
        for index in self._branch.indices(fold):
            shape = self._branch.shapes[index]
            progress.status(f"Testing stability (dmv) at volume loss {shape.volume_loss:.3%}")
            harmonics = set(wanted)
            if self._branch.shapes[index - 1].depth < last_depth:
                # The most wrinkles have a wavelength of 2π bending lengths, which is shorter than the ridge allows.
                most = math.ceil(math.sin(rim(shape, length)) / length) + 2
                harmonics.update(range(FEWEST_WRINKLES, most + 1))
            self._locate(index, harmonics - {*self.found, *self.never_stable})
            if max(self.never_stable, default=0) >= FEWEST_WRINKLES:
                return
            last_depth = _REPORTED_DEPTH * self.found[self.critical].shape.depth if self.critical else math.inf
            if shape.depth >= last_depth and wanted <= {*self.found, *self.never_stable}:
                break
        self.found = {n: onset for n, onset in self.found.items() if n in wanted or onset.shape.depth <= last_depth}

    def mode(self, wrinkles: int) -> tuple[Array, Array]:
        """Undeformed arc lengths and W there, at an onset that was found."""
        equations = self.equations(self.found[wrinkles].shape, level=2)
        return equations.s0, equations.mode(wrinkles)

    def equations(self, shape: Shape, level: int = 0, like: Shape | None = None) -> dmv.Equations:
        """The equations about a shape. Each `level` halves the grid's spacing.

        The grid has as many points as that of the shape `like`, so that the determinant varies smoothly near it.
        """
        length = self._material.length

        def cutoff(shape: Shape) -> float:
            return min(_CUTOFF_RADII * rim(shape, length), math.pi)

        intervals = math.ceil(cutoff(like or shape) / length * _POINTS_PER_LENGTH)
        samples = np.linspace(0, cutoff(shape), intervals // 2 * 2**shape.level + 1)
        return dmv.Equations(self._branch.shooting.fields(shape, samples), self._material.bending, intervals * 2**level)

    def _locate(self, index: int, harmonics: set[int]) -> None:
        """Find the zero of each of these harmonics that is unstable at a shape, however far back it lies."""
        first_unstable: dict[int, int] = {}
        while index >= 0 and harmonics:
            if missing := [n for n in harmonics if (n, index) not in self.scanned]:
                equations = self.equations(self._branch.shapes[index])
                self.scanned |= {(n, index): equations.determinant(n) for n in missing}
            harmonics = {n for n in harmonics if self.scanned[n, index] < 0}
            first_unstable |= dict.fromkeys(harmonics, index)
            index -= 1
        self.never_stable |= harmonics
        for n in sorted(set(first_unstable) - harmonics):
            root = self._branch.root(first_unstable[n], partial(self._determinant, wrinkles=n, level=0))
            self.found[n] = _converge(self._extrapolated(n, root), self._tolerance)

    def _determinant(self, shape: Shape, wrinkles: int, level: int, like: Shape | None = None) -> float:
        return self.equations(shape, level, like).determinant(wrinkles)

    def _extrapolated(self, wrinkles: int, root: Zero) -> Iterator[Shape]:
        """The zero on ever finer grids. Romberg's extrapolation removes the errors of order h² and then h⁴."""
        zero = root
        row: list[float] = []
        for level in range(_LEVELS):
            test = partial(self._determinant, wrinkles=wrinkles, level=level, like=root.shape)
            # Shooting converges faster than the differences, so its steps are halved only on every other grid.
            shooting_level = level // 2 + (1 if self._tolerance < 1e-5 else 0)
            zero = self._branch.polish(zero, test, shooting_level, _SECANT_PRECISION)
            coarser_row = row[:2]
            row = [zero.shape.dent]
            for order, coarser in enumerate(coarser_row, 1):
                row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
            if coarser_row:
                yield self._branch.at(row[-1], zero.shape.level, zero.shape)


def _ridge_of(branch: ShootingBranch, shape: Shape) -> Ridge | None:
    """The plate that stands for a shape's ridge. Finer shapes are sampled more closely."""
    material = branch.shooting.material
    end = min(rim(shape, material.length) + 5 * material.length, math.pi)
    # A count that is a power of two seldom changes during the search for a zero.
    count = 2 ** math.ceil(math.log2(10 * end / material.length)) * 2**shape.level
    at = branch.shooting.fields(shape, np.linspace(0, end, count + 1))
    return ridge(at["s0"], at["r"], at["hoop_tension"], at["meridional_curvature"], material.bending)


def _first_wrinkled(branch: ShootingBranch) -> int | None:
    """The index of the first shape whose ridge is compressed beyond the plate's onset."""
    solved_curvature = 0.0
    for index in branch.indices(1):
        found = _ridge_of(branch, branch.shapes[index])
        if found is None:
            continue
        # Curvature only stiffens the plate, so the last plate that was solved rules out most shapes.
        if abs(found.curvature) >= solved_curvature and found.tension < plate.wrinkling(solved_curvature, 0).tension:
            continue
        solved_curvature = abs(found.curvature)
        if found.tension >= plate.wrinkling(solved_curvature, 0).tension:
            return index
    return None


def plate_onset(branch: ShootingBranch, tolerance: float) -> tuple[LocatedShape, float] | None:
    """Where the ridge's compression τ̂₀ first reaches τ̂_c(â_c), and the fractional number of wrinkles."""

    def excess(shape: Shape) -> float:
        found = _ridge_of(branch, shape)
        return -1.0 if found is None else found.tension / plate.wrinkling(found.curvature, shape.level).tension - 1

    index = _first_wrinkled(branch)
    if index is None:
        return None
    event = refine(branch, branch.root(index, excess), excess, tolerance)
    found = _ridge_of(branch, event.shape)
    assert found is not None
    wavelength = found.width * plate.wrinkling(found.curvature, event.shape.level).wavelength
    return event, 2 * math.pi * found.radius / wavelength
