//! Gives a model of two phases a third: a coat or binder on a core, or two solids that are interwoven.
//!
//! Either way one of the solids is a level set of a blend of the fitted structure and a random field.
//! The level gives its fraction. The blend's weight sets how closely it follows the structure's surface,
//! and the field's wavelength how finely it is divided, which between them give the three interfaces.

use super::figures::{Amounts, PAIRS};
use super::layout::BlockLayout;
use super::voxels::quasi_random_voxel;
use crate::family::{SEED, STRUCTURE, everywhere, param, solid_material};
use crate::rounding::rounded;
use crate::tracker::IsLate;
use msgeo_scene::description::*;
use msgeo_scene::{Quantity, Scene, Target};
use msgeo_volume::{Label, LabelVolume, OUTSIDE};
use rayon::prelude::*;
use std::array::from_fn;

/// A solid is a core if the other covers this many times as much of it as it would by chance.
const COVERED: f64 = 1.5;
/// The interfaces are counted in so many blocks, of about so many voxels in all.
const BLOCKS: usize = 12;
const VOXELS: usize = 300_000;
/// The points at which the level is found.
const PROBES: usize = 200_000;
/// The wavelength's range, in the mean chords of the solid that it divides, and the weight's.
const WAVELENGTHS: [f64; 2] = [0.8, 12.0];
const WEIGHTS: [f64; 2] = [0.0, 0.97];
/// The steps of each golden-section search, which leave 3 % of its range.
const STEPS: usize = 7;

/// How two solids lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arrangement {
    /// The structure is this phase, and the other lies on it and between its grains.
    Coated { core: Label },
    /// The structure is both, and this one has less of its surface on the pores.
    Interwoven { inner: Label },
}

impl Arrangement {
    pub(super) fn of(scan: &Amounts) -> Self {
        let (Amounts { fractions, interfaces, .. }, [first, second]) = (scan, [1_usize, 2]);
        let chord = |phase: usize| fractions[phase] / (interfaces[phase - 1] + interfaces[2]);
        let [coarser, other] =
            if chord(first) > chord(second) { [first, second] } else { [second, first] };
        let covered = interfaces[2] / (interfaces[coarser - 1] + interfaces[2]);
        if covered > COVERED * fractions[other] / (fractions[other] + fractions[0]) {
            return Self::Coated { core: coarser as Label };
        }
        let exposure = |phase: usize| interfaces[phase - 1] / fractions[phase];
        Self::Interwoven { inner: if exposure(first) < exposure(second) { 1 } else { 2 } }
    }

    /// Whether the fitted structure stands for a phase.
    pub(super) fn is_in_structure(self, phase: Label) -> bool {
        if let Self::Coated { core } = self { phase == core } else { phase != 0 }
    }

