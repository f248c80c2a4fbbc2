"""What a result of `buckle` holds.

Its tables, in the user's units, any of which may be missing:

- `path`: load, volume_loss, pressure, depth, energy, deflection.
- `linear`: wrinkles and load, the linear buckling loads near the least, to about three digits.
- `fields_critical` (or `fields_last` if nothing buckles) and `mode_critical`: as in a deflation, with stress.
- `collapse`: the states at a held displacement, and the shapes of each jump, which are not `stable`. The `stroke`
  is that displacement over its value at the greatest load.
- `knockdown`: one row for each imperfection depth, each size of a fixed point force, or each yield stress.
- `samples`: sample, load, wrinkles and error, for each random imperfection.
- `profile` and `meridian`: a profile's points and the curve fitted to them.

If the state or the mode is no single wave around the axis, the arrays of an `Unrolled` replace the fields and the mode.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from femshell.results.film import Film
from femshell.results.findings import (
    Knockdown,
    LinearBuckling,
    LocalBuckling,
    Place,
    PlasticLimit,
    Reference,
    Resistance,
)
from femshell.results.point import Critical, Loaded, Snap, Softest
from femshell.results.result import Result
from femshell.results.statistics import Statistics
from femshell.results.unrolled import MECHANISM, Unrolled
from femshell.shell.loads.entries import is_design, name_of

_FEWEST_RIBS = 4.0  # With fewer than two to each half-wave, the ribs may lie at its nodes and hardly hold it.
_OF_IMPERFECT = ("perfect", "knockdown_factor", "knockdown_linear")


@dataclass(kw_only=True, repr=False)
class Buckled(Result):
    """The critical `points` of a loaded shell, in their order along the path.

    `fit` has the rms and the largest residual of a fitted profile, and its smoothing. `reached` is the greatest load
    on the path of a shell that does not buckle. If the shell has branches, `parts` has their names in the order of
    the fields' column `part`, and `part` names the one whose wall moves most in the mode. If every load is
    fixed, `design` is the state at those loads, or `None` if the path does not reach them. The collapse
    mechanism of the `plastic_limit` moves most at the place `mechanism`. A plastic shell has a `resistance`.

    `reference` always belongs to the perfect shell. An imperfect one also has `perfect`, the perfect shell's first
    point, and its own load over that and over the reference's linear load: `knockdown_factor` and `knockdown_linear`.
    If it is round it has an `imperfect_linear` load too. `linear` is that for a single gaussian, weld or mode without
    wrinkles, and else the reference's. With `statistics`, the other fields describe the weakest sample.
    A shell that is `perturbed` by a fixed point force counts as imperfect, and its perfect shell lacks that force.

    A shell with smeared ribs has its `local` buckling load, the peak `skin_stress` and `rib_stress` of its critical or
    last state, and `ribs_per_wave`: how many "stringers" and "rings" one wave of its mode spans.

    A shell that does not buckle has its `softest` state. `sensitivity` is a sentence on what Koiter's b means.

    If its collapse was asked for, it has its `jumps`, the reason why that path `collapse_ends`, and the point of its
    greatest load. That `collapse` is `None` if the load still rises at the end.
    """

    command: ClassVar[str] = "buckle"
    _optional = (
        *_OF_IMPERFECT,
        "reached",
        "softest",
        "mechanism",
        "parts",
        "part",
        "statistics",
        "sensitivity",
        "reference",
        "imperfect_linear",
        "perturbed",
        "collapse",
        "collapse_ends",
        "jumps",
        "collapse_statistics",
        "resistance",
        "local",
        "ribs_per_wave",
        "skin_stress",
        "rib_stress",
    )
    _derived = ("critical",)

    points: list[Critical] = field(default_factory=list)
    linear: LinearBuckling | None = None
    knockdown: Knockdown | None = None
    fit: dict[str, float] | None = None
    stopped: str = "the run did not finish"
    reached: float | None = None
    first_yield: Loaded | None = None
    plastic_limit: PlasticLimit | None = None
    mechanism: Place | None = None
    design: Loaded | None = None
    parts: list[str] | None = None
    part: str | None = None
    perfect: Critical | None = None
    knockdown_factor: float | None = None
    knockdown_linear: float | None = None
    reference: Reference | None = None
    imperfect_linear: LinearBuckling | None = None
    softest: Softest | None = None
    statistics: Statistics | None = None
    sensitivity: str | None = None
    perturbed: bool | None = None
    collapse: Loaded | None = None
    collapse_ends: str | None = None
    jumps: list[Snap] | None = None
    collapse_statistics: Statistics | None = None
    resistance: Resistance | None = None
    local: LocalBuckling | None = None
    ribs_per_wave: dict[str, float] | None = None
    skin_stress: float | None = None
    rib_stress: float | None = None
    _absent_keys = frozenset[str]()

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """A result from before walls could yield lacks two keys, and is written again without them."""
        result = super().from_json(dict.fromkeys(("first_yield", "plastic_limit", "design")) | stored)
        result._absent_keys = frozenset({"first_yield", "plastic_limit"} - stored.keys())
        return result

    def to_json(self) -> dict[str, Any]:
        absent = self._absent_keys if self.has_design else {"design", *self._absent_keys}
        stored = {name: value for name, value in super().to_json().items() if name not in absent}
        # A factor that cannot be given is null, in the results that have a reference.
        nulls: tuple[str, ...] = _OF_IMPERFECT if self.reference and self.is_imperfect else ()
        nulls += ("collapse",) if self.inputs.get("collapse") else ()
        nulls += ("local",) if self.rib_stress is not None else ()
        return stored | {name: None for name in nulls if name not in stored}

    @property
    def is_imperfect(self) -> bool:
        return "imperfection" in self.inputs["case"] or bool(self.perturbed)

    @property
    def is_plastic(self) -> bool:
        return bool(self.inputs["case"]["material"].get("law") == "plastic")

    @property
    def yields_first(self) -> bool:
        """Whether a wall that is solved as elastic yields before it buckles, or before its path ends."""
        is_elastic = not self.is_plastic
        return bool(
            is_elastic and self.first_yield and not (self.critical and self.critical.load <= self.first_yield.load)
        )

    def doubts_of_smearing(self) -> list[str]:
        """The reasons why the load of a shell with smeared ribs is not the whole answer."""
        local, end = self.local, self.critical.load if self.critical else self.reached
        doubts = [
            f"One wave of the buckle spans only {count:.2g} {name}, too few to be smeared: the load may be too high."
            for name, count in (self.ribs_per_wave or {}).items()
            if count < _FEWEST_RIBS
        ]
        if local and end and local.load < end:
            part = "the skin between the ribs" if local.part == "skin" else f"a {local.part}"
            share = f"{local.load / end:.0%} of the {'general' if self.critical else 'last'} load"
            doubts.insert(0, f"Local buckling comes first, in {part}, at about {share}. Smeared ribs do not show it.")
        return doubts

    @property
    def has_design(self) -> bool:
        return is_design(self.inputs["case"]["load"])

    @property
    def critical(self) -> Critical | None:
        """The first point along the path."""
        return self.points[0] if self.points else None

    @property
    def load_name(self) -> str:
        return name_of(self.inputs["case"]["load"])

    @property
    def film(self) -> Film | None:
        """The shapes along its collapse."""
        return Film.from_arrays(self.arrays)

    @property
    def unrolled_state(self) -> Unrolled | None:
        """The critical or the last state with any mode, whether it is round or not."""
        if fields := self.tables.get("fields_critical") or self.tables.get("fields_last"):
            wrinkles = self.critical.wrinkles if self.critical else 0
            return Unrolled.of_harmonic(fields, self.tables.get("mode_critical"), wrinkles)
        return self.unrolled

    @property
    def unrolled_mechanism(self) -> Unrolled | None:
        """That of the `plastic_limit`."""
        return Unrolled.from_arrays(self.arrays, MECHANISM)

    @property
    def unrolled(self) -> Unrolled | None:
        """The fields against the angle, if the state or the mode is no single wave around the axis."""
        return Unrolled.from_arrays(self.arrays)
