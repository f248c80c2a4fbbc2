"""The paper's figures that show computed data, under the paper's numbers, as PNG and PDF."""

from collections.abc import Callable
from typing import Any

from femshell.results.figures import paper_dimple, paper_wrinkles, phase_diagram
from femshell.results.figures.album import Album
from femshell.results.record import Table

type Painter = Callable[[Any, dict[str, Table]], None]


def _from_sweep(paint: Callable[[Any, Table], None]) -> Painter:
    return lambda figure, tables: paint(figure.subplots(), tables["phase_diagram"])


# Each figure's painter, the last table that it needs, and its size in inches. An interrupted run may lack the table.
_FIGURES: dict[str, tuple[Painter, str, tuple[float, float]]] = {
    "01_deflation": (paper_dimple.three_stages, "fields_state", (8.4, 3.1)),
    "04_pogorelov": (paper_dimple.against_pogorelov, "fields_state", (8.4, 6.4)),
    "05_energy": (paper_dimple.energies, "energy_laws", (8.4, 3.8)),
    "06_compression": (paper_dimple.compression, "section_state", (6.0, 5.6)),
    "08_plate": (paper_wrinkles.plate, "plate_by_elements", (8.4, 3.6)),
    "09_plate_wrinkles": (paper_wrinkles.plate_on_shell, "section_plate", (8.4, 3.6)),
    "10_determinant": (paper_wrinkles.determinants, "determinants", (6.8, 4.2)),
    "11_mode": (paper_wrinkles.modes, "fields_state", (8.4, 4.6)),
    "12_phase_diagram": (_from_sweep(phase_diagram.diagram), "phase_diagram", (8.6, 5.2)),
    "13_wrinkling_lines": (_from_sweep(phase_diagram.normalised_lines), "phase_diagram", (7.6, 4.2)),
    "14_wrinkle_number": (_from_sweep(phase_diagram.wrinkle_numbers), "phase_diagram", (7.6, 4.2)),
    "15_pitchfork": (paper_wrinkles.pitchfork, "pitchfork_branch", (8.4, 3.6)),
}


def draw(tables: dict[str, Table], album: Album) -> None:
    for name, (paint, needed, size) in _FIGURES.items():
        if needed in tables:
            with album.figure(f"figure_{name}", *size) as figure:
                paint(figure, tables)
