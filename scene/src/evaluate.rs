//! A scene's fields on the CPU, in batches and on every core.

use crate::Scene;
use crate::error::{Error, Problem, Result};
use crate::fields::HORIZON;
use crate::instances::Solid;
use crate::mesh::Mesh;
use crate::region::Region;
use crate::target::{Quantity, Target};
use crate::world::World;
use crate::world::object::Boundary;
use crate::world::overlap::Layer;
use msgeo_diagnostic::{option, text};
use msgeo_graph::{Kernel, LANES, Runner, Sym, unobserved};
use rayon::prelude::*;
use sdf_core::{FAR, Point, Real, Sample};
use std::array::from_fn;
use std::rc::Rc;
use std::sync::Arc;

/// A target, compiled once for many batches of points.
#[derive(Clone)]
pub struct Evaluator(Method);

#[derive(Clone)]
enum Method {
    /// One kernel for the whole scene.
    Whole(Kernel, Meshes),
    ByInstance(Arc<Solid>),
}

/// Meshes whose signed distances are the kernel's inputs after x, y and z.
#[derive(Clone)]
struct Meshes {
    all: Vec<Arc<Mesh>>,
    /// Whether a distance may be understated, away from its mesh.
    may_understate: bool,
}

/// One thread's use of an [`Evaluator`].
pub struct Worker<'a> {
    method: &'a Method,
    runners: Vec<Runner<'a>>,
}

impl Evaluator {
    /// An evaluator's working memory for one thread.
    pub fn worker(&self) -> Worker<'_> {
        let runners = match &self.0 {
            Method::Whole(kernel, _) => vec![kernel.runner()],
            Method::ByInstance(solid) => solid.runners(),
        };
        Worker { method: &self.0, runners }
    }

    /// The result at each point, using every core.
    pub fn at(&self, points: &[[f64; 3]]) -> Vec<f64> {
        const JOB: usize = 64 * LANES;
        let mut results = vec![0.0; points.len()];
        if points.len() <= JOB {
            self.worker().fill(points, &mut results);
            return results;
        }
        let jobs = results.par_chunks_mut(JOB).zip(points.par_chunks(JOB));
        jobs.for_each_init(
            || self.worker(),
            |worker, (results, points)| worker.fill(points, results),
        );
        results
    }
}

impl Worker<'_> {
    /// Writes the result at each point. The slices must be equally long.
    pub fn fill(&mut self, points: &[[f64; 3]], results: &mut [f64]) {
        assert_eq!(points.len(), results.len(), "there is one result for each point");
        let meshes = match self.method {
            Method::Whole(_, meshes) => meshes,
            Method::ByInstance(solid) => return solid.fill(&mut self.runners, points, results),
        };
        if meshes.all.is_empty() {
            return self.runners[0].fill_at(points, results);
        }
        let distances_to = |mesh: &Arc<Mesh>| {
            if meshes.may_understate {
                return mesh.rough_distances(points);
            }
            points.iter().map(|point| mesh.signed_distance(*point)).collect()
        };
        let distances: Vec<_> = meshes.all.iter().map(distances_to).collect();
        self.runners[0].fill(results, |input, point| {
            points[point].get(input).copied().unwrap_or_else(|| distances[input - 3][point])
        });
    }
}

impl Scene {
    /// Evaluates a target at each point.
    pub fn evaluate(
        &self,
        target: Target,
        quantity: Quantity,
        points: &[[f64; 3]],
    ) -> std::result::Result<Vec<f64>, Error> {
        Ok(self.evaluator_for(target, quantity, points)?.at(points))
    }

    /// Compiles a target for these points, to evaluate them some at a time.
    pub fn evaluator_for(
        &self,
        target: Target,
        quantity: Quantity,
        points: &[[f64; 3]],
    ) -> std::result::Result<Evaluator, Error> {
        let within =
            if matches!(target, Target::Field(_)) { bounding_box(points) } else { [[0.0; 3]; 2] };
        self.evaluator(target, quantity, within)
    }

    /// Compiles a target. A named field is only evaluated rightly between the corners `within`.
    pub fn evaluator(
        &self,
        target: Target,
        quantity: Quantity,
        within: [[f64; 3]; 2],
    ) -> std::result::Result<Evaluator, Error> {
        self.compile(target, quantity, within, HORIZON)
    }

    /// Like [`Self::evaluator`] for a solid or a fill, and quicker: away from the surface, only
    /// the sign of the value and the safety of the distance are kept.
    pub fn surface_evaluator(
        &self,
        target: Target,
        quantity: Quantity,
    ) -> std::result::Result<Evaluator, Error> {
        self.compile(target, quantity, self.bounds().unwrap_or_default(), None)
    }

    /// Quicker still, for a caller that needs only the value's sign.
    pub fn sign_evaluator(&self, target: Target) -> std::result::Result<Evaluator, Error> {
        self.compile(target, Quantity::Value, self.bounds().unwrap_or_default(), Some(1e-3))
    }

