//! The camera as parameters of the graph, and the uniform buffer that follows from all parameters.

use super::functions::Functions;
use msgeo_graph::program::{Filler, Slots, Type};
use msgeo_graph::{self as graph, Sym};
use msgeo_scene::Camera;
use msgeo_scene::recorded::{Mesh, Problem, Result};
use sdf_core::{Coordinate, Point, V3};
use std::sync::Arc;

/// Every device has room for this many words in a uniform buffer.
const MOST_UNIFORMS: usize = 4096;

/// What is set anew for each picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    /// The camera.
    pub camera: Camera,
    /// Filled objects are cut away where `normal · p` exceeds the fourth number.
    pub cut: Option<[f64; 4]>,
}

/// The numbers that change with the viewpoint.
pub(super) struct ViewNumbers<S> {
    pub(super) origin: V3<S>,
    /// These two reach the edge of a square picture at a distance of 1.
    right: V3<S>,
    up: V3<S>,
    ahead: V3<S>,
    pub(super) cut_normal: V3<S>,
    pub(super) cut_height: S,
    aperture: S,
    focus: S,
    /// A bit for each mesh object that holds the camera.
    pub(super) in_meshes: S,
}

impl ViewNumbers<f64> {
    fn new(Viewpoint { camera, cut }: &Viewpoint, meshes: &[(usize, Arc<Mesh>)]) -> Self {
        let (slope, [right, up, ahead]) =
            ((camera.fov.to_radians() / 2.0).tan(), camera.axes().map(V3::from));
        let [x, y, z, cut_height] = cut.unwrap_or([0.0, 1.0, 0.0, 1e17]);
        let holding = meshes.iter().filter(|(_, mesh)| mesh.contains(camera.position));
        Self {
            origin: camera.position.into(),
            right: right * slope,
            up: up * slope,
            ahead,
            cut_normal: V3::new(x, y, z),
            cut_height,
            aperture: camera.aperture / slope,
            focus: camera.focus.unwrap_or(camera.distance()),
            in_meshes: holding.map(|(index, _)| f64::from(1 << index)).sum(),
        }
    }

    fn zero() -> Self {
        let [origin, right, up, ahead, cut_normal] = [V3::zero(); 5];
        let [cut_height, aperture, focus, in_meshes] = [0.0; 4];
        Self { origin, right, up, ahead, cut_normal, cut_height, aperture, focus, in_meshes }
    }

    /// Visits the numbers in one order, which is that of their parameters in the graph.
    fn map<T: Copy>(self, mut change: impl FnMut(f64) -> T) -> ViewNumbers<T> {
        ViewNumbers {
            origin: self.origin.map(&mut change),
            right: self.right.map(&mut change),
            up: self.up.map(&mut change),
            ahead: self.ahead.map(&mut change),
            cut_normal: self.cut_normal.map(&mut change),
            cut_height: change(self.cut_height),
            aperture: change(self.aperture),
            focus: change(self.focus),
            in_meshes: change(self.in_meshes),
        }
    }
}

/// The viewpoint in the graph.
pub(super) struct ViewParameters {
    pub(super) numbers: ViewNumbers<Sym>,
    /// The values of all the parameters before these.
    earlier: Vec<f64>,
}

impl ViewParameters {
    /// No other parameter may be added to the graph after these.
    pub(super) fn new() -> Self {
        Self { earlier: graph::parameters(), numbers: ViewNumbers::zero().map(Sym::parameter) }
    }

    /// A point that is given relative to the camera.
    pub(super) fn point(&self, anchor: V3<Sym>, offset: V3<Sym>) -> Point<Sym> {
        split_point(self.numbers.origin, anchor, offset)
    }

    pub(super) fn define_lens(&self, functions: &mut Functions) {
        let ViewNumbers { right, up, ahead, aperture, focus, .. } = self.numbers;
        functions.define_uniform(
            "camera_lens",
            &[
                ("right", &right.to_array()),
                ("up", &up.to_array()),
                ("ahead", &ahead.to_array()),
                ("aperture", &[aperture]),
                ("focus", &[focus]),
            ],
        );
    }
}

/// A point as three terms, which fields reduce by their period one at a time to keep precision.
pub(super) fn split_point(origin: V3<Sym>, anchor: V3<Sym>, offset: V3<Sym>) -> Point<Sym> {
    let terms = origin.zip(anchor, |origin, anchor| (origin, anchor));
    terms.zip(offset, |(origin, anchor), offset| Coordinate { origin, anchor, offset })
}

/// Works out the uniform buffer for any viewpoint.
#[derive(Clone)]
pub struct Uniforms {
    filler: Filler,
    types: Vec<Type>,
    /// All but the viewpoint's.
    parameters: Vec<f64>,
    /// The compiled-in meshes that may hold the camera, each with its object's index.
    meshes: Vec<(usize, Arc<Mesh>)>,
}

impl Uniforms {
    pub(super) fn new(
        slots: &Slots,
        view: ViewParameters,
        meshes: Vec<(usize, Arc<Mesh>)>,
    ) -> Result<Self> {
        let types = slots.types();
        if types.len() > MOST_UNIFORMS {
            let problem = Problem::new(
                "the scene's fields need more numbers than a shader can hold",
                "use fewer fields, waves or fibre directions",
            );
            return Err(problem.coded("scene_too_large"));
        }
        Ok(Self { filler: slots.filler(), types, parameters: view.earlier, meshes })
    }

    /// How many words [`Self::words`] gives.
    pub fn word_count(&self) -> usize {
        self.types.len().next_multiple_of(4)
    }

    /// The buffer, worked out in `f64`.
    pub fn words(&self, viewpoint: &Viewpoint) -> Vec<u32> {
        let mut parameters = self.parameters.clone();
        ViewNumbers::new(viewpoint, &self.meshes).map(|number| parameters.push(number));
        let word = |(bits, of): (u64, &Type)| {
            if *of == Type::Real {
                (f64::from_bits(bits).clamp(-1e37, 1e37) as f32).to_bits()
            } else {
                bits as u32
            }
        };
        let mut words =
            Vec::from_iter(self.filler.run(&parameters).into_iter().zip(&self.types).map(word));
        words.resize(self.word_count(), 0);
        words
    }
}
