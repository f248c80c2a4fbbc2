"""The model's curve near one trial shell, as a cheap function of the unknowns.

The shell is followed once. Some states of its path become the nodes of a spline, and each node moves with the unknowns
as it does at that shell. So the cost does not depend on the rows, and a fit needs only a few such shells.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from femshell.analyses.fitting.experiments import Experiment, Extent, Followed, Node
from femshell.fem.meridian.state import MeridianState
from femshell.paths import accuracy
from femshell.paths.locator import refinements
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.solvers.continuation import Diverged

_FIRST_NODES = 7  # Every other one of so many still makes a cubic, by which the spline's error is estimated.
_MOST_NODES = 19  # In each piece. More would only follow the scatter between the path's meshes.
_BETWEEN = 24  # The spline is tabulated at so many points between nodes, so that straight lines miss it by 1e-5.
_STEP = 1e-3  # Of a difference quotient. On frozen meshes it is far above the solutions' rounding.
_LOGARITHMIC = 10.0  # Values grow by factors, unless one of them is so near zero that it would grow faster than this.
_SMALL = 0.05  # A node's error counts against its value plus this share of the largest, since the noise does too.
_IN_BOWL = accuracy.KINKED._replace(most_refinements=2)
"""Where the faces lie against each other a third refinement takes seconds, and the curve is too steep to need it."""
_HALVED = 8.0  # With every other node a spline's error is 16 times larger, and at its ends about so many.


@dataclass(frozen=True)
class Piece:
    """A smooth stretch of the curve. `points` has x and y by node, and `slopes` their derivatives by each unknown.

    `coarser` has the points before their last refinement.
    """

    nodes: list[Node]
    points: Array
    slopes: Array
    coarser: Array

    def table(self, change: Array) -> Array:
        """Many points of the curve after a change of the scaled unknowns."""
        rates = np.divide(self.slopes, self.points, out=np.zeros_like(self.slopes), where=self.points != 0)
        by_factor = (np.abs(self.slopes) <= _LOGARITHMIC * np.abs(self.points)).all(axis=2, keepdims=True)
        grown = self.points * np.exp(np.tensordot(change, rates * by_factor, 1))
        moved = grown + np.tensordot(change, self.slopes * ~by_factor, 1)
        if len(self.nodes) < 2:
            return np.asarray(moved)
        along = _chords(self.points)
        places = np.interp(np.arange(0, len(along) - 1 + 1e-9, 1 / _BETWEEN), np.arange(len(along)), along)
        return np.asarray(CubicSpline(along, moved, axis=1)(places))

    def at(self, kept: Sequence[int]) -> "Piece":
        nodes = [self.nodes[index] for index in kept]
        return Piece(nodes, self.points[:, kept], self.slopes[..., kept], self.coarser[:, kept])


@dataclass(frozen=True)
class Neighbours:
    """A trial shell, and by the index of each unknown that changes the shapes, one that differs from it by a `step`.

    `scales` is 1 for an unknown that only multiplies y.
    """

    experiment: Experiment
    shifted: dict[int, Experiment]
    steps: Array
    scales: Array

    def at(self, node: Node) -> tuple[Array, Array]:
        """An equilibrium's point, and its derivatives by each unknown."""
        point = np.array(self.experiment.point(node))
        slopes = np.outer(self.scales, [0.0, point[1]])
        for index, other in self.shifted.items():
            slopes[index] = (other.point(other.carried(node)) - point) / self.steps[index]
        return point, slopes


