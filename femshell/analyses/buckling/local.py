"""What smeared ribs hide: the skin between them or a rib that buckles by itself, and a buckle too short to feel many.

Each panel and each rib is taken as perfect, elastic, and hinged along its edges. Ribs that resist twisting hold those
edges more firmly, so these are estimates that err on the low side. The stresses are those of the shell's own path.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from femshell.analyses.buckling.discretised import Findings
from femshell.analyses.buckling.peaks import peak
from femshell.fem.stresses import stresses
from femshell.model.model import Model
from femshell.results.buckling import Buckling
from femshell.results.findings import LocalBuckling
from femshell.runtime.arrays import Array
from femshell.shell.ribs import Rib

_POINTS = 1500  # So many put several into each panel of a barrel with 300 rings.
_WAVES = np.unique(np.round(1.1 ** np.arange(100)))  # Counts of half-waves a tenth apart miss the least load by 0.5%.
_SHORTEST = 0.3  # No panel buckles in waves below this share of its width, or of a whole shell's shortest.
_FARTHEST = 1e3  # A part that would need more than this multiple of the path's last load does not buckle.
_HALVINGS = 12  # They place the load within a step of the path to 0.03% of that step.


class _Use(NamedTuple):
    """The stress over the buckling stress of a `part`, at each point."""

    part: str
    shares: Array


def fill(result: Buckling, findings: Findings[Any]) -> None:
    """The fields of the last state must be in the result already."""
    model, shown = findings.shell.model, result.unrolled_state
    result.local = _local(result, findings)
    if shown is None or shown.skin_stress is None or shown.rib_stress is None:
        return
    on_wall = shown.part == 0
    result.skin_stress, result.rib_stress = float(shown.skin_stress[on_wall].max()), float(shown.rib_stress.max())
    if shown.mode is not None:
        along, around = _wave_numbers(shown.mode[3][on_wall], shown.s0[on_wall], shown.r0[on_wall])
        ribs = model.energies.ribs
        counts = {"stringers": [rib.count / around for rib in ribs.stringers if around > 1]}
        counts["rings"] = [math.tau / (along * rib.pitch) for rib in ribs.rings if along]
        result.ribs_per_wave = {name: float(max(values)) for name, values in counts.items() if values}
    result.warnings += result.doubts_of_smearing()


def _wave_numbers(normal: Array, s: Array, r: Array) -> tuple[float, float]:
    """The root mean squares of a mode's wave number along the meridian, and of its harmonic."""
    areas = np.gradient(s) * r
    power = np.abs(np.fft.fft(normal, axis=1, norm="forward")) ** 2
    total, harmonics = areas @ power.sum(axis=1) or 1.0, np.fft.fftfreq(normal.shape[1], 1 / normal.shape[1])
    slopes = (np.diff(normal, axis=0) ** 2).mean(axis=1) / np.maximum(np.diff(s), 1e-9 * s[-1]) @ r[1:]
    return math.sqrt(slopes / total), math.sqrt(areas @ power @ harmonics**2 / total)


def _local(result: Buckling, findings: Findings[Any]) -> LocalBuckling | None:
    """Beyond the first point, the strains are taken to grow as they have on average."""
    shell, model, states = findings.shell, findings.shell.model, findings.until_first()
    s, angles = (np.arange(_POINTS) + 0.5) * model.main / _POINTS, _worst_angles(findings, states[-1])

    def strained() -> Iterator[tuple[float, Array]]:
        yield from ((state.load, shell.strains(state, s, angles)) for state in states)
        start, last = (shell.strains(state, s, angles) for state in (states[0], states[-1]))
        for factor in np.geomspace(2, _FARTHEST, 10):
            yield factor * states[-1].load, start + factor * (last - start)

    def worst(load: float, strains: Array) -> _Use:
        return max(_uses(model, s, strains, load), key=lambda use: use.shares.max())

    for low, high in pairwise(strained()):
        if worst(*high).shares.max() >= 1:
            for _ in range(_HALVINGS):
                middle = (low[0] + high[0]) / 2, (low[1] + high[1]) / 2
                low, high = (low, middle) if worst(*middle).shares.max() >= 1 else (middle, high)
            use, rest = worst(*high), model.at(s)
            place = peak(use.shares, model.units.restore({"s0": s, "r0": rest.r, "z0": rest.z}), result.upright)
            return LocalBuckling(float(model.energies.load_unit * high[0]), use.part, place.r, place.z)
    return None


def _worst_angles(findings: Findings[Any], state: Any) -> Array:
    """The meridians on which the skin's compression in each direction, its shear and the ribs' stress are greatest."""
    s, angles = findings.shell.sample_points(state)
    found = stresses(findings.shell.model, findings.shell.strains(state, s, angles), s, state.load)
    along, shear, around = found.skin_tension
    sizes = np.array([-along, np.abs(shear), -around, found.compression, found.rib])
    return np.asarray(angles[np.unique(sizes.max(axis=2).argmax(axis=1))])


