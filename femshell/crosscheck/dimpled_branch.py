"""The single-dimple branch by shooting: its start, its continuation, and the zeros of functions along it."""

import bisect
import math
import time
from collections.abc import Callable, Iterator
from itertools import chain, count
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from femshell.crosscheck.multiple_shooting import NoEquilibrium, Shape, Shooting
from femshell.crosscheck.shape_equations import UNKNOWNS, ReducedWall
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.shell.sphere import NEAR_CLASSICAL

type Test = Callable[[Shape], float]

_LARGEST_STEP = 0.3  # Steps are taken in the logarithm of the dent, so this one deepens the dimple by a third.
_SMALLEST_STEP = 1e-5  # A continuation that needs shorter steps has lost its branch.
_PATH_PRECISION = 1e-3  # The path only brackets the events, which are then solved again more precisely.
_MOST_SECANT_STEP = 0.03  # A larger share of the dent would be too far for the last shape's tangent to predict.


class Zero(NamedTuple):
    """A shape at which a test function vanishes, and the function's derivative with respect to the dent."""

    shape: Shape
    slope: float


class ShootingBranch:
    """The dimpled shapes by rising dent, computed as they are needed.

    The branch starts near `classical_pressure`. It ends when the poles touch, or when the volume loss reaches `to`.
    """

    def __init__(self, material: ReducedWall, classical_pressure: float, to: float | None = None) -> None:
        self.shooting = Shooting(material)
        self._to = to
        self.touches = False
        self.ended = False
        self.seconds = 0.0
        """The time spent on extending the branch."""
        self.shapes = [first_dimple(self.shooting)]
        for shape in self._continued(direction=-1):
            self.shapes.insert(0, shape)
            if shape.pressure / classical_pressure >= NEAR_CLASSICAL:
                break
        # These shapes are added again one by one, since the branch may end at any of them.
        self._upcoming = chain(self.shapes[1:], self._continued(direction=1))
        del self.shapes[1:]

    def indices(self, start: int = 0) -> Iterator[int]:
        """The indices of `shapes` from `start` to the branch's end, computing each when it is reached."""
        for index in count(start):
            while index >= len(self.shapes) and not self.ended:
                self._extend()
            if index >= len(self.shapes):
                return
            yield index

    def at(self, dent: float, level: int = 0, near: Shape | None = None) -> Shape:
        """The shape with a given dent. It is predicted from the shape `near`, or else from the known shapes."""
        guess = self._interpolated(dent) if near is None else _along_tangent(near, dent)
        return self.shooting.solve(guess, dent, level)

    def root(self, index: int, test: Test, precision: float = 1e-3) -> Zero:
        """The zero of `test` between a shape and the one before it."""
        low, high = self.shapes[index - 1 : index + 1]
        shapes = {low.dent: low, high.dent: high}
        values = {}

        def value(dent: float) -> float:
            if dent not in shapes:
                shapes[dent] = self.at(dent)
            values[dent] = test(shapes[dent])
            return values[dent]

        found = brentq(value, low.dent, high.dent, xtol=1e-300, rtol=precision)
        nearest = min(set(values) - {found}, key=lambda dent: abs(dent - found))
        return Zero(shapes[found], (values[nearest] - values[found]) / (nearest - found))

    def rise(self, test: Test, start: int = 0) -> Zero | None:
        """The first zero after the index `start` through which `test` rises. Every shape on the way is tested."""
        for index in self.indices(start + 1):
            if test(self.shapes[index - 1]) < 0 <= test(self.shapes[index]):
                return self.root(index, test)
        return None

    def polish(self, near: Zero, test: Test, level: int, precision: float) -> Zero:
        """Find a known zero again at another `level`, by the secant method."""
        shape = self.at(near.shape.dent, level, near.shape)
        slope = near.slope
        value = test(shape)
        for _ in range(12):
            longest = _MOST_SECANT_STEP * shape.dent
            step = float(np.clip(-value / slope, -longest, longest))
            shape = self.at(shape.dent + step, level, shape)
            if abs(step) < precision * shape.dent:
                return Zero(shape, slope)
            previous = value
            value = test(shape)
            if value == previous:
                break
            slope = (value - previous) / step
        raise SolverError(f"shooting lost a point near a volume loss of {shape.volume_loss:.4g}.")

    def insert(self, shape: Shape) -> int:
        """Make a located shape one of the path's own, and return its index."""
        index = self._place(shape.dent)
        self.shapes.insert(index, self.at(shape.dent, 0, shape))
        if not self.ended:
            self._look_for_end()
        return index

    def _place(self, dent: float) -> int:
        return bisect.bisect(self.shapes, dent, key=lambda shape: shape.dent)

    def _interpolated(self, dent: float) -> Array:
        """The unknowns on Hermite's cubic through the two nearest shapes."""
        if len(self.shapes) == 1:
            return _along_tangent(self.shapes[0], dent)
        index = min(max(self._place(dent), 1), len(self.shapes) - 1)
        a, b = self.shapes[index - 1 : index + 1]
        t = (dent - a.dent) / (b.dent - a.dent)
        chord = (b.x - a.x) / (b.dent - a.dent)
        bend = (1 - t) * ((1 - t) * (a.tangent - chord) - t * (b.tangent - chord))
        return np.asarray(a.x + (dent - a.dent) * (chord + bend))

    def _continued(self, direction: int) -> Iterator[Shape]:
        """The shapes beyond one end of `shapes`. The caller must add each one there before it asks for the next."""
        step = _LARGEST_STEP / 2
        while step > _SMALLEST_STEP:
            last = self.shapes[-1] if direction > 0 else self.shapes[0]
            dent = last.dent * math.exp(direction * step)
            try:
                shape = self.shooting.solve(
                    self._interpolated(dent), dent, precision=_PATH_PRECISION, most_iterations=5
                )
            except NoEquilibrium:
                step /= 2
                continue
            # Followed backwards, a thick shell's dimple can fade into a shape with two equal dimples.
            if direction < 0 and (_one_sidedness(shape) < 0.05 or shape.dent < 1e-3 * self.shapes[-1].dent):
                return
            yield shape
            # The step adapts so that Newton's method takes about three iterations.
            step = min(step * 1.4 ** (3 - shape.iterations), _LARGEST_STEP)
        if direction > 0:
            loss = self.shapes[-1].volume_loss
            raise SolverError(f"shooting could not follow the dimple beyond a volume loss of {loss:.4g}.")

    def _extend(self) -> None:
        since = time.perf_counter()
        shape = next(self._upcoming)
        self.shapes.append(shape)
        progress.status(f"Following the dimple: volume loss {shape.volume_loss:.3%}")
        self._look_for_end()
        self.seconds += time.perf_counter() - since

    def _look_for_end(self) -> None:
        if self.shapes[-1].depth >= 2:
            self._end_at(touching)
            self.touches = True
        to = self._to
        if to is not None and self.shapes[-2].volume_loss < to <= self.shapes[-1].volume_loss:
            self._end_at(lambda shape: shape.volume_loss / to - 1)
            self.touches = False

    def _end_at(self, test: Test) -> None:
        self.end = self.root(len(self.shapes) - 1, test, precision=1e-10)
        self.shapes[-1] = self.end.shape
        self.ended = True


