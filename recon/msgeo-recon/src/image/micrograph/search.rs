//! The search among the families for a micrograph.
//!
//! The constants are choices, which trade time against the chance of eliminating the right family. None
//! was measured on its own. `benches/pictures.py` measures them together, on msgeo's own electron view.

use super::look::{self, FADING, GLOW};
use super::measured::Measured;
use super::patch::{Patch, held};
use crate::error::Failure;
use crate::family::{Role, Staging, Start};
use crate::halving::{Problem, Round, Schedule, keep_first_of_each};
use crate::image::moments::{Estimate, Exploration};
use crate::image::regression::Covariance;
use crate::image::renderer::SharedRenderer;
use crate::image::texture::Texture;
use crate::space::value_of;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::Scene;
use msgeo_scene::description::Param;
use nalgebra::DVector;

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
        Round { survivors: 4, cutoff: 2.0, effort: trials(0.25, 3, 1), progress: 0.56 },
        Round { survivors: 3, cutoff: 1.7, effort: trials(0.3, ALL, 1), progress: 0.66 },
        Round { survivors: 2, cutoff: 1.5, effort: trials(0.25, ALL, 1), progress: 0.74 },
        Round { survivors: 2, cutoff: 1.3, effort: trials(0.2, ALL, 1), progress: 0.82 },
        Round { survivors: 1, cutoff: 1.0, effort: trials(0.15, ALL, 2), progress: 0.88 },
    ],
};
/// The rounds that then fit the microscope's settings, and the share of the work before and after them.
/// A slab, whose `edge` is fitted already, gets only the last two.
const LOOK: [Exploration; 4] =
    [trials(0.4, ALL, 1), trials(0.35, ALL, 1), trials(0.3, ALL, 1), trials(0.2, ALL, 1)];
const LOOK_PROGRESS: [f64; 2] = [0.88, 0.98];
/// Changes of the microscope that cost a model about as much as one statistic's chance does: in the glow,
/// to a fading over this share of a render's side, and a blur of so many pixels.
const NUISANCE_GLOW: f64 = 0.5;
const NUISANCE_FADING: f64 = 0.15;
const NUISANCE_BLUR: f64 = 1.0;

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
    pub(super) start: Start,
    pub(super) estimate: Estimate,
    pub(super) mismatch: f64,
}

pub(super) struct MicrographProblem<'a> {
    pub(super) patch: &'a Patch,
    pub(super) measured: &'a Measured,
    pub(super) texture: Texture,
    pub(super) renderer: &'a SharedRenderer<'a>,
    /// How the statistics change with what the microscope does, to which the mismatch is blind.
    nuisances: Vec<DVector<f64>>,
}

impl Problem for MicrographProblem<'_> {
    type Candidate = MicrographCandidate;
    type Effort = Exploration;
    type Group = &'static str;

    fn group(&self, candidate: &MicrographCandidate) -> &'static str {
        candidate.start.id.family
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
        let regressions = candidates.iter().flat_map(|it| &it.estimate.regression);
        let covariance = Covariance::blind_to(&self.nuisances, regressions)?;
        for candidate in candidates.iter_mut() {
            candidate.estimate.step(&covariance);
            candidate.mismatch = candidate.estimate.distance(&covariance);
        }
        let scores = Vec::from_iter(candidates.iter().map(|it| it.mismatch));
        self.renderer.tracker.record_loss(scores.iter().copied().fold(f64::INFINITY, f64::min));
        Some(scores)
    }
}

impl<'a> MicrographProblem<'a> {
    pub(super) fn new(
        patch: &'a Patch,
        measured: &'a Measured,
        renderer: &'a SharedRenderer<'a>,
    ) -> Self {
        Self { patch, measured, texture: patch.texture(), renderer, nuisances: Vec::new() }
    }

