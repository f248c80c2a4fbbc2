"""The text that a buckling result prints."""

import math
from collections.abc import Iterator
from typing import Any

from femshell.results import statistics_summary
from femshell.results.buckled import Buckled
from femshell.results.findings import Knockdown, LinearBuckling, LocalBuckling, Place, Reference, Resistance
from femshell.results.point import Critical, Loaded, Softest
from femshell.results.result import aligned
from femshell.shell.numbers import shown

_NOT_COLLAPSE = "This first loss of stability need not be collapse: --collapse tells whether the shell carries more."


def summary(result: Buckled, table_first: bool = False) -> str:
    """A plastic shell's table for design follows the headline, unless it is to come first."""
    blocks = [_knockdown_table(result, result.knockdown)] if result.knockdown else []
    blocks.append("\n".join([*_headline(result), *_collapse(result), *_against_perfect(result)]))
    if result.is_plastic and result.reference:
        blocks.insert(0 if table_first else len(blocks), _design_table(result, result.reference))
    if rows := _rows(result):
        rows = [["", "shell", "load", "wrinkles", "depth", "peak stress", "error"], *rows]
        # A perfect case has only one shell, so it needs no column that says which.
        blocks.append(aligned(rows, 2) if result.is_imperfect else aligned([[row[0], *row[2:]] for row in rows]))
    perfect_load = result.perfect.load if result.perfect and not result.yields_first else None
    if result.statistics:
        blocks.append(statistics_summary.summary(result.statistics, perfect_load))
    if result.collapse_statistics:
        blocks.append(statistics_summary.summary(result.collapse_statistics, perfect_load, "collapse load"))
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


def _place(point: Critical | Loaded | Place | LocalBuckling | None) -> str:
    if point is None or point.r is None or point.z is None:
        return ""
    angle = getattr(point, "angle", None)
    # Rounding comes first, so that 359.99 and −1e-9 are both printed as 0.
    around = "" if angle is None else f"angle = {round(angle, 1) % 360:g}°, "
    return f", near {around}r = {shown(point.r, digits=4)}, z = {shown(point.z, digits=4)}"


def _headline(result: Buckled) -> Iterator[str]:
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
    yield from result.doubts_of_smearing()
    has_yielded = yielded is not None and (first is None or yielded.load < end)
    at_yield = f"at {name} {_digits(yielded.load)}{_place(yielded)}" if yielded else ""
    if not result.is_plastic:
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
    if local := result.local:
        part = "The skin between the ribs" if local.part == "skin" else f"A {local.part}"
        yield f"{part} would buckle by itself at about {local.load:.4g}{_place(local)}."
    if result.softest and result.is_imperfect:
        yield _softest(result, result.softest)
    if result.has_design:
        yield _design_line(result)


def _collapse(result: Buckled) -> Iterator[str]:
    """How the greatest load stands to the first loss of stability, and each jump."""
    first, greatest, jumps = result.critical, result.collapse, result.jumps
    if jumps is None:
        return
    if greatest is None:
        most = result.tables["collapse"]["load"].max() if "collapse" in result.tables else None
        carried = f" It has carried {most:.4g}." if most else ""
        yield f"It does not collapse, for its load still rises where the path ends: {result.collapse_ends}.{carried}"
    elif first and greatest.load / first.load - 1 <= first.error + greatest.error:
        yield f"That first loss of stability is its collapse, at {_digits(greatest.load)}: it carries no more."
    elif first:
        more = f"{greatest.load / first.load - 1:.1%} more"
        yield f"That is only its first loss of stability. It carries {more}, and collapses at {_digits(greatest.load)}."
    else:
        yield f"With room for buckles of any shape, it collapses at {_digits(greatest.load)}."
    for jump in jumps:
        after = "down" if jump.load_after is None else f"to {jump.load_after:.4g}"
        yield f"At {_digits(jump.load)} it jumps {after}{', by a way that depends on chance' * jump.by_chance}."


def _against_perfect(result: Buckled) -> Iterator[str]:
    if perfect := result.perfect:
        factor = result.knockdown_factor
        consequence = "" if factor is None else f", so the knockdown factor is {factor:.3f}"
        if result.yields_first:
            consequence = ", but there is no knockdown factor after first yield"
        shell = "Without the fixed point force, the perfect shell" if result.perturbed else "The perfect shell"
        yield f"{shell} buckles at {_digits(perfect.load)}{consequence}."
    if result.knockdown_linear:
        yield f"Over the perfect shell's linear buckling load, the factor is {result.knockdown_linear:.3f}."


def _softest(result: Buckled, at: Softest) -> str:
    is_last = at.load >= (result.reached or 0.0)
    where = "At that load" if is_last else f"It is softest at {result.load_name} {at.load:.3g}, where"
    state = f"its wall has moved by {at.deflection:.3g}, with a peak stress of {at.stress:.4g}{_place(at)}"
    return f"That is no pass. {where} {state}."


def _notes(result: Buckled) -> Iterator[str]:
    if result.critical and result.unrolled and result.jumps is None:
        yield _NOT_COLLAPSE
    if result.softest and not result.is_imperfect:
        yield _softest(result, result.softest)
    if result.rib_stress is not None:
        state = "first point" if result.critical else "end"
        skin, ribs = result.skin_stress, result.rib_stress
        yield f"At the {state} the peak stress is {skin:.4g} in the skin, and {ribs:.4g} in the ribs."
    if result.sensitivity:
        yield result.sensitivity
    if fit := result.fit:
        distance = f"{fit['rms']:.2g} from the points (rms) and {fit['max']:.2g} at most"
        yield f"The fitted profile is {distance}, with smoothing {fit['smoothing']:.3g}."
    if result.reached is None:
        yield f"The path ends: {result.collapse_ends or result.stopped}."


