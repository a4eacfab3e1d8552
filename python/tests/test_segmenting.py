"""Masks, filters, phases and the diagnosis, on scans whose true solid is known."""

import numpy as np
import pytest
from conftest import command
from pytest import approx
from scipy import ndimage

import msgeo

pytestmark = pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")

SHAPE = (48, 120, 130)
Z, Y, X = np.indices(SHAPE)
ROUND = np.hypot(X - 72, Y - 55) < 46
PORE, GRAIN = 60, 160


def blobs(seed, fraction, blur=2.5):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=SHAPE), blur)
    return field < np.quantile(field, fraction)


def scanned(levels, noise=4):
    blurred = ndimage.gaussian_filter(levels.astype(float), 0.6)
    noisy = blurred + np.random.default_rng(9).normal(0, noise, SHAPE)
    return noisy.round().clip(1, 255).astype("u1")


SOLID = blobs(1, 0.75)
LEVELS = np.where(SOLID, GRAIN, PORE)
CLEAN = scanned(LEVELS)


def only_warning(report):
    (message,) = report["warnings"]
    return message


def assert_mended(report, inside=..., tolerance=0.012):
    assert report["solid_fraction"] == approx(SOLID[inside].mean(), abs=tolerance)
    assert report["warnings"] == []


def test_a_clean_scan_gets_no_warning():
    assert_mended(msgeo.measure(CLEAN))


@pytest.mark.parametrize("mask", ["cylinder", "auto"])
@pytest.mark.parametrize("around", ["air", "zeros", "air and zeros"])
def test_a_round_specimen_is_noticed_and_found(mask, around):
    scan = scanned(np.where(ROUND, LEVELS, PORE))
    scan *= {"air": True, "zeros": ROUND, "air and zeros": np.hypot(X - 65, Y - 60) < 60}[around]
    assert "mask" in only_warning(msgeo.measure(scan))
    report = msgeo.measure(scan, mask=mask)
    assert_mended(report, ROUND, 0.015)
    assert report["region"] == "mask" and 0.85 < report["volume"] / ROUND.sum() <= 1


def test_a_noisy_cylinder_on_its_side_keeps_its_porosity():
    scan = scanned(np.where(ROUND, LEVELS, PORE), noise=20).transpose(1, 2, 0)
    assert_mended(msgeo.measure(scan, mask="cylinder", filter="median"), ROUND, 0.015)


def test_any_outline_is_found():
    corner = (abs(X - 65) < 55) & (abs(Y - 60) < 50) & ((X < 65) | (Y < 60))
    report = msgeo.measure(scanned(np.where(corner, LEVELS, PORE)), mask="auto")
    assert report["solid_fraction"] == approx(SOLID[corner].mean(), abs=0.02)


def test_a_given_mask_a_crop_and_nan_count_exactly_their_voxels():
    np.save("slice.npy", ROUND[0])
    for report in [
        msgeo.measure(LEVELS, mask=ROUND),
        msgeo.measure(LEVELS, mask="slice.npy"),
        msgeo.measure(np.where(ROUND, LEVELS, np.nan)),
    ]:
        assert (report["volume"], report["solid_fraction"]) == (ROUND.sum(), SOLID[ROUND].mean())
    box, cropped = np.s_[5:, :-20, 30:90], dict(crop=[(30, 90), (None, -20), (5, None)])
    assert msgeo.measure(CLEAN, **cropped) == msgeo.measure(CLEAN[box])
    assert msgeo.measure(CLEAN, mask=ROUND, **cropped) == msgeo.measure(CLEAN[box], mask=ROUND[box])


def test_noise_is_noticed_and_filtered():
    scan, truth = scanned(LEVELS, noise=24), msgeo.measure(CLEAN)["specific_surface"]
    assert "filter" in only_warning(msgeo.measure(scan))
    for kind in ("median", "gaussian"):
        assert msgeo.measure(scan, filter=kind)["specific_surface"] == approx(truth, rel=0.12)


def test_the_filters_are_scipys():
    scan = scanned(LEVELS, noise=30)
    ours = msgeo.measure(scan, filter="median")
    assert ours["two_point"] == msgeo.measure(ndimage.median_filter(scan, 3))["two_point"]
    weighted, weights = (
        ndimage.gaussian_filter(array, 1, radius=3, mode="constant")
        for array in (scan.astype(float), np.ones(SHAPE))
    )
    ours = msgeo.measure(scan, filter="gaussian", threshold=120, only="porosity")
    assert ours["solid_fraction"] == approx((weighted / weights > 120).mean(), abs=1e-5)


