"""The manual's examples and its notebook run, and pass a type checker."""

import base64
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
from conftest import CHECKOUT, python

PNG = b"\x89PNG"


def examples(page):
    blocks = re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text(), re.DOTALL)
    assert blocks
    return "\n".join(blocks)


def type_errors(code):
    Path("user.py").write_text(code)
    line = [sys.executable, "-m", "mypy", "--strict", "--no-error-summary", "user.py"]
    return subprocess.run(line, capture_output=True, text=True, check=False).stdout


def test_the_examples_run():
    for page in ("README.md", "docs/python.md", "docs/arrays.md"):
        python(examples(page))
        assert Path("gyroid.png").read_bytes().startswith(PNG)
        Path("gyroid.png").unlink()


def test_a_type_checker_passes_the_examples_and_catches_a_misspelling():
    assert type_errors(examples("docs/python.md")) == ""
    errors = type_errors("import msgeo\nmsgeo.Tpms('giroid', 5)\nmsgeo.Scene().render(sed=1)")
    assert "user.py:2: error" in errors and "user.py:3: error" in errors


def test_the_notebook_goes_from_a_volume_to_a_model_a_picture_and_a_mesh():
    notebook = nbformat.read(CHECKOUT / "docs/from_a_volume.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    shown = [it.get("data", {}) for cell in notebook.cells for it in cell.get("outputs", [])]
    pictures = [base64.b64decode(data["image/png"]) for data in shown if "image/png" in data]
    assert len(pictures) == 2 and all(picture.startswith(PNG) for picture in pictures)
    assert Path("model.toml").is_file() and Path("model.stl").stat().st_size > 100_000
