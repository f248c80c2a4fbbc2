"""Equilibria of a surface: the forces balance, and one more condition picks the state along the branch.

A state is one array: each node's position and director, each cell's shears, and last the load parameter λ.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from femshell.fem.meridian.deformed import Deformed
from femshell.fem.surface.assembly import Assembly
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.space import Space
from femshell.fem.surface.supports import symmetry_modes
from femshell.fem.surface.tangent import Tangent
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.runtime.errors import Interrupted
from femshell.solvers.continuation import Diverged
from femshell.solvers.descent import descend
from femshell.solvers.newton import Limits, Newton
from femshell.theory.energies import Energies

LIMITS = Limits(
    tolerance=1e-5,  # The energy's error is of the order of the last step's square.
    rounding=1e-5,  # The stiff shear magnifies rounding error to a step of this size.
    most=11,  # A solve that converges needs about half as many factorisations.
    may_grow=3,
    largest=2.0,  # A step this long turns the wall over.
    reuse=1e-2,  # After so short a step the tangent has hardly changed.
)


@dataclass(frozen=True)
class Physics:
    """A surface's wall and loads. The pressure inside is `constant_pressure` + λ·`pressure`."""

    energies: Energies
    volume: float
    """V₀ of the whole shell."""
    large_rotation: float = 1.0
    """The angle that counts as a large change."""
    pressure: float = -1.0
    constant_pressure: float = 0.0
    forces: Callable[[Space], tuple[Array, Array]] | None = None
    """Gives each cell's share (cell, node, 3) of the dead loads: those per unit of λ, and the constant ones."""
    volume_control: bool = True
    """Whether a state counts as stable if it is so against the changes that keep its volume."""
    has_dimple: bool = False
    """Whether the shell is the unit sphere, with a dimple at the start of its meridian."""
    tether: float = 0.0
    """A weak spring, per area, from each point to where a solve starts. It holds modes that are even softer, such as a
    dimple's sliding over a nearly round shell, and it counts in their stability."""

    def load_of(self, state: Deformed) -> float:
        """The surface's λ for a state of the meridian."""
        return state.pressure / self.pressure if self.volume_control else float(state.x[-1])


class Volume(NamedTuple):
    """The condition ΔV/V₀ = loss."""

    loss: float


class Plane(NamedTuple):
    """The condition that the state differs from `through` by nothing along `normal`, in `Problem.dot`."""

    normal: Array
    through: Array


class Load(NamedTuple):
    """The condition λ = load."""

    load: float


type Condition = Volume | Plane | Load


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The equations at `x`. `energy` and `loss` are the whole shell's.

    The other arrays are by (cell, node, 6): the unbalanced `forces`, the loads per unit of λ, and the gradients of the
    volume and of the condition.
    """

    x: Array
    condition: Condition
    energy: float
    loss: float
    residual: Array
    forces: Array
    unit_loads: Array
    volume_gradient: Array
    condition_gradient: Array


class Linearisation(NamedTuple):
    """The number of unstable modes, and the inverse of the tangent. `solve` is valid until the problem's next one."""

    unstable: int
    solve: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Equilibrium(Evaluation):
    """A solution. `linear` is the solver's last linearisation, which Newton's method takes some way before it."""

    problem: "Problem"
    linear: Linearisation
    factorisations: int = 0

    def along(self) -> Array:
        """The change of the state per unit change of the condition."""
        return self.linear.solve(np.append(np.zeros(len(self.x) - 1), 1.0))

    def tested(self) -> "Equilibrium":
        """This equilibrium, linearised at the solution itself."""
        return replace(self, linear=self.problem.linearise(self))


