"""The paper's six reconstruction problems: their data, fits and errors."""

import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomllib

from harness import ROOT, Command, measure, msgeo_json, release_binary

NAMES = ["gyroid_1d", "fibers_2d", "gyroid_3d", "spheres_2d", "gyroid_5d", "porous_28d"]
# Porous as the paper prints it, with `min(ε, …)`. It has no solid, so it cannot be rendered.
PRINTED = "porous_printed"
# Porous has frequencies of up to 200 radians per unit, so it is sampled on a small, fine grid.
POROUS_SAMPLES: Command = ["--layout", "grid", "--count", 64**3, "--radius", "0.0533"]


@dataclass(frozen=True)
class Problem:
    """A model, the `--set` flags that give its true parameters, and a folder to work in."""

    name: str
    truth: list[str]
    folder: Path

    @staticmethod
    def published(name: str, folder: Path) -> "Problem":
        """The problem with the paper's true parameters, read from the scene's `Truth:` comment."""
        text = Problem(name, [], folder).model.read_text()
        return Problem(name, text.split("Truth: ")[1].splitlines()[0].split(), folder)

    @staticmethod
    def drawn(name: str, folder: Path, seed: int) -> "Problem":
        """The problem with true parameters drawn from their ranges. Porous keeps the paper's η."""
        dice, problem = random.Random(seed), Problem(name, [], folder)
        for key, entry in tomllib.loads(problem.model.read_text())["params"].items():
            if isinstance(entry, dict):
                value = 30 if problem.is_porous and key == "eta" else dice.uniform(*entry["range"])
                problem.truth.extend(["--set", f"{key}={value}"])
        return problem

    @property
    def is_porous(self) -> bool:
        return self.name.startswith("porous")

    @property
    def model(self) -> Path:
        return ROOT / "examples" / "fit" / f"{self.name}.toml"

    @property
    def fitted(self) -> Path:
        return self.folder / "fitted.toml"

    def samples(self, *flags: str | int) -> Command:
        """Sample the true field, and return the flags that pass those samples to `fit`.

        Unless `flags` has a `--layout`, the problem's own layout is used.
        """
        path = self.folder / "samples.npy"
        layout = POROUS_SAMPLES if self.is_porous else ["--layout", "slices"]
        words = [*flags] if "--layout" in flags else [*layout, *flags]
        measure([release_binary(), "sample", self.model, *self.truth, "-o", path, *words])
        return ["--samples", path]

    def picture(self, name: str, *, fitted: bool = False, seed: int = 0) -> Path:
        """Render the true scene, or the result of the last fit."""
        scene: Command = [self.fitted] if fitted else [self.model, *self.truth]
        msgeo_json(["render", *scene, "-o", self.folder / name, "--seed", seed, "--spp", 32])
        return self.folder / name

    def fit(self, flags: Command) -> dict[str, Any]:
        """Run a fit, and return its report with the wall time in `seconds` and with its `error`."""
        model: Command = [] if "--network" in flags else [self.model]
        run = msgeo_json(["fit", *model, "-o", self.fitted, *flags])
        truth, found = self.field(self.model, self.truth), self.field(self.fitted, [])
        if "--image" in flags:
            found *= abs(truth @ found) / (found @ found)
        error = math.sqrt(np.mean((found - truth) ** 2)) / truth.std()
        return {**run.report, "seconds": run.wall_seconds, "error": error}

    def field(self, scene: Path, changes: Command) -> Any:
        """The field's values at random points in the unit ball, which the fit did not see."""
        points = np.random.default_rng(1).uniform(-1, 1, (40_000, 3))
        inputs, outputs = self.folder / "points.npy", self.folder / "values.npy"
        np.save(inputs, points[np.linalg.norm(points, axis=1) < 1])
        (name,) = tomllib.loads(scene.read_text())["fields"]
        flags: Command = ["--field", name, "--points", inputs, "-o", outputs]
        measure([release_binary(), "eval", scene, *changes, *flags])
        return np.load(outputs)
