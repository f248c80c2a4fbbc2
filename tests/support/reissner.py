"""A tube's large axisymmetric deflections by collocation: the same energy, and no code of femshell's."""

import numpy as np
from scipy.integrate import solve_bvp


def loads_along_path(length, thickness, kind, shortenings, poisson=0.3):
    """The load at each shortening of a tube with R = E = 1, whose end is held.

    "axial" pushes on a hinged start, with the end hinged. "internal_pressure" has a free start and a clamped end.
    """
    stretching, bending = thickness, thickness**3 / (12 * (1 - poisson**2))

    def rates(_, y, load):
        r, _, slope, radial_force, axial_force, moment = y
        cos, sin = np.cos(slope), np.sin(slope)
        tension, shear = radial_force * cos + axial_force * sin, axial_force * cos - radial_force * sin
        stretch = 1 + (1 - poisson**2) * tension / stretching - poisson * (r - 1)
        turning = moment / bending - poisson * (sin - 1)
        hoop_moment = bending * (sin - 1 + poisson * turning)
        pushed = load[0] * r * stretch if kind == "internal_pressure" else 0 * r
        hoop = stretching * (r - 1) + poisson * tension
        changes = hoop - pushed * sin, pushed * cos, hoop_moment * cos - stretch * shear
        return np.array([stretch * cos, stretch * sin, turning, *changes])

    s = length * np.sin(np.linspace(0, np.pi / 2, 300))
    y, load, found = np.array([1 + 0 * s, s, np.pi / 2 + 0 * s, 0 * s, 0 * s, 0 * s]), [0.0], []
    for shortening in shortenings:

        def ends(start, end, load, shortening=shortening):
            both = [start[1] - shortening, end[0] - 1, end[1] - length, start[5]]
            if kind == "axial":
                return np.array([*both, start[0] - 1, start[4] + load[0], end[5]])
            return np.array([*both, start[3], start[4], end[2] - np.pi / 2])

        solved = solve_bvp(rates, ends, s, y, load, tol=1e-5, max_nodes=20000)
        assert solved.success
        y, load = solved.sol(s), solved.p
        found.append(load[0])
    return np.array(found)
