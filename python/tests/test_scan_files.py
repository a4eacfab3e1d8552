"""Scans that other programs wrote are read as what they hold."""

from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image
from scan_samples import BYTES, SOLID, WORDS, assert_holds

import msgeo

pytestmark = pytest.mark.filterwarnings("ignore:most of the")


def tiff(array, **options):
    return lambda: tifffile.imwrite("scan", array, **options)


def pages(mode, **options):
    def write():
        first, *rest = (Image.fromarray(page).convert(mode, dither=0) for page in BYTES)
        first.save("scan", "TIFF", save_all=True, append_images=rest, **options)

    return write


def slices(name, array=BYTES, **options):
    def write():
        Path("scan").mkdir(exist_ok=True)
        for z, page in enumerate(array):
            Image.fromarray(page).save(f"scan/{name(z)}", **options)

    return write


def renamed(name, write):
    return lambda: (write(name), Path(name).rename("scan"))


def palette():
    greys = np.zeros((3, 256), "u2")
    greys[:, 5], greys[:, 2] = 4000, 60000
    tifffile.imwrite("scan", np.where(SOLID, 2, 5).astype("u1"), colormap=greys)


def ome_slices():
    Path("scan").mkdir()
    planes = "".join(
        f'<TiffData FirstZ="{z}" PlaneCount="1"><UUID FileName="s_z{z}.ome.tif">urn:uuid:{z}</UUID>'
        "</TiffData>"
        for z in range(24)
    )
    for z, page in enumerate(BYTES):
        description = (
            f'<OME UUID="urn:uuid:{z}"><Image><Pixels DimensionOrder="XYZCT" Type="uint8" '
            f'SizeX="50" SizeY="40" SizeZ="24" SizeC="1" SizeT="1">{planes}</Pixels></Image></OME>'
        )
        tifffile.imwrite(f"scan/s_z{z}.ome.tif", page, description=description, metadata=None)


