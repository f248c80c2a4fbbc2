"""The result of deflating spheres over a range of bending stiffnesses.

Its table `events` has a row for each shell: bending, then each event's volume loss, and each theory's wrinkles.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

from femshell.results import power_laws
from femshell.results.deflation import EVENTS, Deflation
from femshell.results.power_laws import PAPER, SIMULATIONS, PowerLaw
from femshell.results.result import Result, Table, aligned, table


@dataclass(kw_only=True, repr=False)
class PhaseDiagram(Result):
    """The deflated `shells` by rising bending stiffness, and a power law for each event.

    The shells keep no tables. One that failed has `complete` false.
    """

    command: ClassVar[str] = "phase-diagram"

    shells: list[Deflation] = field(default_factory=list)
    fits: dict[str, PowerLaw | None] = field(default_factory=dict)

    @property
    def theories(self) -> list[str]:
        return list(self.inputs["theory"])

    def collect(self, shells: list[Deflation]) -> None:
        """Take in the shells, and derive the table and the fits."""
        self.shells = sorted(shells, key=lambda result: result.shell.bending)
        if self.shells:
            columns = self.events()
            self.tables["events"] = columns
            self.fits = {name: power_laws.fit(columns["bending"], columns[name]) for name in (*EVENTS, *self.theories)}

    def events(self) -> Table:
        """Volume losses and wrinkle numbers by shell, with NaN where an event does not occur."""
        rows = []
        for result in self.shells:
            losses = {name: point.volume_loss if point else math.nan for name, point in result.events().items()}
            counts = {f"{name}_wrinkles": at.wrinkles if at else math.nan for name, at in result.secondary.items()}
            rows.append({"bending": result.shell.bending, **losses, **counts})
        blank_row = {name: math.nan for row in rows for name in row}
        return table([blank_row | row for row in rows])

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import phase_diagram

        if self.shells:
            phase_diagram.draw(self.events(), self.inputs["poisson"], album)

    def summary(self) -> str:
        title = f"Volume loss in percent (wrinkles), Poisson ratio {self.inputs['poisson']:.4g}"
        simulations = "; ".join(f"{law} ({source})" for source, law in SIMULATIONS.items())
        blocks = [title, aligned(self._event_rows()), aligned(self._fit_rows(), text_columns=5)]
        return "\n\n".join([*blocks, f"Simulations of wrinkling: {simulations}."])

    def _event_rows(self) -> list[list[str]]:
        columns = self.events()
        optional = [name for name in ("touch", "collapse") if name in columns]
        names = [*EVENTS, *self.theories, *optional, "contact"]
        rows = [["bending", *names]]
        for index, result in enumerate(self.shells):
            cells = [f"{result.shell.bending:.3e}"]
            for name in names:
                loss = columns[name][index]
                count = f" ({columns[f'{name}_wrinkles'][index]:.2g})" if name in self.theories else ""
                missing = "none" if result.complete else "failed"
                cells.append(missing if math.isnan(loss) else f"{100 * loss:#.4g}{count}")
            rows.append(cells)
        return rows

    def _fit_rows(self) -> list[list[str]]:
        rows = [["power law", "fit", "for B", "within", "the paper's, at 1/3"]]
        for name, law in self.fits.items():
            found = ["none", "", ""]
            if law:
                found = [str(law), f"{law.lowest:.2g} to {law.highest:.2g}", f"{law.deviation:.1%}"]
            rows.append([name, *found, str(PAPER.get(name, ""))])
        return rows
