"""The tables behind the paper's figures, so that they can be drawn again without solving anything."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline

from femshell.analyses.checks.study import BENDING, LOSS, POISSON, Study, needed
from femshell.analyses.phase_diagram import phase_diagram
from femshell.crosscheck import plate, pogorelov
from femshell.crosscheck.events import Determinants
from femshell.results.deflation import EVENTS, THEORIES, Deflation, round_energy
from femshell.results.point import outline
from femshell.results.result import Table, table
from femshell.results.validation import Validation
from femshell.runtime import progress

_CURVATURE = 20.0  # The paper shows the plate's mode and its pitchfork at this â_c.
_DRAWING_LEVEL = (
    3  # Shooting gives a mode only at its steps, and at this level they are close enough for a smooth line.
)


def fill(study: Study, result: Validation) -> None:
    """Add the tables of all the figures to the result. Collective."""
    if study.team.leads:
        progress.note("Computing the paper's figures")
    for tables in (_dimple, _energies, _plate, _plate_on_shell, _determinants, _pitchfork):
        result.tables |= tables(study)
    sweep = phase_diagram(comm=study.team.comm)
    result.tables["phase_diagram"] = sweep.events()
    if not sweep.complete:
        result.complete = False
        result.warnings += sweep.warnings


def _event_table(result: Deflation) -> Table:
    points = result.events()
    # The first row, the fold, names the columns, so an onset's `by_wrinkles` is left out.
    rows = []
    for name in (*EVENTS, *THEORIES):
        if point := points.get(name):
            rows.append({"event": name, "wrinkles": math.nan, **point.to_json()})
    return table(rows)


def _dimple(study: Study) -> dict[str, Table]:
    """The example shell: its events, its state at 5% beside Pogorelov's, and its modes."""
    result = study.elements().result
    angle = pogorelov.rim(LOSS)
    s = np.linspace(0, math.pi, 2001)
    mirrored = {"mirrored_r": np.sin(s), "mirrored_z": np.abs(np.cos(s) - math.cos(angle)) - math.cos(angle)}
    half_width = pogorelov.constants().sigma * result.shell.ridge_width
    kept = [f"{kind}_{theory}" for theory in ("exact", "dmv") for kind in ("fields", "mode")]
    return {
        "example_events": _event_table(result),
        "fields_state": result.tables["fields_state1"],
        "fields_pogorelov": pogorelov.fields(s, LOSS, BENDING, POISSON) | mirrored,
        "pogorelov_rim": {"s0": angle + half_width * np.array([-1.0, 0.0, 1.0])},
        "mode_dmv_by_differences": study.shot().result.tables["mode_dmv"],
        **{name: result.tables[name] for name in kept},
    }


def _energies(study: Study) -> dict[str, Table]:
    """The energy at Ẽ_B = 1e-4: at the finite elements' steps, and at closely spaced shapes by shooting for a line."""
    bending = 1e-4
    result = study.elements(bending).result
    branch = study.shot(bending).branch
    dents = np.geomspace(branch.shapes[0].dent, branch.shapes[-1].dent, 120)
    losses = np.linspace(0, 1, 301) ** 2 / 2
    return {
        "energy_events": _event_table(result),
        "energy_by_elements": result.tables["path"],
        "energy_by_shooting": table([outline(branch.at(dent)) for dent in dents]),
        "energy_laws": {
            "volume_loss": losses,
            "round": round_energy(losses, POISSON),
            "pogorelov": np.array([pogorelov.energy(loss, bending, POISSON) for loss in losses]),
        },
    }


