"""Scans as fields, and grids in formulas."""

import pickle
import struct
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from conftest import command

import msgeo

pytestmark = pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")

Z, Y, X = np.mgrid[-12:12, -14:14, -16:16] + 0.5
BALL = np.sqrt((X - 2) ** 2 + Y**2 + Z**2) < 9.3
PHASES = (BALL * (1 + (Y > X / 3))).astype("u1")


def filled(field, size=(32, 28, 24), **keys):
    fill = msgeo.Fill("it", msgeo.Diffuse())
    return msgeo.Scene(
        fields={"it": field}, objects=[msgeo.Object(msgeo.Box(size=size), fill=fill)], **keys
    )


def closed_volume(vertices, faces):
    edges = Counter(map(tuple, np.stack([faces, np.roll(faces, 1, 1)], -1).reshape(-1, 2).tolist()))
    assert all(edges[b, a] == count for (a, b), count in edges.items())
    return np.linalg.det(vertices[faces].astype(float)).sum() / 6


def test_a_volume_is_a_distance_in_the_scenes_units():
    np.save("ball.npy", BALL * 90 + 10)
    scene = filled(msgeo.Volume(path="ball.npy", voxel=0.5), size=40)
    points = np.random.default_rng(0).uniform(-5.5, 5.5, (2000, 3))
    truth = np.linalg.norm(points - [1, 0, 0], axis=1) - 4.65
    near = np.abs(truth) < 0.5
    assert np.abs(scene.evaluate(points, "it") - truth)[near].max() < 0.2
    assert np.abs(scene.evaluate(points, "it") - truth).max() < 0.5
    assert (np.abs(scene.evaluate(points, "it", distance=True)) < np.abs(truth) + 0.1).all()
    dark = filled(msgeo.Volume(path="ball.npy", solid="dark"), size=40)
    assert np.sign(dark.evaluate([[2, 0, 0], [15, 13, 11], [17, 0, 0]])).tolist() == [1, -1, 1]


def test_a_volume_combines_and_takes_a_skin():
    ball = msgeo.Volume(data=PHASES, labels=[1, 2])
    shell = filled(msgeo.Shell(ball, 2))
    expected = 4 / 3 * np.pi * (10.3**3 - 8.3**3)
    assert closed_volume(*shell.mesh(0.5)) == pytest.approx(expected, rel=0.1)
    skinned = msgeo.Object(
        msgeo.Box(size=(32, 28, 24)), fill=msgeo.Fill(ball, msgeo.Diffuse(), skin=1)
    )
    voxels = msgeo.Scene(objects=[skinned]).voxels()
    assert (voxels[1:-1, 1:-1, 1:-1] == BALL[1:-1, 1:-1, 1:-1]).all() and voxels[0].all()


def test_a_large_volume_is_binned_and_keeps_its_volume():
    with pytest.warns(msgeo.ResultWarning, match="binned by 2"):
        scene = filled(msgeo.Volume(data=BALL, max_voxels=5000))
    assert scene.voxels(0.25).mean() == pytest.approx(BALL.mean(), rel=0.02)


def test_a_scan_exports_its_own_voxels_and_a_closed_mesh_of_its_volume():
    np.save("scan.npy", PHASES)
    command("export scan.npy -o labels.npy --labels material")
    assert (np.load("labels.npy") == PHASES).all()
    parts = command("export scan.npy -o parts.3mf --voxel 2 --unit um --json")
    assert [it["name"] for it in parts["materials"]] == ["phase_2", "phase_3"]
    assert (parts["unit"], parts["bounds"][1]) == ("um", [32, 28, 24])
    fibres = np.hypot(X % 8 - 4, (Y + Z / 3) % 7 - 3.5) < 1.8
    for scan in (PHASES, fibres):
        volume = closed_volume(*msgeo.Scene.from_scan(scan).mesh())
        assert volume == pytest.approx(np.count_nonzero(scan), rel=0.01)
    assert "this is the input" in command("export scan.npy -o scan.npy", status=2)
    assert "means nothing for a scene" in command("render scene.toml -o a.png --solid dark", 2)


@pytest.mark.parametrize("name", ["back.tif", "back.vti"])
@pytest.mark.parametrize(("flags", "unit"), [("--unit um", "um"), ("", None)])
def test_exported_voxels_keep_a_scans_three_sides_and_its_unit(name, flags, unit):
    np.save("scan.npy", BALL)
    command(f"export scan.npy -o {name} --voxel 1,2,2.5 {flags}")
    report = command(f"measure {name} --only porosity --json")
    assert (report["size"], report["spacing"], report["unit"]) == ([32, 28, 24], [1, 2, 2.5], unit)
    assert report["solid_fraction"] == pytest.approx(BALL.mean())


