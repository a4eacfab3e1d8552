"""DICOM, MRC, VTK, Amira and microscopes' TIFFs, against the readers that their fields use."""

import struct
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import imagecodecs
import mrcfile
import numpy as np
import pydicom
import pytest
import tifffile
import zarr
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.encaps import encapsulate
from pydicom.pixels import apply_modality_lut
from pytest import approx
from scan_samples import BYTES, SOLID, WORDS, assert_holds, codes
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkRectilinearGrid
from vtkmodules.vtkIOLegacy import vtkDataSetReader, vtkDataSetWriter

import msgeo

pytestmark = pytest.mark.filterwarnings("ignore::msgeo.ResultWarning")

SPACING = [0.5, 0.25, 2]
# Many levels, so that a wrong byte or sign moves voxels across a threshold.
GREYS = (WORDS + np.random.default_rng(2).integers(0, 900, WORDS.shape)).astype("u2")


def assert_agrees(source, levels, **options):
    for threshold in np.quantile(levels, [0.2, 0.8], method="lower") + 1e-3:
        report = msgeo.measure(source, threshold=threshold, only="correlation", **options)
        assert_holds(report, levels > threshold)
    return report


def data_set(pixels, **attributes):
    ds = Dataset()
    ds.file_meta = FileMetaDataset()
    ds.SOPClassUID, ds.SOPInstanceUID = uid.CTImageStorage, uid.generate_uid()
    ds.set_pixel_data(pixels, "MONOCHROME2", 8 * pixels.itemsize)
    icon = Dataset()
    icon.Rows = icon.Columns = 1
    ds.IconImageSequence = [icon]
    ds["IconImageSequence"].is_undefined_length = True
    ds.SeriesInstanceUID, ds.SeriesNumber = "1.2.3", 1
    for name, value in attributes.items():
        setattr(ds, name, value)
    return ds


def save(ds, path, syntax=uid.ExplicitVRLittleEndian):
    encoders = {
        uid.JPEGLosslessSV1: lambda it: imagecodecs.jpeg8_encode(
            it.view("u2"), lossless=True, bitspersample=16
        ),
        uid.JPEGLSLossless: lambda it: imagecodecs.jpegls_encode(it.view("u2")),
        uid.JPEG2000Lossless: lambda it: imagecodecs.jpeg2k_encode(it, 0, codecformat="j2k"),
    }
    if syntax == uid.RLELossless:
        ds.compress(syntax)
    elif syntax in encoders:
        frames = ds.pixel_array.reshape(-1, ds.Rows, ds.Columns)
        ds.PixelData = encapsulate([encoders[syntax](it) for it in frames], fragments_per_frame=2)
        ds["PixelData"].VR = "OB"
    elif syntax == uid.ExplicitVRBigEndian:
        ds.PixelData = ds.pixel_array.byteswap().tobytes()
    ds.file_meta.TransferSyntaxUID = syntax
    pydicom.dcmwrite(path, ds, enforce_file_format=True)


def series(levels, syntax=uid.ExplicitVRLittleEndian, prefix="IM", **attributes):
    """Neither the names nor the instance numbers are in the order of the positions."""
    Path("scan").mkdir(exist_ok=True)
    numbers = np.random.default_rng(3).permutation(len(levels))
    for z, (page, number) in enumerate(zip(levels, numbers, strict=True)):
        place = dict(ImagePositionPatient=[5, 7, 2 * z - 9], InstanceNumber=int(number))
        grid = dict(ImageOrientationPatient=[1, 0, 0, 0, 1, 0], PixelSpacing=[0.25, 0.5])
        own = {name: it(z) if callable(it) else it for name, it in attributes.items()}
        save(data_set(page, **place | grid | own), f"scan/{prefix}{number}", syntax)
    return [f"scan/{prefix}{number}" for number in numbers]


SYNTAXES = [
    uid.ImplicitVRLittleEndian,
    uid.ExplicitVRLittleEndian,
    uid.ExplicitVRBigEndian,
    uid.DeflatedExplicitVRLittleEndian,
    uid.RLELossless,
    uid.JPEGLosslessSV1,
    uid.JPEGLSLossless,
    uid.JPEG2000Lossless,
]


