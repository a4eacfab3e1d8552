import json
import subprocess
import sys
from pathlib import Path

import pytest

import msgeo

CHECKOUT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("msgeo-vk")

SCENE = """version = 1

[params]
density = { value = 0.3, range = [0.1, 0.6] }  # of the walls

[materials]
nylon = { type = "diffuse", color = [0.8, 0.6, 0.4] }

[fields]
walls = { type = "tpms", surface = "gyroid", cell = 4, density = "density" }

[[objects]]
shape = { type = "box", size = [8, 6, 4] }
fill = { field = "walls", material = "nylon" }
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scene.toml").write_text(SCENE)


@pytest.fixture
def scene():
    return msgeo.Scene.load("scene.toml")


@pytest.fixture
def snow():
    grains = msgeo.Particles(0.25, cell=1)
    ball = msgeo.Object(msgeo.Sphere(radius=8), fill=msgeo.Fill(grains, msgeo.Dielectric(ior=1.31)))
    msgeo.Scene(objects=[ball]).save("snow.toml")
    return msgeo.Scene.load("snow.toml")


def command(line, status=0):
    """Runs the command, and gives its JSON or else its messages."""
    ended = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, check=False)
    assert ended.returncode == status, ended.stderr
    return json.loads(ended.stdout) if "--json" in line and not status else ended.stderr


def python(code, **options):
    """Runs code in a new interpreter, and gives what it prints."""
    line = [sys.executable, "-c", f"import msgeo\n{code}"]
    ended = subprocess.run(line, capture_output=True, text=True, timeout=120, **options)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout
