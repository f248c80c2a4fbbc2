"""Five yielding, imperfect cylinders by deformation theory, beside CalculiX's flow theory.

./run python benchmarks/yielding_calculix.py [race | probe | NAME ...]

CalculiX gets the sector between two mirror planes and half the length, in quadratic bricks, and then a finer mesh with
one more layer. An end is driven, and the greatest reaction taken. A pressure is raised until no equilibrium is found.
`race` times the dimple at equal accuracy, and `probe` holds a probed cylinder against published peak forces.
It needs Debian's calculix-ccx.
"""

import math
import re
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peer_calculix import BRICK, available, ccx
from processes import cpu_seconds, in_turn

import femshell
from femshell.analyses.checks.around import AXIAL, CLAMPED, OUTSIDE, dimple, tube
from femshell.analyses.checks.design import REFERENCES, steel
from femshell.runtime.arrays import Array

ACCURACY = 0.01
FINER = 1.5
STRAINS = np.geomspace(1e-6, 0.3, 40)  # The plastic strains at which a smooth law is tabulated.
OVAL_HULL = tube(
    1000, 3000, 12, {"start": "simple", "end": "simple"}, OUTSIDE | {"lids": True}, material=steel(207000, 550),
    ring={"count": 9, "web": [60, 10], "from": "face"}, imperfection={"kind": "waves", "wrinkles": 4, "depth": 5},
)  # fmt: skip
TANK = tube(500, 600, 3, CLAMPED, AXIAL, material=steel(2.1e5, 235), imperfection=dimple(4.5, 70))
PROBED = {460.5: 289.1, 537.3: 238.0, 614.0: 191.5, 690.8: 147.6}
"""The peak force in N at each axial force in kN, by Abaqus on one mesh, from the workbook in hnrwagner/EBC."""


class Mesh(NamedTuple):
    """Bricks around and along, and layers through the wall. With rings, those along are in each bay."""

    around: int
    along: int
    layers: int

    def finer(self) -> "Mesh":
        return Mesh(math.ceil(FINER * self.around), math.ceil(FINER * self.along), self.layers + 1)


