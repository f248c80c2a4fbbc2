"""The events beyond which the model no longer describes a shell of revolution."""

from typing import Any

import numpy as np

from femshell.fem.meridian import fields
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.mesh import LOAD, ROTATION
from femshell.model.model import Model
from femshell.paths.events import Event
from femshell.shell.loads.gravity import hydrostatic
from femshell.shell.loads.natural import MOST_CURL, MOST_GROWTH
from femshell.shell.outline import crossing, sampled

MOST_TIP_STRAIN = 1.0  # From about twice this on, the wall under a point force is unstable on any scale.
_ONE_WAY = 2.8  # A curve whose slopes span less than π never returns to itself. This leaves room between the samples.
_OUTLINE_POINTS = 300  # So many points are tested for a crossing, in a time that grows with their square.


def _tip_strain(state: Deformed) -> float:
    if not state.grid.model.tip:
        return -1.0
    return fields.largest_strain(state, at_faces=True, at_tip=True) - MOST_TIP_STRAIN


def _liquid_stiffness(state: Deformed) -> float:
    """A liquid of specific weight γ holds a floating wall as a foundation does, and bends it over (E_B/γ)^¼.

    The wall then hardly strains, however heavy the liquid. This is positive once that length is below the thickness.
    """
    energies = state.grid.model.energies
    weight = sum(abs(each.size) for each in energies.tractions if each.law is hydrostatic and not each.fixed)
    if not weight:
        return -1.0
    thickness, units = state.grid.rest.thickness.min(), energies.units
    weight *= state.x[LOAD] * energies.load_unit * units.length / units.of("pressure")
    return float(weight * thickness**4 / energies.stiffness(thickness)[1] - 1)


def _poles_touch(state: Deformed) -> float:
    model = state.grid.model
    return state.depth / np.ptp(model.ends.z) - 1 if all(model.meridian.poles) else -1.0


def _crosses_itself(state: Deformed) -> float:
    grid, model = state.grid, state.grid.model
    if np.ptp(grid.rest.slope + grid.at_gauss(state.nodal[ROTATION])[0]) < _ONE_WAY:
        return -1.0
    # The last vertex of a torus is its first, and that of a meridian with branches would count as a branch's.
    count = grid.main_cells if model.branches or model.closed else grid.main_cells + 1
    s = grid.vertices[: count : 1 + grid.main_cells // _OUTLINE_POINTS]
    rest = model.at(s)
    radial, axial, _ = grid.evaluate(state.nodal, s)
    return 1.0 if crossing(rest.r + radial, rest.z + axial) else -1.0


def _turns_over(state: Deformed) -> float:
    return float(np.abs(state.nodal[ROTATION]).max()) - np.pi


TORN = Event(f"the strain under the force exceeds {MOST_TIP_STRAIN:.0%}", _tip_strain)


def strain_limit(model: Model) -> Event:
    most = model.energies.material.most_strain
    return Event(f"the strain exceeds {most:.0%}", lambda state: fields.largest_strain(state) - most)


def natural_limits(model: Model) -> list[Event]:
    """A natural shape that grows need not strain the wall, so it has limits of its own, on any discretisation."""
    if not model.energies.natural_rate(1.0):
        return []
    thickness = float(sampled(model.meridian).thickness.max()) / model.length

    def curl(state: Any) -> float:
        return float(abs(state.model.energies.natural(state.load)[0]) * thickness / MOST_CURL - 1)

    def growth(state: Any) -> float:
        stretch = 1 + state.model.energies.natural(state.load)[1]
        return float(max(stretch / MOST_GROWTH - 1, 1 / MOST_GROWTH - stretch))

    return [
        Event(f"the natural curvature exceeds {MOST_CURL:g} over the thickness", curl),
        Event(f"the natural lengths have changed by a factor of {MOST_GROWTH:g}", growth),
    ]


def out_of_range(model: Model) -> list[Event]:
    return [
        TORN,
        strain_limit(model),
        *natural_limits(model),
        Event("so heavy a liquid bends the wall within its own thickness", _liquid_stiffness),
        Event("the poles touch", _poles_touch),
        Event("the wall meets itself", _crosses_itself),
        Event("the wall has turned by more than 180 degrees", _turns_over),
    ]
