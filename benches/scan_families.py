"""Fit blurred, noisy scans made by other programs, and count how often the right family wins.

python benches/scan_families.py [--seeds N] [--keep FOLDER] [MATERIAL...]
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import porespy
from numpy.random import Generator
from scipy import ndimage, spatial

from harness import markdown_table, msgeo_json

SIDE = 100
SHAPE = [SIDE] * 3
VOXELS = np.indices(SHAPE).reshape(3, -1).T + 0.5


def seed(random: Generator) -> int:
    return int(random.integers(1 << 30))


def blobs(random: Generator) -> Any:
    porosity, blobiness = random.uniform(0.25, 0.75), random.uniform(0.6, 1.1)
    return ~porespy.generators.blobs(SHAPE, porosity, blobiness, seed=seed(random))


def cylinders(random: Generator) -> Any:
    radius, porosity = int(random.integers(3, 6)), random.uniform(0.6, 0.88)
    tilt = random.choice([5, 90])
    return ~porespy.generators.cylinders(
        SHAPE, r=radius, porosity=porosity, phi_max=tilt, theta_max=90, seed=seed(random)
    )


def overlapping_spheres(random: Generator) -> Any:
    radius, porosity = int(random.integers(4, 9)), random.uniform(0.3, 0.8)
    return ~porespy.generators.overlapping_spheres(SHAPE, radius, porosity, seed=seed(random))


def thick_felt(random: Generator) -> Any:
    """Ten to twenty straight fibres, in all directions or nearly in a plane."""
    solid, radius = np.zeros(len(VOXELS), bool), random.uniform(4.5, 7.5)
    squeeze = random.choice([0.15, 1])
    for _ in range(random.integers(10, 21)):
        axis = random.normal(size=3) * [squeeze, 1, 1]
        offsets = np.cross(VOXELS - random.uniform(0, SIDE, 3), axis / np.linalg.norm(axis))
        solid |= (offsets**2).sum(1) < radius**2
    return solid.reshape(SHAPE)


def packing(random: Generator) -> Any:
    """Equal spheres, pushed apart in a periodic box."""
    radius, fraction = random.uniform(5, 9), random.uniform(0.35, 0.6)
    centres = random.uniform(0, SIDE, (round(fraction * SIDE**3 / (4.18879 * radius**3)), 3))
    for _ in range(600):
        pairs = spatial.KDTree(centres, boxsize=SIDE).query_pairs(2 * radius, output_type="ndarray")
        gaps = (centres[pairs[:, 0]] - centres[pairs[:, 1]] + SIDE / 2) % SIDE - SIDE / 2
        pushes = 0.4 * gaps * (2 * radius / np.linalg.norm(gaps, axis=1, keepdims=True) - 1)
        np.add.at(centres, pairs[:, 0], pushes)
        np.add.at(centres, pairs[:, 1], -pushes)
        centres %= SIDE
    return (spatial.KDTree(centres, boxsize=SIDE).query(VOXELS)[0] < radius).reshape(SHAPE)


def sequential_packing(random: Generator) -> Any:
    """Spheres of somewhat different sizes, dropped one by one wherever they fit."""
    radius, fraction, balls = random.uniform(5, 8), random.uniform(0.2, 0.33), np.empty((0, 4))
    while 4.18879 * (balls[:, 3] ** 3).sum() < fraction * (SIDE + 20) ** 3:
        ball = np.append(random.uniform(-10, SIDE + 10, 3), radius * random.uniform(0.85, 1.15))
        if (np.linalg.norm(balls[:, :3] - ball[:3], axis=1) > balls[:, 3] + ball[3]).all():
            balls = np.vstack([balls, ball])
    distances, nearest = spatial.KDTree(balls[:, :3]).query(VOXELS, 3)
    return (distances < balls[nearest, 3]).any(1).reshape(SHAPE)


# For each material: its generator, and phrases of which a correct family's name contains one.
MATERIALS: dict[str, tuple[Callable[[Generator], Any], list[str]]] = {
    "blobs": (blobs, ["Gaussian"]),
    "cylinders": (cylinders, ["fibres"]),
    "overlapping_spheres": (overlapping_spheres, ["round grains"]),
    "thick_felt": (thick_felt, ["fibres"]),
    "packing": (packing, ["packed spheres"]),
    "sequential_packing": (sequential_packing, ["packed spheres"]),
}


def scanned(solid: Any, random: Generator) -> Any:
    """Simulate a scan, with a blur of 0.6 to 1.1 voxels and noise of 4 to 16 % of the contrast."""
    blurred = ndimage.gaussian_filter(solid.astype(float), random.uniform(0.6, 1.1))
    levels = 70 + 110 * (blurred + random.normal(0, random.uniform(0.04, 0.16), SHAPE))
    return levels.clip(0, 255).astype(np.uint8)


def row(material: str, seeds: range, folder: Path) -> list[str]:
    (make, words), wrong, seconds = MATERIALS[material], [], []
    for number in seeds:
        random, scan = np.random.default_rng(number), folder / f"{material}_{number}.npy"
        np.save(scan, scanned(make(random), random))
        model, report = scan.with_suffix(".toml"), scan.with_suffix(".png")
        run = msgeo_json(["fit", "--scan", scan, "-o", model, "--report", report])
        seconds.append(run.wall_seconds)
        # A field by example may take a poor family's place, but it is the family that is tested.
        family = next(it["family"] for it in run.report["ranking"] if "example" not in it["family"])
        if not any(word in family for word in words):
            wrong.append(family)
    right = f"{len(seeds) - len(wrong)} of {len(seeds)}"
    return [material.replace("_", " "), right, "; ".join(wrong), f"{max(seconds):.0f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("materials", nargs="*", default=list(MATERIALS))
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a folder for the scans, models and reports")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [row(name, seeds, arguments.keep or Path(scratch)) for name in arguments.materials]
    print(markdown_table(["Scan", "Right", "Otherwise", "Longest"], rows))


if __name__ == "__main__":
    main()
