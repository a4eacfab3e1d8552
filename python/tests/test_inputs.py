"""A scene keeps its files as it read them, even in other processes, and no call replaces one."""

import copy
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pandas
import pytest
from conftest import python
from PIL import Image
from scan_samples import BYTES, SOLID

import msgeo

pytestmark = pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")

TETRAHEDRON = "v 0 0 0\nv {0} 0 0\nv 0 {0} 0\nv 0 0 {0}\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def swept(kind, size):
    """A step of a sweep that reuses one file name."""
    if kind == "list":
        Path("a.csv").write_text(f"x,y,z,radius\n0,0,0,{size}\n")
    else:
        Path("a.obj").write_text(TETRAHEDRON.format(size))
    field = msgeo.List("a.csv", scale="s") if kind == "list" else msgeo.Mesh("a.obj", scale="s")
    block = msgeo.Object(msgeo.Box(size=10), fill=msgeo.Fill(field, msgeo.Diffuse()))
    return msgeo.Scene(params={"s": 1}, objects=[block])


@pytest.mark.parametrize("kind", ["list", "mesh"])
def test_every_copy_keeps_the_geometry_that_was_loaded(kind):
    small = swept(kind, 2)
    voxels, fingerprint, stored = small.voxels(0.25), small.fingerprint, pickle.dumps(small)
    assert swept(kind, 4).fingerprint != fingerprint
    for _ in range(2):
        copies = [small, copy.copy(small), copy.deepcopy(small), pickle.loads(stored)]
        copies += [pickle.loads(pickle.dumps(small)), small.with_description(small.description())]
        for other in [*copies, small.with_parameters(s=1.5).with_parameters(s=1)]:
            assert np.array_equal(other.voxels(0.25), voxels) and other.fingerprint == fingerprint
        Path("a.csv" if kind == "list" else "a.obj").unlink(missing_ok=True)


def test_an_edit_says_that_it_keeps_an_old_file():
    small, _ = swept("list", 2), swept("list", 4.5)
    with pytest.warns(msgeo.ResultWarning, match="a.csv has changed"):
        small.with_description(small.description())


def test_a_large_file_that_has_changed_cannot_be_unpickled():
    Path("big.csv").write_text("x,y,z,radius\n0,0,0,1\n#" + "-" * (33 << 20))
    fill = msgeo.Fill(msgeo.List("big.csv"), msgeo.Diffuse())
    scene = msgeo.Scene(objects=[msgeo.Object(msgeo.Box(size=10), fill=fill)])
    stored = pickle.dumps(scene)
    assert len(stored) < 9999 and pickle.loads(stored).fingerprint == scene.fingerprint
    Path("big.csv").write_text("x,y,z,radius\n0,0,0,2\n")
    with pytest.raises(msgeo.InputError) as raised:
        pickle.loads(stored)
    assert raised.value.code == "input_changed"


def test_shards_of_two_geometries_do_not_merge():
    for index, scene in enumerate([swept("list", 2), swept("list", 4)]):
        scene.render_to(f"{index}.exr", (8, 8), 2, shard=(index, 2))
    with pytest.raises(msgeo.InputError) as raised:
        msgeo.merge(["0.exr", "1.exr"])
    assert raised.value.code == "shard_mismatch"


