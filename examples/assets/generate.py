"""Write the gallery's meshes and environment map beside this file."""

import math
import random
from pathlib import Path

from rabbit import ice_figure

Vector = tuple[float, ...]
Face = tuple[Vector, Vector, Vector]

# For each softbox: the azimuth and elevation of its centre, its half-width and half-height (all in
# degrees), and its radiance.
SOFTBOXES = [
    (-125.0, 44.0, 36.0, 24.0, (4.6, 4.3, 3.8)),
    (105.0, 26.0, 18.0, 24.0, (1.5, 1.8, 2.3)),
    (15.0, 56.0, 45.0, 16.0, (2.0, 2.15, 2.4)),
]


def dot(a: Vector, b: Vector) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def unit(vector: Vector) -> Vector:
    return tuple(x / math.hypot(*vector) for x in vector)


def quartered(face: Face) -> list[Face]:
    a, b, c = face
    ab, bc, ca = (
        unit(tuple(x + y for x, y in zip(p, q, strict=True))) for p, q in ((a, b), (b, c), (c, a))
    )
    return [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]


def sphere() -> list[Face]:
    ring: list[Vector] = [(1, 0, 0), (0, 0, -1), (-1, 0, 0), (0, 0, 1)]
    faces: list[Face] = []
    for here, following in zip(ring, ring[1:] + ring[:1], strict=True):
        faces += [(here, following, (0, 1, 0)), (following, here, (0, -1, 0))]
    for _ in range(4):
        faces = [part for face in faces for part in quartered(face)]
    return faces


def ice_chunk() -> str:
    """A block with chipped corners, as OBJ text: a smooth intersection of half-spaces."""
    dice = random.Random(4)
    planes = [
        (tuple(side * float(k == axis) for k in range(3)), 1.0)
        for axis in range(3)
        for side in (-1.0, 1.0)
    ]
    for _ in range(26):
        normal = unit(tuple(dice.uniform(-1, 1) for _ in range(3)))
        planes.append((normal, sum(map(abs, normal)) * dice.uniform(0.76, 0.9)))
    faces = sphere()
    index = {corner: 0 for face in faces for corner in face}
    lines = []
    for number, corner in enumerate(index, start=1):
        index[corner] = number
        reach = sum((max(dot(corner, n), 0) / height) ** 60 for n, height in planes) ** (-1 / 60)
        lines.append("v " + " ".join(f"{x * reach:.4f}" for x in corner))
    lines += ["f " + " ".join(str(index[corner]) for corner in face) for face in faces]
    return "\n".join(lines) + "\n"


def studio_radiance(heading: float, elevation: float) -> Vector:
    glow = 0.05 + 0.22 * max(math.sin(math.radians(elevation + 10)), 0)
    color: Vector = (0.85 * glow, 0.95 * glow, 1.15 * glow)
    for middle, height, half_width, half_height, radiance in SOFTBOXES:
        inside = min(half_width - abs(heading - middle), half_height - abs(elevation - height))
        cover = min(max(inside / 4, 0), 1)
        color = tuple(c + cover * r for c, r in zip(color, radiance, strict=True))
    return color


def studio(width: int = 256, height: int = 128) -> bytes:
    """Three softboxes in a dim room, as a Radiance picture."""
    data = bytearray(f"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} +X {width}\n".encode())
    for row in range(height):
        for column in range(width):
            heading, elevation = (column + 0.5) / width * 360 - 180, 90 - (row + 0.5) / height * 180
            color = studio_radiance(heading, elevation)
            exponent = math.frexp(max(color))[1]
            data += bytes([*(int(c * 2.0 ** (8 - exponent)) for c in color), exponent + 128])
    return bytes(data)


if __name__ == "__main__":
    Path(__file__).with_name("ice_chunk.obj").write_text(ice_chunk())
    Path(__file__).with_name("ice_figure.ply").write_bytes(ice_figure())
    Path(__file__).with_name("studio.hdr").write_bytes(studio())