def test_three_phases_are_noticed_and_parted():
    phases = blobs(2, 0.6, 5) * (1 + blobs(3, 0.3, 5))
    scan, truth = scanned(40 + 80 * phases), np.bincount(phases.ravel()) / phases.size
    assert "3 phases" in only_warning(msgeo.measure(scan))
    report = msgeo.measure(scan, phases=3, solid=[1, 3])
    assert report["phase_fractions"] == approx(truth, abs=0.015)
    assert report["porosity"] == approx(report["phase_fractions"][1])
    assert msgeo.measure(phases, threshold=[0, 1])["phase_fractions"] == approx(truth)


@pytest.mark.parametrize("drift", [(X - 65) / 65, 2 * np.hypot(X - 65, Y - 60) ** 2 / 88**2 - 1])
def test_drift_is_noticed_and_flattened(drift):
    scan = scanned(LEVELS + 45 * drift)
    assert "flatten" in only_warning(msgeo.measure(scan))
    assert_mended(msgeo.measure(scan, flatten=True))


def test_a_few_dense_grains_are_noticed_and_a_hot_voxel_does_no_harm():
    dense = np.where(blobs(4, 0.02, 4), 250, LEVELS // 4)
    assert "3 phases" in only_warning(msgeo.measure(scanned(dense, noise=1)))
    hot = CLEAN / 255
    hot[5, 5, 5] = 800
    assert_mended(msgeo.measure(hot))


def test_a_bore_a_step_in_brightness_and_a_lack_of_pores_are_noticed():
    tube = scanned(np.where(ROUND & (np.hypot(X - 72, Y - 55) > 18), LEVELS, PORE))
    assert "one gap" in only_warning(msgeo.measure(tube, mask="cylinder"))
    assert "one part to another" in only_warning(msgeo.measure(scanned(LEVELS + 70 * (Z > 23))))
    assert "one peak" in msgeo.measure(scanned(0 * LEVELS + GRAIN))["warnings"][0]


def test_chosen_statistics_are_those_of_the_whole_report():
    whole, some = msgeo.measure(CLEAN), msgeo.measure(CLEAN, only=["surface", "pieces"])
    assert some["specific_surface"] == whole["specific_surface"] and "two_point" not in some
    assert some["pores"]["pieces"] == whole["pores"]["pieces"] and "sizes" not in some["pores"]


def test_the_command_names_its_flags_and_fits_within_the_mask():
    scan = scanned(np.where(ROUND, LEVELS, PORE), noise=22)
    np.save("scan.npy", scan)
    said = command("measure scan.npy --plot plot.png")
    assert "--mask cylinder" in said and "--filter median" in said
    flags = "--mask cylinder --filter median --json"
    report = command(f"measure scan.npy {flags}")
    assert report == msgeo.measure(scan, mask="cylinder", filter="median")
    command(f"fit --scan scan.npy -o fitted.toml --time-limit 3 {flags}")
    fitted = msgeo.Scene.load("fitted.toml").voxels(voxel=2)
    assert (fitted != 0).mean() == approx(report["solid_fraction"], abs=0.03)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (dict(mask="cylindre"), "give cylinder, auto or a file"),
        (dict(mask=ROUND[:, 1:]), "of the scan's size"),
        (dict(crop="0:500,:,:"), "within 0:130"),
        (dict(threshold=[100, 90]), "rising"),
        (dict(solid=[1, 2]), "leaves no pores"),
        (dict(channel=2), "only one channel"),
    ],
)
def test_bad_options_name_the_remedy(options, remedy):
    with pytest.raises(msgeo.InputError, match=remedy):
        msgeo.measure(CLEAN, **options)


@pytest.mark.parametrize("corners", [110, 150, 200])
@pytest.mark.parametrize(("radius", "ring"), [(54, 6), (57, 4), (62, 5)])
def test_a_core_is_found_within_a_dark_ring_with_grey_corners(radius, ring, corners):
    solid, distance = blobs(4, 0.98, 1.5), np.hypot(X - 66, Y - 59)
    concrete = np.where(solid, 150 + 30 * blobs(5, 0.5, 4), 30)
    levels = np.select([distance < radius, distance < radius + ring], [concrete, 20], corners)
    report = msgeo.measure(scanned(levels, noise=8), mask="cylinder", threshold=95)
    assert report["porosity"] == approx(1 - solid[distance < radius].mean(), abs=0.004)
    assert 0.9 < report["volume"] / (distance < radius).sum() < 1


@pytest.mark.parametrize("noise", [2, 7])
def test_a_few_small_pores_beside_paste_and_aggregate_are_noticed(noise):
    pores = blobs(4, 0.015, 1.5)
    scan = scanned(np.where(pores, 25, 135 + 40 * blobs(5, 0.5, 6)), noise)
    assert "3 phases" in msgeo.measure(scan)["warnings"][0]
    assert msgeo.measure(scan, phases=3)["porosity"] == approx(pores.mean(), abs=0.003)
