"""Keeping Matplotlib's remarks about its own installation off standard error."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quietly() -> Iterator[None]:
    """Within this block Matplotlib says nothing of its font cache, its settings folder, or fonts that it lacks.

    A program that has set up logging still gets those lines. This module does not import Matplotlib, because that
    import is where some of them come from.
    """
    logger, handler = logging.getLogger("matplotlib"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            # A user's own word may have a letter that the font lacks. It is drawn as a box.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            yield
    finally:
        logger.removeHandler(handler)
