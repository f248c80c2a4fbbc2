"""Find the first limit point or bifurcation of a shell of revolution."""

from argparse import ArgumentParser

from femshell.cli import options


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE.toml", help="the shell, its material, supports and load")
    parser.add_argument("--to", metavar="LOAD", help="stop at this load (default: twice the first bifurcation's)")
    parser.add_argument("--wrinkles", metavar="N-M", help="also report the bifurcations with these wrinkle numbers")
    options.tolerance(parser)
    options.reporting(parser)
