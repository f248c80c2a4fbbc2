"""From a recorded curve to the one that is fitted: its units, its signs, its stroke and the instrument's give."""

from dataclasses import dataclass, field, replace

import numpy as np

from femshell.io.curves import strokes
from femshell.io.curves.columns import includes_instrument, is_of_sample, is_tip_position
from femshell.io.curves.headings import words_of
from femshell.io.curves.reading import Column, MeasuredCurve
from femshell.io.quantity import FORCE, LENGTH, PRESSURE, VOLUME, Kind, factor, unit_of
from femshell.io.typed_units import prefixed
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.runtime.errors import InputError
from femshell.shell.case import Case
from femshell.shell.cavity import cavity_share, enclosed, gas_pressure
from femshell.shell.display import Unit
from femshell.shell.keys import brief

_SI_UNITS = ({None, "m", "N"}, {None, "Pa"})  # Data in one of these sets of units need no warning.
_NEAR_ZERO = 0.1  # Noise may put values on the wrong side of zero, by up to this share of the largest.
_AT_REST = 1e-3  # Within this share of the last volume loss, even a thin shell has hardly any pressure.
_LEAST_LEFT = 0.02  # If the instrument's give leaves less than this share of the travel, the sample was rigid.
_SAME_STIFFNESS = 1e-3  # A stiffness that is typed to four digits agrees with the file's to this share.
_TYPICAL = 30.0  # Values near this read best, since they lie midway from 1 to 1000.
_WITHDRAWN = {"volumeloss", "withdrawn", "removed", "aspirated", "extracted"}
_INJECTED = {"injected", "infused", "added", "dispensed"}


@dataclass
class Measurement:
    """All points in the case's units, with the travel and the force growing into the sample. Only `rows` are fitted.

    `columns` are travel and force, or volume_loss and pressure, which with a gas may be the one `outside`.
    `compliance` is the travel for each unit of force that was taken off. A pressure `is_untared` if it is far from
    zero at rest. `units` are the data's own, by their SI units, and `lines` say what was done.
    """

    columns: tuple[str, str]
    x: Array
    y: Array
    rows: Indices
    compliance: float = 0.0
    is_untared: bool = False
    units: dict[str, Unit] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def without(self, unwanted: Mask, line: str) -> "Measurement":
        """The measurement without those of its `rows` that are marked."""
        return replace(self, rows=self.rows[~unwanted], lines=[*self.lines, line])


def measured(
    curve: MeasuredCurve,
    case: Case,
    stiffness: float | None = None,
    stroke: str | None = None,
    is_untared: bool = False,
) -> Measurement:
    """`stiffness` is the instrument's. The pressure may have any baseline if it `is_untared`."""
    found = Measurement(curve.columns, curve.x.values, curve.y.values, np.arange(len(curve.x.values)))
    found.lines, found.warnings = [curve.line], list(curve.warnings)
    units = curve.x.unit, curve.y.unit
    if not case.display.has_units and not any(set(units) <= usual for usual in _SI_UNITS):
        typed = " and ".join(filter(None, units))
        found.warnings.append(f"The data are in {typed} and are not converted: the case must be in matching units.")
    motion = _pressed(found, curve, case, stiffness) if case.press else _pumped(found, curve, case, is_untared)
    found.rows, line = strokes.choose_stroke(motion, found.y, curve.segments, stroke, curve.source)
    found.lines += [line] * bool(line)
    if case.press and found.x is not motion:
        _check_sample_moves(found, motion, curve.source)
    return found


def _in_case_units(found: Measurement, column: Column, name: str, kind: Kind, case: Case) -> Array:
    """The column in SI if the case has units, and otherwise as it is."""
    if not case.display.has_units:
        return column.values
    if not column.unit:
        cure = f'put it in the header, as in "{name} ({kind.unit})"'
        raise InputError(f"the case has units, but the data's {name} has none: {cure}.")
    unit = unit_of(column.unit, kind, f"the data's {name} is in {brief(column.unit)}")
    # An instrument that writes plain SI leaves the choice to us: lengths follow the case, and others their own size.
    if unit.size != 1:
        found.units.setdefault(kind.unit, unit)
    elif kind != LENGTH:
        found.units[kind.unit] = prefixed(kind.unit, float(np.ptp(column.values)) / _TYPICAL)
    return column.values * unit.size


