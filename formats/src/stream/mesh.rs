//! Triangle meshes as STL, PLY, OBJ and 3MF.

use std::io::{self, Write};
use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use super::mesh_source::{MeshSource, put_floats, put_indices, write_all};
use super::{Watch, three_mf, unit_symbol};
use crate::{Error, Result, atomic, extension};

/// PLY's indices are read as signed, and 3MF's counts must stay below 2³¹.
const MAX_TRIANGLES: u64 = 1_000_000_000;

/// A way to store a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeshFormat {
    /// Binary STL.
    Stl,
    /// 3MF, the only one whose readers know the unit. It is moved to where no coordinate is
    /// negative.
    ThreeMf,
    /// Binary PLY.
    Ply,
    /// Wavefront OBJ.
    Obj,
}

impl MeshFormat {
    /// The format that the path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "stl" => Some(Self::Stl),
            "3mf" => Some(Self::ThreeMf),
            "ply" => Some(Self::Ply),
            "obj" => Some(Self::Obj),
            _ => None,
        }
    }

    /// About how many bytes a closed mesh takes.
    pub fn bytes(self, triangles: u64) -> u64 {
        triangles
            * match self {
                Self::Stl => 50,
                Self::ThreeMf => 17,
                Self::Ply => 19,
                Self::Obj => 40,
            }
    }

    /// Writes a mesh of up to a billion triangles, in a unit that is `unit_metres` long.
    pub fn write(
        self,
        path: &Path,
        mesh: &dyn MeshSource,
        unit_metres: f64,
        watch: Watch,
    ) -> Result<()> {
        if mesh.triangle_count() > MAX_TRIANGLES {
            let fault =
                Diagnostic::new("too_large", format!("the limit is {MAX_TRIANGLES} triangles"))
                    .remedy("use a coarser mesh");
            return Err(Error::in_file(path, fault));
        }
        let remark = format!("msgeo, unit: {}", unit_symbol(unit_metres));
        atomic::write(path, |file| match self {
            Self::Stl => write_stl(file, mesh, &remark, watch),
            Self::ThreeMf => {
                three_mf::write(file, &[three_mf::Body::plain(mesh)], unit_metres, watch)
            }
            Self::Ply => write_ply(file, mesh, &remark, watch),
            Self::Obj => write_obj(file, mesh, &remark, watch),
        })
    }
}

fn write_stl(
    file: &mut impl Write,
    mesh: &dyn MeshSource,
    remark: &str,
    watch: Watch,
) -> io::Result<()> {
    write!(file, "{remark:80}")?;
    file.write_all(&(mesh.triangle_count() as u32).to_le_bytes())?;
    let encode = |bytes: &mut Vec<u8>, corners @ [a, b, c]: [[f32; 3]; 3]| {
        for vector in [normal(corners), a, b, c] {
            bytes.extend_from_slice(vector.map(f32::to_le_bytes).as_flattened());
        }
        bytes.extend_from_slice(&[0, 0]);
    };
    write_all(file, mesh.parts(), |part| mesh.facets(part), encode, (watch, [0.0, 1.0]))
}

fn normal([a, b, c]: [[f32; 3]; 3]) -> [f32; 3] {
    let [u, v] = [b, c].map(|end| [0, 1, 2].map(|axis| f64::from(end[axis] - a[axis])));
    let cross = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    let length = cross.iter().map(|part| part * part).sum::<f64>().sqrt();
    let scale = length.max(f64::MIN_POSITIVE).recip();
    cross.map(|part| (part * scale) as f32)
}

fn write_ply(
    file: &mut impl Write,
    mesh: &dyn MeshSource,
    remark: &str,
    watch: Watch,
) -> io::Result<()> {
    write!(
        file,
        "ply\nformat binary_little_endian 1.0\ncomment {remark}\nelement vertex {}\nproperty \
         float x\nproperty float y\nproperty float z\nelement face {}\nproperty list uchar int \
         vertex_indices\nend_header\n",
        mesh.vertex_count(),
        mesh.triangle_count(),
    )?;
    let vertex = |bytes: &mut Vec<u8>, position: [f32; 3]| {
        bytes.extend_from_slice(position.map(f32::to_le_bytes).as_flattened());
    };
    let face = |bytes: &mut Vec<u8>, corners: [u32; 3]| {
        bytes.push(3);
        bytes.extend_from_slice(corners.map(u32::to_le_bytes).as_flattened());
    };
    write_all(file, mesh.parts(), |part| mesh.vertices(part), vertex, (watch, [0.0, 0.6]))?;
    write_all(file, mesh.parts(), |part| mesh.triangles(part), face, (watch, [0.6, 1.0]))
}

fn write_obj(
    file: &mut impl Write,
    mesh: &dyn MeshSource,
    remark: &str,
    watch: Watch,
) -> io::Result<()> {
    writeln!(file, "# {remark}")?;
    let vertex = |bytes: &mut _, position| put_floats(bytes, ["v ", " ", " ", "\n"], position);
    let face = |bytes: &mut _, corners: [u32; 3]| {
        put_indices(bytes, ["f ", " ", " ", "\n"], corners.map(|index| index + 1));
    };
    write_all(file, mesh.parts(), |part| mesh.vertices(part), vertex, (watch, [0.0, 0.6]))?;
    write_all(file, mesh.parts(), |part| mesh.triangles(part), face, (watch, [0.6, 1.0]))
}
