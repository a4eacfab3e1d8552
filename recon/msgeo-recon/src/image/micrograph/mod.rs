//! Tries the built-in families on an electron micrograph of a surface that was not polished.

mod look;
mod mat;
mod measured;
mod outlines;
mod patch;
mod ridges;
mod search;

use super::moments::{self, PAN};
use super::photo::Photo;
use super::renderer::{Renderer, SharedRenderer};
use super::texture::Texture;
use crate::error::Failure;
use crate::families::{self, Choice};
use crate::family::{MicrographClues, Staging};
use crate::options::Options;
use crate::outcome::Fit;
use crate::rounding::rounded;
use crate::space::value_of;
use crate::tracker::{Observer, Tracker};
use crate::verdict::{Comparison, Verdict};
use itertools::Itertools;
use measured::Measured;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::description::Render;
use msgeo_scene::{Scene, Unit, limits};
use patch::Patch;
use search::{MicrographCandidate, MicrographProblem};
use std::time::Duration;

/// The best family fits poorly above this mismatch. A choice: a model that differs only by its seed
/// has about 1, and two real micrographs that no family suits had 1.9 and 2.1.
const POOR: f64 = 1.5;
/// A mat is also compared by its ridges, and its texture may differ more. A choice.
const POOR_MAT: f64 = 3.0;
/// A powder's outlines are compared in views of the picture's size, with about so many pixels in all.
const POWDER_PIXELS: usize = 3_500_000;
const MOST_POWDER_VIEWS: usize = 8;
/// Its slab is this many times as wide as the picture, so that a list of its particles is a fair sample.
const POWDER_WIDTH: f64 = 3.0;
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
    let choice = Choice::for_micrograph(options.family.as_deref())?;
    let photo = &photo.cropped();
    let tracker = Tracker::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let renderer = SharedRenderer::new(renderer, &tracker, options.seed);
    let patch = Patch::new(photo, pixel);
    let (measured, is_asked_for) = (Measured::new(photo, pixel, &patch), choice != Choice::Any);
    let clues = MicrographClues {
        powder: measured.powder(is_asked_for),
        streaks: measured.streaks(&patch, is_asked_for),
        ..patch.clues(unit)
    };
    let mut starts = families::for_micrograph(&clues);
    starts.retain(|start| measured.allows(&choice, start));
    if starts.is_empty() {
        let fault = Diagnostic::new(
            "no_family_applies",
            "the picture shows none of the outlines or ridges that this family starts from",
        );
        return Err(Failure::Data(fault.remedy(text!("leave out {}", option("family")))));
    }
    let mut problem = MicrographProblem::new(&patch, &measured, &renderer);
    let mut candidates = problem.rank_families(&starts, options.seed)?;
    candidates.truncate(candidates.iter().filter(|it| it.mismatch.is_finite()).count().max(1));
    let (best, mismatch) = problem.fit_look(&candidates).map_or_else(
        || candidates[0].estimate.scene().map(|it| (it, candidates[0].mismatch)),
        Ok,
    )?;
    let model = &candidates[0].start.model;
    let comparisons =
        compare(&best, model.staging, (&patch, &measured), &renderer).unwrap_or_default();
    renderer.check()?;

    let sides = photo.size.map(|side| rounded(side as f64 * pixel, 9));
    let scene = result(&best, model.staging, &patch, photo, sides)?;
    let remedy =
        "check that the picture shows many features of one material, or give a model of your own";
    // What was measured directly decides on a powder, whose particles' own texture the model lacks.
    let poor = match model.staging {
        Staging::Slab => POOR,
        Staging::Mat => POOR_MAT,
        Staging::Substrate { .. } => f64::MAX,
    };
    let mut faults = Vec::from_iter(moments::warning(mismatch, poor, remedy));
    let shortfall = comparisons.iter().find(|it| !it.is_met()).filter(|_| faults.is_empty());
    faults.extend(shortfall.map(|it| {
        Diagnostic::new("poor_fit", format!("the fit is poor: {}", it.shortfall()))
            .remedy_after(". ", remedy)
    }));
    let size = model.roles.length_scale().map_or(0.0, |name| value_of(&scene, name));
    if size * FEWEST_ACROSS > sides[0].min(sides[1]) {
        let message =
            "the picture shows only a few features, so the family and its size are guesses";
        faults.push(
            Diagnostic::new("too_few_features", message)
                .remedy("give one at a lower magnification"),
        );
    }
    if tracker.was_cut_short() {
        let (tried, all) = (candidates.len(), starts.iter().map(|it| &it.id).unique().count());
        let message = format!(
            "the search was cut short, with {tried} of {all} families tried, so the choice and its \
             values are rough"
        );
        let warning = Diagnostic::new("fit_cut_short", message);
        faults.push(warning.remedy(text!("raise {}", option("time_limit"))));
    }
    let checked = match model.staging {
        Staging::Substrate { .. } => {
            "renders of the model have round outlines of the picture's sizes".into()
        }
        _ => format!(
            "the texture differs {mismatch:.1} times as much as between two seeds, and its ridges are like the picture's"
        ),
    };
    let checked = vec![checked, "one view of a surface says little of what lies below it".into()];
    let verdict = Some(Verdict::new(
        faults.iter().map(|it| it.message().plain()).collect(),
        checked,
        comparisons,
    ));

    let runner_up = |it: &MicrographCandidate| {
        Ok((
            it.start.model.name.clone(),
            result(&it.estimate.scene()?, it.start.model.staging, &patch, photo, sides)?,
        ))
    };
    let runners_up = candidates[1..]
        .iter()
        .take(options.runners_up)
        .map(runner_up)
        .collect::<Result<_, Failure>>()?;
    let mut ranking =
        Vec::from_iter(candidates.iter().map(|it| (it.start.model.name.clone(), it.mismatch)));
    ranking[0].1 = ranking[0].1.min(mismatch);
    let warnings = tie_warning(&candidates).into_iter().chain(faults).collect();
    Ok(Fit { ranking, verdict, runners_up, ..tracker.finish(scene, mismatch, warnings) })
}

