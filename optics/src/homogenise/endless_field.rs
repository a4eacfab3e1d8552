//! An endless field of two clear materials, and long paths through it.

use super::coefficients::MaterialPair;
use super::interface::{Interface, random_direction};
use super::statistics::{Encounter, History, PathStatistics};
use fastrand::Rng;
use glam::DVec3;
use msgeo_graph::{Kernel, LANES, Runner, Sym};
use msgeo_scene::recorded::{self, Csg, NUDGE, Ray, SharedField};
use sdf_core::{FAR, Point, Real};

/// Paths start anywhere in a cube of this many spacings.
const SIDE: f64 = 997.0;
/// Flights are counted in the background, unless its share of the volume is smaller than this.
const LEAST_CARRIER: f64 = 0.25;
/// A field in which paths run this many spacings without a hit counts as empty.
const EMPTY: f64 = 4e5;
const MOST_STEPS: u32 = 4096;

/// When to stop tracing: whichever comes first. Neither depends on the machine.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub(super) encounters: f64,
    /// Operations on a whole batch.
    pub(super) work: f64,
}

pub(super) struct EndlessField {
    /// Which parts, by their numbers, make up the fill.
    solid: Csg<u32>,
    /// Gives a bit for each part that holds a point.
    locate: Kernel,
    /// Gives a [`Step`], from a ray and those bits.
    advance: Kernel,
    pub(super) spacing: f64,
    nudge: f64,
    pub(super) materials: MaterialPair,
}

/// What the search for a path's next surface found.
struct Step {
    distance: f64,
    /// The part that is crossed there; `None` if the search only paused.
    part: Option<u32>,
    normal: DVec3,
    iterations: f64,
}

impl Step {
    const COLUMNS: usize = 6;

    fn of_row(&[distance, part, x, y, z, iterations]: &[f64; Self::COLUMNS]) -> Self {
        let part = (part >= 0.0).then_some(part as u32);
        Self { distance, part, normal: DVec3::new(x, y, z), iterations }
    }
}

struct Path {
    position: DVec3,
    direction: DVec3,
    parts: u32,
    in_fill: bool,
    /// The unfinished encounter; `None` before the path first turns.
    encounter: Option<Encounter>,
    history: History,
}

fn parameters(kernel: &Kernel, fixed: &[(usize, f64)]) -> Vec<f64> {
    let mut parameters = kernel.parameters().to_vec();
    fixed.iter().for_each(|&(index, value)| parameters[index] = value);
    parameters
}

impl EndlessField {
    pub(super) fn new(
        solid: &Csg<SharedField>,
        spacing: f64,
        materials: MaterialPair,
    ) -> Option<Self> {
        let mut parts = Vec::new();
        let solid = solid.graft(&mut recorded::parts).map(&mut |part| {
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
        Some(Self { solid, locate, advance, spacing, nudge: feature_size * NUDGE, materials })
    }

    /// A cache key, which is equal for fields that would measure the same with these parameters fixed.
    pub(super) fn cache_key(&self, fixed: &[(usize, f64)]) -> String {
        let digests =
            [&self.locate, &self.advance].map(|it| it.digest_with(&parameters(it, fixed)));
        format!("{:?} {digests:?} {} {} {:?}", self.solid, self.spacing, self.nudge, self.materials)
    }

    fn runner<'a>(kernel: &'a Kernel, fixed: &[(usize, f64)]) -> Runner<'a> {
        let mut runner = kernel.runner();
        runner.set_parameters(&parameters(kernel, fixed));
        runner
    }

    fn is_fill(&self, parts: u32) -> bool {
        self.solid.holds(&|part| parts >> part & 1 == 1)
    }

    /// Rng points, each with the parts that hold it.
    fn random_points(&self, fixed: &[(usize, f64)], count: usize, seed: u64) -> Vec<(DVec3, u32)> {
        let mut random = Rng::with_seed(seed);
        let mut coordinate = || (random.f64() - 0.5) * SIDE * self.spacing;
        let points: Vec<_> = (0..count).map(|_| [(); 3].map(|()| coordinate())).collect();
        let mut parts = vec![0.0; count];
        Self::runner(&self.locate, fixed).fill_at(&points, &mut parts);
        points.into_iter().zip(parts).map(|(point, parts)| (point.into(), parts as u32)).collect()
    }

