"""The table of a random imperfection's loads, with what it assumes."""

import math
from collections.abc import Iterator

from femshell.results.result import UNKNOWN, aligned
from femshell.results.statistics import Statistics, percent
from femshell.shell.numbers import shown


def summary(statistics: Statistics, perfect_load: float | None, name: str = "load") -> str:
    """Each load is also given as a knockdown factor, if the perfect shell's load is known."""
    count = len(statistics.known)
    if statistics.mean is None and statistics.unfinished:
        return "The run was stopped before any sample gave a buckling load."
    if statistics.mean is None:
        return f"No sample has a {'buckling load' if name == 'load' else name}, so there are no statistics."

    def row(title: str, load: float, error: float) -> list[str]:
        cells = [title, f"{load:#.5g}", UNKNOWN if math.isnan(error) else shown(error, digits=2)]
        return [*cells, f"{load / perfect_load:.3f}"] if perfect_load else cells

    heading = [f"of {count} sample{'s' * (count > 1)}", name, "sampling error"]
    rows = [[*heading, "factor"] if perfect_load else heading]
    deviation = math.nan if statistics.deviation is None else statistics.deviation
    rows.append(row("mean", statistics.mean, deviation / math.sqrt(count)))
    for share, quantile in statistics.quantiles.items():
        rows.append(row(f"{percent(share)} quantile", quantile.value, quantile.error))
    return "\n".join([aligned(rows), *_remarks(statistics)])


def _remarks(statistics: Statistics) -> Iterator[str]:
    if statistics.deviation is None:
        yield "One load says nothing of the scatter: ask for more samples."
    else:
        deviation = shown(statistics.deviation, digits=3)
        yield f"The loads have the standard deviation {deviation}. Each sampling error is one standard deviation."
        if beyond := [percent(share) for share in statistics.quantiles if statistics.is_extrapolated(share)]:
            yield f"At {' and '.join(beyond)} the quantile lies beyond the samples, and is extrapolated."
            yield "That assumes a normal tail below the lowest loads. If the tail is longer, the quantile is too high."
    if unfinished := len(statistics.unfinished or ()):
        yield f"The run was stopped with {unfinished} of its {len(statistics.loads)} samples still to do."
    if missing := statistics.loads.count(None) - unfinished:
        yield f"Of the {len(statistics.loads)} samples, {missing} failed or did not buckle."
        yield "The table leaves them out, so it is biased if they are weaker or stronger than the rest."
