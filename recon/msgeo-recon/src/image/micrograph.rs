//! Tries the built-in families on an electron micrograph of a surface that was not polished.

use super::grey::Grey;
use super::photo::{Frame, Photo};
use super::renderer::{Renderer, Shared};
use super::statistics::{Estimate, Variety};
use super::texture::{Texture, direction, levels};
use super::trend::Scatter;
use crate::families::{Catalogue, Clues, Family, STRUCTURE, hundredths, rounded};
use crate::watch::Watch;
use crate::{Error, Fit, Options, Progress};
use msgeo_scene::description::*;
use msgeo_scene::{Scene, Unit};
use std::collections::HashSet;
use std::time::Duration;

/// Pixels along a side of a candidate's picture, and the most of the micrograph that are used.
const SIDE: usize = 128;
const WIDEST: usize = 768;
/// A micrograph is averaged down until its correlation length is about this many pixels.
const LENGTH: f64 = 4.0;
/// A slab's depth and width, in a candidate's sides.
const DEPTH: f64 = 2.0;
const WIDTH: f64 = 60.0;
/// A picture whose gradients agree more than this shows things that lie one way.
const ALIGNED: f64 = 0.3;
/// A micrograph that spans fewer of the result's `size` says little about it.
const FEWEST_ACROSS: f64 = 4.0;
/// Later bounces add little but time.
const DEPTH_OF_PATHS: u32 = 6;

/// The share of the work that is done once every family has entered.
const ENTERED: f64 = 0.2;

/// A round of trials for the families that lead.
struct Round {
    /// The most that take part, if their mismatch is within so many times the leader's.
    count: usize,
    hope: f64,
    reach: f64,
    /// How many parameters vary.
    free: usize,
    samples: u32,
    /// The share of the work that is then done.
    done: f64,
}

const ALL: usize = usize::MAX;
const ROUNDS: [Round; 7] = [
    Round { count: ALL, hope: f64::INFINITY, reach: 0.3, free: 3, samples: 1, done: 0.44 },
    Round { count: 6, hope: 2.4, reach: 0.25, free: 3, samples: 1, done: 0.59 },
    Round { count: 4, hope: 1.8, reach: 0.3, free: ALL, samples: 2, done: 0.75 },
    Round { count: 3, hope: 1.6, reach: 0.25, free: ALL, samples: 2, done: 0.84 },
    Round { count: 2, hope: 1.5, reach: 0.2, free: ALL, samples: 2, done: 0.9 },
    Round { count: 2, hope: 1.35, reach: 0.15, free: ALL, samples: 2, done: 0.95 },
    Round { count: 2, hope: 1.2, reach: 0.15, free: ALL, samples: 2, done: 0.99 },
];
/// A leader's mismatch counts as at least this, since less is luck.
const LUCKY: f64 = 0.6;
/// Wrong families have about this mismatch, or more.
const POOR: f64 = 1.5;
/// Another seed could reverse two mismatches within this ratio.
const TIED: f64 = 1.1;
const UNBROKEN: &str = ", unbroken";

struct Contender {
    name: String,
    estimate: Estimate,
    mismatch: f64,
}

/// The micrograph at a scale that shows its texture, and a pixel's side there.
struct Patch {
    picture: Grey,
    pixel: f64,
    length: f64,
}

impl Patch {
    fn new(photo: &Photo, pixel: f64) -> Self {
        let at = |shrink: usize| {
            let size = photo.size.map(|side| side / shrink);
            let window = size
                .map(|side| side.saturating_sub(WIDEST) / 2)
                .map(|margin| margin..margin + WIDEST);
            let frame = Frame {
                size,
                window: [0, 1].map(|axis| window[axis].start..window[axis].end.min(size[axis])),
            };
            let picture = Grey::new(frame.kept(), frame.crop(&levels(photo, size)));
            Self {
                length: picture.correlation_length(),
                picture,
                pixel: pixel * photo.size[1] as f64 / size[1] as f64,
            }
        };
        let most = (photo.size[0].min(photo.size[1]) / (SIDE * 3 / 4)).max(1);
        at(((at(1).length / LENGTH).round() as usize).clamp(1, most))
    }

    fn side(&self) -> f64 {
        rounded(SIDE as f64 * self.pixel, 9)
    }

