"""One vessel has one load however it is typed, and `check` says what its supports carry."""

import re

import numpy as np
import pytest
from pytest import approx
from typed_vessels import Silo, Way

import femshell
from femshell.fem.meridian.first_grid import first_grid
from femshell.fem.meridian.linear import Linear
from femshell.fem.meridian.mesh import AXIAL
from femshell.io.case import read_case
from femshell.model.model import Model


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_same_silo_typed_in_other_ways_gives_the_same_load(seed):
    silo = Silo(seed)
    random_way = Way(*np.random.default_rng(seed).integers(2, size=4).astype(bool).tolist())
    ways = [random_way, Way(*(not choice for choice in random_way))]
    first, second = (femshell.buckle(silo.typed(way), first=True).critical for way in ways)
    assert (second.kind, second.wrinkles) == (first.kind, first.wrinkles)
    assert second.load == approx(first.load, rel=2e-4)
    metres = [1e-3 if way.metres else 1.0 for way in ways]
    assert second.z / metres[1] == approx(first.z / metres[0], abs=0.02 * silo.height)


def solved_reaction(typed):
    """The upward force of all supports in the linear solution: the wall's forces less the loads, where it is held."""
    case = read_case(typed)
    model = Model.of_case(case, case.meridian)
    response = Linear.adapted(*first_grid(model)).unit
    small = response.moved(1e-7 / np.abs(response.tangent[response.grid.dofs.nodal]).max())
    supports = [*model.held, *(branch.held for branch in model.branches)]
    tips = small.grid.dofs.vertices[AXIAL, small.grid.vertex(model.starts)]
    held = [dof for dof, components in zip(tips, supports, strict=True) if "axial" in components]
    per_load = small.forces()[held].sum() / (small.load * model.energies.load_unit)
    return case.meridian.up * per_load * model.units.of("force")


@pytest.mark.parametrize("seed", range(8))
def test_the_printed_resultants_balance_the_solved_reactions(seed):
    silo = Silo(seed)
    typed = silo.typed(Way(from_top=seed % 2 == 0, by_place=True))
    on_skirt = {"kind": "liquid", "level": -100, "branch": 1, "side": "outside"}
    on_channel = {"kind": "internal_pressure", "branch": 2, "between": [0, 0.5]}
    for load in [*silo.loads(), on_skirt, on_channel]:
        alone = typed | {"load": load | {"fixed": False}}
        (line,) = (line for line in femshell.check(alone).model if line.startswith("Growing load"))
        printed = re.search(r"resultant is (\S+) (up|down)ward", line)
        upward = float(printed[1]) * (1 if printed[2] == "up" else -1) if printed else 0.0
        assert printed or "no resultant" in line
        assert solved_reaction(alone) == approx(-upward, rel=1e-4, abs=0 if printed else 1e-4 * silo.radius**2), line
