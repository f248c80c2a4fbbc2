"""How a metal's stress rises once it yields.

Stresses are in units of the yield stress, and strains in units of the yield strain. φ is the plastic compliance,
which is the plastic strain over the stress σ. The energy H(φ) has H′ = σ²/2.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, brief, is_list, is_rows, magnitude, nonnegative, one_or_list
from femshell.shell.numbers import within

_PROOF_STRAIN = 0.002  # Ramberg and Osgood's plastic strain at the yield stress.
_ELASTIC_TOLERANCE = 0.02  # A tabulated point is elastic if at most this fraction of its strain is plastic.
_MOST_ROWS = 500
_MOST_GRADES = 100


@dataclass(frozen=True)
class RambergOsgood:
    """The plastic strain is `offset`·σ^`exponent`."""

    offset: float
    exponent: float


@dataclass(frozen=True)
class Tabulated:
    """Straight lines through `rows` of plastic strain and stress, level after the last. One row is no hardening."""

    rows: tuple[tuple[float, float], ...] = ((0.0, 1.0),)

    @cached_property
    def lines(self) -> Array:
        """A row for each straight line: φ, σ and H at its start, and d(1/σ)/dφ, which is constant along it."""
        strain, stress = np.transpose(self.rows)
        phi = strain / stress
        stored = np.append(0.0, np.cumsum(stress[1:] * stress[:-1] * np.diff(phi) / 2))
        rate = np.append(np.diff(1 / stress) / np.diff(phi), 0.0)
        return np.column_stack([phi, stress, stored, rate])


type Hardening = RambergOsgood | Tabulated


def read_hardening(table: Table, young: float) -> list[tuple[float, Hardening]]:
    """The yield stress and the hardening of a plastic [material]. A list of yield stresses gives several, rising."""
    if "curve" in table:
        if "exponent" in table:
            raise InputError("material has both an exponent and a curve: keep only one.")
        if is_list(table.get("yield")):
            raise InputError("material has both a curve and a list of yield stresses: give an exponent, or one stress.")
        return [_read_curve(table, young)]
    stresses = np.unique(
        table.take("yield", one_or_list(magnitude, "stresses", _MOST_GRADES), hint="the yield stress")
    ).tolist()
    if "exponent" not in table:
        return [(stress, Tabulated()) for stress in stresses]
    exponent = table.take("exponent", lambda value, name: within(value, name, 1.5, 200))
    return [(stress, RambergOsgood(_PROOF_STRAIN * young / stress, exponent)) for stress in stresses]


def _read_curve(table: Table, young: float) -> tuple[float, Tabulated]:
    """Read a curve of total strain and stress. Its last elastic point is the default yield stress."""
    rows = []  # Plastic strain and stress.
    elastic_stresses = []
    for strain, stress in table.take("curve", _pairs):
        if stress == 0:
            continue
        plastic_strain = strain - stress / young
        if plastic_strain < -_ELASTIC_TOLERANCE * strain:
            raise InputError(
                f"material.curve has {[strain, stress]}, which is stiffer than young: give total strains, not in %."
            )
        if plastic_strain <= _ELASTIC_TOLERANCE * strain:
            elastic_stresses.append(stress)
        rows.append((plastic_strain, stress))
    last_elastic = max(elastic_stresses, default=None)
    yield_stress = table.take("yield", magnitude, last_elastic, hint="it, or a point on the elastic line,")
    # The curve leaves the elastic line at its last point there, or else at the yield stress or any lower first point.
    onset = last_elastic or yield_stress
    beyond = [
        (strain, stress)
        for strain, stress in rows
        if stress > onset or (stress == onset and strain > _ELASTIC_TOLERANCE * stress / young)
    ]
    if last_elastic is None and rows[0][1] < yield_stress:
        onset = rows[0][1]
        beyond = rows[1:]
    scaled = [(strain * young / yield_stress, stress / yield_stress) for strain, stress in [(0.0, onset), *beyond]]
    if np.any(np.diff([strain / stress for strain, stress in scaled]) <= 0):
        raise InputError("material.curve stiffens again, but its stress over its strain must keep falling.")
    return yield_stress, Tabulated(tuple(scaled))


def _pairs(value: Any, name: str) -> tuple[tuple[float, float], ...]:
    if not is_rows(value, columns=2) or not 1 <= len(value) <= _MOST_ROWS:
        raise InputError(f"{name} is {brief(value)}, but must list 1 to {_MOST_ROWS} pairs of [strain, stress].")
    rows = tuple((nonnegative(strain, name), nonnegative(stress, name)) for strain, stress in value)
    strains, stresses = np.transpose(rows)
    if np.any(np.diff(strains) <= 0) or np.any(np.diff(stresses) < 0) or not stresses[-1]:
        raise InputError(f"the strains of {name} must rise, and its stresses must not fall: end it at its peak.")
    return rows