class Problem:
    """One surface at one degree. Every method is collective on `comm`; call `destroy` when done."""

    def __init__(self, surface: Surface, degree: int, physics: Physics, comm: Any) -> None:
        self.physics, self.comm = physics, comm
        self.space = space = Space(surface, degree, comm)
        self.assembly = Assembly(space, physics.energies)
        self.tangent = Tangent(self.assembly)
        self._shears = len(space.cells), len(space.element.tying)
        self.rest = self.joined(np.hstack([space.position, space.director]), np.zeros(self._shears), 0.0)
        self._dead, self._constant = np.zeros((2, *self.assembly.rest.shape))
        if physics.forces:
            self._dead[..., :3], self._constant[..., :3] = physics.forces(space)
        self._sharing = np.bincount(space.cell_nodes.ravel())[space.cell_nodes][..., None]
        self._rest_volume = self.assembly.forces(self.assembly.rest, np.zeros(self._shears)).volume
        self._newton = Newton(comm, len(self.rest), "surface_newton_")

    @cached_property
    def rest_directors(self) -> Array:
        """The undeformed directors by cell and node, as a `Shape` lists them."""
        return self.space.gather(self.space.director[self.space.cell_nodes])

    def split(self, x: Array) -> tuple[Array, Array]:
        """Views of the nodes (node, 6) and the shears (cell, shear)."""
        return x[: 6 * self.space.size].reshape(-1, 6), x[6 * self.space.size : -1].reshape(self._shears)

    def joined(self, nodes: Array, shears: Array, load: float) -> Array:
        return np.concatenate([nodes.ravel(), shears.ravel(), [load]])

    def cellwise(self, x: Array) -> Array:
        """The nodes' values by (cell, node, 6)."""
        return self.split(x)[0][self.space.cell_nodes]

    def pressure(self, x: Array) -> float:
        return self.physics.constant_pressure + float(x[-1]) * self.physics.pressure

    def equilibrium(
        self,
        guess: Array,
        condition: Condition,
        step: Array | None = None,
        tolerance: float = LIMITS.tolerance,
        has_tensions: bool = True,
    ) -> Equilibrium:
        """The equilibrium near a guess that `step` led to. Without `has_tensions` the first tangent has none."""
        system = _System(self, condition, guess, has_tensions)
        return system.solution(
            self._newton.solve(system, guess, LIMITS._replace(tolerance=tolerance), step).factorisations
        )

    def minimum(
        self, guess: Array, condition: Volume | Load, step: Array | None = None, shift: float = 0.0
    ) -> Equilibrium:
        """The stable equilibrium below a guess that `step` led to, and whose tangent needs about this `shift`."""
        system = _System(self, condition, guess)
        descend(system, self._newton, LIMITS, guess, step, shift, "surface_mode_")
        return system.solution()

    def loss_gradient(self, volume_gradient: Array) -> Array:
        return -volume_gradient / (self.physics.volume * self.space.surface.share)

    def evaluate(self, x: Array, condition: Condition) -> Evaluation:
        space = self.space
        nodes, shears = self.split(x)
        found = self.assembly.forces(self.cellwise(x), shears)
        own = np.array([found.energy, found.volume - self._rest_volume])
        energy, gained = self.comm.allreduce(own) / space.surface.share
        loss = float(-gained / self.physics.volume)
        unit_loads = self.physics.pressure * found.volume_gradient + found.growing_tractions + self._dead
        shares = found.elastic - x[-1] * unit_loads - self.physics.constant_pressure * found.volume_gradient
        shares -= self._constant + found.fixed_tractions
        # Supports take the forces along held directions, and a director's unit length takes those along it.
        forces = (self.tangent.free @ space.add(shares).reshape(-1, 2, 3, 1)).reshape(-1, 6)
        directors = nodes[:, 3:]
        forces[:, 3:] -= np.vecdot(forces[:, 3:], directors)[:, None] * directors
        forces[space.owned :] = 0.0
        unmet, row = self._unmet(condition, x, loss, found.volume_gradient)
        residual = self.joined(forces, found.shear - shears, unmet)
        return Evaluation(
            x.copy(), condition, float(energy), loss, residual, shares, unit_loads, found.volume_gradient, row
        )

    def linearise(
        self, at: Evaluation, step: Array | None = None, shift: float = 0.0, has_tensions: bool = True
    ) -> Linearisation:
        """Factorise the tangent plus `shift` times the mass, at a state that `step` led to."""
        nodes, shears = self.cellwise(at.x), self.split(at.x)[1]
        last_step = None
        if has_tensions:
            last_step = np.zeros_like(nodes) if step is None else self.cellwise(step)
        loads = self.pressure(at.x), at.x[-1]
        shift += self.physics.tether
        negative, inverse = self.tangent.factorise(nodes, shears, last_step, loads, at.forces, shift)

        # The system is bordered by the condition, and by a constraint against each free sliding of the pattern.
        sliding = [self._weighted(drift) for drift in symmetry_modes(self.assembly, nodes)]
        rows = np.array([at.condition_gradient, *sliding])
        responses = np.array([self.joined(*inverse(column), 0.0) for column in (at.unit_loads, *sliding)])
        moved = np.array([self.cellwise(response) for response in responses])
        border = self.comm.allreduce(np.tensordot(rows, moved, ((1, 2, 3),) * 2))
        if isinstance(at.condition, Load):
            border[0, 0] += 1.0
        # Each constraint removes one unstable mode, or none: Haynsworth's inertia formula tells which.
        flexibility = self.comm.allreduce(np.tensordot([at.unit_loads, *sliding], moved, ((1, 2, 3),) * 2))
        constraints = slice(0 if self.physics.volume_control else 1, None)
        if not np.isfinite(flexibility).all():
            raise Diverged("the tangent is singular.")

        def solve(right: Array) -> Array:
            change = self.joined(*inverse(self.cellwise(right) / self._sharing, self.split(right)[1]), 0.0)
            unmet = -self.comm.allreduce(np.tensordot(rows, self.cellwise(change), 3))
            unmet[0] += right[-1]
            try:
                multipliers = np.linalg.solve(border, unmet)
            except np.linalg.LinAlgError as error:
                raise Diverged("the load has no hold on the condition.") from error
            change += multipliers @ responses
            change[-1] = multipliers[0]
            return change

        removed = int((np.linalg.eigvalsh(flexibility[constraints, constraints]) < 0).sum())
        return Linearisation(negative - removed, solve)

    def moved(self, x: Array, step: Array) -> Array:
        moved = x + step
        directors = self.split(moved)[0][:, 3:]
        directors /= np.linalg.norm(directors, axis=1, keepdims=True)
        return moved

    def size(self, step: Array) -> float:
        """The largest rotation in radians, or displacement in unit lengths, as a share of a large one."""
        # Every solve measures its steps, so this is where all ranks stop together after Ctrl-C.
        if self.comm.allreduce(team.interrupt_pending()):
            raise Interrupted
        return self.space.largest(self.split(step)[0]) / self.physics.large_rotation

    def dot(self, first: Array, second: Array) -> float:
        """The integral of the product of two changes of the director, which no translation affects."""
        return float(self.comm.allreduce(np.vdot(self._weighted(self.cellwise(first)[..., 3:]), self.cellwise(second))))

    def mass(self) -> Array:
        nodes = np.zeros((self.space.size, 6))
        nodes[: self.space.owned, :3] = self.space.add(self.tangent.mass)[: self.space.owned, None]
        return self.joined(nodes, np.zeros(self._shears), 0.0)

    def destroy(self) -> None:
        self._newton.destroy()
        self.tangent.system.destroy()

    def _weighted(self, turning: Array) -> Array:
        """The row whose product with a change is its `dot` with this change of the directors."""
        return np.concatenate([np.zeros_like(turning), self.tangent.mass[..., None] * turning], axis=-1)

    def _unmet(self, condition: Condition, x: Array, loss: float, volume_gradient: Array) -> tuple[float, Array]:
        """By how much the condition fails, and the gradient of that by the nodes of each cell."""
        match condition:
            case Volume():
                return loss - condition.loss, self.loss_gradient(volume_gradient)
            case Plane(normal, through):
                return self.dot(normal, x - through), self._weighted(self.cellwise(normal)[..., 3:])
        return float(x[-1] - condition.load), np.zeros_like(volume_gradient)


