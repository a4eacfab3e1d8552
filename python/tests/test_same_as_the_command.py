"""Python's results equal the command's."""

from pathlib import Path

import numpy as np
import pytest
from conftest import command
from numpy.testing import assert_allclose, assert_array_equal

import msgeo


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--seed 3 --max-depth none --backend rt", dict(seed=3, max_depth="none", backend="rt")),
        ("--aov depth", dict(aov="depth")),
        ("--denoise --exposure 1", dict(denoise=True, exposure=1)),
    ],
)
def test_pictures(scene, flags, options):
    for ending in ("npy", "png"):
        command(f"render scene.toml --size 24x16 --spp 4 {flags} -o truth.{ending}")
    values = scene.render(size=(24, 16), spp=4, **options)
    assert values.dtype == np.float32 and values.shape[:2] == (16, 24) and values.std() > 0
    assert_array_equal(values, np.load("truth.npy"))
    assert scene.picture((24, 16), 4, **options).png == Path("truth.png").read_bytes()


def test_shards(scene):
    for index in range(2):
        report = scene.render_to(f"{index}.exr", size=(16, 16), spp=4, shard=(index, 2))
        assert report["spp"] == 2
    command("merge 0.exr 1.exr -o truth.npy")
    assert_array_equal(msgeo.merge(Path().glob("*.exr")), np.load("truth.npy"))


def test_values_of_points_in_any_order_and_type(scene):
    points = np.random.default_rng(0).uniform(-5, 5, (6000, 3)).astype(np.float16).astype(float)
    np.save("points.npy", points)
    command("eval scene.toml --points points.npy --set density=0.4 -o solid.npy")
    command("eval scene.toml --points points.npy --field walls --distance -o walls.npy")
    assert_array_equal(scene.evaluate(points, "walls", distance=True), np.load("walls.npy"))

    denser, truth = scene.with_parameters(density=0.4), np.load("solid.npy")
    unaligned = np.frombuffer(b"\0" + points.tobytes(), offset=1).reshape(-1, 3)
    layouts = [np.asfortranarray(points), np.repeat(points, 2, axis=0)[::2], unaligned]
    types = [points.astype(dtype) for dtype in ("f2", "f4", ">f8", np.longdouble)]
    for same in [points, points.tolist(), *layouts, *types]:
        assert_array_equal(denser.evaluate(same), truth)
    assert_array_equal(denser.evaluate(points.reshape(20, 300, 3)), truth.reshape(20, 300))
    assert denser.evaluate(points[7]) == truth[7]
    assert denser.evaluate(np.empty((0, 3))).shape == (0,)


@pytest.mark.filterwarnings("ignore:the solid is in")
def test_voxels_meshes_and_particles(scene, snow):
    truth = command("export scene.toml --voxel 0.1 -o truth.npy --json")
    voxels = scene.voxels(voxel=0.1)
    assert voxels.shape == (40, 60, 80)
    assert_array_equal(voxels, np.load("truth.npy"))
    assert scene.export("truth.npy", 0.1) | {"seconds": 0} == truth | {"seconds": 0}

    for simplify, flag in [(None, ""), (0.02, "--simplify 0.02")]:
        command(f"export scene.toml --voxel 0.1 {flag} -o truth.obj")
        rows = np.loadtxt("truth.obj", dtype=str, skiprows=1)
        vertices, faces = scene.mesh(voxel=0.1, simplify=simplify)
        assert_array_equal(vertices, rows[rows[:, 0] == "v", 1:].astype(np.float32))
        assert_array_equal(faces + 1, rows[rows[:, 0] == "f", 1:].astype(int))

    command("export scene.toml --voxel 0.1 --labels material --drop-crumbs -o truth.npy")
    assert_array_equal(scene.labels(0.1, drop_crumbs=True), np.load("truth.npy"))

    command("export snow.toml -o truth.csv")
    assert_array_equal(snow.particles(), np.genfromtxt("truth.csv", delimiter=",", names=True))


