"""`msgeo-vk optics` against two other programs.

Its slab is compared with iadpython's adding-doubling. The medium that it writes is rendered by
Mitsuba's `volpath`, and compared with msgeo's exact picture of the particles themselves.
"""

import tempfile
from pathlib import Path
from typing import Any

import iadpython
import mitsuba
import numpy as np

from harness import markdown_table, msgeo_json, progress
from transport import THICK, Image, blocks, render, worst

# Each scene's shape, for Mitsuba.
BALL = '<shape type="sphere"><float name="radius" value="50"/>'
CUBE = '<shape type="cube"><transform name="to_world"><scale value="35"/></transform>'
SHAPES = {"snow": BALL, "cloudy_ice": CUBE, "dark_sand": CUBE}
SIDE, SPP = 32, 256

VOLPATH = """<scene version="3.0.0">
    <include filename="medium.xml"/>
    <integrator type="volpath">
        <integer name="max_depth" value="-1"/>
        <integer name="rr_depth" value="100000"/>
    </integrator>
    <sensor type="perspective">
        <float name="fov" value="16"/>
        <transform name="to_world">
            <lookat origin="110, 90, 260" target="0, 0, 0" up="0, 1, 0"/>
        </transform>
        <film type="hdrfilm">
            <integer name="width" value="{side}"/>
            <integer name="height" value="{side}"/>
            <rfilter type="box"/>
        </film>
    </sensor>
    <emitter type="constant"><rgb name="radiance" value="1"/></emitter>
    {shape}<ref id="boundary"/><ref name="interior" id="medium"/></shape>
</scene>"""


def slab_gap(optics: dict[str, Any]) -> str:
    """The largest difference from iadpython in a reflectance or transmittance.

    Both normal incidence and diffuse light are compared.
    """
    slab, gaps = optics["slab"], []
    for channel, absorption in enumerate(optics["absorption"]):
        depth = (optics["scattering"] + absorption) * slab["thickness"]
        albedo, g, ior = optics["albedo"][channel], optics["anisotropy"], optics["ior"]
        theirs = iadpython.Sample(a=albedo, b=depth, g=g, n=ior, quad_pts=24).rt()
        head_on = [slab[key][0][channel] for key in ("reflectance", "transmittance")]
        diffuse = [slab[f"diffuse_{key}"][channel] for key in ("reflectance", "transmittance")]
        gaps.append(np.abs(np.subtract(head_on + diffuse, theirs)).max())
    return f"{max(gaps):.4f}"


def volpath(folder: Path, shape: str) -> Image:
    """Mitsuba's picture of the medium in `folder`."""
    path = folder / "scene.xml"
    path.write_text(VOLPATH.format(side=SIDE, shape=shape))
    return np.array(mitsuba.render(mitsuba.load_file(str(path)), spp=SPP), dtype=np.float64)


def compare(name: str, folder: Path) -> list[str]:
    """One row of the table, for a scene lit by a uniform sky."""
    lines = (THICK / f"{name}.toml").read_text().splitlines()
    unlit = [line for line in lines if not line.startswith(("environment", "sun"))]
    scene = folder / "scene.toml"
    scene.write_text("\n".join(["environment.color = 1", *unlit]))
    flags = ["--thickness", "10", "--mitsuba", str(folder / "medium.xml")]
    optics = msgeo_json(["optics", scene, *flags]).report
    theirs = volpath(folder, SHAPES[name])
    exact = render(scene, SIDE, SPP, "--transport", "exact").image
    means = worst(theirs.mean(axis=(0, 1)), exact.mean(axis=(0, 1)))
    return [f"`{name}`", slab_gap(optics), means, worst(blocks(theirs), blocks(exact))]


if __name__ == "__main__":
    mitsuba.set_variant("scalar_rgb")
    rows = []
    for scene_name in SHAPES:
        progress(scene_name)
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(compare(scene_name, Path(scratch)))
    header = ["Scene", "Slab, from iadpython's", "`volpath`'s worst mean", "Its worst block"]
    print(markdown_table(header, rows))
