"""Compare msgeo-vk with Mitsuba 3 and with a bare Embree tracer; exit with 1 if pictures differ.

cargo build --release -p msgeo-vk
pip install -r benches/requirements.txt
apt install libembree-dev libllvm19
python benches/versus_renderers.py
"""

import argparse
import importlib.util
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomllib
from numpy.typing import NDArray

from harness import ROOT, Command, markdown_table, measure, progress, release_binary

HERE = ROOT / "benches"
SCENES = {"ice": ROOT / "tests" / "scenes" / "ice.toml", "gyroid": HERE / "scenes" / "gyroid.toml"}
# This voxel size meshes the gyroid with about six million triangles.
GYROID_VOXEL = "0.066"
BLOCKS = 4
MEAN_TOLERANCE = 0.01
BLOCK_TOLERANCE = 0.04

Picture = NDArray[np.float64]


@dataclass(frozen=True)
class Result:
    """One renderer's picture and costs."""

    picture: Picture
    rmse: float
    trace_seconds: float
    first_picture_seconds: float
    peak_bytes: int
    report: dict[str, Any]

    def mean_ratio(self, reference: "Result") -> float:
        return float(self.picture.mean() / reference.picture.mean())

    def worst_block(self, reference: "Result") -> float:
        return float(np.abs(block_means(self.picture) / block_means(reference.picture) - 1).max())

    def agrees_with(self, reference: "Result") -> bool:
        has_mean = abs(self.mean_ratio(reference) - 1) <= MEAN_TOLERANCE
        return has_mean and self.worst_block(reference) <= BLOCK_TOLERANCE

    def speed_ratio(self, reference: "Result") -> float:
        return reference.trace_seconds / self.trace_seconds

    def rmse_after(self, seconds: float) -> float:
        """The RMSE after tracing for `seconds`. It falls with the square root of the time."""
        return self.rmse * math.sqrt(self.trace_seconds / seconds)


def block_means(picture: Picture) -> Picture:
    bands = np.array_split(picture, BLOCKS)
    return np.array(
        [[block.mean() for block in np.array_split(band, BLOCKS, axis=1)] for band in bands]
    )


def benchmark(renderer: Command, size: int, spp: int) -> Result:
    """Render one sample for the time to a first picture, then `spp` samples with two seeds."""
    with tempfile.TemporaryDirectory() as folder:
        preview, *outputs = (Path(folder, f"{name}.npy") for name in ("preview", "one", "two"))
        command: Command = [*renderer, "--size", f"{size}x{size}"]
        # An empty cache makes the first picture pay for compiling shaders.
        cache = {"XDG_CACHE_HOME": folder}
        first = measure([*command, "--spp", 1, "-o", preview], cache)
        runs = [
            measure([*command, "--spp", spp, "--seed", seed, "-o", output], cache)
            for seed, output in enumerate(outputs, start=1)
        ]
        one, two = (np.load(output).astype(np.float64) for output in outputs)
        return Result(
            picture=one,
            # The difference of two independent pictures has twice the variance of either.
            rmse=math.sqrt(np.mean((one - two) ** 2) / 2),
            trace_seconds=min(run.report["trace_seconds"] for run in runs),
            first_picture_seconds=first.seconds_until_written(preview),
            peak_bytes=max(run.peak_bytes for run in (first, *runs)),
            report=runs[0].report,
        )


def table(results: dict[str, Result], paths: int) -> str:
    """A Markdown table that compares each renderer with the first."""
    first = next(iter(results.values()))
    rows: dict[str, Callable[[Result], str]] = {
        "Mean, over the first's": lambda r: f"{r.mean_ratio(first):.4f}",
        f"Worst of {BLOCKS}×{BLOCKS} blocks": lambda r: f"{r.worst_block(first):.2%}",
        "µs a path, best of two": lambda r: f"{1e6 * r.trace_seconds / paths:.2f}",
        "Speed, over the first's": lambda r: f"{r.speed_ratio(first):.1f}×",
        "RMSE in the first's time": lambda r: f"{r.rmse_after(first.trace_seconds):.4f}",
        "First picture, empty cache": lambda r: f"{r.first_picture_seconds:.2f} s",
        "Peak memory": lambda r: f"{r.peak_bytes / 1e6:.0f} MB",
    }
    cells = [[title, *map(cell, results.values())] for title, cell in rows.items()]
    return markdown_table(["", *results], cells)


