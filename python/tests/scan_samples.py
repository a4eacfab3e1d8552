"""One solid in several types of level, and the check that a report is of that solid."""

import numpy as np
import pytest
from scipy import ndimage

FIELD = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(24, 40, 50)), 3)
SOLID = np.quantile(FIELD, 0.7) < FIELD
BYTES = np.where(SOLID, 200, 30).astype("u1")
WORDS = np.where(SOLID, 3000, 255).astype("u2")


def assert_holds(report, solid=SOLID):
    """Pairs along each axis would differ if slices or rows were out of order."""
    assert report["size"] == list(solid.shape[::-1])
    assert report["solid_fraction"] == pytest.approx(solid.mean())
    for axis, name in enumerate("zyx"):
        if solid.shape[axis] > 1:
            lines = np.moveaxis(solid, axis, 0)
            pairs = (lines[1:] & lines[:-1]).mean()
            assert report["two_point"][name]["probability"][1] == pytest.approx(pairs)


def codes(report):
    """Of its warnings, but for the one that this small solid often gets."""
    return [it["code"] for it in report["diagnostics"] if it["code"] != "coarse_voxels"]