@dataclass(frozen=True)
class Forward:
    """The `branches` of the shell whose scaled unknowns are `anchor`. `errors` are its nodes', once it is refined."""

    anchor: Array
    branches: list[list[Piece]]
    neighbours: Neighbours
    followed: Followed
    errors: tuple[float, ...] = ()

    @classmethod
    def of(
        cls, shell: Callable[[Array], Experiment], anchor: Array, signs: Array, scales: Array, extent: Extent
    ) -> "Forward":
        """`signs` is ±1 for an unknown that changes the shapes, by the side on which there is room for a step."""
        experiment, steps = shell(anchor), _STEP * signs
        followed = experiment.follow(extent)
        shifted = {int(index): shell(anchor + np.diag(steps)[index]) for index in np.flatnonzero(steps)}
        neighbours = Neighbours(experiment, shifted, steps, scales)

        def piece(nodes: list[Node]) -> Piece:
            found = []
            for node in _thinned(nodes, experiment):
                team.check_interrupt()
                # A state beside a kink of the path may not settle, and the nodes around it then stand in for it.
                with suppress(Diverged):
                    exact = experiment.carried(node) if shifted else node
                    found.append((exact, *neighbours.at(exact)))
            if not found:
                raise Diverged("no state of a stretch of the curve could be solved again.")
            kept, points, slopes = zip(*found, strict=True)
            return Piece(list(kept), np.stack(points, -1), np.stack(slopes, -1), np.stack(points, -1))

        return cls(anchor, [[piece(nodes) for nodes in branch] for branch in followed.branches], neighbours, followed)

    @property
    def tolerance(self) -> float:
        return self.neighbours.experiment.tolerance

    def curves(self, scaled: Array, x: Array) -> Array:
        """Each branch's values at some x. Before its start a branch is level, and after its end straight."""
        rows = []
        for branch in self.branches:
            along, values = np.hstack([piece.table(scaled - self.anchor) for piece in branch])
            is_ahead = np.append(True, along[1:] > np.maximum.accumulate(along)[:-1])
            along, values = along[is_ahead], values[is_ahead]
            back = max(len(along) - _BETWEEN // 2, 0)
            slope = (values[-1] - values[back]) / ((along[-1] - along[back]) or 1.0)
            rows.append(np.interp(x, along, values) + slope * np.maximum(x - along[-1], 0.0))
        return np.array(rows)

    def ends(self, scaled: Array) -> Array:
        """The first and the last x of each branch."""
        change = scaled - self.anchor
        return np.array([[pieces[0].table(change)[0, 0], pieces[-1].table(change)[0, -1]] for pieces in self.branches])

    def refined(self) -> "Forward":
        """With every node on ever finer meshes, until it is known to the tolerance."""
        experiment, errors = self.neighbours.experiment, []

        def piece(coarse: Piece) -> Piece:
            floor = _SMALL * np.abs(coarse.points).max(axis=1)
            fine = Piece(coarse.nodes, coarse.points.copy(), coarse.slopes.copy(), coarse.points.copy())
            for index, node in enumerate(coarse.nodes):
                if not isinstance(node, MeridianState):
                    continue
                in_bowl = node.grid.model.self_contact
                found = accuracy.converged(
                    refinements(node, lambda finer: finer.solved()),
                    lambda state: list(np.abs(experiment.point(state)) + floor),
                    self.tolerance,
                    _IN_BOWL if in_bowl else accuracy.KINKED,
                )
                errors.append(found.error)
                fine.coarser[:, index] = experiment.point((found.state, *found.coarser)[-1])
                fine.points[:, index] = point = experiment.point(found.state)
                fine.slopes[..., index] += np.outer(self.neighbours.scales, [0.0, point[1] - coarse.points[1, index]])
                # The give of a tool's contact changes with the thickness too, which would pass for the shell's own.
                if node.grid.model.energies.tool:
                    with suppress(Diverged):
                        fine.slopes[..., index] = self.neighbours.at(found.state)[1]
            return fine

        branches = [[piece(coarse) for coarse in branch] for branch in self.branches]
        return replace(self, branches=branches, errors=tuple(errors))

    def doubts(self) -> list[tuple["Forward", float]]:
        """Rougher versions of the model, each with the share of its difference that may still be in this one."""

        def rougher(change: Callable[[Piece], Piece]) -> "Forward":
            return replace(self, branches=[[change(piece) for piece in branch] for branch in self.branches])

        def halved(piece: Piece) -> Piece:
            return piece.at(sorted({*range(0, len(piece.nodes), 2), len(piece.nodes) - 1}))

        return [(rougher(lambda piece: replace(piece, points=piece.coarser)), 1.0), (rougher(halved), 1 / _HALVED)]

    def first_unstable(self, ranges: Sequence[tuple[float, float]]) -> tuple[float, int] | None:
        """The first x in a branch's range at which the shell would not stay axisymmetric, and its wrinkle number."""
        for branch, (low, high) in zip(self.branches, ranges, strict=True):
            for piece in branch:
                for x, node in zip(piece.points[0], piece.nodes, strict=True):
                    if isinstance(node, MeridianState) and low <= x <= high:
                        spectrum = node.spectrum()
                        if (n := spectrum.weakest(spectrum.counted(2))) is not None:
                            return float(x), n
        return None


def _chords(points: Array) -> Array:
    """The length along a polygon whose x and y are each scaled to 1. A spline in it can turn upright."""
    scaled = points / np.maximum(np.ptp(points, axis=1, keepdims=True), np.finfo(float).tiny)
    return np.append(0.0, np.cumsum(np.maximum(np.hypot(*np.diff(scaled)), 1e-9)))


def _thinned(nodes: list[Node], experiment: Experiment) -> list[Node]:
    """Enough of a path's states for a spline to pass the others within the tolerance."""
    points = np.transpose([experiment.point(node) for node in nodes])
    along = _chords(points)
    # The steps up to a jump are tiny, and a spline through states that close would magnify their scatter.
    apart = [0]
    for index in range(1, len(nodes)):
        if along[index] - along[apart[-1]] > along[-1] / _MOST_NODES**2:
            apart.append(index)
    apart[-1] = len(nodes) - 1
    kept = {apart[round(place)] for place in np.linspace(0, len(apart) - 1, _FIRST_NODES)}
    sizes = np.abs(points) + _SMALL * np.abs(points).max(axis=1, keepdims=True) + np.finfo(float).tiny
    while len(kept) < min(len(apart), _MOST_NODES):
        chosen = sorted(kept)
        misses = np.abs(CubicSpline(along[chosen], points[:, chosen], axis=1)(along) - points) / sizes
        worst = max(apart, key=lambda index: misses[:, index].max())
        if misses[:, worst].max() < experiment.tolerance / 2:
            break
        kept.add(worst)
    return [nodes[index] for index in sorted(kept)]
