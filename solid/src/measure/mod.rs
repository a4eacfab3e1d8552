//! Statistics of a two-phase volume, in its own units.

mod lines;
mod pieces;
mod sizes;
mod surface;

use std::array::from_fn;
use std::ops::ControlFlow;

use crate::{Error, Result, Volume, Watch};
pub use lines::Chords;
pub use pieces::Pieces;
pub use sizes::Sizes;

/// The phases' codes index pairs of results.
const PORE: u8 = 0;
const SOLID: u8 = 1;
const OUTSIDE: u8 = 2;
/// A phase code, a flag, a distance and a ball's reach.
const WORKING_BYTES_PER_VOXEL: usize = 10;

/// Everything that is measured of a volume. Lengths are in the unit of its spacing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurements {
    /// How many voxels were counted.
    pub voxel_count: usize,
    /// The share of them that is solid.
    pub solid_fraction: f64,
    /// The area between solid and pores, per unit of total volume. For a section one voxel thick,
    /// it is 4/π times [`Self::specific_perimeter`], which holds if the material is isotropic.
    pub specific_surface: f64,
    /// For a section one voxel thick, the length of the outlines per unit of area.
    pub specific_perimeter: Option<f64>,
    /// Along x, y and z, the chance that two voxels 0, 1, 2… steps apart are both solid.
    pub two_point: [Vec<f64>; 3],
    /// The solid.
    pub solid: Phase,
    /// The pores.
    pub pores: Phase,
}

/// What is measured of the solid and of the pores alike.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// Along x, y and z.
    pub chords: [Chords; 3],
    /// Wall thicknesses, or pore diameters.
    pub sizes: Sizes,
    /// How it hangs together.
    pub pieces: Pieces,
}

impl Measurements {
    /// Measures a whole volume.
    pub fn of(volume: &Volume) -> Result<Self> {
        Self::watched(volume, None, &mut |_| ControlFlow::Continue(()))
    }

    /// Measures only the voxels that are solid in `region`, which must be of the same size.
    /// The region's own surface is not counted.
    pub fn within(volume: &Volume, region: &Volume) -> Result<Self> {
        Self::watched(volume, Some(region), &mut |_| ControlFlow::Continue(()))
    }

    /// Either of those, with its progress. Stopping it is an error.
    pub fn watched(volume: &Volume, region: Option<&Volume>, watch: Watch) -> Result<Self> {
        let specimen = match region {
            None => Specimen::new(volume, |_| true),
            Some(region) if region.size() == volume.size() => {
                Specimen::new(volume, |index| region.voxels()[index] != 0)
            }
            Some(region) => {
                let (region, volume) = (region.size(), volume.size());
                Err(Error::Invalid(format!(
                    "a region of size {region:?} does not fit a volume of {volume:?}"
                )))
            }
        };
        specimen?.measure(watch)
    }
}

struct Specimen {
    size: [usize; 3],
    spacing: [f64; 3],
    phases: Vec<u8>,
}

impl Specimen {
    fn new(volume: &Volume, is_inside: impl Fn(usize) -> bool) -> Result<Self> {
        // Asking for it all first gives a message now, and not an abort after minutes.
        let needed = volume.voxels().len().saturating_mul(WORKING_BYTES_PER_VOXEL);
        let mut room = Vec::<u8>::new();
        if std::hint::black_box(&mut room).try_reserve_exact(needed).is_err() {
            return Err(Error::Invalid(format!(
                "measuring this needs {:.1} GB of memory, which is not free; crop it, or use \
                 larger voxels",
                needed as f64 / 1e9
            )));
        }
        drop(room);
        let code = |(index, &voxel)| if is_inside(index) { u8::from(voxel != 0) } else { OUTSIDE };
        let phases = volume.voxels().iter().enumerate().map(code).collect();
        Ok(Self { size: volume.size(), spacing: volume.spacing(), phases })
    }

    fn measure(&self, watch: Watch) -> Result<Measurements> {
        let mut reach = |share| match watch(share) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Invalid("measuring was stopped".into())),
        };
        reach(0.0)?;
        let count = |phase| self.phases.iter().filter(|&&code| code == phase).count();
        let (solid_count, voxel_count) = (count(SOLID), self.phases.len() - count(OUTSIDE));
        if voxel_count == 0 {
            return Err(Error::Invalid("no voxel lies in the region; use smaller voxels".into()));
        }
        let tallies: [_; 3] = from_fn(|axis| lines::Tally::along(self, axis));
        let area_density = |axis: usize| {
            let faces = tallies[axis].faces() / (voxel_count as f64 * self.spacing[axis]);
            faces * surface::area_per_face(self, axis)
        };
        let surface: f64 = (0..3).map(area_density).sum();
        let is_section = self.size.iter().filter(|&&side| side == 1).count() == 1;
        reach(0.1)?;
        let (solid_pieces, pore_pieces) =
            rayon::join(|| Pieces::of(self, SOLID), || Pieces::of(self, PORE));
        let mut phase = |phase, pieces, start: f64| {
            let sizes = Sizes::of(self, phase, &mut |share| reach(start + 0.4 * share))?;
            let chords = from_fn(|axis| tallies[axis].chords(phase, self.spacing[axis]));
            Ok::<_, Error>(Phase { chords, sizes, pieces })
        };
        Ok(Measurements {
            voxel_count,
            solid_fraction: solid_count as f64 / voxel_count as f64,
            specific_surface: if is_section {
                surface * 4.0 / std::f64::consts::PI
            } else {
                surface
            },
            specific_perimeter: is_section.then_some(surface),
            two_point: tallies.each_ref().map(lines::Tally::two_point),
            solid: phase(SOLID, solid_pieces, 0.2)?,
            pores: phase(PORE, pore_pieces, 0.6)?,
        })
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.size[0], self.size[0] * self.size[1]]
    }

    fn place(&self, index: usize) -> [usize; 3] {
        let [width, height, _] = self.size;
        [index % width, index / width % height, index / (width * height)]
    }

    /// The voxels before and after one along an axis, unless the box ends there.
    fn neighbours(&self, index: usize, place: [usize; 3], axis: usize) -> [Option<usize>; 2] {
        let stride = self.strides()[axis];
        [
            (place[axis] > 0).then(|| index - stride),
            (place[axis] + 1 < self.size[axis]).then(|| index + stride),
        ]
    }
}
