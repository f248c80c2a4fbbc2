"""From the words on the command line to a function's name and its arguments.

A command is the function of the same name in `femshell`. Each option's `dest` is a keyword of that function, and
options left out are not passed. Values stay text: the Python functions check them and hold the defaults.
"""

import argparse
import difflib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from femshell.runtime.errors import InputError
from femshell.runtime.version import VERSION

_LONG_FLAG = re.compile(r"--[a-z-]+")
_NEGATIVE_NUMBER = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)


class _Option(NamedTuple):
    """The arguments of argparse's `add_argument`."""

    flags: list[str]
    settings: dict[str, Any]


def _option(flags: str, metavar: str | None, meaning: str, **more: Any) -> _Option:
    """`metavar` stands for the value in the help. An option without one is a switch."""
    kind = {"metavar": metavar} if metavar else {"action": "store_true"}
    return _Option(flags.split(), {"help": meaning, **kind, **more})


_POISSON = _option("--poisson", "NU", "Poisson ratio, above -1 and at most 1/2 (default 1/3)")
_THEORY = _option(
    "--theory", "NAMES", "some of exact,dmv,dmv_energy,plate,pogorelov; or none (default all)", action="append"
)
_TOLERANCE = _option("--tolerance", "TOL", "relative error to refine to (default 1e-4)")
_WALL = [
    _option("--law", "NAME", "hooke (default), neo_hookean, mooney_rivlin or skalak"),
    _option("--share", "ALPHA", "the share of mooney_rivlin's second term, 0 to 1"),
    _option("--tension", "GAMMA", "a surface tension; with --bending, over E times the thickness"),
]
_CURVATURE = _option("--curvature", "C", "add to the natural curvatures, as 0.2/um; with --bending, times the radius")
_SPHERE = [
    _option("--bending", "B", "reduced bending stiffness, 1e-10 to 1e-2 (default 1e-5)"),
    _option("--radius", "R", "radius, such as 10 or 20um, with --thickness in place of --bending"),
    _option("--thickness", "H", "wall thickness, with a unit if the radius has one, or else in the same unit"),
    _option("--young", "E", "Young's modulus (default 1)"),
    _POISSON,
    *_WALL,
]
_FORMAT = _option("--format", "KIND", "of the figures: png (default, at 300 dpi), pdf or svg")
_REPORTING = [
    _option("-o --output", "DIR", "save the result, report.html, tables, figures and ParaView files"),
    _FORMAT,
    _option("--force", None, "write into a folder that holds something else"),
    _option("--json", None, "print one JSON object in place of the table"),
    _option("--petsc", "OPTIONS", 'PETSc options, such as "-meridian_snes_monitor"'),
]

