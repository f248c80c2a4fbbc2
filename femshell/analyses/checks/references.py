"""The finite elements against a spline-Galerkin code that shares nothing with them. ν = 1/3, R₀ = E H₀ = 1."""

from collections.abc import Iterator

from femshell.analyses.checks.study import Study, value
from femshell.results.validation import Check

SOURCE = "an independent spline-Galerkin computation"

PLATE = {
    0: (5.393746, 6.842826),
    5: (7.779908, 5.468658),
    10: (10.30298, 4.780124),
    20: (14.4975, 4.093352),
    50: (24.2105, 3.245419),
}
"""τ̂_c and λ̂_c by â_c."""
STATES = {
    (1e-5, 0.05): {"pressure": -0.001085771, "energy": 0.0002910117, "depth": 0.3843013},
    (1e-5, 0.1): {"pressure": -0.0009469077, "energy": 0.0005015363, "depth": 0.5504458},
    (1e-4, 0.3): {"pressure": -0.004619417, "energy": 0.006960597, "depth": 1.012039},
}
"""Dimpled states by bending stiffness and volume loss."""
_EVENTS = {
    0.001: {"classical": 0.1168339, "fold": 0.06429062, "first_buckling": 0.07053551},
    0.0001: {"classical": 0.03921893, "fold": 0.01520551, "first_buckling": 0.0170832},
    1e-05: {"classical": 0.01256055, "fold": 0.0036794, "first_buckling": 0.00414297},
    1e-06: {"classical": 0.003990762, "fold": 0.0009096596, "first_buckling": 0.001016442},
    1e-09: {"fold": 1.421383e-05, "first_buckling": 1.564663e-05},
}
"""The volume loss of each event, by bending stiffness."""
_ONSETS = {
    (0.0001, "exact"): {4: 0.3369676, 5: 0.336231, 6: 0.3811062},
    (1e-05, "exact"): {3: 0.05045014, 4: 0.03432145, 5: 0.03525856, 6: 0.04028102, 7: 0.04741437, 8: 0.05611864},
    (1e-05, "dmv"): {5: 0.07004587, 6: 0.05402072, 7: 0.05802507, 8: 0.0658485},
    (1e-05, "dmv_energy"): {4: 0.03257014, 5: 0.03638348, 6: 0.04239277},
    (1e-06, "exact"): {4: 0.00369992, 5: 0.00382529},
    (1e-06, "dmv"): {4: 0.005085545, 5: 0.004301397, 6: 0.00467255, 7: 0.00536068},
    (1e-06, "dmv_energy"): {4: 0.003627629, 5: 0.003857923},
    (1e-09, "exact"): {4: 1.426249e-05, 5: 1.429208e-05},
    (1e-09, "dmv"): {4: 1.426747e-05, 5: 1.429504e-05},
}
"""The volume loss at the onset of each wrinkle number, by bending stiffness and theory."""
_CRITERION = {0.0001: (0.4084176, 6.853), 1e-05: (0.04805103, 7.552), 1e-06: (0.005244791, 7.768)}
"""The volume loss and the wrinkles at which the curved plate's criterion is met, by bending stiffness."""


def references(study: Study) -> Iterator[Check]:
    yield from _plate()
    for (bending, loss), expected in STATES.items():
        run = study.elements(bending)
        state = run.result.states[run.request.at.index(loss)]
        for name, number in expected.items():
            yield Check(f"B = {bending:.0e}, {loss:.0%}: {name}", SOURCE, number, getattr(state, name), 1e-5)
    for bending in _EVENTS:
        yield from _events(study, bending)


def _plate() -> Iterator[Check]:
    from femshell.fem import plate

    for curvature, (tension, wavelength) in PLATE.items():
        found = plate.wrinkling(float(curvature))
        yield Check(f"plate, a_c = {curvature}: critical tension", SOURCE, tension, found.tension, 1e-4)
        yield Check(f"plate, a_c = {curvature}: wavelength", SOURCE, wavelength, found.wavelength, 1e-4)


def _events(study: Study, bending: float) -> Iterator[Check]:
    result = study.elements(bending).result
    shell = f"B = {bending:.0e}"
    for event, loss in _EVENTS[bending].items():
        yield Check(f"{shell}: {event}", SOURCE, loss, value(result, event), 5e-4)
    for theory in result.secondary:
        for n, loss in _ONSETS.get((bending, theory), {}).items():
            yield Check(f"{shell}: {theory}, n = {n}", SOURCE, loss, value(result, theory, wrinkles=n), 5e-4)
    if bending in _CRITERION:
        loss, wrinkles = _CRITERION[bending]
        yield Check(f"{shell}: plate", SOURCE, loss, value(result, "plate"), 3e-3)
        yield Check(f"{shell}: plate's wrinkles", SOURCE, wrinkles, value(result, "plate", "wrinkles"), 3e-3)
