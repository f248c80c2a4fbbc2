"""Telling the user what was read from a file."""

from femshell.results.record import Record, Upright
from femshell.runtime import progress
from femshell.runtime.team import Team
from femshell.shell.case import Case


def announce(subject: object, result: Record, team: Team) -> None:
    """Print the `line` of a case's profile, a mesh or a curve on the first rank, and add it to `inputs["read"]`."""
    if isinstance(subject, Case):
        result.upright = Upright(subject.meridian.up, subject.meridian.datum)
        subject = subject.fit
    if line := getattr(subject, "line", ""):
        result.inputs["read"] = f"{result.inputs.get('read', '')}\n{line}".lstrip()
        if team.leads:
            progress.note(line)
