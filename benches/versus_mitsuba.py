"""Compare msgeo-vk with Mitsuba 3 on bubbles in ice, and exit with 1 if a target is missed.

cargo build --release -p msgeo-vk
pip install -r benches/requirements.txt
python benches/versus_mitsuba.py
"""

import argparse
import importlib.util
import math
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness import ROOT, Command, markdown_table, measure, progress, release_binary

SCENE = ROOT / "tests" / "scenes" / "ice.toml"
BLOCKS = 4
MEAN_TOLERANCE = 0.01
BLOCK_TOLERANCE = 0.04
SPEED_TARGETS = {"auto": 5.0, "rt": 1.5}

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

    def speed_ratio(self, reference: "Result") -> float:
        return reference.trace_seconds / self.trace_seconds

    def rmse_after(self, seconds: float) -> float:
        """Monte Carlo error falls with the square root of the tracing time."""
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


def table(mitsuba: Result, ours: dict[str, Result]) -> str:
    def row(title: str, target: str, cell: Callable[[Result], str]) -> list[str]:
        return [title, *(cell(result) for result in (mitsuba, *ours.values())), target]

    speeds = ", ".join(f"`{backend}` at least {SPEED_TARGETS[backend]:g}×" for backend in ours)
    budget = mitsuba.trace_seconds
    rows = [
        row(
            "Mean, over Mitsuba's",
            f"within {MEAN_TOLERANCE:.0%}",
            lambda r: f"{r.mean_ratio(mitsuba):.4f}",
        ),
        row(
            f"Worst of {BLOCKS}×{BLOCKS} blocks",
            f"within {BLOCK_TOLERANCE:.0%}",
            lambda r: f"{r.worst_block(mitsuba):.2%}",
        ),
        row("Trace time, best of two", "", lambda r: f"{r.trace_seconds:.2f} s"),
        row("Speed, over Mitsuba's", speeds, lambda r: f"{r.speed_ratio(mitsuba):.1f}×"),
        row("First picture, empty cache", "", lambda r: f"{r.first_picture_seconds:.2f} s"),
        row("Peak memory", "", lambda r: f"{r.peak_bytes / 1e6:.0f} MB"),
        row(f"RMSE after {budget:.1f} s of tracing", "", lambda r: f"{r.rmse_after(budget):.4f}"),
    ]
    names = [
        f"msgeo-vk `{asked}`" + (f" ({result.report['backend']})" if asked == "auto" else "")
        for asked, result in ours.items()
    ]
    return markdown_table(["", f"Mitsuba {mitsuba.report['version']}", *names, "Target"], rows)


def missed_targets(backend: str, result: Result, mitsuba: Result) -> list[str]:
    met = {
        "mean": abs(result.mean_ratio(mitsuba) - 1) <= MEAN_TOLERANCE,
        "worst block": result.worst_block(mitsuba) <= BLOCK_TOLERANCE,
        "speed": result.speed_ratio(mitsuba) >= SPEED_TARGETS[backend],
    }
    return [f"{target} on {backend}" for target, is_met in met.items() if not is_met]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--scene", type=Path, default=SCENE, help="a scene like the default one")
    parser.add_argument("--size", type=int, default=128, help="pixels a side (default: 128)")
    parser.add_argument("--spp", type=int, default=128, help="samples a pixel (default: 128)")
    parser.add_argument("--backends", nargs="+", choices=SPEED_TARGETS, default=list(SPEED_TARGETS))
    options = parser.parse_args()
    if options.size < BLOCKS or options.spp < 1:
        parser.error(f"--size must be at least {BLOCKS}, and --spp at least 1")
    return options


def main() -> None:
    options = parse_options()
    if importlib.util.find_spec("mitsuba") is None:
        sys.exit("Mitsuba is missing; run `pip install -r benches/requirements.txt`")
    binary = release_binary()

    renderer: Command
    ours = {}
    for backend in options.backends:
        progress(f"Rendering with msgeo-vk, back end {backend}")
        renderer = [binary, "render", options.scene, "--backend", backend, "--json"]
        ours[backend] = benchmark(renderer, options.size, options.spp)
    with tempfile.TemporaryDirectory() as folder:
        progress("Rendering with Mitsuba")
        spheres = Path(folder, "spheres.csv")
        measure([binary, "export", options.scene, "-o", spheres])
        renderer = [sys.executable, ROOT / "benches" / "mitsuba_render.py", options.scene, spheres]
        mitsuba = benchmark(renderer, options.size, options.spp)

    device = ours[options.backends[0]].report["device"]
    print(f"{options.scene.name}, {options.size}×{options.size}, {options.spp} samples a pixel,")
    print(f"on {os.cpu_count()} cores and {device}.\n\n{table(mitsuba, ours)}")
    missed = [
        miss for name, result in ours.items() for miss in missed_targets(name, result, mitsuba)
    ]
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
