"""Compare `msgeo-vk simulate` with SciPy and PyAMG, TauFactor and FANS, in processor time.

pip install -r benches/requirements.txt taufactor
micromamba create -p FOLDER -c conda-forge fans
python benches/versus_solvers.py SCAN --fans FOLDER/bin/FANS

It solves the conductivity of the scan's dark phase and the stiffness of a gyroid, times the growth
from 186³ to 400³ voxels, and has FANS check a lattice that was fitted to two moduli. msgeo's times
are of the whole command, with its checks; the peers' leave out their start and reading.
"""

import argparse
import importlib.util
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from harness import Run, markdown_table, measure, msgeo_json, progress

PARTS = ["conductivity", "stiffness", "growth", "design"]
POISSONS_RATIO = 0.3
STIFFNESS = f"0,1:{POISSONS_RATIO}"
LATTICE = """version = 1
[params]
density = { value = 0.3, range = [0.1, 0.6] }
stretch = { value = 1.0, range = [0.5, 2.0] }
[fields]
cell = { type = "tpms", surface = "gyroid", cell = 1, density = "density" }
lattice = { type = "transform", field = "cell", scale = [1, "stretch", 1] }
[[objects]]
shape = { type = "box", size = [1, "stretch", 1] }
fill = { field = "lattice", material = { type = "diffuse" } }
"""


def pyamg_conductivity(conducts: Any) -> float:
    """Finite volumes between plates across the first axis, with Ruge-Stüben multigrid and CG."""
    import numpy as np
    import pyamg
    from scipy import ndimage, sparse

    pieces = ndimage.label(conducts)[0]
    kept = np.isin(pieces, np.intersect1d(pieces[0], pieces[-1])) & conducts
    count = int(kept.sum())
    numbers = np.full(kept.shape, -1, np.int32)
    numbers[kept] = np.arange(count)
    pairs = [np.stack([it[:-1], it[1:]]) for it in (np.moveaxis(numbers, at, 0) for at in range(3))]
    ends = np.concatenate([pair[:, (pair >= 0).all(0)] for pair in pairs], axis=1)
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (count, count))
    links = links + links.T
    inlet, outlet = (2.0 * np.bincount(it[it >= 0], minlength=count) for it in numbers[[0, -1]])
    matrix = sparse.csr_matrix(sparse.diags_array(links.sum(1) + inlet + outlet) - links)
    potential = pyamg.ruge_stuben_solver(matrix).solve(inlet, tol=1e-7, accel="cg")
    return float(outlet @ potential * kept.shape[0] ** 2 / kept.size)


def taufactor_conductivity(conducts: Any) -> float:
    import taufactor

    solver = taufactor.Solver(conducts.astype("u1"), device="cpu")
    solver.solve(verbose=False)
    return float(solver.D_eff.item())


def run_peer(name: str, scan: Path) -> None:
    """Runs in a process of its own, and prints the result along x, y and z with its time."""
    import numpy as np
    import skimage
    import tifffile

    importlib.import_module(name)
    levels = np.load(scan) if scan.suffix == ".npy" else tifffile.imread(scan)
    conducts = levels <= skimage.filters.threshold_otsu(levels)
    solve = pyamg_conductivity if name == "pyamg" else taufactor_conductivity
    began = time.process_time()
    values = [solve(np.ascontiguousarray(np.moveaxis(conducts, axis, 0))) for axis in (2, 1, 0)]
    print(json.dumps({"values": values, "seconds": time.process_time() - began}))


def row(name: str, values: list[float], seconds: float, ours: Run) -> list[str]:
    ratio = seconds / ours.processor_seconds
    return [name, *(f"{value:.5f}" for value in values), f"{seconds:.1f}", f"{ratio:.1f}"]


def conductivity(scan: Path) -> str:
    ours = msgeo_json(["simulate", scan, "--conductivity", "1,0", "--voxel", 1])
    own = [ours.report["conductivity"][axis][axis] for axis in range(3)]
    rows = [row("msgeo", own, ours.processor_seconds, ours)]
    for name in filter(importlib.util.find_spec, ["pyamg", "taufactor"]):
        progress(name)
        # More threads would only add to a peer's processor time.
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        peer = measure([sys.executable, __file__, scan, "--peer", name], threads)
        report = json.loads(peer.stdout.splitlines()[-1])
        rows.append(row(name, report["values"], report["seconds"], ours))
    return markdown_table(["Conductivity", "x", "y", "z", "Seconds", "Ratio"], rows)


