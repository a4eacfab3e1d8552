"""Compare `msgeo-vk measure` with PoreSpy, scikit-image and SciPy on a TIFF or NPY scan.

pip install -r benches/requirements.txt
python benches/versus_porespy.py SCAN
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import porespy
import skimage
import tifffile
from scipy import ndimage

from harness import markdown_table, measure, release_binary

# A quantity, the library function that checks it, our value, its value, and the relative tolerance.
Row = tuple[str, str, float, float, float]
EXACT = 1e-9
# The libraries estimate surface and size by other methods than ours, and the results diverge when
# features are only a few voxels across. So those quantities get a wider tolerance.
ESTIMATED = 0.08
LAG = 5


def specific_perimeter(section: Any) -> float:
    """Crofton's estimate of the perimeter per unit area, excluding the image's border.

    The two phases' perimeters together count the interface twice and the border once.
    """
    solid, pores, frame = map(
        skimage.measure.perimeter_crofton, [section, ~section, section | True]
    )
    return float((solid + pores - frame) / 2 / section.size)


def surface_row(solid: Any, ours: dict[str, Any]) -> Row:
    # Marching cubes would overestimate a binary volume's stepped surface, or lose its small pores
    # after a blur. So the surface is estimated from the perimeters of slices.
    stacks = [[solid]] if solid.ndim == 2 else [np.moveaxis(solid, axis, 0) for axis in range(3)]
    perimeter = float(
        np.mean([specific_perimeter(section) for stack in stacks for section in stack])
    )
    return (
        "specific surface",
        "perimeter_crofton",
        ours["specific_surface"],
        4 / np.pi * perimeter,
        ESTIMATED,
    )


def phase_rows(name: str, phase: Any, ours: dict[str, Any]) -> Iterator[Row]:
    labels, count = skimage.measure.label(phase, connectivity=1, return_num=True)
    yield f"{name}: pieces", "label", ours["pieces"], count, EXACT
    radii = np.unique(ndimage.distance_transform_edt(phase)[phase])
    # PoreSpy's other methods round radii down to whole voxels.
    diameters = 2 * porespy.filters.local_thickness(phase, method="legacy", sizes=radii)[phase]
    yield (
        f"{name}: mean size",
        "local_thickness",
        ours["sizes"]["mean"],
        diameters.mean(),
        ESTIMATED,
    )
    largest = 2 * radii.max()
    yield f"{name}: largest size", "distance_transform_edt", ours["sizes"]["largest"], largest, 1e-6
    for axis, letter in enumerate("zyx"[-phase.ndim :]):
        spans = bool(np.intersect1d(labels.take(0, axis), labels.take(-1, axis)).any())
        yield f"{name}: percolates, {letter}", "label", ours["percolates"][letter], spans, 0
        along_axis = np.zeros([3] * phase.ndim, dtype=bool)
        np.moveaxis(along_axis, axis, -1)[(1,) * (phase.ndim - 1)] = True
        chords = ndimage.label(phase, along_axis)[0]
        cut = np.unique([0, *chords.take([0, -1], axis).flat])
        mean = np.delete(np.bincount(chords.ravel()), cut).mean()
        yield f"{name}: mean chord, {letter}", "label", ours["chords"][letter]["mean"], mean, EXACT


def rows(levels: Any, ours: dict[str, Any]) -> Iterator[Row]:
    threshold = skimage.filters.threshold_otsu(levels)
    solid = levels > threshold
    yield "threshold", "threshold_otsu", ours["threshold"], threshold, 1e-6
    yield "porosity", "porosity", ours["porosity"], porespy.metrics.porosity(~solid), EXACT
    yield surface_row(solid, ours)
    for axis, letter in enumerate("zyx"[-solid.ndim :]):
        lines = np.moveaxis(solid, axis, 0)
        found = ours["two_point"][letter]["probability"][LAG]
        yield f"S2({LAG}), {letter}", "NumPy", found, (lines[LAG:] & lines[:-LAG]).mean(), EXACT
    yield from phase_rows("solid", solid, ours["solid"])
    yield from phase_rows("pores", ~solid, ours["pores"])


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare `measure` with its peers on a scan.")
    parser.add_argument("scan", type=Path)
    parser.add_argument("--binary", type=Path)
    arguments = parser.parse_args()
    path = arguments.scan
    run = measure([arguments.binary or release_binary(), "measure", path, "--voxel", 1, "--json"])
    levels = np.load(path) if path.suffix.lower() == ".npy" else tifffile.imread(path)
    levels = levels.astype(np.uint8) if levels.dtype == bool else levels
    table, failures = [], []
    for quantity, peer, *values, tolerance in rows(levels, run.report):
        ours, theirs = map(float, values)
        difference = (ours - theirs) / (abs(theirs) or 1)
        table.append([quantity, peer, f"{ours:.6g}", f"{theirs:.6g}", f"{difference:+.2%}"])
        if abs(difference) > tolerance:
            failures.append(quantity)
    print(markdown_table(["Quantity", "Peer", "Ours", "Theirs", "Difference"], table))
    print(f"measure took {run.wall_seconds:.2f} s")
    if failures:
        sys.exit(f"beyond tolerance: {'; '.join(failures)}")


if __name__ == "__main__":
    main()