def touching(shape: Shape) -> float:
    """A test function that vanishes when the poles touch."""
    return shape.depth - 2


def first_dimple(shooting: Shooting) -> Shape:
    """An equilibrium with a dimple a few bending lengths wide.

    The guess is a mirrored cap whose rim is rounded without stretching the meridian.
    """
    length = shooting.material.length
    rim = min(4 * length, 0.9)
    s = np.linspace(0, math.pi, 20 * len(shooting.nodes))
    rotation = s * (np.tanh((s - rim) / (1.3 * length)) - 1)
    radial = cumulative_trapezoid(np.cos(s + rotation) - np.cos(s), s, initial=0)
    # Beyond the rim the shell must not have moved.
    radial -= radial[-1] * (1 + np.tanh((s - rim) / length)) / 2 * np.tanh(s / length)
    depth = np.trapezoid(np.sin(s) - np.sin(s + rotation), s)
    pressure = -3 * length**3 / rim
    force = pressure / 2 * np.sin(s) * np.cos(s)
    moment = shooting.material.bending * np.sin(s) * np.gradient(rotation, s)
    unknowns = np.array([np.interp(shooting.nodes, s, values) for values in (radial, rotation, force, moment)])
    return shooting.solve(shooting.pack(unknowns, pressure), float(depth), most_iterations=40)


def _along_tangent(shape: Shape, dent: float) -> Array:
    return shape.x + (dent - shape.dent) * shape.tangent


def _one_sidedness(shape: Shape) -> float:
    """This is 0 for a shape that is symmetric about its equator, and 1 if only the first half is bent."""
    rotation = np.abs(shape.x[1::UNKNOWNS])
    return float(1 - rotation[len(rotation) // 2 :].max() / rotation.max())