class Shell(NamedTuple):
    """`most` lies beyond the collapse. It is a pressure, or the mean strain of a driven wall in yield strains."""

    case: dict
    mesh: Mesh
    most: float

    @property
    def sector(self) -> float:
        return math.pi / (self.case["imperfection"].get("wrinkles") or 1)

    def load(self, mesh: Mesh, steps: int = 25, controls: tuple[str, ...] = ()) -> float:
        numbers, places, lines = self._solid(mesh)
        lines += self._material() + self._step(numbers, places, steps, controls)
        with tempfile.TemporaryDirectory() as name:
            (Path(name) / "job.inp").write_text("\n".join(lines))
            ccx(Path(name), "job")
            printed = (Path(name) / "job.dat").read_text()
        kind, radius = self.case["load"]["kind"], self.case["shell"]["radius"]
        if kind == "external_pressure":
            reached = float(re.findall(r"and time +(\S+)", printed)[-1])
            if reached == 1:
                raise RuntimeError("CalculiX carries the whole pressure.")
            return self.most * reached
        tables = [np.array(rows.split(), float).reshape(-1, 4) for rows in re.split(r"forces .*\n", printed)[1:]]
        levers = 2 * places[tables[0][:, 0].astype(int) - 1, 0] if kind == "bending" else 1 / (np.pi * radius)
        loads = [-float(np.sum(rows[:, 3] * levers)) for rows in tables]
        if np.argmax(loads) == len(loads) - 1 and len(loads) >= steps and "time  0.1000000E+01" in printed:
            raise RuntimeError("CalculiX's load still rises.")
        return max(loads)

    def _solid(self, mesh: Mesh) -> tuple[dict[tuple[int, int, int], int], Array, list[str]]:
        """Each node's number by its place in half cells, the nodes' coordinates, and the lines of the mesh."""
        shell, flaw, ring = self.case["shell"], self.case["imperfection"], self.case.get("ring")
        radius, length, thickness = shell["radius"], shell["length"], shell["thickness"]
        angles, heights = np.linspace(0, self.sector, mesh.around + 1), np.linspace(0, length / 2, mesh.along + 1)
        radii, in_webs = radius + thickness * np.linspace(-0.5, 0.5, mesh.layers + 1), []
        if flaw["kind"] == "dimple" or self.case["load"]["kind"] == "bending":
            angles = self.sector * np.sinh(2.5 * angles / self.sector) / np.sinh(2.5)
        if ring:
            (depth, web), pitch = ring["web"], length / (ring["count"] + 1)
            faces = [(z + web / 2, min(z + pitch - web / 2, length / 2)) for z in np.arange(0, length / 2, pitch)]
            faces[-1] = faces[-1][0], length / 2
            heights = np.concatenate([[0], *(np.linspace(*bay, mesh.along + 1) for bay in faces)])
            radii = np.append(radii[0] - np.linspace(depth, 0, mesh.layers + 2)[:-1], radii)
            in_webs = range(0, len(heights) - 1, mesh.along + 1)
        skin, numbers, bricks = len(radii) - 1 - mesh.layers, {}, []
        sets: dict[str, list[int]] = {"OUTER": [], "END": []}
        for i, j, k in np.ndindex(mesh.around, len(heights) - 1, len(radii) - 1):
            if k >= skin or j in in_webs:
                row = [numbers.setdefault((2 * i + a, 2 * j + b, 2 * k + c), len(numbers) + 1) for a, b, c in BRICK]
                bricks.append(f"{len(bricks) + 1}, {', '.join(map(str, row[:15]))},\n{', '.join(map(str, row[15:]))}")
                sets["OUTER"] += [len(bricks)] * (k == len(radii) - 2)
                sets["END"] += [len(bricks)] * (j == len(heights) - 2)
        angle, z, r = (
            np.interp(index / 2, np.arange(len(line)), line)
            for index, line in zip(np.transpose(list(numbers)), (angles, heights, radii), strict=True)
        )
        if flaw["kind"] == "dimple":
            r -= flaw["depth"] * np.exp(-((2 * radius * np.sin(angle / 2)) ** 2 + z**2) / flaw["width"] ** 2)
        else:
            along = np.sin(flaw.get("half_waves", 1) * np.pi * (0.5 - z / length))
            r -= flaw["depth"] * along * np.cos(flaw["wrinkles"] * angle)
        places = np.column_stack([r * np.cos(angle), r * np.sin(angle), z])
        lines = ["*NODE", *(f"{number}, {x:.9f}, {y:.9f}, {z:.9f}" for number, (x, y, z) in enumerate(places, 1))]
        lines += ["*ELEMENT, TYPE=C3D20R, ELSET=ALL", *bricks]
        for name, members in sets.items():
            lines += [f"*ELSET, ELSET={name}", *map(str, members)]
        return numbers, places, lines

    def _material(self) -> list[str]:
        material = self.case["material"]
        rows = [(material["yield"], 0.0), (material["yield"], 1.0)]
        if exponent := material.get("exponent"):
            rows = list(zip(material["yield"] * (STRAINS / 0.002) ** (1 / exponent), STRAINS - STRAINS[0], strict=True))
        lines = ["*MATERIAL, NAME=STEEL", "*ELASTIC", "{young}, {poisson}".format(**material), "*PLASTIC"]
        return [
            *lines,
            *(f"{stress:.8g}, {strain:.8g}" for stress, strain in rows),
            "*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL",
        ]

    def _step(self, numbers: dict, places: Array, steps: int, controls: tuple[str, ...]) -> list[str]:
        shell, kind, material = self.case["shell"], self.case["load"]["kind"], self.case["material"]
        i, j, _ = np.transpose(list(numbers))
        top, free = 1 + np.flatnonzero(j == j.max()), len(numbers) + 1
        held = [f"{node}, 3, 3" for node in 1 + np.flatnonzero(j == 0)] + [f"{node}, 1, 2" for node in top]
        held += [f"{node}, 2, 2" for node in 1 + np.flatnonzero(i == 0)]
        lines = ["*NODE", f"{free}, 0, 0, 0", "*NSET, NSET=TOP", *map(str, top), "*EQUATION"]
        for node in 1 + np.flatnonzero((i == i.max()) & (j < j.max())):
            lines += ["2", f"{node}, 2, {np.cos(self.sector):.12f}, {node}, 1, {-np.sin(self.sector):.12f}"]
        travel = self.most * material["yield"] / material["young"] * shell["length"] / 2
        if kind == "axial":
            loading = ["*BOUNDARY", f"TOP, 3, 3, {-travel:.9f}"]
        elif kind == "bending":
            for node in top:
                lines += ["3", f"{node}, 3, 1, {free}, 3, -1, {free}, 1, {places[node - 1, 0] / shell['radius']:.12f}"]
            loading = ["*BOUNDARY", f"{free}, 2, 2", f"{free}, 1, 1, {travel:.9f}"]
        else:
            # The pressure acts on the outer face, which is larger than the middle surface.
            loading = ["*DLOAD", f"OUTER, P2, {self.most / (1 + shell['thickness'] / shell['radius'] / 2):.9f}"]
            if self.case["load"].get("lids"):
                loading += [f"END, P5, {self.most * shell['radius'] / shell['thickness'] / 2:.9f}"]
            else:
                held += ["TOP, 3, 3"]
        lines += [
            "*BOUNDARY",
            *held,
            "*STEP, NLGEOM, INC=400",
            *controls,
            "*STATIC",
            f"{1 / steps}, 1, 5e-4, {1 / steps}",
        ]
        return [*lines, *loading, "*NODE PRINT, NSET=TOP", "RF", "*END STEP", ""]


