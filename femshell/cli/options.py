"""Options that several commands share. They stay text: the Python functions check them and hold the defaults."""

from argparse import ArgumentParser


def sphere(parser: ArgumentParser) -> None:
    parser.add_argument("--bending", metavar="B", help="reduced bending stiffness, 1e-10 to 1e-2 (default 1e-5)")
    parser.add_argument("--radius", metavar="R", help="radius, with --thickness in place of --bending")
    parser.add_argument("--thickness", metavar="H", help="wall thickness, in the radius's unit")
    parser.add_argument("--young", metavar="E", help="Young's modulus (default 1)")
    poisson(parser)


def poisson(parser: ArgumentParser) -> None:
    parser.add_argument("--poisson", metavar="NU", help="Poisson ratio, above -1 and at most 1/2 (default 1/3)")


def theory(parser: ArgumentParser) -> None:
    names = "some of exact,dmv,dmv_energy,plate,pogorelov; or none (default all)"
    parser.add_argument("--theory", metavar="NAMES", action="append", help=names)


def tolerance(parser: ArgumentParser) -> None:
    parser.add_argument("--tolerance", metavar="TOL", help="relative error to refine to (default 1e-4)")


def reporting(parser: ArgumentParser) -> None:
    """What every analysis has."""
    parser.add_argument("-o", "--output", metavar="DIR", help="save the result, tables, figures and ParaView files")
    parser.add_argument("--force", action="store_true", help="write into a folder that holds something else")
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    parser.add_argument("--petsc", metavar="OPTIONS", help='PETSc options, such as "-meridian_snes_monitor"')
