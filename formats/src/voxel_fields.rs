//! Several quantities on one grid of voxels, as VTK image data.

use std::io::Write;
use std::path::Path;

use crate::{Result, atomic};

/// A quantity at every voxel, with x varying fastest.
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    /// It is written as it is, so it must be a plain word.
    pub name: &'static str,
    /// The name of each of a voxel's numbers. A scalar has none.
    pub components: &'static [&'static str],
    /// Its numbers.
    pub values: &'a [f32],
}

/// Where the voxels lie.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// The number of voxels along x, y and z.
    pub size: [usize; 3],
    /// A voxel's sides.
    pub spacing: [f64; 3],
    /// The centre of the first voxel.
    pub first_centre: [f64; 3],
    /// The length of the unit that those are in, if it is known.
    pub unit_metres: Option<f64>,
}

/// Writes the fields, and an array `phase`, with a point at each voxel's centre.
pub fn write_vti(
    path: &Path,
    placement: &Placement,
    phases: &[u8],
    fields: &[Field],
) -> Result<()> {
    let Placement { size, spacing, first_centre, unit_metres } = *placement;
    atomic::write(path, |file| {
        let (mut arrays, mut offset) = (String::new(), 8 + phases.len());
        arrays += "<DataArray type=\"UInt8\" Name=\"phase\" format=\"appended\" offset=\"0\"/>\n";
        for Field { name, components, values } in fields {
            let count = components.len().max(1);
            arrays += &format!(
                "<DataArray type=\"Float32\" Name=\"{name}\" NumberOfComponents=\"{count}\""
            );
            for (index, component) in components.iter().enumerate() {
                arrays += &format!(" ComponentName{index}=\"{component}\"");
            }
            arrays += &format!(" format=\"appended\" offset=\"{offset}\"/>\n");
            offset += 8 + 4 * values.len();
        }
        write_start(
            file,
            (size, spacing, first_centre),
            unit_metres.unwrap_or(f64::NAN),
            "phase",
            &arrays,
        )?;
        file.write_all(&(phases.len() as u64).to_le_bytes())?;
        file.write_all(phases)?;
        for Field { values, .. } in fields {
            file.write_all(&(4 * values.len() as u64).to_le_bytes())?;
            for run in values.chunks(1 << 16) {
                file.write_all(&Vec::from_iter(run.iter().flat_map(|value| value.to_le_bytes())))?;
            }
        }
        file.write_all(END)
    })
}

/// What comes before the unit's symbol, in the file's first comment.
pub(crate) const UNIT_COMMENT: &str = "msgeo, unit:";

/// What follows the arrays' bytes.
pub(crate) const END: &[u8] = b"\n</AppendedData>\n</VTKFile>\n";

/// Writes all that comes before the arrays' bytes. `arrays` has a line of XML for each.
pub(crate) fn write_start(
    file: &mut impl Write,
    (size, spacing, first_centre): ([usize; 3], [f64; 3], [f64; 3]),
    unit_metres: f64,
    scalars: &str,
    arrays: &str,
) -> std::io::Result<()> {
    let extent = size.map(|side| format!("0 {}", side.saturating_sub(1))).join(" ");
    let [origin, spacing] =
        [first_centre, spacing].map(|vector| vector.map(|part| format!("{part:?}")).join(" "));
    let unit = crate::units::symbol(unit_metres);
    write!(
        file,
        r#"<?xml version="1.0"?>
<!-- {UNIT_COMMENT} {unit} -->
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<Piece Extent="{extent}">
<PointData Scalars="{scalars}">
{arrays}</PointData>
</Piece>
</ImageData>
<AppendedData encoding="raw">
_"#
    )
}