@pytest.mark.parametrize("syntax", SYNTAXES, ids=lambda it: it.name)
@pytest.mark.parametrize("stored", [GREYS, GREYS.astype("i2") - 2000], ids=["unsigned", "signed"])
def test_a_dicom_series_is_ordered_by_position_and_rescaled(syntax, stored):
    series(stored, syntax, RescaleSlope=2, RescaleIntercept=-1024)
    report = assert_agrees("scan", 2.0 * stored - 1024)
    assert (report["spacing"], report["unit"]) == (SPACING, "mm")


def test_each_dicom_slice_has_its_own_rescaling_as_in_pydicom():
    files = series(GREYS, RescaleSlope=lambda z: 1 + z / 4, RescaleIntercept=lambda z: -50 * z)
    sets = map(pydicom.dcmread, files)
    assert_agrees("scan", np.stack([apply_modality_lut(it.pixel_array, it) for it in sets]))


def test_bits_above_those_stored_are_ignored():
    series(GREYS | 0x5000, BitsStored=12, HighBit=11)
    assert_agrees("scan", GREYS)


def enhanced(levels, syntax=uid.ExplicitVRLittleEndian):
    """One file, whose frames run downwards."""

    def item(**attributes):
        ds = Dataset()
        ds.update(attributes)
        return [ds]

    def frame(z):
        return item(PlanePositionSequence=item(ImagePositionPatient=[0, 0, -2 * z]))[0]

    shared = item(
        PixelMeasuresSequence=item(PixelSpacing=[0.25, 0.5], SliceThickness=9),
        PixelValueTransformationSequence=item(RescaleSlope=1, RescaleIntercept=-1000),
    )
    ds = data_set(levels[::-1].copy(), SharedFunctionalGroupsSequence=shared)
    ds.PerFrameFunctionalGroupsSequence = [frame(z) for z in range(len(levels))]
    ds.preamble = b"II*\0" + bytes([255] * 124)
    save(ds, "scan", syntax)


@pytest.mark.parametrize("syntax", [SYNTAXES[0], *SYNTAXES[4:]], ids=lambda it: it.name)
def test_an_enhanced_dicom_file_is_read_although_it_starts_like_a_tiff(syntax):
    enhanced(GREYS, syntax)
    assert assert_agrees("scan", GREYS - 1000.0)["spacing"] == SPACING


def test_two_dicom_series_are_asked_about_and_a_scout_is_left_out():
    series(GREYS)
    across = dict(ImageOrientationPatient=[1, 0, 0, 0, 0, 1])
    series(GREYS[:1], prefix="scout", SeriesInstanceUID="1.2.9", SeriesNumber=9, **across)
    assert "data_left_out" in codes(assert_agrees("scan", GREYS))
    series(GREYS[:7], prefix="B", SeriesInstanceUID="1.2.4", SeriesNumber=2)
    with pytest.raises(msgeo.InputError, match=r"`1` \(24 slices\), `2` \(7 slices\)"):
        msgeo.measure("scan")
    assert_agrees("scan", GREYS[:7], array="2")


def test_a_missing_dicom_slice_and_a_tilted_gantry_are_reported():
    files = series(GREYS, ImagePositionPatient=lambda z: [0, z / 2, 2 * z])
    assert "axes_assumed" in codes(msgeo.measure("scan"))
    Path(files[9]).unlink()
    with pytest.raises(msgeo.InputError, match="missing between"):
        msgeo.measure("scan")


def test_dicom_slices_have_any_names_and_an_empty_one_is_reported():
    files = [Path(it).rename(f"{it}.tif") for it in series(GREYS, SliceThickness=3)]
    assert assert_agrees("scan", GREYS)["spacing"] == SPACING
    files[-1].write_bytes(b"")
    with pytest.raises(msgeo.InputError, match=files[-1].name):
        msgeo.measure("scan")


