"""Test `fit --image` on unknown seeds, on noisy micrographs, and with a misaligned camera.

python benches/pictures.py [--seeds N] [--keep FOLDER] [CASE...]
"""

import argparse
import math
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from PIL import Image

from harness import Command, markdown_table, msgeo_json, progress

CUBE = """
[[objects]]
shape = { type = "box", size = %s }
fill = { field = "structure", material = { type = "diffuse", color = 0.7 } }
"""
PARTICLES = """version = 1
params.radius = { value = 0.3, range = [0.1, 1.5] }
params.fraction = { value = 0.05, range = [0.02, 0.5] }
camera = { position = [13, 10, 24], look_at = [0, 0, 0], fov = 28 }
[fields.structure]
type = "particles"
radius = "radius"
volume_fraction = "fraction"
seed = %d
"""
LATTICE = """version = 1
params.cell = { value = 4, range = [1.5, 6] }
params.density = { value = 0.5, range = [0.1, 0.7] }
camera = { position = %s, look_at = %s }
fields.structure = { type = "tpms", surface = "gyroid", cell = "cell", density = "density" }
"""
SLAB = """version = 1
camera = { projection = "orthographic", position = [0, 0, 300], look_at = [0, 0, 0], height = 256 }
electron = { edge = %f, side = %f, azimuth = %f }
fields.structure = { %s }
"""
# For each surface: part of the correct family's name, the field's keys, the smallest size in
# pixels, and the smallest volume fraction.
SURFACES = {
    "grains": ("touching grains", 'type = "grains", cell = %f, volume_fraction = %f', 16, 0.6),
    "fibres": ("fibres", 'type = "fibres", radius = %f, volume_fraction = %f', 2.5, 0.12),
    "foam": ("closed-cell", 'type = "foam", cell = %f, density = %f', 20, 0.12),
    "open_foam": ("open-cell", 'type = "foam", open = true, cell = %f, density = %f', 22, 0.07),
}


def picture(stem: Path, scene: str, side: int, truth: dict[str, float]) -> Path:
    path, output = stem.with_suffix(".truth.toml"), stem.with_suffix(".png")
    path.write_text(scene)
    values = [word for name, value in truth.items() for word in ("--set", f"{name}={value}")]
    msgeo_json(["render", path, "-o", output, "--size", f"{side}x{side}", "--spp", 16, *values])
    return output


def fit(stem: Path, model: str | None, flags: Command, truth: dict[str, float]) -> list[str]:
    """Run a fit, and return the family that it chose, each parameter's error, and the time."""
    if model:
        stem.with_suffix(".toml").write_text(model)
        flags = [stem.with_suffix(".toml"), *flags]
    outputs: Command = ["-o", stem.with_suffix(".fit.toml"), "--report", f"{stem}_report.png"]
    run = msgeo_json(["fit", *flags, *outputs])
    found: dict[str, Any] = run.report["parameters"]
    errors = [f"{name} {100 * (found[name] / value - 1):+.1f} %" for name, value in truth.items()]
    return [run.report.get("family", ""), ", ".join(errors), f"{run.wall_seconds:.0f} s"]


def particles(stem: Path, random: Generator) -> list[str]:
    truth = {"radius": random.uniform(0.25, 0.6), "fraction": random.uniform(0.08, 0.35)}
    image = picture(stem, PARTICLES % random.integers(1, 999) + CUBE % 12, 192, truth)
    return fit(stem, PARTICLES % 0 + CUBE % 12, ["--image", image, "--loss", "statistics"], truth)


def camera(stem: Path, random: Generator, *, orbits: bool) -> list[str]:
    """Fit a picture whose camera is turned 3° from the model's, about the object or in place."""
    truth = {"cell": random.uniform(2, 3.5), "density": random.uniform(0.2, 0.4)}
    eye = np.array([14.0, 11, 26])
    aside = np.cross(eye, random.normal(size=3))
    aside *= math.tan(math.radians(3)) * np.linalg.norm(eye) / np.linalg.norm(aside)
    view = ((eye + aside).tolist(), [0, 0, 0]) if orbits else (eye.tolist(), aside.tolist())
    image = picture(stem, LATTICE % view + CUBE % 10, 160, truth)
    return fit(stem, LATTICE % (eye.tolist(), [0, 0, 0]) + CUBE % 10, ["--image", image], truth)


def micrograph(stem: Path, random: Generator, *, surface: str) -> list[str]:
    """Fit a noisy micrograph with a caption bar, and random microscope settings and contrast."""
    word, field, size, fraction = SURFACES[surface]
    size, fraction = size * random.uniform(1, 1.6), fraction * random.uniform(1, 1.45)
    field = field % (size, fraction) + f", seed = {random.integers(1, 99)}"
    microscope = random.uniform([0.8, 0.2, 0], [1.4, 0.5, 360])
    image = picture(stem, SLAB % (*microscope, field) + CUBE % [400, 400, 300], 256, {})
    levels = np.asarray(Image.open(image).convert("L"), float)
    levels = (levels - levels.mean()) / levels.std() + random.normal(0, 0.25, levels.shape)
    levels = random.uniform(100, 150) + random.uniform(18, 36) * levels
    bar = np.zeros((24, 256))
    bar[10:14, 180:240] = 255
    Image.fromarray(np.vstack([levels, bar]).clip(0, 255).astype(np.uint8)).save(image)
    family, *rest = fit(stem, None, ["--image", image], {"size": size})
    return [family if word in family else f"**{family}**", *rest]


CASES: dict[str, Callable[[Path, Generator], list[str]]] = {
    "particles": particles,
    "orbited": partial(camera, orbits=True),
    "turned": partial(camera, orbits=False),
    **{name: partial(micrograph, surface=name) for name in SURFACES},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a folder for the pictures, models and reports")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.cases:
            for seed in range(arguments.first, arguments.first + arguments.seeds):
                stem = (arguments.keep or Path(scratch)) / f"{name}_{seed}"
                rows.append([name, *CASES[name](stem, np.random.default_rng(seed))])
                progress(", ".join(rows[-1]))
    print(markdown_table(["Case", "Family", "Error", "Time"], rows))


if __name__ == "__main__":
    main()
