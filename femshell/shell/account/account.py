"""The whole account of a case."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from femshell.shell.account import dents, loading, sketch, structure
from femshell.shell.account.wording import Wording
from femshell.shell.case import Case
from femshell.shell.loads.statics import Walls


class Account(NamedTuple):
    """The `lines` say what a case is, and the arrays of the `sketch` have what its drawing shows."""

    lines: list[str]
    sketch: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, case: Case) -> "Account":
        words = Wording.of(case)
        walls = Walls.of(case.meridians, [entry.effect for entry in case.load.entries], case.ribs)
        lines = [
            structure.shell_line(case, words),
            *dents.lines(case.dents, words),
            *structure.part_lines(case, words),
            *structure.rib_lines(case, words),
            structure.material_line(case, words),
            *structure.support_lines(case, words),
            *loading.load_lines(case, words, walls),
            *loading.press_lines(case, words),
            *loading.probe_lines(case, words, walls),
        ]
        return cls(lines, sketch.arrays(case, words, walls))
