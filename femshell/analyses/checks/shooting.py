"""The finite elements against shooting and finite differences, which share no code with them."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import make_interp_spline

from femshell.analyses.checks.references import STATES
from femshell.analyses.checks.study import BENDING, LOSS, Study, needed, value
from femshell.crosscheck import plate as shot_plate
from femshell.results.deflation import EVENTS
from femshell.results.validation import Check
from femshell.runtime.arrays import Array
from femshell.shell.numbers import DEFAULT_TOLERANCE

SOURCE = "femshell's shooting and finite differences"
# Fields and modes converge more slowly than events. This share of their peak is about a line's width in a figure.
_FIELD_TOLERANCE = 1e-3


def shooting(study: Study) -> Iterator[Check]:
    for bending, loss in STATES:
        runs = study.shot(bending), study.elements(bending)
        expected, found = (run.result.states[run.request.at.index(loss)] for run in runs)
        for name in ("pressure", "energy"):
            title = f"B = {bending:.0e}, {loss:.0%}: {name} by both methods"
            yield Check(title, SOURCE, getattr(expected, name), getattr(found, name), 1e-6)
    yield from _fields(study)
    for bending, theories in ((1e-3, ()), (BENDING, ("dmv", "plate")), (1e-7, ("dmv", "plate"))):
        yield from _events(study, bending, theories)
    yield from _modes(study)


def _difference(name: str, expected: Array, found: Array, tolerance: float, scale: float | None = None) -> Check:
    """The largest difference between two curves, divided by `scale` or else by the expected curve's peak."""
    difference = np.abs(found - expected).max() / (scale or np.abs(expected).max())
    return Check(f"{name}: largest difference", SOURCE, 0, float(difference), tolerance)


def _fields(study: Study) -> Iterator[Check]:
    run = study.shot()
    shape = run.events["state1"].shape
    found = study.elements().result.tables["fields_state1"]
    expected = run.branch.shooting.fields(shape, found["s0"])
    state = f"B = {BENDING:.0e}, {LOSS:.0%}"
    expected_curve, found_curve = (np.array([fields["r"], fields["z"]]) for fields in (expected, found))
    yield _difference(f"{state}, shape", expected_curve, found_curve, DEFAULT_TOLERANCE, scale=shape.depth)
    for name in ("meridional_tension", "hoop_tension", "meridional_moment", "hoop_moment"):
        yield _difference(f"{state}, {name.replace('_', ' ')}", expected[name], found[name], _FIELD_TOLERANCE)


def _events(study: Study, bending: float, theories: tuple[str, ...]) -> Iterator[Check]:
    by_shooting = study.shot(bending).result
    by_elements = study.elements(bending).result

    def check(title: str, event: str, quantity: str) -> Check:
        expected = needed(value(by_shooting, event, quantity), f"{event} by shooting")
        found = value(by_elements, event, quantity)
        return Check(f"B = {bending:.0e}: {title} by both methods", SOURCE, expected, found, DEFAULT_TOLERANCE)

    for event in (*EVENTS, *theories):
        yield check(event, event, "volume_loss")
    for theory in theories:
        yield check(f"{theory} wrinkles", theory, "wrinkles")


def _modes(study: Study) -> Iterator[Check]:
    from femshell.fem import plate

    runs = study.shot(), study.elements()
    by_shooting, by_elements = (needed(run.result.tables.get("mode_dmv"), "DMV mode") for run in runs)
    expected = make_interp_spline(by_shooting["s0"], by_shooting["normal"])(by_elements["s0"])
    expected /= expected.max()
    yield _difference(f"B = {BENDING:.0e}, dmv mode", expected, by_elements["normal"], _FIELD_TOLERANCE)
    reference = shot_plate.wrinkling(20.0, level=2)
    found = plate.wrinkling(20.0)
    yield Check("plate, a_c = 20: tension by both methods", SOURCE, reference.tension, found.tension, DEFAULT_TOLERANCE)
    shared = found.y <= reference.y[-1]
    for name in ("deflection", "potential"):
        expected = make_interp_spline(reference.y, getattr(reference, name), k=5)(found.y[shared])
        yield _difference(f"plate, a_c = 20, {name}", expected, getattr(found, name)[shared], _FIELD_TOLERANCE)
