//! Places each vertex where the field crosses zero along its edge.

use std::array::from_fn;

use msgeo_diagnostic::{Diagnostic, option_after, text};
use msgeo_scene::{Evaluator, Quantity, Scene, Target, Worker};
use msgeo_volume::numeric::{quasirandom_point, set_bits};

use super::bounds::Bounds;
use super::cases::NODE;
use super::layer::visit_owners;
use crate::error::in_scene;
use crate::sampling::{Bits, Lattice};
use crate::{Grid, Result};

/// How far within the bounds the first and the last node are sampled, in voxels. The field is zero
/// on a box's faces, and unequal insets also keep the nodes between off any plane of symmetry.
const INSETS: [f64; 2] = [1e-4, 0.618_034e-4];
/// The least distance from a vertex to a node, in voxels, which keeps angles wide enough for a
/// tetrahedral mesher.
const MIN_MARGIN: f64 = 1.0 / 128.0;
const MAX_MARGIN: f64 = 0.1;
/// An edge is halved until the field's curvature along it moves the crossing by about this many
/// voxels at most. Along a smooth field the first halving leaves a quarter of that.
const STRAIGHT: f64 = 0.02;
const MAX_HALVINGS: usize = 8;
const PROBES: u32 = 4096;
const EDGES_PER_BATCH: usize = 1024;

/// Places the vertices, by bisection along the edges of the grid.
pub(super) struct VertexPlacer {
    /// Where the field is sampled.
    pub(super) lattice: Lattice,
    /// Where the nodes are in the mesh.
    pub(super) nodes: Lattice,
    pub(super) bounds: Bounds,
    margin: f64,
    pub(super) value: Evaluator,
}

/// A stretch of an edge with the crossing in it.
#[derive(Clone, Copy)]
struct Bracket {
    vertex: usize,
    node: [f64; 3],
    /// The node, or its periodic image if it is in the far one of two periodic faces.
    sampled: [f64; 3],
    axis: usize,
    /// The shares of the edge at the end that is inside and the end that is outside.
    ends: [f64; 2],
    values: [f64; 2],
}

impl Bracket {
    fn at(&self, share: f64) -> [f64; 3] {
        from_fn(|axis| self.node[axis] + if axis == self.axis { share } else { 0.0 })
    }

    fn sampled_at(&self, share: f64) -> [f64; 3] {
        Self { node: self.sampled, ..*self }.at(share)
    }

    fn middle(&self) -> f64 {
        (self.ends[0] + self.ends[1]) * 0.5
    }

    /// Keeps the half with the crossing, and says whether the field was straight enough.
    fn halve(&mut self, value: f64) -> bool {
        let [inside, outside] = self.values;
        let curvature = (value - (inside + outside) * 0.5) * (self.ends[1] - self.ends[0]);
        let end = if value < 0.0 { 0 } else { 1 };
        (self.ends[end], self.values[end]) = (self.middle(), value);
        curvature.abs() < STRAIGHT * (outside - inside)
    }

    fn crossing(&self) -> f64 {
        let share = self.values[0] / (self.values[0] - self.values[1]);
        let share = if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) };
        self.ends[0] + share * (self.ends[1] - self.ends[0])
    }
}

/// The grid, or one with a voxel more along an axis if that takes most nodes off the solid's faces.
/// A face that runs through nodes would be moved by the whole margin, and be made of slivers.
fn clear_of_faces(scene: &Scene, grid: &Grid) -> Result<Grid> {
    let (distance, [low, high]) =
        (scene.surface_evaluator(Target::Solid, Quantity::Distance)?, grid.bounds);
    let count_on_faces = |size: [usize; 3]| {
        let steps: [f64; 3] = from_fn(|axis| (high[axis] - low[axis]) / size[axis] as f64);
        let node = |probe: u32| {
            let shares = quasirandom_point(probe);
            from_fn(|axis| {
                low[axis] + (shares[axis] * (size[axis] - 1) as f64).ceil() * steps[axis]
            })
        };
        let distances = distance.at(&Vec::from_iter((0..PROBES).map(node)));
        distances.into_iter().filter(|it| it.abs() < 1e-6 * steps[0]).count()
    };
    let count = count_on_faces(grid.size);
    let finer =
        [0, 1, 2].map(|longer| from_fn(|axis| grid.size[axis] + usize::from(axis == longer)));
    let better = finer
        .into_iter()
        .find(|size| count > PROBES as usize / 100 && 4 * count_on_faces(*size) < count);
    Ok(Grid { size: better.unwrap_or(grid.size), ..*grid })
}

