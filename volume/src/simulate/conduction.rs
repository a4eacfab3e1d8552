//! Conduction, by finite volumes. Each voxel has a potential, and two neighbours conduct in series.
//!
//! The unknown is the potential's departure from one that has a gradient of 1.

use std::array::from_fn;

use super::domain::{BEYOND, Domain, EMPTY, is_active};
use super::energy::{Energy, LEAST_SHARE};
use super::problem::{Solution, contrast, highest};
use crate::solver::{
    Convergence, GridLevel, Lanes, Layout, Level, MAX_LANES, Multigrid, Nodes, Simd, Stencil,
    conjugate_gradients,
};
use crate::{Label, Result};

/// The steps to a voxel's upper neighbours, as a [`GridLevel`] takes them.
pub(super) const STEPS: [[isize; 3]; 3] = [[0, 0, 1], [0, 1, 0], [1, 0, 0]];
/// Single precision serves up to this ratio between the phases.
const MAX_SINGLE_CONTRAST: f64 = 3e4;
/// The load cases are solved one at a time if together they would need more bytes than this.
const MAX_BYTES_TOGETHER: f64 = 3.1e9;

/// The mean gradient of a load case.
type Gradient = [bool; 3];

pub(super) fn needs_double(conductivities: &[f64]) -> bool {
    contrast(conductivities) > MAX_SINGLE_CONTRAST
}

/// The bytes that so many voxels need, and whether their load cases are solved together.
fn plan(voxels: f64, is_double: bool) -> (f64, bool) {
    let scalar = if is_double { 8.0 } else { 4.0 };
    let bytes = |lanes: f64| voxels * (24.0 + 6.0 * scalar * lanes);
    if bytes(3.0) <= MAX_BYTES_TOGETHER { (bytes(3.0), true) } else { (bytes(1.0), false) }
}

pub(super) fn memory(voxels: f64, conductivities: &[f64]) -> f64 {
    plan(voxels, needs_double(conductivities)).0
}

/// The load case whose fields are kept, whether the dissipation is, and the length of a voxel's shortest side.
type Kept = (Option<usize>, bool, f64);

pub(super) fn solve(
    domain: &Domain,
    conductivities: &[f64],
    kept: Kept,
    is_double: bool,
    convergence: &mut Convergence,
    solution: &mut Solution,
) -> Result<()> {
    let voxels = domain.phases.iter().filter(|phase| is_active(**phase)).count();
    let is_together = plan(voxels as f64, is_double).1;
    let solve = match (is_double, is_together) {
        (false, true) => solve_in_lanes::<Simd<f32, 3>>,
        (false, false) => solve_in_lanes::<Simd<f32, 1>>,
        (true, true) => solve_in_lanes::<Simd<f64, 3>>,
        (true, false) => solve_in_lanes::<Simd<f64, 1>>,
    };
    solve(domain, conductivities, kept, convergence, solution)
}

fn solve_in_lanes<V: Lanes>(
    domain: &Domain,
    conductivities: &[f64],
    (kept_load, keeps_dissipation, unit): Kept,
    convergence: &mut Convergence,
    solution: &mut Solution,
) -> Result<()> {
    let axes = Vec::from_iter((0..3).filter(|&axis| domain.crosses[axis]));
    // A load along two axes at once gives their coupling, if no two loads are in memory together.
    let mut pairs = Vec::from_iter(axes.iter().map(|&axis| [axis; 2]));
    if V::COUNT == 1 && domain.is_periodic() {
        let after = |&a: &usize| axes.iter().filter(move |&&b| b > a).map(move |&b| [a, b]);
        pairs.extend(axes.iter().flat_map(after));
    }
    let best = highest(conductivities);
    let relative = Vec::from_iter(conductivities.iter().map(|value| value / best));
    let scale = best / domain.layout.voxel_count() as f64;
    let gradients = |loads: &[[usize; 2]]| {
        Vec::from_iter(loads.iter().map(|it| from_fn(|axis| it.contains(&axis))))
    };
    let mut network = Network::<V>::new(domain, &relative, &gradients(&pairs));
    let mut multigrid = Multigrid::<V, 1>::new(&network.level, &domain.layout, 2);
    for (number, loads) in pairs.chunks(V::COUNT).enumerate() {
        convergence.begin_part(number, pairs.len().div_ceil(V::COUNT));
        if number > 0 {
            network.set_loads(&gradients(loads));
            multigrid.update_grounds(&network.level);
        }
        let mut energy = Energy::default();
        let (departures, outcome) = conjugate_gradients(
            &network.level,
            &mut multigrid,
            network.sources(),
            LEAST_SHARE / contrast(conductivities),
            |departures| {
                energy = network.energy(departures);
                energy.diagonal()
            },
            convergence,
        )?;
        solution.record(outcome);
        if keeps_dissipation {
            let of_cell = |cell: usize| {
                let mut power = V::default();
                network.rises(
                    network.level.nodes.numbers[cell] as usize,
                    &departures,
                    |face, _, rise| {
                        power = power + face.conductance * rise * rise * face.share();
                    },
                );
                let lane = |axis: usize| loads.iter().position(|load| *load == [axis; 2]);
                from_fn::<_, 3, _>(|axis| lane(axis).map_or(0.0, |lane| power.lane(lane) * best))
            };
            let field = domain.field("dissipation", of_cell);
            match solution.fields.first_mut() {
                Some(sum) => {
                    sum.values.iter_mut().zip(field.values).for_each(|(sum, it)| *sum += it)
                }
                None => solution.fields.push(field),
            }
        }
        solution.thin_share = solution.thin_share.max(Energy::thin_share(&[energy]));
        let tensor = &mut solution.tensor;
        for (lane, &[a, b]) in loads.iter().enumerate() {
            if a != b {
                let coupling =
                    (scale * energy.pairs[lane][lane] - tensor[a][a] - tensor[b][b]) / 2.0;
                (tensor[a][b], tensor[b][a]) = (coupling, coupling);
                continue;
            }
            for (other, &[b, _]) in loads.iter().enumerate() {
                if a == b || domain.is_periodic() {
                    tensor[a][b] = scale * energy.pairs[lane][other];
                }
            }
            if kept_load == Some(a) {
                let node = |cell: usize| network.level.nodes.numbers[cell] as usize;
                let potential = |cell: usize| {
                    [(domain.height(cell, a) - departures[node(cell)][0].lane(lane)) * unit]
                };
                let flux =
                    |cell| network.flux(node(cell), &departures).map(|it| it.lane(lane) * best);
                solution.fields =
                    vec![domain.field("potential", potential), domain.field("flux", flux)];
            }
        }
    }
    Ok(())
}

