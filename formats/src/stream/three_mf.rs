//! A mesh as a 3MF package.

use std::io::{self, Seek, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::mesh::{put_floats, put_indices, write_all};
use super::{MeshSource, Watch, unit_symbol};

const CONTENT_TYPES: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>
"#;
const RELATIONSHIPS: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>
"#;
/// No vertex or triangle takes more text.
const LONGEST_ELEMENT: u64 = 80;

pub(super) fn write(
    file: &mut (impl Write + Seek),
    mesh: &dyn MeshSource,
    unit_metres: f64,
    watch: Watch,
) -> io::Result<()> {
    let (unit, scale) = match unit_symbol(unit_metres) {
        "m" => ("meter", 1.0),
        "cm" => ("centimeter", 1.0),
        "mm" => ("millimeter", 1.0),
        "inch" => ("inch", 1.0),
        "um" => ("micron", 1.0),
        // 3MF has no smaller unit.
        _ => ("micron", unit_metres * 1e6),
    };
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .compression_level(Some(2));
    let mut zip = ZipWriter::new(file);
    for (name, text) in [("[Content_Types].xml", CONTENT_TYPES), ("_rels/.rels", RELATIONSHIPS)] {
        zip.start_file(name, options)?;
        zip.write_all(text.as_bytes())?;
    }
    // Some slicers cannot read ZIP64, so it is used only where it may be needed.
    let most_bytes = (mesh.vertex_count() + mesh.triangle_count()) * LONGEST_ELEMENT;
    zip.start_file("3D/3dmodel.model", options.large_file(most_bytes >= u64::from(u32::MAX)))?;
    write!(
        zip,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">
<resources><object id="1" type="model"><mesh><vertices>
"#
    )?;
    let vertex = |bytes: &mut _, position: [f32; 3]| {
        let position = position.map(|part| (f64::from(part) * scale) as f32);
        put_floats(bytes, ["<vertex x=\"", "\" y=\"", "\" z=\"", "\"/>\n"], position);
    };
    write_all(&mut zip, mesh.parts(), |part| mesh.vertices(part), vertex, (watch, [0.0, 0.4]))?;
    zip.write_all(b"</vertices><triangles>\n")?;
    let face = |bytes: &mut _, corners| {
        put_indices(bytes, ["<triangle v1=\"", "\" v2=\"", "\" v3=\"", "\"/>\n"], corners);
    };
    write_all(&mut zip, mesh.parts(), |part| mesh.triangles(part), face, (watch, [0.4, 1.0]))?;
    zip.write_all(b"</triangles></mesh></object></resources>\n")?;
    zip.write_all(b"<build><item objectid=\"1\"/></build>\n</model>\n")?;
    Ok(zip.finish().map(drop)?)
}
