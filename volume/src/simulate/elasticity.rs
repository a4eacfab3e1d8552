//! Linear elasticity, with one finite element in each voxel.
//!
//! The unknown is each corner's departure from an even strain of 1. Plates hold the components that
//! a mirrored sample would not move, as in the mixed conditions of Pahr and Zysset.

use std::array::from_fn;

use super::domain::{BEYOND, Domain, is_active};
use super::energy::{Energy, LEAST_SHARE};
use super::hexahedron::{Hexahedron, VOIGT, stress, von_mises};
use super::problem::{Elastic, Solution, VoxelField, contrast, highest};
#[cfg(target_arch = "x86_64")]
use crate::solver::avx::AvxLanes;
use crate::solver::{
    Convergence, GridLevel, Lanes, Level, Multigrid, Nodes, Simd, Stencil, conjugate_gradients,
};
use crate::{Label, Result};

/// Single precision serves up to this ratio between the phases' moduli.
const MAX_SINGLE_CONTRAST: f64 = 300.0;
/// The first aggregates are this many nodes wide. Those of 2 converge in fewer iterations, but their
/// matrix takes more time and memory than that saves.
const FIRST_SIDE: u32 = 3;
const BYTES_PER_NODE: f64 = 1000.0;
/// A thin solid has about this many nodes for each of its voxels.
const NODES_PER_VOXEL: f64 = 1.4;

/// Each phase's resistance to a change of volume and to a change of shape.
fn moduli(materials: &[Elastic]) -> Vec<f64> {
    materials.iter().flat_map(|it| [it.bulk_modulus(), it.shear_modulus()]).collect()
}

pub(super) fn needs_double(materials: &[Elastic]) -> bool {
    contrast(&moduli(materials)) > MAX_SINGLE_CONTRAST
}

pub(super) fn memory(voxels: f64, cells: f64, materials: &[Elastic]) -> f64 {
    let width = if needs_double(materials) { 2.0 } else { 1.0 };
    width * BYTES_PER_NODE * (NODES_PER_VOXEL * voxels).min(cells)
}

/// `unit` is the length of a voxel's shortest side.
pub(super) fn solve(
    domain: &Domain,
    materials: &[Elastic],
    (kept_load, unit): (Option<usize>, f64),
    is_double: bool,
    convergence: &mut Convergence,
    solution: &mut Solution,
) -> Result<()> {
    // Eight lanes of single precision fill a register, and two of them are idle.
    let solve = match is_double {
        true => solve_in_lanes::<Simd<f64, 6>>,
        #[cfg(target_arch = "x86_64")]
        false if AvxLanes::is_available() => solve_in_lanes::<AvxLanes>,
        false => solve_in_lanes::<Simd<f32, 8>>,
    };
    solve(domain, materials, (kept_load, unit), convergence, solution)
}

fn solve_in_lanes<V: Lanes>(
    domain: &Domain,
    materials: &[Elastic],
    (kept_load, unit): (Option<usize>, f64),
    convergence: &mut Convergence,
    solution: &mut Solution,
) -> Result<()> {
    let moduli = moduli(materials);
    let stiffest = highest(&moduli);
    let lame = materials.iter().map(|it| it.lame().map(|value| value / stiffest)).collect();
    let mesh = Mesh::<V>::new(domain, lame);
    let mut multigrid = Multigrid::<V, 6>::new(&mesh.level, &domain.layout, FIRST_SIDE);
    let mut energy = Energy::default();
    let (departures, outcome) = conjugate_gradients(
        &mesh.level,
        &mut multigrid,
        (
            (0..mesh.level.len()).map(|node| mesh.forces[mesh.level.kind(node)]).collect(),
            mesh.even_energy(),
        ),
        LEAST_SHARE / contrast(&moduli),
        |departures| {
            energy = mesh.energy(departures);
            energy.diagonal()
        },
        convergence,
    )?;
    drop(multigrid);
    solution.record(outcome);
    solution.thin_share = Energy::thin_share(&[energy]);
    let scale = stiffest / domain.layout.voxel_count() as f64;
    for (a, row) in solution.tensor.iter_mut().enumerate() {
        for (b, entry) in row.iter_mut().enumerate() {
            // The plates hold other components under each shear, so its energy pairs with no other.
            if domain.is_periodic() || a == b || a.max(b) < 3 {
                *entry = scale * energy.pairs[a][b];
            }
        }
    }
    if let Some(load) = kept_load.filter(|&load| mesh.even[load].lane(load) > 0.0) {
        solution.fields = mesh.fields(&departures, load, unit, stiffest);
    }
    Ok(())
}

