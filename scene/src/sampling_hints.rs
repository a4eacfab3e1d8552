//! What a scene knows about how best to sample its solid: its period, or the voxels of its scan.

use crate::world::World;
use crate::{Error, Scene};
use msgeo_graph::{Kernel, Sym};
use msgeo_volume::numeric::quasirandom_point;
use sdf_core::Point;
use std::array::from_fn;

/// A length is a period if the solid is the same that far from each of so many points.
const PROBES: u32 = 1 << 13;
/// Two lattices that are combined may repeat after up to this many of the cells of one.
const MAX_MULTIPLE: u32 = 6;
/// A period may be longer than its object by this share, for rounding.
const SLACK: f64 = 1e-6;

impl Scene {
    /// The shortest lengths after which the solid repeats along x, y and z, if it is one object's
    /// fill and that object is at least so long. Not a stable interface.
    ///
    /// The fill's cells and wavelengths are the candidates, and each is tested at many points.
    #[doc(hidden)]
    pub fn period(&self) -> Result<Option<[f64; 3]>, Error> {
        let Some([low, high]) = self.bounds() else { return Ok(None) };
        let Some((kernel, candidates)) = self.record(|world| Ok(unclipped_fill(world)))? else {
            return Ok(None);
        };
        let probe = |index| {
            from_fn(|axis| low[axis] + quasirandom_point(index)[axis] * (high[axis] - low[axis]))
        };
        let points: Vec<[f64; 3]> = (1..=PROBES).map(probe).collect();
        let signs = |along: usize, shift: f64| {
            let mut values = vec![0.0; points.len()];
            kernel.runner().fill(&mut values, |axis, at| {
                points[at][axis] + if axis == along { shift } else { 0.0 }
            });
            Vec::from_iter(values.iter().map(|value| *value < 0.0))
        };
        let own = signs(0, 0.0);
        let shortest = |axis: usize| {
            let multiples =
                |length: f64| (1..=MAX_MULTIPLE).map(move |times| length * f64::from(times));
            let mut lengths = Vec::from_iter(candidates.iter().flat_map(|it| multiples(it[axis])));
            lengths.retain(|length| {
                *length > 0.0 && *length <= (high[axis] - low[axis]) * (1.0 + SLACK)
            });
            lengths.sort_by(f64::total_cmp);
            lengths.dedup();
            lengths.into_iter().find(|length| signs(axis, *length) == own)
        };
        let is_mixed = own.contains(&true) && own.contains(&false);
        let lengths = (0..3).map(shortest).collect::<Option<Vec<_>>>().filter(|_| is_mixed);
        Ok(lengths.map(|lengths| from_fn(|axis| lengths[axis])))
    }

    /// The sides of a scan's voxels, if the solid is nothing but scans as they are. Not a stable
    /// interface.
    #[doc(hidden)]
    pub fn scan_spacing(&self) -> Option<[f64; 3]> {
        self.properties.scan_voxel
    }

    /// The shortest of those. Not a stable interface.
    #[doc(hidden)]
    pub fn scan_voxel(&self) -> Option<f64> {
        self.scan_spacing().map(|[x, y, z]| x.min(y).min(z))
    }
}

/// The only fill, which is valid well beyond its object, and the lengths after which it may repeat.
fn unclipped_fill(world: &World) -> Option<(Kernel, Vec<[f64; 3]>)> {
    let [(object, _)] = world.layers()[..] else { return None };
    let (region, uses_shape) = (object.local_region(), Default::default());
    world.scope.cells.borrow_mut().clear();
    let fill =
        object.fill_within(region.grown(region.size() * 1.8), &world.library, None, &uses_shape);
    let fill = object.placed(fill.ok()?.filter(|_| !uses_shape.get())?);
    let cells = Some(world.scope.cells.take()).filter(|cells| !cells.is_empty())?;
    let candidates =
        cells.into_iter().map(|cell| object.placement.sides(cell).map(Sym::now).to_array());
    Some((Kernel::new(&[fill.sample(Point::at(Sym::inputs(0))).value]), candidates.collect()))
}
