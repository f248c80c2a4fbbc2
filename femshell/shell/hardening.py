"""How a metal's stress rises once it yields.

Stresses are in units of the yield stress, and strains in units of the yield strain. φ is the plastic compliance,
which is the plastic strain over the stress σ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, brief, is_rows, magnitude, nonnegative
from femshell.shell.numbers import within

type Mises = Callable[[Any], tuple[Array, Array]]
"""Given φ, it returns the von Mises stress of some fixed strains, and the derivative of that stress by φ."""

_PROOF_STRAIN = 0.002  # Ramberg and Osgood's plastic strain at the yield stress.
_NEWTON_STEPS = 8  # Few are needed, because both laws' equations are nearly linear in their unknown.
_ELASTIC_TOLERANCE = 0.02  # A tabulated point is elastic if at most this fraction of its strain is plastic.
_LARGEST_LOG = 200  # This bound on |log φ| keeps φ from overflow and underflow.
_TINY_STRESS = 1e-100  # This is added to a stress, so that zero has a logarithm.
_MOST_ROWS = 500


class Flow(NamedTuple):
    """The φ at which the stress lies on the hardening curve, and the energy H(φ) for which H′ = σ²/2."""

    phi: Array
    stored: Array  # H
    stiffening: Array  # H″, which is infinite where the metal is still elastic.


@dataclass(frozen=True)
class RambergOsgood:
    """The plastic strain is `offset`·σ^`exponent`."""

    offset: float
    exponent: float

    def flow(self, mises: Mises) -> Flow:
        """Solve φ = offset·σ(φ)^(exponent − 1) by Newton's method."""
        power = self.exponent - 1
        # The equation is concave in log φ, so the iteration converges from the φ of the elastic stress.
        elastic_stress = mises(0.0)[0] + _TINY_STRESS
        log_phi = np.clip(np.log(self.offset) + power * np.log(elastic_stress), -_LARGEST_LOG, _LARGEST_LOG)
        for _ in range(_NEWTON_STEPS):
            phi = np.exp(log_phi)
            stress, slope = mises(phi)
            residual = np.log(stress + _TINY_STRESS) - (log_phi - np.log(self.offset)) / power
            derivative = phi * slope / (stress + _TINY_STRESS) - 1 / power
            log_phi = np.maximum(log_phi - residual / derivative, -_LARGEST_LOG)
        phi = np.exp(log_phi)
        stress_squared = (phi / self.offset) ** (2 / power)
        return Flow(phi, power * stress_squared * phi / (2 * (power + 2)), stress_squared / (power * phi))


@dataclass(frozen=True)
class Tabulated:
    """Straight lines through `rows` of plastic strain and stress, level after the last. One row is no hardening."""

    rows: tuple[tuple[float, float], ...] = ((0.0, 1.0),)

    @cached_property
    def _lines(self) -> Array:
        """φ, σ and H at the start of each straight line, and d(1/σ)/dφ, which is constant along it."""
        strain, stress = np.transpose(self.rows)
        phi = strain / stress
        stored = np.append(0.0, np.cumsum(stress[1:] * stress[:-1] * np.diff(phi) / 2))
        rate = np.append(np.diff(1 / stress) / np.diff(phi), 0.0)
        return np.array([phi, stress, stored, rate])

    def flow(self, mises: Mises) -> Flow:
        """Find the line that each stress lies on, and then φ on that line by Newton's method for 1/σ."""
        rows_passed = sum((mises(phi)[0] > stress).astype(int) for phi, stress in self._lines[:2].T)
        yielded = np.greater(rows_passed, 0)
        phi_0, stress_0, stored_0, rate = self._lines[:, np.maximum(rows_passed - 1, 0)]
        phi = phi_0
        for _ in range(_NEWTON_STEPS // 2):
            stress, slope = (np.where(yielded, values, 1.0) for values in mises(phi))
            residual = 1 / stress_0 + rate * (phi - phi_0) - 1 / stress
            phi = phi - yielded * residual / (rate + slope / stress**2)
        stress = 1 / (1 / stress_0 + rate * (phi - phi_0))
        stored = stored_0 + stress_0 * stress * (phi - phi_0) / 2
        return Flow(phi, stored, np.where(yielded, -rate * stress**3, np.inf))


type Hardening = RambergOsgood | Tabulated


def read_hardening(table: Table, young: float) -> tuple[float, Hardening]:
    """The yield stress and the hardening of a plastic [material]."""
    if "curve" in table:
        if "exponent" in table:
            raise InputError("material has both an exponent and a curve: keep only one.")
        return _read_curve(table, young)
    yield_stress = table.take("yield", magnitude, hint="the yield stress")
    if "exponent" not in table:
        return yield_stress, Tabulated()
    exponent = table.take("exponent", lambda value, name: within(value, name, 1.5, 200))
    return yield_stress, RambergOsgood(_PROOF_STRAIN * young / yield_stress, exponent)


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
