"""A profile's rows as they were given, and the checks that can still name a line of the file."""

from dataclasses import dataclass, replace

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError
from femshell.shell.keys import LARGEST, numbered
from femshell.shell.outline import crossing
from femshell.shell.profile.features import Polygon
from femshell.shell.profile.polyline import Positions

FEWEST_POINTS = 5
MOST_POINTS = 200_000
_ORDER = "list the points in order along the middle of the wall"


@dataclass(frozen=True, eq=False)
class Points:
    """The rows of a profile. A message names row i by `source`, `label` and `numbers[i]`, as in "a.csv, line 7"."""

    rows: Array  # r, z and perhaps the thickness.
    numbers: Indices
    source: str
    label: str = "line"
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # How the points were read, for the line that tells the user.
    radial: bool = True  # If false, the first column is an x from any origin, and not yet a radius.
    rounding: float = 0.0  # The least noise of the coordinates.
    advice: str = ""  # A second cure to suggest if the points turn out not to be a meridian.
    from_image: bool = False  # Whether the points are known to be traced from an image.

    @property
    def positions(self) -> Positions:
        return np.asarray(self.rows[:, 0] + 1j * self.rows[:, 1])

    def row_name(self, index: int | np.intp) -> str:
        return f"{self.source}, {self.label} {self.numbers[index]},"

    def reversed(self) -> "Points":
        return self.selected(slice(None, None, -1))

    def selected(self, which: Indices | slice) -> "Points":
        return replace(self, rows=self.rows[which], numbers=self.numbers[which])

    def with_warning(self, warning: str) -> "Points":
        return replace(self, warnings=(*self.warnings, warning))

    def with_note(self, note: str) -> "Points":
        return replace(self, notes=(*self.notes, note))

    def with_radii(self, r: Array) -> "Points":
        return replace(self, rows=np.column_stack([r, self.rows[:, 1:]]))

    def scaled(self, scale: float) -> "Points":
        return replace(self, rows=scale * self.rows, rounding=scale * self.rounding)

    def distinct(self) -> Indices:
        """The rows whose position differs from that of the row before. A step in thickness repeats a position."""
        sides = np.hypot(*np.diff(self.rows[:, :2], axis=0).T)
        return np.flatnonzero(np.append(True, sides > 1e-9 * sides.sum()))

    def polygon(self) -> Polygon:
        return Polygon(self.rows[self.distinct(), :2], self.rounding)


def check_count(count: int, source: str) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{source} has more than the limit of {MOST_POINTS} points: thin them out.")
    if count < FEWEST_POINTS:
        fault = f"{source} has {count} distinct points, but a profile needs at least {FEWEST_POINTS}, one a row"
        raise InputError(f'{fault}: add points, or use shape = "segments".')


def cleaned(points: Points) -> Points:
    """Drop repeated rows and outliers, and refuse points that cannot be a meridian."""
    check_values(points)
    points = without_repeats(points)
    check_count(len(points.distinct()), points.source)
    try:
        _check_sign(points.selected(points.distinct()))
        points = without_outliers(points)
        _check_shape(points.selected(points.distinct()))
    except InputError as fault:
        if not points.advice:
            raise
        raise InputError(f"{str(fault).removesuffix('.')}; {points.advice}.") from None
    return points


def is_meridian(points: Points) -> bool:
    try:
        cleaned(points)
    except InputError:
        return False
    return True


def is_tangled(points: Points) -> bool:
    """Whether the line through the points crosses itself or turns back."""
    points = without_outliers(without_repeats(points))
    return _tangle_message(points.selected(points.distinct())) is not None


def without_repeats(points: Points) -> Points:
    return points.selected(np.sort(np.unique(points.rows, axis=0, return_index=True)[1]))


