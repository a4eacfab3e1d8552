"""Time every kind of field beside Mitsuba's LLVM variant; exit with 1 if pictures differ.

cargo build --release -p msgeo-vk
pip install -r benches/requirements.txt
apt install libllvm19
python benches/versus_mitsuba.py

Mitsuba renders the mesh that `export` writes. Times are processor times without start-up.
"""

import argparse
import importlib.util
import math
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness import ROOT, Run, markdown_table, measure, msgeo_json, progress

SCENES = ROOT / "benches" / "scenes" / "speed"
# These are harder variants of other scenes, so the geometric mean leaves them out.
VARIANTS = ("closed_foam", "heap", "sharp_grains")
BACKENDS = ("compute", "rt")
SIDE = 128
SIZE = f"{SIDE}x{SIDE}"
VOXEL = "0.1"
FIRST_SAMPLES = 16
MEAN_TOLERANCE = 0.015


@dataclass(frozen=True)
class Timing:
    """The time per path and the mean brightness, for one renderer on one scene."""

    microseconds: float
    mean: float


@dataclass(frozen=True)
class Row:
    """The results for one scene. The lists have an entry for each back end."""

    name: str
    peer: Timing
    own: list[Timing]
    evaluations: list[float]

    def speed(self, backend: int) -> float:
        return self.peer.microseconds / self.own[backend].microseconds

    def agrees(self) -> bool:
        return all(abs(own.mean / self.peer.mean - 1) <= MEAN_TOLERANCE for own in self.own)

    def cells(self) -> list[str]:
        cells = [f"`{self.name}`", f"{self.peer.microseconds:.2f}"]
        for backend, (own, evaluations) in enumerate(zip(self.own, self.evaluations, strict=True)):
            cells += [f"{own.microseconds:.2f}", f"{self.speed(backend):.2f}", f"{evaluations:.1f}"]
        return cells


def timing(seconds: float, samples: int, picture: Path) -> Timing:
    return Timing(1e6 * seconds / (SIDE**2 * samples), float(np.load(picture).mean()))


def time_mitsuba(scene: Path, folder: Path, seconds: float) -> Timing:
    mesh, picture = folder / "mesh.ply", folder / "mitsuba.npy"
    msgeo_json(["export", scene, "-o", mesh, "--voxel", VOXEL])
    script = ROOT / "benches" / "mitsuba_render.py"

    def render(samples: int) -> float:
        flags = ["--variant", "llvm_ad_rgb", "--size", SIZE, "--spp", str(samples)]
        run = measure([sys.executable, script, scene, mesh, "-o", picture, *flags])
        return float(run.report["processor_seconds"])

    # Mitsuba is fastest when the sample count is a power of two.
    samples = FIRST_SAMPLES << max(0, math.ceil(math.log2(seconds / render(FIRST_SAMPLES))))
    return timing(render(samples), samples, picture)


def time_msgeo(scene: Path, backend: str, folder: Path, seconds: float) -> Timing:
    picture = folder / "msgeo.npy"

    def render(samples: int) -> Run:
        flags = ["--backend", backend, "--size", SIZE, "--spp", str(samples)]
        return msgeo_json(["render", scene, "-o", picture, *flags])

    # The first run fills the caches. The next two then have the same start-up time, which cancels.
    render(1)
    short = render(FIRST_SAMPLES)
    more = math.ceil(FIRST_SAMPLES * seconds / short.report["trace_seconds"])
    long = render(FIRST_SAMPLES + more)
    return timing(long.processor_seconds - short.processor_seconds, more, picture)


def evaluations_a_ray(scene: Path, backend: str, folder: Path) -> float:
    """The mean number of steps, each one evaluation, over the camera rays that reach the field."""
    picture = folder / "steps.npy"
    flags = ["--backend", backend, "--size", SIZE, "--aov", "steps"]
    msgeo_json(["render", scene, "-o", picture, *flags])
    counts = np.load(picture)
    return float(counts.sum() / max(np.count_nonzero(counts), 1))


def compare(scene: Path, backends: list[str], seconds: float) -> Row:
    progress(f"Rendering {scene.stem}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        row = Row(
            scene.stem,
            time_mitsuba(scene, folder, seconds),
            [time_msgeo(scene, backend, folder, seconds) for backend in backends],
            [evaluations_a_ray(scene, backend, folder) for backend in backends],
        )
    progress("  ".join(row.cells()))
    return row


def table(rows: list[Row], backends: list[str]) -> str:
    rows = sorted(rows, key=lambda row: (row.name in VARIANTS, -row.speed(0)))
    kinds = [row for row in rows if row.name not in VARIANTS]
    header, means = ["Scene", "Mitsuba, µs a path"], [f"Geometric mean of {len(kinds)}", ""]
    for index, backend in enumerate(backends):
        header += [f"`{backend}`, µs a path", "Speed over Mitsuba's", "Evaluations a ray"]
        speeds = [row.speed(index) for row in kinds]
        means += ["", f"{statistics.geometric_mean(speeds):.2f}" if kinds else "", ""]
    cells = [row.cells() for row in rows]
    return markdown_table(header, [*cells[: len(kinds)], means, *cells[len(kinds) :]])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenes", nargs="*", type=Path, help="default: benches/scenes/speed")
    parser.add_argument("--backends", nargs="+", choices=BACKENDS, default=list(BACKENDS))
    parser.add_argument("--seconds", type=float, default=4, help="for each timing (default: 4)")
    options = parser.parse_args()
    if importlib.util.find_spec("mitsuba") is None:
        sys.exit("Mitsuba is missing; run `pip install -r benches/requirements.txt`")
    scenes = options.scenes or sorted(SCENES.glob("*.toml"))
    rows = [compare(scene, options.backends, options.seconds) for scene in scenes]
    print(table(rows, options.backends))
    if differing := [row.name for row in rows if not row.agrees()]:
        sys.exit(f"These differ from Mitsuba's picture: {', '.join(differing)}")


if __name__ == "__main__":
    main()