    /// The part of a model of all three phases that the structure stands for.
    pub(super) fn target(self) -> Target<'static> {
        if let Self::Coated { core } = self { Target::SolidOf(core.into()) } else { Target::Solid }
    }

    pub(super) fn name(self) -> &'static str {
        if let Self::Coated { .. } = self {
            "with a coat or binder"
        } else {
            "of two interwoven solids"
        }
    }

    /// The phase that the blend's level set gives.
    fn blended(self) -> Label {
        match self {
            Self::Coated { core } => 3 - core,
            Self::Interwoven { inner } => inner,
        }
    }

    /// The phase where the structure's value is `value`, inside or outside that level set.
    fn phase(self, value: f64, is_inside: bool) -> Label {
        match self {
            Self::Coated { core } if value < 0.0 => core,
            Self::Interwoven { inner } if value < 0.0 => {
                if is_inside {
                    inner
                } else {
                    3 - inner
                }
            }
            Self::Coated { .. } if is_inside => self.blended(),
            _ => 0,
        }
    }

    /// The model with all three phases, before its three new parameters are fitted.
    fn description(self, model: &Scene, chord: f64) -> Description {
        let mut description = model.description();
        let block = description.objects.remove(0);
        description.materials.clear();
        let body = if block.material.is_some() { "body" } else { STRUCTURE };
        if block.material.is_some() {
            description = description
                .field("everywhere", everywhere())
                .field(body, Difference::new(["everywhere", STRUCTURE]));
        }
        let parameters = [
            (
                "wavelength",
                3.0 * chord,
                WAVELENGTHS.map(|it| it * chord),
                "of the random field that divides the phases",
            ),
            (
                "adherence",
                0.5,
                WEIGHTS,
                "how closely their boundary follows the structure's surface",
            ),
            ("reach", 0.0, [-20.0 * chord, 20.0 * chord], "the level of that boundary"),
        ];
        for (name, start, range, meaning) in parameters {
            let parameter = Parameter::new(rounded(start, 3)).range(range.map(|it| rounded(it, 3)));
            description = description.param(name, parameter).comment(&["params", name], meaning);
        }
        description = description
            .field("patches", Spinodoid::new("wavelength").spread(1).seed(param(SEED) + 7))
            .field("blended", Blend::new(["patches", body], "adherence"))
            .field("zone", Offset::new("blended", "reach"));
        // The later object wins, so a core hides the coat within it.
        let fills = match self {
            Self::Coated { core } => [("zone", 3 - core), (body, core)],
            Self::Interwoven { inner } => {
                description = description
                    .field("inner", Intersection::new([body, "zone"]))
                    .field("outer", Difference::new([body, "zone"]));
                [("outer", 3 - inner), ("inner", inner)]
            }
        };
        for (name, look) in [1, 2].map(|phase| solid_material(Some(phase))) {
            description = description.material(name, look);
        }
        fills.into_iter().fold(description, |description, (field, phase)| {
            description.object(
                Object::new(block.shape.clone())
                    .fill(Fill::new(field, solid_material(Some(phase)).0)),
            )
        })
    }
}

/// The faces between each of `PAIRS`, per face, in some blocks of one size.
fn contacts(labels: &[Label], size: [usize; 3]) -> [f64; 3] {
    let (mut counts, mut all) = ([0.0; 3], 0.0);
    for (axis, stride) in [1, size[0], size[0] * size[1]].into_iter().enumerate() {
        for run in labels.chunks(stride * size[axis]) {
            for (a, b) in run.iter().zip(&run[stride..]).filter(|(a, b)| **a.max(b) != OUTSIDE) {
                all += 1.0;
                if a != b {
                    counts[usize::from(a + b - 1)] += 1.0;
                }
            }
        }
    }
    counts.map(|count: f64| (count + 1.0) / all)
}

