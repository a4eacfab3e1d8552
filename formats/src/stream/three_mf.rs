//! A mesh as a 3MF package.

use std::io::{self, Seek, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::fails_once::FailsOnce;
use super::mesh_source::{MeshSource, put_floats, put_indices, write_all};
use super::{Watch, unit_symbol};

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

/// One material's part of a 3MF file.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    mesh: &'a dyn MeshSource,
    material: Option<(&'a str, [u8; 3])>,
}

impl<'a> Body<'a> {
    /// With its material's name and linear colour.
    pub fn new(mesh: &'a dyn MeshSource, name: &'a str, color: [f64; 3]) -> Self {
        Self {
            mesh,
            material: Some((name, color.map(|channel| crate::picture::srgb_byte(channel as f32)))),
        }
    }

    pub(super) fn plain(mesh: &'a dyn MeshSource) -> Self {
        Self { mesh, material: None }
    }
}

/// Writes a 3MF file of one object that is made of these bodies.
pub fn write_bodies(
    path: &Path,
    bodies: &[Body],
    unit_metres: f64,
    watch: Watch,
) -> crate::Result<()> {
    crate::atomic::write(path, |file| write(file, bodies, unit_metres, watch))
}

fn escaped(name: &str) -> String {
    let is_allowed = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(String::from_iter(name.chars().filter(is_allowed))).into()
}

pub(super) fn write(
    file: &mut (impl Write + Seek),
    bodies: &[Body],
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
    let mut zip = ZipWriter::new(FailsOnce::new(file));
    for (name, text) in [("[Content_Types].xml", CONTENT_TYPES), ("_rels/.rels", RELATIONSHIPS)] {
        zip.start_file(name, options)?;
        zip.write_all(text.as_bytes())?;
    }
    // Some slicers cannot read ZIP64, so it is used only where it may be needed.
    let elements = |body: &Body| body.mesh.vertex_count() + body.mesh.triangle_count();
    let most_bytes = bodies.iter().map(elements).sum::<u64>() * LONGEST_ELEMENT;
    zip.start_file("3D/3dmodel.model", options.large_file(most_bytes >= u64::from(u32::MAX)))?;
    write!(
        zip,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">
<resources>
"#
    )?;
    // Bodies are numbered from 1, and then come their materials and the object that joins them.
    let (palette, whole) = (bodies.len() + 1, bodies.len() + 2);
    let materials = Vec::from_iter(bodies.iter().flat_map(|body| body.material));
    if !materials.is_empty() {
        writeln!(zip, r#"<basematerials id="{palette}">"#)?;
        for (name, [r, g, b]) in materials {
            writeln!(
                zip,
                r##"<base name="{}" displaycolor="#{r:02X}{g:02X}{b:02X}"/>"##,
                escaped(name)
            )?;
        }
        writeln!(zip, "</basematerials>")?;
    }
    let shift = bodies
        .iter()
        .map(|body| body.mesh.lowest_corner())
        .fold([0.0_f32; 3], |shift, low| [0, 1, 2].map(|axis| shift[axis].max(-low[axis])));
    for (index, &Body { mesh, material }) in bodies.iter().enumerate() {
        let of_material = material.map(|(name, _)| {
            format!(r#" name="{}" pid="{palette}" pindex="{index}""#, escaped(name))
        });
        writeln!(
            zip,
            r#"<object id="{}" type="model"{}><mesh><vertices>"#,
            index + 1,
            of_material.unwrap_or_default()
        )?;
        let span = |ends: [f64; 2]| ends.map(|end| (index as f64 + end) / bodies.len() as f64);
        let vertex = |bytes: &mut _, position: [f32; 3]| {
            let position = [0, 1, 2]
                .map(|axis| ((f64::from(position[axis]) + f64::from(shift[axis])) * scale) as f32);
            put_floats(bytes, ["<vertex x=\"", "\" y=\"", "\" z=\"", "\"/>\n"], position);
        };
        write_all(
            &mut zip,
            mesh.parts(),
            |part| mesh.vertices(part),
            vertex,
            (watch, span([0.0, 0.4])),
        )?;
        zip.write_all(b"</vertices><triangles>\n")?;
        let face = |bytes: &mut _, corners| {
            put_indices(bytes, ["<triangle v1=\"", "\" v2=\"", "\" v3=\"", "\"/>\n"], corners);
        };
        write_all(
            &mut zip,
            mesh.parts(),
            |part| mesh.triangles(part),
            face,
            (watch, span([0.4, 1.0])),
        )?;
        zip.write_all(b"</triangles></mesh></object>\n")?;
    }
    if bodies.len() > 1 {
        let components = String::from_iter(
            (1..=bodies.len()).map(|id| format!(r#"<component objectid="{id}"/>"#)),
        );
        writeln!(
            zip,
            r#"<object id="{whole}" type="model"><components>{components}</components></object>"#
        )?;
    }
    let built = if bodies.len() > 1 { whole } else { 1 };
    writeln!(zip, "</resources>\n<build><item objectid=\"{built}\"/></build>\n</model>")?;
    Ok(zip.finish().map(drop)?)
}
