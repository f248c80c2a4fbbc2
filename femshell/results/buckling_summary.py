"""The text that a buckling result prints."""

from collections.abc import Iterator
from typing import Any, Protocol

from femshell.results import statistics_summary
from femshell.results.findings import Knockdown, LinearBuckling, Place, PlasticLimit
from femshell.results.point import Critical, Loaded
from femshell.results.result import aligned
from femshell.results.statistics import Statistics
from femshell.results.unrolled import Unrolled
from femshell.shell.numbers import shown

_NOT_COLLAPSE = "This is the first loss of stability, which need not be collapse: the buckled shell may carry more."


class Summarised(Protocol):
    """What the summary reads from a `Buckling`."""

    inputs: dict[str, Any]
    points: list[Critical]
    linear: LinearBuckling | None
    knockdown: Knockdown | None
    fit: dict[str, float] | None
    stopped: str
    reached: float | None
    first_yield: Loaded | None
    plastic_limit: PlasticLimit | None
    mechanism: Place | None
    design: Loaded | None
    part: str | None
    perfect: Critical | None
    knockdown_factor: float | None
    statistics: Statistics | None
    sensitivity: str | None

    @property
    def critical(self) -> Critical | None: ...
    @property
    def has_design(self) -> bool: ...
    @property
    def load_name(self) -> str: ...
    @property
    def unrolled(self) -> Unrolled | None: ...
    def _error(self, error: float) -> str: ...


def summary(result: Summarised) -> str:
    blocks = [_knockdown_table(result, result.knockdown)] if result.knockdown else []
    blocks.append("\n".join([*_headline(result), *_against_perfect(result)]))
    if rows := _rows(result):
        blocks.append(aligned([["", "load", "wrinkles", "depth", "peak stress", "error"], *rows]))
    if result.statistics:
        blocks.append(statistics_summary.summary(result.statistics, result.perfect.load if result.perfect else None))
    blocks.append("\n".join(_notes(result)))
    return "\n\n".join(filter(None, blocks))


def how(point: Critical, part: str | None = None) -> str:
    """The kind of a point, with its wrinkles and its place."""
    kind = "a limit point" if point.kind == "limit" else "a bifurcation"
    if point.angle is not None:
        kind += f" whose strongest harmonic is {point.wrinkles}"
    elif point.kind != "limit":
        kind += f" with {point.wrinkles} wrinkles"
    return f"{kind}{f', in {part}' if part else ''}{_place(point)}"


def _place(point: Critical | Loaded | Place | None) -> str:
    if point is None or point.r is None or point.z is None:
        return ""
    angle = getattr(point, "angle", None)
    # Rounding comes first, so that 359.99 and −1e-9 are both printed as 0.
    around = "" if angle is None else f"angle = {round(angle, 1) % 360:g}°, "
    return f", near {around}r = {shown(point.r, digits=4)}, z = {shown(point.z, digits=4)}"


def _headline(result: Summarised) -> Iterator[str]:
    """Whichever comes first of buckling, an elastic wall's yield and a plastic limit, and then the others."""
    first, yielded, limit, name = result.critical, result.first_yield, result.plastic_limit, result.load_name
    end = first.load if first else result.reached
    if end is None:
        return
    shell = "The weakest shell" if result.knockdown else "The weakest sample" if result.statistics else "The shell"
    if first:
        buckling = f"{shell} buckles at {name} {_digits(first.load)}: {how(first, result.part)}."
    else:
        buckling = f"{shell} does not buckle up to {name} {end:.4g}: {result.stopped}."
    has_yielded = yielded is not None and (first is None or yielded.load < end)
    at_yield = f"at {name} {_digits(yielded.load)}{_place(yielded)}" if yielded else ""
    if result.inputs["case"]["material"].get("law") != "plastic":
        if has_yielded:
            yield f"The wall yields first, {at_yield}. If it stayed elastic:"
        yield buckling
    else:
        if limit and limit.load < end:
            yield (
                f"The plastic limit comes first, at {name} {_digits(limit.load)}{_place(result.mechanism)}. "
                "If large deflections and any hardening carry the wall further:"
            )
        yield buckling
        if has_yielded:
            yield f"The wall begins to yield earlier, {at_yield}."
    if result.has_design:
        yield _design_line(result)


def _against_perfect(result: Summarised) -> Iterator[str]:
    if perfect := result.perfect:
        factor = result.knockdown_factor
        consequence = "" if factor is None else f", so the knockdown factor is {factor:.3f}"
        yield f"The perfect shell buckles at {_digits(perfect.load)}{consequence}."


def _notes(result: Summarised) -> Iterator[str]:
    if first := result.critical:
        if result.unrolled:
            yield _NOT_COLLAPSE
        if first.koiter is not None:
            yield f"Koiter's b is {first.koiter:.3g}."
    if result.sensitivity:
        yield result.sensitivity
    if fit := result.fit:
        distance = f"{fit['rms']:.2g} from the points (rms) and {fit['max']:.2g} at most"
        yield f"The fitted profile is {distance}, with smoothing {fit['smoothing']:.3g}."
    if result.reached is None:
        yield f"The path ends: {result.stopped}."


def _design_line(result: Summarised) -> str:
    if not (design := result.design):
        why = "it buckles before" if result.critical and result.critical.load <= 1 else "the path ends before"
        return f"The shell has no state at the loads as typed: {why}."
    return f"At the loads as typed, its peak stress is {design.stress:.4g}{_place(design)}."


def _rows(result: Summarised) -> list[list[str]]:
    def row(name: str, point: Any, wrinkles: int | str = "", depth: str = "", stress: str = "") -> list[str]:
        return [name, f"{point.load:#.5g}", str(wrinkles), depth, stress, result._error(point.error)]

    rows = [row(at.kind, at, at.wrinkles, f"{at.depth:#.4g}", f"{at.stress:#.4g}") for at in result.points]
    if perfect := result.perfect:
        rows.append(row("perfect shell", perfect, perfect.wrinkles, f"{perfect.depth:#.4g}", f"{perfect.stress:#.4g}"))
    if design := result.design:
        rows.append(row("as typed", design, depth=f"{design.depth:#.4g}", stress=f"{design.stress:#.4g}"))
    if result.linear:
        rows.append(row("linear buckling", result.linear, result.linear.wrinkles))
    if result.first_yield:
        rows.append(row("first yield", result.first_yield, depth=f"{result.first_yield.depth:#.4g}"))
    if result.plastic_limit:
        rows.append(row("plastic limit", result.plastic_limit))
    return rows


def _knockdown_table(result: Summarised, curve: Knockdown) -> str:
    rows = [["imperfection", "kind", "load", "factor", "wrinkles", "error"]]
    for point, row in zip(curve.points, curve.rows(), strict=True):
        cells = ["", "", "", ""]
        if point.critical:
            factor = f"{row['factor']:.4f}" if curve.reference_load else ""
            cells = [f"{row['load']:#.5g}", factor, str(row["wrinkles"]), result._error(row["error"])]
        rows.append([f"{point.depth:g}", row["kind"], *cells])
    lines = [aligned(rows, text_columns=2)]
    if curve.reference_load:
        bound = f" NASA SP-8032 allows {curve.nasa_bound:.3f}." if curve.nasa_bound else ""
        lines.append(f"The factor is over the {curve.reference} buckling load, {curve.reference_load:#.5g}.{bound}")
    return "\n".join(lines)


def _digits(load: float) -> str:
    """Five digits, with trailing zeros but no bare point."""
    return f"{load:#.5g}".removesuffix(".")
