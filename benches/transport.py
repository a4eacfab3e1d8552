"""Compare `--transport auto` with `exact` for accuracy, speed and noise.

Name some of the sections to run only those: accuracy, scaling, sun, zoom, limits, denoise.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness import ROOT, markdown_table, msgeo_json, progress

Image = NDArray[np.float64]

THICK = ROOT / "tests" / "scenes" / "thick"
SCENES = ROOT / "benches" / "scenes"


@dataclass(frozen=True)
class Render:
    """A picture, and the report that `--json` gave for it."""

    image: Image
    report: dict[str, Any]

    @property
    def microseconds(self) -> float:
        """The time per path."""
        paths = self.image[..., 0].size * self.report["spp"]
        return float(self.report["trace_seconds"] * 1e6 / paths)


def render(scene: Path, side: int, spp: int, *flags: str, **params: float) -> Render:
    """Trace a square picture, with parameters changed."""
    settings = [word for name, value in params.items() for word in ("--set", f"{name}={value}")]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "out.npy"
        size = ["--size", f"{side}x{side}", "--spp", str(spp)]
        run = msgeo_json(["render", scene, "-o", output, *size, *flags, *settings])
        return Render(np.load(output).astype(np.float64), run.report)


def blocks(image: Image) -> Image:
    """The mean of each block, with the picture divided into 4 × 4 blocks."""
    side = len(image) // 4
    return np.asarray(image.reshape(4, side, 4, side, 3).mean(axis=(1, 3)))


def worst(found: Image, truth: Image) -> str:
    """The largest relative difference, with its sign."""
    errors = np.ravel(found / truth - 1)
    return f"{100 * errors[np.abs(errors).argmax()]:+.1f} %"


def accuracy() -> str:
    """Absorbing scenes at 32 × 32 with 512 samples. Noise is estimated from two `exact` runs."""
    rows = []
    for scene in sorted(THICK.glob("*.toml")):
        progress(scene.stem)
        auto = render(scene, 32, 512)
        halves = [render(scene, 32, 256, "--transport", "exact", "--seed", seed) for seed in "12"]
        exact = (halves[0].image + halves[1].image) / 2
        gaps = blocks(halves[0].image - halves[1].image) / blocks(exact) / 2
        rows.append(
            [
                f"`{scene.stem}`",
                auto.report["transport"],
                worst(auto.image.mean(axis=(0, 1)), exact.mean(axis=(0, 1))),
                worst(blocks(auto.image), blocks(exact)),
                f"{100 * np.sqrt(np.mean(gaps**2)):.1f} %",
                f"{halves[0].microseconds / auto.microseconds:.1f}×",
            ]
        )
    header = ["Scene", "Transport", "Worst mean", "Worst block", "A block's noise", "Speed"]
    return markdown_table(header, rows)


def scaling() -> str:
    """A non-absorbing snowball under a uniform sky of radiance 1, as its grains shrink."""
    rows = []
    for radius in (2.5, 0.3, 0.03, 0.001, 0.0001):
        progress(f"radius {radius}")
        auto = render(SCENES / "snowball.toml", 128, 64, radius=radius)
        exact = "not run"
        if radius >= 0.03:
            slow = render(SCENES / "snowball.toml", 64, 8, "--transport", "exact", radius=radius)
            exact = f"{slow.microseconds:.1f}"
        grains = -np.log(0.7) * (50 / radius) ** 3
        mean = f"{auto.image.mean():.4f}"
        rows.append([f"{radius} mm", f"{grains:.0e}", mean, f"{auto.microseconds:.2f}", exact])
    return markdown_table(["Radius", "Grains", "Mean", "`auto`, µs a path", "`exact`"], rows)


def sun() -> str:
    """A pixel's noise under a 2° sun at 64 samples, and the mean under a sun of 60°."""
    rows = []
    lit = {"sky": 0.05, "sun": 3, "tilt": 1, "absorption": 0.0002}
    for name in ("snowball", "cloudy_cube"):
        progress(name)
        scene = SCENES / f"{name}.toml"
        noises = []
        for transport, side in (("auto", 64), ("exact", 24)):
            flags = ["--transport", transport, "--seed"]
            one, other = (render(scene, side, 64, *flags, seed, **lit).image for seed in "12")
            noises.append(f"{np.std(one - other) / np.sqrt(2) / np.mean([one, other]):.2f}")
        auto, exact = (
            render(scene, 32, 256, "--transport", transport, angle=60, **lit).image.mean()
            for transport in ("auto", "exact")
        )
        rows.append([f"`{name}`", *noises, f"{auto / exact:.3f}"])
    return markdown_table(["Scene", "Noise, `auto`", "`exact`", "Mean, over `exact`'s"], rows)


