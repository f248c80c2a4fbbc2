"""A user's law is tried out before anything is compiled, to check that it is an energy and to find its moduli."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import basix.ufl
import numpy as np
import ufl

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError

_SPACE = ufl.FunctionSpace(
    ufl.Mesh(basix.ufl.element("P", "interval", 1, shape=(1,))), basix.ufl.element("DG", "interval", 0)
)
_UNIT_STRAINS = np.array(
    [
        [[1, 0], [0, 0]],  # Along the meridian.
        [[0, 0], [0, 1]],  # Around the axis.
        [[0, 1], [1, 0]],  # Shear.
        [[1, 0], [0, 1]],  # Equal in both directions.
        [[1, 0], [0, -1]],  # Shear at 45 degrees.
    ],
    float,
)
_ROUNDING = 1e-9  # A stress or a stiffness below this fraction of the largest stiffness counts as zero.
_FINITE_STRAIN = np.array([[0.05, 0.0], [0.0, -0.02]])  # Large enough to show anisotropy that is absent at rest.
_ROTATION = np.array([[0.8, -0.6], [0.6, 0.8]])  # No pattern of fibres repeats at this angle.


def symbol() -> Any:
    """A number in UFL, to which a value can be given later."""
    return ufl.Coefficient(_SPACE)


def signature(expression: Any) -> str:
    """A hash of a formula in such symbols."""
    return str((expression * ufl.dx(_SPACE.ufl_domain())).signature()[:16])


def probe(law: Callable[..., Any], parameters: Mapping[str, float], thickness: float) -> dict[str, Any]:
    """Check a user's law, and return the fields of a `Material` that follow from it."""
    trial = _SymbolicLaw(law, parameters, thickness)
    stress, stiffness = {}, {}
    stress["strain"], stiffness["strain"] = trial.derivatives(stretching=1.0, bending=0.0)
    stress["bending"], stiffness["bending"] = trial.derivatives(stretching=0.0, bending=1.0)
    negligible = _ROUNDING * max(np.abs(values).max() for values in stiffness.values())
    for kind, values in stress.items():
        if np.abs(values).max() > negligible:
            cure = "subtract its linear term, and give a surface tension as tension"
            raise InputError(f"{trial.name} has a stress at rest, since it is linear in the {kind}: {cure}.")
    for kind, values in stiffness.items():
        if values.min() <= negligible:
            raise InputError(f"{trial.name} has no stiffness against some {kind}: its energy must rise with every one.")
    if abs(trial.energy(0 * _FINITE_STRAIN)) > negligible:
        raise InputError(f"{trial.name} has an energy at rest: subtract that constant.")
    # For Hooke's law these two stiffnesses are 2Et/(1 − ν) and 2Et/(1 + ν).
    biaxial, shear = stiffness["strain"][3:]
    poisson = float((biaxial - shear) / (biaxial + shear))
    young_times_thickness = float(biaxial * (1 - poisson) / 2)
    rotated = _ROTATION @ _FINITE_STRAIN @ _ROTATION.T
    return {
        "young": young_times_thickness / thickness,
        "poisson": poisson,
        "rigidity": float(stiffness["bending"][:2].min() * 12 * (1 - poisson**2) / young_times_thickness),
        "isotropic": math.isclose(trial.energy(_FINITE_STRAIN), trial.energy(rotated), rel_tol=1e-8),
        "fingerprint": signature(trial.density),
    }


class _SymbolicLaw:
    """The law as the solvers call it, with a UFL symbol for every number.

    Both strain tensors are multiplied by one amplitude, and bending strains are in units of 1/thickness.
    """

    def __init__(self, law: Callable[..., Any], parameters: Mapping[str, float], thickness: float) -> None:
        self.name = f"the law {getattr(law, '__name__', type(law).__name__)}"
        self._symbols = [symbol() for _ in range(8 + len(parameters))]
        self._constants = [thickness, *parameters.values()]
        amplitude, e11, e22, e12, k11, k22, k12, t, *parameter_symbols = self._symbols
        self._amplitude = ufl.variable(amplitude)
        strain = self._amplitude * ufl.as_matrix([[e11, e12], [e12, e22]])
        bending = self._amplitude * (ufl.as_matrix([[k11, k12], [k12, k22]]) / t)
        try:
            self.density = law(strain, bending, t, **dict(zip(parameters, parameter_symbols, strict=True)))
        except Exception as error:
            call = f"law(strain, bending_strain, thickness{''.join(f', {name}=…' for name in parameters)})"
            raise InputError(f"{self.name} failed when called with UFL as {call}: {error}") from error
        if getattr(self.density, "ufl_shape", None) != () or not ufl.domain.extract_domains(self.density):
            raise InputError(f"{self.name} has no stiffness: it must return a UFL scalar that depends on the strains.")

    def energy(self, strain: Array) -> float:
        return self._value(self.density, 1.0, strain, strain)

    def derivatives(self, stretching: float, bending: float) -> Array:
        """The energy's first and second derivatives at rest, along each of the _UNIT_STRAINS."""
        first = ufl.algorithms.expand_derivatives(ufl.diff(self.density, self._amplitude))
        second = ufl.algorithms.expand_derivatives(ufl.diff(first, self._amplitude))
        rows = []
        for derivative in (first, second):
            rows.append([self._value(derivative, 0.0, stretching * unit, bending * unit) for unit in _UNIT_STRAINS])
        return np.array(rows)

    def _value(self, expression: Any, amplitude: float, strain: Array, bending: Array) -> float:
        entries = [float(tensor[index]) for tensor in (strain, bending) for index in ((0, 0), (1, 1), (0, 1))]
        numbers = dict(zip(self._symbols, [amplitude, *entries, *self._constants], strict=True))
        try:
            value = float(expression((0.0,), numbers))
        except (ArithmeticError, ValueError, TypeError):
            value = math.nan
        if not math.isfinite(value):
            cure = "write it with tr, det and inner, not with a root that vanishes there"
            raise InputError(f"{self.name} has no second derivative near rest: {cure}.")
        return value
