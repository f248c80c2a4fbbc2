"""Other walls, self-contact and pressing against the spline-Galerkin code, with default settings and R₀ = 1."""

import math
from collections.abc import Iterator
from typing import Any

from femshell.analyses.buckle import buckle
from femshell.analyses.checks.references import SOURCE
from femshell.analyses.checks.study import Study, value
from femshell.analyses.deflate import deflate
from femshell.analyses.press import press
from femshell.results.validation import Check
from femshell.shell.sphere import Sphere

_WALLS = {
    ("neo_hookean", 0.0, 0.03, 0.2): (-0.0001456514, 0.0001499524, 0.3347291),
    ("skalak", 0.0, 0.03, 0.2): (-0.0001455556, 0.0001497036, 0.3390093),
    ("hooke", 4e-5, 0.02, 0.1): (-5.909348e-05, 2.978683e-05, 0.1519629),
}
"""The pressure, the energy and the onset of 4 wrinkles, by law, tension, thickness and volume loss. E = 1, ν = ½."""
_CURLED = {0.3: (-0.00139141, 0.03315, 0.03410), -0.3: (-0.000778176, 0.03523, 0.03619)}
"""By the natural curvature times H₀: p/E H₀ at 5%, and the onsets of 4 and 5 wrinkles. Ẽ_B = 1e-5 and ν = ⅓."""
_IN_CONTACT = {0.889: -0.0905, 0.892: -0.1125}
"""p/E H₀ by volume loss, at H₀ = 0.06."""
_PRESSED: dict[str, dict[float, tuple[float, float]]] = {
    "plate": {0.5: (1.074573, 0.002), 1.5: (3.94132, 0.003), 8: (12.71, 0.02)},
    "ball": {1: (1.503076, 0.003), 4: (2.856587, 0.002), 8: (4.217387, 0.002)},
}
"""F/E H₀³ and its tolerance by travel over H₀, for a clamped hemisphere with H₀ = 0.01 and ν = 0.3."""
_SQUEEZED = {
    "hooke": {0.4: (0.06718217, 0.04237326), 0.8: (0.4304411, 0.2060686)},
    "neo_hookean": {0.4: (0.06479508, 0.0399612), 0.8: (0.3665671, 0.1736152), 1.2: (1.809101, 0.5193195)},
}
"""Force and pressure over E H₀ by travel, for a sphere of fixed volume with H₀ = 0.05 and ν = ½."""


def capsules(study: Study) -> Iterator[Check]:
    for group in (_walls, _curled, _balloon, _touching, _pressed, _squeezed, _poked):
        yield from group(study.team.comm)


def _walls(comm: Any) -> Iterator[Check]:
    for (law, tension, thickness, loss), (pressure, energy, onset) in _WALLS.items():
        shell: dict[str, Any] = {"radius": 1, "thickness": thickness, "poisson": 0.5, "law": law, "tension": tension}
        result = deflate(**shell, at=loss, theory="exact", wrinkles=4, comm=comm)
        name = f"{law} with tension" if tension else law
        yield Check(f"{name}: pressure", SOURCE, pressure, result.states[0].pressure, 2e-4)
        yield Check(f"{name}: energy", SOURCE, energy, result.states[0].energy, 2e-4)
        yield Check(f"{name}: onset of 4 wrinkles", SOURCE, onset, value(result, "exact", wrinkles=4), 1e-3)


def _curled(comm: Any) -> Iterator[Check]:
    thickness = Sphere.of().thickness
    for curl, (pressure, *onsets) in _CURLED.items():
        result = deflate(curvature=curl / thickness, at=0.05, theory="exact", wrinkles="4,5", comm=comm)
        name = f"natural curvature {curl:g}/t"
        yield Check(f"{name}: pressure", SOURCE, pressure, result.states[0].pressure, 2e-4)
        for n, onset in enumerate(onsets, 4):
            yield Check(f"{name}: onset of {n} wrinkles", SOURCE, onset, value(result, "exact", wrinkles=n), 2e-3)


