"""The numbers that the paper prints, each to its last digit. Where the print is off, a note says so."""

import math
from collections.abc import Iterator
from dataclasses import replace

from femshell.analyses.checks.study import BENDING, POISSON, Study, needed, value
from femshell.crosscheck import plate as shot_plate
from femshell.crosscheck import pogorelov
from femshell.results.deflation import classical_loss
from femshell.results.power_laws import PAPER, SIMULATIONS
from femshell.results.validation import Check
from femshell.shell.numbers import DEFAULT_TOLERANCE

SOURCE = 'Knoche and Kierfeld, "The secondary buckling transition: wrinkling of buckled spherical shells"'


def paper(study: Study) -> Iterator[Check]:
    checks = [*_pogorelov(), *_pitchfork(), *_example(study), *_classical(study), *_power_laws(study)]
    # The table groups checks by their source, so the corrected numbers go after those that the paper has right.
    yield from sorted(checks, key=lambda check: check.source != SOURCE)
    yield _simulations(study)


def _as_printed(name: str, printed: str, computed: float | None, note: str = "") -> Check:
    return Check.to_digits(name, SOURCE, printed, computed, note)


def _corrected(name: str, right: str, computed: float | None, note: str) -> Check:
    """A number that the paper prints differently from every computation of it.

    The `right` number is itself a rounded computation, so the solvers' tolerance is added to its last digit.
    """
    check = Check.to_digits(name, "an independent computation, where the paper differs", right, computed, note)
    return replace(check, tolerance=check.tolerance + DEFAULT_TOLERANCE)


def _pogorelov() -> Iterator[Check]:
    from femshell.fem import plate

    sigma, functional, parabola = pogorelov.constants()
    yield _as_printed("Pogorelov: sigma", "1.24667", sigma)
    yield _as_printed("Pogorelov: J", "1.15092", functional)
    yield _as_printed("Pogorelov: reduced a_p", "0.33955", parabola)
    first = pogorelov.first_buckling(BENDING, POISSON) / BENDING**0.6
    yield _as_printed("Pogorelov: first buckling / B^0.6", "4.97", first)
    onset = pogorelov.secondary_buckling(BENDING, POISSON, lambda at: plate.wrinkling(at)[:2])
    onset = needed(onset, "onset in Pogorelov's model")
    yield _as_printed("Pogorelov: X", "7.8024", onset.size)
    yield _as_printed("Pogorelov: secondary buckling / B", "3706", onset.volume_loss / BENDING)
    yield _as_printed("Pogorelov: reduced wavelength", "4.366", onset.wavelength)
    yield _as_printed("Pogorelov: wrinkles", "8.6", onset.wrinkles)
    yield _corrected("Pogorelov: reduced a_c", "15.147", onset.curvature, "The paper prints 15.14.")


def _pitchfork() -> Iterator[Check]:
    mode = shot_plate.wrinkling(20.0)
    b2, b4 = shot_plate.pitchfork(mode)
    yield _as_printed("pitchfork: b2", "1.0188", b2)
    note = "The paper's quartic energy has its cross term once, giving 9.34. The expansion has it twice."
    yield _as_printed(
        "pitchfork: b4 by the printed formula", "9.34", shot_plate.pitchfork(mode, cross_terms=1).b4, note
    )
    yield _corrected("pitchfork: b4", "9.99", b4, note)


def _example(study: Study) -> Iterator[Check]:
    """The shell with Ẽ_B = 1e-5, by finite elements."""
    from femshell.fem import plate

    result = study.elements().result
    ridge = study.ridge("plate")
    wavelength = ridge.width * plate.wrinkling(ridge.curvature).wavelength
    yield _as_printed("plate: volume loss", "0.048", value(result, "plate"))
    yield _as_printed("plate: wavelength", "0.396", wavelength)
    yield _as_printed("plate: radius of the wrinkles", "0.476", ridge.radius)
    yield _as_printed("plate: wrinkles", "7.55", value(result, "plate", "wrinkles"))
    yield _corrected("plate: reduced a_c", "20.853", ridge.curvature, "The paper prints 20.86.")
    yield _as_printed("dmv: wrinkles", "6", value(result, "dmv", "wrinkles"))
    yield _as_printed("dmv: pressure", "-0.00107", value(result, "dmv", "pressure"))
    yield _corrected("dmv: volume loss", "0.05402", value(result, "dmv"), "The paper prints 5.5%.")
    note = "The paper's bending energy lacks the square of the hoop strain K, in both appendices. It is included."
    yield _corrected("dmv_energy: volume loss", "0.03257", value(result, "dmv_energy"), note)


def _classical(study: Study) -> Iterator[Check]:
    """The paper's formulas hold for thin shells. Their relative error is about the volume loss, 6(1 − ν)√Ẽ_B."""
    thin = study.elements(1e-9).result
    result = study.elements().result
    pressure = -4 * math.sqrt(thin.shell.bending)
    loss = 6 * (1 - POISSON) * math.sqrt(thin.shell.bending)
    yield Check(
        "classical: pressure, B = 1e-09", SOURCE, pressure, value(thin, "classical", "pressure"), tolerance=loss
    )
    yield Check("classical: volume loss, B = 1e-09", SOURCE, loss, value(thin, "classical"), tolerance=loss)
    note = f"The paper's formula is that of a shallow shell, and gives {classical_loss(result.shell):.4%}."
    yield _corrected("classical: volume loss", "0.012561", value(result, "classical"), note)


def _power_laws(study: Study) -> Iterator[Check]:
    note = "The paper gives no range for its fits. They hold over those shown, but not for much thinner shells."
    ranges = [
        ("first_buckling", (1e-6, 1e-5, 1e-4, 1e-3), 0.02),
        ("plate", (1e-6, 1e-5, 1e-4), 0.03),
        ("dmv", (1e-6, 2e-6, 1e-5), 0.04),
    ]
    for event, stiffnesses, tolerance in ranges:
        law = PAPER[event]
        name = f"{event}: worst of {law}, B = {stiffnesses[0]:.0e} to {stiffnesses[-1]:.0e}"
        losses = {bending: value(study.elements(bending).result, event) for bending in stiffnesses}
        checks = [Check(name, SOURCE, float(law(bending)), loss, tolerance, note) for bending, loss in losses.items()]
        yield max(checks, key=lambda check: check.deviation)
    low, high = (needed(value(study.elements(at).result, "dmv"), "DMV onset") for at in (1e-6, 2e-6))
    yield _as_printed("dmv: exponent, B = 1e-06 to 2e-06", "1.05", math.log2(high / low), note)


def _simulations(study: Study) -> Check:
    """The exact onset must lie within the spread of the three fits."""
    least, *_, most = sorted(float(law(BENDING)) for law in SIMULATIONS.values())
    source = f"the simulations that the paper cites ({', '.join(SIMULATIONS)})"
    found = value(study.elements().result, "exact")
    middle = (least + most) / 2
    spread = (most - least) / (most + least)
    return Check("exact: volume loss among the fits", source, middle, found, spread)