/// One face of a voxel.
#[derive(Clone, Copy, Default)]
struct Face<V> {
    /// The conductance through it, per unit of a voxel's volume.
    conductance: V,
    /// How much the even gradient adds to the potential across it, towards higher coordinates.
    rise: V,
    is_plate: bool,
}

/// A voxel's low and high face across each axis.
type Faces<V> = [[Face<V>; 2]; 3];

fn faces<V: Lanes>(
    key: u64,
    layout: &Layout,
    conductivities: &[f64],
    gradients: &[Gradient],
) -> Faces<V> {
    let phases = key.to_le_bytes();
    let own = conductivities[usize::from(phases[6])];
    let face = |other: Label, axis: usize| {
        let side = layout.spacing[axis];
        let along = |lane: usize| f64::from(gradients.get(lane).is_some_and(|it| it[axis]));
        let (conductance, distance) = match other {
            EMPTY => return Face::default(),
            BEYOND => (V::from_fn(|lane| along(lane) * 2.0 * own / (side * side)), side / 2.0),
            _ => {
                let series = 2.0 / (1.0 / own + 1.0 / conductivities[usize::from(other)]);
                (V::from_fn(|_| series / (side * side)), side)
            }
        };
        Face {
            conductance,
            rise: V::from_fn(|lane| along(lane) * distance),
            is_plate: other == BEYOND,
        }
    };
    from_fn(|axis| from_fn(|side| face(phases[2 * axis + side], axis)))
}

fn stencil<V: Lanes>(faces: &Faces<V>, layout: &Layout) -> Stencil<V, 1, 3> {
    let link = |axis: usize, side: usize| match faces[axis][side] {
        face if face.is_plate || layout.strides[axis] == 0 => 0.0,
        face => -face.conductance.lane(0),
    };
    let plates = faces.as_flattened().iter().filter(|face| face.is_plate);
    Stencil {
        links: from_fn(|side| from_fn(|step| [[V::scalar(link(2 - step, side))]])),
        ground: [[plates.fold(V::default(), |sum, face| sum + face.conductance)]],
        free: [V::from_fn(|_| 1.0)],
    }
}

/// The conductances between the voxels.
struct Network<'a, V: Lanes> {
    domain: &'a Domain,
    conductivities: &'a [f64],
    level: GridLevel<V, 1, 3>,
    /// For each kind of node, a byte for the phase beyond each face, and then one for its own.
    keys: Vec<u64>,
    faces: Vec<Faces<V>>,
}

impl<'a, V: Lanes> Network<'a, V> {
    fn new(domain: &'a Domain, conductivities: &'a [f64], gradients: &[Gradient]) -> Self {
        let Domain { layout, phases, .. } = domain;
        let key = |_: &Nodes, cell: usize| {
            let [x, y, z] = layout.strides;
            let cells = [cell - x, cell + x, cell - y, cell + y, cell - z, cell + z, cell];
            cells.iter().rfold(0, |key, &cell| key << 8 | u64::from(phases[cell]))
        };
        let faces = |key: u64| faces(key, layout, conductivities, gradients);
        let nodes = Nodes::new(*layout, layout.size, |cell| is_active(phases[cell]));
        let (level, keys) = GridLevel::new(nodes, STEPS, key, |key| stencil(&faces(key), layout));
        Self {
            domain,
            conductivities,
            level,
            faces: keys.iter().copied().map(faces).collect(),
            keys,
        }
    }

