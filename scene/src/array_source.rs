//! Where the array of a volume or a grid comes from: a file, or the scene's own text.

use crate::check::*;
use crate::description::{PackedArray, Unit, Whole};
use crate::error::Result;
use crate::scope::Scope;
use msgeo_formats::scan::{Calibration, Selection};
use std::any::Any;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) enum ArraySource<'a> {
    File(At<'a, PathBuf>),
    Packed(At<'a, PackedArray>),
}

impl<'a> ArraySource<'a> {
    pub(crate) fn new<T>(
        table: &At<T>,
        path: Option<At<'a, PathBuf>>,
        data: Option<At<'a, PackedArray>>,
    ) -> Result<Self> {
        match (path, data) {
            (Some(path), None) if path.file().is_dir() => Err(path.fault(
                "a scene cannot read a folder of slices",
                "join them in one file, as with `msgeo-vk export FOLDER -o scan.tif`",
            )),
            (Some(path), None) => Ok(Self::File(path)),
            (None, Some(data)) => Ok(Self::Packed(data)),
            (None, None) => Err(table.fault("this table has no `path` or `data`", "give one")),
            (Some(_), Some(data)) => {
                Err(data.fault("`path` and `data` cannot both be given", "give one"))
            }
        }
    }

    /// Reads it once in each `way`.
    pub(crate) fn load<T: Any + Send + Sync>(
        &self,
        way: &str,
        from_file: impl FnOnce(&Path) -> msgeo_formats::Result<T>,
        from_text: impl FnOnce(&str) -> msgeo_formats::Result<T>,
    ) -> Result<Arc<T>> {
        match self {
            Self::File(path) => path.load(
                way,
                |_| "check the file; paths start at the scene file's folder",
                from_file,
            ),
            Self::Packed(data) => {
                let mut hasher = DefaultHasher::new();
                data.value.as_str().hash(&mut hasher);
                let help = "give an NPY file, compressed with zlib, in Base64";
                data.scope().cache.get_or_compute(format!("{way} {}", hasher.finish()), || {
                    from_text(data.value.as_str()).map_err(|error| data.file_fault(error, help))
                })
            }
        }
    }
}

pub(crate) fn selection(
    array: Option<At<String>>,
    channel: Option<At<Whole>>,
) -> Result<Selection> {
    let mut selection = Selection::default();
    selection.array = array.map(|name| name.value.clone());
    selection.channel = channel.map(|it| it.whole(1, u32::MAX)).transpose()?.map(|it| it as usize);
    Ok(selection)
}

/// A voxel's sides in the scene's unit. They are converted only if both name their unit.
pub(crate) fn spacing(calibration: Option<&Calibration>, scope: &Scope) -> [f64; 3] {
    let Some(Calibration { spacing, unit, .. }) = calibration else { return [1.0; 3] };
    let unit = unit.and_then(|unit| unit.parse::<Unit>().ok()).filter(|_| scope.has_unit.get());
    spacing.map(|side| side * unit.map_or(1.0, |unit| unit.metres() / scope.unit.get().metres()))
}
