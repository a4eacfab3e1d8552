"""Check `msgeo-vk export` with other tools' readers, and time it against scikit-image.

It exits with 1 if a check fails or a target is missed. The largest file takes 1.6 GB.

cargo build --release -p msgeo-vk
pip install -r benches/requirements.txt
python benches/versus_skimage.py
"""

import argparse
import json
import math
import os
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile
import trimesh
from numpy.typing import NDArray
from PIL import Image
from skimage.measure import marching_cubes
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

from harness import ROOT, markdown_table, msgeo_json, progress

LATTICE = ROOT / "tests" / "scenes" / "lattice.toml"
SIDE, CELL, DENSITY = 20.0, 5.0, 0.3
SPEED_TARGET = 5.0
MEMORY_TARGET = 1e9

SCENE = """
version = 1
unit = "um"
[materials.clay]
type = "diffuse"
color = 0.5
[fields.fill]
{field}
[[objects]]
shape = {shape}
fill = {{ field = "fill", material = "clay" }}
"""
# This wedge has no symmetry, so a rotated or mirrored export cannot pass for it.
WEDGE = SCENE.format(
    field='type = "expr"\nformula = "x + 2 * y + 5 * z - 0.7"',
    shape='{ type = "box", size = [6, 4, 2], center = [10, 20, 30] }',
)


class Row(NamedTuple):
    what: str
    result: str
    target: str
    is_met: bool


def read_3mf(path: Path) -> trimesh.Trimesh:
    """Read a 3MF file. trimesh's own reader needs packages that nothing else here uses."""
    with zipfile.ZipFile(path) as package:
        model = ElementTree.fromstring(package.read("3D/3dmodel.model"))
    vertices = [[float(v.attrib[k]) for k in "xyz"] for v in model.iterfind(".//{*}vertex")]
    faces = [[int(t.attrib[f"v{k}"]) for k in "123"] for t in model.iterfind(".//{*}triangle")]
    return trimesh.Trimesh(vertices, faces)


def check_mesh(what: str, path: Path, volume: float | None) -> Row:
    mesh = read_3mf(path) if path.suffix == ".3mf" else trimesh.load_mesh(path)
    mesh.merge_vertices()
    is_sound = bool(mesh.is_volume and np.all(mesh.area_faces > 0))
    result = f"{'watertight' if is_sound else 'broken'}, {len(mesh.faces):,} triangles"
    if volume is None:
        return Row(what, result, "watertight", is_sound)
    error = float(mesh.volume) / volume - 1
    is_met = is_sound and abs(error) < 0.01
    return Row(what, f"{result}, volume {error:+.2%}", "watertight, within 1%", is_met)


def check_meshes(folder: Path, boundary: Path | None) -> Iterator[Row]:
    simplify = ["--simplify", "0.02"]
    for suffix, options in ((".stl", []), (".ply", []), (".obj", simplify), (".3mf", simplify)):
        output = folder / f"lattice{suffix}"
        msgeo_json(["export", LATTICE, "-o", output, *options])
        yield check_mesh(" ".join(["Lattice as", suffix, *options]), output, DENSITY * SIDE**3)
    if boundary is None:
        boundary = folder / "torus.stl"
        trimesh.creation.torus(10, 4).export(boundary)
    cell = float(trimesh.load_mesh(boundary).extents.max()) / 5
    scene, output = folder / "clipped.toml", folder / "clipped.stl"
    text = SCENE.format(
        field=f'type = "tpms"\nsurface = "gyroid"\npart = "sheet"\ncell = {cell}\ndensity = 0.3',
        shape=f'{{ type = "mesh", path = {json.dumps(str(boundary.resolve()))} }}',
    )
    scene.write_text(text, encoding="utf-8")
    msgeo_json(["export", scene, "-o", output])
    yield check_mesh(f"Gyroid in {boundary.name}", output, None)


