"""The paper's figures of the curved plate, the DMV determinant and mode, and the pitchfork."""

from typing import Any

import numpy as np

from femshell.results.figures import colour_bar, style
from femshell.results.figures.paper_dimple import ARC_LENGTH, EXAMPLE, HEIGHT, RADIUS, event
from femshell.results.figures.surface import draw_mode
from femshell.results.record import Table

_WRINKLE_HEIGHT = 0.04  # The plate's mode has no amplitude of its own, so it is drawn this high, in units of R₀.


def plate(figure: Any, tables: dict[str, Table]) -> None:
    """The plate's critical tension and wavelength against its curvature, and its mode."""
    critical, mode = figure.subplots(1, 2)
    onset = {"tension": r"tension $\hat\tau_c$", "wavelength": r"wavelength $\hat\lambda_c$"}
    amplitudes = {"deflection": r"$\hat W$", "potential": r"$\hat\Phi$"}
    for axes, name, along, labels in ((critical, "plate", "curvature", onset), (mode, "plate_mode", "y", amplitudes)):
        line, dots = tables[f"{name}_by_shooting"], tables[f"{name}_by_elements"]
        for (column, label), colour in zip(labels.items(), (style.RED, style.BLUE), strict=True):
            axes.plot(line[along], line[column], color=colour, label=label)
            axes.plot(dots[along], dots[column], "o", color=colour, ms=3.5, mfc="white")
        style.describe(axes, "The curved plate")
        axes.legend()
    critical.set(xlabel=r"curvature $\hat a_c$", ylabel="reduced value", ylim=(0, None), title="a) onset")
    style.zero_line(mode, zorder=1)
    mode.set(xlabel=r"$\hat y$", ylabel="reduced value", xlim=(0, 5), title=r"b) mode at $\hat a_c = 20$")
    figure.suptitle("The curved plate, by shooting (lines) and finite elements (circles)")


def plate_on_shell(figure: Any, tables: dict[str, Table]) -> None:
    """The plate laid on the dimple's ridge, and its mode wrapped around the shell."""
    section, picture = figure.subplots(1, 2, width_ratios=(1.6, 1))
    fields, cubic = tables["fields_plate"], tables["section_plate"]
    onset = event(tables["example_events"], "plate")
    near = fields["s0"] < 1.1
    section.plot(fields["r"][near], -fields["z"][near], color=style.GREY, label="midsurface")
    shown = np.abs(cubic["y"]) <= 2.2
    r, z, slope, deflection = (cubic[name][shown] for name in ("r", "z", "slope", "deflection"))
    section.plot(r, -z, "--", color=style.BLUE, label="cubic parabola")
    w = _WRINKLE_HEIGHT * deflection
    section.plot(
        r - w * np.sin(slope), -z - w * np.cos(slope), "--", color=style.RED, label="with the wrinkle $W$ added"
    )
    section.set(xlabel=RADIUS, ylabel=HEIGHT, aspect="equal", title="a) section", xlim=(0.1, 0.85))
    style.describe(section, "The plate on the dimple's ridge")
    section.legend(loc="lower right", bbox_to_anchor=(0.85, 0))
    draw_mode(picture, fields, tables["mode_plate"], round(onset["wrinkles"]))
    colour_bar.of_mode(picture)
    picture.set_title(f"b) {onset['wrinkles']:.2f} wrinkles, drawn as {round(onset['wrinkles'])}")
    figure.suptitle(f"The plate's onset: {EXAMPLE}, ΔV/V₀ = {onset['volume_loss']:.2%}")


