"""Stringers, and rings that are smeared: ribs whose stiffness is spread over their spacing.

A `Rib` computes in plain arithmetic, so its numbers may be arrays or UFL expressions.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, boolean
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import checked
from femshell.shell.outline import sampled
from femshell.shell.rings import cross_section

MOST_RIBS = 100_000  # In one table. A corrugated sheet has a few thousand.
_MOST_TABLES = 8  # Each adds its own terms to the wall's energy.
_KEYS = ("count", "web", "flange", "side", "from")
_DEEP = 0.1  # The theory leaves out a rib's depth over the radius, which from this share on is felt in the load.


class Section(NamedTuple):
    """A rib's area, its first and second moments about the skin's middle, and its torsion constant."""

    area: Any
    first: Any
    second: Any
    torsion: Any


class Rib(NamedTuple):
    """`count` equal ribs. Rings have a `pitch`, and stringers have 0 there. A blade has a flange of the width 0.

    The web's `depth` counts from the skin's face if `from_face` is 1, and from its middle if that is 0. Either way the
    rib begins at the face. `outward` is 1 or −1.
    """

    count: Any
    pitch: Any
    depth: Any
    web_thickness: Any
    flange_width: Any
    flange_thickness: Any
    outward: Any
    from_face: Any

    def tip(self, thickness: Any) -> Any:
        """The distance from the skin's middle to the end of the web, on which the flange is centred."""
        return self.depth + self.from_face * thickness / 2

    def section(self, thickness: Any) -> Section:
        near, far, web = thickness / 2, self.tip(thickness), self.web_thickness
        flange, height = self.flange_width * self.flange_thickness, far - near
        return Section(
            area=web * height + flange,
            first=self.outward * (web * (far**2 - near**2) / 2 + flange * far),
            second=web * (far**3 - near**3) / 3 + flange * (far**2 + self.flange_thickness**2 / 12),
            torsion=(height * web**3 + flange * self.flange_thickness**2) / 3,
        )


NO_RIB = Rib(1, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0)
"""It has no material."""


class Ribs(NamedTuple):
    """Those of a shell's own wall. Its branches have none."""

    stringers: tuple[Rib, ...] = ()
    rings: tuple[Rib, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.stringers or self.rings)

    def spaced(self, radius: Any) -> list[tuple[int, Rib, Any]]:
        """Each with its direction, which is 0 along the meridian and 1 around the axis, and its spacing.

        Near the axis stringers would overlap, so there they merge into one solid layer.
        """
        found = []
        for rib in self.stringers:
            spacing = math.tau * radius / rib.count
            found.append((0, rib, (spacing + rib.web_thickness + abs(spacing - rib.web_thickness)) / 2))
        return found + [(1, rib, rib.pitch) for rib in self.rings]

    def smeared_thickness(self, radius: Any, thickness: Any) -> Any:
        """That of a layer with as much material as the ribs."""
        return sum(rib.section(thickness).area / spacing for _, rib, spacing in self.spaced(radius))


def is_smeared(ring: Table) -> bool:
    return bool(ring.optional("smeared", boolean))


def read_ribs(stringers: Sequence[Table], rings: Sequence[Table], meridian: Meridian) -> Ribs:
    if len(stringers) + len(rings) > _MOST_TABLES:
        raise InputError(f"the case has over {_MOST_TABLES} tables of stringers and smeared rings: give fewer.")
    for table in stringers:
        table.allow((*_KEYS, "smeared"), "a stringer")
        if "smeared" in table and not is_smeared(table):
            raise InputError(f"{table.path('smeared')} is false, but stringers are always smeared: remove it.")
    for table in rings:
        _check_ring(table, meridian)
    return Ribs(
        tuple(_read(table, meridian, is_ring=False) for table in stringers),
        tuple(_read(table, meridian, is_ring=True) for table in rings),
    )


def _check_ring(table: Table, meridian: Meridian) -> None:
    if "positions" in table:
        raise InputError(f"{table.name} is smeared over the whole meridian, so it takes no positions: give a count.")
    table.allow((*_KEYS, "smeared", "direction"), "a smeared ring")
    is_radial = "direction" in table and table.choose("direction", ("radial", "normal")) == "radial"
    if is_radial and np.abs(np.cos(sampled(meridian).slope)).max() > 1e-6:
        raise InputError(f'{table.path("direction")} is "radial", but a smeared ring follows the normal: remove it.')


def _read(table: Table, meridian: Meridian, is_ring: bool) -> Rib:
    count = table.take("count", _count, hint="the number of ribs")
    depth, web = table.take("web", cross_section, hint="it, as web = [depth, thickness],")
    flange = table.optional("flange", cross_section) or (0.0, 0.0)
    outward = -1.0 if table.choose("side", ("inside", "outside"), "inside") == "inside" else 1.0
    from_face = float(table.choose("from", ("middle", "face"), "middle") == "face")
    # The pitch is that of as many real rings, of which none lies at an end.
    rib = Rib(count, is_ring * meridian.length / (count + 1), depth, web, *flange, outward, from_face)
    _check(rib, table, meridian)
    return rib


def _check(rib: Rib, table: Table, meridian: Meridian) -> None:
    r, _, slope, curvature, thickness = sampled(meridian)
    tip, width = rib.tip(thickness), max(rib.web_thickness, rib.flange_width)
    if np.any(tip <= thickness / 2):
        raise InputError(f'{table.path("web")} ends within the wall: make it deeper, or set from = "face".')
    spacing = rib.pitch or math.tau * r / rib.count
    if np.all(spacing <= width):
        raise InputError(f"the {rib.count} ribs of {table.name} would overlap: give fewer, or narrower ones.")
    if np.any(spacing <= width):
        radius = rib.count * width / math.tau
        table.warn(f"The ribs of {table.name} overlap within r = {radius:.3g}, and merge into a solid layer there.")
    share = float(np.median(tip * np.maximum(np.abs(curvature), np.abs(np.sin(slope)) / np.maximum(r, thickness))))
    if share >= 1:
        raise InputError(f"{table.path('web')} is deeper than the wall's radius: check its unit.")
    if share > _DEEP:
        table.warn(f"The ribs of {table.name} are {share:.0%} of the radius deep, and loads may be off by as much.")


def _count(value: Any, name: str) -> int:
    demand = f"be a whole number from 1 to {MOST_RIBS}"
    return int(checked(value, name, lambda count: count % 1 == 0 and 1 <= count <= MOST_RIBS, demand))