def _design_line(result: Buckled) -> str:
    if not (design := result.design):
        why = "it buckles before" if result.critical and result.critical.load <= 1 else "the path ends before"
        return f"The shell has no state at the loads as typed: {why}."
    return f"At the loads as typed, its peak stress is {design.stress:.4g}{_place(design)}."


def _rows(result: Buckled) -> list[list[str]]:
    """Each has its name, and then whose it is."""

    def row(name: str, shell: str, point: Any) -> list[str]:
        depth, stress = (getattr(point, key, None) for key in ("depth", "stress"))
        sizes = ["" if size is None else f"{size:#.4g}" for size in (depth, None if name == "first yield" else stress)]
        return [
            name,
            shell,
            f"{point.load:#.5g}",
            str(getattr(point, "wrinkles", "")),
            *sizes,
            result._error(point.error),
        ]

    perfect_linear, linear = _linear_loads(result)
    own: list[tuple[str, Any]] = [(at.kind, at) for at in result.points]
    own += [("jump", at) for at in result.jumps or () if not (result.collapse and at.load == result.collapse.load)]
    own += [("collapse", result.collapse), ("softest", result.softest), ("as typed", result.design)]
    perfect: list[tuple[str, Any]] = [(result.perfect.kind, result.perfect)] if result.perfect else []
    if not (result.is_plastic and result.reference):
        own += [
            ("linear buckling", linear),
            ("first yield", result.first_yield),
            ("plastic limit", result.plastic_limit),
        ]
        perfect += [("linear buckling", perfect_linear)]
    elif result.is_imperfect:
        has_own_limit = result.plastic_limit != result.reference.plastic_limit
        own += [("linear buckling", linear), ("plastic limit", has_own_limit and result.plastic_limit)]
    return [
        row(name, shell, at) for shell, rows in (("imperfect", own), ("perfect", perfect)) for name, at in rows if at
    ]


def _linear_loads(result: Buckled) -> tuple[LinearBuckling | None, LinearBuckling | None]:
    """That of the perfect shell if the result describes another one, and that of the shell which it describes."""
    if result.reference is None:
        # In a result that was stored without a reference, `linear` is the perfect shell's only beside `perfect`.
        return (result.linear, None) if result.perfect else (None, result.linear)
    return (result.reference.linear, result.imperfect_linear) if result.is_imperfect else (None, result.linear)


def _design_table(result: Buckled, reference: Reference) -> str:
    """The loads that a design by analysis asks for, under the names that EN 1993-1-6 gives them."""
    own = "imperfect" if result.is_imperfect else "perfect"
    resistance = Resistance.of(result.critical, result.collapse)

    def row(name: str, shell: str, point: Any) -> list[str]:
        return [name, shell, *((_digits(point.load), result._error(point.error)) if point else ("none", ""))]

    slenderness = ["none", ""]
    if reference.slenderness:
        slenderness = [f"{reference.slenderness:.4f}", result._error(reference.slenderness_error or math.nan)]
    rows = [
        ["", "shell", "value", "error"],
        row("linear buckling (LBA)", "perfect", reference.linear),
        row("plastic limit (MNA)", "perfect", reference.plastic_limit),
        ["slenderness, √(MNA/LBA)", "perfect", *slenderness],
        row("first yield", own, result.first_yield),
        row(f"resistance ({'GMNIA' if result.is_imperfect else 'GMNA'})", own, resistance),
    ]
    return aligned(rows, 2)


def _knockdown_table(result: Buckled, curve: Knockdown) -> str:
    swept = {"depth": "imperfection", "force": "point force", "yield_stress": "yield stress"}[curve.swept]
    rows = [[swept, "kind", "load", "factor", "wrinkles", "error"]]
    if has_collapse := any(point.collapse for point in curve.points):
        rows[0] += ["collapse", "error"]
    if has_limits := any(point.reference for point in curve.points):
        rows[0] += ["slenderness", "over MNA"]
    for point, row in zip(curve.points, curve.rows(), strict=True):
        cells = ["", "", "", ""]
        if point.critical:
            factor = f"{row['factor']:.4f}" if not math.isnan(row["factor"]) else ""
            cells = [_digits(row["load"]), factor, str(row["wrinkles"]), result._error(row["error"])]
        if point.collapse:
            cells += [_digits(point.collapse.load), result._error(point.collapse.error)]
        elif has_collapse:
            cells += ["none", ""]
        if has_limits:
            cells += ["" if math.isnan(row[name]) else f"{row[name]:.4f}" for name in ("slenderness", "reduction")]
        rows.append([f"{row[curve.swept]:g}", row["kind"], *cells])
    lines = [aligned(rows, text_columns=2)]
    if curve.reference_load:
        bound = f" NASA SP-8032 allows {curve.nasa_bound:.3f}." if curve.nasa_bound else ""
        lines.append(f"The factor is over the {curve.reference} buckling load, {_digits(curve.reference_load)}.{bound}")
    return "\n".join(lines)


def _digits(load: float) -> str:
    """Five digits, with trailing zeros but no bare point."""
    return f"{load:#.5g}".removesuffix(".")