def mitsuba(scene: Path, geometry: Path, variant: str) -> Command:
    return [sys.executable, HERE / "mitsuba_render.py", scene, geometry, "--variant", variant]


def embree(path: Path, spheres: Path) -> Command:
    """Build the Embree tracer and return its command. It renders only scenes like the ice.

    Such a scene has a filled box at the origin, and a spherical lamp.
    """
    program = spheres.with_name("embree_tracer")
    flags = ["-O3", "-march=native", "-pthread", "-lembree3"]
    subprocess.run(["g++", HERE / "embree_tracer.cpp", "-o", program, *flags], check=True)
    scene = tomllib.loads(path.read_text(encoding="utf-8"))
    (block, lamp), camera, materials = scene["objects"], scene["camera"], scene["materials"]
    numbers = [
        *camera["position"],
        *camera["look_at"],
        camera["fov"],
        *block["shape"]["size"],
        materials[block["material"]]["ior"],
        materials[block["fill"]["material"]]["ior"],
        *lamp["shape"]["center"],
        lamp["shape"]["radius"],
        materials[lamp["material"]]["radiance"],
        scene["environment"]["color"],
        scene["render"]["max_depth"],
    ]
    return [program, spheres, " ".join(map(str, numbers))]


def peers(case: str, folder: Path) -> dict[str, Command]:
    """The other renderers' commands, fastest first. Each gets msgeo-vk's exported geometry."""
    scene = SCENES[case]
    if case == "gyroid":
        mesh = folder / "gyroid.ply"
        measure([release_binary(), "export", scene, "-o", mesh, "--voxel", GYROID_VOXEL])
        return {"Mitsuba `llvm_ad_rgb`": mitsuba(scene, mesh, "llvm_ad_rgb")}
    spheres = folder / "spheres.csv"
    measure([release_binary(), "export", scene, "-o", spheres])
    return {
        "Embree": embree(scene, spheres),
        "Mitsuba `scalar_rgb`": mitsuba(scene, spheres, "scalar_rgb"),
    }


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", nargs="+", choices=SCENES, default=list(SCENES))
    parser.add_argument("--size", type=int, default=128, help="pixels a side (default: 128)")
    parser.add_argument("--spp", type=int, default=128, help="samples a pixel (default: 128)")
    options = parser.parse_args()
    if options.size < BLOCKS or options.spp < 1:
        parser.error(f"--size must be at least {BLOCKS}, and --spp at least 1")
    return options


def main() -> None:
    options, differing = parse_options(), []
    if importlib.util.find_spec("mitsuba") is None:
        sys.exit("Mitsuba is missing; run `pip install -r benches/requirements.txt`")
    for case in options.cases:
        with tempfile.TemporaryDirectory() as folder:
            renderers = peers(case, Path(folder))
            for backend in "auto", "rt":
                flags = ["--backend", backend, "--json"]
                renderers[f"msgeo `{backend}`"] = [release_binary(), "render", SCENES[case], *flags]
            results = {}
            for name, renderer in renderers.items():
                progress(f"Rendering {case} with {name}")
                results[name] = benchmark(renderer, options.size, options.spp)
        first, device = next(iter(results.values())), results["msgeo `auto`"].report["device"]
        print(f"{case}, {options.size}×{options.size}, {options.spp} samples a pixel,")
        print(f"on {os.cpu_count()} cores and {device}.\n")
        print(table(results, options.size**2 * options.spp), end="\n\n")
        differing += [
            f"{case}, {name}" for name, it in results.items() if not it.agrees_with(first)
        ]
    if differing:
        sys.exit(f"These differ from the first picture: {'; '.join(differing)}")


if __name__ == "__main__":
    main()
