"""Parts of vessels that can be typed in more than one way."""

INSIDE = {"kind": "internal_pressure"}


def chain(*points, thickness=1):
    return {"start": points[0], "segments": [{"to": to} for to in points[1:]], "thickness": thickness}


def drawn(*points, **more):
    return {"shape": "segments", **chain(*points), **more}


SKIRT = chain([100, 0], [100, -150]) | {"end": "clamped"}
ON_SKIRT = {"support": {"end": "simple"}, "branch": [SKIRT]}
TO_TIP = drawn([100, 300], [100, 0], [0, -100])
ROOFED = drawn([0, 250], [100, 200], [100, 0])
BULKHEAD = chain([100, 100], [0, 130])
RIB = {"web": [10, 1], "side": "outside"}
CLAMPED_TWICE = {"start": "clamped", "end": "clamped"}
