//! Judges a model of a scan, on parts of it that the search never saw.

use super::figures::Figures;
use super::reference::{Reference, shortest_chord};
use crate::family::SEED;
use crate::space::{value_of, with_value};
use crate::tracker::IsLate;
use crate::verdict::Comparison;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::Scene;
use msgeo_volume::LabelVolume;
use msgeo_volume::measure::profile;

/// A verdict rests on parts of about so many voxels in all, but on a number within these limits. While
/// only their scatter is in doubt, up to the second of each. Choices, which trade time against certainty.
const VOXELS: [usize; 2] = [12_000_000, 64_000_000];
const PARTS: [[usize; 2]; 2] = [[4, 8], [6, 16]];
/// A part's seed is at least this far from the model's, which is beyond any that the search tries.
const UNSEEN_SEEDS: u32 = 1000;
/// A scan is too small if its interface has fewer patches, each one mean chord wide, than this: in a
/// volume, and in a section. That is about ten along each side of a volume. A ball has seven.
const FEWEST_FEATURES: [f64; 2] = [1000.0, 100.0];
/// So is a volume that has a side of fewer mean chords, or voxels, than these.
const THINNEST: [f64; 2] = [2.0, 12.0];
/// Slices are a flaw if their porosity is this many robust standard deviations from the rest, and differs
/// by this share of the rarer phase. They must be few, and lie together.
const FLAW: [f64; 2] = [8.0, 0.6];
const THICKEST_FLAW: f64 = 0.15;
/// A verdict gives at most so many of the missed figures.
const MOST_SHORTFALLS: usize = 3;

/// A model, with the figures of those of its parts that have been measured.
pub(super) struct Trial {
    pub(super) scene: Scene,
    /// Whether its parameter `seed` picks its arrangement, as a built-in model's does.
    pub(super) is_built_in: bool,
    parts: Vec<Figures>,
    /// Whether those are all that a verdict needs.
    pub(super) is_complete: bool,
}

impl Trial {
    pub(super) fn new(scene: Scene, is_built_in: bool) -> Self {
        Self { scene, is_built_in, parts: Vec::new(), is_complete: false }
    }

    fn reseeded(&self, by: u32) -> Option<Scene> {
        match self.is_built_in {
            true => {
                Some(with_value(&self.scene, SEED, value_of(&self.scene, SEED) + f64::from(by)))
            }
            false => self.scene.with_description(self.scene.description().reseeded(by)).ok(),
        }
    }

    /// Measures parts with other seeds, and once the model's own box, since that is the one that is
    /// delivered. With `gives_up`, it ends at the first that is out of tolerance.
    pub(super) fn run(&mut self, reference: &Reference, gives_up: bool, is_late: IsLate) {
        let [fewest, most] = [0, 1].map(|end| {
            (VOXELS[end] / reference.volume.labels().len()).clamp(PARTS[end][0], PARTS[end][1])
        });
        loop {
            let (count, comparisons) = (self.parts.len(), self.comparisons(reference));
            let has_missed = comparisons.iter().any(|it| it.worst() > 1.0);
            self.is_complete = count >= fewest
                && (has_missed || count >= most || comparisons.iter().all(Comparison::is_met));
            if self.is_complete || (gives_up && has_missed) {
                return;
            }
            let scene =
                if count + 1 == fewest { None } else { self.reseeded(UNSEEN_SEEDS + count as u32) };
            if !self.measure(scene, reference, is_late) {
                return;
            }
        }
    }

    /// Adds the figures of a scene, or else of the model's own box. False if that cannot be done.
    pub(super) fn measure(
        &mut self,
        scene: Option<Scene>,
        reference: &Reference,
        is_late: IsLate,
    ) -> bool {
        let voxels =
            reference.voxels_of(scene.as_ref().unwrap_or(&self.scene), self.parts.len(), is_late);
        let figures = voxels.and_then(|it| reference.figures_of(&it, is_late));
        figures.map(|it| self.parts.push(it)).is_some()
    }

    /// Whether its parts are all alike, as a lattice's are.
    pub(super) fn is_regular(&self) -> bool {
        self.parts.len() > 1
            && self.parts.iter().all(|it| it.amounts.surface == self.parts[0].amounts.surface)
    }

    pub(super) fn part_count(&self) -> usize {
        self.parts.len()
    }

    pub(super) fn comparisons(&self, reference: &Reference) -> Vec<Comparison> {
        reference.figures.compare(&self.parts, &reference.conductors)
    }

    /// How far its worst figure is from the scan's, in tolerances.
    pub(super) fn excess(&self, reference: &Reference) -> f64 {
        self.comparisons(reference).iter().map(Comparison::excess).fold(0.0, f64::max)
    }
}

