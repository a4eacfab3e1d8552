"""A network's weights mean what the manual says, to NumPy as to msgeo."""

import json
from pathlib import Path

import numpy as np
import pytest

import msgeo

STORED = Path(__file__).parents[2] / "tests" / "scenes"


def forward(path, points):
    data = path.read_bytes()
    length = int.from_bytes(data[:8], "little")
    header = json.loads(data[8 : 8 + length])
    is_sine = json.loads(header.pop("__metadata__")["msgeo"])["activation"] == "sine"

    def tensor(name):
        start, end = header[name]["data_offsets"]
        return np.frombuffer(data[8 + length :][start:end], "<f4").reshape(header[name]["shape"])

    for index in range(len(header) // 2):
        if index:
            points = np.sin(points) if is_sine or index == 1 else np.maximum(points, 0)
        points = points @ tensor(f"layers.{index}.weight").T + tensor(f"layers.{index}.bias")
    return points[:, 0]


@pytest.mark.parametrize("name", ["siren", "deep_siren", "mlp"])
def test_stored_weights_give_numpys_values(name):
    path, points = STORED / f"{name}.safetensors", np.random.default_rng(0).normal(size=(300, 3))
    scene = msgeo.Scene(fields={"net": msgeo.Network(path)})
    assert np.allclose(scene.evaluate(points, field="net"), forward(path, points), atol=1e-9)


@pytest.mark.parametrize(("network", "error"), [("siren", 0.05), ("mlp", 0.15)])
def test_a_network_learns_a_field_where_its_samples_are(tmp_path, network, error):
    def truth(points):
        return 7 + 3 * np.sin(0.4 * points[:, 0]) * np.cos(0.3 * points[:, 1] + 0.2 * points[:, 2])

    taught, fresh = np.random.default_rng(1).uniform(-10, 10, (2, 6000, 3)) + np.array([500, 0, 40])
    rows, output = np.column_stack([taught, truth(taught) - 7.5]), tmp_path / "net.toml"
    fit = msgeo.fit_samples(rows, network=network, width=32, steps=4000, output=output)
    scene = msgeo.Scene.load(output)
    errors = scene.evaluate(fresh, field="network") - truth(fresh) + 7.5
    assert max(fit.residual, np.sqrt(np.mean(errors**2)) / truth(fresh).std()) < error
    assert np.mean((scene.evaluate(fresh) < 0) == (truth(fresh) < 7.5)) > 0.95

    weights = output.with_suffix(".safetensors")
    weights.write_bytes(weights.read_bytes()[:-1] + b"\x7f")
    with pytest.raises(msgeo.InputError, match=r"net\.safetensors"):
        msgeo.Scene.load(output)