WRITERS = {
    "LZW tiles": tiff(WORDS, compression="lzw", tile=(16, 32), predictor=True),
    "Zstandard": tiff(WORDS, compression="zstd", byteorder=">"),
    "predicted floats": tiff(BYTES.astype("f4"), compression="deflate", predictor=True),
    "12 bits": tiff(WORDS, bitspersample=12),
    "BigTIFF": tiff(WORDS.astype("i4") - 9000, bigtiff=True, rowsperstrip=7),
    "JPEG in TIFF": tiff(BYTES, compression="jpeg", compressionargs={"level": 95}),
    "colour planes": tiff(np.stack([BYTES] * 3, 1), photometric="rgb", planarconfig="separate"),
    "OME": tiff(WORDS, ome=True, metadata={"axes": "ZYX"}),
    "Group 4": pages("1", compression="group4"),
    "Group 3": pages("1", compression="group3"),
    "palette": palette,
    "OME slices": ome_slices,
    "BMP slices": slices("{}.bmp".format),
    "JPEG slices": slices("rock_{:03}.JPG".format, quality=95),
    "slices by position": slices(lambda z: f"z_{2.5 * z - 10:.1f}um.tif"),
    "slices in steps": slices(lambda z: f"pos{5 * z:04}.tif"),
    "NRRD": renamed("a.nrrd", lambda name: nrrd.write(name, WORDS.T)),
    "NIfTI 1": renamed("a.nii.gz", nibabel.Nifti1Image(WORDS.T, np.eye(4)).to_filename),
    "NIfTI 2": renamed("a.nii", nibabel.Nifti2Image(WORDS.T, np.eye(4)).to_filename),
    "NPZ": renamed("a.npz", lambda name: np.savez_compressed(name, np.asfortranarray(WORDS))),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_kind_holds_the_same_solid(kind):
    WRITERS[kind]()
    assert_holds(msgeo.measure("scan"))


@pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")
@pytest.mark.parametrize("kind", [kind for kind in WRITERS if "slices" not in kind])
def test_a_damaged_file_is_read_or_refused(kind):
    WRITERS[kind]()
    sound, random, refusals = Path("scan").read_bytes(), np.random.default_rng(0), []
    for trial in range(60):
        damaged = bytearray(sound)
        place = random.integers(len(sound) if trial % 2 else min(400, len(sound)))
        damaged[place] = random.choice([0, 1, 127, 255])
        Path("damaged").write_bytes(sound[:place] if trial % 3 == 0 else damaged)
        try:
            msgeo.measure("damaged", only="porosity")
        except msgeo.InputError as error:
            refusals.append(str(error))
    assert len(refusals) >= 15 and all("damaged: " in message for message in refusals)


@pytest.mark.parametrize("truncate", [False, True])
def test_a_description_in_latin_1_keeps_its_spacing_and_its_slices(truncate):
    metadata = {"axes": "ZYX", "unit": "@m", "spacing": 5}
    options = dict(imagej=True, resolution=(0.4, 0.4), metadata=metadata, truncate=truncate)
    tifffile.imwrite("a.tif", BYTES, **options)
    Path("a.tif").write_bytes(Path("a.tif").read_bytes().replace(b"unit=@m", b"unit=\xb5m"))
    report = msgeo.measure("a.tif")
    assert_holds(report)
    assert (report["spacing"], report["unit"]) == (pytest.approx([2.5, 2.5, 5]), "um")


def test_channels_are_asked_about():
    tifffile.imwrite("a.tif", np.stack([BYTES[::-1, ::-1] // 3 + SOLID, BYTES], 1))
    with pytest.raises(msgeo.InputError, match="2 channels"):
        msgeo.measure("a.tif")
    assert_holds(msgeo.measure("a.tif", channel=2))


def test_a_colour_array_is_one_slice():
    np.save("a.npy", np.stack([BYTES[12]] * 3, -1))
    with pytest.warns(msgeo.ResultWarning, match="colour"):
        assert_holds(msgeo.measure("a.npy"), SOLID[12:13])


def test_projections_are_not_taken_for_slices():
    slices("rock{:04}.tif".format, WORDS[:12, :30])()
    slices("rock_rec{:04}.bmp".format)()
    with pytest.warns(msgeo.ResultWarning, match="rock_rec0000.bmp.*left out 12.*rock0000.tif"):
        assert_holds(msgeo.measure("scan"))


def test_two_series_are_asked_about():
    slices("wet{}.png".format)()
    slices("dry{}.png".format, BYTES[:12])()
    with pytest.raises(msgeo.InputError, match=r"wet0\.png.*dry0\.png"):
        msgeo.measure("scan")
    assert_holds(msgeo.measure("scan/wet*.png"))


def test_our_own_vti_is_read_back(scene):
    scene.export("a.vti", voxel=0.1)
    report = msgeo.measure("a.vti")
    assert_holds(report, scene.voxels(voxel=0.1) != 0)
    assert report["spacing"] == pytest.approx([0.1] * 3)


def test_zero_as_white_names_the_remedy():
    tifffile.imwrite("a.tif", BYTES, photometric="miniswhite")
    with pytest.warns(msgeo.ResultWarning, match="solid.*dark"):
        assert_holds(msgeo.measure("a.tif"), ~SOLID)
    assert_holds(msgeo.measure("a.tif", solid="dark"))

    for z, page in enumerate(BYTES):
        photometric = "miniswhite" if z == 5 else "minisblack"
        tifffile.imwrite("b.tif", page, photometric=photometric, append=True, metadata=None)
    with pytest.warns(msgeo.ResultWarning, match="pages.*solid.*dark"):
        msgeo.measure("b.tif", phases=2)


def test_a_spacing_that_is_likely_a_default_is_doubted():
    metadata = {"axes": "ZYX", "unit": "mm"}
    tifffile.imwrite("a.tif", BYTES, imagej=True, resolution=(100, 100), metadata=metadata)
    with pytest.warns(msgeo.ResultWarning, match="0.01 × 0.01 × 1.*voxel"):
        msgeo.measure("a.tif")
    assert msgeo.measure("a.tif", voxel=0.01)["warnings"] == []


def test_what_is_not_supported_is_not_called_damaged():
    tifffile.imwrite("a.tif", BYTES, compression="lzma")
    with pytest.raises(msgeo.InputError, match="msgeo does not support LZMA"):
        msgeo.measure("a.tif")