/// The worst of the figures that are missed.
pub(super) fn shortfalls(comparisons: &[Comparison]) -> Vec<String> {
    let mut missed =
        Vec::from_iter(comparisons.iter().filter(|it| !it.is_met() && !it.parts.is_empty()));
    missed.sort_by(|a, b| b.excess().total_cmp(&a.excess()));
    missed.iter().take(MOST_SHORTFALLS).map(|it| it.shortfall()).collect()
}

/// What was checked of a good model: the worst of its parts in each kind of figure.
pub(super) fn checked(comparisons: &[Comparison], is_section: bool) -> Vec<String> {
    let parts = comparisons.first().map_or(0, |it| it.parts.len());
    if is_section {
        return vec![
            format!("on average, {parts} sections of the model have the scan's fractions, surface and orientation"),
            "a section cannot show how the phases connect in depth, so no conductivity was compared".into(),
        ];
    }
    let worst = |kind: &str| {
        let own = comparisons.iter().filter(|it| it.name.contains(kind) && it.holds_for_each_part);
        let worst =
            own.max_by(|a, b| (a.worst() * a.allowance()).total_cmp(&(b.worst() * b.allowance())))?;
        Some(format!("{kind} within {}", worst.amount(worst.worst() * worst.tolerance)))
    };
    let kinds = Vec::from_iter(
        ["conductivity", "surface", "interface", "orientation"].into_iter().flat_map(worst),
    );
    let mut all = vec![format!("each of {parts} parts of the model has the {}", kinds.join(", "))];
    let beyond = comparisons.iter().filter(|it| !it.holds_for_each_part && it.furthest() > 1.0);
    let furthest = beyond.max_by(|a, b| a.furthest().total_cmp(&b.furthest()));
    all.extend(furthest.map(|it| {
        let difference = it.amount(it.furthest() * it.tolerance);
        format!("the {} is judged only on average, and is {difference} off in one part", it.name)
    }));
    all
}

/// Warns if a scan holds too few features to stand for its material.
pub(super) fn too_small(reference: &Reference) -> Option<Diagnostic> {
    let volume: &LabelVolume = &reference.volume;
    let voxel = volume.spacing().into_iter().fold(0.0, f64::max);
    let (chord, is_section) = (shortest_chord(volume) * voxel, volume.size()[2] == 1);
    let sides = Vec::from_iter(
        (0..3 - usize::from(is_section))
            .map(|axis| volume.size()[axis] as f64 * volume.spacing()[axis] / chord),
    );
    let features = reference.figures.amounts.surface * chord * sides.iter().product::<f64>();
    let fewest = FEWEST_FEATURES[usize::from(is_section)];
    let is_thin = sides
        .iter()
        .zip(volume.size())
        .any(|(chords, voxels)| *chords < THINNEST[0] || (voxels as f64) < THINNEST[1]);
    let why = match features < fewest {
        true => format!(
            "it holds {:.0} % of the features that are needed",
            (100.0 * features / fewest).floor()
        ),
        false => is_thin.then(|| "it is hardly thicker than its features".into())?,
    };
    let remedy = "scan a larger part";
    Some(
        Diagnostic::new(
            "too_few_features",
            format!("the scan is too small to stand for its material: {why}"),
        )
        .remedy(remedy),
    )
}

/// Warns of one flat crack, wall or run of blank slices, which a model would miss or repeat.
pub(super) fn flaw(scan: &LabelVolume) -> Option<Diagnostic> {
    let median = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    };
    let is_masked = scan.count_inside() < scan.labels().len();
    (0..3).filter(|axis| scan.size()[*axis] > 1).find_map(|axis| {
        let slices = profile(scan, 0, axis);
        let usual = median(slices.iter().flatten().copied().collect())?;
        let deviation = 1.4826 * median(slices.iter().flatten().map(|it| (it - usual).abs()).collect())?;
        let limit = (FLAW[0] * deviation).max(FLAW[1] * usual.min(1.0 - usual));
        // A masked specimen's outermost slices hold too few voxels to tell.
        let is_inner = |at: &usize| slices[at.saturating_sub(2)..(at + 3).min(slices.len())].iter().all(Option::is_some) && (!is_masked || (2..slices.len() - 2).contains(at));
        let odd = Vec::from_iter((0..slices.len()).filter(is_inner).filter(|at| slices[*at].is_some_and(|it| (it - usual).abs() > limit)));
        let (first, last) = (odd.first()?, odd.last()?);
        (deviation > 0.0 && ((last - first + 1) as f64) < THICKEST_FLAW * slices.len() as f64).then(|| {
            let along = ["x", "y", "z"][axis];
            let message = format!("the scan is not one material: from {first} to {last} along {along} it is unlike the rest, as at a crack or a blank slice");
            Diagnostic::new("inhomogeneous_scan", message).remedy(text!("leave that out with {}", option("crop")))
        })
    })
}
