//! Finds many free wave vectors from a spectrum, as a crystallographer indexes a diffraction pattern.
//!
//! Taking three peaks for three of a group's harmonics fixes its waves, and the other harmonics then
//! tell a right guess from a wrong one. What the group explains is removed, and the next is found.
//!
//! The constants are choices, which `benches/reconstruction.py` measures on its two problems named Porous.

use super::data::Samples;
use super::field::FieldProblem;
use super::harmonics::{Group, Pattern};
use super::spectrum::{Periodogram, Wave, apart, are_free, resolved_side, with_waves};
use crate::Random;
use crate::least_squares::{Candidate, Residuals, keep_best, levenberg_marquardt};
use crate::space::ParameterSpace;
use itertools::{Itertools, iproduct};
use nalgebra::DMatrix;
use rand::RngExt;
use rayon::prelude::*;

/// On a surface, a weak group's peaks are hardly above the noise's, so many are tried.
const PEAKS: usize = 80;
/// The most choices of harmonics that are tried for each group, since a peak can still be missed.
const BASES: usize = 10;
/// Guesses are first screened by the power at `SCREENING` harmonics. The best `COMPARED` are compared
/// with the samples, phases included, and the best `REFINED` of those are refined.
const SCREENING: usize = 12;
const COMPARED: usize = 256;
const REFINED: usize = 4;
/// A group is found once it explains this share of the variance that it should.
const ENOUGH: f64 = 0.8;
/// The samples used to compare guesses, to refine them, and to refine the best one.
const SUBSETS: [usize; 3] = [2048, 8192, 40_000];
/// The most steps of Levenberg-Marquardt: to refine a guess, and to find parameters that give its waves.
const REFINING_STEPS: usize = 8;
const SOLVING_STEPS: usize = 40;

pub(crate) struct Indexer<'a> {
    field: &'a FieldProblem<'a>,
    groups: Vec<Group>,
}

impl<'a> Indexer<'a> {
    /// For data that are the function `respond` of the field. `None` unless the field has 2 to 12 waves, and the
    /// parameters can set each of their components independently.
    pub(crate) fn new(
        field: &'a FieldProblem<'a>,
        respond: fn(f64) -> f64,
        random: &mut Random,
    ) -> Option<Self> {
        let count = field.model.wave_count;
        let is_suited = (2..=12).contains(&count)
            && !field.model.frozen
            && are_free(&mut field.model.worker(), count, &field.space.draw(random));
        Some(Self { field, groups: is_suited.then(|| Group::all(field, respond, random))?? })
    }

    /// Values whose waves are those that the samples show, with the nearest to the model's own first.
    pub(crate) fn starts(&self, samples: &Samples, random: &mut Random) -> Vec<Vec<f64>> {
        let (FieldProblem { space, model, .. }, mut left) = (self.field, samples.clone());
        let side = resolved_side(samples);
        // Noise lowers what every group explains by the same factor, which is measured on the first.
        let (mut found, mut attainable) = (Vec::new(), 1.0);
        for group in &self.groups {
            let best =
                self.index(group, (&left, side), ENOUGH * attainable * group.power(), random);
            let Some(Candidate { values: components, cost }) = best else { return Vec::new() };
            if found.is_empty() {
                attainable = ((1.0 - cost) / group.power()).min(1.0);
            }
            left = group.remainder(&components, &left);
            found.push(components);
        }
        // A pattern seldom changes if its waves are reversed, but the ranges may allow only one way.
        let (mut worker, mut starts) = (model.worker(), Vec::new());
        for attempt in 0..8 << found.len().min(4) {
            let mut targets = vec![0.0; 3 * model.wave_count];
            for (at, (group, components)) in self.groups.iter().zip(&found).enumerate() {
                let sign = if attempt >> at & 1 == 0 { 1.0 } else { -1.0 };
                for (member, wave) in group.members.iter().zip(components.chunks(3)) {
                    (0..3).for_each(|axis| targets[3 * member + axis] = sign * wave[axis]);
                }
            }
            let start =
                if attempt >> found.len() == 0 { space.start.clone() } else { space.draw(random) };
            let size: f64 = targets.iter().map(|it| it * it).sum();
            let reached = with_waves(&mut worker, targets, space, start, SOLVING_STEPS);
            starts.extend((reached.cost < 1e-8 * size).then_some(reached.values));
        }
        starts
    }