    fn compile(
        &self,
        target: Target,
        quantity: Quantity,
        within: [[f64; 3]; 2],
        horizon: Option<f64>,
    ) -> std::result::Result<Evaluator, Error> {
        let make = |world: &World| {
            if world.needs_instancing() && !matches!(target, Target::Field(_)) {
                let solid = Solid::new(world, target, quantity, horizon)?.ok_or_else(no_solid)?;
                return Ok(Method::ByInstance(solid.into()));
            }
            let (output, all) = record(world, target, quantity, within, horizon)?;
            let kernel = unobserved(|| Kernel::new(&[output]));
            Ok(Method::Whole(kernel, Meshes { all, may_understate: horizon.is_none() }))
        };
        let purpose = format!("{target:?} {quantity:?} {within:?} {horizon:?}");
        let finish = |made: &Method| match made {
            Method::Whole(kernel, meshes) => {
                Evaluator(Method::Whole(kernel.refreshed(), meshes.clone()))
            }
            Method::ByInstance(_) => Evaluator(made.clone()),
        };
        self.source.record_or_replay(purpose, make, finish)
    }
}

/// The box around the finite coordinates.
pub(crate) fn bounding_box(points: &[[f64; 3]]) -> [[f64; 3]; 2] {
    let [low, high] = points.par_chunks(1 << 16).map(finite_ends).reduce(
        || finite_ends(&[]),
        |a, b| [from_fn(|i| a[0][i].min(b[0][i])), from_fn(|i| a[1][i].max(b[1][i]))],
    );
    if (0..3).all(|axis| low[axis] <= high[axis]) { [low, high] } else { [[0.0; 3]; 2] }
}

/// The least and the greatest finite coordinate along each axis.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn finite_ends(points: &[[f64; 3]]) -> [[f64; 3]; 2] {
    // Eight points side by side fill whole vectors, and each lane keeps to one axis.
    const WIDTH: usize = 3 * 8;
    let (mut low, mut high) = ([f64::MAX; WIDTH], [f64::MIN; WIDTH]);
    let (rows, rest) = points.as_flattened().as_chunks::<WIDTH>();
    let last = from_fn(|lane| rest.get(lane).copied().unwrap_or(f64::NAN));
    for row in rows.iter().chain([&last]) {
        for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(row) {
            // No comparison holds for NaN, so it is never kept.
            let value = if value.abs() < f64::INFINITY { value } else { f64::NAN };
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    }
    let of_axis = |lanes: [f64; WIDTH], axis| lanes.into_iter().skip(axis).step_by(3);
    [
        from_fn(|axis| of_axis(low, axis).fold(f64::MAX, f64::min)),
        from_fn(|axis| of_axis(high, axis).fold(f64::MIN, f64::max)),
    ]
}

pub(crate) fn open_region(within: [[f64; 3]; 2]) -> Region {
    let region = Region { open: true, ..Region::between(within) };
    region.grown(if region.size().now() > 0.0 { 0.0 } else { 1e-3 }.into())
}

/// A target as a function of inputs, and the meshes whose distances it takes after x, y and z.
pub(crate) fn record(
    world: &World,
    target: Target,
    quantity: Quantity,
    within: [[f64; 3]; 2],
    horizon: Option<f64>,
) -> Result<(Sym, Vec<Arc<Mesh>>)> {
    let (point, mut meshes) = (Point::at(Sym::inputs(0)), Vec::new());
    if let Target::Field(name) = target {
        let field =
            world.standalone_field(world.library.find(name)?, open_region(within), horizon)?;
        return Ok((quantity.of(field.sample(point)), meshes));
    }
    let mut layers = Vec::new();
    for (object, covers) in world.layers() {
        let shape = quantity.of(match &object.boundary {
            Boundary::Convex(shape) => object.placed(Rc::new(*shape)).sample(point),
            Boundary::Mesh(mesh, _) => {
                meshes.push(mesh.clone());
                Sample::exact(Sym::input(2 + meshes.len() as u32))
            }
        });
        let scale = object.placement.least_scale();
        let fill = object.local_fill(&world.library, horizon)?.map_or(shape, |fill| {
            quantity.of(fill
                .sample(object.clamped(point))
                .through(scale.recip(), FAR.into())
                .times(scale))
        });
        layers.push(Layer { role: object.role(), shape, fill, covers });
    }
    layers.first().ok_or_else(no_solid)?;
    Ok((Layer::combine(&layers, target.selection()), meshes))
}

fn no_solid() -> Problem {
    let field = option("field");
    let help =
        text!("add a filled object, set `solid = true` on one, or name a field with {}", field);
    Problem::with_option("no object has a `fill`, so the scene has no solid", help).coded("no_fill")
}
