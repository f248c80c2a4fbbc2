"""The figures of a deflation."""

import math
from typing import Any, Protocol

import numpy as np

from femshell.results.figures import colour_bar, curves, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_mode
from femshell.results.point import Onset, Point
from femshell.results.record import Table
from femshell.shell.sphere import Sphere

type Line = tuple[Table, dict[str, Any]]
"""The fields of a shape, and the label and colour that it is drawn with."""


class Deflated(Protocol):
    """What the figures read from a `Deflation`."""

    shell: Sphere
    secondary: dict[str, Onset | None]
    states: list[Point]
    tables: dict[str, Table]

    def events(self) -> dict[str, Point | None]: ...
    def modes(self) -> dict[str, int]: ...
    def undimpled(self, quantity: str, volume_loss: Any) -> Any: ...


def draw(result: Deflated, album: Album) -> None:
    shapes = _shapes(result)
    if shapes:
        with album.figure("shapes", 7.6, 4.2) as figure:
            _meridians(figure, result, shapes)
        with album.figure("hoop_tension") as figure:
            _hoop_tension(figure.subplots(), result, shapes)
    if "path" in result.tables:
        for quantity in ("energy", "pressure"):
            with album.figure(quantity) as figure:
                against_volume(figure.subplots(), result, quantity)
        if result.events()["fold"] and result.events()["first_buckling"]:
            with album.figure("energy_difference") as figure:
                _energy_difference(figure.subplots(), result)
    if "eigenvalues" in result.tables:
        theories = list(dict.fromkeys(result.tables["eigenvalues"]["theory"]))
        with album.figure("eigenvalues", 1.6 + 3.2 * len(theories), 3.8) as figure:
            for axes, theory in zip(figure.subplots(1, len(theories), squeeze=False)[0], theories, strict=True):
                _eigenvalues(axes, result, theory)
    if modes := result.modes():
        with album.figure("mode", 5.0, 5.2) as figure:
            wrinkled_mode(figure.subplots(), result, next(iter(modes)))


def against_volume(axes: Any, result: Deflated, quantity: str) -> None:
    """Energy or pressure of the round and the dimpled shell, with every event marked."""
    points = _points(result)
    loss, values = result.tables["path"]["volume_loss"], result.tables["path"][quantity]
    round_end = points["classical"].volume_loss if "classical" in points else loss[0]
    round_loss = np.geomspace(loss.min() / 2, round_end, 50)
    logarithmic = quantity == "energy" and values.min() > 0
    axes.set(xscale="log", yscale="log" if logarithmic else "linear")
    axes.plot(round_loss, result.undimpled(quantity, round_loss), color=style.GREEN, label="round")
    # The line is smoothed in the coordinates in which it is seen.
    log_loss, values = curves.through_folds(np.log(loss), np.log(values) if logarithmic else values)
    if logarithmic:
        values = np.exp(values)
    _dimpled_branch(axes, np.exp(log_loss), values)
    events = {name: point for name, point in points.items() if name in style.LOOKS}
    for name, point in events.items():
        label = f"wrinkling: {style.NAMES[name]}" if name in result.secondary else style.NAMES[name]
        style.mark(axes, name, point.volume_loss, getattr(point, quantity), label=label)
    style.mark_unknown_errors(axes, [(at.volume_loss, getattr(at, quantity), at.error) for at in events.values()])
    axes.set(xlabel=style.VOLUME_LOSS, ylabel="elastic energy" if quantity == "energy" else style.PRESSURE)
    style.in_percent(axes.xaxis)
    style.describe(axes, f"The {quantity} along the path")
    axes.legend(loc="upper left" if quantity == "energy" else "lower right", fontsize=8, labelspacing=0.3)


def _dimpled_branch(axes: Any, loss: Any, values: Any, end: float = math.inf) -> None:
    """Draw the branch up to the volume loss `end`. The unstable part, before the fold, is dashed."""
    fold = int(np.argmin(loss))
    for part, dashes, label in ((slice(fold + 1), "--", "dimpled, unstable"), (slice(fold, None), "-", "dimpled")):
        shown = loss[part] <= end
        axes.plot(loss[part][shown], values[part][shown], dashes, color=style.BLUE, label=label)


def _energy_difference(axes: Any, result: Deflated) -> None:
    """Near the fold the three energies all but coincide, so the dimpled ones are shown against the round one."""
    points = _points(result)
    events = {name: points[name] for name in ("fold", "first_buckling")}
    # The events are states of the path too. With them the line is right at the two places that matter.
    depth, loss, energy = (
        np.append(result.tables["path"][name], [getattr(event, name) for event in events.values()])
        for name in ("depth", "volume_loss", "energy")
    )
    end = 1.5 * events["first_buckling"].volume_loss
    if "classical" in points and "round" in result.tables:
        # The round sphere's own table ends where it buckles.
        end = min(end, points["classical"].volume_loss)
    excess = energy / result.undimpled("energy", loss) - 1
    order = np.argsort(depth)
    log_loss, excess = curves.through_folds(np.log(loss[order]), excess[order])
    axes.axhline(0, color=style.GREEN, label="round")
    _dimpled_branch(axes, np.exp(log_loss), excess, end)
    for name, event in events.items():
        style.mark(axes, name, event.volume_loss, event.energy / result.undimpled("energy", event.volume_loss) - 1)
    axes.set(xlabel=style.VOLUME_LOSS, ylabel="energy / the round shell's − 1")
    style.describe(axes, "The dimple's energy above the round shell's")
    style.in_percent(axes.xaxis)
    axes.legend()


