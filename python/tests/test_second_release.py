"""A program written against the second release, f41f20e. Never change it to suit a later one."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import msgeo
from msgeo.formula import smoothstep


@pytest.fixture
def beads():
    return msgeo.Scene(
        params={"radius": msgeo.Parameter(0.3, range=(0.1, 0.45))},
        materials={"clay": msgeo.Diffuse()},
        fields={"beads": msgeo.Particles("radius", cell=1, jitter=0)},
        objects=[msgeo.Object(msgeo.Box(size=2), fill=msgeo.Fill("beads", "clay"))],
    )


def test_scenes_are_made_edited_and_saved(beads):
    density = 0.3 + 0.1 * smoothstep(-5, 5, msgeo.y)
    description = beads.description()
    description.fields["sheet"] = msgeo.Tpms("gyroid", cell=5, density=density)
    beads.with_description(description).save("edited.toml")
    edited = msgeo.Scene.load("edited.toml", {"radius": 0.4})
    assert edited.parameters == {"radius": 0.4} and edited.path == Path("edited.toml")
    assert edited.check()["fields"] == ["beads", "sheet"] and edited.check()["warnings"] == []
    assert msgeo.Scene.from_dict(beads.to_dict()).bounds == [[-1, -1, -1], [1, 1, 1]]
    assert pickle.loads(pickle.dumps(beads)).to_toml() == beads.to_toml()
    assert "foam" in msgeo.examples() and msgeo.new("foam", "foam.toml").bounds


def test_pictures_are_rendered_and_merged(beads):
    stages = set()
    options = dict(max_depth="none", transport="exact", seed=1, stepping="auto", backend="compute")
    values = beads.render((8, 6), 2, progress=lambda it: stages.add(it.stage), **options)
    assert values.shape == (6, 8, 3) and stages
    picture = beads.picture(size=(8, 6), spp=2, exposure=1, tone_map="filmic", **options)
    assert picture.png.startswith(b"\x89PNG") and picture.report["spp"] == 2
    report = beads.render_to("0.exr", (8, 6), 2, shard=(0, 1), resume=False, device=0, **options)
    assert report["size"] == [8, 6]
    merged = msgeo.merge(["0.exr"], "a.png", denoise=False, layers=False, exposure=1.0)
    assert (merged == values).all() and Path("a.png").is_file()


@pytest.mark.filterwarnings("ignore:the solid is in")
def test_a_solid_is_exported(beads):
    assert beads.evaluate([[0.5, 0.5, 0.5]], "beads", distance=False) == pytest.approx([-0.3])
    assert beads.particles()["radius"] == pytest.approx([0.3] * 8)
    assert beads.voxels(0.1, phase="fill", drop_crumbs=False).shape == (20, 20, 20)
    assert beads.labels(voxel=0.1, by="particle", drop_crumbs=False).max() == 8
    vertices, faces = beads.mesh(0.1, phase="host", simplify=0.01, bevel=True, progress=False)
    assert faces.max() == len(vertices) - 1
    report = beads.export("a.npy", 0.1, labels="material", simplify=None, bevel=False)
    assert report["pieces"] == 8 and report["warnings"] == []


@pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")
def test_scans_are_measured_with_every_form_of_keyword(beads):
    solid = beads.voxels(0.1)
    grey, truth = solid * 100, beads.measure(0.1, plot="plot.png")["solid_fraction"]
    for options in [
        dict(threshold=50, solid="bright", voxel=0.1, unit="um", only="porosity,surface"),
        dict(threshold=[50], solid=2, voxel=(1, 1, 2), only={"porosity"}),
        dict(threshold=np.array([50.0]), solid=np.array([2]), voxel=np.ones(3), only=None),
        dict(crop=[(0, 10), (None, None), (-10, None)], phases=np.int64(2), flatten=np.False_),
        dict(crop="0:10,:,:", mask=np.ones((20, 20), bool), only=iter(["porosity"])),
    ]:
        assert msgeo.measure(grey, **options)["solid_fraction"] == pytest.approx(truth), options
    grey.astype("<u2").tofile("scan.raw")
    raw = msgeo.measure(Path("scan.raw"), shape=(20, 20, 20), dtype="u16", solid="dark")
    assert raw["porosity"] == pytest.approx(truth)


def test_a_model_is_fitted_to_samples(beads):
    truth = beads.with_parameters(radius=0.4)
    rows = truth.sample("beads", layout="grid", count=216, radius=1, noise=None, seed=1)
    options = dict(optimizer="auto", loss="least-squares", time_limit=30, output="fitted.toml")
    fit = msgeo.fit_samples(rows, beads, field="beads", pose=False, seed=2, **options)
    assert fit.parameters == pytest.approx({"radius": 0.4}) and fit.residual < 1e-6
    assert fit.family is None and fit.history and fit.report["warnings"] == []
    assert msgeo.Scene.load("fitted.toml").parameters == pytest.approx(fit.scene.parameters)


def test_errors_and_warnings_are_texts_of_their_classes(beads):
    with pytest.raises(ValueError) as raised:
        beads.render(size=64)
    text = "the `size` option cannot be 64; give two whole numbers, like (800, 600)"
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert type(error) is msgeo.InputError and error.args == (text,)
    assert isinstance(raised.value, msgeo.Error) and issubclass(msgeo.Error, RuntimeError)
    assert str(msgeo.InputError("my own")) == "my own"
    with pytest.raises(msgeo.InputError):
        beads.optics(object=1, at=(0, 0, 0), thickness=2, plot=None, mitsuba=None, pbrt=None)
    with pytest.raises(TypeError):
        beads.mesh(simplfy=0.1)
    with pytest.warns(UserWarning, match="outside its range") as caught:
        beads.with_parameters({"radius": 0.48})
    assert caught[0].category is msgeo.ResultWarning
