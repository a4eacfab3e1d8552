//! Stokes flow on a staggered grid: a pressure in each voxel, and a velocity on each open face.
//!
//! A body force of 1 drives a fluid of viscosity 1, so the mean velocity is the permeability.
//! MINRES solves for both. Its preconditioner for the pressure adds two limits: the identity, which
//! holds within a pore, and the inverse of Darcy's law, which holds across many pores.

use std::array::from_fn;
use std::ops::Range;

use msgeo_diagnostic::Diagnostic;

use super::conduction::STEPS;
use super::domain::{BEYOND, Domain, EMPTY, is_active};
use super::energy::Energy;
use super::problem::Solution;
use crate::Result;
use crate::solver::{
    Convergence, GridLevel, Lanes, Level, Multigrid, Nodes, Simd, Stencil, fill, minres,
};

/// A lane for each axis.
type Loads = Simd<f32, 3>;
type Laplacian = GridLevel<Loads, 1, 3>;

/// The mobilities only weight the preconditioner and give a bound, so they need few digits.
const MOBILITY_TOLERANCE: f64 = 0.02;
const BYTES_PER_VOXEL: f64 = 600.0;
/// The three velocities each number the cells again.
const BYTES_PER_CELL: f64 = 12.0;

pub(super) fn memory(voxels: f64, cells: f64) -> f64 {
    BYTES_PER_VOXEL * voxels + BYTES_PER_CELL * cells
}

/// `unit` is the length of a voxel's shortest side.
pub(super) fn solve(
    domain: &Domain,
    (kept_load, unit): (Option<usize>, f64),
    convergence: &mut Convergence,
    solution: &mut Solution,
) -> Result<()> {
    if !domain.phases.contains(&EMPTY) {
        return Err(Diagnostic::new("missing_phase", "there is no solid to hold back a flow")
            .remedy("check which phases are solid, or use smaller voxels"));
    }
    let velocities: [_; 3] = from_fn(|axis| viscous_level(domain, axis));
    let mut multigrids = velocities.each_ref().map(|it| Multigrid::new(it, &domain.layout, 2));
    let mut mobilities: [Vec<f32>; 3] = Default::default();
    let scale = unit * unit / domain.layout.voxel_count() as f64;
    let mut bounds = [0.0; 3];
    for axis in 0..3 {
        let level = (&velocities[axis], &mut multigrids[axis]);
        (mobilities[axis], bounds[axis]) = mobility(domain, axis, level, convergence)?;
    }
    let flow = Flow::new(domain, velocities, &mobilities);
    drop(mobilities);
    let mut darcy = Multigrid::new(&flow.pressures, &domain.layout, 2);
    let forces = flow.forces();
    let mut spare =
        vec![[Loads::default()]; flow.parts.iter().map(|it| it.len()).max().unwrap_or(0)];
    let precondition = |b: &[Loads], x: &mut [Loads]| {
        let levels = flow.velocities.iter().chain([&flow.pressures]);
        let cycles = multigrids.iter_mut().chain([&mut darcy]);
        for ((level, multigrid), part) in levels.zip(cycles).zip(flow.parts.clone()) {
            let (own_b, own_x) = (b[part.clone()].as_chunks().0, x[part].as_chunks_mut().0);
            multigrid.apply::<1>(level, own_b, own_x, &mut spare[..level.len()]);
        }
        let first = flow.parts[3].start;
        fill(&mut x[first..], |at, darcy| darcy + b[first + at]);
    };
    let (x, outcome) = minres(&forces, |x, to| flow.multiply(x, to), precondition, convergence)?;
    solution.record(outcome);
    solution.thin_share = Energy::thin_share(&[0, 1, 2].map(|axis| flow.dissipation(axis, &x)));

    // Adding the residual's work makes the error of second order.
    let mut products = vec![Loads::default(); x.len()];
    flow.multiply(&x, &mut products);
    let work =
        Energy::of(x.len(), |at, terms| terms.add(x[at], forces[at] * 2.0 - products[at], true));
    for (a, row) in solution.tensor.iter_mut().enumerate() {
        for (b, entry) in row.iter_mut().enumerate() {
            if (a == b || domain.is_periodic()) && domain.crosses[a] && domain.crosses[b] {
                *entry = scale * work.pairs[a][b];
            }
        }
    }
    let diagonal = solution.diagonal();
    solution.upper_bounds = Some(from_fn(|axis| diagonal[axis].max(scale * bounds[axis])));
    if let Some(load) = kept_load.filter(|&load| domain.crosses[load]) {
        let pressure =
            |cell: usize| [(domain.height(cell, load) + flow.value(3, &x, cell).lane(load)) * unit];
        let velocity = |cell: usize| -> [f64; 3] {
            from_fn(|axis| {
                let [low, high] =
                    [0, domain.layout.strides[axis]].map(|it| flow.value(axis, &x, cell + it));
                (low + high).lane(load) / 2.0 * unit * unit
            })
        };
        solution.fields =
            vec![domain.field("pressure", pressure), domain.field("velocity", velocity)];
    }
    Ok(())
}

