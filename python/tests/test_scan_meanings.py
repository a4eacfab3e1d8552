"""A scan's spacing, axes, calibration, colours and labels mean what their formats say."""

import gzip
from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
from conftest import command
from PIL import Image
from pytest import approx
from scan_samples import BYTES, FIELD, SOLID, WORDS, assert_holds, codes
from scipy import ndimage

import msgeo

pytestmark = pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")

PHASES = np.digitize(FIELD, np.quantile(FIELD, [0.2, 0.5])).astype("u1")
TURNED = np.array([[0, 0.5, 0], [0, 0, 1], [2, 0, 0]])


def test_a_byte_skip_of_minus_one_counts_in_the_unpacked_data():
    Path("a.raw.gz").write_bytes(gzip.compress(bytes(777) + BYTES.tobytes()))
    fields = "type: uchar\ndimension: 3\nsizes: 50 40 24\nbyte skip: -1\nencoding: gzip\n"
    Path("a.nhdr").write_text(f"NRRD0004\n{fields}data file: a.raw.gz\n")
    assert_holds(msgeo.measure("a.nhdr"))


def test_the_users_own_pairs_in_an_nrrd_are_no_fields():
    own = {"Units": "HU", "Spacings": "x", "Data File": "old.raw"}
    nrrd.write("a.nrrd", BYTES.T, {"spacings": [0.5, 1, 2]} | own)
    report = msgeo.measure("a.nrrd")
    assert (report["spacing"], codes(report)) == ([0.5, 1, 2], [])


def test_an_unknown_spacing_is_remarked():
    nrrd.write("a.nrrd", BYTES.T, {"spacings": [0.5, 1, np.nan]})
    assert codes(msgeo.measure("a.nrrd")) == ["spacing_assumed"]
    assert codes(msgeo.measure("a.nrrd", voxel=2)) == []


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_a_nifti_has_the_spacing_of_its_affine(kind):
    image = kind(BYTES.T, np.diag([0.5, -1, 0.04, 1]))
    image.to_filename("a.nii")
    assert codes(msgeo.measure("a.nii")) == []
    image.header["pixdim"][1:4] = 1
    image.to_filename("a.nii")
    report = msgeo.measure("a.nii")
    assert (report["spacing"], codes(report)) == ([0.5, 1, 0.04], ["spacing_assumed"])


def turned_nifti(form):
    image = nibabel.Nifti1Image(BYTES.T, None)
    getattr(image, form)(nibabel.affines.from_matvec(TURNED.T), code=1)
    image.header.set_zooms([0.5, 1, 2])
    image.to_filename("a.nii")
    Path("a.nii").rename("a")


def turned_meta_image():
    fields = "NDims = 3\nDimSize = 50 40 24\nTransformMatrix = 0 1 0 0 0 1 1 0 0\n"
    header = f"{fields}ElementType = MET_UCHAR\nElementDataFile = LOCAL\n"
    Path("a").write_bytes(header.encode() + BYTES.tobytes())


@pytest.mark.parametrize(
    ("write", "own"),
    [
        (lambda: nrrd.write("a", BYTES.T, {"space directions": TURNED}), "y, z, x"),
        (turned_meta_image, "y, z, x"),
        (lambda: turned_nifti("set_sform"), "y, z, x"),
        (lambda: turned_nifti("set_qform"), "y, z, x"),
        (lambda: tifffile.imwrite("a", BYTES, metadata={"axes": "XYZ"}), "z, y, x"),
    ],
)
def test_axes_that_are_not_in_the_order_of_storage_are_remarked(write, own):
    write()
    report = msgeo.measure("a")
    assert_holds(report)
    assert codes(report) == ["axes_assumed"] and f"the file's {own}" in report["warnings"][0]


def test_imagej_levels_are_calibrated():
    stored = np.where(SOLID, 33_268, 31_768).astype("u2")
    calibration = {"axes": "ZYX", "cf": 0, "c0": -32768.0, "c1": 1.0, "vunit": "Gray Value"}
    tifffile.imwrite("a.tif", stored, imagej=True, metadata=calibration)
    assert msgeo.measure("a.tif")["threshold"] == -1000
    tifffile.imwrite("a.tif", stored, imagej=True, metadata=calibration | {"cf": 4})
    assert codes(msgeo.measure("a.tif")) == ["levels_uncalibrated"]


def test_each_ome_axis_has_its_own_unit():
    sizes = {"X": (1, "nm"), "Y": (15, "Å"), "Z": (2000, "pm")}
    metadata = {f"PhysicalSize{axis}": it[0] for axis, it in sizes.items()}
    metadata |= {f"PhysicalSize{axis}Unit": it[1] for axis, it in sizes.items()}
    tifffile.imwrite("a.ome.tif", BYTES, metadata=metadata | {"axes": "ZYX"})
    report = msgeo.measure("a.ome.tif")
    assert (report["spacing"], report["unit"]) == ([1, 1.5, 2], "nm")


def test_an_inverting_palette_is_remarked():
    ramp = np.tile(257 * np.arange(256, dtype="u2")[::-1], (3, 1))
    tifffile.imwrite("a.tif", BYTES, colormap=ramp)
    report = msgeo.measure("a.tif")
    assert_holds(report, ~SOLID)
    assert codes(report) == ["inverted_levels"]


