//! The steps of a micrograph's search that go by its ridges, where it shows fibres.

use super::ridges::Ridges;
use super::search::{MicrographCandidate, MicrographProblem};
use crate::family::{Role, Roles, Staging};
use crate::rounding::hundredths;
use crate::space::with_value;
use crate::verdict::Comparison;
use msgeo_scene::Scene;

/// The curls at which a mat is first rendered.
const CURLS: [f64; 2] = [0.1, 0.45];
/// A lower persistence of ridges is mostly chance.
const LEAST_PERSISTENCE: f64 = 0.02;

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

    /// Puts the best mat first, unless the leader's ridges are like the picture's. A mat has more to gain
    /// from the microscope's settings, which are fitted later.
    pub(super) fn prefer_mat(&self, candidates: &mut [MicrographCandidate]) {
        let is_like = |it: &MicrographCandidate| {
            let view = self.patch.view(
                &it.estimate.scene().ok()?,
                it.start.model.staging,
                &self.texture,
                self.renderer,
            )?;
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