def _pressed(found: Measurement, curve: MeasuredCurve, case: Case, typed: float | None) -> Array:
    """Fill in the travel and the force, and return the instrument's motion. `typed` is the user's stiffness."""
    motion = _in_case_units(found, curve.x, "travel", LENGTH, case)
    stated = _stated_stiffness(curve, case)
    stiffness, per_length = typed or stated, " N/m" * case.display.has_units
    deflection = None
    if curve.deflection and case.display.has_units:
        deflection = _in_case_units(found, curve.deflection, "deflection", LENGTH, case)
    elif curve.deflection:
        deflection, units = curve.deflection.values, (curve.deflection.unit, curve.x.unit)
        if all(units):
            own, other = (
                factor(str(unit), LENGTH, f"a length in {curve.source} is in {brief(unit)}") for unit in units
            )
            deflection = deflection * own / other
    if curve.y is not curve.deflection:
        force = _in_case_units(found, curve.y, "force", FORCE, case)
        if typed and stated and abs(typed / stated - 1) > _SAME_STIFFNESS:
            force = force * (typed / stated)
            found.lines.append(
                f"The file's spring constant, {stated:.4g}{per_length}, differs from the stiffness given, "
                f"{typed:.4g}{per_length}, so the force was multiplied by {typed / stated:.4g}."
            )
    elif stiffness and deflection is not None:
        force = stiffness * deflection
        if case.display.has_units:
            found.units[FORCE.unit] = prefixed(FORCE.unit, float(np.ptp(force)) / _TYPICAL)
        found.lines.append("The force is the stiffness times the deflection.")
    else:
        raise InputError(f"{curve.source} has a deflection but no force: give the cantilever's --stiffness.")

    signs = strokes.signs(motion, force, curve.segments, (curve.x.sign, curve.y.sign), curve.source)
    motion, found.y = signs[0] * motion, signs[1] * force
    if flipped := [name for name, sign in zip(curve.columns, signs, strict=True) if sign < 0]:
        found.lines.append(f"The sign of the {' and of the '.join(flipped)} was reversed, to grow into the sample.")
    found.x = motion
    heading = curve.x.heading
    # Without a spring constant in the file, the stiffness may be a frame's, whose give is part of any depth.
    if stiffness and (is_tip_position(heading) or (stated and is_of_sample(heading))):
        found.lines.append(
            f"The column {brief(heading.text)} is free of the cantilever's bending, and is used as it is."
        )
    elif stiffness:
        found.x, found.compliance = motion - found.y / stiffness, 1 / stiffness
        whose = "the instrument's stiffness" if typed else "the file's spring constant"
        found.lines.append(f"The force over {whose}, {stiffness:.4g}{per_length}, was taken off the travel.")
        if not typed and not includes_instrument(heading):
            found.warnings.append(
                f"The column {brief(heading.text)} is taken to include the cantilever's bending, since the file "
                'states a spring constant: if it does not, head it "indentation".'
            )
    elif curve.deflection and deflection is not None:
        found.x = motion - np.copysign(1.0, np.corrcoef(deflection, found.y)[0, 1]) * deflection
        found.lines.append(f"The travel is {brief(curve.x.heading.text)} less {brief(curve.deflection.heading.text)}.")
    elif includes_instrument(curve.x.heading):
        found.warnings.append(
            f"The column {brief(curve.x.heading.text)} is a piezo's or a stage's travel, which includes the "
            "instrument's own give, so the shell will seem too soft: give the cantilever's or frame's --stiffness."
        )
    return motion


def _stated_stiffness(curve: MeasuredCurve, case: Case) -> float | None:
    """The file's spring constant in the case's units, which for bare numbers are those of the data."""
    if case.display.has_units or not curve.stiffness:
        return curve.stiffness
    if not (curve.x.unit and curve.y.unit) or curve.y is curve.deflection:
        return None
    length = factor(curve.x.unit, LENGTH, f"the data's travel is in {brief(curve.x.unit)}")
    return curve.stiffness * length / factor(curve.y.unit, FORCE, f"the data's force is in {brief(curve.y.unit)}")


def _check_sample_moves(found: Measurement, motion: Array, source: str) -> None:
    """Go by the slope of the travel that is left against the instrument's motion, where the force is highest."""
    x, y, motion = found.x[found.rows], found.y[found.rows], motion[found.rows]
    deep = y > np.median([y.min(), y.max()])
    if deep.any() and np.ptp(motion[deep]):
        moved = (motion[deep] - motion[deep].mean()) / np.ptp(motion)
        if moved @ x[deep] < _LEAST_LEFT * (moved @ motion[deep]):
            raise InputError(
                f"in {source} the instrument's own give is all of the travel, or more, so the sample hardly "
                "moves: check the stiffness, or measure with a stiffer cantilever."
            )


