"""Everything that defines one buckling problem, checked as a whole."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.attachments import Attachments, Structure
from femshell.shell.branches import attach_branches
from femshell.shell.dents.imperfect import Dents
from femshell.shell.dents.tables import Files, read_imperfections
from femshell.shell.display import Display
from femshell.shell.keys import Table
from femshell.shell.loads import sideways
from femshell.shell.loads.effect import Effect
from femshell.shell.loads.entries import read_entries
from femshell.shell.loads.load import Load
from femshell.shell.loads.on_branch import warn_of_bare_bulkheads
from femshell.shell.loads.probe import Probe
from femshell.shell.loads.statics import Walls
from femshell.shell.material import Material
from femshell.shell.meridian import Meridian
from femshell.shell.outline import check_wall, sampled
from femshell.shell.positions import warn_of_reversal
from femshell.shell.press import Press
from femshell.shell.ribs import Ribs, is_smeared, read_ribs
from femshell.shell.rings import attach_rings
from femshell.shell.sphere import Sphere
from femshell.shell.support import Support

TABLES = ("shell", "material", "support", "load", "press", "probe", "ring", "stringer", "branch", "imperfection")


@dataclass(frozen=True, eq=False)
class Fit:
    """A profile's points in the coordinates of the meridian that was fitted to them, and how well it fits."""

    r: Array
    z: Array
    residuals: Array  # Each point's distance from the meridian, positive on the inside.
    rms: float
    max: float
    smoothing: float  # The value of shell.smoothing that gives this meridian.
    line: str = ""  # Tells the user what was read. It is empty if the points came from no file.


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case. `meridian` is the perfect shell, and `description` is the input with its defaults filled in."""

    shape: str
    meridian: Meridian
    material: Material
    support: Support
    load: Load
    dents: Dents
    fit: Fit | None
    warnings: tuple[str, ...]
    description: dict[str, Any]
    press: Press | None = None
    attachments: Attachments = field(default_factory=Attachments)
    probe: Probe | None = None
    ribs: Ribs = field(default_factory=Ribs)
    display: Display = field(default_factory=Display)
    name: str = field(default="", metadata={"is_label": True})  # That of its file. No result depends on it.

    @classmethod
    def of(
        cls,
        tables: Table,
        files: Files,
        meridian: Meridian,
        fit: Fit | None = None,
        warnings: tuple[str, ...] = (),
        needs_load: bool = True,
    ) -> "Case":
        """Read the remaining tables of a case whose [shell] gave this meridian."""
        warnings = (*warnings, *check_wall(meridian))
        material = Material.of(tables.table("material"), float(sampled(meridian).thickness.max()), meridian.up)
        structure = Structure(meridian)
        rings, stringers = (tables.tables(key) if key in tables else [] for key in ("ring", "stringer"))
        ribs = read_ribs(stringers, list(filter(is_smeared, rings)), meridian)
        attach_rings([table for table in rings if not is_smeared(table)], structure)
        attach_branches(tables.tables("branch") if "branch" in tables else (), structure)
        attachments = structure.finished()
        support = Support.of(tables.table("support"), meridian, [plan.held for plan in attachments.plans])
        if "press" in tables and "load" in tables:
            raise InputError("the case has both [load] and [press], but the tool is the load: remove one.")
        press = Press.of(tables.table("press"), meridian, support) if "press" in tables else None
        if press or not (needs_load or "load" in tables):
            load = Load("press", Effect(), Effect())
        else:
            load, support = _read_load(tables, structure, support, ribs)
        dents = read_imperfections(tables, meridian, material.poisson, files)
        sweeps = {
            "a list of sizes": load.sweep,
            "a list of yield stresses": material.grades,
            "a list of depths" if dents.depths else "random samples": dents.depths or dents.is_sampled,
        }
        if len(asked := [name for name, values in sweeps.items() if values]) > 1:
            raise InputError(f"the case has {asked[0]} and {asked[1]}: ask for one of the two.")
        if press and "probe" in tables:
            raise InputError("the case has both [probe] and [press], but a probe needs a [load]: remove one.")
        held = [part.held for part in structure.parts]
        probe = Probe.of(tables.table("probe"), structure.meridians, support, held) if "probe" in tables else None
        warn_of_reversal(tables, meridian)
        warnings = (*warnings, *tables.warnings)
        shape = tables.read["shell"]["shape"]
        required = shape, meridian, material, support, load, dents, fit, warnings, tables.read
        return cls(*required, press, attachments, probe, ribs)

    @property
    def meridians(self) -> list[Meridian]:
        """The shell's, and then those of the attached parts."""
        return [self.meridian, *(part.meridian for part in self.attachments.parts)]

    @property
    def load_unit(self) -> str:
        """The SI unit of the reported load, or "" if that is a factor or a bare number."""
        return str(self.description.get("units", {}).get("load", ""))

    def given_probe(self) -> Probe:
        """That of the table [probe], or else the one of an empty table."""
        held = [part.held for part in self.attachments.parts]
        return self.probe or Probe.of(Table({}, "probe"), self.meridians, self.support, held)

    def sphere(self) -> Sphere | None:
        """The shell as a `Sphere`, or None unless it is a perfect closed sphere with a uniform, isotropic wall.

        A `Sphere` keeps a fixed curvature, but can have no other change of its natural shape.
        """
        thickness, fixed = sampled(self.meridian).thickness, self.load.fixed
        if self.shape != "sphere" or self.dents or self.ribs or not self.material.isotropic or np.ptp(thickness):
            return None
        if self.load.effect.is_natural or fixed.swelling:
            return None
        radius = self.meridian.length / math.pi
        hookean = Sphere.of(radius=radius, thickness=thickness[0], poisson=min(self.material.poisson, 0.5))
        return hookean.made_of(self.material).curled(fixed.curvature)


def _read_load(tables: Table, structure: Structure, support: Support, ribs: Ribs) -> tuple[Load, Support]:
    """The checked load, and the support as that load leaves it."""
    entries, support = read_entries(tables.tables("load"), structure.meridians[0], structure.parts, support)
    effects = [entry.effect for entry in entries]
    load, walls = Load.of(entries), Walls.of(structure.meridians, effects, ribs)
    load.check(walls, support)
    sideways.check(entries, structure.meridians, support, [part.held for part in structure.parts])
    warn_of_bare_bulkheads(tables, effects, walls, structure.parts)
    return load, support