def _plate(study: Study) -> dict[str, Table]:
    """The plate's onset against its curvature, and one of its modes, by both methods."""
    from femshell.fem import plate as elements

    tables = {}
    for method, solve, count in (("elements", elements.wrinkling, 11), ("shooting", plate.wrinkling, 51)):
        rows = []
        for curvature in np.linspace(0, 50, count).tolist():
            onset = solve(curvature)
            rows.append({"curvature": curvature, "tension": onset.tension, "wavelength": onset.wavelength})
        tables[f"plate_by_{method}"] = table(rows)
    modes = {"elements": elements.wrinkling(_CURVATURE), "shooting": plate.wrinkling(_CURVATURE, _DRAWING_LEVEL)}
    for method, mode in modes.items():
        tables[f"plate_mode_by_{method}"] = {name: getattr(mode, name) for name in ("y", "deflection", "potential")}
    return tables


def _plate_on_shell(study: Study) -> dict[str, Table]:
    """The plate laid on the ridge, at 5% and where it wrinkles, and its mode wrapped round the shell."""
    fields = study.elements().result.tables["fields_plate"]
    ridge = study.ridge("plate")
    mode = plate.wrinkling(ridge.curvature, _DRAWING_LEVEL)
    normal = np.interp(np.abs(fields["s0"] - ridge.position) / ridge.width, mode.y, mode.deflection)
    radial, axial = -normal * np.sin(fields["slope"]), normal * np.cos(fields["slope"])
    return {
        "section_state": _section(study, "state1"),
        "section_plate": _section(study, "plate"),
        "fields_plate": fields,
        "mode_plate": {"s0": fields["s0"], "radial": radial, "hoop": 0 * normal, "axial": axial, "normal": normal},
    }


def _section(study: Study, event: str) -> Table:
    """The cubic z = a_c y³/6 on the meridian's tangent at s_c, the parabola of tension, and the plate's W."""
    fields = study.elements().result.tables[f"fields_{event}"]
    ridge = study.ridge(event)
    r, z, slope = (make_interp_spline(fields["s0"], fields[name])(ridge.position) for name in ("r", "z", "slope"))
    mode = plate.wrinkling(ridge.curvature, _DRAWING_LEVEL)
    y = np.linspace(-3, 3, 241)
    height = ridge.curvature * math.sqrt(BENDING) * y**3 / 6
    return {
        "y": y,
        "s0": ridge.position + ridge.width * y,
        "r": r + ridge.width * y * np.cos(slope) - height * np.sin(slope),
        "z": z + ridge.width * y * np.sin(slope) + height * np.cos(slope),
        "slope": slope + 0 * y,
        "hoop_tension": -ridge.tension * BENDING / ridge.width**2 * (1 - y**2),
        "deflection": np.interp(np.abs(y), mode.y, mode.deflection),
    }


def _determinants(study: Study) -> dict[str, Table]:
    """The DMV determinants of four to nine wrinkles, on both sides of the onset."""
    run = study.shot()
    search = Determinants(run.branch, run.request.tolerance)
    onset = needed(run.events.get("dmv"), "DMV onset")
    rows = []
    for dent in onset.shape.dent * np.linspace(0.75, 1.25, 41):
        shape = run.branch.at(dent)
        equations = search.equations(shape, level=2)
        rows.append(outline(shape) | {f"n{n}": equations.determinant(n) for n in range(4, 10)})
    return {"determinants": table(rows)}


def _pitchfork(study: Study) -> dict[str, Table]:
    """The plate's energy against its amplitude and the excess of its compression, and the branch of least energy."""
    fork = plate.pitchfork(plate.wrinkling(_CURVATURE))
    excess, amplitude = np.meshgrid(np.linspace(-2, 4, 7), np.linspace(-2.4, 2.4, 121), indexing="ij")
    beyond = 4 * np.linspace(0, 1, 101) ** 2
    least = fork.amplitude(beyond, POISSON)
    energy = fork.energy(amplitude, excess, POISSON)
    return {
        "pitchfork_energy": {"excess": excess.ravel(), "amplitude": amplitude.ravel(), "energy": energy.ravel()},
        "pitchfork_branch": {"excess": beyond, "amplitude": least, "energy": fork.energy(least, beyond, POISSON)},
    }