/// The place of a function's minimum in a range, by golden sections, and its value there.
fn minimum([mut low, mut high]: [f64; 2], cost: impl Fn(f64) -> f64) -> (f64, f64) {
    let share = (5_f64.sqrt() - 1.0) / 2.0;
    let probe = |at: f64| (at, cost(at));
    let [mut left, mut right] = [1.0 - share, share].map(|it| probe(low + it * (high - low)));
    for _ in 0..STEPS {
        if left.1 < right.1 {
            (high, right) = (right.0, left);
            left = probe(high - share * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = probe(low + share * (high - low));
        }
    }
    if left.1 < right.1 { left } else { right }
}

/// A three-phase scan, and the points at which models of it are sampled.
pub(super) struct SecondSolid {
    pub(super) arrangement: Arrangement,
    /// Of the phase that the level set gives.
    fraction: f64,
    chord: f64,
    contacts: [f64; 3],
}

impl SecondSolid {
    pub(super) fn of(scan: &LabelVolume) -> Self {
        let amounts = Amounts::of(scan);
        let arrangement = Arrangement::of(&amounts);
        let phase = usize::from(arrangement.blended());
        let (fraction, surface) =
            (amounts.fractions[phase], amounts.interfaces[phase - 1] + amounts.interfaces[2]);
        Self {
            arrangement,
            fraction,
            chord: 4.0 * fraction / surface,
            contacts: contacts(scan.labels(), scan.size()),
        }
    }

    /// The level at which the blend of these values of the structure and the patches holds the fraction,
    /// and the blend's values.
    fn level(&self, body: &[f64], patches: &[f64], weight: f64) -> (f64, Vec<f64>) {
        let blend = Vec::from_iter(
            body.iter().zip(patches).map(|(body, patch)| patch + (body - patch) * weight),
        );
        let may_hold = |(body, _): &(&f64, &f64)| {
            self.arrangement.phase(**body, true) == self.arrangement.blended()
        };
        let mut values = Vec::from_iter(body.iter().zip(&blend).filter(may_hold).map(|it| *it.1));
        values.push(f64::MAX);
        let count =
            ((self.fraction * body.len() as f64) as usize).min(values.len().saturating_sub(2));
        (*values.select_nth_unstable_by(count, f64::total_cmp).1, blend)
    }

    /// A family's model in the scan's box, with all three phases. `is_late` ends the search for the interfaces.
    pub(super) fn added_to(
        &self,
        model: &Scene,
        layout: &BlockLayout,
        is_late: IsLate,
    ) -> Result<Scene, msgeo_scene::Error> {
        let scene = model.with_description(self.arrangement.description(model, self.chord))?;
        let body_name = if scene.field_names().contains(&"body") { "body" } else { STRUCTURE };
        let values = |scene: &Scene, name: &str, points: &[[f64; 3]]| {
            scene.evaluate(Target::Field(name), Quantity::Value, points)
        };
        let axes = if layout.block[2] == 1 { 2 } else { 3 };
        let side = ((VOXELS / BLOCKS) as f64).powf(1.0 / axes as f64) as usize;
        let block: [usize; 3] =
            from_fn(|axis| if axis < axes { side.min(layout.size[axis]) } else { 1 });
        let points = Vec::from_iter((0..BLOCKS).flat_map(|number| {
            let corner =
                quasi_random_voxel(number, from_fn(|axis| layout.size[axis] - block[axis] + 1));
            let voxel = move |at: usize| {
                [at % block[0], at / block[0] % block[1], at / (block[0] * block[1])]
            };
            (0..block.iter().product())
                .map(move |at| layout.centre_in_box(from_fn(|axis| corner[axis] + voxel(at)[axis])))
        }));
        let body = values(&scene, body_name, &points)?;
        let with_wavelength = |chords: f64| {
            crate::space::with_value(&scene, "wavelength", rounded(chords * self.chord, 3))
        };
        // A small interface says little, so it gets less weight.
        let floor = 0.05 * self.contacts.into_iter().fold(0.0, f64::max);
        let best_weight = |log_chords: f64| {
            let patches = (!is_late())
                .then(|| values(&with_wavelength(log_chords.exp()), "patches", &points).ok());
            let Some(patches) = patches.flatten() else { return (0.5, f64::INFINITY) };
            minimum(WEIGHTS, |weight| {
                let (level, blend) = self.level(&body, &patches, weight);
                let labels: Vec<_> = body
                    .par_iter()
                    .zip(blend)
                    .map(|(body, it)| self.arrangement.phase(*body, it < level))
                    .collect();
                let found = contacts(&labels, block);
                (0..PAIRS.len())
                    .map(|pair| {
                        ((found[pair] + floor) / (self.contacts[pair] + floor)).ln().powi(4)
                    })
                    .sum()
            })
        };
        let (log_chords, cost) = minimum(WAVELENGTHS.map(f64::ln), |it| best_weight(it).1);
        let (scene, weight) = match cost.is_finite() {
            true => (with_wavelength(log_chords.exp()), rounded(best_weight(log_chords).0, 3)),
            false => (scene, 0.5),
        };
        let probes = Vec::from_iter(
            (0..PROBES).map(|it| layout.centre_in_box(quasi_random_voxel(it, layout.size))),
        );
        let (level, _) = self.level(
            &values(&scene, body_name, &probes)?,
            &values(&scene, "patches", &probes)?,
            weight,
        );
        Ok(crate::space::with_value(
            &crate::space::with_value(&scene, "adherence", weight),
            "reach",
            level,
        ))
    }
}
