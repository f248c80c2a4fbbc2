"""FFCx's kernel of a form at one point, rewritten for several points at once.

Such a kernel is a straight list of assignments. With each number replaced by a vector that has one point in each lane,
the same list serves them all.
"""

import re
from typing import Any

from ffcx import get_options
from ffcx.compiler import compile_ufl_objects

from femshell.fem import toolchain

GROUP = 8  # A kernel takes so many points, whatever the width of the processor's vectors.
_FRAME = """
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));
enum { PARTS = %d / LANES };
#define ALL(x) ((x) - (lanes){0})
static void part(lanes *restrict A, const lanes *restrict w, const double *restrict c, const double *coordinate_dofs) {
%s
}
void kernel(double *A, double *w, double *c, double *coordinate_dofs, int *entity, uint8_t *permutation, void *data) {
  for (int index = 0; index < PARTS; index++) part((lanes *)A + index, (lanes *)w + index, c, coordinate_dofs);
}
"""
_ASSIGNMENT = re.compile(r"^\s*(double |bool |int |)(\w+) = (.*);$", re.MULTILINE)
_IS_ARITHMETIC = re.compile(r"(?!.*\w\()[^?<>=!&|]*")


def source(form: Any) -> tuple[str, list[int]]:
    """The C code of a linear form's `kernel`, and the positions among the form's coefficients of those that it reads.

    The kernel's arrays are indexed by number and then by the point of a GROUP.
    """
    code = compile_ufl_objects([form], get_options(dict(toolchain.FORM_OPTIONS)), namespace="points")[0][1]
    (body,) = re.findall(r"^void tabulate_tensor[^{]*\{(.*?)^\}\n\n(?=bool|ufcx_integral)", code, re.S | re.M) or [""]
    body = re.sub(r"\b([Aw])\[([^]]*)\]", r"\1[(\2) * PARTS]", body)
    vectors: set[str] = set()

    def in_lanes(assignment: re.Match[str]) -> str:
        declared, name, value = assignment.groups()
        vectors.add(name)
        declaration = f"lanes {name};" if declared else ""
        if _IS_ARITHMETIC.fullmatch(value):
            return f"{declaration} {name} = ALL({value});"
        # C has no functions or choices of vectors. The compiler joins these lanes again where it can.
        value = re.sub(r"\bw\[[^]]*\]|\w+", lambda word: _lane(word[0], vectors), value)
        return f"{declaration} for (int lane = 0; lane < LANES; lane++) {name}[lane] = {value};"

    positions = re.search(r"original_coefficient_position\w*\[\d+\] = \{(.*)\}", code)
    used = [int(position) for position in positions[1].split(",")] if positions else []
    return _FRAME % (GROUP, _ASSIGNMENT.sub(in_lanes, body)), used


def _lane(word: str, vectors: set[str]) -> str:
    return f"{word}[lane]" if word in vectors or word.startswith("w[") else word
