//! The search among the families for a micrograph.
//!
//! The constants are choices, which trade time against the chance of eliminating the right family. None
//! was measured on its own. `benches/pictures.py` measures them together, on msgeo's own electron view.

use super::patch::Patch;
use crate::error::Failure;
use crate::family::{ModelId, Role, Roles, Start};
use crate::halving::{Problem, Round, Schedule, keep_first_of_each};
use crate::image::moments::{Estimate, Exploration};
use crate::image::regression::Covariance;
use crate::image::renderer::SharedRenderer;
use crate::image::texture::Texture;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::Scene;

const ALL: usize = usize::MAX;

/// `free` is how many of the first parameters vary, and `samples` is for each pixel.
const fn trials(radius: f64, free: usize, samples: u32) -> Exploration {
    Exploration { radius, free, extra_pairs: 1, samples }
}

/// Every family gets the first round, since a start's mismatch says little before its size, its
/// fraction and the microscope's edge are fitted.
const SCHEDULE: Schedule<Exploration> = Schedule {
    progress: 0.2,
    noise_floor: 0.6,
    per_group: ALL,
    rounds: &[
        Round { survivors: ALL, cutoff: f64::INFINITY, effort: trials(0.3, 3, 1), progress: 0.44 },
        Round { survivors: 6, cutoff: 2.4, effort: trials(0.25, 3, 1), progress: 0.59 },
        Round { survivors: 4, cutoff: 1.8, effort: trials(0.3, ALL, 2), progress: 0.75 },
        Round { survivors: 3, cutoff: 1.6, effort: trials(0.25, ALL, 2), progress: 0.84 },
        Round { survivors: 2, cutoff: 1.5, effort: trials(0.2, ALL, 2), progress: 0.9 },
        Round { survivors: 2, cutoff: 1.35, effort: trials(0.15, ALL, 2), progress: 0.95 },
        Round { survivors: 2, cutoff: 1.2, effort: trials(0.15, ALL, 2), progress: 0.99 },
    ],
};

/// No more families start once this share of a time limit has passed.
const STARTS_DEADLINE: f64 = 0.6;
/// A start is rescaled up to this often, until the factor is within the tolerance of 1.
const RESCALINGS: usize = 3;
const RESCALING_TOLERANCE: f64 = 0.25;
/// The factor is the ratio of the correlation lengths to this power, within these limits. A power above 1
/// allows for the blur of the pixels, which makes that length grow more slowly than the features do.
const RESCALING_POWER: f64 = 1.3;
const RESCALING_LIMITS: [f64; 2] = [0.4, 2.5];
/// Samples a pixel, in the renders that size a start.
const RESCALING_SPP: u32 = 2;

pub(super) struct MicrographCandidate {
    pub(super) id: ModelId,
    pub(super) name: String,
    pub(super) roles: Roles,
    pub(super) estimate: Estimate,
    pub(super) mismatch: f64,
}

struct MicrographProblem<'a> {
    patch: &'a Patch,
    texture: Texture,
    renderer: &'a SharedRenderer<'a>,
}

impl Problem for MicrographProblem<'_> {
    type Candidate = MicrographCandidate;
    type Effort = Exploration;
    type Group = &'static str;

    fn group(&self, candidate: &MicrographCandidate) -> &'static str {
        candidate.id.family
    }

    fn mismatch(&self, candidate: &MicrographCandidate) -> f64 {
        candidate.mismatch
    }

    /// One at a time, since they share a renderer.
    fn improve(&self, survivors: &mut [Self::Candidate], how: &Exploration, report: &dyn Fn(f64)) {
        let count = survivors.len();
        for (index, candidate) in survivors.iter_mut().enumerate() {
            candidate.estimate.explore(&self.texture, self.renderer, *how);
            report((index + 1) as f64 / count as f64);
        }
    }

    /// Every candidate, by one covariance that is pooled from all their trials. The survivors take their step by it.
    fn score(&self, candidates: &mut [MicrographCandidate], _: usize) -> Option<Vec<f64>> {
        let covariance =
            Covariance::pooled(candidates.iter().flat_map(|it| &it.estimate.regression))?;
        for candidate in candidates.iter_mut() {
            candidate.estimate.step(&covariance);
            candidate.mismatch = candidate.estimate.distance(&covariance);
        }
        let scores = Vec::from_iter(candidates.iter().map(|it| it.mismatch));
        self.renderer.tracker.record_loss(scores.iter().copied().fold(f64::INFINITY, f64::min));
        Some(scores)
    }
}

impl MicrographProblem<'_> {
    /// A starting model, scaled until its render has the micrograph's correlation length.
    fn candidate(&self, Start { id, model }: &Start, seed: f64) -> Option<MicrographCandidate> {
        let Self { patch, texture, renderer } = self;
        let description = patch.under_microscope(model, seed);
        let mut scene = Scene::new(description, "model.toml".as_ref()).ok()?;
        let name = model.roles.length_scale()?;
        for _ in 0..RESCALINGS {
            let Some(picture) = texture.render(renderer, &scene, RESCALING_SPP, 0) else { break };
            let ratio = patch.correlation_length / picture.correlation_length();
            let factor =
                ratio.powf(RESCALING_POWER).clamp(RESCALING_LIMITS[0], RESCALING_LIMITS[1]);
            let size = scene.parameters().iter().find(|it| it.name == name)?;
            let [low, high] = size.range?;
            let size = (size.value * factor).clamp(low, high);
            scene = scene.with_parameters(&[(name.into(), size)]).ok()?;
            if (factor - 1.0).abs() < RESCALING_TOLERANCE {
                break;
            }
        }
        let mut estimate = Estimate::new(&scene, patch.resampling()).ok()?;
        // Large round grains look much like small angular ones, so an unusual shape needs evidence.
        estimate.set_priors(|name| model.roles.of(name) == Role::Shape);
        estimate.choose_start(texture, renderer, 0);
        let (id, name, roles) = (id.clone(), model.name.clone(), model.roles.clone());
        Some(MicrographCandidate { id, name, roles, mismatch: estimate.mismatch(), estimate })
    }
}

/// Fits the families, and returns at least one, with the best first.
pub(super) fn rank_families<'a>(
    patch: &'a Patch,
    starts: &[Start],
    renderer: &'a SharedRenderer<'a>,
    fit_seed: u64,
) -> Result<Vec<MicrographCandidate>, Failure> {
    let problem = MicrographProblem { patch, texture: patch.texture(), renderer };
    // It avoids the small seeds that people choose, in case the picture is a render of their own.
    let (seed, tracker) = ((fit_seed % 1_000_000 + 100) as f64, renderer.tracker);
    let mut candidates = Vec::new();
    for (index, start) in starts.iter().enumerate() {
        if !candidates.is_empty() && (tracker.is_past(STARTS_DEADLINE) || renderer.should_stop()) {
            break;
        }
        candidates.extend(problem.candidate(start, seed));
        tracker.set_progress(SCHEDULE.progress * (index + 1) as f64 / starts.len() as f64);
    }
    renderer.check()?;
    if candidates.is_empty() {
        return Err(Failure::Data(
            Diagnostic::new("no_family_applies", "no family can be built at this scale")
                .remedy(text!("check {}", option("pixel"))),
        ));
    }
    candidates.sort_by(|a, b| a.mismatch.total_cmp(&b.mismatch));
    keep_first_of_each(&mut candidates, |it| it.id.clone());
    SCHEDULE.run(&problem, &mut candidates, |share| tracker.set_progress(share));
    renderer.check()?;
    Ok(candidates)
}
