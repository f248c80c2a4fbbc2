"""Compare with published and independent numbers. With -o, redraw the paper's figures too."""

from argparse import ArgumentParser

from femshell.cli import options


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--only", metavar="GROUPS", action="append", help="some groups of checks, such as paper,shooting"
    )
    options.reporting(parser)