class _System:
    """A problem under one condition, for one solve. The solvers expect it to keep its last residual and factors."""

    def __init__(self, problem: Problem, condition: Condition, anchor: Array, has_tensions: bool = True) -> None:
        self.anchor = anchor
        self._has_tensions = has_tensions
        self._springs = problem.physics.tether and problem.physics.tether * problem.mass()
        self._problem, self._condition, self.comm = problem, condition, problem.comm
        self.moved, self.size, self.dot, self.mass = problem.moved, problem.size, problem.dot, problem.mass
        self._at: Evaluation | None = None
        self._linear: Linearisation | None = None

    def residual(self, x: Array) -> Array:
        self._at = self._problem.evaluate(x, self._condition)
        return self._at.residual + self._springs * (x - self.anchor)

    def linearise(self, x: Array, step: Array | None, shift: float = 0.0) -> int:
        assert self._at
        self._linear = self._problem.linearise(self._at, step, shift, self._has_tensions or step is not None)
        return self._linear.unstable

    @property
    def unstable(self) -> int:
        assert self._linear
        return self._linear.unstable

    def solve(self, right: Array) -> Array:
        assert self._linear
        return self._linear.solve(right)

    def solution(self, factorisations: int = 0) -> Equilibrium:
        """The state of the last residual. A volume loss that was asked for is kept exactly, to serve as a key."""
        assert self._at and self._linear
        loss = self._condition.loss if isinstance(self._condition, Volume) else self._at.loss
        values = vars(replace(self._at, loss=loss))
        return Equilibrium(**values, problem=self._problem, linear=self._linear, factorisations=factorisations)