def zoom() -> str:
    """A zoom into an absorbing snowball, from many grains per pixel to many pixels per grain."""
    ratios = []
    views = [10 / 2**step for step in range(8)]
    for fov in views:
        progress(f"{fov}° wide")
        scene, settings = SCENES / "snowball.toml", {"fov": fov, "absorption": 0.01}
        auto, exact = (
            render(scene, 32, 128, "--transport", transport, **settings).image.mean()
            for transport in ("auto", "exact")
        )
        ratios.append(f"{auto / exact:.3f}")
    widths = [f"{np.radians(fov) * 250 / 32 / 0.2:.2g}" for fov in views]
    return markdown_table(["Grains across a pixel", *widths], [["Mean, over `exact`'s", *ratios]])


def limits() -> str:
    """The worst cases for `auto`: the mean of eight pictures of 64 samples, against `exact`."""
    rows = []
    for name, parameter, value in (
        ("thin_cloud", "fraction", 0.003),
        ("thin_cloud", "fraction", 0.005),
        ("buried_lamp", "lamp", 2),
        ("buried_lamp", "lamp", 6),
    ):
        progress(name)
        scene, settings = SCENES / f"{name}.toml", {parameter: value}
        shots = [render(scene, 32, 64, "--seed", seed, **settings) for seed in "12345678"]
        auto = np.mean([shot.image for shot in shots], axis=0)
        exact = render(scene, 32, 512, "--transport", "exact", **settings).image
        spread = np.std([blocks(shot.image) for shot in shots], axis=0, ddof=1) / blocks(auto)
        rows.append(
            [
                f"`{name}`, `{parameter}` {value}",
                shots[0].report["transport"],
                worst(auto.mean(axis=(0, 1)), exact.mean(axis=(0, 1))),
                worst(blocks(auto), blocks(exact)),
                # The standard error of the difference, assuming that `exact` is equally noisy.
                f"{100 * spread.max() * np.sqrt(2 / len(shots)):.1f} %",
            ]
        )
    header = ["Scene", "Transport", "Worst mean", "Worst block", "Most noise in a block"]
    return markdown_table(header, rows)


def denoise() -> str:
    """How much `--denoise` cuts a metal gyroid's squared error (8 samples against 512)."""
    scene, sides, gains = SCENES / "metal_gyroid.toml", (128, 256, 512), []
    for side in sides:
        truth = render(scene, side, 512, "--seed", "1").image
        noisy, clean = (render(scene, side, 8, *flags).image for flags in ([], ["--denoise"]))
        gains.append(f"{np.mean((noisy - truth) ** 2) / np.mean((clean - truth) ** 2):.1f}")
    return markdown_table(["Pixels a side", *map(str, sides)], [["Error divided by", *gains]])


SECTIONS: dict[str, Callable[[], str]] = {
    section.__name__: section for section in (accuracy, scaling, sun, zoom, limits, denoise)
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SECTIONS):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or SECTIONS:
        print(f"\n{SECTIONS[chosen].__doc__}\n\n{SECTIONS[chosen]()}", flush=True)
