//! NIfTI 1 and 2, gzipped or not, and the pairs of `.hdr` and `.img` that they share with Analyze.

use glam::{DMat3, DQuat, DVec3};

use super::array::{Array, Axis, Shape};
use super::calibration::{Spacing, assumed, widened};
use super::payload::{Encoding, Payload, plain_or_inflated, unsupported};
use super::{Levels, Selection, Stack};
use crate::error::Parsed;
use crate::input::{Input, cut_short};
use crate::scalar::Kind::{Float, Signed, Unsigned};
use crate::scalar::{Kind, Scalar};

/// Two spacings that differ by less than this share have only been rounded differently.
const SAME_SPACING: f64 = 1e-3;

/// Where a version's fields start, and the bytes of each number in them.
struct Version {
    length: u32,
    magic: usize,
    datatype: usize,
    dim: (usize, usize),
    pixdim: (usize, usize),
    vox_offset: (usize, Kind),
    scl_slope: usize,
    xyzt_units: (usize, usize),
    /// That of the qform, and then that of the sform.
    form_codes: (usize, usize),
    quatern_b: usize,
    srow_x: usize,
}

const VERSIONS: [Version; 2] = [
    Version {
        length: 348,
        magic: 344,
        datatype: 70,
        dim: (40, 2),
        pixdim: (76, 4),
        vox_offset: (108, Float),
        scl_slope: 112,
        xyzt_units: (123, 1),
        form_codes: (252, 2),
        quatern_b: 256,
        srow_x: 280,
    },
    Version {
        length: 540,
        magic: 4,
        datatype: 12,
        dim: (16, 8),
        pixdim: (104, 8),
        vox_offset: (168, Signed),
        scl_slope: 176,
        xyzt_units: (500, 4),
        form_codes: (344, 4),
        quatern_b: 352,
        srow_x: 400,
    },
];

/// The version, and whether it is big-endian.
fn version(start: &[u8]) -> Option<(&'static Version, bool)> {
    let mut each = VERSIONS.iter().flat_map(|version| [(version, false), (version, true)]);
    each.find(|(it, is_big)| {
        start.starts_with(&if *is_big { it.length.to_be_bytes() } else { it.length.to_le_bytes() })
    })
}

/// The start of a file, inflated if need be, if it is a header.
pub(super) fn header(start: &[u8]) -> Option<(Vec<u8>, Encoding)> {
    plain_or_inflated(start, VERSIONS[1].length as usize)
        .into_iter()
        .find(|it| version(&it.0).is_some())
}

pub(super) fn read(
    input: Input,
    (header, encoding): (Vec<u8>, Encoding),
    selection: &mut Selection,
) -> Parsed<Stack> {
    let whole = version(&header).filter(|it| header.len() >= it.0.length as usize);
    let (version, big_endian) = whole.ok_or_else(|| cut_short(input.length, "its header"))?;
    let number = |kind, (start, size): (usize, usize), index: usize| {
        Scalar { kind, size, big_endian }.decode(&header[start + index * size..][..size])
    };
    let (kind, size, colours) = match number(Signed, (version.datatype, 2), 0) as i32 {
        2 => (Unsigned, 1, 1),
        4 => (Signed, 2, 1),
        8 => (Signed, 4, 1),
        16 => (Float, 4, 1),
        64 => (Float, 8, 1),
        128 => (Unsigned, 1, 3),
        256 => (Signed, 1, 1),
        512 => (Unsigned, 2, 1),
        768 => (Unsigned, 4, 1),
        1024 => (Signed, 8, 1),
        1280 => (Unsigned, 8, 1),
        2304 => (Unsigned, 1, 4),
        other => return Err(unsupported("NIfTI type", &other.to_string())),
    };
    let axes =
        [Axis::X, Axis::Y, Axis::Z, Axis::Frame, Axis::Channel, Axis::Channel, Axis::Channel];
    let axes = axes.into_iter().zip(1..).take(number(Signed, version.dim, 0) as usize);
    let mut shape = Shape(vec![(Axis::Colour, colours)]);
    axes.for_each(|(axis, index)| {
        shape.0.insert(0, (axis, number(Signed, version.dim, index) as usize))
    });

    let real = version.pixdim.1;
    let skip = Some(number(version.vox_offset.1, (version.vox_offset.0, real), 0) as u64);
    let payload = Payload {
        scalar: Scalar { kind, size, big_endian },
        count: shape.count()?,
        encoding,
        skip,
    };
    let (mut levels, files) = if header[version.magic..].starts_with(b"n+") {
        (
            Payload { skip: skip.max(Some(u64::from(version.length) + 4)), ..payload }
                .read(input)?,
            Vec::new(),
        )
    } else {
        let name = input.path.file_name().unwrap_or_default().to_string_lossy();
        payload.read_beside(
            &input.path,
            &name.replace(".hdr", ".img").replace(".HDR", ".IMG"),
            |_| Ok(()),
        )?
    };
    let [slope, offset] = [0, 1].map(|index| number(Float, (version.scl_slope, real), index));
    if slope.is_normal() && offset.is_finite() && [slope, offset] != [1.0, 0.0] {
        levels = Levels::Floats(levels.floats(0..payload.count));
        levels.map(|level| level * slope + offset);
    }
    let unit = ["m", "mm", "um"]
        .get((number(Unsigned, version.xyzt_units, 0) as usize & 7).wrapping_sub(1));
    let (mut notes, pixdim) =
        (Vec::new(), [1, 2, 3].map(|index| number(Float, version.pixdim, index)));
    let mut spacing = Spacing::new(pixdim.map(Some), unit.copied());
    // Analyze has other fields in the place of the forms.
    let is_nifti = matches!(header[version.magic..], [b'n', b'+' | b'i', ..]);
    let [has_qform, has_sform] =
        [0, 1].map(|it| is_nifti && number(Signed, version.form_codes, it) > 0.0);
    let column = |axis: usize| {
        DVec3::from([0, 4, 8].map(|row| number(Float, (version.srow_x, real), row + axis)))
    };
    let lengths = [0, 1, 2].map(|axis| widened(column(axis).length()));
    if has_sform && lengths.iter().all(|length| length.is_normal()) {
        let differs = |axis: usize| {
            (pixdim[axis].abs() / lengths[axis] - 1.0).abs() > SAME_SPACING || pixdim[axis].is_nan()
        };
        if (0..3).any(|axis| differs(axis) && number(Signed, version.dim, axis + 1) > 1.0) {
            let [own, other] =
                [lengths, pixdim].map(|sides| sides.map(|it| widened(it).to_string()).join(" × "));
            notes.push(assumed(format!(
                "the spacing of its affine, {own}, is taken, and not its `pixdim` of {other}"
            )));
            spacing.sides = lengths.map(Some);
        }
        spacing = spacing.along([0, 1, 2].map(|axis| column(axis).into()));
    } else if has_qform {
        let vector =
            DVec3::from([0, 1, 2].map(|index| number(Float, (version.quatern_b, real), index)));
        let turn = DQuat::from_vec4(
            vector.extend((1.0 - vector.length_squared()).max(0.0).sqrt()).normalize_or_zero(),
        );
        spacing = spacing.along(DMat3::from_quat(turn).to_cols_array_2d());
    }
    Array { shape, levels, spacing, notes, files }.into_stack(selection)
}
