"""A load that the user has written as a potential energy in UFL."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, signed
from femshell.shell.loads.effect import Effect, Place, Traction
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled
from femshell.shell.probe import signature, symbol

_COMMON_KEYS = ("kind", "size", "fixed")
_SAMPLES = 40  # A potential is tried at so many points of the meridian.
_ROUNDING = 1e-9  # A force below that of a spring which is stretched by this share of the shell counts as none.


@dataclass(frozen=True)
class Gradient:
    """The traction of a `potential`. Its `fingerprint` is a hash of the formula that it returns."""

    potential: Callable[..., Any]
    fingerprint: str = ""

    def __call__(self, at: Place, **numbers: Any) -> Any:
        up, datum = numbers.pop("z up"), numbers.pop("z datum")  # No argument of a function can have these names.
        r0, z0 = at.rest[0], up * at.rest[1] + datum
        if isinstance(at.z, np.ndarray):
            radial, upward = -self.at_rest(r0, z0, numbers, ("r", "z"))
            return radial * at.offset / r0 + up * upward * at.axis
        r, z = ufl.variable(ufl.sqrt(ufl.dot(at.offset, at.offset))), ufl.variable(up * at.z + datum)
        energy = self.potential(r, z, r0, z0, **numbers)
        return (
            -expand_derivatives(ufl.diff(energy, r)) * at.offset / r
            - up * expand_derivatives(ufl.diff(energy, z)) * at.axis
        )

    def at_rest(self, r: Array, z: Array, parameters: dict[str, float], orders: tuple[str, ...]) -> Array:
        """Some derivatives, each named as "r" or "zz" is, at points of the undeformed shell."""
        symbols, variables, energy = self.symbolic(parameters)
        rows = []
        for order in orders:
            derivative = energy
            for name in order:
                derivative = expand_derivatives(ufl.diff(derivative, variables[name]))
            values = ([*place, *place, *parameters.values()] for place in zip(r.tolist(), z.tolist(), strict=True))
            rows.append([_value(derivative, dict(zip(symbols, numbers, strict=True))) for numbers in values])
        return np.array(rows)

    def symbolic(self, parameters: dict[str, float]) -> tuple[list[Any], dict[str, Any], Any]:
        """A UFL symbol for each argument, the variables r and z, and the energy."""
        symbols = [symbol() for _ in range(4 + len(parameters))]
        r, z = map(ufl.variable, symbols[:2])
        return (
            symbols,
            {"r": r, "z": z},
            self.potential(r, z, *symbols[2:4], **dict(zip(parameters, symbols[4:], strict=True))),
        )


def read(table: Table, meridian: Meridian) -> Effect:
    """The table's other keys are the potential's parameters. It is tried out before anything is compiled."""
    potential = table.get("kind")
    name = getattr(potential, "__name__", type(potential).__name__)
    typed = {str(key): value for key, value in table.values.items() if str(key).lower() not in _COMMON_KEYS}
    parameters = {key: signed(value, table.path(key)) for key, value in typed.items()}
    try:
        energy = Gradient(potential).symbolic(parameters)[2]
    except Exception as error:
        call = f"potential(r, z, r0, z0{''.join(f', {key}=…' for key in parameters)})"
        raise InputError(f"the load {name} failed when called with UFL as {call}: {error}") from error
    if getattr(energy, "ufl_shape", None) != () or not ufl.domain.extract_domains(energy):
        raise InputError(f"the load {name} applies no force: it must return a UFL scalar that depends on r or z.")
    law = Gradient(potential, signature(energy))
    r, z, *_ = sampled(meridian, _SAMPLES)
    is_off_axis = r > _ROUNDING * meridian.length
    found = law.at_rest(r[is_off_axis], meridian.height(z[is_off_axis]), parameters, ("r", "z", "rr", "zz"))
    if not np.isfinite(found).all():
        cure = "write it with squares, not with a root that vanishes there"
        raise InputError(f"the load {name} has no second derivative at rest: {cure}.")
    table.read |= {**parameters, "kind": "function", "function": name, "fingerprint": law.fingerprint}

    forces, stiffness = np.abs(found[:2]).max(), dict(zip(("radial", "axial"), found[2:], strict=True))
    is_slack = forces <= _ROUNDING * meridian.length * np.abs(found[2:]).max()
    springs = frozenset(name for name, values in stiffness.items() if is_slack and values.max() > 0 <= values.min())
    numbers = {**parameters, "z up": meridian.up, "z datum": meridian.datum}
    return Effect(tractions=(Traction(law, numbers, True, springs=springs, feels_height=bool(found[3].any())),))


def _value(expression: Any, numbers: dict[Any, float]) -> float:
    try:
        return float(expression((0.0,), numbers))
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
