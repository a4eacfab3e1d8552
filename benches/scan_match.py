"""Fit a scan with no model given, and check the fitted model's voxels with SciPy and PoreSpy.

python benches/scan_match.py SCAN.tif [--tortuosity]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import porespy
import tifffile
from scipy import ndimage
from skimage import measure

from harness import markdown_table, msgeo_json

LAGS = range(1, 25)


def correlation(solid: Any) -> Any:
    """The normalised two-point correlation along each axis."""
    turned = [np.moveaxis(solid, axis, 0) for axis in range(3)]
    differing = np.array([[np.mean(one[lag:] != one[:-lag]) for lag in LAGS] for one in turned])
    return 1 - differing / (2 * solid.var())


def deepest_void(solid: Any) -> float:
    return float(np.percentile(ndimage.distance_transform_edt(~solid)[~solid], 99))


def surface(solid: Any) -> float:
    """Surface area per voxel, from Crofton perimeters of alternate slices, less their borders."""
    slices = solid[::2]
    both = sum(measure.perimeter_crofton(one) + measure.perimeter_crofton(~one) for one in slices)
    frames = len(slices) * measure.perimeter_crofton(np.ones_like(slices[0]))
    return float(2 / np.pi * (both - frames) / slices.size)


def joined_pores(solid: Any) -> float:
    sizes = np.bincount(ndimage.label(~solid)[0].ravel())[1:]
    return float(sizes.max() / sizes.sum())


def tortuosity(solid: Any) -> str:
    """The mean tortuosity along the three axes, if the pores percolate along each."""
    pieces = ndimage.label(~solid)[0]
    ends = ((pieces.take(0, axis), pieces.take(-1, axis)) for axis in range(3))
    if not all(np.intersect1d(*pair).any() for pair in ends):
        return "closed pores"
    each = [porespy.simulations.tortuosity_fd(~solid, axis).tortuosity for axis in range(3)]
    return f"{np.mean(each):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scan", type=Path)
    parser.add_argument("--tortuosity", action="store_true", help="takes minutes")
    arguments = parser.parse_args()
    path = arguments.scan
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
        ["Specific surface", *(f"{surface(one):.4f}" for one in (scan, found))],
        ["Pores in the largest piece", *(f"{joined_pores(one):.3f}" for one in (scan, found))],
    ]
    if arguments.tortuosity:
        rows.append(["Tortuosity", tortuosity(scan), tortuosity(found)])
    print(markdown_table(["", "Scan", "Model"], rows))


if __name__ == "__main__":
    main()