def wrinkled_mode(axes: Any, result: Deflated, theory: str) -> None:
    """The mode at a theory's onset. If the dimple is small, only the cap around it is shown."""
    onset = result.secondary[theory]
    radius = result.shell.radius
    assert onset is not None
    rim = math.sqrt(onset.depth * radius)
    reach = 2.5 * rim if rim < 0.25 * radius else math.inf
    fields, mode = result.tables[f"fields_{theory}"], result.tables[f"mode_{theory}"]
    draw_mode(axes, fields, mode, int(onset.wrinkles), reach=reach)
    axes.set_title(f"{style.NAMES[theory]}: {onset.wrinkles} wrinkles at ΔV/V₀ = {100 * onset.volume_loss:.4g}%")
    colour_bar.of_mode(axes)


def _points(result: Deflated) -> dict[str, Point]:
    named = result.events() | {f"state{number}": state for number, state in enumerate(result.states, 1)}
    return {name: point for name, point in named.items() if point}


def _shapes(result: Deflated) -> list[Line]:
    """The dimpled shapes that are worth comparing. Of the onsets of wrinkling, only the first theory's is one."""
    points = {name: point for name, point in _points(result).items() if f"fields_{name}" in result.tables}
    titles = {name: style.NAMES[name] for name in ("fold", "first_buckling")}
    if theory := next((name for name in result.secondary if name in points), None):
        titles[theory] = f"wrinkling ({style.NAMES[theory]})"
    titles |= {name: "state" for name in points if name.startswith("state")}
    titles |= {name: style.NAMES[name] for name in ("touch", "collapse", "contact")}
    state_colours = (style.RED, style.ORANGE, style.PURPLE, style.SKY)
    lines = []
    for index, name in enumerate(name for name in titles if name in points):
        colour = style.COLOURS.get(name, state_colours[index % len(state_colours)])
        label = f"{titles[name]}, {100 * points[name].volume_loss:.3g}%"
        lines.append((result.tables[f"fields_{name}"], {"label": label, "color": colour}))
    return lines


def _shown_length(result: Deflated, shapes: list[Line]) -> float:
    """An arc length that holds every dimple with room to spare."""
    radius = result.shell.radius
    depth = max(2 * radius + fields["z"][0] - fields["z"][-1] for fields, _ in shapes)
    return math.pi * radius if depth > radius else 2 * math.sqrt(max(depth, 0.0) * radius)


def _meridians(figure: Any, result: Deflated, shapes: list[Line]) -> None:
    axes = figure.subplots()
    length = _shown_length(result, shapes)
    first, _ = shapes[0]
    undeformed = {"s0": first["s0"], "r": first["r0"], "z": first["z0"]}
    for fields, look in [(undeformed, style.UNDEFORMED), *shapes]:
        shown = fields["s0"] <= length
        style.cross_section(axes, fields["r"][shown], fields["z"][shown], **look)
    if length < 0.5 * result.shell.radius:
        # A thin shell's dimple is so shallow that a true-to-scale picture would be a line.
        axes.set(xlabel="r", ylabel="height, not to scale")
    else:
        axes.set(xlabel="r", ylabel="height", aspect="equal")
    style.describe(axes, "The section at each event")
    figure.legend(loc="outside right center")


def _hoop_tension(axes: Any, result: Deflated, shapes: list[Line]) -> None:
    style.zero_line(axes)
    for fields, look in shapes:
        axes.plot(fields["s0"], fields["hoop_tension"], **look)
    length = _shown_length(result, shapes)
    axes.set(xlabel="arc length from the dimple's centre", ylabel="hoop tension", xlim=(0, length))
    style.describe(axes, "Hoop tension at each event")
    axes.legend()


def _eigenvalues(axes: Any, result: Deflated, theory: str) -> None:
    """The harmonics around the critical one. The path before the fold is shown only if the onset lies there."""
    table = result.tables["eigenvalues"]
    onset = result.secondary.get(theory)
    fold = result.events()["fold"]
    fold_depth = fold.depth if fold else 0.0
    before_fold = onset is not None and onset.depth < fold_depth
    shown = table["theory"] == theory
    if not before_fold:
        shown &= table["depth"] >= 0.999 * fold_depth
    most_reported = max(onset.by_wrinkles) if onset and onset.by_wrinkles else 6
    style.zero_line(axes)
    for n in np.unique(table["wrinkles"][shown & (table["wrinkles"] <= most_reported + 2)]):
        rows = shown & (table["wrinkles"] == n)
        loss, value = table["volume_loss"][rows], table["eigenvalue"][rows]
        look = {"color": f"C{(n - 2) % 8}", "lw": 1.1, "marker": "o", "ms": 2.5}
        turn = max(int(np.sum(table["depth"][rows] < fold_depth)) - 1, 0)
        axes.plot(loss[: turn + 1], value[: turn + 1], ls=":", **look)
        axes.plot(loss[turn:], value[turn:], label=f"n = {n}", **look)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=0.05, linscale=1.2)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_yticks([tick for tick in (-0.1, -0.02, 0, 0.02, 0.05, 0.1, 0.3, 1) if tick >= axes.get_ylim()[0]])
    title = f"{style.NAMES[theory]} (dotted: before the fold)" if before_fold else style.NAMES[theory]
    axes.set(title=title, xlabel=style.VOLUME_LOSS, ylabel="lowest eigenvalue (dimensionless)")
    style.describe(axes, "The stability of each wrinkle number")
    style.in_percent(axes.xaxis)
    if shown.any():
        axes.legend(fontsize=8, loc="lower right" if before_fold else "lower left", labelspacing=0.2)