def _uses(model: Model, s: Array, strains: Array, load: float) -> Iterator[_Use]:
    """Real rings and branches cut the meridian into bays. Smeared rings make panels that could lie anywhere in one."""
    ribs, scale = model.energies.ribs, model.length
    tension = stresses(model, strains, s, load).skin_tension
    pitch = min(((rib.pitch - rib.web_thickness) / scale for rib in ribs.rings), default=math.inf)
    junctions = np.append(model.roots, model.ties[:, 1])
    bays = np.unique([0.0, *junctions[junctions < model.main], model.main])
    skin, length = np.zeros(len(s)), np.minimum(np.diff(bays), pitch)[np.searchsorted(bays, s) - 1]
    for start, end in pairwise(bays):
        if (rows := (start < s) & (s <= end)).any():
            skin[rows] = _panels(model, s[rows], s[1] - s[0], -tension[..., rows], min(end - start, pitch))
    yield _Use("skin", skin)

    rest, swelling = model.at(s), model.energies.natural(load)[1]
    thickness, radius = scale * rest.thickness, scale * rest.r
    width = math.tau * radius / max((rib.count for rib in ribs.stringers), default=math.nan)
    for direction, rib, _ in ribs.spaced(radius):
        # Each fibre drives the buckle as the square of its motion, and those near the tip move most.
        depth = rib.outward * (thickness / 8 + 0.75 * rib.tip(thickness)) / scale
        shortening = swelling - strains[2 * direction] - depth * strains[3 + 2 * direction]
        bend = (
            np.fmax((math.pi / width) ** 2, 1 / (radius * rib.depth)) if direction else (math.pi / length / scale) ** 2
        )
        shortening = _felt(shortening, 2 * rib.depth / scale / (s[1] - s[0])).max(axis=0)
        yield _Use(("stringer", "ring")[direction], shortening / _rib_strain(model, direction, rib, thickness, bend))


def _panels(model: Model, s: Array, step: float, compression: Array, length: float) -> Array:
    """By Donnell's equations. Compression and shear combine as R_c + R_s² = 1."""
    rest, stringers = model.at(s), model.energies.ribs.stringers
    stretching, bending = (model.energies.stiffness(1.0)[0] * each for each in model.energies.material.plate())
    (d11, d12, _), (_, d22, _), (*_, d66) = bending[..., None] * rest.thickness**3
    (s11, s12, _), (_, s22, _), (*_, s66) = np.linalg.inv(stretching)[..., None] / rest.thickness
    hoop_curvature, width = np.sin(rest.slope) / rest.r, np.full_like(s, math.inf)
    for rib in stringers:
        # Where the ribs leave less room than the skin is thick, nothing buckles between them.
        width = np.minimum(width, math.tau * rest.r / rib.count - rib.web_thickness / model.length).clip(rest.thickness)
    shortest = _SHORTEST * float(np.median(np.minimum(np.minimum(width, length), math.pi * model.bending_length(rest))))
    across = np.outer(_WAVES, math.pi / width) if stringers else np.outer([0, *_WAVES[1:]], 1 / rest.r)
    b2 = across[: max(np.searchsorted(across.min(axis=1), math.pi / shortest), 2), None] ** 2
    direct = np.zeros(compression.shape[1:])
    for waves in _WAVES[: max(np.searchsorted(_WAVES, length / shortest), 1)]:
        a2, (along, _, around) = (math.pi * waves / length) ** 2, _felt(compression, length / waves / step)
        stiffness = d11 * a2**2 + (2 * d12 + d66) * a2 * b2 + d22 * b2**2
        stiffness += (hoop_curvature * a2 + rest.curvature * b2) ** 2 / (
            s22 * a2**2 + (2 * s12 + 4 * s66) * a2 * b2 + s11 * b2**2
        )
        direct = np.maximum(direct, ((along * a2 + around * b2) / stiffness).max(axis=0))

    # In shear a flat panel's coefficient and a cylinder's, 0.85 Z^¾ (Batdorf, NACA Report 874), add as squares.
    short, long, rigidity = np.minimum(width, length), np.maximum(width, length), np.sqrt(d11 * d22)
    batdorf = short**2 * np.abs(hoop_curvature) / np.sqrt(12 * rigidity * s22)
    coefficient = np.hypot(5.34 + 4 * (short / long) ** 2, 0.85 * np.sqrt(short / length) * batdorf**0.75)
    sheared = _felt(compression[1], float(np.median(short)) / step) * short**2 / (coefficient * math.pi**2 * rigidity)
    return np.asarray((direct / 2 + np.hypot(direct / 2, sheared)).max(axis=0))


def _rib_strain(model: Model, direction: int, rib: Rib, thickness: Array, bend: Array) -> Array:
    """That at which a rib tips over about its root, or its web or its flange buckles as a long plate.

    The flange resists the tipping by bending sideways, and `bend` is the square of that wave's number.
    """
    material, height = model.energies.material, rib.tip(thickness) - thickness / 2
    shear = material.moduli()[2] / material.moduli()[direction]
    flange, torsion = rib.flange_width * rib.flange_thickness, rib.section(thickness).torsion
    sideways = flange * rib.flange_width**2 / 12
    polar = rib.web_thickness * height**3 / 3 + flange * height**2 + sideways
    tipping = (shear * torsion + sideways * height**2 * bend) / polar
    if not flange:
        return np.asarray(tipping)
    web = math.pi**2 / (3 * (1 - material.poisson**2)) * (rib.web_thickness / height) ** 2
    return np.asarray(np.minimum(np.minimum(tipping, web), shear * (2 * rib.flange_thickness / rib.flange_width) ** 2))


def _felt(values: Array, points: float) -> Array:
    """Their mean as a half-wave feels them that is so many points long."""
    count = min(max(round(points), 1), values.shape[-1])
    weights = np.sin(math.pi * (np.arange(count) + 0.5) / count) ** 2
    felt = convolve1d(values, weights / weights.sum(), axis=-1)
    # No half-wave reaches beyond the ends.
    return np.asarray(felt[..., np.arange(values.shape[-1]).clip((count - 1) // 2, values.shape[-1] - 1 - count // 2)])
