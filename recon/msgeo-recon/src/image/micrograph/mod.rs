//! Tries the built-in families on an electron micrograph of a surface that was not polished.

mod patch;
mod search;

use super::moments::{self, PAN};
use super::photo::Photo;
use super::renderer::{Renderer, SharedRenderer};
use super::texture::Texture;
use crate::error::Failure;
use crate::families;
use crate::options::Options;
use crate::outcome::Fit;
use crate::rounding::rounded;
use crate::space::value_of;
use crate::tracker::{Observer, Tracker};
use itertools::Itertools;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::description::Render;
use msgeo_scene::{Scene, Unit, limits};
use patch::Patch;
use search::MicrographCandidate;
use std::time::Duration;

/// The best family fits poorly above this mismatch. A choice: a model that differs only by its seed
/// has about 1, and two real micrographs that no family suits had 1.9 and 2.1.
const POOR: f64 = 1.5;
/// Two families tie if their mismatches are within this ratio, since another seed might reverse them. A choice.
const TIED: f64 = 1.1;
/// A micrograph that spans fewer of the result's length scales than this says little about it. A choice.
const FEWEST_ACROSS: f64 = 4.0;

/// See [`crate::fit_micrograph`].
pub fn fit_micrograph(
    photo: &Photo,
    (pixel, unit): (f64, Unit),
    renderer: &mut dyn Renderer,
    options: &Options,
    observer: Observer,
) -> Result<Fit, Failure> {
    Texture::check(photo)?;
    let photo = &photo.cropped();
    let tracker = Tracker::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let renderer = SharedRenderer::new(renderer, &tracker, options.seed);
    let patch = Patch::new(photo, pixel);
    let starts = families::for_micrograph(&patch.clues(unit));
    let mut candidates = search::rank_families(&patch, &starts, &renderer, options.seed)?;
    candidates.truncate(candidates.iter().filter(|it| it.mismatch.is_finite()).count().max(1));

    let best = &candidates[0];
    let sides = photo.size.map(|side| rounded(side as f64 * pixel, 9));
    let scene = result(&best.estimate.scene()?, &patch, photo, sides)?;
    let remedy =
        "check that the picture shows many features of one material, or give a model of your own";
    let mut warnings = Vec::from_iter(moments::warning(best.mismatch, POOR, remedy));
    warnings.extend(tie_warning(&candidates));
    let size = best.roles.length_scale().map_or(0.0, |name| value_of(&scene, name));
    if size * FEWEST_ACROSS > sides[0].min(sides[1]) {
        let message =
            "the picture shows only a few features, so the family and its size are guesses";
        let warning = Diagnostic::new("too_few_features", message);
        warnings.push(warning.remedy("give one at a lower magnification"));
    }
    if tracker.was_cut_short() {
        let (tried, all) = (candidates.len(), starts.iter().map(|it| &it.id).unique().count());
        let message = format!(
            "the search was cut short, with {tried} of {all} families tried, so the choice and its \
             values are rough"
        );
        let warning = Diagnostic::new("fit_cut_short", message);
        warnings.push(warning.remedy(text!("raise {}", option("time_limit"))));
    }
    let ranking = candidates.iter().map(|it| (it.name.clone(), it.mismatch)).collect();
    Ok(Fit { ranking, ..tracker.finish(scene, best.mismatch, warnings) })
}

/// The best model as a slab a little wider than the micrograph, with a camera that frames the micrograph.
fn result(best: &Scene, patch: &Patch, photo: &Photo, sides: [f64; 2]) -> Result<Scene, Failure> {
    let mut description = best.description();
    description.params.retain(|name, _| !PAN.contains(&&**name));
    let widths = sides.map(|side| rounded(side + patch.side(), 3));
    let description = patch.slab(description, widths, [0.into(), 0.into()], sides[1]);
    let size = photo.size.map(|side| side.min(limits::PICTURE_SIDE as usize) as u32);
    Ok(Scene::new(description.render(Render::new().size(size)), "model.toml".as_ref())?)
}

fn tie_warning(ranked: &[MicrographCandidate]) -> Option<Diagnostic> {
    let best = ranked.first()?;
    let rival = ranked.iter().find(|it| !it.id.is_same_material(&best.id))?;
    (rival.mismatch < TIED * best.mismatch).then(|| {
        let message = format!("the family \"{}\" matches almost as well", rival.name);
        Diagnostic::new("families_tied", message)
            .remedy("if the material is that, give a model of it")
    })
}
