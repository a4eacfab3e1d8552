//! The options of `export`, `mesh`, `voxels` and `labels`.

use crate::options::refuse;
use crate::options::types::*;
use crate::{Error, Result};
use msgeo_diagnostic::Diagnostic;
use msgeo_formats::extension;
use msgeo_formats::stream::MeshFormat;
use std::path::Path;

const FOR_MESHES: [&str; 2] = ["Scene.mesh", "Scene.export"];

words! {
    /// What to export.
    Phase {
        /// The scene's solid: each host minus its fill, or the fill where there is no host.
        Host = "host",
        /// The fills, clipped to their objects.
        Fill = "fill",
    }
}

words! {
    /// What tells the parts of an export apart.
    LabelKind {
        /// Each host and each fill by its material, but for air.
        Material = "material",
        /// Each particle by its row in the scene's list, counted from 1.
        Particle = "particle",
    }
}

options! {
    /// How to turn a scene into a mesh or voxels.
    ExportOptions {
        /// A voxel's side, in the scene's unit.
        #[default = "one that resolves the thinnest wall"]
        #[option(value_name = "SIZE")]
        voxel: Option<f64> = positive(),
        /// host is the scene's solid, which is each host minus its fill or else the fill; fill is
        /// the fills, clipped to their objects.
        #[default = "host"]
        #[option(only_in = ["Scene.voxels", "Scene.mesh", "Scene.export"])]
        phase: Option<Phase> = choice::<Phase>(Phase::WORDS),
        /// Use fewer triangles, moving the surface by at most this length.
        #[option(value_name = "TOLERANCE", only_in = FOR_MESHES)]
        simplify: Option<f64> = positive(),
        /// Number voxels by material or by particle; for a 3MF, also give fills within a host a body.
        #[option(value_name = "BY", only_in = ["Scene.export"])]
        labels: Option<LabelKind> = choice::<LabelKind>(LabelKind::WORDS),
        /// Leave out the connected pieces that are under a hundredth of the largest.
        drop_crumbs: bool = switch(),
        /// Leave a mesh's sharp edges bevelled, which is quicker.
        #[option(only_in = FOR_MESHES)]
        bevel: bool = switch(),
    }
}

impl ExportOptions {
    pub(super) fn check_for(&self, path: &Path) -> Result<()> {
        if MeshFormat::of(path).is_none() {
            refuse(&self.only_for_meshes(), "is for .stl, .3mf, .ply or .obj meshes")?;
        }
        let (formats, names): (&[_], _) = match self.labels {
            None => return Ok(()),
            Some(LabelKind::Material) => {
                (&["npy", "tif", "tiff", "vti", "3mf"], ".npy, .tif, .vti or .3mf")
            }
            Some(LabelKind::Particle) => (&["npy", "tif", "tiff", "vti"], ".npy, .tif or .vti"),
        };
        if !formats.contains(&&*extension(path)) {
            let error =
                Diagnostic::new("unsupported_format", "this format cannot hold these labels");
            return Err(Error::input(error.remedy(format!("write {names}"))));
        }
        Ok(())
    }

    pub(super) fn only_for_meshes(&self) -> [(&'static str, bool); 2] {
        [("simplify", self.simplify.is_some()), ("bevel", self.bevel)]
    }
}
