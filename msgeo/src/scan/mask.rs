//! Which voxels of a scan are the specimen.

use super::{Mask, Work, times};
use crate::{Error, Result, Scan, Volume};
use msgeo_formats::scan;
use msgeo_solid::segment::{Cylinder, Padding, known_voxels, outline, silhouette};
use std::path::Path;

/// A rim's voxels are part air.
const INSET: f64 = 1.0;

impl Work<'_, '_> {
    /// `None` if all are. `whole` is the scan's size before it was cropped.
    pub(super) fn mask(
        &mut self,
        scan: &Scan,
        whole: [usize; 3],
        spacing: [f64; 3],
    ) -> Result<Option<Vec<u8>>> {
        let (mut known, inset) = (known_voxels(scan), self.options.inset.unwrap_or(INSET));
        let own = match &self.options.mask {
            None => None,
            Some(Mask::File(path)) => Some(self.fitted(&read(path)?, whole, scan.size())?),
            Some(Mask::Voxels(voxels)) => Some(self.fitted(voxels, whole, scan.size())?),
            Some(found) => {
                known = Padding::of(scan).map(|padding| padding.mask(scan)).or(known);
                let matter = silhouette(scan, known.as_deref(), spacing)?;
                Some(if matches!(found, Mask::Auto) {
                    outline(&matter, inset)?
                } else {
                    self.cylinder(&matter).mask(scan.size(), inset)
                })
            }
        };
        let subject = if own.is_some() { "the mask keeps" } else { "NaN is left out, which keeps" };
        let both = |mut a: Vec<u8>, b: Vec<u8>| {
            a.iter_mut().zip(b).for_each(|(a, b)| *a &= b);
            a
        };
        let Some(mask) = own.into_iter().chain(known).reduce(both) else { return Ok(None) };
        let count = mask.iter().map(|&inside| usize::from(inside)).sum::<usize>();
        if count == 0 {
            return Err(self
                .fault("the mask keeps no voxel; check the `mask` option and the `inset` option"));
        }
        self.log.status(format!(
            "{subject} {:.1} % of the voxels",
            100.0 * count as f64 / mask.len() as f64
        ));
        Ok((count < mask.len()).then_some(mask))
    }

    fn cylinder(&mut self, matter: &Volume) -> Cylinder {
        let cylinder = Cylinder::around(matter).unwrap_or_else(|| {
            self.log.warn(format!(
                "{}: no round specimen was found, so the widest cylinder along z is taken; look at it with the `plot` option, or give the `mask` option at auto",
                self.name.display()
            ));
            Cylinder::inscribed(matter)
        });
        let ([across, down, along], [u, v]) =
            (cylinder.axes.map(|axis| ["x", "y", "z"][axis]), cylinder.middle(matter.size()));
        self.log.status(format!("a cylinder along {along}, of radius {:.1} voxels about {across} = {u:.1}, {down} = {v:.1}", cylinder.radius));
        cylinder
    }

    /// A mask may be of the whole scan or of the cropped one, and one slice may stand for all.
    fn fitted(&self, mask: &Volume, whole: [usize; 3], size: [usize; 3]) -> Result<Vec<u8>> {
        let own @ [width, height, depth] = mask.size();
        let fits = |size: [usize; 3]| own == size || own == [size[0], size[1], 1];
        let [xs, ys, zs] = match &self.options.crop {
            Some(crop) if fits(whole) => crop.within(whole).map_err(|message| self.fault(message))?,
            _ if fits(size) => size.map(|side| 0..side),
            _ => return Err(self.fault(format!("the mask is {} and the scan {}; give the `mask` option one of the scan's size, or of one slice's", times(own), times(whole)))),
        };
        let rows = zs.flat_map(|z| ys.clone().map(move |y| (z % depth * height + y) * width));
        Ok(rows
            .flat_map(|row| &mask.voxels()[row..][xs.clone()])
            .map(|&voxel| u8::from(voxel != 0))
            .collect())
    }
}

/// What is stored counts, since tifffile marks an array of booleans as having zero for white.
fn read(path: &Path) -> Result<Volume> {
    if !path.exists() && path.extension().is_none() {
        return Err(Error::input(format!(
            "the `mask` option cannot be `{}`; give cylinder, auto or a file",
            path.display()
        )));
    }
    let mask = scan::read(path)?;
    let ([darkest, brightest], size, is_inverted) = (mask.range(), mask.size(), mask.is_inverted());
    let threshold = if is_inverted { brightest.next_down() } else { darkest };
    Ok(Volume::new(size, [1.0; 3], mask.segment(threshold, !is_inverted))?)
}