SHELLS = {
    "dimple": Shell(REFERENCES["yielding dimple"].case, Mesh(12, 8, 2), 2.2),
    "hull": Shell(REFERENCES["yielding hull"].case, Mesh(5, 10, 2), 4.2),
    "tower": Shell(REFERENCES["yielding tower"].case, Mesh(12, 15, 2), 3.0),
    "tank": Shell(TANK, Mesh(16, 12, 2), 1.3),
    "oval hull": Shell(OVAL_HULL, Mesh(8, 3, 2), 4.6),
}


def compare(name: str) -> None:
    shell = SHELLS[name]
    first = femshell.buckle(shell.case).critical
    coarse, fine = shell.load(shell.mesh), shell.load(shell.mesh.finer())
    found = f"{first.load:.4g} ± {first.error:.1%}, CalculiX {coarse:.4g} and then {fine:.4g}"
    print(f"{name}: femshell {found}. We differ by {first.load / fine - 1:+.1%}.", flush=True)


RACE_MESH, RACE_STEPS = Mesh(7, 5, 1), 6
"""The cheapest that were found to stay within the ACCURACY of the finer mesh, also when refined in one direction."""
LOOSE = ("*CONTROLS, PARAMETERS=FIELD", "0.02, 0.03, , , 0.02")


def race() -> None:
    """femshell's time is that of its whole table, with errors. CalculiX needs a second mesh for an error."""
    shell = SHELLS["dimple"]
    ours = partial(femshell.buckle, shell.case, tolerance=ACCURACY)
    quick, finer = (partial(shell.load, mesh, RACE_STEPS, LOOSE) for mesh in (RACE_MESH, RACE_MESH.finer()))
    if abs(miss := quick() / shell.load(shell.mesh.finer()) - 1) > ACCURACY:
        raise RuntimeError(f"CalculiX's quick model is off by {miss:.1%}.")
    ours()
    seconds, first, second = in_turn([ours, quick, finer], 3, cpu_seconds)
    print(f"femshell takes {seconds:.2f} s. CalculiX takes {first / seconds:.2f} times as long,", end=" ")
    print(f"and {(first + second) / seconds:.2f} times with its second mesh.")


def probe() -> None:
    """A force on one node is spread over its cells, whose size is not known. So a wide probe is tried too."""
    case = tube(400, 600, 1.2, CLAMPED, AXIAL | {"total": True}, material=steel(2.1e5, 280))
    for width in (0, 8):
        table = {"loads": [1e3 * load for load in PROBED], "width": width}
        for push in femshell.probe(case | {"probe": table}).landscape:
            theirs = PROBED[round(push.load / 1e3, 1)]
            found = f"{push.peak_force:.1f} ± {push.error:.1%} against {theirs}, {push.peak_force / theirs - 1:+.1%}"
            print(f"At {push.load / 1e3:g} kN and a width of {width} the peak force is {found}.", flush=True)


if __name__ == "__main__":
    TASKS = {"race": race, "probe": probe, **{name: partial(compare, name) for name in SHELLS}}
    if not (available() and TASKS.keys() >= set(sys.argv[1:])):
        sys.exit(__doc__)
    for task in sys.argv[1:] or SHELLS:
        TASKS[task]()
