"""Fit a scan with no model, and judge the model's exported voxels with SciPy.

python benches/scan_match.py SCAN.tif
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from scipy import ndimage

from harness import markdown_table, msgeo_json

LAGS = range(1, 25)


def correlation(solid: Any) -> Any:
    """The normalised two-point correlation along each axis."""
    turned = [np.moveaxis(solid, axis, 0) for axis in range(3)]
    differing = np.array([[np.mean(one[lag:] != one[:-lag]) for lag in LAGS] for one in turned])
    return 1 - differing / (2 * solid.var())


def deepest_void(solid: Any) -> float:
    return float(np.percentile(ndimage.distance_transform_edt(~solid)[~solid], 99))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scan", type=Path)
    path = parser.parse_args().scan
    with tempfile.TemporaryDirectory() as scratch:
        model, voxels = Path(scratch, "model.toml"), Path(scratch, "model.npy")
        run = msgeo_json(["fit", "--scan", path, "--voxel", 1, "-o", model])
        msgeo_json(["export", model, "-o", voxels, "--voxel", 1])
        scan, found = tifffile.imread(path) > run.report["threshold"], np.load(voxels) != 0
    difference = np.sqrt(np.mean((correlation(scan) - correlation(found)) ** 2))
    rows = [
        ["Family", "", f"{run.report['family']}, in {run.wall_seconds:.0f} s"],
        ["Solid fraction", f"{scan.mean():.4f}", f"{found.mean():.4f}"],
        ["Correlation up to 24 voxels", "", f"within {difference:.3f} RMS"],
        ["99th percentile of void depth", *(f"{deepest_void(one):.2f}" for one in (scan, found))],
    ]
    print(markdown_table(["", "Scan", "Model"], rows))


if __name__ == "__main__":
    main()
