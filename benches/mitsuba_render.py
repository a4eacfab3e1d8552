"""Render a msgeo scene with Mitsuba 3, taking its particles or its mesh from `msgeo-vk export`.

This is a program of its own so that its time and memory can be measured. It takes the options of
`msgeo-vk render` that a comparison needs, and prints `trace_seconds` as JSON in the same way.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import tomllib

# Mitsuba's LLVM variants crash with Debian 12's own LLVM, which they would find first.
for library in sorted(Path("/usr/lib").glob("*/libLLVM*19*.so*"))[:1]:
    os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(library))

import mitsuba as mi  # noqa: E402

Table = dict[str, Any]

ORIGIN = [0, 0, 0]


def unsupported(what: str) -> NoReturn:
    sys.exit(f"cannot translate {what} for Mitsuba")


def colour(value: float | list[float]) -> Table:
    return {"type": "rgb", "value": value if isinstance(value, list) else [value] * 3}


def interface(inside: Table, outside_ior: float) -> Table:
    if inside["type"] != "dielectric" or inside.keys() != {"type", "ior"}:
        unsupported(f"the material {inside}")
    return {"type": "dielectric", "int_ior": float(inside["ior"]), "ext_ior": float(outside_ior)}


def surface(material: Table) -> Table:
    if material["type"] == "emitter":
        return {"emitter": {"type": "area", "radiance": colour(material["radiance"])}}
    return {"bsdf": interface(material, outside_ior=1.0)}


def geometry(shape: Table) -> Table:
    center = shape.get("center", ORIGIN)
    if shape["type"] == "sphere":
        return {"type": "sphere", "center": center, "radius": float(shape["radius"])}
    if shape["type"] == "box":
        half_size = [side / 2 for side in shape["size"]]
        return {
            "type": "cube",
            "to_world": mi.ScalarTransform4f().translate(center).scale(half_size),
        }
    unsupported(f"the shape {shape}")


def sensor(camera: Table, width: int, height: int) -> Table:
    return {
        "type": "perspective",
        "fov": float(camera["fov"]),
        "fov_axis": "y",
        "to_world": mi.ScalarTransform4f().look_at(
            origin=camera["position"], target=camera["look_at"], up=camera.get("up", [0, 1, 0])
        ),
        "film": {"type": "hdrfilm", "width": width, "height": height, "rfilter": {"type": "box"}},
    }


def bubbles(scene: Table, spheres: Path) -> Table:
    """One Mitsuba shape per particle. Particles must not cross each other or the host's surface."""
    hosts = [item for item in scene["objects"] if "fill" in item]
    if len(hosts) != 1 or "material" not in hosts[0]:
        unsupported("a scene without exactly one filled host")
    host = scene["materials"][hosts[0]["material"]]
    fill = scene["materials"][hosts[0]["fill"]["material"]]
    shared_bsdf = mi.load_dict(interface(fill, outside_ior=host["ior"]))
    rows = np.loadtxt(spheres, delimiter=",", skiprows=1, usecols=range(4), ndmin=2).tolist()
    return {
        f"bubble_{index}": {
            "type": "sphere",
            "center": center,
            "radius": radius,
            "bsdf": shared_bsdf,
        }
        for index, (*center, radius) in enumerate(rows)
    }


def matt_mesh(scene: Table, path: Path) -> Table:
    (item,) = scene["objects"]
    material = scene["materials"][item["fill"]["material"]]
    if material["type"] != "diffuse" or "material" in item:
        unsupported("a mesh that is not a bare, diffuse fill")
    bsdf = {"type": "diffuse", "reflectance": colour(material["color"])}
    return {"mesh": {"type": "ply", "filename": str(path), "face_normals": True, "bsdf": bsdf}}


def translate(scene: Table, exported: Path, width: int, height: int) -> Table:
    integrator = {"type": "path", "max_depth": scene["render"]["max_depth"]}
    if exported.suffix == ".ply":
        shapes = matt_mesh(scene, exported)
    else:
        # msgeo uses no Russian roulette where nothing absorbs, so turn Mitsuba's off too.
        integrator["rr_depth"] = integrator["max_depth"] + 1
        shapes = bubbles(scene, exported)
        for index, item in enumerate(scene["objects"]):
            material = scene["materials"][item["material"]]
            shapes[f"object_{index}"] = geometry(item["shape"]) | surface(material)
    return {
        "type": "scene",
        "integrator": integrator,
        "sensor": sensor(scene["camera"], width, height),
        "sky": {"type": "constant", "radiance": colour(scene["environment"]["color"])},
        **shapes,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scene", type=Path)
    parser.add_argument("exported", type=Path, help="CSV of x,y,z,radius, or PLY")
    parser.add_argument("--variant", default="scalar_rgb")
    parser.add_argument("-o", dest="output", type=Path, required=True, help="NPY picture")
    parser.add_argument("--size", required=True, metavar="WxH")
    parser.add_argument("--spp", type=int, required=True)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    width, height = map(int, options.size.split("x"))

    mi.set_variant(options.variant)
    # Mitsuba logs to standard output, which is kept for the report.
    mi.set_log_level(mi.LogLevel.Error)
    description = tomllib.loads(options.scene.read_text(encoding="utf-8"))
    scene = mi.load_dict(translate(description, options.exported, width, height))

    if options.variant.startswith("llvm") and options.spp > 1:
        # Mitsuba compiles its kernel at the first render of each size. Keep that out of the timing.
        np.array(mi.render(scene, spp=options.spp, seed=0))
    start, used = time.perf_counter(), time.process_time()
    picture = np.array(mi.render(scene, spp=options.spp, seed=options.seed))
    times = {
        "trace_seconds": time.perf_counter() - start,
        "processor_seconds": time.process_time() - used,
    }
    np.save(options.output, picture)
    print(json.dumps({**times, "version": mi.__version__}))


if __name__ == "__main__":
    main()