def test_every_call_works_in_a_forked_child(snow):
    Path("a.obj").write_text(TETRAHEDRON.format(1))
    np.save("scan.npy", BYTES)
    code = """
import multiprocessing, pickle, sys, warnings, numpy as np
from msgeo.__main__ import main
warnings.simplefilter("ignore")
def work(size):
    fill = msgeo.Fill(msgeo.Mesh("a.obj", size=size), msgeo.Diffuse())
    mesh = msgeo.Scene(objects=[msgeo.Object(msgeo.Box(size=10), fill=fill)])
    fill = msgeo.Fill(msgeo.Packing(1, volume_fraction=size / 20, period=12), msgeo.Diffuse())
    packed = msgeo.Scene(objects=[msgeo.Object(msgeo.Box(size=10), fill=fill)])
    scene = pickle.loads(pickle.dumps(msgeo.Scene.load("scene.toml").with_parameters(density=0.4)))
    for each in [mesh, packed, scene]:
        each.evaluate(np.zeros((4000, 3))), each.with_description(each.description()).save("b.toml")
        each.check(), repr(each), each.fingerprint, each.measure(0.5), each.mesh(0.5)
    packed.particles(), packed.labels(0.5), msgeo.Scene.load("snow.toml").optics()
    for index in range(2):
        scene.render_to(f"{index}.exr", (8, 8), 2, shard=(index, 2))
    msgeo.merge(["0.exr", "1.exr"]), scene.picture((8, 8), 1, denoise=True), msgeo.doctor()
    msgeo.fit_samples(scene.sample(count=500), scene, time_limit=0.1)
    msgeo.fit_scan("scan.npy", scene, time_limit=0.1)
    msgeo.fit_image(scene.render((8, 8), 1), scene, time_limit=0.1)
    sys.argv[1:] = "export scene.toml -q -o c.npy --voxel 0.5".split()
    return main()
work(9)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(work, [10]).get(timeout=90))
"""
    assert python(code) == "0\n"


def test_no_output_replaces_a_slice_a_mask_or_a_list(scene):
    for folder, levels in [("slices", BYTES), ("mask", 255 * SOLID.astype("u1"))]:
        Path(folder).mkdir()
        for z, page in enumerate(levels):
            Image.fromarray(page).save(f"{folder}/{z}.png")
    Path("a.nhdr").write_text(
        "NRRD0004\ntype: uchar\nsizes: 50 40 24\nencoding: raw\ndata file: data.png\n"
    )
    Path("data.png").write_bytes(BYTES.tobytes())
    listed = swept("list", 2)
    Path("link.toml").symlink_to("a.csv")
    Path("weights.safetensors").symlink_to("rows.npy")
    np.save("rows.npy", scene.sample(count=500))
    model = listed.with_description(
        {**listed.to_dict(), "params": {"s": {"value": 1, "range": [1, 2]}}}
    )
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    for call in [
        lambda: msgeo.measure("slices", plot="slices/5.png"),
        lambda: msgeo.measure("slices/*.png", plot="mask/../slices/23.png"),
        lambda: msgeo.measure(BYTES, mask="mask", plot="mask/5.png"),
        lambda: msgeo.measure("a.nhdr", plot="data.png"),
        lambda: msgeo.fit_scan("slices", report="slices/5.png"),
        lambda: msgeo.fit_scan(BYTES, mask="mask/5.png", report="mask/5.png"),
        lambda: msgeo.fit_scan(BYTES, model, output="link.toml"),
        lambda: msgeo.fit_samples("rows.npy", network="mlp", output="weights.toml"),
        lambda: listed.save("a.csv"),
        lambda: listed.export("a.csv"),
    ]:
        with pytest.raises(msgeo.InputError) as raised:
            call()
        assert raised.value.code == "output_is_input"
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_a_fit_to_a_scan_follows_its_seed_and_invents_no_unit():
    grains = msgeo.Particles("radius", cell=10)
    block = msgeo.Object(msgeo.Box(size=40), fill=msgeo.Fill(grains, msgeo.Diffuse()))
    model = msgeo.Scene(params={"radius": {"value": 3, "range": [1, 8]}}, objects=[block])
    fits = [msgeo.fit_scan(SOLID, model, seed=seed) for seed in (1, 1, 2)]
    first, again, other = ((it.parameters, it.residual, it.report["scatter"]) for it in fits)
    assert first == again != other
    text = msgeo.fit_scan(SOLID[12], time_limit=1).scene.to_toml()
    assert "in voxels" in text and "unit" not in text
    assert 'unit = "um"' in msgeo.fit_scan(SOLID[12], unit="um", time_limit=1).scene.to_toml()


def test_samples_may_have_columns_of_any_name(scene):
    rows = scene.with_parameters(density=0.45).sample(count=2000)
    np.savetxt("a.csv", rows[:, ::-1], delimiter=",", header="T,up,north,east", comments="")
    with pytest.raises(msgeo.InputError, match="`T`, `up`, `north`, `east`"):
        msgeo.fit_samples("a.csv", scene)
    columns = {"x": "east", "y": "north", "z": "up", "value": "T"}
    fit = msgeo.fit_samples("a.csv", scene, columns=columns)
    assert fit.parameters["density"] == pytest.approx(0.45, abs=1e-3)