def test_measurements_of_arrays_in_any_order_and_type(scene):
    assert msgeo.measure(scene, voxel=0.1) == command("measure scene.toml --voxel 0.1 --json")
    assert scene.measure(0.1) == msgeo.measure("scene.toml", voxel=0.1)
    solid = scene.voxels(0.1)
    grey = solid * 100.0 + np.random.default_rng(1).uniform(0, 20, solid.shape)
    types = [grey.astype(dtype) for dtype in ("u1", ">u2", "i8", "f2", "f4")]
    for array in [solid > 0, np.asfortranarray(grey), grey[::-1, :, ::2], grey[3], *types]:
        np.save("scan.npy", array)
        truth = command("measure scan.npy --voxel 1,1,2 --unit um --solid dark --json")
        report = msgeo.measure(array, voxel=(1, 1, 2), unit="um", solid="dark")
        # The command's warnings name its file and its flags.
        assert len(report.pop("warnings")) == len(truth.pop("warnings"))
        codes = [[it["code"] for it in each.pop("diagnostics")] for each in (report, truth)]
        assert report == truth and codes[0] == codes[1]
    assert msgeo.measure(solid)["solid_fraction"] == pytest.approx(solid.mean())


def test_optics_and_the_overview(scene, snow):
    assert snow.optics(thickness=50) == command("optics snow.toml --thickness 50 --json")
    assert scene.check() == command("check scene.toml --json")


def test_a_fit_to_samples(scene):
    command("sample scene.toml --set density=0.45 --count 2000 --radius 4 -o samples.npy")
    samples = scene.with_parameters(density=0.45).sample(count=2000, radius=4)
    assert_array_equal(samples, np.load("samples.npy"))
    truth = command("fit scene.toml --samples samples.npy -o truth.toml --json")
    fit = msgeo.fit_samples(np.asfortranarray(samples), scene)
    assert fit.parameters == truth["parameters"] == pytest.approx({"density": 0.45})
    assert fit.scene.to_toml() == Path("truth.toml").read_text()
    assert "# of the walls" in fit.scene.to_toml()


def test_a_fit_to_a_picture(scene):
    command("render scene.toml --set density=0.45 --size 32x32 --spp 32 -o target.npy")
    truth = command("fit scene.toml --image target.npy -o truth.toml --json")
    fit = msgeo.fit_image(np.load("target.npy").astype(float), scene)
    assert fit.parameters == truth["parameters"]
    assert_allclose(fit.parameters["density"], 0.45, atol=0.04)


def test_a_fit_to_a_scan(scene):
    scan = scene.with_parameters(density=0.45).voxels(0.2)
    np.save("scan.npy", scan)
    truth = command("fit scene.toml --scan scan.npy --voxel 0.2 -o truth.toml --json")
    fit = msgeo.fit_scan(scan, scene, voxel=0.2, output="own.toml")
    assert fit.parameters == truth["parameters"]
    assert Path("own.toml").read_text() == Path("truth.toml").read_text()
    assert_allclose(fit.parameters["density"], 0.45, atol=0.03)


def test_errors(scene):
    Path("bad.toml").write_text(scene.to_toml().replace("cell", "cel"))
    for line, call in [
        ("check bad.toml", lambda: msgeo.Scene.load("bad.toml")),
        ("check none.toml", lambda: msgeo.Scene.load("none.toml")),
        ("check scene.toml --set dens=1", lambda: scene.with_parameters(dens=1)),
        ("render scene.toml -o a.gif", lambda: scene.render_to("a.gif")),
        ("optics scene.toml", scene.optics),
    ]:
        with pytest.raises(msgeo.InputError) as raised:
            call()
        assert command(line, status=2) == f"error: {raised.value}\n"

    with pytest.raises(ValueError, match=r"use the `voxel` option at (\S+) or more") as raised:
        scene.voxels(1e-5)
    message = str(raised.value).replace("the `voxel` option at", "--voxel")
    assert message in command("export scene.toml --voxel 1e-5 -o a.npy", status=2)
