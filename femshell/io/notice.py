"""Telling the user what was read from a file, and what a case was understood to be."""

from femshell.results.record import Record, Upright
from femshell.runtime import progress
from femshell.runtime.team import Team
from femshell.shell.account.account import Account
from femshell.shell.case import Case


def announce(subject: object, result: Record, team: Team) -> None:
    """Print the `line` of a case's profile, a mesh or a curve on the first rank, and add it to `inputs["read"]`.

    The result of a case also gets that case's account.
    """
    if isinstance(subject, Case):
        result.upright = Upright(subject.meridian.up, subject.meridian.datum)
        result.model, sketch = Account.of(subject)
        result.arrays |= sketch
        subject = subject.fit
    if line := getattr(subject, "line", ""):
        result.inputs["read"] = f"{result.inputs.get('read', '')}\n{line}".lstrip()
        if team.leads:
            progress.note(line)
