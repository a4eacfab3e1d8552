"""Each option reaches Python from its declaration, and errors and warnings have codes."""

import ast
import graphlib
import inspect
import pickle
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, command

import msgeo

# The flags that are about the command itself, or that Python takes as the call's data.
NOT_OPTIONS = {"help", "json", "quiet", "set", "samples", "image", "scan", "target", "benchmark"}


def calls(scene):
    """For each command, its calls, each with the arguments that it needs."""
    volume = np.eye(4)
    of_scan = (msgeo.Scene.from_scan, volume)
    return {
        "render": [(scene.render,), (scene.picture,), (scene.render_to, "a.png"), of_scan],
        "merge": [(msgeo.merge, [])],
        "export": [
            (scene.voxels,),
            (scene.labels,),
            (scene.mesh,),
            (scene.export, "a.stl"),
            of_scan,
        ],
        "measure": [(msgeo.measure, volume), (scene.measure,)],
        "simulate": [(msgeo.simulate, volume), (scene.simulate,)],
        "optics": [(scene.optics,)],
        "sample": [(scene.sample,)],
        "fit": [(call, volume) for call in (msgeo.fit_samples, msgeo.fit_image, msgeo.fit_scan)]
        + [(msgeo.fit_targets, {"porosity": 0.5}, scene)],
        "doctor": [(msgeo.benchmark,)],
    }


def keywords(call):
    parameters = inspect.signature(call).parameters.values()
    return {it.name for it in parameters if it.default is not it.empty} - {"progress", "model"}


def test_every_flag_is_a_keyword(scene):
    for name, each in calls(scene).items():
        text = subprocess.check_output([COMMAND, name, "--help"], text=True)
        flags = re.findall(r"^ {2,6}(?:-\w, )?--([\w-]+)", text, re.MULTILINE)
        options = {"dtype" if it == "type" else it.replace("-", "_") for it in flags} - NOT_OPTIONS
        taken = set().union(*(keywords(call) for call, *_ in each))
        # `render_to` and `export` take the output as their first argument.
        assert options and options - taken <= {"output"}, name


def test_every_keyword_is_documented_and_reaches_the_library(scene):
    for call, *arguments in (it for each in calls(scene).values() for it in each):
        for name in keywords(call) - {"by", "fields"}:
            assert f"\n{name}: " in call.__doc__, (call, name)
            with pytest.raises(msgeo.InputError, match=f"`{name}` option cannot be") as raised:
                call(*arguments, **{name: object()})
            assert raised.value.code == "invalid_option"


@pytest.mark.filterwarnings("ignore:most of the solid")
def test_a_scene_measures_only_what_is_asked_for(scene):
    truth = command("measure scene.toml --voxel 0.2 --only porosity --json")
    assert scene.measure(0.2, only="porosity") == truth != scene.measure(0.2)


def test_an_error_has_the_commands_code_and_keeps_it_when_pickled(scene):
    with pytest.raises(msgeo.InputError) as raised:
        scene.export("a.npy", bevel=True)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.code, error.remedies) == ("inapplicable_option", ["leave it out"])
        assert error.message.startswith("a.npy: the `bevel` option is for")
        assert str(error) == f"{error.message}; leave it out"
    with pytest.raises(msgeo.InputError) as raised:
        scene.evaluate(np.zeros((3, 9)))
    assert (raised.value.code, raised.value.remedies) == ("invalid_array", ["transpose it"])


def test_a_warning_has_the_code_that_the_report_gives(scene):
    with pytest.warns(msgeo.ResultWarning) as caught:
        report = scene.picture((8, 8), 1, max_depth=1).report
    warning = pickle.loads(pickle.dumps(caught[0].message))
    parts = {"code": warning.code, "message": warning.message, "remedies": warning.remedies}
    assert report["diagnostics"][0] == parts and warning.code == "depth_limit"
    assert report["warnings"][0] == str(warning)


def test_a_failed_preview_raises_the_commands_error(scene):
    with pytest.raises(msgeo.Error, match="from 64 to") as raised:
        scene.preview("--size", "1x1")
    assert raised.value.code == "invalid_option"


def test_no_modules_import_each_other_in_a_circle():
    files = {it.stem: it for it in Path(msgeo.__file__).parent.glob("*.py*") if it.is_file()}
    imports = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "msgeo":
                named = [node.module.partition(".")[2], *(it.name for it in node.names)]
                imports[name] |= files.keys() & named
    assert "_scene" in imports["_fit"]
    graphlib.TopologicalSorter(imports).prepare()
