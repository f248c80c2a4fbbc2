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


class Deflated(Protocol):
    """What is drawn of a deflation."""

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
    path, points = result.tables["path"], _points(result)
    loss, values = path["volume_loss"], path[quantity]
    last = points["classical"].volume_loss if "classical" in points else loss[0]
    uniform = np.geomspace(loss.min() / 2, last, 50)
    logarithmic = quantity == "energy" and values.min() > 0
    axes.set(xscale="log", yscale="log" if logarithmic else "linear")
    axes.plot(uniform, result.undimpled(quantity, uniform), color=style.GREEN, label="round")
    loss, values = curves.through_folds(np.log(loss), np.log(values) if logarithmic else values)
    loss, values = np.exp(loss), np.exp(values) if logarithmic else values
    fold = int(np.argmin(loss))
    axes.plot(loss[: fold + 1], values[: fold + 1], "--", color=style.BLUE, label="dimpled, unstable")
    axes.plot(loss[fold:], values[fold:], color=style.BLUE, label="dimpled")
    for name, point in points.items():
        if name in style.LOOKS:
            label = f"wrinkling: {style.NAMES[name]}" if name in result.secondary else style.NAMES[name]
            style.mark(axes, name, point.volume_loss, getattr(point, quantity), label=label)
    events = [point for name, point in points.items() if name in style.LOOKS]
    style.mark_unknown_errors(axes, [(point.volume_loss, getattr(point, quantity), point.error) for point in events])
    label = "elastic energy" if quantity == "energy" else style.PRESSURE
    axes.set(xlabel="volume loss ΔV/V₀", ylabel=label)
    style.in_percent(axes.xaxis)
    axes.legend(loc="upper left" if quantity == "energy" else "lower right", fontsize=8, labelspacing=0.3)


def _energy_difference(axes: Any, result: Deflated) -> None:
    """Near the fold the three energies all but coincide, so the dimpled ones are shown against the round one."""
    path, points = result.tables["path"], _points(result)
    events = {name: points[name] for name in ("fold", "first_buckling")}
    # The events are states of the path too, and keep the line true where it matters.
    depth, loss, energy = (
        np.append(path[name], [getattr(at, name) for at in events.values()])
        for name in ("depth", "volume_loss", "energy")
    )
    order, end = np.argsort(depth), 1.5 * events["first_buckling"].volume_loss
    # The round sphere's own table ends where it buckles.
    end = min(end, points["classical"].volume_loss) if "classical" in points and "round" in result.tables else end
    ratio = energy / result.undimpled("energy", loss) - 1
    loss, ratio = curves.through_folds(np.log(loss[order]), ratio[order])
    loss, fold = np.exp(loss), int(np.argmin(loss))
    axes.axhline(0, color=style.GREEN, label="round")
    for part, look in ((slice(fold + 1), {"ls": "--", "label": "dimpled, unstable"}), (slice(fold, None), {})):
        near = loss[part] <= end
        axes.plot(loss[part][near], ratio[part][near], color=style.BLUE, **{"label": "dimpled"} | look)
    for name, at in events.items():
        style.mark(axes, name, at.volume_loss, at.energy / result.undimpled("energy", at.volume_loss) - 1)
    axes.set(xlabel="volume loss ΔV/V₀", ylabel="energy / the round shell's − 1")
    style.in_percent(axes.xaxis)
    axes.legend()


def wrinkled_mode(axes: Any, result: Deflated, theory: str) -> None:
    onset, radius = result.secondary[theory], result.shell.radius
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


def _shapes(result: Deflated) -> list[tuple[Table, dict[str, Any]]]:
    """The dimpled shapes worth comparing, each with its line's label and colour."""
    points = {name: point for name, point in _points(result).items() if f"fields_{name}" in result.tables}
    titles = {name: style.LOOKS[name]["label"] for name in ("fold", "first_buckling")}
    if theory := next((name for name in result.secondary if name in points), None):
        titles[theory] = f"wrinkling ({style.NAMES[theory]})"
    titles |= {name: "state" for name in points if name.startswith("state")} | {
        name: style.LOOKS[name]["label"] for name in ("touch", "collapse", "contact")
    }
    lines: list[tuple[Table, dict[str, Any]]] = []
    for name in (name for name in titles if name in points):
        colour = style.COLOURS.get(name, (style.RED, style.ORANGE, style.PURPLE, style.SKY)[len(lines) % 4])
        label = f"{titles[name]}, {100 * points[name].volume_loss:.3g}%"
        lines.append((result.tables[f"fields_{name}"], {"label": label, "color": colour}))
    return lines


