//! A field as a function of its ranged parameters, for fitting. Not a stable interface.
#![allow(missing_docs)]

use crate::Scene;
use crate::error::{Error, Problem};
use crate::evaluate::open_region;
use crate::fields::{HORIZON, Ray};
use crate::world::object::Boundary;
use msgeo_graph::{self as graph, Kernel, Runner, Sym};
use sdf_core::{Point, Real, V3};
use std::rc::Rc;

pub struct Model {
    value: Kernel,
    /// The value, and then its derivative by each ranged parameter.
    derivatives: Kernel,
    /// The same for each component of each wave vector.
    waves: Kernel,
    /// The indices of the ranged parameters.
    free: Vec<usize>,
    /// How many sines and cosines have an argument that is linear in position, with a wave
    /// vector that the parameters change.
    pub wave_count: usize,
    /// Whether a ranged parameter is built in, so that other values need a new model.
    pub frozen: bool,
    /// Whether the value may jump as the parameters change.
    pub jumps: bool,
}

pub struct Worker<'a> {
    free: &'a [usize],
    parameters: Vec<f64>,
    runners: [Runner<'a>; 3],
}

impl Model {
    /// A named field, or else the first object's fill, between two corners.
    pub fn new(scene: &Scene, field: Option<&str>, within: [[f64; 3]; 2]) -> Result<Self, Error> {
        scene.record(|world| {
            let scope = world.scope;
            let fill = || world.objects.iter().find_map(|object| Some(&object.fill.as_ref()?.0));
            let entry = match field {
                Some(name) => world.library.find(name)?,
                None => fill().ok_or_else(|| {
                    Problem::new("no object has a `fill`", "add a filled object").coded("no_fill")
                })?,
            };
            scope.frozen.set(false);
            let field = world.standalone_field(entry, open_region(within), HORIZON)?;
            let (free, seeds): (Vec<usize>, Vec<Sym>) =
                (scope.parameters.borrow().iter().enumerate())
                    .filter(|(_, entry)| entry.0.range.is_some())
                    .map(|(index, entry)| (index, entry.1))
                    .unzip();
            let with_derivatives = |value: Sym| {
                let rates = seeds
                    .iter()
                    .map(move |&seed| graph::derivatives(&[value], &[(seed, 1.0.into())])[0]);
                std::iter::once(value).chain(rates).collect::<Vec<_>>()
            };
            let point = Point::at(Sym::inputs(0));
            let value = field.sample(point).value;
            let waves = graph::wave_vectors(point, |point| field.sample(point).value).into_iter();
            let mut waves: Vec<_> =
                waves.map(|wave| wave.to_array().map(with_derivatives)).collect();
            waves.retain(|wave| {
                wave.iter()
                    .flat_map(|component| &component[1..])
                    .any(|rate| rate.known() != Some(0.0))
            });
            Ok(Self {
                value: Kernel::new(&[value]),
                derivatives: Kernel::new(&with_derivatives(value)),
                wave_count: waves.len(),
                waves: Kernel::new(&waves.concat().concat()),
                free,
                frozen: scope.frozen.get(),
                jumps: scope.jumps.get(),
            })
        })
    }

    pub fn worker(&self) -> Worker<'_> {
        let runners = [&self.value, &self.derivatives, &self.waves].map(Kernel::runner);
        Worker { free: &self.free, parameters: self.value.parameters().to_vec(), runners }
    }
}

impl Worker<'_> {
    fn run(&mut self, kernel: usize, free: &[f64], points: &[[f64; 3]], rows: &mut [f64]) {
        self.free.iter().zip(free).for_each(|(&index, &value)| self.parameters[index] = value);
        self.runners[kernel].set_parameters(&self.parameters);
        self.runners[kernel].fill(rows, |axis, point| points[point][axis]);
    }

    /// The value at each point.
    pub fn values(&mut self, free: &[f64], points: &[[f64; 3]], values: &mut [f64]) {
        self.run(0, free, points, values);
    }

    /// A row for each point: its value, and then the derivatives.
    pub fn derivatives(&mut self, free: &[f64], points: &[[f64; 3]], rows: &mut [f64]) {
        self.run(1, free, points, rows);
    }

    /// Three such rows for each wave vector. There must be at least one.
    pub fn waves(&mut self, free: &[f64], rows: &mut [f64]) {
        self.run(2, free, &[], rows);
    }
}

/// Where the ray through each pixel's centre enters the first filled object, in the object's
/// own coordinates; `None` where it misses, and everywhere for a mesh.
pub fn entry_points(
    scene: &Scene,
    [width, height]: [usize; 2],
) -> Result<Vec<Option<[f64; 3]>>, Error> {
    let camera = scene.camera(width as f64 / height as f64);
    scene.record(|world| {
        let filled = world.objects.iter().find(|object| object.fill.is_some());
        let Some((object, Boundary::Convex(shape))) =
            filled.map(|object| (object, &object.boundary))
        else {
            return Ok(vec![None; width * height]);
        };
        let [right, up, ahead] = camera.axes().map(V3::<Sym>::constant);
        let pitch = (camera.fov.to_radians() / 2.0).tan() * 2.0 / height as f64;
        let [across, down] = [(0, width), (1, height)]
            .map(|(input, side)| (Sym::input(input) + (0.5 - side as f64 / 2.0)) * pitch);
        let (origin, aside) = (V3::constant(camera.position), right * across - up * down);
        let (start, direction) = match camera.is_orthographic() {
            true => (Point::at(origin + aside * Sym::from(camera.distance())), ahead),
            false => (Point::at(origin), (ahead + aside).normalized()),
        };
        let ray = Ray {
            start,
            direction,
            limit: sdf_core::FAR.into(),
            inside: false.into(),
            max_steps: 1,
        };
        let t = object.placed(Rc::new(*shape)).cross(&ray).t;
        let V3 { x, y, z } = object.placement.local(ray.at(t.min(1e15))).position();
        let mut rows = vec![0.0; 4 * width * height];
        Kernel::new(&[t, x, y, z])
            .runner()
            .fill(&mut rows, |input, pixel| [pixel % width, pixel / width][input] as f64);
        Ok(rows
            .as_chunks()
            .0
            .iter()
            .map(|&[t, x, y, z]| (t > 0.0 && t < 1e15).then_some([x, y, z]))
            .collect())
    })
}