/// The two voxels on either side of the low face of a cell.
fn beside(domain: &Domain, axis: usize, cell: usize) -> [u8; 2] {
    [domain.phases[cell - domain.layout.strides[axis]], domain.phases[cell]]
}

/// The share of a voxel's volume that belongs to an open face, which is half on a plate.
fn face_volume(domain: &Domain, axis: usize, cell: usize) -> f64 {
    if beside(domain, axis, cell).contains(&BEYOND) { 0.5 } else { 1.0 }
}

/// The numbers of a stencil, as bits, so that equal ones can be shared.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Weights {
    links: [[u32; 3]; 2],
    grounds: [u32; 3],
    /// The only lane in which the node is free, if it is held in the others.
    only_lane: Option<u8>,
}

impl Weights {
    fn link(&mut self, axis: usize, side: usize, weight: f64) {
        self.links[side][2 - axis] = (-weight as f32).to_bits();
    }

    fn ground(&mut self, lanes: Range<usize>, weight: f64) {
        for sum in &mut self.grounds[lanes] {
            *sum = (f32::from_bits(*sum) + weight as f32).to_bits();
        }
    }

    fn stencil(self) -> Stencil<Loads, 1, 3> {
        let is_free = |lane: usize| self.only_lane.is_none_or(|only| usize::from(only) == lane);
        Stencil {
            links: self.links.map(|side| side.map(|bits| [[f32::from_bits(bits)]])),
            ground: [[Loads::from_fn(|lane| f32::from_bits(self.grounds[lane]).into())]],
            free: [Loads::from_fn(|lane| f64::from(is_free(lane)))],
        }
    }
}

/// The friction of a flat wall, which makes the flow through a slit of any width exact. With the
/// usual 2, a slit of three voxels would pass 22 % too much.
fn wall_friction(width: usize) -> f64 {
    6.0 * width as f64 / (3.0 * width as f64 - 2.0)
}

