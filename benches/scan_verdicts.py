"""Fit scans with no model given, and check each verdict on parts of the model that `fit` never saw.

python benches/scan_verdicts.py SCAN... [--parts N] [--seed N] [--keep FOLDER]

A part is the fitted scene with another seed, exported at the scan's voxels. Its figures are
compared with the scan's by `measure` and `simulate`, at their full accuracy, and the table gives
the worst error among the parts. `fit` never solves for a permeability.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from harness import markdown_table, msgeo_json, progress

# A phase counts as conducting if it conducts this well along some axis.
CONDUCTING = 0.005
LIMITS = {"mean": 0.12, "axis": 0.2, "surface": 0.1, "permeability": 0.3, "interface": 0.2}
KINDS = [*LIMITS, "permeability along an axis"]


def figures(phases: Any, folder: Path, has_flow: bool) -> dict[str, Any]:
    """The surface, the interfaces, each conductor's conductivities and the permeabilities."""
    path, count = folder / "phases.npy", int(phases.max()) + 1
    np.save(path, phases.astype(np.uint8))
    scan: list[str | int | Path] = [path, "--phases", count]
    measured = msgeo_json(["measure", *scan, "--only", "surface,interfaces"]).report
    conductors = ["1,0", "0,1"] if count == 2 else ["1,0,0", "0,1,1", "0,1,0", "0,0,1"]
    solved = [msgeo_json(["simulate", *scan, "--conductivity", one]).report for one in conductors]
    found = {
        "surface": measured["specific_surface"],
        "conductivity": np.array([np.diag(one["conductivity"]) for one in solved]),
    }
    if count == 3:
        found["interface"] = np.array(measured["interface_areas"])[np.triu_indices(3, 1)]
    if has_flow and found["conductivity"][0].min() > CONDUCTING:
        flow = msgeo_json(["simulate", *scan, "--permeability"]).report
        found["permeability along an axis"] = np.diag(flow["permeability"])
        found["permeability"] = np.diag(flow["permeability"]).mean()
    return found


def errors(scan: dict[str, Any], part: dict[str, Any]) -> dict[str, float]:
    """The largest relative error in each kind of figure that both have."""
    conducts = scan["conductivity"].max(axis=1) > CONDUCTING
    wanted, found = scan["conductivity"][conducts], part["conductivity"][conducts]
    each = {
        "mean": found.mean(axis=1) / wanted.mean(axis=1) - 1,
        "axis": (found - wanted) / np.maximum(wanted, CONDUCTING),
    }
    each |= {kind: part[kind] / scan[kind] - 1 for kind in KINDS if kind in part and kind in scan}
    return {kind: float(np.abs(values).max()) for kind, values in each.items()}


def row(path: Path, folder: Path, arguments: argparse.Namespace) -> list[str]:
    model, voxels = folder / f"{path.stem}.toml", folder / "part.npy"
    outputs: list[str | Path] = ["-o", model, "--report", model.with_suffix(".png")]
    run = msgeo_json(["fit", "--scan", path, "--voxel", 1, "--seed", arguments.seed, *outputs])
    levels = np.load(path) if path.suffix == ".npy" else tifffile.imread(path)
    scan = figures(np.searchsorted(run.report["thresholds"], levels), folder, arguments.flow)
    worst: dict[str, float] = {}
    for number in range(arguments.parts):
        part: list[str | int | Path] = [model, "--set", f"seed={7000 + number}", "--voxel", 1]
        msgeo_json(["export", *part, "--labels", "material", "-o", voxels])
        found = errors(scan, figures(np.load(voxels), folder, arguments.flow and number == 0))
        worst |= {kind: max(error, worst.get(kind, 0)) for kind, error in found.items()}
    is_met = all(worst.get(kind, 0) <= limit for kind, limit in LIMITS.items())
    cells = [path.stem, run.report["family"], run.report["verdict"], "yes" if is_met else "no"]
    cells += [f"{100 * worst[kind]:.0f} %" if kind in worst else "" for kind in KINDS]
    progress(" ".join(cells + run.report["reasons"]))
    return [*cells, f"{run.wall_seconds:.0f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", type=Path, nargs="+")
    parser.add_argument("--parts", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-flow", dest="flow", action="store_false", help="saves minutes")
    parser.add_argument("--keep", type=Path, help="a folder for the models and reports")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = [row(path, arguments.keep or Path(scratch), arguments) for path in arguments.scans]
    header = ["Scan", "Model", "Verdict", "Met", *(kind.capitalize() for kind in KINDS), "Time"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