def _pumped(found: Measurement, curve: MeasuredCurve, case: Case, is_untared: bool) -> Array:
    """Fill in the volume loss and the pressure, and return what grows while the shell is loaded."""
    pressure = _in_case_units(found, curve.y, "pressure", PRESSURE, case) * (curve.y.sign or 1)
    loss = _losses(found, curve, case) * (curve.x.sign or 1)
    if min(loss.max(), -loss.min()) > _NEAR_ZERO * np.abs(loss).max():
        raise InputError("the volume losses have both signs: fit the deflation and the inflation one at a time.")
    size = np.abs(loss)
    starts_at_rest = size.min() < _NEAR_ZERO * size.max()
    first = pressure[size.argmin()]
    is_stressed = case.material.tension or case.load.effect.gas
    found.is_untared = (
        not is_stressed and size.min() < _AT_REST * size.max() and abs(first) > _NEAR_ZERO * np.ptp(pressure)
    )
    rise = float(np.median(pressure) - (first if starts_at_rest and (is_untared or found.is_untared) else 0.0))
    words = words_of(curve.x.heading)
    if curve.x.sign or "volumeloss" in words:
        is_deflated = bool(np.median(loss) > 0)
    elif words & (_WITHDRAWN | _INJECTED):
        is_deflated = bool(words & _WITHDRAWN)
    elif rise < 0 or case.load.effect.gas or case.load.kind != "volume":
        is_deflated = rise < 0 or case.load.kind != "internal_pressure"
    else:
        cure = "give --columns volume_loss=+NAME if its values grow as the shell empties, and -NAME if as it fills"
        raise InputError(f"{curve.source} may be an inflation, or a deflation with its suction positive: {cure}.")
    if is_deflated != (np.median(loss) > 0):
        loss = -loss
        found.lines.append("The sign of the volume was reversed, so that a loss is positive.")
    if loss.max() >= 1:
        raise InputError(f"{curve.source} takes {loss.max():.3g} times the shell's volume out of it: check the units.")
    found.x, found.y = loss, pressure
    if case.load.effect.gas and is_deflated:
        _against_gas(found, case)
    elif (rise > 0) == is_deflated and not (curve.y.sign or case.material.tension):
        found.y = -pressure
        found.lines.append("The sign of the pressure was reversed, so that it counts inside minus outside.")
    return size


def _losses(found: Measurement, curve: MeasuredCurve, case: Case) -> Array:
    """Volumes as shares of the one at rest. A reading that starts far from zero counts from its first row."""
    volumes = curve.x.values
    if curve.x.unit:
        if not case.display.has_units:
            cure = "give the case its units, or give the volume as a share of the first"
            raise InputError(f"{brief(curve.x.heading.text)} in {curve.source} is in {brief(curve.x.unit)}: {cure}.")
        # No syringe holds megalitres, so ML is mL.
        unit = unit_of(curve.x.unit.lower(), VOLUME, f"the data's volume is in {brief(curve.x.unit)}")
        at_rest = enclosed(case.meridian) / unit.size
        volumes = volumes / at_rest
        found.lines.append(f"The volume is divided by the middle surface's at rest, {at_rest:.4g} {unit.symbol}.")
    is_change = words_of(curve.x.heading) & (_WITHDRAWN | _INJECTED | {"change", "dv"}) or not curve.x.unit
    if not is_change and abs(volumes[0]) > _NEAR_ZERO * np.ptp(volumes):
        volumes = volumes - volumes[0]
        found.lines.append("The volume counts from the first row, where the shell is taken to be at rest.")
    return volumes


def _against_gas(found: Measurement, case: Case) -> None:
    """Tell whether the pressure is the one outside, its rise above the gas's at rest, or that across the wall alone."""
    at_rest = case.load.effect.gas
    inside = gas_pressure(at_rest, cavity_share(case.meridian), found.x)

    def exceeds_gas(outside: Array) -> bool:
        """The wall resists, so the pressure outside must be above the gas's, as far as the thickness is known."""
        return bool(np.mean(outside - at_rest > (1 - _NEAR_ZERO) * (inside - at_rest)) > 1 - 2 * _NEAR_ZERO)

    # Beside a stiff wall, only the pressure at rest shows whether the gas's is included.
    first = np.argsort(found.x)[:3]
    starts_at_rest = found.x[first[0]] < np.ptp(found.x[first])
    starts_from_zero = starts_at_rest and np.polyfit(found.x[first], found.y[first], 1)[1] < at_rest / 2
    if exceeds_gas(found.y) and not starts_from_zero:
        line = "The pressure is taken as the one outside, which acts against the gas and the wall."
    elif exceeds_gas(outside := at_rest + np.sign(np.median(found.y)) * found.y):
        line = "The pressure is taken as the rise outside, above the gas's at rest, which was added to it."
        found.y = outside
    elif np.median(found.y) < 0:
        found.lines.append("The pressure is taken as inside minus outside, in which the gas does not show.")
        return
    else:
        raise InputError("the measured pressure is too low to compress the gas so far: check load.gas and the units.")
    found.columns = "volume_loss", "outside"
    found.lines.append(line)