    /// Each with several starts, which share a shader.
    fn families(&self, unit: Unit) -> Vec<Family> {
        let of = |fraction: f64, voids: bool| {
            let (chord, sizes) = (1.5 * self.length * self.pixel, [0.4 * self.pixel, self.side()]);
            Catalogue {
                clues: Clues { fraction, chord, sizes, is_flat: false, unit, side: self.side() },
                voids,
            }
        };
        let (angle, strength) = direction(&self.picture);
        let along = [angle.cos(), angle.sin(), 0.0].map(hundredths);
        let (axis, alignment) =
            if strength > ALIGNED { (along, 0.75) } else { ([0.0, 0.0, 1.0], -0.3) };
        let grains = || {
            [0.62, 0.8].map(|share| {
                let [family, ..] = of(share, false).touching_grains(None);
                let mut family = family.start("roundness", 0.55).start("sphericity", 0.25);
                // These make a ray several times dearer.
                family.description.params.extend(
                    ["cement", "roughness", "unevenness"].map(|name| (name.into(), 0.into())),
                );
                family
            })
        };
        let spheres =
            || [0.3, 0.55].map(|share| of(share, false).like_particles().into_iter().nth(1));
        let foam = |kind: usize, shares: [f64; 2]| {
            shares.map(|share| of(share, false).networks().swap_remove(kind))
        };
        let fibres =
            [0.08, 0.25].map(|share| of(share, false).fibres(axis, alignment).swap_remove(0));
        let mut families = Vec::from_iter(grains());
        families.extend(grains().map(|it| self.unbroken(it, 0.8)));
        families.extend(fibres.into_iter().chain(foam(0, [0.12, 0.3])).chain(foam(1, [0.06, 0.2])));
        families.extend(spheres().into_iter().flatten());
        families.extend(spheres().into_iter().flatten().map(|it| self.unbroken(it, 1.0)));
        families.extend([0.4, 0.75].map(|share| of(share, true).like_particles().swap_remove(1)));
        families.extend([0.3, 0.6].map(|share| of(share, false).random_fields(None)[0].clone()));
        families
    }

    /// With no piece so near the top, in its `size`, that the top would cut it.
    fn unbroken(&self, mut family: Family, reach: f64) -> Family {
        let kept = Some(Formula::from(format!(
            "z < {} - {reach} * size",
            rounded(DEPTH / 2.0 * self.side(), 9)
        )));
        match &mut family.description.fields[STRUCTURE] {
            Ref::Inline(field) => match &mut **field {
                Field::Grains(it) => it.accept = kept,
                Field::Particles(it) => it.accept = kept,
                _ => {}
            },
            Ref::Named(_) => {}
        }
        Family { name: family.name.clone() + UNBROKEN, ..family }
    }

    /// A slab of these sides, seen from above a point.
    fn slab(
        &self,
        mut description: Description,
        [width, height]: [f64; 2],
        [x, y]: [Number; 2],
        seen: f64,
    ) -> Description {
        let depth = rounded(DEPTH * self.side(), 9);
        description.objects[0].shape = Cuboid::new().size([width, height, depth]).into();
        let camera = Camera::new().position([x.clone(), y.clone(), depth.into()]).look_at([
            x,
            y,
            rounded(depth / 2.0, 9).into(),
        ]);
        description.camera(camera.projection(Projection::Orthographic).height(seen))
    }

    /// A family's first model, sized by its correlation length.
    fn enter(
        &self,
        family: &Family,
        texture: &Texture,
        renderer: &Shared,
        seed: f64,
    ) -> Option<Estimate> {
        let mut family = family.clone().ranged(
            "edge",
            1.2,
            [0.0, 2.0],
            "how much the microscope brightens edges",
        );
        // It follows the size and the fraction, as the first rounds vary only those three.
        let params = &mut family.description.params;
        params.move_index(params.len() - 1, 2);
        let description = family
            .description
            .electron(Electron::new().edge("edge"))
            .param("seed", seed)
            .param("pan_x", 0)
            .param("pan_y", 0);
        let description = self.slab(
            description,
            [WIDTH * self.side(); 2],
            ["pan_x", "pan_y"].map(Number::from),
            self.side(),
        );
        let description = description.render(Render::new().max_depth(DEPTH_OF_PATHS));
        let mut scene = Scene::new(description, "model.toml".as_ref()).ok()?;
        for _ in 0..3 {
            let Some(picture) = texture.shoot(renderer, &scene, 2, 0) else { break };
            let growth = (self.length / picture.correlation_length()).powf(1.3).clamp(0.4, 2.5);
            let size = scene.parameters().iter().find(|it| it.name == "size")?;
            let [low, high] = size.range?;
            scene = scene
                .with_parameters(&[("size".into(), (size.value * growth).clamp(low, high))])
                .ok()?;
            if (growth - 1.0).abs() < 0.25 {
                break;
            }
        }
        let mut estimate = Estimate::new(&scene, Variety::Pans(0.4 * WIDTH * self.side())).ok()?;
        // Larger, rounder grains look much like smaller, angular ones, so unusual shapes need evidence.
        estimate.presume_all_but(&["size", "fraction", "alignment"]);
        estimate.survey(texture, renderer, 0);
        Some(estimate)
    }
}