def check_voxels(folder: Path) -> Iterator[Row]:
    scene, voxel = folder / "wedge.toml", 0.25
    scene.write_text(WEDGE, encoding="utf-8")
    for suffix in ("npy", "tif", "vti", "png"):
        msgeo_json(["export", scene, "-o", folder / f"wedge.{suffix}", "--voxel", str(voxel)])
    z, y, x = ((np.arange(side / voxel) + 0.5) * voxel - side / 2 for side in (2, 4, 6))
    expected = x + 2 * y[:, None] + 5 * z[:, None, None] < 0.7

    def row(what: str, voxels: NDArray[Any], is_placed: bool = True) -> Row:
        is_met = is_placed and np.array_equal(voxels != 0, expected)
        return Row(f"Axes and spacing in {what}", "kept" if is_met else "lost", "kept", is_met)

    yield row("NumPy", np.load(folder / "wedge.npy"))
    with tifffile.TiffFile(folder / "wedge.tif") as stack:
        about = stack.imagej_metadata or {}
        found = (about["unit"], about["spacing"], stack.pages.first.resolution, len(stack.pages))
        yield row("tifffile", stack.asarray(), found == ("micron", voxel, (4, 4), len(z)))
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(folder / "wedge.vti"))
    reader.Update()
    image = reader.GetOutput()
    first_centre = (10 + x[0], 20 + y[0], 30 + z[0])
    is_placed = image.GetSpacing() == (voxel,) * 3 and image.GetOrigin() == first_centre
    scalars = vtk_to_numpy(image.GetPointData().GetScalars())
    yield row("VTK", scalars.reshape(image.GetDimensions()[::-1]), is_placed)
    slices = [Image.open(path) for path in sorted((folder / "wedge").iterdir())]
    is_placed = math.isclose(slices[0].info["dpi"][0], 25400 / voxel)
    yield row("Pillow", np.stack([np.asarray(picture) for picture in slices]), is_placed)


def gyroid(count: int) -> NDArray[np.float32]:
    """The gyroid on a grid, in single precision and by broadcasting, where NumPy is fastest."""
    angles = np.linspace(-SIDE / 2, SIDE / 2, count, dtype=np.float32) * (2 * math.pi / CELL)
    x, y, z = angles, angles[:, None], angles[:, None, None]
    level: NDArray[np.float32] = np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z)
    level += np.sin(z) * np.cos(x)
    return np.abs(level, out=level)


def skimage_seconds(count: int) -> float:
    """scikit-image's time to make a mesh in memory. Unlike our time, it includes no writing."""
    threshold = float(np.quantile(gyroid(102), DENSITY))
    start = time.perf_counter()
    marching_cubes(np.pad(gyroid(count), 1, constant_values=10), threshold)
    return time.perf_counter() - start


def time_meshing(folder: Path, count: int, rounds: int) -> Iterator[Row]:
    output = folder / "timed.ply"
    ours, theirs = [], []
    for _ in range(rounds):
        run = msgeo_json(["export", LATTICE, "-o", output, "--voxel", str(SIDE / count)])
        output.unlink()
        ours.append(run.wall_seconds)
        theirs.append(skimage_seconds(count))
    ratio = min(theirs) / min(ours)
    result = f"{min(ours):.2f} s with the PLY written, against {min(theirs):.2f} s: {ratio:.1f}×"
    yield Row(f"Meshing {count}³", result, f"at least {SPEED_TARGET:g}×", ratio >= SPEED_TARGET)


def weigh(folder: Path, count: int) -> Iterator[Row]:
    for output in (folder / "large.ply", folder / "large.tif"):
        run = msgeo_json(["export", LATTICE, "-o", output, "--voxel", str(SIDE / count)])
        output.unlink()
        result = f"{run.peak_bytes / 1e6:.0f} MB, in {run.wall_seconds:.1f} s"
        what = f"Memory for {count}³ as {output.suffix}"
        yield Row(what, result, "under 1 GB", run.peak_bytes < MEMORY_TARGET)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=["memory", "checks", "speed"], help="(default: all)")
    parser.add_argument("--mesh", type=Path, help="to clip a gyroid to (default: a torus)")
    parser.add_argument("--speed-side", type=int, default=512, help="in voxels (default: 512)")
    parser.add_argument("--memory-side", type=int, default=1024, help="(default: 1024)")
    parser.add_argument("--rounds", type=int, default=3, help="the best counts (default: 3)")
    options = parser.parse_args()
    if min(options.speed_side, options.memory_side) < 16 or options.rounds < 1:
        parser.error("the sides must be at least 16, and --rounds at least 1")
    return options


def main() -> None:
    options = parse_options()
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Measure memory first, because a child's reported peak is never below this process's.
        for part, results in (
            ("memory", weigh(folder, options.memory_side)),
            ("checks", check_voxels(folder)),
            ("checks", check_meshes(folder, options.mesh)),
            ("speed", time_meshing(folder, options.speed_side, options.rounds)),
        ):
            if options.only in (None, part):
                progress(f"Running {part}")
                rows.extend(results)
    print(f"On {os.cpu_count()} cores.\n")
    print(markdown_table(["", "Result", "Target"], [row[:3] for row in rows]))
    if missed := [row.what for row in rows if not row.is_met]:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