def test_raw_voxels_may_follow_a_header():
    Path("a.raw").write_bytes(bytes(range(256)) * 2 + WORDS.tobytes())
    line = "measure a.raw --shape 50,40,24 --type u16"
    assert "--offset 512" in command(line, status=2)
    assert_holds(command(f"{line} --offset 512 --json"))
    assert "data_left_out" in codes(command(f"{line} --offset 0 --json"))


def test_colours_are_phases_although_their_means_are_equal():
    blue_red_green = np.array([[0, 0, 255], [255, 0, 0], [0, 255, 0]], "u1")
    indexed = Image.fromarray(PHASES[12])
    indexed.putpalette(blue_red_green.tobytes())
    indexed.save("a.png")
    phases = PHASES.copy()
    phases[0] = 1
    Path("slices").mkdir()
    for z, page in enumerate(blue_red_green[phases]):
        Image.fromarray(page).save(f"slices/{z}.png")
    for source, truth in [
        ("a.png", PHASES[12]),
        ("slices", phases),
        (blue_red_green[phases], phases),
    ]:
        report = msgeo.measure(source)
        assert report["phase_fractions"] == approx(np.bincount(truth.ravel()) / truth.size)
        assert "colours_as_phases" in codes(report)


@pytest.mark.parametrize("levels", [[0, 1, 2], [1, 2, 200], [0.0, 0.5, 1.0]])
@pytest.mark.parametrize("step", [1, 4])
def test_a_few_labels_are_phases_and_no_noise(levels, step):
    phases = PHASES[::step, ::step, ::step]
    report = msgeo.measure(np.array(levels)[phases], only="porosity")
    assert report["phase_fractions"] == approx(np.bincount(phases.ravel()) / phases.size)
    assert (report["solid_phases"], codes(report)) == ([2, 3], ["more_phases"])
    chosen = msgeo.measure(np.array(levels)[phases], solid=[1, 3], only="porosity")
    assert (chosen["porosity"], codes(chosen)) == (approx((phases == 1).mean()), [])


@pytest.mark.parametrize(("ending", "voxel"), [("tif", 0.1), ("npy", 0.2), ("vti", 0.3)])
def test_labelled_particles_are_all_solid(ending, voxel):
    fill = msgeo.Fill(msgeo.Particles(0.6, cell=1), msgeo.Diffuse())
    scene = msgeo.Scene(objects=[msgeo.Object(msgeo.Box(size=6), fill=fill)])
    scene.export(f"a.{ending}", voxel, labels="particle")
    report = msgeo.measure(f"a.{ending}", only="porosity")
    assert (report["solid_fraction"], codes(report)) == (approx(scene.voxels(voxel).mean()), [])


def blobs(blur, share):
    noise = ndimage.gaussian_filter(np.random.default_rng(5).normal(size=(64, 64, 64)), blur)
    return noise < np.quantile(noise, share)


def grains(count):
    """Ragged grains that touch, numbered from 1."""
    rng, seeds = np.random.default_rng(6), np.zeros((64, 64, 64), int)
    seeds[tuple(rng.integers(0, 64, (3, count)))] = np.arange(1, count + 1)
    return seeds[tuple(ndimage.distance_transform_edt(seeds == 0, return_indices=True)[1])]


@pytest.mark.parametrize(("blur", "share"), [(0, 0.03), (0.7, 0.15), (1, 0.3), (0.8, 0.5)])
def test_connected_components_are_labels_however_small_or_branched(blur, share):
    solid = blobs(blur, share)
    report = msgeo.measure(ndimage.label(solid)[0], only="porosity")
    assert report["solid_fraction"] == approx(solid.mean())


@pytest.mark.parametrize("background", [0, -1])
def test_ragged_grains_that_touch_are_labels(background):
    solid = blobs(1, 0.7)
    report = msgeo.measure(grains(60) * solid + background, only="porosity")
    assert (report["solid_fraction"], codes(report)) == (approx(solid.mean()), [])


@pytest.mark.parametrize("options", [dict(filter="gaussian"), dict(flatten=True)])
def test_labels_are_not_mixed(options):
    solid = blobs(2, 0.7)
    report = msgeo.measure(grains(60) * solid, only="porosity", **options)
    assert (report["solid_fraction"], codes(report)) == (approx(solid.mean()), ["option_ignored"])


def test_a_background_that_may_be_a_grain_is_reported():
    assert codes(msgeo.measure(grains(60) - 1, only="porosity")) == ["more_phases"]


def test_grey_levels_are_not_taken_for_labels():
    noisy = ndimage.gaussian_filter(BYTES.astype(float), 0.7) + np.random.default_rng(0).normal(
        0, 6, BYTES.shape
    )
    enlarged = noisy.round()[:12, :20, :25].repeat(4, 0).repeat(4, 1).repeat(4, 2)
    binned = SOLID.reshape(12, 2, 20, 2, 25, 2).sum((1, 3, 5))
    for greys in [
        enlarged,
        (200 * noisy).round().clip(0)[:12, :20, :25].repeat(2, 0).repeat(2, 1).repeat(2, 2),
        noisy[:12, :20, :25].repeat(3, 0).repeat(3, 1).repeat(3, 2),
        noisy // 32,
        binned,
        np.indices(SOLID.shape)[2] // 3,
        noisy.clip(45, 185),
    ]:
        assert msgeo.measure(greys)["thresholds"] == msgeo.measure(greys, phases=2)["thresholds"]
        assert msgeo.measure(greys)["threshold"] > greys.min()