/// The steps to the 13 upper neighbours of a corner, from the farthest to the nearest.
fn steps() -> [[isize; 3]; 13] {
    from_fn(|index| [1, 3, 9].map(|digit| (26 - index as isize) / digit % 3 - 1))
}

/// Whether a plate across `face` holds a component of the displacement under a load.
fn is_held(face: usize, component: usize, load: usize) -> bool {
    let is_sheared = VOIGT.get(load).is_some_and(|[a, b]| a != b && [a, b].contains(&&face));
    (component == face) != is_sheared
}

struct Mesh<'a, V: Lanes> {
    domain: &'a Domain,
    element: Hexahedron,
    /// Each phase's λ and µ, as shares of the highest modulus.
    lame: Vec<[f64; 2]>,
    /// The even strain. It is 0 for a load that nothing carries.
    even: [V; 6],
    /// How far each corner of a voxel lies from its first.
    corners: [usize; 8],
    level: GridLevel<V, 3, 13>,
    /// For each kind of node, the force on it under the even strain.
    forces: Vec<[V; 3]>,
}

impl<'a, V: Lanes> Mesh<'a, V> {
    fn new(domain: &'a Domain, lame: Vec<[f64; 2]>) -> Self {
        let Domain { layout, phases, .. } = domain;
        let element = Hexahedron::new(layout.spacing);
        let corners: [usize; 8] =
            from_fn(|corner| layout.offset(from_fn(|axis| corner as isize >> axis & 1)) as usize);
        // Each voxel around a node is listed under the number of its corner there.
        let around = |cell: usize| corners.map(|corner| phases[cell - corner]);
        let size = from_fn(|axis| layout.corners(axis));
        let nodes = Nodes::new(*layout, size, |cell| around(cell).into_iter().any(is_active));
        let stencil = |voxels| stencil(voxels, &element, &lame, layout.strides);
        let (level, keys) = GridLevel::new(nodes, steps(), |_, cell| around(cell), stencil);
        let is_carried = |load: usize| VOIGT[load].iter().all(|&axis| domain.crosses[axis]);
        let even = from_fn(|load| V::from_fn(|lane| f64::from(lane == load && is_carried(load))));
        let force = |voxels: [Label; 8]| {
            let mut sum = [V::default(); 3];
            for (corner, phase) in voxels.into_iter().enumerate().filter(|it| is_active(it.1)) {
                let own = element.force(corner, stress(even, lame[usize::from(phase)]));
                sum = from_fn(|axis| sum[axis] - own[axis]);
            }
            let free: [V; 3] = free_components(voxels);
            from_fn(|axis| sum[axis] * free[axis])
        };
        let forces = keys.into_iter().map(force).collect();
        Self { domain, element, lame, even, corners, level, forces }
    }

    /// The phase of the voxel whose first corner is a node, unless it is empty.
    #[inline(always)]
    fn voxel_at(&self, node: usize) -> Option<(usize, [f64; 2])> {
        let cell = self.level.nodes.cells[node] as usize;
        Some((cell, *self.lame.get(usize::from(self.domain.phases[cell]))?))
    }

    fn even_energy(&self) -> [f64; 8] {
        let voxels = (0..self.level.len()).filter_map(|node| self.voxel_at(node));
        let [lambda, mu] =
            voxels.fold([0.0; 2], |sum, (_, own)| [sum[0] + own[0], sum[1] + own[1]]);
        from_fn(|load| if load < 3 { lambda + 2.0 * mu } else { mu })
    }

    #[inline(always)]
    fn displacements(&self, cell: usize, departures: &[[V; 3]]) -> [[V; 3]; 8] {
        let mut displacements = [[V::default(); 3]; 8];
        for (own, corner) in displacements.iter_mut().zip(self.corners) {
            *own = departures[self.level.nodes.numbers[cell + corner] as usize];
        }
        displacements
    }