impl VertexPlacer {
    pub(super) fn new(scene: &Scene, target: Target, grid: &Grid) -> Result<Self> {
        let grid = &clear_of_faces(scene, grid)?;
        let [low, high] = grid.bounds;
        let step = from_fn(|axis| (high[axis] - low[axis]) / grid.size[axis] as f64);
        let nodes = Lattice { size: grid.size.map(|side| side + 1), first: low, step };
        let shrink = |axis: usize| 1.0 - (INSETS[0] + INSETS[1]) / grid.size[axis] as f64;
        let lattice = Lattice {
            first: nodes.at([INSETS[0]; 3]),
            step: from_fn(|axis| step[axis] * shrink(axis)),
            ..nodes
        };
        let rounding = |axis: usize| {
            low[axis].abs().max(high[axis].abs()) * f64::from(f32::EPSILON) / step[axis]
        };
        let margin = (0..3).map(|axis| 4.0 * rounding(axis)).fold(MIN_MARGIN, f64::max);
        if margin > MAX_MARGIN {
            let message = "the solid is so far from the origin that a mesh's 32-bit coordinates \
                           cannot tell its voxels apart";
            let fault = Diagnostic::new("precision_lost", message)
                .remedy(text!("move it nearer, or use {}", option_after("a larger", "voxel")));
            return Err(in_scene(scene, fault));
        }
        let value = scene.surface_evaluator(target, Quantity::Value)?;
        let corners = [[0; 3], grid.size]
            .map(|node| nodes.at(node.map(|index| index as f64)).map(|part| part as f32).into());
        let bounds =
            Bounds { corners, voxel: step.into_iter().fold(0.0, f64::max), periodic_axes: 0 };
        Ok(Self { lattice, nodes, bounds, margin, value })
    }

    /// Adds a layer's vertices. They depend on nothing else, so that slabs agree on them exactly.
    pub(super) fn place_layer(&self, signs: &Bits, z: usize, vertices: &mut Vec<[f32; 3]>) {
        let (mut worker, mut batch) = (self.value.worker(), Vec::new());
        let far_faces: [f64; 3] = from_fn(|axis| {
            if self.bounds.periodic_axes >> axis & 1 == 1 {
                signs.size[axis] as f64 - 1.0
            } else {
                -1.0
            }
        });
        visit_owners(signs, z, |y, first_x, kinds| {
            for (axis, owners) in kinds.into_iter().enumerate() {
                for x in set_bits(owners).map(|bit| first_x + bit) {
                    let node = [x, y, z].map(|index| f64::from(index as u32));
                    if axis == NODE {
                        vertices.push(self.position(node));
                        continue;
                    }
                    let outside = f64::from(u8::from(signs.get([x, y, z])));
                    let (vertex, ends) = (vertices.len(), [1.0 - outside, outside]);
                    let sampled =
                        from_fn(|own| if node[own] == far_faces[own] { 0.0 } else { node[own] });
                    batch.push(Bracket { vertex, node, sampled, axis, ends, values: [0.0; 2] });
                    vertices.push([0.0; 3]);
                }
            }
            if batch.len() >= EDGES_PER_BATCH {
                self.bisect(&mut worker, &mut batch, vertices);
            }
        });
        self.bisect(&mut worker, &mut batch, vertices);
    }

    fn position(&self, index: [f64; 3]) -> [f32; 3] {
        self.nodes.at(index).map(|part| part as f32)
    }

    /// Interpolating the ends would not do: near its object's boundary, a value has a kink.
    fn bisect(&self, worker: &mut Worker, batch: &mut Vec<Bracket>, vertices: &mut [[f32; 3]]) {
        let (mut points, mut values) = (Vec::new(), vec![0.0; batch.len()]);
        let mut evaluate = |batch: &[Bracket], share: fn(&Bracket) -> f64, values: &mut [f64]| {
            points.clear();
            points.extend(batch.iter().map(|edge| self.lattice.at(edge.sampled_at(share(edge)))));
            worker.fill(&points, &mut values[..points.len()]);
        };
        evaluate(batch, |edge| edge.ends[0], &mut values);
        batch.iter_mut().zip(&values).for_each(|(edge, value)| edge.values[0] = *value);
        evaluate(batch, |edge| edge.ends[1], &mut values);
        batch.iter_mut().zip(&values).for_each(|(edge, value)| edge.values[1] = *value);
        for halvings in 1..=MAX_HALVINGS {
            evaluate(batch, Bracket::middle, &mut values);
            let mut middles = values.iter();
            batch.retain_mut(|edge| {
                let is_straight = middles.next().is_some_and(|value| edge.halve(*value));
                if !is_straight && halvings < MAX_HALVINGS {
                    return true;
                }
                let share = edge.crossing().clamp(self.margin, 1.0 - self.margin);
                vertices[edge.vertex] = self.position(edge.at(share));
                false
            });
        }
    }
}