    /// The fill's share of the volume, with some parameters fixed at other values.
    pub(super) fn fraction(&self, fixed: &[(usize, f64)], budget: Budget) -> f64 {
        let count = (budget.encounters as usize / 2).max(4096);
        let points = self.random_points(fixed, count, u64::MAX);
        points.iter().filter(|point| self.is_fill(point.1)).count() as f64 / count as f64
    }

    /// Traces one batch of paths. They start in the carrier, since total internal reflection may trap
    /// one that starts in a particle. `goes_on` is given the share that is done, and may stop the work.
    pub(super) fn trace(
        &self,
        fixed: &[(usize, f64)],
        fraction: f64,
        budget: Budget,
        seed: u64,
        goes_on: impl Fn(f64) -> bool,
    ) -> Option<PathStatistics> {
        let mut random = Rng::with_seed(!seed);
        let mut statistics = PathStatistics::new(fraction, fraction > 1.0 - LEAST_CARRIER);
        let starts = self.random_points(fixed, 16 * LANES, seed).into_iter();
        let mut paths: Vec<_> = starts
            .filter(|start| self.is_fill(start.1) == statistics.carried_by_fill)
            .take(LANES)
            .map(|(position, parts)| Path {
                position,
                direction: random_direction(DVec3::Z, 2.0 * random.f64() - 1.0, &mut random),
                parts,
                in_fill: statistics.carried_by_fill,
                encounter: None,
                history: History::default(),
            })
            .collect();

        let (mut runner, cost) = (Self::runner(&self.advance, fixed), self.advance.cost() as f64);
        let mut rows = vec![[0.0; Step::COLUMNS]; paths.len()];
        let (mut work, mut length, mut hits) = (0.0, self.spacing, 1.0);
        while statistics.encounters < budget.encounters
            && work < budget.work
            && (hits > 1.0 || length < EMPTY * self.spacing)
        {
            goes_on((statistics.encounters / budget.encounters).max(work / budget.work))
                .then_some(())?;
            // The batch waits for its longest search, so rays pause after about one free path.
            let limit = (length / hits).min(64.0 * self.spacing);
            runner.fill(rows.as_flattened_mut(), |input, lane| match (input, &paths[lane]) {
                (0..3, path) => path.position[input],
                (3..6, path) => path.direction[input - 3],
                (6, _) => limit,
                (_, path) => path.parts.into(),
            });
            let steps = || rows.iter().map(Step::of_row);
            work += cost * steps().fold(1.0, |most, step| step.iterations.max(most));
            for (path, step) in paths.iter_mut().zip(steps()) {
                (length, hits) = (length + step.distance, hits + f64::from(step.part.is_some()));
                self.take(step, path, &mut statistics, &mut random);
            }
        }
        Some(statistics)
    }

    fn take(&self, step: Step, path: &mut Path, statistics: &mut PathStatistics, random: &mut Rng) {
        let t = step.distance;
        let is_carried = path.in_fill == statistics.carried_by_fill;
        path.position += path.direction * t;
        statistics.carried += if is_carried { t } else { 0.0 };
        if let Some(encounter) = &mut path.encounter {
            *(if is_carried { &mut encounter.flight } else { &mut encounter.detour }) += t;
        }
        let Some(part) = step.part else { return };
        let normal = step.normal.normalize_or(-path.direction);
        let normal = if normal.dot(path.direction) > 0.0 { -normal } else { normal };
        let beyond = path.parts ^ 1 << part;
        let (is_boundary, mut crossed) = (self.is_fill(beyond) != path.in_fill, true);
        if is_boundary {
            let ior = |in_fill| self.materials.of(in_fill).ior;
            let ratio = ior(path.in_fill) / ior(!path.in_fill);
            let interface =
                Interface { normal, ratio, alpha: self.materials.fill.roughness.powi(2) };
            (path.direction, crossed) = interface.scatter(path.direction, random);
            path.in_fill ^= crossed;
            statistics.segments += 1.0;
        }
        path.position += normal * if crossed { -self.nudge } else { self.nudge };
        path.parts = if crossed { beyond } else { path.parts };
        if is_boundary && path.in_fill == statistics.carried_by_fill {
            let next = Encounter::starting(path.position, path.direction);
            statistics.encounters += 1.0;
            if let Some(last) = path.encounter.replace(next) {
                statistics.add(last, next, &mut path.history, &self.materials);
            }
        }
    }
}