    fn energy(&self, departures: &[[V; 3]]) -> Energy {
        Energy::of(
            self.level.len(),
            #[inline(always)]
            |node, terms| {
                let Some((cell, lame)) = self.voxel_at(node) else { return };
                let is_thick = self.domain.is_thick[cell];
                for strain in
                    self.element.strains(&self.displacements(cell, departures), &self.even)
                {
                    for (strain, stress) in strain.into_iter().zip(stress(strain, lame)) {
                        terms.add(strain, stress * 0.125, is_thick);
                    }
                }
            },
        )
    }

    fn fields(
        &self,
        departures: &[[V; 3]],
        load: usize,
        unit: f64,
        stiffest: f64,
    ) -> Vec<VoxelField> {
        let Domain { layout, phases, .. } = self.domain;
        let displacement = |cell: usize| -> [f64; 3] {
            let corners = self.displacements(cell, departures);
            let mut mean =
                from_fn(|axis| corners.iter().map(|it| it[axis].lane(load)).sum::<f64>() / 8.0);
            let centre = |axis: usize| self.domain.corner(cell)[axis] + layout.spacing[axis] / 2.0;
            let [a, b] = VOIGT[load];
            mean[a] += centre(b) / 2.0;
            mean[b] += centre(a) / 2.0;
            mean.map(|length| length * unit)
        };
        let mean_stress = |cell: usize| -> [f64; 6] {
            let strains = self.element.strains(&self.displacements(cell, departures), &self.even);
            let sum = from_fn(|entry| strains.iter().fold(V::default(), |sum, it| sum + it[entry]));
            stress(sum, self.lame[usize::from(phases[cell])])
                .map(|it| it.lane(load) * stiffest / 8.0)
        };
        let stresses = self.domain.field("stress", mean_stress);
        let equivalent = |stress: &[f32; 6]| von_mises(stress.map(f64::from)) as f32;
        let values = stresses.values.as_chunks().0.iter().map(equivalent).collect();
        let equivalents = VoxelField { name: "von_mises_stress", components: 1, values };
        vec![self.domain.field("displacement", displacement), stresses, equivalents]
    }
}

/// Which components of a node's displacement no plate holds, from the voxels around it.
fn free_components<V: Lanes>(voxels: [Label; 8]) -> [V; 3] {
    let is_beyond = |axis: usize, side: usize| {
        (0..8).filter(|corner| corner >> axis & 1 == side).all(|corner| voxels[corner] == BEYOND)
    };
    let faces = Vec::from_iter((0..3).filter(|&axis| is_beyond(axis, 0) || is_beyond(axis, 1)));
    from_fn(|component| {
        V::from_fn(|load| f64::from(!faces.iter().any(|&face| is_held(face, component, load))))
    })
}

fn stencil<V: Lanes>(
    voxels: [Label; 8],
    element: &Hexahedron,
    lame: &[[f64; 2]],
    strides: [usize; 3],
) -> Stencil<V, 3, 13> {
    let mut blocks = [[[0.0; 3]; 3]; 27];
    for (own, phase) in voxels.into_iter().enumerate().filter(|it| is_active(it.1)) {
        for other in 0..8 {
            // Along an axis of one voxel, both corners are the same node.
            let digit = |axis: usize| match strides[axis] {
                0 => 1,
                _ => 1 + (other >> axis & 1) - (own >> axis & 1),
            };
            let block = &mut blocks[digit(0) + 3 * digit(1) + 9 * digit(2)];
            let stiffness = element.stiffness(own, other, lame[usize::from(phase)]);
            let entries = block.as_flattened_mut().iter_mut().zip(stiffness.as_flattened());
            entries.for_each(|(sum, entry)| *sum += entry);
        }
    }
    let block = |index: usize| blocks[index].map(|row| row.map(V::scalar));
    Stencil {
        links: [from_fn(block), from_fn(|index| block(26 - index))],
        ground: Default::default(),
        free: free_components(voxels),
    }
}