def _balloon(comm: Any) -> Iterator[Check]:
    case = {
        "shell": {"shape": "sphere", "radius": 1, "thickness": 0.01},
        "material": {"law": "neo_hookean", "young": 1},
        "load": {"kind": "internal_pressure"},
    }
    limit = buckle(case, comm=comm).critical
    stretch = (1 - limit.volume_loss) ** (1 / 3) if limit else None
    yield Check("balloon: stretch at its limit", "closed form: 7^(1/6)", 7 ** (1 / 6), stretch, 1e-4)


def _touching(comm: Any) -> Iterator[Check]:
    shell: dict[str, Any] = {"radius": 1, "thickness": 0.06, "young": 1 / 0.06, "theory": "none", "comm": comm}
    result = deflate(**shell, contact=True, at=list(_IN_CONTACT))
    for (loss, pressure), state in zip(_IN_CONTACT.items(), result.states, strict=True):
        yield Check(f"in contact at {loss}: pressure", SOURCE, pressure, state.pressure, 0.01)
    note = (
        "The source calls this state the first touch. It is where the poles come within a thickness, if contact is "
        f"ignored: on a ring near the fold the faces meet earlier, at {value(result, 'touch') or 0:.4f}."
    )
    (state,) = deflate(**shell, at=0.8866514).states
    yield Check("poles a thickness apart: depth", SOURCE, 2 - 0.06, state.depth, 1e-5, note)
    yield Check("poles a thickness apart: pressure", SOURCE, -0.01194555, state.pressure, 1e-4)


def _pressed(comm: Any) -> Iterator[Check]:
    shell = {"shape": "cap", "radius": 1, "angle": 90, "thickness": 0.01}
    case: dict[str, Any] = {"shell": shell, "material": {"young": 1e6, "poisson": 0.3}, "support": {"end": "clamped"}}
    for tool, forces in _PRESSED.items():
        table = {"tool": "ball", "radius": 0.5} if tool == "ball" else {"tool": tool}
        result = press(case | {"press": table}, at=[0.01 * travel for travel in forces], comm=comm)
        for (travel, (force, tolerance)), state in zip(forces.items(), result.states, strict=True):
            yield Check(f"{tool}, {travel} thicknesses in: force", SOURCE, force, state.force, tolerance)


def _squeezed(comm: Any) -> Iterator[Check]:
    case = {
        "shell": {"shape": "sphere", "radius": 1, "thickness": 0.05},
        "press": {"tool": "plates", "inside": "liquid"},
    }
    for law, states in _SQUEEZED.items():
        result = press(case | {"material": {"law": law, "young": 20, "poisson": 0.5}}, at=list(states), comm=comm)
        for (travel, (force, pressure)), state in zip(states.items(), result.states, strict=True):
            yield Check(f"{law} capsule at {travel}: force", SOURCE, force, state.force, 2e-3)
            yield Check(f"{law} capsule at {travel}: pressure", SOURCE, pressure, state.pressure, 2e-3)


def _poked(comm: Any) -> Iterator[Check]:
    """A sharp tip, in the limit of small travel."""
    thickness, poisson, pressure = 0.002, 0.3, 4e-5
    case: dict[str, Any] = {
        "shell": {"shape": "sphere", "radius": 1, "thickness": thickness},
        "material": {"young": 1, "poisson": poisson},
    }
    tip = {"tool": "ball", "radius": thickness}
    at_one_pole = 4 * thickness**2 / math.sqrt(3 * (1 - poisson**2))
    (state,) = press(case | {"press": tip}, at=0.05 * thickness, comm=comm).states
    source = "closed form: Reissner (1946), at both poles in series"
    yield Check("tip on a capsule on a plane: stiffness", source, at_one_pole / 2, state.force / state.travel, 0.05)

    # Vella and co-workers give the stiffness at one pole, so this ball is held at its equator.
    dome = case | {"shell": case["shell"] | {"shape": "cap", "angle": 90}, "support": {"end": "symmetry"}}
    (state,) = press(dome | {"press": tip | {"pressure": pressure}}, at=0.05 * thickness, comm=comm).states
    tau = pressure / at_one_pole * 2
    expected = math.pi * pressure * math.sqrt(1 - tau**-2) / math.atanh(math.sqrt(1 - tau**-2))
    yield Check(
        "tip on a pressurised ball: stiffness",
        "closed form: Vella et al. (2012)",
        expected,
        state.force / state.travel,
        0.05,
    )
