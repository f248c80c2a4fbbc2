"""Equilibria of a surface: the forces balance, and one more condition picks the state along the branch.

A state is one array: each node's position and director, each cell's shears, and last the pressure and the load
parameter λ.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from femshell.fem.surface.assembly import Assembly
from femshell.fem.surface.contact import Contact, Motion, Touch
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.physics import Condition, Depth, Gauged, Load, Physics, Plane, Volume
from femshell.fem.surface.space import Space
from femshell.fem.surface.supports import symmetry_modes
from femshell.fem.surface.system import System
from femshell.fem.surface.tangent import Tangent
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.runtime.errors import Interrupted
from femshell.solvers.continuation import Diverged
from femshell.solvers.descent import descend
from femshell.solvers.newton import Limits, Newton

LIMITS = Limits(
    tolerance=1e-5,  # The energy's error is of the order of the last step's square.
    rounding=1e-5,  # The stiff shear magnifies rounding error to a step of this size.
    most=11,  # A solve that converges needs about half as many factorisations.
    may_grow=3,
    largest=2.0,  # A step this long turns the wall over.
    reuse=1e-2,  # After so short a step the tangent has hardly changed.
)
_NEAR_MINIMUM = 5  # Newton's method needs fewer factorisations near a minimum, and otherwise the descent goes on.
_IN_CONTACT = 15  # It may take so many more while it finds out which points touch.
_LOAD_STEP = 1e-5  # A wall that changes with λ, which is then of order 1, is differentiated over this step.


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The equations at `x`. `energy` and `loss` are the whole shell's.

    The other arrays are by (cell, node, 6): the unbalanced `forces`, the loads for each unit of pressure and of λ, and
    the gradient of the volume loss.
    """

    x: Array
    condition: Condition
    energy: float
    loss: float
    residual: Array
    forces: Array
    by_pressure: Array
    by_load: Array
    loss_gradient: Array
    touch: Touch | None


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

    def __init__(self, surface: Surface, degree: int, physics: Physics, comm: Any, hardness: float = 1.0) -> None:
        self.physics, self.comm = physics, comm
        self.space = space = Space(surface, degree, comm)
        self.assembly = Assembly(space, physics.energies)
        self.tangent = Tangent(self.assembly)
        self._shears = len(space.cells), len(space.element.tying)
        self.rest = self.joined(np.hstack([space.position, space.director]), np.zeros(self._shears))
        self.contact = Contact(self.assembly, physics, hardness) if physics.has_contact else None
        on_edges = np.zeros((4, *self.assembly.rest.shape))
        on_edges[..., :3] = physics.forces(space) if physics.forces else 0.0
        self.dead, self.constant, self._lids, self._squeezing = on_edges
        self._sharing = np.bincount(space.cell_nodes.ravel())[space.cell_nodes][..., None]
        self._rest_volume = self.assembly.forces(self.assembly.rest, np.zeros(self._shears)).volume
        self._newton = Newton(comm, len(self.rest), "surface_newton_")

    @cached_property
    def rest_directors(self) -> Array:
        """The undeformed directors by cell and node, as a `Shape` lists them."""
        return self.space.gather(self.space.director[self.space.cell_nodes])

    def split(self, x: Array) -> tuple[Array, Array]:
        """Views of the nodes (node, 6) and the shears (cell, shear)."""
        return x[: 6 * self.space.size].reshape(-1, 6), x[6 * self.space.size : -2].reshape(self._shears)

    def joined(self, nodes: Array, shears: Array, pressure: float = 0.0, load: float = 0.0) -> Array:
        return np.concatenate([nodes.ravel(), shears.ravel(), [pressure, load]])

    def cellwise(self, x: Array) -> Array:
        """The nodes' values by (cell, node, 6)."""
        return self.split(x)[0][self.space.cell_nodes]

    def pressure(self, x: Array) -> float:
        return float(x[-2])

    def motion(self, x: Array) -> Motion:
        return Motion(self.cellwise(x), float(x[-1]))

    def equilibrium(
        self,
        guess: Array,
        condition: Condition,
        step: Array | None = None,
        tolerance: float = LIMITS.tolerance,
        has_tensions: bool = True,
    ) -> Equilibrium:
        """The equilibrium near a guess that `step` led to. Without `has_tensions` the first tangent has none."""
        system = System(self, condition, guess, has_tensions)
        guess = system.approached(guess, step)
        limits = _limits(system, LIMITS._replace(tolerance=tolerance))
        return self._solution(system, self._newton.solve(system, guess, limits, step).factorisations)

    def minimum(self, guess: Array, condition: Gauged, step: Array | None = None, shift: float = 0.0) -> Equilibrium:
        """The stable equilibrium below a guess that `step` led to, and whose tangent needs about this `shift`."""
        system = System(self, condition, guess)
        guess = system.approached(guess, step)
        limits = _limits(system, LIMITS._replace(most=_NEAR_MINIMUM))
        descend(system, self._newton, limits, guess, step, shift, "surface_mode_")
        return self._solution(system)

    def evaluate(self, x: Array, condition: Condition, forecast: Array | None = None) -> Evaluation:
        """`forecast` has the pressures that contact is expected to have."""
        space, pressure, load = self.space, self.pressure(x), float(x[-1])
        nodes, shears = self.split(x)
        found = self.assembly.forces(self.cellwise(x), shears, load)
        own = np.array([found.energy, found.volume - self._rest_volume])
        energy, gained = self.comm.allreduce(own) / space.surface.share
        loss = float(-gained / self.physics.volume)
        by_pressure, by_load = found.volume_gradient + self._lids, found.growing_tractions + self.dead
        shares = found.elastic - pressure * by_pressure - load * by_load - self.constant - found.fixed_tractions
        if self.physics.energies.wall_depends_on_load:
            more = self.assembly.forces(self.cellwise(x), shears, load + _LOAD_STEP).elastic
            by_load -= (more - found.elastic) / _LOAD_STEP
        touch = self.contact.at(self.motion(x), forecast) if self.contact else None
        if touch:
            shares += touch.forces()
            by_load += touch.by_load() if self.physics.tool else 0.0
        # Supports take the forces along held directions, and a director's unit length takes those along it.
        forces = (self.tangent.free @ space.add(shares).reshape(-1, 2, 3, 1)).reshape(-1, 6)
        directors = nodes[:, 3:]
        forces[:, 3:] -= np.vecdot(forces[:, 3:], directors)[:, None] * directors
        forces[space.owned :] = 0.0
        inside = self.physics.inside.balance(pressure, loss, load).residual
        residual = self.joined(forces, found.shear - shears, inside, self._unmet(condition, x, loss))
        gradients = by_pressure, by_load, -found.volume_gradient / (self.physics.volume * space.surface.share)
        return Evaluation(x.copy(), condition, float(energy), loss, residual, shares, *gradients, touch)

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
        negative, inverse = self.tangent.factorise(nodes, shears, last_step, loads, at.forces, shift, at.touch)

        # The system is bordered by the inside's law, the condition, and a constraint against each free sliding.
        inside, law = self.physics.inside, self.physics.inside.balance(loads[0], at.loss, loads[1])
        sliding = [self._weighted(drift) for drift in symmetry_modes(self.assembly, nodes)]
        rows = np.array([law.by_loss * at.loss_gradient, self._gradient(at.condition, at), *sliding])
        columns = [at.by_pressure * bool(inside.depends_on_volume or inside.growth), at.by_load, *sliding]
        responses = np.array(
            [self.joined(*inverse(column)) if self.space.largest(column) else 0 * at.x for column in columns]
        )
        moved = np.array([self.cellwise(response) for response in responses])
        border, flexibility = self.comm.allreduce(np.tensordot([rows, columns], moved, ((2, 3, 4), (1, 2, 3))))
        border[0, :2] += law.by_pressure, law.by_load
        border[1, 1] += isinstance(at.condition, Load)
        if not np.isfinite(flexibility).all():
            raise Diverged("the tangent is singular.")

        def solve(right: Array) -> Array:
            change = self.joined(*inverse(self.cellwise(right) / self._sharing, self.split(right)[1]))
            unmet = -self.comm.allreduce(np.tensordot(rows, self.cellwise(change), 3))
            unmet[:2] += right[-2:]
            try:
                multipliers = np.linalg.solve(border, unmet)
            except np.linalg.LinAlgError as error:
                raise Diverged("the load has no hold on the condition.") from error
            change += multipliers @ responses
            change[-2:] = multipliers[:2]
            return change

        # Each constraint removes one unstable mode, or none: Haynsworth's inertia formula tells which. A gas is a
        # constraint that gives a little.
        constraints = list(range(2, len(columns)))
        if inside.depends_on_volume:
            constraints.append(0)
            flexibility[0, 0] -= law.by_pressure / law.by_loss * self.physics.volume * self.space.surface.share
        removed = int((np.linalg.eigvalsh(flexibility[np.ix_(constraints, constraints)]) < 0).sum())
        return Linearisation(negative - removed, solve)

    def gauge(self, at: Evaluation, change: Array) -> tuple[float, float]:
        """The gauge's value, and its derivative along a change. One that was asked for is kept exactly."""
        zero = self.physics.gauge(0.0)
        value = at.condition[0] if isinstance(at.condition, type(zero)) else self._unmet(zero, at.x, at.loss)
        slope = self.comm.allreduce(np.vdot(self._gradient(zero, at), self.cellwise(change)))
        return float(value), float(slope + isinstance(zero, Load) * change[-1])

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
        return self.joined(nodes, np.zeros(self._shears))

    def destroy(self) -> None:
        self._newton.destroy()
        self.tangent.system.destroy()

    def _weighted(self, turning: Array) -> Array:
        """The row whose product with a change is its `dot` with this change of the directors."""
        return np.concatenate([np.zeros_like(turning), self.tangent.mass[..., None] * turning], axis=-1)

    def _unmet(self, condition: Condition, x: Array, loss: float) -> float:
        """By how much the condition fails."""
        match condition:
            case Volume(value):
                return loss - value
            case Depth(value):
                work = self.comm.allreduce(np.vdot(self._squeezing, self.cellwise(x) - self.assembly.rest))
                return float(work / self.space.surface.share - value)
            case Plane(normal, through):
                return self.dot(normal, x - through)
        return float(x[-1] - condition.value)

    def _gradient(self, condition: Condition, at: Evaluation) -> Array:
        """The gradient of that by the nodes of each cell."""
        match condition:
            case Volume():
                return at.loss_gradient
            case Depth():
                return self._squeezing / self.space.surface.share
            case Plane(normal, _):
                return self._weighted(self.cellwise(normal)[..., 3:])
        return np.zeros_like(at.loss_gradient)

    def _solution(self, system: System, factorisations: int = 0) -> Equilibrium:
        """The state of the last residual. A volume loss that was asked for is kept exactly, to serve as a key."""
        at = system.at
        assert at and system.linear
        values = vars(replace(at, loss=at.condition.value if isinstance(at.condition, Volume) else at.loss))
        return Equilibrium(**values, problem=self, linear=system.linear, factorisations=factorisations)


def _limits(system: System, usual: Limits) -> Limits:
    usual = usual._replace(is_settled=system.is_settled)
    if not system.is_near_contact:
        return usual
    return usual._replace(most=usual.most + _IN_CONTACT, may_grow=usual.may_grow + _IN_CONTACT)
