"""Mesh the surface of a smooth field, which is negative inside, with evenly sized triangles."""

import itertools
import math
from collections.abc import Callable, Iterable

Vector = tuple[float, ...]
Field = Callable[[Vector], float]
Triangle = tuple[int, ...]
Cell = tuple[int, ...]


def mean(points: Iterable[Vector]) -> Vector:
    return tuple(sum(values) / len(values) for values in zip(*points, strict=True))


def projected(field: Field, point: Vector) -> Vector:
    """Project a point onto the surface, by Newton's method along the gradient."""
    for _ in range(2):
        value, nudge = field(point), 1e-5
        nudged = (tuple(x + nudge * (k == axis) for k, x in enumerate(point)) for axis in range(3))
        slope = [(field(near) - value) / nudge for near in nudged]
        step = value / sum(s * s for s in slope)
        point = tuple(x - step * s for x, s in zip(point, slope, strict=True))
    return point


def net(field: Field, reach: list[range], spacing: float) -> tuple[list[Vector], list[list[int]]]:
    """Surface nets: a vertex in each cell that the surface meets, and a quad per crossed edge."""
    inside = {
        node for node in itertools.product(*reach) if field(tuple(k * spacing for k in node)) < 0
    }
    numbers: dict[Cell, int] = {}
    quads = []
    for node, axis, side in itertools.product(sorted(inside), range(3), (-1, 1)):
        neighbour = tuple(k + side * (n == axis) for n, k in enumerate(node))
        if neighbour in inside:
            continue
        quad = []
        for across, along in [(1, 1), (0, 1), (0, 0), (1, 0)][::side]:
            cell = list(min(node, neighbour))
            cell[(axis + 1) % 3] -= across
            cell[(axis + 2) % 3] -= along
            quad.append(numbers.setdefault(tuple(cell), len(numbers)))
        quads.append(quad)
    return [tuple((k + 0.5) * spacing for k in cell) for cell in numbers], quads


def halves(quad: list[int], points: list[Vector]) -> list[Triangle]:
    a, b, c, d = quad
    if math.dist(points[a], points[c]) <= math.dist(points[b], points[d]):
        return [(a, b, c), (a, c, d)]
    return [(a, b, d), (b, c, d)]


def relaxed(field: Field, points: list[Vector], faces: Iterable[Iterable[int]]) -> list[Vector]:
    """Move each vertex to the centre of its faces, and project it back onto the surface."""
    around: list[list[Vector]] = [[] for _ in points]
    for face in faces:
        middle = mean(points[corner] for corner in face)
        for corner in face:
            around[corner].append(middle)
    return [projected(field, mean(middles)) for middles in around]


def check_closed(triangles: list[Triangle]) -> None:
    edges = [(triangle[k - 1], triangle[k]) for triangle in triangles for k in range(3)]
    if len(set(edges)) != len(edges) or set(edges) != {(b, a) for a, b in edges}:
        raise ValueError("a part or a gap is too thin for the grid; widen it, or lower the spacing")


def mesh(
    field: Field, low: Vector, high: Vector, spacing: float
) -> tuple[list[Vector], list[Triangle]]:
    """A closed, outward-facing mesh of a solid that lies between two corners."""
    reach = [
        range(math.floor(a / spacing), math.ceil(b / spacing) + 1)
        for a, b in zip(low, high, strict=True)
    ]
    points, quads = net(field, reach, spacing)
    for _ in range(3):
        points = relaxed(field, points, quads)
    triangles = [triangle for quad in quads for triangle in halves(quad, points)]
    for _ in range(3):
        points = relaxed(field, points, triangles)
    check_closed(triangles)
    return points, triangles
