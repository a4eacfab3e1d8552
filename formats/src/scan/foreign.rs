//! The errors for formats that are not read, each with a way to get the voxels in.

use std::path::Path;

use msgeo_diagnostic::{Diagnostic, option, text};

const HDF5_SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const ZARR_FILES: [&str; 3] = [".zarray", ".zgroup", "zarr.json"];

/// Its signature may follow a block of the user's, as in MATLAB's files.
pub(super) fn is_hdf5(start: &[u8]) -> bool {
    [0, 512, 1024, 2048]
        .iter()
        .any(|&at| start.get(at..).is_some_and(|it| it.starts_with(HDF5_SIGNATURE)))
}

pub(super) fn hdf5(path: &Path) -> Diagnostic {
    through_python("HDF5", "h5py", format!("h5py.File({})[\"DATASET\"]", literal(path)))
}

/// Whether a path within a store is of a file that describes an array or a group.
pub(super) fn is_of_zarr(name: &str) -> bool {
    ZARR_FILES.contains(&name.rsplit('/').next().unwrap_or(name))
}

/// The error for a Zarr store, if the path is one or names its description.
pub(super) fn zarr(path: &Path) -> Option<Diagnostic> {
    let store = if is_of_zarr(&path.file_name().unwrap_or_default().to_string_lossy()) {
        path.parent()?
    } else {
        path
    };
    let [array, _, current] = ZARR_FILES.map(|name| store.join(name));
    ZARR_FILES.iter().any(|name| store.join(name).is_file()).then_some(())?;
    let described =
        crate::text::read(&current, 1 << 24).ok().and_then(|it| serde_json::from_str(&it).ok());
    let is_array = array.is_file()
        || described.is_some_and(|it: serde_json::Value| it["node_type"] == "array");
    Some(zarr_store(&literal(store), is_array))
}

pub(super) fn zipped_zarr(path: &Path, is_array: bool) -> Diagnostic {
    zarr_store(&format!("zarr.storage.ZipStore({})", literal(path)), is_array)
}

fn zarr_store(store: &str, is_array: bool) -> Diagnostic {
    let member = if is_array { "" } else { "[\"ARRAY\"]" };
    through_python("Zarr", "zarr", format!("zarr.open({store}, mode=\"r\"){member}"))
}

/// A string of JSON is also one of Python.
fn literal(path: &Path) -> String {
    serde_json::Value::from(path.to_string_lossy()).to_string()
}

fn through_python(format: &str, module: &str, array: String) -> Diagnostic {
    Diagnostic::new("unsupported_format", format!("msgeo does not read {format} itself")).remedy(format!(
        "pass the array from Python, to `measure` or `fit_scan`:\n    import {module}, msgeo\n    \
         print(msgeo.measure({array}[...]))"
    ))
}

pub(super) fn unknown(start: &[u8]) -> Diagnostic {
    let compressed = match start {
        [0x1f, 0x8b, ..] => Some("gzipped files other than NIfTI and MRC"),
        [b'B', b'Z', b'h', ..] => Some("files that are compressed with bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("files that are compressed with xz"),
        _ => None,
    };
    if let Some(what) = compressed {
        return Diagnostic::new("unsupported_format", format!("msgeo does not read {what}"))
            .remedy("decompress it");
    }
    Diagnostic::new("unsupported_format", "msgeo does not read this format").remedy(text!(
        "convert it to TIFF, DICOM, NRRD or NumPy or, if it is raw voxels, give {} and {}, and \
         {} for a header",
        option("shape"),
        option("dtype"),
        option("offset")
    ))
}
