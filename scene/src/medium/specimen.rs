//! An endless field of two clear materials, and long paths through it.

use super::boundary::{Boundary, turned};
use super::tally::{Encounter, History, Tally};
use super::{Materials, Random};
use crate::fields::{self, NUDGE, Ray, Shared, Tree};
use glam::DVec3;
use msgeo_graph::{Kernel, LANES, Runner, Sym};
use sdf_core::{FAR, Point, Real};

/// Paths start anywhere in a cube of this many spacings.
const SIDE: f64 = 997.0;
/// Light is followed from the background unless that is a smaller share of the volume than this.
const LEAST_CARRIER: f64 = 0.25;
/// So many spacings with nothing in them count as empty space.
const EMPTY: f64 = 4e5;
const MOST_STEPS: u32 = 4096;

/// When to stop tracing: whichever comes first. Neither depends on the machine.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub(super) encounters: f64,
    /// Operations on a whole batch.
    pub(super) work: f64,
}

pub(super) struct Specimen {
    /// Holds in the fill.
    tree: Tree<u32>,
    /// From a point to a bit for each part that holds it.
    locate: Kernel,
    /// From a ray and those bits to a [`Step`].
    advance: Kernel,
    pub(super) spacing: f64,
    nudge: f64,
    pub(super) materials: Materials,
}

/// The distance, the part that is crossed there or -1, its normal, and the search's steps.
type Step = [f64; 6];

struct Walker {
    position: DVec3,
    direction: DVec3,
    parts: u32,
    in_fill: bool,
    /// Unfinished; `None` before the path first turns.
    encounter: Option<Encounter>,
    history: History,
}

fn parameters(kernel: &Kernel, held: &[(usize, f64)]) -> Vec<f64> {
    let mut parameters = kernel.parameters().to_vec();
    held.iter().for_each(|&(index, value)| parameters[index] = value);
    parameters
}

impl Specimen {
    pub(super) fn new(solid: &Tree<Shared>, spacing: f64, materials: Materials) -> Option<Self> {
        let mut parts = Vec::new();
        let tree = solid.graft(&mut fields::parts).map(&mut |part| {
            parts.push(part.clone());
            parts.len() as u32 - 1
        });
        let start = Point::at(Sym::inputs(0));
        let [mut bits, mut steps] = [Sym::from(0.0); 2];
        let (mut nearest, mut feature_size) =
            ([Sym::input(6), (-1.0).into(), bits, bits, bits], FAR);
        for (index, part) in parts.iter().enumerate() {
            let bit = f64::from(1_u32.checked_shl(index as u32)?);
            bits = bits + Sym::indicator(part.sample(start).value.lt(0.0)) * bit;
            let inside = (Sym::input(7) / (2.0 * bit)).fract().gt(0.5 - 0.25 / bit);
            let (direction, limit) = (Sym::inputs(3), nearest[0]);
            let found = part.cross(&Ray { start, direction, limit, inside, max_steps: MOST_STEPS });
            let crossed = Sym::select(found.pause.lt(found.t), -1.0, index as f64);
            let [x, y, z] = found.normal.to_array();
            let own = [found.t.min(found.pause), crossed, x, y, z];
            nearest = std::array::from_fn(|k| Sym::select(own[0].lt(limit), own[k], nearest[k]));
            (steps, feature_size) =
                (steps.max(found.steps), feature_size.min(part.feature_size().now()));
        }
        let (locate, advance) =
            (Kernel::new(&[bits]), Kernel::new(&[&nearest[..], &[steps]].concat()));
        Some(Self { tree, locate, advance, spacing, nudge: feature_size * NUDGE, materials })
    }

    /// Equal for specimens that would measure the same, with some parameters held at other values.
    pub(super) fn name(&self, held: &[(usize, f64)]) -> String {
        let digests = [&self.locate, &self.advance].map(|it| it.digest_with(&parameters(it, held)));
        format!("{:?} {digests:?} {} {} {:?}", self.tree, self.spacing, self.nudge, self.materials)
    }

