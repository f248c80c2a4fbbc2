"""Seeded random silos, each of which can be typed in many ways."""

import math
from typing import NamedTuple

import numpy as np


class Way(NamedTuple):
    from_top: bool = True
    by_place: bool = False
    as_total: bool = False
    metres: bool = False


class Silo:
    """A barrel with a step in its wall, on a hopper and a skirt, with a ring and a channel. It is in mm and N."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.radius, self.height, self.depth = random.uniform([800, 1200, 400], [1500, 2500, 1200])
        self.outlet = random.choice([0.0, 0.3 * self.radius])
        self.wall, self.thinner = random.uniform([5, 0.6], [9, 0.9])
        self.step, self.ring, self.channel, self.level = self.height * random.uniform(
            [0.6, 0.1, 0.35, 0.2], [0.8, 0.25, 0.5, 0.9]
        )
        self.sizes = random.uniform(0.3, 1.0, 6)
        self.chosen = [0, *random.choice(np.arange(1, 6), 2, replace=False)]
        self.top = ["simple", "free", "pinned"][random.integers(3)]
        self.is_down = random.random() < 0.5 and self.top != "pinned"

    def typed(self, way):
        self.way = way
        points = [[self.radius, self.height], [self.radius, 0.0], [self.outlet, -self.depth]]
        first, *rest = (self.point(*point) for point in (points if way.from_top else points[::-1]))
        stations = [(self.height, self.thinner), (self.step, self.thinner), (self.step, 1), (-self.depth, 1)]
        thickness = self.rows([[z, self.length(self.wall * share)] for z, share in stations])
        toes = [(30, 0), (30, 80), (0, 80)]
        channel = [self.point(self.radius + out, self.channel + up) for out, up in toes]
        branches = [
            (self.point(self.radius, 0), [self.point(self.radius, -self.depth - 300)], "clamped"),
            (self.point(self.radius, self.channel), channel, "joined"),
        ]
        return {
            "shell": {
                "shape": "segments",
                "start": first,
                "segments": [{"to": to} for to in rest],
                "thickness": thickness,
            },
            "material": {"young": self.value(2e5, -2), "poisson": 0.3},
            "support": {"start": self.top, "end": "free"} if self.starts_on_top else {"end": self.top},
            "ring": {"positions": [self.position(self.ring)], "web": [self.length(70), self.length(8)], "from": "face"},
            "branch": [
                {"start": start, "segments": [{"to": to} for to in ends], "thickness": self.length(8), "end": end}
                for start, ends, end in branches
            ],
            "load": [self.loads()[index] for index in self.chosen],
        }

    def loads(self):
        roof, vacuum, liquid, gravity, friction, hoop = self.sizes
        around = 2 * math.pi * self.radius
        on_circle = (
            (lambda size: self.value(size * around, 0)) if self.way.as_total else lambda size: self.value(size, -1)
        )
        on_top = {"kind": "ring", "direction": "down", "position": self.position(self.height)}
        # A table's traction points from the start to the end.
        down = self.value((1 if self.starts_on_top else -1) * 0.1 * friction, -2)
        between = [self.position(self.height), self.position(self.level)]
        total = {"total": self.way.as_total}
        return [
            (on_top if self.is_down else {"kind": "axial", "edge": "top"}) | total | {"size": on_circle(500 * roof)},
            {"kind": "external_pressure", "between": between, "lids": True, "size": self.value(0.1 * vacuum, -2)},
            {"kind": "liquid", "level": self.length(self.level), "size": self.value(1e-5 * liquid, -3), "fixed": True},
            {"kind": "gravity", "size": self.value(5e-3 * gravity, -3)},
            {"kind": "table", "rows": self.rows([[self.step, 0, 0], [0.0, self.value(0.2, -2), down]])},
            {"kind": "ring", "position": self.position(self.level), "size": on_circle(20 * hoop)} | total,
        ]

    @property
    def starts_on_top(self):
        return self.way.from_top and self.outlet > 0

    def position(self, z):
        if self.way.by_place:
            return {"z": self.length(z)}
        hopper = math.hypot(self.radius - self.outlet, self.depth)
        from_top = (self.height - z if z >= 0 else self.height - z / self.depth * hopper) / (self.height + hopper)
        return min(from_top if self.starts_on_top else 1 - from_top, 1.0)

    def rows(self, from_top):
        """Rows by height. With fractions they must be listed from the start."""
        rows = [[self.position(z), *values] for z, *values in from_top]
        return rows if self.starts_on_top or self.way.by_place else rows[::-1]

    def value(self, size, length_power):
        """A force times a length to some power."""
        return float(size * 1e-3**length_power if self.way.metres else size)

    def length(self, size):
        return float(size * 1e-3 if self.way.metres else size)

    def point(self, r, z):
        return [self.length(r), self.length(z)]
