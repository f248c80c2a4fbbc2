"""Comparing printed lines: words exactly, and numbers to their error, since the last digits depend on the processor."""

import re
from decimal import Decimal

NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
ERROR_COLUMN = re.compile(r"(?<=\d) <?(\de[-+]\d\d)$")


def missing_lines(shown, printed, tolerance):
    """The lines of the text `shown` that agree with no line of the text `printed`. A line "…" stands for any."""
    lines = [line for line in shown.splitlines() if line != "…"]
    return [line for line in lines if not any(agree(line, other, tolerance) for other in printed.splitlines())]


def agree(shown, printed, tolerance):
    """Whether two lines have the same words, and numbers that differ by no more than their error and rounding.

    The error is the one in the row's last column, or else the run's `tolerance`. A shown line may be cut short by "…".
    """
    if shown.endswith(" …"):
        shown = shown.removesuffix(" …")
        printed = " ".join(printed.split()[: len(shown.split())])
    shown_parts, shown_error = _split(shown)
    printed_parts, printed_error = _split(printed)
    if shown_parts[::2] != printed_parts[::2] or (shown_error is None) != (printed_error is None):
        return False
    # The shown numbers have their own error, but a large one must not excuse a wrong number.
    error = tolerance if printed_error is None else max(printed_error, min(shown_error, tolerance))
    return all(_close(*pair, error) for pair in zip(shown_parts[1::2], printed_parts[1::2], strict=True))


def _split(line):
    """The line as words and numbers in turn, and the error in its last column if it has one."""
    line = " ".join(line.split())
    error = ERROR_COLUMN.search(line)
    return NUMBER.split(ERROR_COLUMN.sub("", line)), float(error[1]) if error else None


def _close(shown, printed, error):
    if any(re.fullmatch(r"-?\d{1,3}(e.*)?", text) for text in (shown, printed)):
        # This is a count or an input, and not a rounded result.
        return float(shown) == float(printed)
    shown, printed = Decimal(shown), Decimal(printed)
    rounding = sum(Decimal(10) ** number.as_tuple().exponent / 2 for number in (shown, printed))
    return abs(shown - printed) <= rounding + Decimal(error) * abs(printed)
