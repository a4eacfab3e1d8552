"""A sitting rabbit, about one unit tall, with y up and its nose towards +z."""

import math
import struct

from surface_nets import Field, Vector, mesh


def ellipsoid(middle: Vector, radii: Vector, turn: Vector = (0, 0, 0)) -> Field:
    """An ellipsoid's approximate signed distance.

    `turn` holds angles in degrees about x, y and z. They are applied in the order y, x, z.
    """
    turns = [
        ((axis + 1) % 3, (axis + 2) % 3, math.cos(angle), math.sin(angle))
        for axis in (2, 0, 1)
        if (angle := math.radians(turn[axis]))
    ]

    def distance(point: Vector) -> float:
        local = [x - m for x, m in zip(point, middle, strict=True)]
        for a, b, cos, sin in turns:
            local[a], local[b] = cos * local[a] + sin * local[b], cos * local[b] - sin * local[a]
        scaled = [x / r for x, r in zip(local, radii, strict=True)]
        level = math.hypot(*scaled)
        slope = math.hypot(*(x / r for x, r in zip(scaled, radii, strict=True)))
        return level * (level - 1) / slope if slope else -min(radii)

    return distance


def united(a: float, b: float, fillet: float) -> float:
    overlap = max(1 - abs(a - b) / fillet, 0)
    return min(a, b) - overlap**3 * fillet / 6


def carved(solid: float, hollow: float, fillet: float) -> float:
    return -united(-solid, hollow, fillet)


BODY = ellipsoid((0, 0.215, -0.075), (0.175, 0.235, 0.225), (18, 0, 0))
# Each body part, with the width of the fillet that joins it to the parts before it.
TRUNK = [
    (ellipsoid((0, 0.36, 0.055), (0.125, 0.18, 0.135), (12, 0, 0)), 0.09),  # chest
    (ellipsoid((0, 0.6, 0.115), (0.1, 0.103, 0.125), (18, 0, 0)), 0.06),  # head
    (ellipsoid((0, 0.568, 0.205), (0.055, 0.056, 0.075), (22, 0, 0)), 0.06),  # muzzle
    (ellipsoid((0, 0.06, -0.08), (0.17, 0.13, 0.2)), 0.04),  # seat
    (ellipsoid((0, 0.085, -0.32), (0.066, 0.066, 0.066)), 0.03),  # tail
]
PAIRS = [
    (ellipsoid((0.048, 0.562, 0.135), (0.062, 0.055, 0.075)), 0.04),  # cheek
    (ellipsoid((0.12, 0.14, -0.055), (0.095, 0.15, 0.16), (15, 10, 0)), 0.035),  # haunch
    (ellipsoid((0.165, 0.022, 0.045), (0.05, 0.048, 0.135), (0, 12, 0)), 0.03),  # hind foot
    (ellipsoid((0.06, 0.17, 0.135), (0.041, 0.19, 0.048), (-5, 0, 0)), 0.04),  # foreleg
    (ellipsoid((0.06, 0.02, 0.18), (0.042, 0.042, 0.064)), 0.04),  # paw
    (ellipsoid((0.077, 0.622, 0.168), (0.02, 0.023, 0.026), (0, -20, 0)), 0.014),  # eye
]
EAR = ellipsoid((0.085, 0.825, 0.035), (0.062, 0.195, 0.034), (-15, 40, -14))
EAR_HOLLOW = ellipsoid((0.11, 0.835, 0.06), (0.038, 0.145, 0.031), (-15, 40, -14))


def rabbit(point: Vector) -> float:
    x, y, z = point
    # A smoothed abs(x), so that the two mirrored sides meet without a crease.
    mirrored = (math.hypot(x, 0.008), y, z)
    distance = BODY(point)
    for part, fillet in TRUNK:
        distance = united(distance, part(point), fillet)
    for part, fillet in PAIRS:
        distance = united(distance, part(mirrored), fillet)
    distance = united(distance, carved(EAR(mirrored), EAR_HOLLOW(mirrored), 0.03), 0.04)
    return carved(distance, y, 0.025)


def ice_figure() -> bytes:
    """The rabbit as a binary PLY file."""
    points, triangles = mesh(rabbit, (-0.26, -0.02, -0.4), (0.26, 1.04, 0.3), spacing=0.012)
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(points)}",
        *(f"property float {axis}" for axis in "xyz"),
        f"element face {len(triangles)}",
        "property list uchar ushort vertex_indices",
        "end_header\n",
    ]
    # Round the coordinates, so that the file is the same with every maths library.
    vertices = (struct.pack("<3f", *(round(x * 1e5) / 1e5 for x in point)) for point in points)
    faces = (struct.pack("<B3H", 3, *triangle) for triangle in triangles)
    return b"".join(["\n".join(header).encode(), *vertices, *faces])
