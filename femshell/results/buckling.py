"""The result of loading a shell of revolution until it buckles, as it prints, draws and exports itself."""

from pathlib import Path
from typing import Any

from femshell.results import buckling_summary, paraview
from femshell.results.buckled import Buckled
from femshell.results.findings import Knockdown, KnockdownPoint, LinearBuckling, Place, PlasticLimit
from femshell.results.point import Critical
from femshell.results.revolved import roll_up

__all__ = ["Buckling", "Critical", "Knockdown", "KnockdownPoint", "LinearBuckling", "Place", "PlasticLimit"]


class Buckling(Buckled):
    """The critical `points` of a loaded shell. `Buckled` describes its fields and its tables."""

    _notebook_figures = ("collapse", "path")

    def modes(self) -> dict[str, int]:
        return {"critical": self.points[0].wrinkles} if "mode_critical" in self.tables else {}

    def summary(self) -> str:
        return buckling_summary.summary(self)

    def _reported(self) -> str:
        return buckling_summary.summary(self, table_first=True)

    def how(self, point: Critical) -> str:
        """The kind of the first point, with its wrinkles and its place."""
        return buckling_summary.how(point, self.part)

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import buckling, collapse, yielding

        buckling.draw(self, album)
        if film := self.film:
            points = self.critical, self.collapse, self.perfect
            collapse.draw(self.tables["collapse"], film, points, self.load_name, self.upright, album)
        if self.is_plastic and (fields := self.unrolled_state) and fields.plastic_strain is not None:
            angle = self.critical.angle if self.critical else None
            yielding.draw_strain(fields, angle, self.parts or (), self.upright, album)
        if self.plastic_limit and (mechanism := self.unrolled_mechanism):
            load = f"{self.load_name} {self.plastic_limit.load:.4g}{album.unit('load')}"
            yielding.draw_mechanism(mechanism, load, self.parts or (), self.upright, album)
        if "reduction" in self.tables.get("knockdown", {}):
            yielding.draw_resistance(self.tables["knockdown"], album)
        curve = self.knockdown
        if curve and self.tables.get("knockdown"):
            factor_label = f"critical load / {curve.reference} buckling load" if curve.reference_load else None
            buckling.draw_knockdown(self.tables["knockdown"], factor_label, self.load_name, curve.nasa_bound, album)

    def _slider_steps(self) -> list[dict[str, Any]]:
        from femshell.results.report import whole

        if film := self.film:
            return whole.collapsing(film, self.tables["collapse"], self.upright)
        unrolled = self.unrolled
        return whole.steps(unrolled, self.critical, self.upright) if unrolled else super()._slider_steps()

    def _export(self, folder: Path) -> None:
        super()._export(folder)
        if unrolled := self.unrolled:
            name = "fields_last" if unrolled.mode is None else "mode_critical"
            paraview.write_surface(folder / f"{name}.vtu", *roll_up(unrolled, {}, self.upright))
        if mechanism := self.unrolled_mechanism:
            paraview.write_surface(folder / "mechanism.vtu", *roll_up(mechanism, {}, self.upright))
        if film := self.film:
            paraview.write_collection(
                folder, "collapse", enumerate(roll_up(at, {}, self.upright) for at in film.frames)
            )
