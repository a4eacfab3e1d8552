"""Scenes made of classes, of dictionaries and of formulas."""

import copy
import json
import pickle
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tomllib
from conftest import CHECKOUT, COMMAND
from numpy.testing import assert_allclose

import msgeo
from msgeo import x, y, z
from msgeo.formula import cos, max, sin


@pytest.mark.parametrize("name", msgeo.examples())
def test_a_gallery_scene_is_the_same_as_a_dictionary_and_as_classes(name):
    path = CHECKOUT / "examples" / f"{name}.toml"
    loaded, data = msgeo.Scene.load(path), tomllib.loads(path.read_text())
    assert loaded.to_dict() == data == loaded.description().to_dict()
    assert msgeo.Scene.from_dict(data, path).fingerprint == loaded.fingerprint


def test_each_type_in_the_schema_has_a_class_with_its_keys():
    schema = json.loads(subprocess.check_output([COMMAND, "generate", "schema"]))
    tables = {name: it for name, it in schema["definitions"].items() if "properties" in it}
    assert len(tables) > 40
    for name, table in tables.items():
        kind = getattr(msgeo, name.title().replace("_", ""))
        assert kind.type == name
        assert set(kind.__annotations__) - {"_"} == set(table["properties"])


def test_classes_take_arrays_and_make_the_scene_that_the_file_does(scene):
    built = msgeo.Scene(
        params={"density": msgeo.Parameter(np.float64(0.3), range=(0.1, 0.6))},
        materials={"nylon": msgeo.Diffuse(color=np.array([0.8, 0.6, 0.4]))},
        fields={"walls": msgeo.Tpms("gyroid", np.int16(4), density=msgeo.Formula("density"))},
        objects=[msgeo.Object(msgeo.Box(size=[8, 6, 4]), fill=msgeo.Fill("walls", "nylon"))],
    )
    assert built.fingerprint == scene.fingerprint
    assert built.description() == scene.description()
    assert (built.parameters, built.bounds) == ({"density": 0.3}, [[-4, -3, -2], [4, 3, 2]])


def test_an_edit_keeps_the_comments_and_a_copy_keeps_the_parameters(scene):
    description = scene.with_parameters(density=0.5).description()
    description.fields["walls"].cell = 3
    edited = scene.with_description(description)
    assert re.search(r"value = 0.5,.*# of the walls", edited.to_toml())
    for same in (pickle.loads(pickle.dumps(edited)), copy.deepcopy(edited)):
        assert same.fingerprint == edited.fingerprint != scene.fingerprint


def test_operators_mean_what_they_do_in_numpy():
    def formula(x, y, z, sin, cos, max):
        wave = -(sin(2 * x) ** 2) + np.float32(0.5) * cos(y - (z - 1)) / (2 - sin(z)) - 2 ** -abs(x)
        return wave + max(x, y) % 0.7 + ((x < y) & ~(z >= 0.2) | (x + 2 < 1))

    points = np.random.default_rng(2).uniform(-2, 2, (200, 3))
    built = copy.deepcopy(formula(x, y, z, sin, cos, max))
    values = msgeo.Scene(fields={"it": msgeo.Expr(built)}).evaluate(points, "it")
    assert_allclose(values, formula(*points.T, np.sin, np.cos, np.maximum), atol=1e-9)
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(0 < x < 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: msgeo.Scene(fields={"a": msgeo.Foam(-1, density=0.2)}), r"fields\.a\.cell: "),
        (lambda _: msgeo.Scene(feilds={}), "did you mean `fields`"),
        (lambda _: msgeo.Scene(params={"a": 1j}), r"params\.a: .*complex"),
        (lambda _: msgeo.Scene.from_dict({}), "has no `version`"),
        (lambda scene: scene.render(size=(0, 4)), "`size` option cannot be 0"),
        (lambda scene: scene.render(size=64), r"like \(800, 600\)"),
        (lambda scene: scene.render(spp=-1), "`spp` option cannot be -1"),
        (lambda scene: scene.render(transport="fast"), "use auto or exact"),
        (lambda scene: scene.mesh(voxel=float("nan")), "`voxel` option cannot be NaN"),
        (lambda scene: scene.evaluate(np.zeros((3, 9))), "transpose it"),
        (lambda scene: scene.evaluate([[0, np.inf, 0]]), "point 0"),
        (lambda scene: scene.evaluate([[0, 1j, 0]]), "give real numbers"),
        (lambda _: msgeo.measure(np.zeros((4, 4, 4))), "blank"),
        (lambda _: msgeo.measure(np.zeros((4, 0, 4))), "no voxels"),
        (lambda _: msgeo.measure(np.arange(9)), r"\(z, y, x\)"),
        (lambda scene: msgeo.fit_image(np.ones((9, 9), int), scene), "uint8"),
        (lambda _: msgeo.merge([]), "no shards"),
    ],
)
def test_bad_input_names_its_place_and_its_remedy(scene, call, message):
    with pytest.raises(msgeo.InputError, match=message):
        call(scene)


def test_a_misspelt_option_is_refused(scene):
    with pytest.raises(TypeError, match="did you mean `max_depth`"):
        scene.render(maxdepth=3)


def test_a_warning_blames_the_caller(scene):
    with pytest.warns(msgeo.ResultWarning, match="outside its range") as caught:
        scene.with_parameters(density=0.9)
    with pytest.warns(msgeo.ResultWarning, match="`max_depth` option") as more:
        scene.render((8, 8), 1, max_depth=1)
    assert {warning.filename for warning in [*caught, *more]} == {__file__}


def test_a_gallery_scene_comes_with_its_files():
    assert msgeo.new("ice_figure").bounds is not None
    assert Path("assets/ice_figure.ply").is_file()


def test_a_misspelt_key_in_an_edit_is_refused(scene):
    with pytest.raises(AttributeError, match="did you mean `density`"):
        scene.description().fields["walls"].densty = 0.5


def test_a_scene_finds_its_files_from_another_working_folder(scene, monkeypatch):
    Path("here").mkdir()
    scene.export("here/part.stl", 0.5)
    part = msgeo.Object(msgeo.Mesh("part.stl"), material=msgeo.Diffuse())
    msgeo.Scene.from_dict(msgeo.Description(objects=[part]).to_dict(), "here/a.toml").save(
        "here/a.toml"
    )
    loaded = msgeo.Scene.load("here/a.toml")
    fingerprint = loaded.fingerprint
    Path("there").mkdir()
    monkeypatch.chdir("there")
    for same in loaded, copy.deepcopy(loaded), loaded.with_description(loaded.description()):
        assert same.fingerprint == fingerprint
    loaded.save("b.toml")
    assert msgeo.Scene.load("b.toml").check()["objects"] == loaded.check()["objects"]


def test_a_report_holds_the_times_of_its_own_render(scene):
    scene.picture((8, 8), 1)
    assert scene.picture((8, 8), 1).report["compile_seconds"] == 0
