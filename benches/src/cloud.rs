//! The multiscale cloud, traced on the CPU by `sdf-core`'s kernels in `f64`.

use msgeo_scene::{Scene, Stepping};
use sdf_core::dda::Dda;
use sdf_core::grid::{self, Block};
use sdf_core::march::RaySegment;
use sdf_core::random::CellRng;
use sdf_core::shape::Span;
use sdf_core::{FAR, Real, V3, stepping};

use crate::Result;
use crate::reference::within;

/// In feature sizes, as in the shaders.
const LEAST_STEP: f64 = 1e-3;

/// The spheres of one scale.
struct Level {
    cell: f64,
    /// In cells.
    radius: f64,
    /// Spheres are kept if their centres lie between these values of x.
    slab: [f64; 2],
}

impl Level {
    fn block(&self) -> Block {
        Block::reaching(grid::overhang(self.radius, 1.0))
    }

    /// In cells, if the cell's sphere is kept.
    fn centre(&self, cell: V3<f64>) -> Option<V3<f64>> {
        let centre =
            grid::jittered(cell, CellRng::<f64>::of_cell(cell.map(f64::to_int), 0).point(), 1.0);
        (self.slab[0]..self.slab[1]).contains(&(centre.x * self.cell)).then_some(centre)
    }

    /// The values of x that the spheres can reach.
    fn reach(&self) -> [f64; 2] {
        [self.slab[0] - self.radius * self.cell, self.slab[1] + self.radius * self.cell]
    }

    fn safe_distance(&self, point: V3<f64>) -> f64 {
        let [low, high] = self.reach();
        let to_slab = (low - point.x).max(point.x - high);
        // Far from the slab no cell is searched, so that stepping is as fast as it fairly can be.
        if to_slab > self.cell {
            return to_slab;
        }
        let (block, point) = (self.block(), point * self.cell.recip());
        let [nearest] = block.nearest(point, block.clearance(point), |cell| {
            self.centre(cell).map_or(FAR, |centre| (point - centre).length())
        });
        ((nearest - self.radius) * self.cell).max(to_slab)
    }
}

/// The geometry of `multiscale_cloud.toml`.
pub struct MultiscaleCloud {
    levels: [Level; 3],
    bounds: [[f64; 3]; 2],
    feature: f64,
    max_steps: u32,
}

impl MultiscaleCloud {
    /// Takes its sizes from that scene's parameters.
    pub fn new(scene: &Scene) -> Result<Self> {
        let value = |name: &str| {
            let parameter = scene.parameters().iter().find(|parameter| parameter.name == name);
            parameter.map(|found| found.value).ok_or(format!("the scene has no parameter {name}"))
        };
        let (radius, border) = (value("radius")?, value("border")?);
        let levels = [
            Level { cell: value("coarse")?, radius, slab: [-FAR, -border] },
            Level { cell: value("middling")?, radius, slab: [-border, border] },
            Level { cell: value("fine")?, radius, slab: [border, FAR] },
        ];
        let (bounds, feature) =
            scene.bounds().zip(scene.feature_size()).ok_or("the scene has no fill")?;
        Ok(Self { levels, bounds, feature, max_steps: scene.settings().max_steps })
    }

    /// For a ray from outside the box: the first hit's distance, 0 for a miss, and the evaluations.
    pub fn first_hit(&self, method: Stepping, eye: V3<f64>, direction: V3<f64>) -> (f64, f64) {
        let span = within(self.bounds, eye, direction);
        if span.entry() >= FAR {
            return (0.0, 0.0);
        }
        let (start, limit) = (eye + direction * span.enter, span.exit - span.enter);
        let (t, evaluations) = match method {
            Stepping::Auto => self.dda(start, direction, limit),
            _ => self.step(method, start, direction, limit),
        };
        (if t < limit { span.enter + t } else { 0.0 }, evaluations)
    }

    fn step(&self, method: Stepping, start: V3<f64>, direction: V3<f64>, limit: f64) -> (f64, f64) {
        let distance = |by: V3<f64>| {
            self.levels.iter().map(|level| level.safe_distance(start + by)).fold(FAR, f64::min)
        };
        let segment = RaySegment::new(false, limit, self.feature * LEAST_STEP, self.max_steps);
        let hit = stepping::trace(method, &segment, (start, direction), self.feature, distance);
        (hit.t, hit.evaluations)
    }

    /// Walks each level's grid only through its slab, and only up to the best hit so far.
    fn dda(&self, start: V3<f64>, direction: V3<f64>, limit: f64) -> (f64, f64) {
        let (mut best, mut steps) = (limit, 0.0);
        for level in &self.levels {
            let ([mut low, mut high], [left, right]) = (self.bounds, level.reach());
            (low[0], high[0]) = (low[0].max(left), high[0].min(right));
            let span = within([low, high], start, direction);
            let skipped = span.enter.max(0.0);
            let length = (span.exit.min(best) - skipped) / level.cell;
            if length <= 0.0 {
                continue;
            }
            let from = (start + direction * skipped) * level.cell.recip();
            let dda = Dda::new(level.block(), from, direction, length, self.max_steps);
            let arrival = dda.enter(|cell, _| {
                let ball = |centre| Span::of_ball(from - centre, direction, 1.0, level.radius);
                // The box may cut a sphere, so a ray can start anywhere within one.
                let ahead = |span: &Span<f64>| span.exit > span.enter.max(0.0);
                level.centre(cell).map(ball).filter(ahead).map_or(FAR, |span| span.enter.max(0.0))
            });
            steps += arrival.steps;
            if arrival.t < length {
                best = skipped + arrival.t * level.cell;
            }
        }
        (best, steps)
    }
}
