"""The result of deflating a sphere.

Its tables, in the user's units, any of which may be missing:

- `path`: volume_loss, pressure, depth, energy, along the dimpled branch from its unstable end.
- `round`: volume_loss, pressure, energy of the undimpled sphere, unless its wall is the paper's.
- `eigenvalues`: theory, wrinkles, volume_loss, depth, eigenvalue (negative where unstable).
- `fields_NAME`, for an event, a theory or `state1`, `state2`, …: the columns of `FIELDS`.
- `mode_THEORY`: s0, and the amplitudes radial, hoop, axial, normal, scaled so that the largest normal one is 1.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from femshell.results.point import EVENTS, Collapse, Onset, Point
from femshell.results.result import Result, aligned
from femshell.results.units import Units
from femshell.shell.sphere import Sphere

THEORIES = ("exact", "dmv_energy", "dmv", "plate", "pogorelov")
FIELDS = (
    "s0", "r0", "z0", "r", "z", "slope",
    "meridional_tension", "hoop_tension", "meridional_moment", "hoop_moment",
    "meridional_curvature", "hoop_curvature",
)  # fmt: skip


@dataclass(kw_only=True, repr=False)
class Deflation(Result):
    """The events of a deflated sphere. One that does not occur is `None`, and a warning says why."""

    command: ClassVar[str] = "deflate"

    shell: Sphere
    classical: Point | None = None
    fold: Point | None = None
    first_buckling: Point | None = None
    secondary: dict[str, Onset | None] = field(default_factory=dict)
    contact: Point | None = None
    touch: Point | None = None
    collapse: Collapse | None = None
    states: list[Point] = field(default_factory=list)
    stopped: str = ""
    seconds: dict[str, float] = field(default_factory=lambda: {"path": 0.0, "stability": 0.0})

    _optional = ("touch", "collapse")

    def to_json(self) -> dict[str, Any]:
        """An optional event that was asked for but did not occur is written as null."""
        return super().to_json() | {name: None for name in self._optional_events() if getattr(self, name) is None}

    def _optional_events(self) -> list[str]:
        """The names of the optional events that were asked for or found."""
        asked = {"touch": "contact" in self.inputs, "collapse": "contact" in self.inputs or "gas" in self.inputs}
        return [name for name in self._optional if asked[name] or getattr(self, name)]

    def events(self) -> dict[str, Point | None]:
        """Every event by its name, and each theory's onset of wrinkling by the theory's name."""
        before_wrinkling = {name: getattr(self, name) for name in EVENTS}
        after_wrinkling = {name: getattr(self, name) for name in ("contact", *self._optional_events())}
        return before_wrinkling | self.secondary | after_wrinkling

    def undimpled(self, quantity: str, volume_loss: Any) -> Any:
        """The "energy" or the "pressure" of the round sphere, in the user's units."""
        if computed := self.tables.get("round"):
            return np.interp(volume_loss, computed["volume_loss"], computed[quantity])
        formula = round_energy if quantity == "energy" else round_pressure
        return Units(self.shell.radius, self.shell.tension).of(quantity) * formula(volume_loss, self.shell.poisson)

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import deflation

        deflation.draw(self, album)

    def modes(self) -> dict[str, int]:
        return {name: int(at.wrinkles) for name, at in self.secondary.items() if at and f"mode_{name}" in self.tables}

    def summary(self) -> str:
        shell = self.shell
        title = f"Sphere with bending stiffness {shell.bending:.4g}, Poisson ratio {shell.poisson:.4g}"
        lines = [f"{title}, radius/thickness {1 / shell.slenderness:.4g}", "", aligned(self._rows()), ""]
        is_plain = "law" not in self.inputs and not shell.curvature
        if shell.curvature:
            curl = f"{shell.curvature * shell.thickness:.4g} over the thickness"
            lines.append(f"The natural curvature is {curl}. The energies include what that stores at rest.")
        if "law" in self.inputs:
            tension = f", with a surface tension of {self.inputs['tension']:g}" if self.inputs["tension"] else ""
            lines.append(f"The wall's law is {self.inputs['law']}{tension}.")
        if is_plain:
            lines.append(f"The shallow-shell formula puts classical buckling at {_percent(classical_loss(shell))}.")
        if self.collapse and self.collapse.wrinkles is not None:
            if self.collapse.wrinkles:
                lines.append(f"The collapsed shell is unstable, most of all to {self.collapse.wrinkles} wrinkles.")
            else:
                lines.append("The collapsed shell stays axisymmetric.")
        if len(self.secondary) > 1 and is_plain:
            trusted = "Trust exact: the others" if "exact" in self.secondary else "The theories differ: all"
            lines.append(f"{trusted} treat the dimple as shallow, each in its own way.")
        if {"dmv", "dmv_energy"} & set(self.secondary) and is_plain:
            lines.append("The DMV theories do not hold below 4 wrinkles, so their search starts there.")
        return "\n".join([*lines, f"The path ends: {self.stopped}."])

    def _rows(self) -> list[list[str]]:
        rows = []
        for theory, onset in self.secondary.items():
            rows.append(self._row(f"wrinkling: {theory}", onset, f"{onset.wrinkles:.3g}" if onset else ""))
            if onset and onset.by_wrinkles and self.inputs.get("wrinkles"):
                rows += [self._row("", onset.by_wrinkles[n], str(n)) for n in sorted(onset.by_wrinkles)]
        for name in (*EVENTS, *self._optional_events()):
            title = "faces touch" if name == "touch" else name.replace("_", " ")
            rows.append(self._row(title, getattr(self, name)))
        if self.contact:
            rows.append(self._row("poles touch", self.contact))
        rows += [self._row("state", state) for state in self.states]
        header = ["", "volume loss", "wrinkles", "pressure", "outside", "depth", "energy", "error"]
        if "gas" not in self.inputs:
            header.remove("outside")
        return [header, *([row.get(column, "") for column in header] for row in rows)]

    def _row(self, title: str, point: Point | None, wrinkles: str = "") -> dict[str, str]:
        """The cells by their column's heading."""
        if point is None:
            return {"": title, "volume loss": "none", "wrinkles": wrinkles}
        return {
            "": title,
            "volume loss": _percent(point.volume_loss),
            "wrinkles": wrinkles,
            "pressure": f"{point.pressure:#.4g}",
            "outside": "" if point.outside is None else f"{point.outside:#.4g}",
            "depth": f"{point.depth:#.4g}",
            # What a natural curvature stores at rest is thousands of times what a dimple adds.
            "energy": f"{point.energy:.{7 if self.shell.curvature else 3}e}",
            "error": self._error(point.error),
        }


def _percent(loss: float) -> str:
    return f"{100 * loss:#.4g}%"


def classical_loss(shell: Sphere) -> float:
    """The paper's ΔV_cb/V₀ = 1 − (½ + √(¼ + 2(1 − ν)√Ẽ_B))⁻³, from the pressure −4√Ẽ_B."""
    return 1 - (0.5 + math.sqrt(0.25 + 2 * (1 - shell.poisson) * math.sqrt(shell.bending))) ** -3


def round_energy(volume_loss: Any, poisson: float) -> Any:
    """U_sph = 4π/(1 − ν) [(V/V₀)^⅓ − 1]² of the undimpled sphere, with R₀ = E H₀ = 1."""
    return 4 * np.pi / (1 - poisson) * np.expm1(np.log1p(-volume_loss) / 3) ** 2


def round_pressure(volume_loss: Any, poisson: float) -> Any:
    """p = dU_sph/dV, with R₀ = E H₀ = 1."""
    strain = np.expm1(np.log1p(-volume_loss) / 3)
    return 2 / (1 - poisson) * strain / (1 + strain) ** 2
