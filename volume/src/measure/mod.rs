//! The quantities that describe a microstructure. Each is one function of a volume and a phase.
//!
//! Lengths are in the unit of the volume's spacing. A function that takes an axis panics unless
//! that is 0, 1 or 2.

mod components;
mod euler;
mod interfaces;
mod lines;
mod orientation;
mod profile;
mod surface;
mod thickness;
mod triple_lines;
mod watershed;

pub use components::{Pieces, connected_components};
pub use euler::euler_characteristic;
pub use interfaces::interface_areas;
pub use lines::{Chords, chord_lengths, correlation_length, two_point_correlation};
#[doc(hidden)]
pub use lines::{LineCounts, decay_lag};
pub use orientation::{Orientation, orientation};
pub use profile::profile;
#[doc(hidden)]
pub use surface::PhaseBoundary;
pub use surface::{specific_perimeter, specific_surface};
pub use thickness::{Sizes, local_thickness};
pub use triple_lines::triple_line_density;
pub use watershed::{Particles, watershed_particles};

use msgeo_diagnostic::Diagnostic;

use crate::{Label, LabelVolume, OUTSIDE, Result, Watch, distance};

/// Declares [`Statistic`], with the name by which a user asks for each.
macro_rules! statistics {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// A group of measurements that can be left out. The fractions are always measured.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Statistic { $($(#[$doc])* $variant,)* }

        impl Statistic {
            /// Every statistic, with its name.
            pub const ALL: &[(&str, Self)] = &[$(($name, Self::$variant)),*];
        }
    };
}

statistics! {
    /// The volume fractions, and nothing else.
    Porosity = "porosity",
    /// The specific surface and perimeter.
    Surface = "surface",
    /// The two-point correlation.
    Correlation = "correlation",
    /// Chord lengths.
    Chords = "chords",
    /// Wall and pore sizes by local thickness, which take the longest.
    Sizes = "sizes",
    /// Connected components and percolation.
    Pieces = "pieces",
    /// The Euler characteristic.
    Euler = "euler",
    /// The orientation tensor.
    Orientation = "orientation",
    /// The area between each pair of phases, and the length of the lines where three meet.
    Interfaces = "interfaces",
    /// The fractions in each slice along each axis.
    Profiles = "profiles",
    /// The sizes of touching particles, by watershed.
    Particles = "particles",
}

impl Statistic {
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

/// The fraction of the specimen's voxels that are in a phase.
pub fn volume_fraction(volume: &LabelVolume, phase: Label) -> f64 {
    volume.count(phase) as f64 / volume.count_inside() as f64
}

/// The exact Euclidean distance from the centre of each voxel of a phase to the nearest centre in
/// any other phase. It is infinite if there is no other, and 0 for the voxels not in the phase.
pub fn distance_transform(volume: &LabelVolume, phase: Label) -> Vec<f32> {
    let is_other = volume.labels().iter().map(|&label| label != phase && label != OUTSIDE);
    let mut distances = distance::to_nearest(volume.size(), volume.spacing(), is_other);
    for (distance, &label) in distances.iter_mut().zip(volume.labels()) {
        *distance = if label == phase { *distance } else { 0.0 };
    }
    distances
}

/// Tells a callback of the progress. It is an error if the callback stops the work.
#[doc(hidden)]
pub fn report_progress(watch: Watch, fraction: f64) -> Result<()> {
    let stopped = || Diagnostic::new("interrupted", "measuring was stopped");
    watch(fraction).continue_value().ok_or_else(stopped)
}