def test_rounded_dicom_positions_are_no_gap():
    rounded = dict(ImagePositionPatient=lambda z: [0, 0, round(0.0148 * z, 2)])
    files = series(GREYS, SliceThickness=0.0148, **rounded)
    assert assert_agrees("scan", GREYS)["spacing"][2] == 0.0148
    Path(files[9]).unlink()
    with pytest.raises(msgeo.InputError, match="missing between"):
        msgeo.measure("scan")


def mrc(levels, **options):
    with mrcfile.new("scan", levels, overwrite=True, **options) as file:
        file.voxel_size = (5, 2.5, 20)
        file.set_extended_header(np.zeros(40, "u1"))


@pytest.mark.parametrize("compression", [None, "gzip"])
@pytest.mark.parametrize("kind", ["i1", "i2", "u2", "f2", "f4", ">i2", ">f4"])
def test_mrc_agrees_with_mrcfile(kind, compression):
    levels = GREYS // 16 - 120.0 if kind == "i1" else GREYS
    mrc(levels.astype(kind), compression=compression)
    report = assert_agrees("scan", mrcfile.read("scan").astype(float))
    assert (report["spacing"], report["unit"]) == (SPACING, "nm")


def test_mrc_axes_that_are_out_of_order_keep_their_own_spacing():
    with mrcfile.new("scan", GREYS) as file:
        file.voxel_size = (10, 20, 30)
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
    report = msgeo.measure("scan")
    assert report["spacing"] == [3, 1, 2] and "axes_assumed" in codes(report)


