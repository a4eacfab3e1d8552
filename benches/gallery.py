"""Time the gallery on both back ends of one device; exit with 1 if their pictures differ.

cargo build --release -p msgeo-vk
pip install numpy
python benches/gallery.py

The default size suits a GPU. On a CPU, add `--size 128x72 --spp 16`.
"""

import argparse
import os
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from harness import ROOT, markdown_table, msgeo_json, progress

BACKENDS = ("compute", "rt")
MEAN_TOLERANCE = 0.01


@dataclass(frozen=True)
class Timing:
    """The timing of one scene on one back end."""

    million_paths_a_second: float
    longest_dispatch_seconds: float
    mean: float


def render(scene: Path, backend: str, flags: list[str]) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder) / "picture.npy"
        report = msgeo_json(["render", scene, "-o", picture, "--backend", backend, *flags]).report
        width, height = report["size"]
        return Timing(
            1e-6 * width * height * report["spp"] / report["trace_seconds"],
            report["longest_dispatch_seconds"],
            float(np.load(picture).mean()),
        )


def fill_caches(scenes: list[Path], flags: list[str]) -> None:
    """Compile the shaders in parallel. Compiling uses one core, and is slower than GPU tracing."""
    progress("Compiling")
    flags, pairs = [*flags, "--size", "16x16", "--spp", "1"], product(scenes, BACKENDS)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = [pool.submit(render, scene, backend, flags) for scene, backend in pairs]
    for job in jobs:
        job.result()


def mean_difference(timings: list[Timing]) -> float:
    return abs(timings[1].mean / timings[0].mean - 1)


def cells(name: str, timings: list[Timing]) -> list[str]:
    return [
        f"`{name}`",
        *(f"{timing.million_paths_a_second:.4g}" for timing in timings),
        f"{max(timing.longest_dispatch_seconds for timing in timings):.3f} s",
        f"{100 * mean_difference(timings):.2f} %",
    ]


def table(rows: dict[str, list[Timing]]) -> str:
    speeds = [f"`{backend}`, million paths a second" for backend in BACKENDS]
    means = [
        statistics.geometric_mean(timing.million_paths_a_second for timing in column)
        for column in zip(*rows.values(), strict=True)
    ]
    return markdown_table(
        ["Scene", *speeds, "Longest dispatch", "Difference of the means"],
        [
            *(cells(name, timings) for name, timings in rows.items()),
            [f"Geometric mean of {len(rows)}", *(f"{mean:.4g}" for mean in means), "", ""],
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenes", nargs="*", type=Path, help="default: the gallery")
    parser.add_argument("--size", default="1280x720", help="(default: %(default)s)")
    parser.add_argument("--spp", default="64", help="samples a pixel (default: %(default)s)")
    parser.add_argument("--device", help="a part of its name, or its number (default: the best)")
    options = parser.parse_args()
    scenes = options.scenes or sorted((ROOT / "examples").glob("*.toml"))
    device = ["--device", options.device] if options.device else []
    fill_caches(scenes, device)
    flags, rows = [*device, "--size", options.size, "--spp", options.spp], {}
    for scene in scenes:
        rows[scene.stem] = [render(scene, backend, flags) for backend in BACKENDS]
        progress("  ".join(cells(scene.stem, rows[scene.stem])))
    print(table(rows))
    if differing := [name for name, row in rows.items() if mean_difference(row) > MEAN_TOLERANCE]:
        sys.exit(f"The back ends' pictures differ for: {', '.join(differing)}")


if __name__ == "__main__":
    main()