    /// Moves the plates for other loads, which changes no link.
    fn set_loads(&mut self, gradients: &[Gradient]) {
        let layout = &self.domain.layout;
        self.faces = self
            .keys
            .iter()
            .map(|key| faces(*key, layout, self.conductivities, gradients))
            .collect();
        self.level.set_stencils(self.faces.iter().map(|faces| stencil(faces, layout)));
    }

    /// The net flow out of each voxel under the even gradient, and the energy of that gradient.
    fn sources(&self) -> (Vec<[V; 1]>, [f64; MAX_LANES]) {
        let mut counts = vec![0.0; self.faces.len()];
        let of_kind = Vec::from_iter(self.faces.iter().map(|faces| {
            let flows = faces.map(|pair| pair.map(|face| face.conductance * face.rise));
            [flows.iter().fold(V::default(), |sum, [low, high]| sum + (*high - *low))]
        }));
        let source = |node: usize| {
            counts[self.level.kind(node)] += 1.0;
            of_kind[self.level.kind(node)]
        };
        let sources = (0..self.level.len()).map(source).collect();
        let mut energies = [0.0; _];
        for (faces, count) in self.faces.iter().zip(counts) {
            for face in faces.as_flattened() {
                let own = face.conductance * face.rise * face.rise * face.share();
                (0..V::COUNT).for_each(|lane| energies[lane] += count * own.lane(lane));
            }
        }
        (sources, energies)
    }

    /// Calls back with each face of a node, its axis, and the rise in potential across it.
    #[inline(always)]
    fn rises(&self, node: usize, departures: &[[V; 1]], mut visit: impl FnMut(&Face<V>, usize, V)) {
        let (nodes, [own]) = (&self.level.nodes, departures[node]);
        let cell = nodes.cells[node] as usize;
        for (axis, [low, high]) in self.faces[self.level.kind(node)].iter().enumerate() {
            let stride = nodes.layout.strides[axis];
            let [below] = nodes.value(departures, cell - stride).unwrap_or_default();
            let [above] = nodes.value(departures, cell + stride).unwrap_or_default();
            visit(low, axis, own - below + low.rise);
            visit(high, axis, above - own + high.rise);
        }
    }

    fn energy(&self, departures: &[[V; 1]]) -> Energy {
        Energy::of(
            self.level.len(),
            #[inline(always)]
            |node, terms| {
                let is_thick = self.domain.is_thick[self.level.nodes.cells[node] as usize];
                self.rises(
                    node,
                    departures,
                    #[inline(always)]
                    |face, _, rise| {
                        terms.add(rise, face.conductance * rise * face.share(), is_thick)
                    },
                );
            },
        )
    }

    fn flux(&self, node: usize, departures: &[[V; 1]]) -> [V; 3] {
        let mut flux = [V::default(); 3];
        self.rises(node, departures, |face, axis, rise| {
            let half_side = self.domain.layout.spacing[axis] / 2.0;
            flux[axis] = flux[axis] + face.conductance * rise * half_side;
        });
        flux
    }
}

impl<V> Face<V> {
    /// The share of its energy that belongs to one voxel.
    #[inline(always)]
    fn share(&self) -> f64 {
        if self.is_plate { 1.0 } else { 0.5 }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::LabelVolume;
    use crate::simulate::problem::Physics;

    /// Only a volume that is too large for a test takes this way by itself.
    #[test]
    fn loads_one_at_a_time_give_the_same_tensor() {
        let label = |at: usize| ((at % 9 + 2 * (at / 9 % 9) + at / 81) % 9 / 3) as Label;
        let volume = LabelVolume::new([9; 3], [1.0; 3], (0..729).map(label).collect()).unwrap();
        let values = [0.0, 1.0, 5.0];
        for is_periodic in [false, true] {
            let layout = Layout::new([9; 3], [1.0; 3], is_periodic);
            let domain =
                Domain::new(&volume, layout, &Physics::Conductivity(values.into()).classes());
            let ways = [solve_in_lanes::<Simd<f32, 3>>, solve_in_lanes::<Simd<f32, 1>>];
            let [together, apart] = ways.map(|solve| {
                let (mut solution, mut watch) =
                    (Solution::zero(3, domain.crosses), |_| ControlFlow::Continue(()));
                let convergence = &mut Convergence::new(1e-4, 100, &mut watch);
                solve(&domain, &values, (None, false, 1.0), convergence, &mut solution).unwrap();
                solution.tensor.concat()
            });
            assert_eq!(together[1].abs() > 0.01, is_periodic);
            assert!(together.iter().zip(&apart).all(|(a, b)| (a - b).abs() < 1e-5), "{apart:?}");
        }
    }
}
