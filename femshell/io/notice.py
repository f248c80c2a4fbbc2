"""Telling the user what was read from a file, and what a case was understood to be."""

from femshell.results.record import Record, Upright
from femshell.runtime import progress
from femshell.runtime.team import Team
from femshell.shell.account.account import Account
from femshell.shell.case import Case


def announce(subject: object, result: Record, team: Team) -> None:
    """Tell the `line` of a case's profile or of a mesh. The result of a case also gets that case's account."""
    if isinstance(subject, Case):
        result.upright = Upright(subject.meridian.up, subject.meridian.datum)
        result.model, sketch = Account.of(subject)
        result.arrays |= sketch
        result.inputs = subject.display.inputs() | result.inputs
        subject = subject.fit
    tell(getattr(subject, "line", ""), result, team)


def tell(line: str, result: Record, team: Team) -> None:
    """Print what was read on the first rank, and add it to `inputs["read"]`."""
    if line:
        result.inputs["read"] = f"{result.inputs.get('read', '')}\n{line}".lstrip()
        if team.leads:
            progress.note(line)
