"""Compute the wrinkled shapes beyond onset, and how their number changes."""

from argparse import ArgumentParser

from femshell.cli import options


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE.toml", nargs="?", help="a shell of revolution (default: a sphere)")
    options.sphere(parser)
    add = parser.add_argument
    add("--mesh", metavar="FILE", help="deflate a closed Gmsh surface, with --thickness or --bending")
    add("--at", metavar="LOSS", action="append", help="report the state of least energy here (repeatable)")
    add("--to", metavar="LOSS", help="the last volume loss (default: the last --at, or 3 times the onset)")
    add("--wrinkles", metavar="N-M", help="follow these branches only (default: all that compete)")
    add("--whole", action="store_true", help="impose no symmetry: test each --at, and show the jumps up to --to")
    add("--tolerance", metavar="TOL", help="relative error of energies (default 2e-5; with --mesh 1e-3)")
    options.reporting(parser)
