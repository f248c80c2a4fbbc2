"""The finite elements against Pogorelov's model, at the paper's example.

The model takes the rim's width ξ to be small against the dimple's radius α, so ξ/α is the tolerance.
"""

from collections.abc import Iterator

import numpy as np

from femshell.analyses.checks.study import BENDING, LOSS, POISSON, Study
from femshell.crosscheck import pogorelov as model
from femshell.results.validation import Check

SOURCE = "Pogorelov's model, good to the rim's width over the dimple's radius"


def pogorelov(study: Study) -> Iterator[Check]:
    result = study.elements().result
    state = result.states[0]
    computed = result.tables["fields_state1"]
    expected = model.fields(computed["s0"], LOSS, BENDING, POISSON)
    angle = model.rim(LOSS)
    tolerance = result.shell.ridge_width / angle
    name = f"B = {BENDING:.0e}, {LOSS:.0%}"
    yield Check(f"{name}: Pogorelov's energy", SOURCE, model.energy(LOSS, BENDING, POISSON), state.energy, tolerance)
    distance = np.hypot(computed["r"] - expected["r"], computed["z"] - expected["z"]).max()
    yield Check(f"{name}: Pogorelov's shape, largest distance / depth", SOURCE, 0, distance / state.depth, tolerance)
    expected_peak, peak = (float(fields["hoop_tension"].min()) for fields in (expected, computed))
    yield Check(f"{name}: Pogorelov's peak compression", SOURCE, expected_peak, peak, tolerance)

    # Inside the rim κ_φ = −1 + c v′/α, and the paper has c = +1 in κ_φ but −1 in K_φ. Least squares give our c.
    inside = computed["s0"] < angle
    s = computed["s0"][inside]
    computed_term = computed["hoop_curvature"][inside] + 1
    model_term = expected["hoop_curvature"][inside] + 1
    c = float(np.trapezoid(computed_term * model_term, s) / np.trapezoid(model_term**2, s))
    note = (
        "Inside the dimple the paper has +v'/alpha in the hoop curvature, and -v'/alpha in its bending strain. "
        f"The finite-element shape fits {c:+.2f} v'/alpha, so the curvature's sign is the right one."
    )
    yield Check(f"{name}: sign of v' in Pogorelov's hoop curvature", SOURCE, 1, np.sign(c), 0, note if c > 0 else "")
