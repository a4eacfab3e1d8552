//! Statistics of a two-phase volume, in its own units.

mod balls;
mod cover;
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
/// A phase code and a distance.
const WORKING_BYTES_PER_VOXEL: usize = 5;

/// A group of measurements that can be left out. The fractions are always measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statistic {
    /// The solid's share, and nothing else.
    Porosity,
    /// The specific surface and perimeter, which are NaN without it.
    Surface,
    /// The two-point correlation.
    Correlation,
    /// Chord lengths.
    Chords,
    /// Wall and pore sizes, which take the longest.
    Sizes,
    /// Pieces and percolation.
    Pieces,
}

impl Statistic {
    /// Each with its name.
    pub const ALL: &[(&str, Self)] = &[
        ("porosity", Self::Porosity),
        ("surface", Self::Surface),
        ("correlation", Self::Correlation),
        ("chords", Self::Chords),
        ("sizes", Self::Sizes),
        ("pieces", Self::Pieces),
    ];

    /// Whether a list asks for it. An empty one asks for all.
    pub fn is_among(self, wanted: &[Self]) -> bool {
        wanted.is_empty() || wanted.contains(&self)
    }
}

impl std::str::FromStr for Statistic {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let names = || Vec::from_iter(Self::ALL.iter().map(|it| it.0)).join(", ");
        Self::ALL
            .iter()
            .find(|it| it.0 == text)
            .map(|it| it.1)
            .ok_or_else(|| format!("use some of: {}", names()))
    }
}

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
        Self::only(&[], volume, region, watch)
    }

    /// The same with some statistics alone. The others are empty.
    pub fn only(
        wanted: &[Statistic],
        volume: &Volume,
        region: Option<&Volume>,
        watch: Watch,
    ) -> Result<Self> {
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
        specimen?.measure(wanted, watch)
    }
}

struct Specimen {
    size: [usize; 3],
    spacing: [f64; 3],
    phases: Vec<u8>,
    has_outside: bool,
    /// The first and the last voxel along each axis that is not outside.
    extent: [[usize; 2]; 3],
}

fn extent(phases: &[u8], [width, height, _]: [usize; 3]) -> [[usize; 2]; 3] {
    let mut extent = [[usize::MAX, 0]; 3];
    for (number, row) in phases.chunks(width).enumerate() {
        let ends =
            [row.iter().position(|it| *it != OUTSIDE), row.iter().rposition(|it| *it != OUTSIDE)];
        for x in ends.into_iter().flatten() {
            for (ends, at) in extent.iter_mut().zip([x, number % height, number / height]) {
                *ends = [ends[0].min(at), ends[1].max(at)];
            }
        }
    }
    extent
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
        let phases: Vec<_> = volume.voxels().iter().enumerate().map(code).collect();
        Ok(Self {
            extent: extent(&phases, volume.size()),
            size: volume.size(),
            spacing: volume.spacing(),
            has_outside: phases.contains(&OUTSIDE),
            phases,
        })
    }

    fn measure(&self, wanted: &[Statistic], watch: Watch) -> Result<Measurements> {
        let mut reach = |share| match watch(share) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Invalid("measuring was stopped".into())),
        };
        reach(0.0)?;
        let count = |phase| {
            self.phases
                .chunks(1 << 15)
                .map(|codes| {
                    codes.iter().map(|&code| u16::from(code == phase)).sum::<u16>() as usize
                })
                .sum::<usize>()
        };
        let (solid_count, voxel_count) = (count(SOLID), self.phases.len() - count(OUTSIDE));
        if voxel_count == 0 {
            return Err(Error::Invalid("no voxel lies in the region; use smaller voxels".into()));
        }
        let wants = |statistic: Statistic| statistic.is_among(wanted);
        let needs_lines =
            [Statistic::Surface, Statistic::Correlation, Statistic::Chords].into_iter().any(wants);
        let mut tallies: [lines::Tally; 3] = Default::default();
        for (axis, tally) in tallies.iter_mut().enumerate().filter(|_| needs_lines) {
            *tally = lines::Tally::along(self, axis, wants(Statistic::Correlation));
            reach(0.05 * (axis + 1) as f64)?;
        }
        let area_density = |axis: usize| {
            let faces = tallies[axis].faces() / (voxel_count as f64 * self.spacing[axis]);
            faces * surface::area_per_face(self, axis)
        };
        let surface =
            if wants(Statistic::Surface) { (0..3).map(area_density).sum() } else { f64::NAN };
        let is_section = self.size.iter().filter(|&&side| side == 1).count() == 1;
        reach(0.2)?;
        let pieces = |phase| {
            if wants(Statistic::Pieces) { Pieces::of(self, phase) } else { Pieces::default() }
        };
        let (solid_pieces, pore_pieces) = rayon::join(|| pieces(SOLID), || pieces(PORE));
        let mut phase = |phase, pieces, start: f64| {
            let sizes = match wants(Statistic::Sizes) {
                true => Sizes::of(self, phase, &mut |share| reach(start + 0.4 * share))?,
                false => Sizes::default(),
            };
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
}
