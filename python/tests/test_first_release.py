"""A script written against the first release, 61f33ea. Never change it to suit a later one.

That release had no Python package, so the script runs the command and reads its files and JSON.
"""

import numpy as np
from conftest import command


def test_a_scene_is_checked_evaluated_and_rendered():
    assert command("check scene.toml --json")["bounds"] == [[-4, -3, -2], [4, 3, 2]]

    np.save("points.npy", [[0.0, 0.0, 0.0], [9.0, 0.0, 0.0]])
    command("eval scene.toml --points points.npy -o values.npy --distance")
    inside, outside = np.load("values.npy")
    assert inside < 0 < outside <= 5

    report = command("render scene.toml -o a.npy --size 8x6 --spp 2 --backend compute --json")
    assert (report["backend"], report["size"], report["spp"]) == ("compute", [8, 6], 2)
    assert report["rays"] >= 96 and report["exhausted_rays"] == 0
    assert np.load("a.npy").shape == (6, 8, 3) and np.load("a.npy").std() > 0


def test_voxels_are_exported_and_measured():
    command("export scene.toml -o solid.npy --voxel 0.1 --set density=0.4")
    voxels = np.load("solid.npy")
    assert voxels.shape == (40, 60, 80) and abs((voxels > 0).mean() - 0.4) < 0.01
    measured = command("measure solid.npy --json")
    assert abs(measured["solid_fraction"] - (voxels > 0).mean()) < 1e-9
    assert all(isinstance(warning, str) for warning in measured.get("warnings", []))


def test_a_mistake_has_status_2_and_names_the_file():
    assert "absent.toml" in command("check absent.toml", status=2)