def without_outliers(points: Points) -> Points:
    """Drop the outliers with a warning, unless there are too many to be slips."""
    outliers = points.distinct()[points.polygon().outliers()]
    if not 0 < len(outliers) <= len(points.rows) / 20:
        return points
    warning = (
        f"In {points.source}, {numbered(points.numbers[outliers].tolist(), points.label)} lay far off the "
        "curve through the neighbouring points, and had no part in the fit."
    )
    return points.selected(np.delete(np.arange(len(points.rows)), outliers)).with_warning(warning)


def check_values(points: Points) -> None:
    check_count(len(points.rows), points.source)
    finite = np.all(np.abs(points.rows) <= LARGEST, axis=1)
    if not finite.all():
        row = points.row_name(finite.argmin())
        raise InputError(f"{row} is not finite or is above {LARGEST:g}: correct or remove it.")
    no_wall = np.any(points.rows[:, 2:] <= 0, axis=1)
    if no_wall.any():
        index = no_wall.argmax()
        fault = f"{points.row_name(index)} has the thickness {points.rows[index, 2]:g}, but it must be above 0"
        raise InputError(f"{fault}: correct it, or if that column is something else give shell.thickness.")
    if np.abs(points.rows[:, 0]).max() <= max(1 / LARGEST, 1e-9 * np.abs(points.rows[:, 1]).max()):
        raise InputError(f"{points.source} lies on the axis throughout: check which column is r.")


def _check_sign(points: Points) -> None:
    polygon = points.polygon()
    r = points.rows[:, 0]
    negative = r < -max(polygon.axis_tolerance(0), polygon.axis_tolerance(-1))
    if negative.any():
        index = negative.argmax()
        cure = "correct it, or if the columns are in another order name them in a header or in shell.columns"
        if np.mean(r < 0) > 0.3:  # These are too many to be typing errors.
            cure = "give the x of the axis as shell.axis, keep one side, or else name the columns"
        raise InputError(f"{points.row_name(index)} has a negative r, {r[index]:g}, but r is a radius: {cure}.")


def _thinned(polygon: Polygon) -> Indices:
    """At most a thousand of the vertices, far enough apart that noise does not make them zigzag."""
    count = len(polygon.points)
    stride = 1 + count // 1000
    while stride < count / 50:
        if np.quantile(Polygon(polygon.points[::stride]).sides, 0.25) > 12 * polygon.noise:
            break
        stride *= 2
    return np.append(np.arange(0, count - stride, stride), count - 1)


def _tangle_message(points: Points) -> str | None:
    """Say where the line through the points crosses itself or turns back, if it does."""
    kept = _thinned(points.polygon())
    r, z = points.rows[kept, :2].T
    if sides := crossing(r, z):
        first, second = points.numbers[kept[list(sides)]]
        return f"{points.source} crosses itself after {points.label}s {first} and {second}: {_ORDER}."
    steps = np.diff(points.positions[kept])
    turns_back = np.abs(np.angle(steps[1:] * np.conj(steps[:-1]))) > np.radians(160)
    if turns_back.any():
        row = points.row_name(kept[1 + turns_back.argmax()])
        return f"{row} turns back on its neighbours: correct it, or {_ORDER}."
    return None


def _check_shape(points: Points) -> None:
    """Refuse a line that touches the axis between its ends, is tangled, or is a closed loop."""
    kept = _thinned(points.polygon())
    line = points.positions[kept]
    on_axis = line.real[1:-1] <= 0
    if on_axis.any():
        row = points.row_name(kept[1 + on_axis.argmax()])
        raise InputError(f"{row} is on the axis, as only an end may be: keep just the wall.")
    if message := _tangle_message(points):
        raise InputError(message)
    steps = np.abs(np.diff(line))
    if abs(line[0] - line[-1]) < min(2 * steps[[0, -1]].max(), 0.1 * steps.sum()):
        cure = "give the middle of the wall once, from one end to the other"
        raise InputError(f"{points.source} ends where it starts, but a closed outline is not a meridian: {cure}.")
