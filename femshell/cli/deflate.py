"""Find where a deflated sphere buckles and where its dimple wrinkles."""

from argparse import ArgumentParser

from femshell.cli import options


def configure(parser: ArgumentParser) -> None:
    options.sphere(parser)
    parser.add_argument(
        "--at", metavar="LOSS", action="append", help="report the dimpled state here, such as 5%% (repeatable)"
    )
    parser.add_argument("--to", metavar="LOSS", help="end the path at this volume loss")
    options.theory(parser)
    parser.add_argument("--wrinkles", metavar="N-M", help="report the onset of each of these wrinkle numbers")
    parser.add_argument("--method", metavar="NAME", help="fem (default), or shooting, which needs no FEniCSx")
    options.tolerance(parser)
    options.reporting(parser)
