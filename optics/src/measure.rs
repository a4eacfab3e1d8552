//! From a scene to one fill's optics.

use std::path::PathBuf;

use msgeo_diagnostic::Diagnostic;
use msgeo_scene::{Scene, Unit};

use crate::homogenise::{Flaw, Measurement, MediumAtPoint};
use crate::{Medium, PhaseFunction, Slab};

/// In a slab of fewer spacings, single particles matter.
const THINNEST: f64 = 10.0;
/// The share of light that one particle may absorb before a medium's brightness is off by over 3 %.
const DARKEST: f64 = 0.03;

/// What to measure.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The object, counted from 1 in the scene's order; by default the only one with a fill.
    pub object: Option<usize>,
    /// Where to measure a graded fill, in the scene's coordinates; by default its centre.
    pub point: Option<[f64; 3]>,
    /// Of the slab; by default the shortest side of the box around the object.
    pub thickness: Option<f64>,
}

/// Why nothing was measured.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The fill is opaque, or has no pattern.
    #[error(transparent)]
    Scene(#[from] msgeo_scene::Error),
    /// The scene, which has no fill.
    #[error("{}", self.diagnostic())]
    NoFill(PathBuf),
    /// The scene, and its objects that have a fill. None of those was chosen.
    #[error("{}", self.diagnostic())]
    Choice(PathBuf, Vec<String>),
    /// The caller stopped it.
    #[error("it was stopped")]
    Stopped,
    /// An option is out of range.
    #[error("{0}")]
    Option(String),
}

impl Error {
    /// Its code, its message and its remedies.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Scene(error) => error.diagnostic(),
            Self::NoFill(path) => Diagnostic::new("no_fill", "no object has a `fill`")
                .remedy("give one a fill of a dielectric")
                .at(path.display()),
            Self::Choice(path, objects) => {
                let message = format!(
                    "choose one of the objects that have a fill:\n  {}",
                    objects.join("\n  ")
                );
                Diagnostic::new("ambiguous_object", message).at(path.display())
            }
            Self::Stopped => Diagnostic::new("interrupted", self.to_string()),
            Self::Option(message) => Diagnostic::new("invalid_option", message.as_str()),
        }
    }
}

/// How one fill scatters light. Lengths are in the scene's unit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optics {
    /// The object, counted from 1.
    pub object: usize,
    /// The scene's unit.
    pub unit: Unit,
    /// Where these hold, if the fill is graded.
    pub point: Option<[f64; 3]>,
    /// The fill's share of the volume.
    pub volume_fraction: f64,
    /// The medium that spreads light as the fill does.
    pub medium: Medium,
    /// The mean length that a path really runs for each particle that it meets. It equals the medium's
    /// mean free path only if successive encounters are uncorrelated.
    pub encounter_length: f64,
    /// The transport mean free path along x, y and z.
    pub transport_by_axis: [f64; 3],
    /// A slab of the medium.
    pub slab: Slab,
    /// The ways in which the medium is a poor approximation of the fill.
    pub warnings: Vec<String>,
    /// The same warnings, each with its code and its remedies.
    pub diagnostics: Vec<Diagnostic>,
}

impl Optics {
    /// Traces about a million encounters, the same ones each time.
    pub fn measure(scene: &Scene, options: &Options) -> Result<Self, Error> {
        Self::measure_watched(scene, options, &|_| true)
    }

    /// The same. `watch` is told the share that is done, from any thread, and says whether to go on.
    pub fn measure_watched(
        scene: &Scene,
        options: &Options,
        watch: &(dyn Fn(f64) -> bool + Sync),
    ) -> Result<Self, Error> {
        if let Some(bad) = options.thickness.filter(|it| !(*it > 0.0 && it.is_finite())) {
            return Err(Error::Option(format!(
                "a slab cannot be {bad} thick; give a length above 0"
            )));
        }
        let index = choose_object(scene, options.object)?;
        let found =
            MediumAtPoint::new(scene, index, options.point, watch)?.ok_or(Error::Stopped)?;
        let (measured, node) = (&*found.measurement, found.measurement.densest());
        let phase_function = PhaseFunction::from_histogram(measured.deflections.map(f64::from));
        // The transport mean free path decides how a thick body looks, so that is the one to keep.
        let scattering = node.transport / (1.0 - phase_function.mean_cosine());
        let ior = if found.has_host { measured.materials.background.ior } else { 1.0 };
        let medium = Medium::new(scattering, node.absorption, phase_function, ior);
        let thickness = options.thickness.unwrap_or(found.thickness);
        let diagnostics = warnings(measured, thickness);
        Ok(Self {
            object: index + 1,
            unit: scene.unit(),
            point: found.point,
            volume_fraction: node.fraction,
            encounter_length: node.encounters.recip(),
            transport_by_axis: node.along.map(|share| share / node.transport),
            slab: Slab::new(&medium, thickness),
            medium,
            warnings: diagnostics.iter().map(Diagnostic::to_string).collect(),
            diagnostics,
        })
    }
}

fn choose_object(scene: &Scene, number: Option<usize>) -> Result<usize, Error> {
    const MOST_LISTED: usize = 24;
    let objects = scene.description().objects;
    let filled: Vec<_> =
        (0..objects.len()).filter(|&index| objects[index].fill.is_some()).collect();
    match (number, &filled[..]) {
        (_, []) => Err(Error::NoFill(scene.path().into())),
        (None, &[only]) => Ok(only),
        (Some(number), _) if filled.contains(&number.wrapping_sub(1)) => Ok(number - 1),
        _ => {
            let name = |&index: &usize| format!("{}: {}", index + 1, scene.summary()[index]);
            let rest = (filled.len() > MOST_LISTED)
                .then(|| format!("and {} more", filled.len() - MOST_LISTED));
            Err(Error::Choice(
                scene.path().into(),
                filled.iter().take(MOST_LISTED).map(name).chain(rest).collect(),
            ))
        }
    }
}

fn warnings(measured: &Measurement, thickness: f64) -> Vec<Diagnostic> {
    let flaw = measured.flaw().and_then(|flaw| {
        Some(match flaw {
            Flaw::Sparse => Diagnostic::new(
                "medium_sparse",
                "paths met few surfaces here, or none, so the figures are rough",
            ),
            Flaw::Aligned => Diagnostic::new(
                "medium_anisotropic",
                "light spreads faster in some directions, and the medium is their mean",
            )
            .remedy("see the transport mean free path along each axis"),
            Flaw::Corridors => Diagnostic::new(
                "medium_long_flights",
                "light runs far along the gaps in this structure, so a slab of it transmits more \
                 than one of the medium does",
            ),
            Flaw::ScalesApart => Diagnostic::new(
                "medium_multiscale",
                "light diffuses between this fill's coarsest features, so the figures are rough",
            )
            .remedy("measure each scale alone"),
            Flaw::Abrupt => return None,
        })
    });
    let thin = (thickness < THINNEST * measured.spacing).then(|| {
        let message = "the slab is only a few particles thick, so a real one will differ from it";
        Diagnostic::new("slab_too_thin", message)
    });
    let dark = (measured.densest().loss > DARKEST).then(|| {
        Diagnostic::new(
            "medium_dark_particles",
            "one particle absorbs much of what enters it, so the first few that light meets decide \
             the colour, and the medium may be darker than the fill",
        )
    });
    flaw.into_iter().chain(thin).chain(dark).collect()
}