/// Measures renders of the model as the picture was measured.
fn compare(
    model: &Scene,
    staging: Staging,
    (patch, measured): (&Patch, &Measured),
    renderer: &SharedRenderer,
) -> Option<Vec<Comparison>> {
    (!renderer.should_stop()).then_some(())?;
    let (texture, size) = (patch.texture(), measured.size);
    if !matches!(staging, Staging::Substrate { .. }) {
        return Some(
            measured.compare_ridges(&patch.view(model, staging, &texture, renderer)?, patch),
        );
    }
    let view = |place: usize| {
        texture.view(
            renderer,
            &patch.framed(model, staging, (size, measured.pixel), place)?,
            size,
            2,
        )
    };
    let views = (0..(POWDER_PIXELS / (size[0] * size[1])).clamp(1, MOST_POWDER_VIEWS)).map(view);
    Some(measured.compare_outlines(&views.collect::<Option<Vec<_>>>()?))
}

/// A model as a slab wider than the micrograph, with a camera that frames the micrograph.
fn result(
    best: &Scene,
    staging: Staging,
    patch: &Patch,
    photo: &Photo,
    sides: [f64; 2],
) -> Result<Scene, Failure> {
    let mut description = best.description();
    description.params.retain(|name, _| !PAN.contains(&&**name));
    // The blur was fitted in the patch's larger pixels.
    let blur = value_of(best, look::BLUR) * patch.pixel * photo.size[1] as f64 / sides[1];
    let widths = sides.map(|side| {
        rounded(
            if matches!(staging, Staging::Substrate { .. }) {
                POWDER_WIDTH * side
            } else {
                side + patch.side()
            },
            3,
        )
    });
    let description = patch.slab(
        description.param(look::BLUR, rounded(blur.min(64.0), 2)),
        staging,
        widths,
        [0.into(), 0.into()],
        sides[1],
    );
    let size = photo.size.map(|side| side.min(limits::PICTURE_SIDE as usize) as u32);
    Ok(Scene::new(description.render(Render::new().size(size)), "model.toml".as_ref())?)
}

fn tie_warning(ranked: &[MicrographCandidate]) -> Option<Diagnostic> {
    let best = ranked.first()?;
    let rival = ranked.iter().find(|it| !it.start.id.is_same_material(&best.start.id))?;
    (rival.mismatch < TIED * best.mismatch && best.start.model.staging == Staging::Slab).then(
        || {
            let message =
                format!("the family \"{}\" matches almost as well", rival.start.model.name);
            Diagnostic::new("families_tied", message)
                .remedy(text!("if the material is that, name it with {}", option("family")))
        },
    )
}
