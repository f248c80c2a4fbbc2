"""A surface's deformation as plain arrays, which only the first rank holds, and which can move to another mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.grid import Grid
from femshell.fem.surface.element import element
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.problem import Problem
from femshell.fem.surface.rings import Rings
from femshell.results.frames import mirror_images
from femshell.runtime.arrays import Array, Indices

type Field = Callable[[Array, Array], Array]
"""The changes of position and director, and the shear force, as Cartesian vectors at (s, φ)."""
COLUMNS = 9
TURNING = slice(3, 6)  # These columns are the change of the director.
_ALL = slice(0, COLUMNS)
_CHUNK = 1000  # So many points are evaluated at once, which keeps their cells' values in the processor's cache.


@dataclass(frozen=True, eq=False)
class Shape:
    """`change` is a `Field` at the nodes of each cell, `pressure` is that inside, and `load` is λ.

    Where ranks share a mesh, all but the first have a `change` with no cells.

    The shear force follows from the rest, but a solve that starts with it needs fewer factorisations.
    """

    surface: Surface
    degree: int
    change: Array
    pressure: float = 0.0
    load: float = 0.0

    @classmethod
    def of(cls, problem: Problem, change: Array) -> "Shape":
        """From a problem's step, or from its state less the state of rest. Collective."""
        space = problem.space
        values = np.dstack([problem.cellwise(change), problem.assembly.shear_force(problem.split(change)[1])])
        return cls(space.surface, space.element.degree, space.gather(values), *change[-2:].tolist())

    def on(self, problem: Problem) -> Array:
        """The inverse of `of`, on any mesh and degree. Collective."""
        space = problem.space
        shape = self if space.comm.rank else self.onto(space.surface, space.element.degree)
        return _vector(space.scatter(shape.change), problem, self.pressure, self.load)

    def onto(self, surface: Surface, degree: int) -> "Shape":
        """This shape interpolated on another mesh of the same shell."""
        nodes = element(degree).nodes
        if surface is not self.surface and len(self.change):
            change = self.within(surface, *surface.division.placed(surface.cells, nodes))
        else:
            change = self.change if degree == self.degree else self.at(nodes)
        return replace(self, surface=surface, degree=degree, change=change)

    def guess(self, problem: Problem) -> Array:
        """The problem's state that has this shape. Collective."""
        return problem.moved(problem.rest, self.on(problem))

    def at(self, points: Array) -> Array:
        """The change at the same reference points of every cell."""
        return element(self.degree).values(points) @ self.change

    def within(self, surface: Surface, parents: Indices, points: Array, columns: slice = _ALL) -> Array:
        """Some columns of the change, at points (cell, point, 2) in the coarse cells of any mesh of the shell."""
        if isinstance(surface, Rings):
            return self(*surface.coordinates_within(parents, points), columns)
        found = self._in_coarse(np.repeat(parents, points.shape[1]), points.reshape(-1, 2), columns)
        return found.reshape(*points.shape[:2], -1)

    def __call__(self, s: Array, phi: Array, columns: slice = _ALL) -> Array:
        """The shape as a `Field`, all round the axis."""
        rings = self.surface
        assert isinstance(rings, Rings)
        s, phi = np.broadcast_arrays(s, phi)
        parents, points, sector = rings.locate(s.ravel(), phi.ravel())
        values = self._in_coarse(parents, points, columns).reshape(s.size, -1, 3)
        if not rings.whole:
            is_image = sector > 0
            values[is_image] = values[is_image] @ mirror_images(rings.wrinkles)[sector[is_image]].swapaxes(1, 2)
        return values.reshape(*s.shape, -1)

    def _in_coarse(self, parents: Indices, points: Array, columns: slice) -> Array:
        change = self.change[..., columns]
        out = np.empty((len(parents), change.shape[-1]))
        for start in range(0, len(parents), _CHUNK):
            some = slice(start, start + _CHUNK)
            cells, local = self.surface.division.located(parents[some], points[some])
            out[some] = (element(self.degree).values(local)[:, None] @ change[cells])[:, 0]
        return out


def interpolated(field: Field, problem: Problem, pressure: float = 0.0, load: float = 0.0) -> Array:
    """A field as a change of the state of a problem on rings. Collective."""
    space = problem.space
    assert isinstance(space.surface, Rings)
    return _vector(field(*space.surface.coordinates(space.cells, space.element.nodes)), problem, pressure, load)


def _vector(values: Array, problem: Problem, pressure: float, load: float) -> Array:
    shears = problem.assembly.shear_from_force(values[..., 6:])
    return problem.joined(problem.space.nodal(values[..., :6]), shears, pressure, load)


def widened(shape: Shape) -> Shape:
    """A sector's shape, spread over the sector of one wrinkle fewer."""
    rings = shape.surface
    assert isinstance(rings, Rings)
    phi = rings.coordinates(rings.cells, element(shape.degree).nodes)[1]
    # Each vector keeps its radial, hoop and axial parts, so it turns about the axis as far as its point does.
    vectors = np.moveaxis(shape.change, -1, 0).reshape(3, 3, *phi.shape)
    change = _cartesian(phi / (rings.wrinkles - 1), *map(tuple, vectors))
    return replace(shape, surface=replace(rings, wrinkles=rings.wrinkles - 1), change=change)


def axisymmetric(state: Deformed) -> Field:
    """A state of the meridian, swept around the axis."""
    nodal = state.nodal

    def field(s: Array, phi: Array) -> Array:
        radial, axial, rotation = _sampled(state.grid, nodal, s)
        rest = state.grid.model.at(s).slope
        turned = np.sin(rest) - np.sin(rest + rotation), 0.0, np.cos(rest + rotation) - np.cos(rest)
        shear = _sampled(state.grid, state.x[None, state.grid.dofs.multipliers], s)[0]
        return _cartesian(phi, (radial, 0.0, axial), turned, (shear * np.cos(rest), 0.0, shear * np.sin(rest)))

    return field


def harmonic(state: Deformed, mode: Array, wrinkles: int) -> Field:
    """A mode (a, b, c, β) of `theory.harmonic` about a state, scaled to turn the director by at most 1."""
    nodal = state.nodal
    mode = mode / mode[3].flat[np.abs(mode[3]).argmax()]

    def field(s: Array, phi: Array) -> Array:
        a, b, c, beta = _sampled(state.grid, mode, s)
        radial, _, rotation = _sampled(state.grid, nodal, s)
        rest = state.grid.model.at(s)
        cos, sin = np.cos(wrinkles * phi), np.sin(wrinkles * phi)
        slope = rest.slope + rotation
        r = np.maximum(rest.r + radial, 1e-6)  # At a pole the mode vanishes, and so does its tilt.
        tilt = (wrinkles * c * np.cos(slope) - (wrinkles * a + b) * np.sin(slope)) / r
        turned = -beta * np.cos(slope) * cos, tilt * sin, -beta * np.sin(slope) * cos
        return _cartesian(phi, (a * cos, b * sin, c * cos), turned, (0.0, 0.0, 0.0))

    return field


def _sampled(grid: Grid, nodal: Array, s: Array) -> list[Array]:
    return [grid.evaluate(field, s.ravel()).reshape(s.shape) for field in nodal]


def _cartesian(phi: Array, *vectors: tuple[Array | float, ...]) -> Array:
    """Vectors with radial, hoop and axial parts at the angles φ, as Cartesian columns side by side."""
    cos, sin = np.cos(phi), np.sin(phi)
    parts = [part for r, t, z in vectors for part in (r * cos - t * sin, r * sin + t * cos, z)]
    return np.stack(np.broadcast_arrays(*parts), axis=-1)