def _reach(result: Deflated, shapes: list[tuple[Table, Any]]) -> float:
    """An arc length that holds every dimple with room to spare."""
    radius = result.shell.radius
    depth = max(2 * radius + fields["z"][0] - fields["z"][-1] for fields, _ in shapes)
    return math.pi * radius if depth > radius else 2 * math.sqrt(max(depth, 0.0) * radius)


def _meridians(figure: Any, result: Deflated, shapes: list[tuple[Table, dict[str, Any]]]) -> None:
    axes, reach, rest = figure.subplots(), _reach(result, shapes), shapes[0][0]
    outline = ({**rest, "r": rest["r0"], "z": rest["z0"]}, {"label": "undeformed", "color": style.GREY, "ls": ":"})
    for fields, line in [outline, *shapes]:
        r, z = (fields[name][fields["s0"] <= reach] for name in ("r", "z"))
        axes.plot([*-r[::-1], *r], [*-z[::-1], *-z], **line)
    # A thin shell's dimple is so shallow that a true-to-scale picture would be a line.
    label, aspect = ("height, not to scale", "auto") if reach < 0.5 * result.shell.radius else ("height", "equal")
    axes.set(xlabel="r", ylabel=label, aspect=aspect)
    figure.legend(loc="outside right center")


def _hoop_tension(axes: Any, result: Deflated, shapes: list[tuple[Table, dict[str, Any]]]) -> None:
    axes.axhline(0, color=style.GREY, lw=0.6)
    for fields, line in shapes:
        axes.plot(fields["s0"], fields["hoop_tension"], **line)
    axes.set(xlabel="arc length from the dimple's centre", ylabel="hoop tension", xlim=(0, _reach(result, shapes)))
    axes.legend()


def _eigenvalues(axes: Any, result: Deflated, theory: str) -> None:
    """The harmonics around the critical one. The part before the fold is shown only if they cross there."""
    table, onset = result.tables["eigenvalues"], result.secondary.get(theory)
    fold = at.depth if (at := result.events()["fold"]) else 0.0
    early = onset is not None and onset.depth < fold
    shown = (table["theory"] == theory) & (early | (table["depth"] >= 0.999 * fold))
    reported = [*(onset.by_wrinkles or ())] if onset else []
    axes.axhline(0, color=style.GREY, lw=0.6)
    for n in np.unique(table["wrinkles"][shown & (table["wrinkles"] <= max(reported, default=6) + 2)]):
        rows = shown & (table["wrinkles"] == n)
        loss, value = table["volume_loss"][rows], table["eigenvalue"][rows]
        look = {"color": f"C{(n - 2) % 8}", "lw": 1.1, "marker": "o", "ms": 2.5}
        turn = max(int(np.sum(table["depth"][rows] < fold)) - 1, 0)
        axes.plot(loss[: turn + 1], value[: turn + 1], ls=":", **look)
        axes.plot(loss[turn:], value[turn:], label=f"n = {n}", **look)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=0.05, linscale=1.2)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_yticks([tick for tick in (-0.1, -0.02, 0, 0.02, 0.05, 0.1, 0.3, 1) if tick >= axes.get_ylim()[0]])
    title = style.NAMES[theory] + " (dotted: before the fold)" * early
    axes.set(title=title, xlabel="volume loss ΔV/V₀", ylabel="lowest eigenvalue (dimensionless)")
    style.in_percent(axes.xaxis)
    if shown.any():
        axes.legend(fontsize=8, loc="lower right" if early else "lower left", labelspacing=0.2)
