"""`simulate` and fits to targets, from the command and from Python."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import CHECKOUT, command

import msgeo

STEEL = [0, (200, 0.3)]
pytestmark = pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")


def codes(report):
    return [warning["code"] for warning in report["diagnostics"]]


def filled(field, shape=None, **keys):
    body = msgeo.Object(shape or msgeo.Box(size=4), fill=msgeo.Fill(field, msgeo.Diffuse()))
    return msgeo.Scene(objects=[body], **keys)


def layers(*levels):
    """Equal layers across y."""
    return np.broadcast_to(np.repeat(levels, 8)[:, None], (5, 8 * len(levels), 6))


def test_the_command_and_python_agree_and_the_outputs_hold_the_fields(scene):
    line = "simulate scene.toml --voxel 0.2 --conductivity 0,2 --stiffness 0,200:0.3 --permeability"
    theirs = command(f"{line} --json --plot plot.png -o fields.vti --load y")
    keywords = {"conductivity": [0, 2], "stiffness": STEEL, "permeability": True, "load": "y"}
    ours = scene.simulate(0.2, fields=True, **keywords)
    for key in (
        "conductivity",
        "tortuosity",
        "stiffness",
        "poissons_ratio",
        "permeability",
        "trust",
    ):
        assert ours[key] == theirs[key]
    assert (ours["boundary"], ours["region"], ours["size"]) == ("periodic", "period", [20] * 3)
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    fields = ours["fields"]
    assert fields["flux"][..., 1].mean() == pytest.approx(ours["conductivity"][1][1], rel=2e-3)
    assert fields["stress"][..., 1].mean() == pytest.approx(ours["stiffness"][1][1], rel=2e-3)
    assert fields["von_mises_stress"].tobytes() in Path("fields.vti").read_bytes()
    assert (fields["velocity"][fields["phase"] == 1] == 0).all()
    assert "conductivity" in command(line + " --no-checks")


def test_a_scans_phases_take_their_values_from_the_darkest():
    noise = np.random.default_rng(0).integers(-6, 7, (5, 24, 6))
    for scan in (layers(7, 0, 200), layers(100, 20, 200) + noise):
        report = msgeo.simulate(scan, conductivity=[1, 2, 4], voxel=(1, 3, 2))
        assert np.diag(report["conductivity"]) == pytest.approx([7 / 3, 12 / 7, 7 / 3], rel=1e-4)
        assert report["boundary"] == "plates" and "tortuosity" not in report
        assert report["trust"]["conductivity"]["bounds"]["conductivity"][
            "general"
        ] == pytest.approx([12 / 7, 7 / 3])


def test_a_phase_that_does_not_cross_gives_zero_and_says_why():
    with pytest.warns(msgeo.ResultWarning, match="along y"):
        report = msgeo.simulate(
            layers(0, 1), conductivity=[3, 0], permeability=True, voxel=2, unit="um"
        )
    assert np.diag(report["conductivity"]) == pytest.approx([1.5, 0, 1.5])
    assert report["tortuosity"] == [pytest.approx(1), None, pytest.approx(1)]
    assert report["formation_factor"][0] == pytest.approx(2)
    # The sealed side is smooth, so the pores are half of a slit that is 32 µm wide.
    assert report["permeability"][0][0] == pytest.approx(32**2 / 24, rel=1e-4)
    assert report["permeability_darcy"][0] == pytest.approx(32**2 / 24 / 0.9869233, rel=1e-4)
    assert codes(report).count("no_percolation") == 2


def test_each_material_of_a_scene_can_have_its_own_value():
    slabs = [
        msgeo.Object(msgeo.Box(size=(4, 1, 4), center=(0, y, 0)), material=name, solid=True)
        for y, name in enumerate("abb")
    ]
    scene = msgeo.Scene(materials={"a": msgeo.Diffuse(), "b": msgeo.Conductor()}, objects=slabs)
    report = scene.simulate(0.25, conductivity=[0, 1, 4])
    assert report["phases"] == ["pores", "a", "b"]
    assert np.diag(report["conductivity"]) == pytest.approx([3, 2, 3], rel=1e-4)


GYROID = msgeo.Tpms("gyroid", cell=2, density=0.3)


@pytest.mark.parametrize(
    ("field", "shape", "period"),
    [
        (GYROID, msgeo.Box(size=(7.3, 2, 5)), [2, 2, 2]),
        (GYROID, msgeo.Sphere(radius=5), [2, 2, 2]),
        (msgeo.Transform(GYROID, scale=(1, 1.5, 0.5)), None, [2, 3, 1]),
        (msgeo.Union([GYROID, msgeo.Struts("cubic", 3, density=0.1)]), msgeo.Box(size=7), [6] * 3),
        (msgeo.Expr("cos(pi * x) + cos(2 * pi * y) - 0.3"), None, [2, 1, 1]),
        (msgeo.Foam(1, density=0.3, period=3), None, [3, 3, 3]),
        (msgeo.Foam(1, density=0.3), None, None),
        (msgeo.Tpms("gyroid", cell=2, density="0.3 + y / 50"), None, None),
        (msgeo.Transform(GYROID, rotate=(0, 20, 0)), None, None),
        (GYROID, msgeo.Box(size=(4, 4, 1.5)), None),
    ],
)
def test_one_period_is_solved_where_the_solid_repeats(field, shape, period):
    report = filled(field, shape).simulate(0.25, conductivity=[1, 2], no_checks=True)
    assert report["boundary"] == ("periodic" if period else "plates")
    if period:
        assert np.multiply(report["size"], report["spacing"]) == pytest.approx(period)


def test_a_round_specimen_gives_way_to_a_box_within_it():
    y, x = np.mgrid[-20:20, -20:20] + 0.5
    core = np.broadcast_to((np.arange(16) % 4 < 2)[:, None, None], (16, 40, 40))
    report = msgeo.simulate(core, conductivity=[1, 3], mask=np.hypot(x, y) < 18)
    assert report["region"] == "inscribed box" and report["size"][2] == 16
    assert report["size"][0] * report["size"][1] > 0.9 * 2 * 18**2
    assert np.diag(report["conductivity"]) == pytest.approx([2, 2, 1.5], rel=1e-4)


def test_each_reason_for_doubt_has_its_warning(scene):
    assert codes(scene.simulate(0.1, conductivity=[0, 1])) == []
    assert "coarse_voxels" in codes(scene.simulate(0.25, conductivity=[0, 1]))
    assert "coarse_voxels" in codes(scene.simulate(100, conductivity=[0, 1]))
    fill = msgeo.Fill(msgeo.Tpms("gyroid", cell=1, density=0.3), msgeo.Diffuse(), skin=0.4)
    ball = msgeo.Scene(objects=[msgeo.Object(msgeo.Sphere(radius=2), fill=fill)])
    assert "small_sample" in codes(ball.simulate(0.06, conductivity=[0, 1], no_checks=True))
    assert "not_converged" in codes(scene.simulate(0.2, stiffness=STEEL, max_iterations=1))
    assert "nearly_incompressible" in codes(scene.simulate(0.4, stiffness=[0, (1, 0.499)]))
    foam = filled(msgeo.Spinodoid(4, density=0.4)).voxels(0.1)
    assert "small_sample" in codes(msgeo.simulate(foam, conductivity=[0.001, 1]))
    assert "not_periodic" in codes(msgeo.simulate(foam, conductivity=[1, 2], boundary="periodic"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--conductivity, --stiffness or --permeability"),
        ("--conductivity 1", "the pores and then the solid"),
        ("--conductivity 0,0", "above 0"),
        ("--conductivity -1,1", "cannot be -1"),
        ("--conductivity 1e-20,1", "give 0 for the lowest"),
        ("--stiffness 0,1:0.5", "Poisson"),
        ("--stiffness 0,1", "210:0.3"),
        ("--conductivity 0,1 --plot a.png --load xy", "shear"),
        ("--conductivity 0,1 -o a.txt", ".vti"),
        ("--conductivity 0,1 --threshold 3", "means nothing for a scene"),
        ("--stiffness 0,1:0.3 --voxel 0.001", "of memory"),
    ],
)
def test_bad_input_is_refused(flags, words):
    assert words in command(f"simulate scene.toml {flags}", status=2)


def test_a_solve_reports_its_progress_and_can_be_stopped(scene):
    def stop(progress):
        if progress.stage == "solving":
            raise KeyError

    with pytest.raises(KeyError):
        scene.simulate(0.04, stiffness=STEEL, progress=stop)


def test_targets_with_a_closed_form_are_met():
    # A share s of 5 and the rest of 1 conduct 1 + 4s along the layers.
    share = msgeo.Parameter(0.2, range=(0.05, 0.95))
    model = filled(
        msgeo.Expr("y / 4 + 0.5 - s"), msgeo.Box(size=(0.1, 4, 0.1)), params={"s": share}
    )
    fit = msgeo.fit_targets({"conductivity.xx": 3.4}, model, conductivity=[1, 5], voxel=0.02)
    assert fit.parameters["s"] == pytest.approx(0.6, abs=0.006) and fit.report["reached"]


def test_a_measurement_is_a_target_and_one_out_of_reach_is_reported():
    met = command("fit scene.toml --target porosity=0.55 --voxel 0.09 -o met.toml --json")
    assert met["parameters"]["density"] == pytest.approx(0.45, abs=0.005)
    assert "# of the walls" in Path("met.toml").read_text()
    missed = command("fit scene.toml --target porosity=0.1 --voxel 0.09 -o near.toml --json")
    assert not missed["reached"] and missed["targets"][0]["found"] == pytest.approx(0.4, abs=0.01)
    assert codes(missed)[:2] == ["target_missed", "parameter_at_bound"]
    assert "`porosity`" in command("fit scene.toml --target porsity=0.5 -o a.toml", status=2)
    for targets, words in [
        ("youngs.y=3", "`youngs_modulus"),
        ("porosity=70", "from 0 to 1"),
        ("porosity=0.5 --target porosity=0.6", "twice"),
    ]:
        assert words in command(f"fit scene.toml --target {targets} -o a.toml", status=2)
    assert "--stiffness" in command("fit scene.toml --target stiffness.xx=1 -o a.toml", status=2)


def test_the_manual_goes_from_a_stiffness_to_a_printable_file():
    page = (CHECKOUT / "docs/design.md").read_text()
    Path("pad.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    for block in re.findall(r"```sh\n(.*?)```", page, re.DOTALL):
        for line in block.replace("\\\n", " ").splitlines():
            command(line.removeprefix("msgeo-vk "))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        finer = msgeo.simulate(
            "fitted.toml", stiffness=[0, (2000, 0.35)], voxel=0.11, no_checks=True
        )
    assert finer["youngs_modulus"] == pytest.approx([200, 320, 200], rel=0.03)
    assert Path("pad.3mf").stat().st_size > 100_000