def vtk(levels, *, binary=True, cells=False, version=51, rectilinear=False, others=()):
    points = [side + cells for side in levels.shape[::-1]]
    grid = vtkRectilinearGrid() if rectilinear else vtkImageData()
    grid.SetDimensions(points)
    if rectilinear:
        for axis, count, side in zip("XYZ", points, SPACING, strict=True):
            places = numpy_to_vtk(3 + side * np.arange(count, dtype="f4"), deep=True)
            getattr(grid, f"Set{axis}Coordinates")(places)
    else:
        grid.SetSpacing(SPACING)
    data = grid.GetCellData() if cells else grid.GetPointData()
    for name, values in [("grey levels", levels), *others]:
        array = numpy_to_vtk(values.ravel(), deep=True)
        array.SetName(name)
        array.GetRange(-1)
        (data.AddArray if data.GetScalars() else data.SetScalars)(array)
    writer = vtkDataSetWriter(file_name="scan", file_type=1 + binary, file_version=version)
    writer.SetInputData(grid)
    writer.Write()


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("layout", [{}, {"cells": True, "version": 42}, {"rectilinear": True}])
@pytest.mark.parametrize("kind", ["u1", "i2", "u2", "i4", "i8", "f4", "f8"])
def test_legacy_vtk_agrees_with_vtk(kind, layout, binary):
    vtk((GREYS // 16 if kind == "u1" else GREYS).astype(kind), binary=binary, **layout)
    grid = vtkDataSetReader(file_name="scan")()
    data = grid.GetCellData() if "cells" in layout else grid.GetPointData()
    levels = vtk_to_numpy(data.GetScalars()).reshape(GREYS.shape)
    assert assert_agrees("scan", levels)["spacing"] == SPACING


@pytest.mark.parametrize("binary", [False, True])
def test_a_vtk_file_of_several_arrays_asks_which(binary):
    vtk(GREYS, binary=binary, others=[("other", GREYS[::-1].astype("f4"))])
    with pytest.raises(msgeo.InputError, match="`grey levels`, `other`"):
        msgeo.measure("scan")
    assert_agrees("scan", GREYS[::-1], array="other")


def amira(levels, encoding="BINARY-LITTLE-ENDIAN", compression=None):
    data = levels.astype(levels.dtype.newbyteorder("<" if "LITTLE" in encoding else ">")).tobytes()
    if encoding == "ASCII":
        data = "\n".join(map(str, levels.ravel())).encode()
    elif compression == "HxZip":
        data = zlib.compress(data)
    elif compression:
        pieces = [data[at : at + 5] for at in range(0, len(data), 5)]
        runs = [(it, len(set(it)) == 1) for it in pieces]
        data = b"".join(
            bytes([len(it), it[0]] if same else [128 + len(it), *it]) for it, same in runs
        )
    (z, y, x), kind = (
        levels.shape,
        {"u1": "byte", "u2": "ushort", "f4": "float"}[levels.dtype.str[1:]],
    )
    header = f"""# AmiraMesh 3D {encoding} 2.1

define Lattice {x} {y} {z}

Parameters {{
    Materials {{
        Exterior {{ Id 1 }}
    }}
    Source {{
        BoundingBox 0 1 0 1 0 1
    }}
    Units {{
        Coordinates "µm"
    }}
    Content "{x}x{y}x{z} {kind}, uniform coordinates",
    BoundingBox 1 {1 + 0.5 * (x - 1)} 0 {0.25 * (y - 1)} -4 {2 * (z - 1) - 4},
    CoordType "uniform"
}}

Lattice {{ {kind} Data }} @1{f"({compression},{len(data)})" if compression else ""}

# Data section follows
@1
"""
    Path("scan").write_bytes(header.encode() + data + b"\n")


AMIRA = [
    (GREYS, "BINARY-LITTLE-ENDIAN", None),
    (GREYS.astype("f4"), "BINARY", None),
    (GREYS, "ASCII", None),
    (GREYS, "BINARY-LITTLE-ENDIAN", "HxZip"),
    ((GREYS // 700).astype("u1"), "BINARY-LITTLE-ENDIAN", "HxByteRLE"),
]


@pytest.mark.parametrize(("levels", "encoding", "compression"), AMIRA)
def test_an_amira_lattice_has_its_levels_and_spacing(levels, encoding, compression):
    amira(levels, encoding, compression)
    report = assert_agrees("scan", levels)
    assert (report["spacing"], report["unit"]) == (SPACING, "um")


def micrograph(maker):
    """A section of 50 nm pixels, with a lettered bar below it."""
    bar = np.full((9, 50), 255, "u1")
    bar[3:6, ::7] = 0
    section = (GREYS[12] // 16).astype("u1")
    settings = "[Scan]\r\nPixelWidth=5e-008\r\nPixelHeight=5e-008\r\n[Image]\r\nResolutionY=40\r\n"
    zeiss = f"0\r\n0\r\n0\r\n{5e-8 * 50 / 1024:e}\r\nAP_WIDTH\r\nWidth = 2.500 µm\r\n"
    phenom = (
        '<FeiImage><databarHeight>9</databarHeight><pixelWidth unit="nm">50</pixelWidth></FeiImage>'
    )
    tags = {
        "FEI": [(34682, "s", 0, settings)],
        "Phenom": [(34683, "s", 0, phenom)],
        "Zeiss": [(34118, "s", 0, zeiss.encode("latin-1"))],
        "Gatan": [(65003 + it, "s", 0, "nm") for it in (0, 1)]
        + [(65009 + it, "d", 1, 50) for it in (0, 1)],
        "Olympus": [(33560, "I", 1, 10_000)],
    }[maker]
    tifffile.imwrite("scan", np.vstack([section, bar]), extratags=tags, metadata=None)
    if maker == "Olympus":
        record = struct.pack("<4s54xHhhI10xhdd84x", b"SIS0", 1, 1, 0, 10_068, -9, 50, 50)
        Path("scan").write_bytes(Path("scan").read_bytes().ljust(10_000, b"\0") + record)
        with tifffile.TiffFile("scan") as file:
            assert file.sis_metadata["pixelsizex"] == approx(5e-8)
    return section[np.newaxis]


@pytest.mark.parametrize("maker", ["FEI", "Phenom", "Zeiss", "Gatan", "Olympus"])
def test_a_micrograph_has_its_pixel_size_and_no_data_bar(maker):
    section = micrograph(maker)
    report = assert_agrees("scan", section)
    assert (report["spacing"], report["unit"]) == (approx([50] * 3), "nm")
    assert_agrees("scan", section[:, 4:, :30], crop=":30,4:")
    assert_holds(msgeo.measure("scan", mask=np.ones((49, 50))), SOLID[12:13])


def test_a_fit_to_a_micrograph_has_its_pixel_size_and_no_data_bar():
    micrograph("FEI")
    model = msgeo.Scene.parse('unit = "um"\n' + Path("scene.toml").read_text())
    fitted = msgeo.fit_image("scan", model, time_limit=0.1).scene.to_dict()
    assert (fitted["camera"]["height"], fitted["render"]["size"]) == (approx(2), [50, 40])


SMALL = GREYS[:3, :12, :14]
WRITERS = {
    **{it.name: lambda it=it: enhanced(SMALL, it) for it in SYNTAXES},
    "MRC": lambda: mrc(SMALL),
    "gzipped MRC": lambda: mrc(SMALL, compression="gzip"),
    "binary VTK": lambda: vtk(SMALL, rectilinear=True),
    "VTK": lambda: vtk(SMALL, binary=False),
    **{f"Amira {it[1:]}": lambda it=it: amira(it[0][:3, :12], *it[1:]) for it in AMIRA},
    **{it: lambda it=it: micrograph(it) for it in ["FEI", "Phenom", "Zeiss", "Gatan", "Olympus"]},
}


@pytest.mark.parametrize("kind", WRITERS)
def test_an_altered_file_is_read_or_refused_and_a_cut_one_is_never_misread(kind):
    WRITERS[kind]()
    sound, random = Path("scan").read_bytes(), np.random.default_rng(0)
    whole = msgeo.measure("scan", only="porosity")

    def read(contents):
        Path("damaged").write_bytes(contents)
        try:
            return msgeo.measure("damaged", only="porosity")
        except msgeo.InputError as error:
            assert "damaged: " in str(error)

    for length in random.integers(len(sound), size=60):
        report = read(sound[:length])
        assert report is None or report["porosity"] == whole["porosity"]
    for _ in range(300):
        altered = np.frombuffer(sound, "u1").copy()
        altered[random.integers(min(len(sound), 1500), size=2)] = random.choice(
            [0, 1, 57, 127, 255], 2
        )
        read(altered.tobytes())


def test_a_claim_beyond_the_file_is_refused():
    def claim(old, new):
        assert old in Path("scan").read_bytes()
        Path("scan").write_bytes(Path("scan").read_bytes().replace(old, new, 1))
        with pytest.raises(msgeo.InputError) as raised:
            msgeo.measure("scan")
        assert raised.value.code in ("truncated_file", "damaged_file")

    mrc(SMALL)
    claim(struct.pack("<3i", 14, 12, 3), struct.pack("<3i", 1200, 1200, 1200))
    vtk(SMALL)
    claim(b"14 12 3", b"1200 1200 1200")
    for levels, *how in AMIRA:
        amira(levels, *how)
        claim(b"50 40 24", b"1200 1200 1200")
    for syntax in SYNTAXES[1:2] + SYNTAXES[4:]:
        enhanced(SMALL, syntax)
        claim(b"\x10\0US\2\0\x0c\0", b"\x10\0US\2\0\xff\xff")


@pytest.mark.parametrize("name", ['a"b.h5', "array.zarr", "group.zarr", "zipped.zip"])
def test_the_python_that_an_error_shows_for_hdf5_and_zarr_works(name):
    if name.endswith(".h5"):
        with h5py.File(name, "w") as file:
            file["DATASET"] = BYTES
    elif name.endswith(".zip"):
        with zarr.storage.ZipStore(name, mode="w") as store:
            zarr.create_array(store, data=BYTES)
    else:
        zarr.create_array(name, name="ARRAY" if "group" in name else None, data=BYTES)
    with pytest.raises(msgeo.InputError) as raised:
        msgeo.measure(name)
    code = "\n".join(line.strip() for line in str(raised.value).splitlines()[1:])
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert len(code.splitlines()) == 2 and f"'solid_fraction': {SOLID.mean()}" in printed
