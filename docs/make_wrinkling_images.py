"""Compute the table and the pictures of wrinkling.md: ./run mpirun -n 2 python docs/make_wrinkling_images.py"""

import shutil
import tempfile
from pathlib import Path

import femshell
from femshell.results.figures import style, wrinkling
from femshell.runtime.team import Team

IMAGES = Path(__file__).parent / "images"
SHELLS = {1e-5: 0.5, 1e-6: 0.5, 1e-8: 0.014}
"""Half the volume, or 200 times the onset's loss."""
SHOWN = {1e-6: [0.01, 0.1, 0.5]}


def report(bending: float, result: femshell.Wrinkling) -> None:
    onset = result.onset
    print(f"bending {bending:g}\n{result}")
    print(f"onset {onset.volume_loss:.5%} ± {onset.volume_loss * onset.error:.0e}", *result.warnings, sep="\n")
    ends = {n: points[-1] for n, points in result.branches.items() if points[-1].volume_loss == SHELLS[bending]}
    least = min(point.energy for point in ends.values())
    print("excess energy at the end:", {n: f"{point.energy / least - 1:.1e}" for n, point in ends.items()})
    print(f"the law gives {onset.wrinkles * (SHELLS[bending] / onset.volume_loss) ** 0.25:.1f} wrinkles there\n")


def draw(results: dict[float, femshell.Wrinkling]) -> None:
    with style.figure(IMAGES / "wrinkle_number.png", 10.5, 6.2) as figure:
        columns = figure.subplots(2, len(results), sharex="col", sharey="row").T
        for (bending, result), (top, bottom) in zip(results.items(), columns, strict=True):
            wrinkling.wrinkle_number(top, result)
            wrinkling.excess_energy(bottom, result)
            top.set(title=f"$\\tilde E_B$ = {bending:.0e}".replace("e-0", "e-"), ylim=(3.5, 10.5))
            bottom.set(xscale="log", xlabel="volume loss ΔV/V₀", ylim=(-2e-5, 0.1))
            style.in_percent(bottom.xaxis)
            for axes in (top, bottom):
                axes.label_outer()
        for axes in columns[1]:
            axes.legend(loc="upper left")


def keep(result: femshell.Wrinkling, names: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result.plot(folder)
        for name, kept in names.items():
            shutil.copy(Path(folder) / name, IMAGES / kept)


results = {
    bending: femshell.wrinkle(bending=bending, to=end, at=SHOWN.get(bending, ())) for bending, end in SHELLS.items()
}
polygon = femshell.wrinkle(at=[0.05, 0.1], to=0.12)
emptied = femshell.wrinkle(at=[0.05, 0.1, 0.5, 0.8, 0.9, 0.95], contact=True)
if Team().leads:
    for shell in results.items():
        report(*shell)
    draw(results)
    results[1e-6].figures()["shapes"].savefig(IMAGES / "deep_wrinkles.png", dpi=150)
    keep(polygon, {"shapes.png": "wrinkled_shapes.png"})
    print(emptied)
    keep(emptied, {"wrinkling.gif": "wrinkling.gif"})