    fn runner<'a>(kernel: &'a Kernel, held: &[(usize, f64)]) -> Runner<'a> {
        let mut runner = kernel.runner();
        runner.set_parameters(&parameters(kernel, held));
        runner
    }

    fn is_fill(&self, parts: u32) -> bool {
        self.tree.holds(&|part| parts >> part & 1 == 1)
    }

    /// Random points, each with the parts that hold it.
    fn scatter(&self, held: &[(usize, f64)], count: usize, seed: u64) -> Vec<(DVec3, u32)> {
        let mut random = Random::with_seed(seed);
        let mut coordinate = || (random.f64() - 0.5) * SIDE * self.spacing;
        let points: Vec<_> = (0..count).map(|_| [(); 3].map(|()| coordinate())).collect();
        let mut parts = vec![0.0; count];
        Self::runner(&self.locate, held).fill_at(&points, &mut parts);
        points.into_iter().zip(parts).map(|(point, parts)| (point.into(), parts as u32)).collect()
    }

    /// The fill's share of the volume, with some parameters held at other values.
    pub(super) fn fraction(&self, held: &[(usize, f64)], effort: Effort) -> f64 {
        let count = (effort.encounters as usize / 2).max(4096);
        let points = self.scatter(held, count, u64::MAX);
        points.iter().filter(|point| self.is_fill(point.1)).count() as f64 / count as f64
    }

    /// Follows one batch of paths. They start in the carrier, since a path that starts in a
    /// particle may be trapped there for ever. `goes_on` is told the share that is done, and may stop it.
    pub(super) fn trace(
        &self,
        held: &[(usize, f64)],
        fraction: f64,
        effort: Effort,
        seed: u64,
        goes_on: impl Fn(f64) -> bool,
    ) -> Option<Tally> {
        let mut random = Random::with_seed(!seed);
        let mut tally = Tally::new(fraction, fraction > 1.0 - LEAST_CARRIER);
        let starts = self.scatter(held, 16 * LANES, seed).into_iter();
        let mut walkers: Vec<_> = starts
            .filter(|start| self.is_fill(start.1) == tally.carried_by_fill)
            .take(LANES)
            .map(|(position, parts)| Walker {
                position,
                direction: turned(DVec3::Z, 2.0 * random.f64() - 1.0, &mut random),
                parts,
                in_fill: tally.carried_by_fill,
                encounter: None,
                history: History::default(),
            })
            .collect();

        let (mut runner, cost) = (Self::runner(&self.advance, held), self.advance.cost() as f64);
        let mut steps: Vec<Step> = vec![[0.0; 6]; walkers.len()];
        let (mut work, mut length, mut hits) = (0.0, self.spacing, 1.0);
        while tally.encounters < effort.encounters
            && work < effort.work
            && (hits > 1.0 || length < EMPTY * self.spacing)
        {
            goes_on((tally.encounters / effort.encounters).max(work / effort.work)).then_some(())?;
            // The batch waits for its longest search, so rays pause after about one free path.
            let limit = (length / hits).min(64.0 * self.spacing);
            runner.fill(steps.as_flattened_mut(), |input, lane| match (input, &walkers[lane]) {
                (0..3, walker) => walker.position[input],
                (3..6, walker) => walker.direction[input - 3],
                (6, _) => limit,
                (_, walker) => walker.parts.into(),
            });
            work += cost * steps.iter().fold(1.0, |most, step| step[5].max(most));
            for (walker, &step) in walkers.iter_mut().zip(&steps) {
                (length, hits) = (length + step[0], hits + f64::from(step[1] >= 0.0));
                self.take(step, walker, &mut tally, &mut random);
            }
        }
        Some(tally)
    }

    fn take(&self, step: Step, walker: &mut Walker, tally: &mut Tally, random: &mut Random) {
        let [t, part, x, y, z, _] = step;
        let is_carried = walker.in_fill == tally.carried_by_fill;
        walker.position += walker.direction * t;
        tally.carried += if is_carried { t } else { 0.0 };
        if let Some(encounter) = &mut walker.encounter {
            *(if is_carried { &mut encounter.flight } else { &mut encounter.detour }) += t;
        }
        if part < 0.0 {
            return;
        }
        let normal = DVec3::new(x, y, z).normalize_or(-walker.direction);
        let normal = if normal.dot(walker.direction) > 0.0 { -normal } else { normal };
        let beyond = walker.parts ^ 1 << part as u32;
        let (is_boundary, mut crossed) = (self.is_fill(beyond) != walker.in_fill, true);
        if is_boundary {
            let ior = |in_fill| self.materials.phase(in_fill).ior;
            let ratio = ior(walker.in_fill) / ior(!walker.in_fill);
            let boundary = Boundary { normal, ratio, alpha: self.materials.fill.roughness.powi(2) };
            (walker.direction, crossed) = boundary.scatter(walker.direction, random);
            walker.in_fill ^= crossed;
            tally.segments += 1.0;
        }
        walker.position += normal * if crossed { -self.nudge } else { self.nudge };
        walker.parts = if crossed { beyond } else { walker.parts };
        if is_boundary && walker.in_fill == tally.carried_by_fill {
            let next = Encounter::starting(walker.position, walker.direction);
            tally.encounters += 1.0;
            if let Some(last) = walker.encounter.replace(next) {
                tally.add(last, next, &mut walker.history, &self.materials);
            }
        }
    }
}