def fans_stiffness(fans: Path, voxels: Path, sides: list[float], folder: Path) -> tuple[Any, Run]:
    """The stiffness in Mandel's notation, of voxels that are indexed (z, y, x)."""
    import h5py
    import numpy as np

    with h5py.File(folder / "cell.h5", "w") as file:
        file["cell/ms"] = np.load(voxels).astype("u1")
        file["cell/ms"].attrs["permute_order"] = "zyx"
    moduli = {
        "bulk_modulus": [0.0, 1 / (3 - 6 * POISSONS_RATIO)],
        "shear_modulus": [0.0, 1 / (2 + 2 * POISSONS_RATIO)],
    }
    material = {"phases": [0, 1], "matmodel": "LinearElasticIsotropic"}
    job = {
        "microstructure": {
            "filepath": str(folder / "cell.h5"),
            "datasetname": "/cell/ms",
            "L": sides,
        },
        "problem_type": "mechanical",
        "strain_type": "small",
        "materials": [{**material, "material_properties": moduli}],
        "FE_type": "HEX8",
        "method": "cg",
        # That gives the moduli to about the five digits that msgeo's default does.
        "error_parameters": {"measure": "L2", "type": "relative", "tolerance": 1e-3},
        "n_it": 1000,
        "macroscale_loading": [[strain] for strain in np.eye(6).tolist()],
        "results": ["stress_average"],
    }
    (folder / "job.json").write_text(json.dumps(job))
    (folder / "results.h5").unlink(missing_ok=True)
    run = measure([fans, folder / "job.json", folder / "results.h5"])
    with h5py.File(folder / "results.h5") as file:
        names: list[str] = []
        file.visit(names.append)
        stresses = [file[name][()] for name in sorted(names) if name.endswith("stress_average")]
    return np.array(stresses).reshape(6, 6), run


def stiffness(fans: Path, folder: Path) -> str:
    scene, voxels = folder / "lattice.toml", folder / "cell.npy"
    msgeo_json(["export", scene, "--voxel", str(1 / 64), "-o", voxels])
    ours = msgeo_json(["simulate", scene, "--voxel", str(1 / 64), "--stiffness", STIFFNESS])
    own = ours.report["stiffness"]
    theirs, run = fans_stiffness(fans, voxels, [1.0] * 3, folder)
    rows = [
        row("msgeo", [own[0][0], own[0][1], own[3][3]], ours.processor_seconds, ours),
        row("FANS", [theirs[0, 0], theirs[0, 1], theirs[3, 3] / 2], run.processor_seconds, ours),
    ]
    return markdown_table(["Stiffness", "C11", "C12", "C44", "Seconds", "Ratio"], rows)


def growth(folder: Path) -> str:
    rows = []
    for conducting, density, values in [
        ("20 %", 0.2, "0,1"),
        ("50 %", 0.5, "0,1"),
        ("55 %", 0.55, "0,1"),
        ("all", 0.5, "1,30"),
    ]:
        runs = []
        for side in (186, 400):
            progress(f"{conducting} of {side}³")
            scene, voxels = folder / "random.toml", folder / "random.npy"
            field = f'{{ type = "spinodoid", wavelength = 24, spread = 0.5, density = {density} }}'
            fill = f'fill = {{ field = {field}, material = {{ type = "diffuse" }} }}'
            shape = f'shape = {{ type = "box", size = {side} }}'
            scene.write_text(f"version = 1\n[[objects]]\n{shape}\n{fill}\n")
            msgeo_json(["export", scene, "--voxel", 1, "-o", voxels])
            runs.append(msgeo_json(["simulate", voxels, "--conductivity", values]))
        small, large = (run.processor_seconds for run in runs)
        cells = [small, large, large / small, runs[1].peak_bytes / 1e9]
        rows.append([conducting, *(f"{cell:.1f}" for cell in cells)])
    return markdown_table(["Conducting", "186³, s", "400³, s", "Ratio", "400³, GB"], rows)


def design(fans: Path, folder: Path) -> str:
    import numpy as np

    rows = []
    for wanted in [(0.10, 0.16), (0.20, 0.12)]:
        fitted, voxels = folder / "fitted.toml", folder / "cell.npy"
        targets = [
            f"--target=youngs_modulus.{axis}={it}" for axis, it in zip("xy", wanted, strict=True)
        ]
        fit = msgeo_json(
            ["fit", folder / "lattice.toml", *targets, "--stiffness", STIFFNESS, "-o", fitted]
        )
        found = fit.report["parameters"]
        # The cell is sampled again, on a finer grid than the fit's, and stretched by its voxels.
        msgeo_json(["export", fitted, "--set", "stretch=1", "--voxel", str(1 / 96), "-o", voxels])
        theirs = fans_stiffness(fans, voxels, [1.0, found["stretch"], 1.0], folder)[0]
        moduli = 1 / np.linalg.inv(theirs).diagonal()[:2]
        errors = [f"{own / it - 1:+.1%}" for own, it in zip(moduli, wanted, strict=True)]
        rows.append([*map(str, [*wanted, *found.values()]), f"{fit.wall_seconds:.0f}", *errors])
    header = ["Ex", "Ey", "Density", "Stretch", "Wall seconds", "FANS, Ex", "FANS, Ey"]
    return markdown_table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare `simulate` with its peers.")
    parser.add_argument("scan", type=Path)
    parser.add_argument("--fans", type=Path, default="FANS")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--peer", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.peer:
        run_peer(arguments.peer, arguments.scan)
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "lattice.toml").write_text(LATTICE)
        parts = {
            "conductivity": lambda: conductivity(arguments.scan),
            "stiffness": lambda: stiffness(arguments.fans, folder),
            "growth": lambda: growth(folder),
            "design": lambda: design(arguments.fans, folder),
        }
        for part in arguments.only:
            print(parts[part](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
