//! Makes the mask that the options ask for, which says which voxels are the specimen.

use super::{Mask, Segmenter, VoxelBox, times};
use crate::output::Outputs;
use crate::{Error, Result, Scan, Volume};
use msgeo_diagnostic::{Diagnostic, option, setting, text};
use msgeo_formats::scan;
use msgeo_volume::BinaryVolume;
use msgeo_volume::specimen::{
    Cylinder, Padding, core_in_holder, intersection, known_voxels, outline, silhouette,
};
use std::path::Path;

/// The default inset of a mask, in voxels. The voxels at a specimen's rim are partly air.
const INSET: f64 = 1.0;

impl Segmenter<'_, '_> {
    /// The mask, or `None` if it keeps every voxel. `whole` is the scan's size before it was
    /// cropped, with the box that was then kept.
    pub(super) fn mask(
        &mut self,
        scan: &Scan,
        whole: ([usize; 3], Option<VoxelBox>),
        spacing: [f64; 3],
    ) -> Result<Option<Vec<u8>>> {
        let (mut known, inset) = (known_voxels(scan), self.options.inset.unwrap_or(INSET));
        let own = match &self.options.mask {
            None => None,
            Some(Mask::File(path)) => {
                Some(self.fitted(&read(path, self.outputs)?, whole, scan.size())?)
            }
            Some(Mask::Voxels(voxels)) => Some(self.fitted(voxels, whole, scan.size())?),
            Some(found) => {
                known = Padding::of(scan).map(|padding| padding.mask(scan)).or(known);
                let material =
                    silhouette(scan, known.as_deref(), spacing).map_err(|it| self.fault(it))?;
                Some(if matches!(found, Mask::Auto) {
                    outline(&material, inset).map_err(|it| self.fault(it))?
                } else {
                    self.cylinder(scan, known.as_deref(), &material).mask(scan.size(), inset)
                })
            }
        };
        let subject = if own.is_some() { "the mask keeps" } else { "NaN is left out, which keeps" };

        let Some(mask) = own.into_iter().chain(known).reduce(intersection) else { return Ok(None) };
        let count = mask.iter().map(|&inside| usize::from(inside)).sum::<usize>();
        if count == 0 {
            let fault = Diagnostic::new("empty_region", "the mask keeps no voxel").remedy(text!(
                "check {} and {}",
                option("mask"),
                option("inset")
            ));
            return Err(self.fault(fault));
        }
        self.log.status(format!(
            "{subject} {:.1} % of the voxels",
            100.0 * count as f64 / mask.len() as f64
        ));
        Ok((count < mask.len()).then_some(mask))
    }

    fn cylinder(&mut self, scan: &Scan, known: Option<&[u8]>, material: &BinaryVolume) -> Cylinder {
        let outer = Cylinder::around(material);
        let core = core_in_holder(scan, known, material.spacing(), outer.as_ref());
        let cylinder = core.or(outer).unwrap_or_else(|| {
            let message = "no round specimen was found, so the widest cylinder along z is taken";
            let remedy =
                text!("look at it with {}, or give {}", option("plot"), setting("mask", "auto"));
            self.warn(Diagnostic::new("no_cylinder", message).remedy(remedy));
            Cylinder::inscribed(material)
        });
        let ([across, down, along], [u, v]) =
            (cylinder.axes.map(|axis| ["x", "y", "z"][axis]), cylinder.middle(material.size()));
        self.log.status(format!(
            "a cylinder along {along}, of radius {:.1} voxels about {across} = {u:.1}, \
             {down} = {v:.1}",
            cylinder.radius
        ));
        cylinder
    }

    /// A mask may be of the whole scan or of the cropped one, and one slice may stand for all.
    fn fitted(
        &self,
        mask: &Volume,
        (whole, kept): ([usize; 3], Option<VoxelBox>),
        size: [usize; 3],
    ) -> Result<Vec<u8>> {
        let own = mask.size();
        let fits = |size: [usize; 3]| own == size || own == [size[0], size[1], 1];
        let ranges = match kept {
            Some(kept) if fits(whole) => kept,
            _ if fits(size) => size.map(|side| 0..side),
            _ => {
                let message = format!("the mask is {} and the scan {}", times(own), times(whole));
                let remedy =
                    text!("give {} one of the scan's size, or of one slice's", option("mask"));
                return Err(self.fault(Diagnostic::new("shape_mismatch", message).remedy(remedy)));
            }
        };
        Ok(mask.0.cropped(ranges))
    }
}

/// Reads a mask by its stored values, and not by their look, since tifffile marks an array of
/// booleans as having zero for white.
fn read(path: &Path, outputs: &Outputs) -> Result<Volume> {
    if !path.exists() && path.extension().is_none() {
        let message = text!("{} cannot be `{}`", option("mask"), path.display());
        let fault =
            Diagnostic::new("invalid_option", message).remedy("give cylinder, auto or a file");
        return Err(Error::input(fault));
    }
    let mask = scan::read(path)?;
    outputs.spare(mask.files())?;
    let ([darkest, brightest], size, is_inverted) = (mask.range(), mask.size(), mask.is_inverted());
    let threshold = if is_inverted { brightest.next_down() } else { darkest };
    Ok(Volume::new(size, [1.0; 3], mask.segment(threshold, !is_inverted))?)
}