# The key is a command's name and its purpose, and the value lists its options.
COMMANDS: dict[tuple[str, str], list[_Option]] = {
    ("deflate", "Find where a deflated sphere buckles and where its dimple wrinkles."): [
        *_SPHERE,
        _CURVATURE,
        _option("--contact", None, "keep the faces of the wall apart, and follow the bowl past their touch"),
        _option("--gas", "P0", "fill the shell with an ideal gas or solute, at this pressure at rest"),
        _option("--at", "LOSS", "report the dimpled state here, such as 5%% (repeatable)", action="append"),
        _option("--to", "LOSS", "end the path at this volume loss"),
        _THEORY,
        _option("--wrinkles", "N-M", "report the onset of each of these wrinkle numbers"),
        _option("--method", "NAME", "fem (default), or shooting, which needs no FEniCSx"),
        _TOLERANCE,
        *_REPORTING,
    ],
    ("phase-diagram", "Map every event of a deflated sphere against its bending stiffness."): [
        _option("--from", "B", "the least bending stiffness (default 1e-9)", dest="from_"),
        _option("--to", "B", "the greatest (default 1e-3)"),
        _option("--points", "N", "how many shells, evenly spaced in log B (default 25)"),
        _POISSON,
        *_WALL,
        _option("--contact", None, "follow shells that reach the touch unwrinkled past it, until they collapse"),
        _THEORY,
        _TOLERANCE,
        *_REPORTING,
    ],
    ("buckle", "Find the first limit point or bifurcation of a shell of revolution."): [
        _option("case", "CASE.toml", "the shell, its material, supports and load"),
        _option("--to", "LOAD", "stop at this load (default: twice the first bifurcation's)"),
        _option("--first", None, "stop at the first point"),
        _option("--collapse", None, "go on through every jump, to the greatest load"),
        _option("--wrinkles", "N-M", "also report the bifurcations with these wrinkle numbers"),
        _option(
            "--tolerance",
            "TOL",
            "relative error to refine to (default 1e-4; 1e-3 if plastic; 5e-3 with dents or uneven loads)",
        ),
        *_REPORTING,
    ],
    ("probe", "Poke a loaded shell, and find its peak force and its energy barrier at each load."): [
        _option("case", "CASE.toml", "the shell, its material, supports and load, and the probe"),
        _option("--tolerance", "TOL", "relative error to refine to (default 1e-4; 5e-3 off the axis or with dents)"),
        *_REPORTING,
    ],
    ("check", "Say what a case is understood to be, without solving it. With -o, draw it."): [
        _option("case", "CASE.toml", "the shell, its material, supports and load"),
        _option("--command", "NAME", "refuse what this command would: buckle, probe, wrinkle, press or fit"),
        *(option for option in _REPORTING if "--petsc" not in option.flags),
    ],
    ("wrinkle", "Compute the wrinkled shapes beyond onset, and how their number changes."): [
        _option("case", "CASE.toml", "a shell of revolution (default: a sphere)", nargs="?"),
        *_SPHERE,
        _CURVATURE,
        _option("--mesh", "FILE", "deflate a closed surface or a hollow solid (Gmsh, STL, OBJ, PLY, VTU)"),
        _option("--mesh-unit", "UNIT", "the length of 1 in that file, as mm or 25.4mm, if the wall has units"),
        _option("--at", "LOSS", "report the state of least energy here (repeatable)", action="append"),
        _option("--to", "LOSS", "the last volume loss (default: the last --at, or 3 times the onset)"),
        _option("--depth", "D", "under a tool or a point load, ask by depth (repeatable)", action="append"),
        _option("--contact", None, "keep the faces of the wall apart"),
        _option("--wrinkles", "N-M", "follow these branches only (default: all that compete)"),
        _option("--whole", None, "impose no symmetry: test each --at, and show the jumps up to --to"),
        _option("--tolerance", "TOL", "relative error of energies (default 2e-5; mesh, tool or contact 1e-3)"),
        *_REPORTING,
    ],
    ("press", "Push a plate or a ball into a shell, or squeeze it between two plates."): [
        _option("case", "CASE.toml", "the shell, its material and supports, and the tool"),
        _option("--at", "TRAVEL", "report the state at this travel from first touch (repeatable)", action="append"),
        _option("--to", "TRAVEL", "the last travel (default: the last --at, or else a deep one)"),
        _option("--tolerance", "TOL", "relative error to refine to (default 1e-3)"),
        *_REPORTING,
    ],
    ("fit", "Find moduli, thickness, tension or pressure from a measured force or pressure curve."): [
        _option("case", "CASE.toml", "the model, with the first guess"),
        _option(
            "data",
            "DATA",
            "a file of travel and force, or of volume and pressure; a folder of such files; or a force map",
        ),
        _option("--vary", "NAMES", "such as young,thickness,pressure,offset,baseline (default young)", action="append"),
        _option("--columns", "NAMES", "such as travel=Height,force=Load (default: by their headings)", action="append"),
        _option("--stiffness", "K", "the cantilever's or the frame's; the force over it is taken off the travel"),
        _option("--stroke", "WHICH", "loading, unloading or all (default: the first loading)"),
        _option("--tolerance", "TOL", "relative error of the model's curve (default 1e-3)"),
        *_REPORTING,
    ],
    ("validate", "Compare with published and independent numbers. With -o, redraw the paper's figures too."): [
        _option("--only", "GROUPS", "some groups of checks, such as paper,shooting", action="append"),
        _option("--slow", None, "also check the shells that are not round and take several seconds each"),
        *_REPORTING,
    ],
    ("plot", "Draw the figures of a saved result again."): [
        _option("result", "DIR", "a folder written by -o"),
        _option("-o --output", "DIR", "where the figures go (default: the same folder)"),
        _FORMAT,
        _option("--report", None, "write report.html too"),
    ],
    ("example", "List the examples, or write one with its data files into this folder."): [
        _option("name", "NAME", "the example to write (default: list them)", nargs="?"),
        _option("-o --output", "DIR", "another folder to write it into"),
    ],
    ("compile", "Compile the forms of a Hookean wall now, so that no later run has to."): [],
}


class _Parser(argparse.ArgumentParser):
    """A parser that raises our error where argparse would print its usage and exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help).")


def parse(words: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The name of the function that the words ask for, and its keyword arguments."""
    about = "Buckling and wrinkling of thin elastic shells. Numbers may be typed as 1e-5, 1/3, 5% or 20um."
    parser = _Parser(prog="femshell", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"femshell {VERSION}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for (name, purpose), options in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for option in options:
            subparser.add_argument(*option.flags, default=argparse.SUPPRESS, **option.settings)
    parsed, unknown = parser.parse_known_args(_attach_dashed_values(words) or ["--help"])
    arguments = vars(parsed)
    command = arguments.pop("command")
    if unknown:
        raise _unknown_word_error(unknown[0], command, subparsers.choices[command])
    return command.replace("-", "_"), arguments


def _unknown_word_error(word: str, command: str, subparser: argparse.ArgumentParser) -> InputError:
    """The error for a word that the command does not take. It suggests an option that is spelt nearly the same."""
    known_flags = _LONG_FLAG.findall(subparser.format_help())
    flag, _, _ = word.partition("=")
    nearest = difflib.get_close_matches(flag, known_flags, n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else f"see femshell {command} --help."
    return InputError(f"{command} does not take {word!r}: {hint}")


def _attach_dashed_values(words: Sequence[str]) -> list[str]:
    """Write `--poisson -1/3` as `--poisson=-1/3`, because argparse would take that value for an option."""
    attached: list[str] = []
    for word in words:
        previous = attached[-1] if attached else ""
        is_negative_value = _LONG_FLAG.fullmatch(previous) and _NEGATIVE_NUMBER.match(word)
        if is_negative_value or previous == "--petsc":
            attached[-1] = f"{previous}={word}"
        else:
            attached.append(word)
    return attached