def determinants(figure: Any, tables: dict[str, Table]) -> None:
    """The determinant of each wrinkle number against the pressure. The columns are named n4, n5 and so on."""
    axes = figure.subplots()
    table = tables["determinants"]
    style.zero_line(axes)
    for name, values in table.items():
        if name.startswith("n"):
            axes.plot(1e3 * table["pressure"], values / values[0], label=f"n = {name[1:]}")
    for name in ("dmv", "exact"):
        at = event(tables["example_events"], name)
        label = f"{style.NAMES[name]}: n = {at['wrinkles']:.0f}\nat {at['volume_loss']:.2%}"
        style.mark(axes, name, 1e3 * at["pressure"], 0, ms=7, label=label)
    axes.set(xlabel="pressure $p$ / $(10^{-3} EH_0/R_0)$", ylabel="determinant, 1 at the first shape")
    style.describe(axes, "The determinant of each wrinkle number")
    axes.set_title(f"The DMV equations by finite differences: {EXAMPLE}")
    figure.legend(loc="outside right center")


def modes(figure: Any, tables: dict[str, Table]) -> None:
    """The modes of the DMV equations and of the exact theory, along the meridian and on the shell."""
    panels = figure.subplot_mosaic([["lines", "dmv"], ["lines", "exact"]], width_ratios=(2.4, 1))
    axes = panels["lines"]
    style.zero_line(axes)
    for name in ("dmv", "exact"):
        fields, mode = tables[f"fields_{name}"], tables[f"mode_{name}"]
        at = event(tables["example_events"], name)
        label = f"{style.NAMES[name]}: n = {at['wrinkles']:.0f} at {at['volume_loss']:.2%}"
        axes.plot(mode["s0"], mode["normal"], color=style.COLOURS[name], label=label)
        edge = fields["s0"][np.argmax(fields["meridional_curvature"])]
        axes.axvline(edge, color=style.COLOURS[name], lw=0.7, ls=":")
        draw_mode(panels[name], fields, mode, int(at["wrinkles"]))
        panels[name].set_title(style.NAMES[name])
    colour_bar.of_mode(panels["exact"])
    by_differences = tables["mode_dmv_by_differences"]
    s = np.linspace(0, 1.4, 71)
    look = {"color": style.COLOURS["dmv"], "ms": 3.5, "mfc": "white", "label": "DMV, finite differences"}
    axes.plot(s, np.interp(s, by_differences["s0"], by_differences["normal"]), "o", **look)
    axes.set(xlim=(0, 1.4), xlabel=ARC_LENGTH, ylabel="normal amplitude $W$ / its largest value")
    style.describe(axes, "The wrinkling modes along the meridian")
    axes.set_title(f"{EXAMPLE}; dotted: the dimple's edge")
    axes.legend()


def pitchfork(figure: Any, tables: dict[str, Table]) -> None:
    """The plate's energy against the amplitude at some compressions, and the amplitudes of least energy."""
    wells, fork = figure.subplots(1, 2)
    grid, branch = tables["pitchfork_energy"], tables["pitchfork_branch"]
    excesses = np.unique(grid["excess"])
    for excess in excesses[::2]:
        at = grid["excess"] == excess
        wells.plot(grid["amplitude"][at], grid["energy"][at], label=f"{excess:g}".replace("-", "−"))
    for side in (1, -1):
        wells.plot(side * branch["amplitude"], branch["energy"], ":", color=style.INK, lw=1)
        fork.plot(branch["excess"], side * branch["amplitude"], color=style.INK)
    low = branch["energy"].min()
    wells.set(xlabel=r"amplitude $\hat W_0$", ylabel=r"energy $\Delta\hat U$", ylim=(1.2 * low, -1.6 * low))
    wells.legend(title=r"$\hat\tau_0 - \hat\tau_c$", loc="upper center")
    fork.plot([excesses[0], 0], [0, 0], color=style.INK, label="stable")
    fork.plot([0, excesses[-1]], [0, 0], "--", color=style.INK, label="unstable")
    fork.set(xlabel=r"$\hat\tau_0 - \hat\tau_c$", ylabel=r"amplitude $\hat W_0$")
    fork.legend()
    style.describe(wells, "The plate's energy against its amplitude")
    style.describe(fork, "The plate's pitchfork")
    figure.suptitle(r"The plate's pitchfork at $\hat a_c = 20$, ν = 1/3")