def test_a_scan_renders_its_phases_in_colours_on_both_back_ends():
    np.save("scan.npy", PHASES)
    for backend in ("compute", "rt"):
        command(f"render scan.npy -o {backend}.npy --size 48x48 --spp 8 --backend {backend}")
    red, _, blue = np.moveaxis(np.load("compute.npy"), -1, 0)
    assert (blue > 2.5 * red).sum() > 30 and (red > 1.3 * blue).sum() > 30
    assert np.abs(np.load("rt.npy") - np.load("compute.npy")).mean() < 0.01


def test_a_grid_interpolates_its_array_wherever_it_is_placed():
    z, y, x = np.mgrid[0:3, 0:4, 0:5]
    values = x * y * z + 2.0 * x - y
    np.save("grid.npy", values)
    points = np.random.default_rng(0).uniform(-9, 9, (500, 3))
    x, y, z = np.clip((points - [1, 0, 0]) / [2, 3, 4] + [2, 1.5, 1], 0, [4, 3, 2]).T
    for source in ({"data": values}, {"path": "grid.npy"}):
        grids = {"g": msgeo.Grid(size=(10, 12, 12), center=(1, 0, 0), **source)}
        for formula in ("g", "g(x, y, z)"):
            scene = filled(msgeo.Expr(formula), grids=grids)
            scene.save("saved.toml")
            for copy in (msgeo.Scene.load("saved.toml"), pickle.loads(pickle.dumps(scene))):
                assert copy.evaluate(points, "it") == pytest.approx(x * y * z + 2 * x - y)


def test_a_density_follows_a_grid():
    grids = {"wanted": msgeo.Grid(data=[0.2, 0.2, 0.5, 0.5], size=16)}
    scene = filled(msgeo.Tpms("gyroid", 2, density="wanted(y)"), size=(4, 16, 4), grids=grids)
    voxels = scene.voxels(0.09)
    assert [voxels[:, :44].mean(), voxels[:, -44:].mean()] == pytest.approx([0.2, 0.5], abs=0.01)


def png(rows):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", len(rows[0]) // 3, len(rows), 8, 2, 0, 0, 0)
    pixels = zlib.compress(b"".join(bytes([0, *row]) for row in rows))
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")
    )


def test_a_colour_follows_a_picture_with_its_top_row_up():
    Path("flag.png").write_bytes(png([[255, 0, 0, 0, 255, 0], [0, 0, 255, 255, 255, 255]]))
    paint = msgeo.Diffuse(color=["flag_r", "flag_g", "flag_b"])
    scene = msgeo.Scene(
        grids={"flag": msgeo.Grid(path="flag.png", size=2)},
        camera=msgeo.Camera(position=(0, 0, 5), projection="orthographic", height=2),
        environment=msgeo.Environment(color=1),
        objects=[msgeo.Object(msgeo.Box(size=(2, 2, 0.1)), material=paint)],
    )
    corners = scene.render((8, 8), 64)[::7, ::7].reshape(4, 3)
    assert corners == pytest.approx(np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]), abs=0.1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"grids": {"g": msgeo.Grid()}}, "no `path` or `data`"),
        ({"grids": {"g": msgeo.Grid(data=[1, np.nan])}}, "x = 1"),
        ({"grids": {"g": msgeo.Grid(data="AAAA")}}, "grids.g.data"),
        ({"grids": {"sin": msgeo.Grid(data=[1])}}, "already names"),
        ({"grids": {"g": msgeo.Grid(data=BALL)}, "params": {"p": "g(x, y)"}}, "2 arguments"),
        ({"fields": {"v": msgeo.Volume(path="none.tif")}}, "none.tif"),
        ({"fields": {"v": msgeo.Volume(path=".")}}, "folder of slices"),
        ({"fields": {"v": msgeo.Volume(data=PHASES, labels=[7])}}, "no voxel"),
    ],
)
def test_a_bad_array_is_refused(keys, words):
    with pytest.raises(msgeo.InputError, match=words):
        msgeo.Scene(**keys)


def test_measure_reports_the_structure_of_three_phases():
    report = msgeo.measure(PHASES, voxel=2)
    assert report["solid"]["euler_characteristic"] == 1
    assert report["particles"]["d50"] == pytest.approx(37.2, rel=0.01)
    assert report["interface_areas"][1][2] * report["volume"] == pytest.approx(
        np.pi * 18.6**2, rel=0.1
    )
    assert report["triple_line_density"] * report["volume"] == pytest.approx(np.pi * 37.2, rel=0.06)
    assert report["profiles"]["y"]["phase_fractions"][2] == pytest.approx(
        (PHASES == 2).mean((0, 2))
    )
    assert np.diag(report["orientation"]["tensor"]) == pytest.approx([1 / 3] * 3, abs=0.01)
    assert 5 < report["correlation_length"]["x"] < 37