/// The viscous force on the velocities along one axis.
fn viscous_level(domain: &Domain, axis: usize) -> Laplacian {
    let layout = &domain.layout;
    let size = from_fn(|own| if own == axis { layout.corners(axis) } else { layout.size[own] });
    let nodes = Nodes::new(*layout, size, |cell| !beside(domain, axis, cell).contains(&EMPTY));
    let weights = |nodes: &Nodes, cell: usize| {
        let volume = face_volume(domain, axis, cell);
        let only_lane = (volume < 1.0).then_some(axis as u8);
        let mut weights = Weights { only_lane, ..Weights::default() };
        for across in (0..3).filter(|&across| layout.strides[across] > 0) {
            let (stride, weight) =
                (layout.strides[across] as isize, layout.spacing[across].powi(-2));
            for (side, step) in [-stride, stride].into_iter().enumerate() {
                let other = cell.wrapping_add_signed(step);
                let is_open = nodes.numbers[other] != Nodes::NONE;
                if across == axis {
                    match beside(domain, axis, cell)[side] {
                        BEYOND => {}
                        _ if is_open => weights.link(across, side, weight),
                        _ => weights.ground(0..3, weight),
                    }
                    continue;
                }
                match beside(domain, axis, other) {
                    _ if is_open => weights.link(across, side, volume * weight),
                    // The fluid enters straight, and slips along the sealed sides.
                    [BEYOND, BEYOND] => weights.ground(across..across + 1, 2.0 * volume * weight),
                    // At a step, the next face is at rest.
                    voxels if voxels.into_iter().any(is_active) => {
                        weights.ground(0..3, volume * weight)
                    }
                    _ => {
                        let width = gap_width(domain, nodes, axis, cell, -step);
                        weights.ground(0..3, wall_friction(width) * volume * weight);
                    }
                }
            }
        }
        weights
    };
    GridLevel::new(nodes, STEPS, weights, Weights::stencil).0
}

/// The number of open faces in a row that starts at a wall. A sealed side mirrors it.
fn gap_width(domain: &Domain, nodes: &Nodes, axis: usize, mut cell: usize, step: isize) -> usize {
    let mut width = 1;
    while let Some(next) = nodes.value(&nodes.cells, cell.wrapping_add_signed(step)) {
        (cell, width) = (next as usize, width + 1);
    }
    let is_mirrored = beside(domain, axis, cell.wrapping_add_signed(step)) == [BEYOND; 2];
    if is_mirrored { 2 * width } else { width }
}

/// The velocity on each face if there were no pressure, and its integral.
fn mobility(
    domain: &Domain,
    axis: usize,
    (level, multigrid): (&Laplacian, &mut Multigrid<Loads, 1>),
    convergence: &mut Convergence,
) -> Result<(Vec<f32>, f64)> {
    let forces = Vec::from_iter(face_forces(domain, axis, level));
    let mut spare = vec![[Loads::default()]; level.len()];
    let (velocities, _) = minres(
        &forces,
        |x, to| fill(to, |node, _| level.row(node, x.as_chunks().0)[0]),
        |b, x| multigrid.apply::<1>(level, b.as_chunks().0, x.as_chunks_mut().0, &mut spare),
        &mut convergence.preliminary(MOBILITY_TOLERANCE),
    )?;
    let work = |(force, velocity): (&Loads, &Loads)| force.lane(axis) * velocity.lane(axis);
    let integral = forces.iter().zip(&velocities).map(work).sum::<f64>();
    // No face can be slower than if all its neighbours were at rest.
    let least = |node: usize| (level.inverse_diagonal(node)[0][0] * forces[node]).lane(axis);
    let mobility = |(node, velocity): (usize, &Loads)| velocity.lane(axis).max(least(node)) as f32;
    Ok((
        velocities.iter().enumerate().map(mobility).collect(),
        integral * (1.0 + MOBILITY_TOLERANCE),
    ))
}

/// The body force along an axis, in that axis's lane.
fn face_forces(domain: &Domain, axis: usize, level: &Laplacian) -> impl Iterator<Item = Loads> {
    level.nodes.cells.iter().map(move |&cell| {
        Loads::from_fn(|lane| f64::from(lane == axis) * face_volume(domain, axis, cell as usize))
    })
}

/// The whole system. Its vector holds the three velocities, and then the pressures.
struct Flow<'a> {
    domain: &'a Domain,
    velocities: [Laplacian; 3],
    /// Darcy's law, with each face's mobility.
    pressures: Laplacian,
    parts: [Range<usize>; 4],
}

