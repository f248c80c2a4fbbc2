"""The result of reading a case without solving it."""

from dataclasses import dataclass
from typing import Any, ClassVar

from femshell.results.result import Result


@dataclass(kw_only=True, repr=False)
class Checking(Result):
    """It has only what every result of a case has: the lines of `model`, the `warnings`, and the figure `setup`."""

    command: ClassVar[str] = "check"

    def summary(self) -> str:
        return ""

    def _draw(self, album: Any) -> None:
        return