/// Improves the leading contenders round by round, and leaves the best first.
fn compete(contenders: &mut [Contender], texture: &Texture, renderer: &Shared) {
    let mut begun = ENTERED;
    for Round { count, hope, reach, free, samples, done } in ROUNDS {
        let worst = hope * contenders[0].mismatch.max(LUCKY);
        let count = contenders.iter().take(count).take_while(|it| it.mismatch <= worst).count();
        for (place, Contender { estimate, .. }) in contenders[..count].iter_mut().enumerate() {
            let free = free.min(estimate.parameters());
            estimate.samples = samples;
            estimate.explore(texture, renderer, reach, free, free + 1);
            renderer.watch.reach(begun + (done - begun) * (place + 1) as f64 / count as f64);
        }
        begun = done;
        let Some(scatter) = Scatter::of(contenders.iter().flat_map(|it| &it.estimate.trend)) else {
            return;
        };
        for contender in contenders.iter_mut() {
            contender.estimate.advance(&scatter);
            contender.mismatch = contender.estimate.distance(&scatter);
        }
        contenders.sort_by(|a, b| a.mismatch.total_cmp(&b.mismatch));
        renderer.watch.note(contenders[0].mismatch);
    }
}

/// Finds the built-in family, and its values, whose electron view has a micrograph's texture.
///
/// A pixel's side is `pixel`, in `unit`. The result is a slab under the microscope, as wide as the
/// micrograph. `observer` is called often; once it returns false, the best so far is kept.
pub fn fit_micrograph(
    photo: &Photo,
    (pixel, unit): (f64, Unit),
    renderer: &mut dyn Renderer,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Fit, Error> {
    Texture::check(photo)?;
    let photo = &photo.cropped();
    let watch = Watch::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let (renderer, patch) = (Shared::new(renderer, &watch, options.seed), Patch::new(photo, pixel));
    let texture = Texture::new(
        &patch.picture,
        Frame { size: [SIDE; 2], window: [0..SIDE, 0..SIDE] },
        true,
        photo.is_tone_mapped,
    );
    let (families, mut contenders) = (patch.families(unit), Vec::new());
    for (index, family) in families.iter().enumerate() {
        if !contenders.is_empty() && (watch.is_past(0.6) || renderer.is_over()) {
            break;
        }
        let seed = (options.seed % 1_000_000 + 100) as f64;
        contenders.extend(patch.enter(family, &texture, &renderer, seed).map(|estimate| {
            Contender { name: family.name.clone(), mismatch: estimate.mismatch(), estimate }
        }));
        watch.reach(ENTERED * (index + 1) as f64 / families.len() as f64);
    }
    renderer.check()?;
    if contenders.is_empty() {
        return Err(Error::Data(
            "no family can be built at this scale; check the `pixel` option".into(),
        ));
    }
    contenders.sort_by(|a, b| a.mismatch.total_cmp(&b.mismatch));
    let mut names = HashSet::new();
    contenders.retain(|it| names.insert(it.name.clone()));
    compete(&mut contenders, &texture, &renderer);
    renderer.check()?;
    let best = &contenders[0].estimate;
    let tried = contenders.iter().filter(|it| it.mismatch.is_finite()).count().max(1);
    let ranking =
        Vec::from_iter(contenders[..tried].iter().map(|it| (it.name.clone(), it.mismatch)));

    let (mut description, sides) =
        (best.scene()?.description(), photo.size.map(|side| rounded(side as f64 * pixel, 9)));
    description.params.retain(|name, _| !name.starts_with("pan_"));
    let size = photo.size.map(|side| side.min(msgeo_scene::limits::PICTURE_SIDE as usize) as u32);
    let description = patch.slab(
        description,
        sides.map(|side| rounded(side + patch.side(), 3)),
        [0.into(), 0.into()],
        sides[1],
    );
    let scene = Scene::new(description.render(Render::new().size(size)), "model.toml".as_ref())?;
    let remedy =
        "Check that the picture shows many features of one material, or give a model of your own";
    let mut warnings = Estimate::doubts(ranking[0].1, POOR, remedy);
    // A family that is cut and one that is unbroken are the same material.
    let kind = |name: &str| name.trim_end_matches(UNBROKEN).to_owned();
    let rival = ranking.iter().find(|it| kind(&it.0) != kind(&ranking[0].0));
    warnings.extend(rival.filter(|it| it.1 < TIED * ranking[0].1).map(|(name, _)| {
        format!("the family \"{name}\" matches almost as well; if the material is that, give a model of it")
    }));
    let found = scene.parameters().iter().find(|it| it.name == "size").map_or(0.0, |it| it.value);
    warnings.extend((found * FEWEST_ACROSS > sides[0].min(sides[1])).then(|| {
        "the picture shows only a few features, so the family and its size are guesses; give one at a lower magnification".into()
    }));
    warnings.extend(watch.was_cut_short().then(|| {
        let all = HashSet::<_>::from_iter(families.iter().map(|it| &it.name)).len();
        format!(
            "the search was cut short, with {} of {all} families tried, so the choice and its values are rough; raise the `time_limit` option",
            ranking.len()
        )
    }));
    Ok(Fit { ranking: ranking.clone(), ..watch.finish(scene, ranking[0].1, warnings) })
}