    /// The components of a group's waves. The search ends once they explain `enough` of the samples' variance.
    fn index(
        &self,
        group: &Group,
        (samples, side): (&Samples, usize),
        enough: f64,
        random: &mut Random,
    ) -> Option<Candidate> {
        let spectrum = Periodogram::new(samples, side);
        let peaks = Vec::from_iter(
            spectrum.peaks(samples, PEAKS).into_iter().flat_map(|it| [it.wave, -it.wave]),
        );
        let [few, more, most] =
            SUBSETS.map(|count| samples.subsample(samples.len(), count, random));
        let (count, half_width) = (3 * group.members.len(), spectrum.step * side as f64);
        let space = ParameterSpace {
            names: vec![String::new(); count],
            bounds: vec![[-half_width, half_width]; count],
            start: Vec::new(),
        };
        let refine = |start: Candidate, samples: &Samples| {
            levenberg_marquardt(
                &mut Pattern(group, samples),
                &space,
                start.values,
                REFINING_STEPS,
                1e-5,
            )
        };
        let support = |waves: Vec<Wave>| Candidate {
            cost: -support(group, &waves, &spectrum),
            values: waves.iter().flatten().copied().collect(),
        };
        let best_of = |guesses: Vec<Vec<Wave>>| -> Vec<Candidate> {
            self.field.tracker.count_evaluations(COMPARED as u64);
            let supported =
                keep_best(guesses.into_par_iter().map(support).collect(), COMPARED).into_par_iter();
            let compared =
                supported.map(|it| Candidate { cost: Pattern(group, &few).cost(&it.values), ..it });
            keep_best(compared.collect(), REFINED)
                .into_par_iter()
                .map(|it| refine(it, &more))
                .collect()
        };
        let mut found = Vec::new();
        for _ in (0..BASES).take_while(|_| !self.field.tracker.should_stop()) {
            let leaders = best_of(guesses(group, &basis(group, random)?, &peaks, &spectrum));
            // A guess can lead with only two right waves, so each wave in turn is guessed again.
            let corrected =
                best_of(variants(group, &keep_best(leaders.clone(), 1).pop()?.values, &peaks));
            found = keep_best([found, leaders, corrected].concat(), 1);
            if 1.0 - found.first()?.cost > enough {
                break;
            }
        }
        Some(refine(found.pop()?, &most))
    }
}

/// How much power a guess finds at its harmonics.
fn support(group: &Group, waves: &[Wave], spectrum: &Periodogram) -> f64 {
    let mut taken = Vec::with_capacity(group.harmonics.len() + 1);
    taken.push(Wave::zeros());
    let each = group.harmonics.iter().map(|harmonic| {
        // Neither one great peak, nor one that is counted twice, may make up for the lack of others.
        let wave = harmonic.wave(waves);
        let power = spectrum.at(wave);
        if power > 2.0 {
            if taken.iter().any(|other| apart(wave, *other) < 2.0 * spectrum.step) {
                return 0.0;
            }
            taken.push(wave);
        }
        harmonic.amplitude.norm_sqr() * power.sqrt().sqrt()
    });
    each.sum()
}

/// Picks strong harmonics that fix the waves, and gives the matrix that takes their vectors to those.
fn basis(group: &Group, random: &mut Random) -> Option<DMatrix<f64>> {
    let mut harmonics = Vec::from_iter(
        group.harmonics.iter().map(|it| (it.amplitude.norm() * random.random_range(0.5..1.0), it)),
    );
    harmonics.sort_by(|a, b| b.0.total_cmp(&a.0));
    let size = group.members.len();
    harmonics.into_iter().combinations(size).find_map(|chosen| {
        let orders =
            DMatrix::from_fn(size, size, |row, wave| f64::from(chosen[row].1.orders[wave]));
        (orders.determinant().abs() > 0.5).then(|| orders.try_inverse())?
    })
}

/// Guesses at the waves. Every assignment of peaks to all but the last of a basis's harmonics is tried,
/// each with the two peaks that best complete it.
fn guesses(
    group: &Group,
    basis: &DMatrix<f64>,
    peaks: &[Wave],
    spectrum: &Periodogram,
) -> Vec<Vec<Wave>> {
    let last = basis.nrows() - 1;
    let waves = |chosen: &[Wave]| -> Vec<Wave> {
        basis
            .row_iter()
            .map(|row| chosen.iter().zip(&row).map(|(peak, share)| peak * *share).sum())
            .collect()
    };
    let harmonics = &group.harmonics[..SCREENING.min(group.harmonics.len())];
    let shares = Vec::from_iter(harmonics.iter().map(|it| {
        it.orders
            .iter()
            .zip(&basis.column(last))
            .map(|(order, share)| f64::from(*order) * share)
            .sum::<f64>()
    }));
    let completed = |chosen: Vec<usize>| {
        let firsts = Vec::from_iter(chosen.iter().map(|&peak| peaks[peak]));
        let partial = waves(&firsts);
        let starts = Vec::from_iter(harmonics.iter().map(|it| it.wave(&partial)));
        let power = |peak: usize| {
            starts
                .iter()
                .zip(&shares)
                .map(|(start, share)| spectrum.at(start + peaks[peak] * *share).sqrt().sqrt())
                .sum::<f64>()
        };
        // Peaks come in opposite pairs.
        let others = (0..peaks.len()).filter(|peak| chosen.iter().all(|it| it / 2 != peak / 2));
        let best =
            others.map(|peak| (power(peak), peak)).k_largest_by(2, |a, b| a.0.total_cmp(&b.0));
        Vec::from_iter(best.map(|(_, peak)| waves(&[&firsts[..], &[peaks[peak]]].concat())))
    };
    let choices = (0..peaks.len())
        .permutations(last)
        .filter(|it| it.iter().map(|peak| peak / 2).all_unique());
    Vec::from_iter(choices).into_par_iter().flat_map_iter(completed).collect()
}

/// The waves, with any one moved so that any of its harmonics lies on any peak.
fn variants(group: &Group, components: &[f64], peaks: &[Wave]) -> Vec<Vec<Wave>> {
    let waves = Vec::from_iter(components.chunks(3).map(Wave::from_column_slice));
    let choices = iproduct!(&group.harmonics, 0..waves.len(), peaks)
        .filter(|(harmonic, wave, _)| harmonic.orders[*wave] != 0);
    let moved = choices.map(|(harmonic, wave, peak)| {
        let mut moved = waves.clone();
        moved[wave] += (peak - harmonic.wave(&waves)) / f64::from(harmonic.orders[wave]);
        moved
    });
    moved.collect()
}
