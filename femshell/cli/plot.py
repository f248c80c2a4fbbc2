"""Draw the figures of a saved result again."""

from argparse import ArgumentParser


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("result", metavar="DIR", help="a folder written by -o")
    parser.add_argument("-o", "--output", metavar="DIR", help="where the figures go (default: the same folder)")