    /// A starting model, scaled until its render has the micrograph's correlation length.
    fn candidate(
        &self,
        start @ Start { model, .. }: &Start,
        seed: f64,
    ) -> Option<MicrographCandidate> {
        let Self { patch, texture, renderer, .. } = self;
        let description = patch.under_microscope(model, seed);
        let mut scene = Scene::new(description, "model.toml".as_ref()).ok()?;
        let name = model.roles.length_scale()?;
        if model.staging == Staging::Mat && self.measured.shows_fibres() {
            scene = self.like_ridges(&scene, &model.roles).unwrap_or(scene);
        }
        if model.staging != Staging::Slab {
            scene = scene
                .with_description(held(&scene, |own| own != name && own != look::EDGE))
                .ok()?;
        }
        if model.staging == Staging::Mat {
            // The depth that is seen stands in for the fraction, which is held.
            let fading =
                look::settings(model, patch.side()).into_iter().find(|it| it.name == FADING)?;
            scene =
                scene.with_description(fading.ranged(scene.description(), fading.start)).ok()?;
        }
        for _ in (0..RESCALINGS).filter(|_| model.staging == Staging::Slab) {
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
        Some(MicrographCandidate { start: start.clone(), mismatch: estimate.mismatch(), estimate })
    }

    /// Learns how a blur changes the picture's statistics, and how glow and fading change a model's.
    fn learn_nuisances(&mut self, leader: &MicrographCandidate) -> Option<()> {
        let (scene, texture, renderer) =
            (leader.estimate.scene().ok()?, &self.texture, self.renderer);
        // The same noise and the same place leave only the change.
        let residuals = |change: &[(String, f64)]| {
            (!renderer.should_stop()).then_some(())?;
            let scene = scene.with_parameters(change).ok()?;
            let [first, second] = [0, 1].map(|half| texture.render(renderer, &scene, 2, half));
            Some(texture.residuals(&[first?, second?], 0))
        };
        let glow = value_of(&scene, GLOW);
        let fading = (value_of(&scene, FADING) / 2.0).min(NUISANCE_FADING * self.patch.side());
        let changes = [
            (GLOW, if glow > 0.5 { glow - NUISANCE_GLOW } else { glow + NUISANCE_GLOW }),
            (FADING, fading),
        ];
        let plain = residuals(&[])?;
        let of_models = changes
            .into_iter()
            .flat_map(|(name, value)| Some(residuals(&[(name.into(), value)])? - &plain));
        self.nuisances = of_models
            .chain([texture.change_by_blur(&self.patch.picture, NUISANCE_BLUR)])
            .filter(|it| it.sum().is_finite())
            .collect();
        Some(())
    }

    /// Fits the families, and returns at least one, with the best first.
    pub(super) fn rank_families(
        &mut self,
        starts: &[Start],
        fit_seed: u64,
    ) -> Result<Vec<MicrographCandidate>, Failure> {
        // It avoids the small seeds that people choose, in case the picture is a render of their own.
        let (seed, renderer, tracker) =
            ((fit_seed % 1_000_000 + 100) as f64, self.renderer, self.renderer.tracker);
        let mut candidates = Vec::new();
        for (index, start) in starts.iter().enumerate() {
            if !candidates.is_empty()
                && (tracker.is_past(STARTS_DEADLINE) || renderer.should_stop())
            {
                break;
            }
            candidates.extend(self.candidate(start, seed));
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
        keep_first_of_each(&mut candidates, |it| it.start.id.clone());
        self.learn_nuisances(&candidates[0]);
        // A powder's sizes were measured, so it has nothing to search for.
        if !matches!(candidates[0].start.model.staging, Staging::Substrate { .. }) {
            SCHEDULE.run(self, &mut candidates, |share| tracker.set_progress(share));
        }
        if self.measured.shows_fibres() {
            self.prefer_mat(&mut candidates);
        } else if !renderer.should_stop() {
            self.break_tie(&mut candidates);
        }
        renderer.check()?;
        Ok(candidates)
    }

    /// The leader with the microscope's settings fitted, and its mismatch then. `None` if there is no time.
    pub(super) fn fit_look(&self, candidates: &[MicrographCandidate]) -> Option<(Scene, f64)> {
        let (Self { patch, texture, renderer, .. }, leader) = (self, candidates.first()?);
        let (model, scene) = (&leader.start.model, leader.estimate.scene().ok()?);
        // A mat's fibres look thicker or thinner with the settings, so their size is fitted again.
        let is_free =
            |name: &str| model.staging == Staging::Mat && Some(name) == model.roles.length_scale();
        let (settings, mut description) =
            (look::settings(model, patch.side()), held(&scene, |name| !is_free(name)));
        for setting in &settings {
            description = setting.ranged(description, value_of(&scene, setting.name));
        }
        let mut estimate =
            Estimate::new(&scene.with_description(description).ok()?, patch.resampling()).ok()?;
        let rounds = if model.staging == Staging::Slab { &LOOK[2..] } else { &LOOK };
        let covariance = |own: &Estimate, blind: &[DVector<f64>]| {
            Covariance::blind_to(
                blind,
                candidates.iter().map(|it| &it.estimate).chain([own]).flat_map(|it| &it.regression),
            )
        };
        for (round, how) in rounds.iter().enumerate() {
            renderer.tracker.set_progress(
                LOOK_PROGRESS[0]
                    + (LOOK_PROGRESS[1] - LOOK_PROGRESS[0]) * round as f64 / rounds.len() as f64,
            );
            estimate.explore(texture, renderer, *how);
            estimate.step(&covariance(&estimate, &[])?);
        }
        let mismatch = estimate.distance(&covariance(&estimate, &self.nuisances)?);
        let fitted = estimate.scene().ok().filter(|_| mismatch.is_finite())?;
        // The model's own parameters get their ranges back, so that the result can be fitted again.
        let mut description = fitted.description();
        for (name, parameter) in
            model.description.params.iter().filter(|it| matches!(it.1, Param::Ranged(_)))
        {
            let (Param::Ranged(mut ranged), value) = (parameter.clone(), value_of(&fitted, name))
            else {
                continue;
            };
            ranged.value = value.into();
            description.params.insert(name.clone(), Param::Ranged(ranged));
        }
        Some((fitted.with_description(description).ok()?, mismatch))
    }
}
