"""How long `check` takes, and how reading grows with the branches: ./run python benchmarks/reading.py"""

import tempfile
from functools import partial
from pathlib import Path

import processes

import femshell

EXAMPLES = Path(__file__).parents[1] / "examples"
WITH_UNITS = """
shell = { shape = "cylinder", radius = "1 m", length = "2 m", thickness = "8 mm" }
material = { young = "200 GPa", poisson = 0.3 }
support = { end = "clamped" }
load = { kind = "external_pressure" }
"""


def stiffened(count: int) -> dict:
    heights = [400 * (1 + index) for index in range(count)]
    return {
        "shell": {"shape": "cylinder", "radius": 1000, "length": 400 * (count + 1), "thickness": 8},
        "material": {"young": 2e5, "poisson": 0.3},
        "support": {"start": "simple", "end": "simple"},
        "load": {"kind": "external_pressure"},
        "branch": [{"start": [1000, z], "segments": [{"to": [900, z]}], "thickness": 8} for z in heights],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with_units = Path(folder) / "with_units.toml"
        with_units.write_text(WITH_UNITS)
        for path in (*sorted(EXAMPLES.glob("*.toml")), with_units):
            print(f"check {path.name}: {processes.femshell('check', path, repeats=5).seconds:.2f} s")
    few, many = processes.in_turn([partial(femshell.check, stiffened(count)) for count in (20, 200)], 5)
    print(f"20 branches: {few:.3f} s; 200 branches: {many:.3f} s, {many / few:.1f} times as long")
