"""Map every event of a deflated sphere against its bending stiffness."""

from argparse import ArgumentParser

from femshell.cli import options


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--from", dest="from_", metavar="B", help="the least bending stiffness (default 1e-9)")
    parser.add_argument("--to", metavar="B", help="the greatest (default 1e-3)")
    parser.add_argument("--points", metavar="N", help="how many shells, evenly spaced in log B (default 25)")
    options.poisson(parser)
    options.theory(parser)
    options.tolerance(parser)
    options.reporting(parser)
