"""A deflation by the paper's own methods, on NumPy and SciPy alone: `deflate --method shooting`."""

from dataclasses import asdict

import numpy as np

from femshell.analyses.deflation.request import Request
from femshell.analyses.deflation.script import Script, Test
from femshell.crosscheck import events, plate, pogorelov
from femshell.crosscheck.dimpled_branch import ShootingBranch, Zero, touching
from femshell.crosscheck.events import LocatedShape
from femshell.crosscheck.multiple_shooting import Shape
from femshell.crosscheck.shape_equations import ReducedWall, round_bifurcation
from femshell.results.deflation import FIELDS, Deflation, Onset, round_energy, round_pressure
from femshell.results.point import Point, outline
from femshell.results.result import Table, table
from femshell.shell.sphere import MOST_ROUND_LOSS

_SAMPLES = 400  # A smooth plot needs so many points in the dimple, and as many on the rest of the sphere.


class ByShooting(Script):
    """Every rank does all of the work, which is too little to share.

    `events` keeps each located shape under the name of its `fields_` table.
    """

    branch: ShootingBranch

    def __init__(self, request: Request, result: Deflation) -> None:
        super().__init__(request, result)
        self.material = ReducedWall(request.sphere.bending, request.sphere.poisson)
        self.events: dict[str, LocatedShape] = {}

    @property
    def path(self) -> list[Shape]:
        return self.branch.shapes

    @property
    def poles_touch(self) -> bool:
        return self.branch.touches

    def _point(self, event: LocatedShape) -> Point:
        return Point(**self.units.restore(outline(event.shape)), error=event.error)

    def _keep(self, name: str, event: LocatedShape) -> Point:
        """The event's point, with its fields stored: half of their samples lie in and near the dimple."""
        near = min(2 * events.rim(event.shape, self.material.length), np.pi / 2)
        count = max(_SAMPLES, round(8 * near / self.material.length))
        s = np.append(np.linspace(0, near, count, endpoint=False), np.linspace(near, np.pi, _SAMPLES))
        fields = self.branch.shooting.fields(event.shape, s)
        self.events[name] = event
        self.result.tables[f"fields_{name}"] = self.units.restore({key: fields[key] for key in FIELDS})
        return self._point(event)

    def _refined(self, name: str, root: Zero, test: Test) -> Point:
        return self._keep(name, events.refine(self.branch, root, test, self.request.tolerance))

    def _classical(self) -> Point | None:
        if (strain := round_bifurcation(self.material, 1 - (1 - MOST_ROUND_LOSS) ** (1 / 3))) is None:
            return None
        loss, poisson = 1 - (1 - strain) ** 3, self.material.poisson
        pressure, energy = float(round_pressure(loss, poisson)), float(round_energy(loss, poisson))
        point = Point(loss, pressure, 2 * strain, energy, events.precision(self.request.tolerance))
        return Point(**self.units.restore(asdict(point)))

    def _open(self, classical_pressure: float) -> None:
        self.branch = ShootingBranch(self.material, classical_pressure, self.request.to)

    def _fold(self) -> Point | None:
        def turning(shape: Shape) -> float:
            """A shape's rate lags one Newton step behind it, so it takes another."""
            return self.branch.at(shape.dent, shape.level, shape).volume_loss_rate

        if (root := self.branch.rise(lambda shape: shape.volume_loss_rate)) is None:
            return None
        point = self._refined("fold", root, turning)
        self.fold = self.branch.insert(self.events["fold"].shape)
        return point

    def _first(self, test: Test, name: str) -> Point | None:
        root = self.branch.rise(test, self.fold)
        return self._refined(name, root, test) if root else None

    def _state(self, name: str, loss: float, test: Test) -> Point | None:
        if (root := self.branch.rise(test, self.fold)) is None and self.branch.touches:
            return None
        # At `to` itself the last shape may fall short of the loss by a rounding error.
        return self._refined(name, root or self.branch.end, test)

    def _contact(self) -> Point:
        return self._refined("contact", self.branch.end, touching)

    def _onset(self, theory: str) -> Onset | str:
        find = {"dmv": self._dmv, "plate": self._plate, "pogorelov": self._pogorelov}.get(theory)
        return find() if find else "it needs finite elements, so leave out --method shooting"

    def _dmv(self) -> Onset | str:
        search = events.Determinants(self.branch, self.request.tolerance)
        search.run(self.fold, self.request.wrinkles)
        scanned = sorted(search.scanned.items())
        if rows := [{"wrinkles": n, **outline(self.path[at]), "determinant": value} for (n, at), value in scanned]:
            self.result.tables["determinants"] = self.units.restore(table(rows))
        if first := search.critical:
            self._keep("dmv", search.found[first])
            self.result.tables["mode_dmv"] = self._amplitudes(search, first)
        points = {n: self._point(event) for n, event in search.found.items()}
        return self.first_of("dmv", points, search.never_stable, events.FEWEST_WRINKLES)

    def _amplitudes(self, search: events.Determinants, wrinkles: int) -> Table:
        """The mode at the samples of its fields. It has only a normal part."""
        fields = self.result.tables["fields_dmv"]
        s0, deflection = search.mode(wrinkles)
        normal = np.interp(fields["s0"] / self.units.length, s0, deflection, left=0, right=0)
        normal /= normal.max()
        radial, axial = -normal * np.sin(fields["slope"]), normal * np.cos(fields["slope"])
        return {"s0": fields["s0"], "radial": radial, "hoop": 0 * normal, "axial": axial, "normal": normal}

    def _plate(self) -> Onset | str:
        if (found := events.plate_onset(self.branch, self.request.tolerance)) is None:
            return self.missed()
        return Onset(**asdict(self._keep("plate", found[0])), wrinkles=found[1])

    def _pogorelov(self) -> Onset | str:
        def onset(level: int) -> pogorelov.Wrinkling | None:
            return pogorelov.secondary_buckling(*self.material, lambda at: plate.wrinkling(at, level)[:2])

        if (coarse := onset(0)) is None or (found := onset(1)) is None:
            return "it would lie beyond a volume loss of 1"
        error = max(abs(coarse.volume_loss / found.volume_loss - 1), events.precision(self.request.tolerance))
        return Onset(**self.units.restore(outline(found)), error=error, wrinkles=found.wrinkles)