def test_a_glb_that_is_not_scaled_gets_a_warning():
    corners = np.array([[0, 0, 0], [0.02, 0, 0], [0, 0.02, 0]], "f4")
    accessor = dict(
        bufferView=0, componentType=5126, count=3, type="VEC3", min=[0] * 3, max=[1] * 3
    )
    nodes = dict(asset={"version": "2.0"}, scenes=[{"nodes": [0]}], nodes=[{"mesh": 0}])
    data = dict(bufferViews=[dict(buffer=0, byteLength=36)], buffers=[dict(byteLength=36)])
    meshes = [{"primitives": [{"attributes": {"POSITION": 0}}]}]
    text = json.dumps(dict(nodes | data, accessors=[accessor], meshes=meshes)).encode().ljust(512)
    head = struct.pack("<4s3I4s", b"glTF", 2, 576, 512, b"JSON")
    Path("a.glb").write_bytes(head + text + struct.pack("<I4s", 36, b"BIN") + corners.tobytes())

    def checked(unit="mm", **keys):
        part = msgeo.Object(msgeo.Mesh("a.glb", **keys), material=msgeo.Diffuse())
        return msgeo.Scene(objects=[part], unit=unit).check()

    assert "`scale = 1000`" in checked()["warnings"][0] and "0.02 × 0.02" in checked()["objects"][0]
    assert "20 × 20" in checked(scale=1000)["objects"][0]
    assert [it["warnings"] for it in (checked("m"), checked(scale=1), checked(size=5))] == [[]] * 3


def test_titled_columns_in_memory_are_found_by_their_titles():
    def ball(radius):
        field = msgeo.Expr("sqrt((x - 1)^2 + y^2 + z^2) - r")
        block = msgeo.Object(msgeo.Box(size=10), fill=msgeo.Fill("f", msgeo.Diffuse()))
        return msgeo.Scene(unit="mm", params={"r": radius}, fields={"f": field}, objects=[block])

    x, y, z = np.random.default_rng(0).uniform(-2, 2, (3, 200))
    values = np.sqrt((x - 1) ** 2 + y**2 + z**2) - 0.3
    frame = pandas.DataFrame(dict(gap=values, name="a", z_um=1e3 * z, y_mm=y, x_mm=x, other=0))
    for table in [frame, frame.to_records()]:
        assert ball(0.3).evaluate(table, "f") == pytest.approx(values, abs=1e-5)
    model = ball(msgeo.Parameter(0.5, range=(0.1, 1)))
    fit = msgeo.fit_samples(frame, model, columns={"value": "gap"})
    assert fit.parameters["r"] == pytest.approx(0.3, abs=1e-4)
    with pytest.raises(msgeo.InputError, match="`gap`, `y_mm`, `x_mm`"):
        model.evaluate(frame[["gap", "y_mm", "x_mm"]])
    untitled = pandas.DataFrame(np.c_[x, y, z])
    assert ball(0.3).evaluate(untitled, "f") == pytest.approx(values, abs=1e-5)


def test_a_field_by_example_needs_no_file_and_has_a_verdict(tmp_path):
    noise = np.random.default_rng(0).normal(size=(40, 40, 40))
    solid = sum(np.roll(noise, shift, (0, 1, 2)) for shift in np.ndindex(3, 3, 3)) > 0
    fit = msgeo.fit_scan(solid, family="example")
    assert (fit.family, fit.verdict, fit.runners_up) == ("field by example", "good", [])
    fit.scene.save(tmp_path / "own.toml")
    again = msgeo.Scene.load(tmp_path / "own.toml").voxels(voxel=1)
    assert (again == fit.scene.voxels(voxel=1)).all()
    assert abs((again != 0).mean() - solid.mean()) < 0.02
    others = msgeo.fit_scan(solid, family="tpms_lattice", runners_up=1, time_limit=5).runners_up
    assert [type(scene) for _, scene in others] == [msgeo.Scene]
