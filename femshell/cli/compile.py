"""Compile every form now, so that no later run has to."""

from argparse import ArgumentParser


def configure(parser: ArgumentParser) -> None:
    """It takes no options: FEMSHELL_CACHE says where the forms go."""
