//! Triangle meshes from OBJ, STL, PLY, 3MF and GLB files.

mod glb;
mod obj;
mod ply;
mod ply_header;
mod polygon;
mod stl;
mod three_mf;

use std::collections::HashMap;
use std::path::Path;

use glam::{DAffine3, Vec3};
use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, quoted};
use crate::input::{self, Input};
use crate::{Result, extension, text};

const MAX_TRIANGLES: usize = 20_000_000;
const MAX_VERTICES: usize = 3 * MAX_TRIANGLES;
/// Of parts within parts, as they are expanded.
const MAX_PARTS: usize = 1_000_000;
/// Room for the most triangles in the wordiest format, ASCII STL.
const MAX_FILE_BYTES: u64 = 6 << 30;

/// Triangles that share their vertices.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    /// Finite positions, no two equal, each used by a triangle.
    pub vertices: Vec<[f32; 3]>,
    /// Three different indices into `vertices` each, wound as in the file.
    pub triangles: Vec<[u32; 3]>,
}

/// Reads an OBJ, STL, PLY, 3MF or GLB file of up to 20 million triangles.
///
/// Polygons, convex or not, are cut into triangles. Equal vertices are merged, and triangles that
/// then repeat a vertex are dropped.
pub fn read(path: &Path) -> Result<Mesh> {
    read_with_unit(path).map(|(mesh, _)| mesh)
}

/// [`read`], with the length of the file's unit in metres if it states one, as only 3MF does.
pub fn read_with_unit(path: &Path) -> Result<(Mesh, Option<f64>)> {
    input::parse(path, |input| {
        let mut unit = None;
        let mesh = match extension(path).as_str() {
            "obj" => obj::parse(&read_text(input)?)?,
            "stl" => stl::read(input)?,
            "ply" => ply::read(input)?,
            "3mf" => three_mf::read(input, &mut unit)?,
            "glb" => glb::parse(&input.into_bytes(MAX_FILE_BYTES)?)?,
            _ => {
                return Err(Diagnostic::new("unsupported_format", "cannot read this as a mesh")
                    .remedy("save it as .obj, .stl, .ply, .3mf or .glb"));
            }
        };
        let mesh = merge_equal_vertices(&mesh);
        if mesh.triangles.is_empty() {
            return Err(Diagnostic::new("no_data", "there are no triangles")
                .remedy("export a surface, not points or lines"));
        }
        Ok((mesh, unit))
    })
}

/// Triangles that fill a loop of vertices, and keep its winding. `None` if it is too long.
#[doc(hidden)]
pub fn fill_loop(vertices: &[[f32; 3]], corners: &[u32]) -> Option<Vec<[u32; 3]>> {
    let mut triangles = Vec::new();
    polygon::triangulate(vertices, corners, &mut triangles).ok().map(|()| triangles)
}

impl Mesh {
    fn add_vertex(&mut self, position: [f32; 3]) -> Parsed<()> {
        if !position.iter().all(|coordinate| coordinate.is_finite()) {
            return Err(Diagnostic::new(
                "non_finite_value",
                format!("the vertex {position:?} is not finite"),
            )
            .remedy("repair the mesh"));
        }
        if self.vertices.len() >= MAX_VERTICES {
            return Err(too_large());
        }
        self.vertices.push(position);
        Ok(())
    }

    /// Adds a copy of a part under a transform. Its triangles have not been checked yet.
    fn add_placed(&mut self, part: &Self, transform: DAffine3) -> Parsed<()> {
        check_triangle_count(self.triangles.len() + part.triangles.len())?;
        let first = self.vertices.len() as u32;
        for &vertex in &part.vertices {
            self.add_vertex(
                transform.transform_point3(Vec3::from(vertex).as_dvec3()).as_vec3().into(),
            )?;
        }
        let is_mirrored = transform.matrix3.determinant() < 0.0;
        for &[a, b, c] in &part.triangles {
            if a.max(b).max(c) as usize >= part.vertices.len() {
                let (index, count) = (a.max(b).max(c), part.vertices.len());
                return Err(Diagnostic::new(
                    "damaged_file",
                    format!("a triangle uses vertex {index} of {count}"),
                )
                .remedy("export the mesh again"));
            }
            self.triangles
                .push(if is_mirrored { [a, c, b] } else { [a, b, c] }.map(|index| first + index));
        }
        Ok(())
    }

    /// `corners` must be indices of vertices that have been added.
    fn add_polygon(&mut self, corners: &[u32]) -> Parsed<()> {
        polygon::triangulate(&self.vertices, corners, &mut self.triangles)?;
        check_triangle_count(self.triangles.len())
    }
}

fn check_triangle_count(count: usize) -> Parsed<()> {
    if count > MAX_TRIANGLES {
        return Err(too_large());
    }
    Ok(())
}

fn too_many_parts() -> Diagnostic {
    Diagnostic::new(
        "too_large",
        format!("its parts hold each other in a circle, or are over {MAX_PARTS}"),
    )
    .remedy("export it as one mesh")
}

fn too_large() -> Diagnostic {
    let millions = MAX_TRIANGLES / 1_000_000;
    Diagnostic::new(
        "too_large",
        format!("the mesh is over the limit of {millions} million triangles"),
    )
    .remedy("simplify it")
}

/// Modelling tools write names and comments in any encoding, and we need neither.
fn read_text(input: Input) -> Parsed<String> {
    input.into_bytes(MAX_FILE_BYTES).map(text::decode_marking_faults)
}

fn parse_position<'a>(mut words: impl Iterator<Item = &'a str>) -> Parsed<[f32; 3]> {
    let mut coordinate = || -> Parsed<f32> {
        let word = words.next().ok_or_else(|| {
            Diagnostic::new("damaged_file", "a vertex needs three coordinates")
                .remedy("export the mesh again")
        })?;
        word.parse().map_err(|_| not_a_number(word))
    };
    Ok([coordinate()?, coordinate()?, coordinate()?])
}

fn not_a_number(word: &str) -> Diagnostic {
    Diagnostic::new("damaged_file", format!("{} is not a number", quoted(word)))
        .remedy("export the mesh again")
}

fn merge_equal_vertices(raw: &Mesh) -> Mesh {
    const UNSEEN: u32 = u32::MAX;
    let mut mesh = Mesh::default();
    let mut index_at = HashMap::new();
    let mut renumbered = vec![UNSEEN; raw.vertices.len()];
    for triangle in &raw.triangles {
        let [a, b, c] = triangle.map(|corner| raw.vertices[corner as usize]);
        if a == b || b == c || c == a {
            continue;
        }
        let corners = triangle.map(|corner| {
            let index = &mut renumbered[corner as usize];
            if *index == UNSEEN {
                // Adding zero turns -0 into 0, so that equal positions have equal bits.
                let position = raw.vertices[corner as usize].map(|coordinate| coordinate + 0.0);
                *index = *index_at.entry(position.map(f32::to_bits)).or_insert_with(|| {
                    mesh.vertices.push(position);
                    mesh.vertices.len() as u32 - 1
                });
            }
            *index
        });
        mesh.triangles.push(corners);
    }
    mesh
}
