//! Arrays of numbers, in a file or in the scene itself.

use super::choices::Side;
use super::formula::{Number, Whole};
use super::keys::Triple;
use crate::data::{Data, Single, text};
use crate::error::Result;
use crate::key_path::KeyPath;
use crate::spec::Kind;
use crate::value::Value;
use std::path::PathBuf;
use std::sync::Arc;

/// An array as text: an NPY file, compressed with zlib, in Base64.
#[derive(Clone, Debug, PartialEq)]
pub struct PackedArray(Arc<str>);

impl PackedArray {
    /// Its text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<String> for PackedArray {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl Single for PackedArray {}

impl Data for PackedArray {
    fn kind() -> Kind {
        Kind::Array
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        text(value, key_path).map(|text| Self(text.into()))
    }

    fn write(&self) -> Value {
        Value::Text(self.as_str().into())
    }
}

table! {
    /// A scan's solid as a smooth signed distance, centred on the origin. Give `path` or `data`.
    VolumeField "volume" new() {
        /// A scan in one file, of any format that `measure` reads.
        path: PathBuf,
        /// The voxels themselves, indexed (z, y, x).
        data: PackedArray,
        /// A voxel's side, or its three sides. By default it is the file's own, or else 1.
        voxel: Triple<Number>,
        /// Grey levels above this are bright. By default it is Otsu's, or else the lowest label.
        threshold: Number,
        /// Which side of the threshold is solid.
        solid: Side = "\"bright\"",
        /// In place of a threshold: the levels that are solid.
        labels: Vec<Number>,
        /// The name of the array in a file that has several.
        array: String,
        /// The channel of a file that has several, counted from 1.
        channel: Whole,
        /// A scan with more voxels than this is binned. Each takes two bytes on the device.
        max_voxels: Whole = "64000000",
    }
}

table! {
    /// An array that formulas read by its name, with linear interpolation. Give `path` or `data`.
    DataGrid "grid" new() {
        /// An NPY array, a picture, or a scan in one file.
        path: PathBuf,
        /// The values themselves, indexed (z, y, x), (y, x) or (x).
        data: PackedArray,
        /// The sides of the box that it covers, with a value at each voxel's centre. By default a
        /// voxel has the file's own size, or else 1.
        size: Triple<Number>,
        /// The middle of that box.
        center: [Number; 3] = "[0, 0, 0]",
        /// The name of the array in a file that has several.
        array: String,
        /// The channel, or the component of a vector, counted from 1.
        channel: Whole,
    }
}

table! {
    /// An endless material from the patches of a scan, as `fit` makes it. Give `path` or `data`.
    ExampleField "example" new() {
        /// Its tile, in a safetensors file.
        path: PathBuf,
        /// The tile's bytes themselves, indexed (channel, z, y, x).
        data: PackedArray,
        /// The side of the tile's voxels, or their three sides.
        voxel: Triple<Number> = "1",
        /// Of a tile with two solids, keeps only the first, which is phase 2, or the second, phase 3.
        phase: Whole,
        /// The greatest slope, up to 0.5, of the shear that makes each copy of the tile differ. It is not used with `period`.
        warp: Number = "0.1",
        /// Makes it repeat after this length along x, y and z.
        period: Number,
        /// Picks the part of the material at the origin, and the shear.
        seed: Whole = "0",
    }
}
