//! The steps of a micrograph's search that go by its ridges, where it shows fibres.

use super::measured::is_of_fibres;
use super::ridges::Ridges;
use super::search::{MicrographCandidate, MicrographProblem};
use crate::family::{Role, Roles, Staging};
use crate::image::grey::GreyImage;
use crate::rounding::hundredths;
use crate::space::with_value;
use crate::verdict::Comparison;
use msgeo_scene::Scene;

/// The curls at which a mat is first rendered.
const CURLS: [f64; 2] = [0.1, 0.45];
/// A lower persistence of ridges is mostly chance.
const LEAST_PERSISTENCE: f64 = 0.02;
/// Within this ratio of their mismatches, the ridges decide between two families. A choice.
const NEAR_TIE: f64 = 1.25;

impl MicrographProblem<'_> {
    /// A mat whose ridges run as far, and line up as much, as the picture's. Each curl needs a new mat, so
    /// it is interpolated between two, and then left as it is.
    pub(super) fn like_ridges(&self, scene: &Scene, roles: &Roles) -> Option<Scene> {
        let (curl, along, wanted) = (
            roles.first(Role::Curl)?,
            roles.first(Role::Alignment)?,
            self.measured.ridges.as_ref()?,
        );
        let [straight, wavy] = CURLS.map(|value| {
            (!self.renderer.should_stop()).then_some(())?;
            Ridges::of(&self.patch.view(
                &with_value(scene, curl, value),
                Staging::Mat,
                &self.texture,
                self.renderer,
            )?)
        });
        let all = [&straight?, &wavy?, wanted];
        let [straight, wavy, wanted] = all.map(|it| it.persistence.max(LEAST_PERSISTENCE).ln());
        let share = ((straight - wanted) / (straight - wavy).max(0.1)).clamp(-0.2, 1.3);
        // The mat was given the picture's order parameter, and its ridges show it more or less strongly.
        let [straight, wavy, wanted] = all.map(|it| 2.0 * it.share_along - 1.0);
        let order =
            (wanted * (wanted / straight.midpoint(wavy).max(0.01)).clamp(0.5, 1.3)).min(0.99);
        let scene = with_value(scene, curl, hundredths(CURLS[0] + (CURLS[1] - CURLS[0]) * share));
        Some(with_value(&scene, along, hundredths((1.0 + order) / (1.0 - order))))
    }

    /// Puts fibres first if they nearly tie with the leader, and their ridges run on more like the picture's.
    /// The texture alone hardly tells a felt from an open foam.
    pub(super) fn break_tie(&self, candidates: &mut [MicrographCandidate]) -> Option<()> {
        let wanted = self.measured.ridges.as_ref().filter(|it| it.may_be_fibres())?.persistence;
        let rival = candidates
            .iter()
            .position(|it| is_of_fibres(&it.start))
            .filter(|&at| at > 0 && candidates[at].mismatch < NEAR_TIE * candidates[0].mismatch)?;
        let error = |at: usize| {
            Some((Ridges::of(&self.view(&candidates[at])?)?.persistence - wanted).abs())
        };
        (error(rival)? < error(0)?).then(|| candidates[..=rival].rotate_right(1))
    }

    fn view(&self, candidate: &MicrographCandidate) -> Option<GreyImage> {
        let (scene, staging) = (candidate.estimate.scene().ok()?, candidate.start.model.staging);
        self.patch.view(&scene, staging, &self.texture, self.renderer)
    }

    /// Puts the best mat first, unless the leader's ridges are like the picture's. A mat has more to gain
    /// from the microscope's settings, which are fitted later.
    pub(super) fn prefer_mat(&self, candidates: &mut [MicrographCandidate]) {
        let is_like = |it: &MicrographCandidate| {
            let view = self.view(it)?;
            Some(self.measured.compare_ridges(&view, self.patch).iter().all(Comparison::is_met))
        };
        let mat = candidates
            .iter()
            .position(|it| it.start.model.staging == Staging::Mat && it.mismatch.is_finite());
        if let Some(mat @ 1..) = mat
            && is_like(&candidates[0]) == Some(false)
        {
            candidates[..=mat].rotate_right(1);
        }
    }
}
