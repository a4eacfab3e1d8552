"""Time all of `msgeo-vk measure` against SciPy's two distance transforms alone.

cargo build --release -p msgeo-vk
pip install -r benches/requirements.txt
python benches/versus_edt.py
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from harness import markdown_table, msgeo_json

SIDE, ROUNDS = 256, 3


def blobs(blur: float, porosity: float) -> NDArray[np.bool_]:
    """A periodic random material, so that eight copies tile into a larger scan of it."""
    noise = np.random.default_rng(0).standard_normal((SIDE,) * 3, np.float32)
    field = ndimage.gaussian_filter(noise, blur, mode="wrap")
    return np.asarray(field > np.quantile(field, porosity))


def scipy_seconds(solid: NDArray[np.bool_]) -> float:
    start = time.perf_counter()
    ndimage.distance_transform_edt(solid)
    ndimage.distance_transform_edt(~solid)
    return time.perf_counter() - start


def row(folder: Path, blur: float, porosity: float) -> list[str]:
    solid, small, large = blobs(blur, porosity), folder / "small.npy", folder / "large.npy"
    np.save(small, solid)
    np.save(large, np.tile(solid, (2, 2, 2)))
    ours = min(msgeo_json(["measure", small]).wall_seconds for _ in range(ROUNDS))
    theirs, doubled = scipy_seconds(solid), msgeo_json(["measure", large])
    return [
        f"Blur {blur:g}, porosity {porosity:g}",
        f"{ours:.2f} s",
        f"{theirs / ours:.1f}",
        f"{doubled.wall_seconds / ours:.1f}",
        f"{doubled.peak_bytes / (2 * SIDE) ** 3:.1f}",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        rows = [row(Path(name), *material) for material in [(1.5, 0.5), (4, 0.2), (10, 0.4)]]
    print(f"On {os.cpu_count()} cores.\n")
    columns = ["256³", "Times SciPy's speed", "512³ over 256³", "Bytes a voxel at 512³"]
    print(markdown_table(["Thresholded noise", *columns], rows))


if __name__ == "__main__":
    main()