impl<'a> Flow<'a> {
    fn new(domain: &'a Domain, velocities: [Laplacian; 3], mobilities: &[Vec<f32>; 3]) -> Self {
        let Domain { layout, phases, .. } = domain;
        let weights = |_: &Nodes, cell: usize| {
            let mut weights = Weights::default();
            for axis in (0..3).filter(|&axis| layout.strides[axis] > 0) {
                for (side, face) in [cell, cell + layout.strides[axis]].into_iter().enumerate() {
                    let Some(mobility) = velocities[axis].nodes.value(&mobilities[axis], face)
                    else {
                        continue;
                    };
                    // Few digits are needed, and then many cells share their stencil.
                    let mobility =
                        f32::from_bits((mobility.to_bits() + (1 << 22)) & u32::MAX << 23);
                    let weight = f64::from(mobility) / layout.spacing[axis].powi(2);
                    match beside(domain, axis, face).contains(&BEYOND) {
                        true => weights.ground(axis..axis + 1, 2.0 * weight),
                        false => weights.link(axis, side, weight),
                    }
                }
            }
            weights
        };
        let nodes = Nodes::new(*layout, layout.size, |cell| is_active(phases[cell]));
        let pressures = GridLevel::new(nodes, STEPS, weights, Weights::stencil).0;
        let mut end = 0;
        let parts = from_fn(|part| {
            let start = end;
            end += velocities.get(part).unwrap_or(&pressures).len();
            start..end
        });
        Self { domain, velocities, pressures, parts }
    }

    fn forces(&self) -> Vec<Loads> {
        let mut forces = Vec::with_capacity(self.parts[3].end);
        for (axis, level) in self.velocities.iter().enumerate() {
            let drive = f64::from(self.domain.crosses[axis]);
            forces.extend(face_forces(self.domain, axis, level).map(|force| force * drive));
        }
        forces.resize(self.parts[3].end, Loads::default());
        forces
    }

    /// The unknown of one part at a cell, or 0 if it has none there.
    #[inline(always)]
    fn value(&self, part: usize, x: &[Loads], cell: usize) -> Loads {
        let nodes = &self.velocities.get(part).unwrap_or(&self.pressures).nodes;
        nodes.value(&x[self.parts[part].clone()], cell).unwrap_or_default()
    }

    fn multiply(&self, x: &[Loads], to: &mut [Loads]) {
        let strides = self.domain.layout.strides;
        let slopes = self.domain.layout.spacing.map(|side| side.recip());
        for (axis, level) in self.velocities.iter().enumerate() {
            let own = x[self.parts[axis].clone()].as_chunks().0;
            fill(
                &mut to[self.parts[axis].clone()],
                #[inline(always)]
                |node, _| {
                    let cell = level.nodes.cells[node] as usize;
                    let rise = self.value(3, x, cell) - self.value(3, x, cell - strides[axis]);
                    level.row(node, own)[0] + level.constrain(node, [rise * slopes[axis]])[0]
                },
            );
        }
        fill(
            &mut to[self.parts[3].clone()],
            #[inline(always)]
            |node, _| {
                let (cell, mut inflow) =
                    (self.pressures.nodes.cells[node] as usize, Loads::default());
                for axis in 0..3 {
                    let fall =
                        self.value(axis, x, cell) - self.value(axis, x, cell + strides[axis]);
                    inflow = inflow + fall * slopes[axis];
                }
                inflow
            },
        );
    }

    /// The viscous loss of the velocities along one axis.
    fn dissipation(&self, axis: usize, x: &[Loads]) -> Energy {
        let (level, x) = (&self.velocities[axis], &x[self.parts[axis].clone()]);
        let (is_thick, stride) = (&self.domain.is_thick, self.domain.layout.strides[axis]);
        Energy::of(level.len(), |node, terms| {
            let (cell, own) = (level.nodes.cells[node] as usize, x[node]);
            let mut loss = level.ground(node)[0][0] * own * own;
            level.neighbours(node, |other, [[weight]]| {
                loss = loss - (x[other] - own) * (x[other] - own) * (0.5 * f64::from(*weight));
            });
            terms.add(Loads::from_fn(|_| 1.0), loss, is_thick[cell] | is_thick[cell - stride]);
        })
    }
}
