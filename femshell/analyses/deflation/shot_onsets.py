"""The theories of wrinkling that the shooting route has. Each returns an onset, or why there is none."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from femshell.crosscheck import events, onsets, plate, pogorelov
from femshell.results.deflation import Onset
from femshell.results.point import Point
from femshell.results.result import Table, table

if TYPE_CHECKING:
    from femshell.analyses.shooting import Run


def _dmv(run: "Run") -> Onset | str:
    search, asked = onsets.Determinants(run.branch, run.request.tolerance), run.request.wrinkles
    search.run(run.fold, asked)
    rows = [
        {"wrinkles": n, **events.outline(run.branch.shapes[index]), "determinant": value}
        for (n, index), value in sorted(search.scanned.items())
    ]
    if rows:
        run.result.tables["determinants"] = run.units.restore(table(rows))
    if (n := search.critical) is None:
        unstable = max(search.never_stable, default=0)
        early = unstable >= onsets.FEWEST_WRINKLES
        return f"{unstable} wrinkles are unstable from the start" if early else run.missed()
    run.result.warnings += [f"In the dmv theory {remark}." for remark in _on_harmonics(run, search, n)]
    point = run.keep("dmv", search.found[n])
    run.result.tables["mode_dmv"] = _amplitudes(run, search, n)
    each = dict[int, Point | None].fromkeys(asked) | {n: run.point(at) for n, at in search.found.items()}
    return Onset(**asdict(point), wrinkles=n, by_wrinkles=each)


def _on_harmonics(run: "Run", search: onsets.Determinants, critical: int) -> Iterator[str]:
    first = search.found[critical]
    for n in run.request.wrinkles:
        if n not in search.found:
            why = "it is unstable from the start" if n in search.never_stable else run.missed()
            yield f"n = {n} has no onset: {why}"
        elif n < onsets.FEWEST_WRINKLES:
            yield f"n = {n} is listed but does not count, since the theory does not hold there"
    for n, rival in search.found.items():
        if n != critical and abs(rival.shape.depth / first.shape.depth - 1) < first.error + rival.error:
            yield f"{critical} and {n} wrinkles set in together, within the error"


def _amplitudes(run: "Run", search: onsets.Determinants, wrinkles: int) -> Table:
    """The mode at the samples of its fields. It has only a normal part."""
    fields, (s0, deflection) = run.result.tables["fields_dmv"], search.mode(wrinkles)
    normal = np.interp(fields["s0"] / run.units.length, s0, deflection, left=0, right=0)
    normal /= normal.max()
    radial, axial = -normal * np.sin(fields["slope"]), normal * np.cos(fields["slope"])
    return {"s0": fields["s0"], "radial": radial, "hoop": 0 * normal, "axial": axial, "normal": normal}


def _plate(run: "Run") -> Onset | str:
    if (found := onsets.plate_onset(run.branch, run.request.tolerance)) is None:
        return run.missed()
    return Onset(**asdict(run.keep("plate", found[0])), wrinkles=found[1])


def _pogorelov(run: "Run") -> Onset | str:
    def onset(level: int) -> pogorelov.Wrinkling | None:
        return pogorelov.secondary_buckling(*run.material, lambda at: plate.wrinkling(at, level)[:2])

    if (coarse := onset(0)) is None or (found := onset(1)) is None:
        return "it would lie beyond a volume loss of 1"
    error = max(abs(coarse.volume_loss / found.volume_loss - 1), events.precision(run.request.tolerance))
    values = {name: getattr(found, name) for name in ("volume_loss", "pressure", "depth", "energy")}
    return Onset(**run.units.restore(values), error=error, wrinkles=found.wrinkles)


FINDERS: dict[str, Callable[["Run"], Onset | str]] = {"dmv": _dmv, "plate": _plate, "pogorelov": _pogorelov}
