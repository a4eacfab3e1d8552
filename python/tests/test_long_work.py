"""Progress, Ctrl-C, threads, processes, and a machine with no driver."""

import os
import signal
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, command, python

import msgeo

ENDLESS = dict(size=(64, 64), spp=1 << 24, time_limit=60)


class Enough(Exception):
    pass


@pytest.fixture(autouse=True)
def hears_ctrl_c():
    """A shell's background jobs, and their children, ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_other_threads_run_meanwhile_and_a_watcher_can_stop_the_work(scene):
    is_tracing, has_run, heard = threading.Event(), threading.Event(), []

    def watch(progress):
        heard.append(progress)
        if has_run.is_set():
            raise Enough
        if progress.stage == "tracing" and progress.share > 0:
            is_tracing.set()

    threading.Thread(target=lambda: is_tracing.wait() and has_run.set(), daemon=True).start()
    with pytest.raises(Enough):
        scene.render(**ENDLESS, progress=watch)
    assert heard[-1].stage == "tracing" and 0 < heard[-1].share < 1


def test_ctrl_c_keeps_a_checkpoint_and_leaves_the_package_usable(scene):
    def interrupt(progress):
        if progress.stage == "tracing" and progress.share > 1e-4:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        scene.render_to("out.npy", **ENDLESS, progress=interrupt)
    assert Path("out.npy.checkpoint").is_file() and not Path("out.npy").exists()
    assert scene.render((8, 8), 1).shape == (8, 8, 3)


def test_ctrl_c_ends_the_command_tidily():
    line = "render scene.toml --size 64x64 --spp 16777216 -o out.npy"
    with subprocess.Popen([COMMAND, *line.split()], stderr=subprocess.PIPE, text=True) as running:
        while not Path("out.npy.checkpoint").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                running.wait(0.1)
        running.send_signal(signal.SIGINT)
        assert "--resume" in running.communicate(timeout=60)[1]
    assert running.returncode == 1


def test_a_bar_is_drawn_when_asked_for_and_then_cleared(scene, capsys):
    scene.voxels(0.1)
    assert capsys.readouterr().err == ""
    scene.voxels(0.1, progress=True)
    drawn = capsys.readouterr().err
    assert "sampling" in drawn and "100%" in drawn and drawn.endswith(" \r")


def test_a_forked_process_can_work_after_its_parent_has():
    code = """
import multiprocessing, numpy as np
def work(scene):
    scene.export(f"{multiprocessing.current_process().name}.stl", 0.1)
    return float(scene.render((8, 8), 2).sum() + scene.evaluate(np.ones((99999, 3)), "walls").sum())
scene = msgeo.Scene.load("scene.toml")
own = work(scene)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(work, [scene] * 2) == [own] * 2)
"""
    assert python(code) == "True\n"


def test_without_a_driver_only_pictures_fail(scene):
    code = """
scene = msgeo.Scene.load("scene.toml")
print(msgeo.measure(scene.voxels(0.1))["solid_fraction"], len(scene.mesh(0.1)[1]) > 0)
print(scene._repr_png_())
try:
    scene.render()
except msgeo.Error as error:
    print(error)
"""
    hidden = dict.fromkeys(("VK_DRIVER_FILES", "VK_ICD_FILENAMES"), "none.json")
    figures, picture, message = python(code, env=os.environ | hidden).split("\n", 2)
    assert figures == f"{np.mean(scene.voxels(0.1))} True"
    assert picture == "None" and "driver" in message


def test_ctrl_c_stops_a_packing_that_is_under_way(tmp_path, monkeypatch):
    # Packing these takes far longer than the wait, and a finished one would be cached.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    radius = {"type": "table", "radii": [0.05, 1], "weights": [1000, 1]}
    fields = {"bed": {"type": "packing", "radius": radius, "volume_fraction": 0.5}}
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        msgeo.Scene.from_dict({"version": 1, "fields": fields})
    assert not (tmp_path / "msgeo").exists()


def test_a_program_can_ask_for_the_vectors_that_the_command_uses():
    render = "print(msgeo.Scene.load('scene.toml').render_to('out.npy', size=(4, 4))['device'])"
    device = python(f"import os\nos.environ.update(msgeo.lavapipe_environment())\n{render}")
    assert device.strip() == command("render scene.toml -o out.npy --size 4x4 --json")["device"]
    assert ("512 bits" in device) == ("llvmpipe" in device and bool(msgeo.lavapipe_environment()))
