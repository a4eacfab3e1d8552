"""Compare `msgeo-vk eval` with NumPy on the gyroid formula, and exit with 1 if a target is missed.

cargo build --release -p msgeo-vk
pip install numpy
python benches/versus_numpy.py
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import markdown_table, msgeo_json

SCENE = """
version = 1
[fields.gyroid]
type = "expr"
formula = "sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x)"
"""
HALF_SIDE = 10.0
SPEED_TARGET = 5.0
TOLERANCE = 1e-12

Array = NDArray[np.float64]


def timed_gyroid(x: Array, y: Array, z: Array) -> tuple[Array, float]:
    start = time.perf_counter()
    values = np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)
    return values, time.perf_counter() - start


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--points", type=int, default=1_000_000, help="(default: a million)")
    parser.add_argument("--rounds", type=int, default=7, help="the best counts (default: 7)")
    options = parser.parse_args()
    if options.points < 1 or options.rounds < 1:
        parser.error("--points and --rounds must be at least 1")
    return options


def main() -> None:
    options = parse_options()
    points = np.random.default_rng(0).uniform(-HALF_SIDE, HALF_SIDE, (options.points, 3))
    # NumPy is given contiguous columns, on which it is fastest.
    x, y, z = np.ascontiguousarray(points.T)
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        scene, source, output = (Path(folder, name) for name in ("s.toml", "in.npy", "out.npy"))
        scene.write_text(SCENE, encoding="utf-8")
        np.save(source, points)
        for _ in range(options.rounds):
            run = msgeo_json(["eval", scene, "--field", "gyroid", "--points", source, "-o", output])
            ours.append(float(run.report["evaluate_seconds"]))
            expected, seconds = timed_gyroid(x, y, z)
            theirs.append(seconds)
        difference = float(np.abs(np.load(output) - expected).max())

    ratio = min(theirs) / min(ours)
    rows = [
        [
            f"Time, best of {options.rounds}",
            *(f"{min(t) * 1e3:.1f} ms" for t in (theirs, ours)),
            "",
        ],
        ["Speed, over NumPy's", "", f"{ratio:.1f}×", f"at least {SPEED_TARGET:g}×"],
        ["Largest difference", "", f"{difference:.1e}", f"at most {TOLERANCE:g}"],
    ]
    print(f"The gyroid at {options.points:,} points in float64, on {os.cpu_count()} cores.\n")
    print(markdown_table(["", f"NumPy {np.__version__}", "msgeo-vk", "Target"], rows))
    met = {"speed": ratio >= SPEED_TARGET, "difference": difference <= TOLERANCE}
    if missed := [target for target, is_met in met.items() if not is_met]:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
